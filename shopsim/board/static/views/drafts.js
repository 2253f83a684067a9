/** @import { Draft, Plan } from "../api.js" */
/** @import { Board } from "../state.js" */

import { Schedule } from "../../../reports/assets/gantt/data.js";
import { button, make } from "../../../reports/assets/gantt/dom.js";
import { address, request } from "../api.js";
import { openMenu } from "../dialogs/changes.js";
import { openForm } from "../dialogs/form.js";
import { changedOrders, changeOf, chipOf, figuresOf, movedSteps, sentence } from "../summary.js";
import { eventually, orderLink, shorten, table } from "./parts.js";

/**
 * The open draft against the plan in force, and all the drafts side by side.
 * @param {Board} board
 */
export function draftsView(board) {
  const { draft, shop } = board;
  const another = () => board.view(null).then(() => openMenu(board));
  if (!shop.drafts.length) {
    const text =
      "There is no draft. Any change begins one, and nothing is recorded until you issue it. " +
      "Begin two to compare them, such as Saturday overtime against another machine.";
    return make("div", "empty", make("p", {}, text), button("Begin a draft", another, "primary"));
  }
  /** @type {(id: number | null) => Promise<Schedule<Plan>>} */
  const planOf = async (id) =>
    id === board.draftId && board.step === null
      ? board.schedule
      : new Schedule(await request("GET", address("/plan", { draft: id })));
  const plans = Promise.all([null, ...shop.drafts.map(({ id }) => id)].map(planOf));
  const head = make(
    "header",
    {},
    make("h2", {}, "Side by side"),
    button("Begin another draft", another),
  );
  return [
    draft && review(board, draft),
    make(
      "section",
      "card compared",
      head,
      eventually(plans, (found) => comparison(board, found)),
    ),
    ...(draft ? differences(board) : []),
  ];
}

/**
 * @param {Board} board
 * @param {Draft} draft
 */
function review(board, draft) {
  const told = draft.edits.slice(0, draft.position).flat();
  const list = make("ul", "told");
  const more = shorten(list, told, (text) => make("li", {}, sentence(text)), 12);
  const head = make(
    "header",
    {},
    make("h2", {}, draft.name),
    button("Rename", () => rename(board, draft)),
  );
  const none = !told.length && make("p", "note", "Every change has been undone.");
  return make("section", "card", head, list, more, none);
}

/**
 * @param {Board} board
 * @param {Draft} draft
 */
function rename(board, draft) {
  openForm({
    title: "Rename the draft",
    action: "Rename",
    fields: [{ name: "name", label: "Name", value: draft.name, blamed: /./ }],
    submit: ({ name }) => board.adjust({ name }),
  });
}

/**
 * @param {Board} board
 * @param {Schedule<Plan>[]} plans The plan in force, and then each draft's.
 */
function comparison(board, plans) {
  const { clock } = board.schedule;
  const { drafts } = board.shop;
  const figures = plans.map(figuresOf);
  /** @type {(title: string, name: keyof typeof figures[0], words?: (value: number) => string) => (string | Node)[]} */
  const outcome = (title, name, words = (value) => value.toLocaleString("en")) => {
    const values = figures.map((one) => one[name]);
    const [best, worst] = [Math.min(...values), Math.max(...values)];
    const cells = values.map((value) =>
      make("span", value === best && best < worst ? "best" : "", words(value)),
    );
    return [title, ...cells];
  };
  /** @type {(title: string, name: keyof typeof figures[0]) => string[]} */
  const upheaval = (title, name) => [title, "", ...figures.slice(1).map((one) => `${one[name]}`)];
  const summaries = drafts.map(({ edits, position, stale }) => {
    const [first = "nothing", ...rest] = edits.slice(0, position).flat();
    const text = sentence(first) + (rest.length ? `, and ${rest.length} more` : "");
    return make("span", "wrapped", text, stale && make("span", "chip warn", "on an older plan"));
  });
  const openers = [null, ...drafts.map(({ id }) => id)].map((id) =>
    id === board.draftId
      ? make("span", "chip", "shown")
      : button("Show", () => board.view(id), "small"),
  );
  const titles = ["", "Plan in force", ...drafts.map(({ name }) => name)];
  const rows = [
    ["Changes", "", ...summaries],
    outcome("Late orders", "late"),
    outcome("Lateness in all", "lateness", (time) => (time ? clock.length(time) : "none")),
    outcome("The last is done", "finish", (time) => clock.moment(time)),
    ...(figures.some((one) => one.changeovers)
      ? [outcome("Changeovers", "changeovers", (time) => clock.work(time))]
      : []),
    upheaval("Steps moved", "moved"),
    ...(clock.dated ? [upheaval("of them in the next day", "movedSoon")] : []),
    upheaval("Dates changed", "dates"),
    ["", ...openers],
  ];
  const late = lateRows(board, plans);
  return [
    table(titles, rows),
    late.length > 0 && make("h3", {}, "Late in one plan, and not the same in all"),
    late.length > 0 && table(["Order", ...titles.slice(1)], late, 12),
  ];
}

/**
 * @param {Board} board
 * @param {Schedule<Plan>[]} plans
 */
function lateRows(board, plans) {
  const late = plans.flatMap(({ data }) => data.jobs.filter((job) => job.open && job.late));
  return [...new Set(late.map(({ name }) => name))].flatMap((name) => {
    const places = plans.map((plan) => plan.jobNamed.get(name));
    const states = plans.map((plan, at) => plan.data.jobs[places[at] ?? -1]?.status ?? "");
    if (new Set(states).size === 1) return [];
    const chips = states.map(
      (state) => state && make("span", `chip ${state === "on time" ? "good" : "bad"}`, state),
    );
    return [[orderLink(board, name), ...chips]];
  });
}

/**
 * Whose date the open draft changes, and what it moves.
 * @param {Board} board
 */
function differences(board) {
  const { schedule } = board;
  const { data, clock } = schedule;
  /** @param {number | undefined} time */
  const when = (time) => (time === undefined ? "" : clock.moment(time));
  const dates = changedOrders(data).map((at) => {
    const job = data.jobs[at];
    const cells = [when(job.was), when(job.end), changeOf(schedule, job), chipOf(schedule, at)];
    return [orderLink(board, job.name), ...cells];
  });
  const moves = movedSteps(data).map((one) => [
    orderLink(board, data.jobs[one.job].name),
    schedule.stepOf(one),
    one.was && `${schedule.nameOf(one.was[0])}, ${when(one.was[1])}`,
    `${schedule.nameOf(one.machine)}, ${when(one.start)}`,
  ]);
  /** @type {(title: string, titles: string[], rows: Parameters<typeof table>[1]) => HTMLElement} */
  const card = (title, titles, rows) =>
    make("section", "card", [
      make("h2", {}, title, make("span", "count", `${rows.length}`)),
      rows.length ? table(titles, rows, 15) : make("p", "note", "None."),
    ]);
  return [
    card("Dates that change", ["Order", "Was", "Is now", "Change", "Status"], dates),
    card("Steps that move", ["Order", "Step", "Was", "Is now"], moves),
  ];
}
