/** @import { Operation } from "../../../reports/assets/gantt/data.js" */
/** @import { Change, Hurt } from "../api.js" */
/** @import { Board } from "../state.js" */

import { button, make, meter } from "../../../reports/assets/gantt/dom.js";
import { address, request } from "../api.js";
import { changeButtons, openChange } from "../dialogs/changes.js";
import { harmText } from "../dialogs/promise.js";
import { tryChange } from "../notices.js";
import { changeOf, chipOf, percent, referenceTo, sentence } from "../summary.js";
import { eventually, item } from "./parts.js";

/**
 * @typedef {{text: string, change: Change, finish: number, helps: boolean, hurt: Hurt[]}} Remedy
 * @typedef {object} Why
 * @property {string[]} lead
 * @property {[time: string, share: number, cause: string, where: string][]} rows
 * @property {Remedy[]} remedies
 */

const MOST_CAUSES = 5;
/** @type {Map<string, HTMLElement>} The panel is drawn often, and the server is asked once. */
const explained = new Map();

/**
 * One order: its dates, its steps and parts, why it ends when it does, and what can be done.
 * @param {Board} board
 * @param {number} index
 * @param {Operation} [operation]
 */
export function orderView(board, index, operation) {
  const { schedule } = board;
  const { data, clock } = schedule;
  const job = data.jobs[index];
  const chance = board.chances?.get(job.name);
  const assembly = schedule.assemblyOf.get(index);
  const change = changeOf(schedule, job);
  /** @type {Record<string, string | Node | false | undefined>} */
  const facts = {
    Due: job.due !== undefined && clock.due(job.due),
    Done: job.end === undefined ? "never" : clock.moment(job.end) + (change && ` (${change})`),
    "On time": chance && job.open && `${percent(chance.chance)} likely`,
    "9 times in 10":
      typeof chance?.nineInTen === "number" && `by ${clock.moment(chance.nineInTen)}`,
    Quantity: job.quantity?.toLocaleString("en"),
    Family: job.family,
    Priority:
      job.weight !== 1 && ({ 0.5: "low", 2: "high", 4: "urgent" }[job.weight] ?? `${job.weight}`),
    "Part of":
      assembly !== undefined &&
      button(data.jobs[assembly].name, () => board.choose(assembly), "link"),
  };
  const pairs = Object.entries(facts).flatMap(([label, value]) =>
    value ? [make("dt", {}, label), make("dd", {}, value)] : [],
  );
  const close = button("✕", () => board.choose(null), { className: "quiet", ariaLabel: "Close" });
  const lacks = data.shortages.filter((one) => one.job === job.name);
  const changeable = job.open && board.step === null;
  const buttons = changeButtons(board, ["due", "priority", "quantity", "release", "cancel"], {
    job: index,
  });
  const parts = (job.parts ?? []).map((part) => {
    const { name, about, end } = data.jobs[part];
    const done = make("span", "note", end === undefined ? "never done" : clock.moment(end));
    return item(name, about, done, () => board.choose(part));
  });
  const steps = schedule.routes[index].map((one) => stepRow(board, one, one === operation));
  const why = job.end !== undefined && whySection(board, index);
  const whyFirst = Boolean(job.late) && !operation;
  return [
    make("header", {}, make("h2", {}, job.name), chipOf(schedule, index), close),
    job.about && make("p", "note", job.about),
    make("dl", { className: "facts", title: chance ? `From ${board.basis}` : "" }, pairs),
    ...lacks.map(({ what }) => make("p", "callout bad", `It lacks ${what}.`)),
    changeable && make("div", "buttons", buttons),
    whyFirst && why,
    steps.length > 0 && make("section", {}, make("h3", {}, "Steps"), make("div", "rows", steps)),
    parts.length > 0 && make("section", {}, make("h3", {}, "Parts"), make("div", "rows", parts)),
    !whyFirst && why,
  ];
}

/**
 * @param {Board} board
 * @param {Operation} operation
 * @param {boolean} chosen The chosen step shows what can be done with it.
 */
function stepRow(board, operation, chosen) {
  const { schedule } = board;
  const { data, clock } = schedule;
  const { job, machine, machines, start, end, pinned, takes } = operation;
  const state = machines ? pinned && "pinned" : end <= data.now ? "done" : "running";
  const note = [schedule.nameOf(machine), clock.span(start, end)].join(" · ");
  const choose = () => board.choose(job, chosen ? undefined : operation);
  const row = item(schedule.stepOf(operation), note, state && make("span", "chip", state), choose);
  row.ariaExpanded = String(chosen);
  const material = takes && make("p", "note material", `Takes ${takes.join(", ")}`);
  if (!chosen || board.step !== null) return make("div", {}, row, material);
  const [subject, reference] = [{ job, operation }, referenceTo(schedule, operation)];
  const pin = pinned
    ? button("Unpin", () => tryChange(board, { unpin: [reference] }))
    : button("Pin", () => tryChange(board, { pin: { [reference]: null } }));
  const staff = schedule.staffOf(operation).join(", ");
  const buttons = [
    machines && button("Move…", () => openChange(board, "move", subject), "primary"),
    machines && pin,
    ...changeButtons(
      board,
      end > data.now ? ["progress", "scrap", "rework"] : ["scrap", "rework"],
      subject,
    ),
  ];
  const by = staff && make("p", "note", `By ${staff}`);
  return make("div", "chosen", row, by, material, make("div", "buttons", buttons));
}

/**
 * @param {Board} board
 * @param {number} index
 */
function whySection(board, index) {
  const job = board.schedule.data.jobs[index];
  const key = `${board.schedule.data.key} ${job.name}`;
  const known = explained.get(key);
  if (known) return known;
  /** @type {(remedies: boolean) => Promise<Why>} */
  const ask = (remedies) =>
    request("GET", address("/plan/why", { ...board.query, job: job.name, remedies }));
  const look = button("Look for remedies", () => {
    const found = board.awaiting(ask(true));
    look.replaceWith(
      eventually(found, (why) => remedies(board, index, why), "Trying each remedy…"),
    );
  });
  const curable = job.late && job.open && board.step === null;
  const title = job.late ? "Why it is late" : "Where its time goes";
  const overdue =
    job.due !== undefined &&
    job.due <= job.release &&
    make("p", {}, "It was due before it could begin.");
  const section = make(
    "section",
    "why",
    make("h3", {}, title),
    overdue,
    eventually(ask(false), causes),
  );
  if (curable) section.append(look);
  explained.clear();
  explained.set(key, section);
  return section;
}

/** @param {Why} why */
function causes(why) {
  const rows = why.rows
    .slice(0, MOST_CAUSES)
    .map(([time, share, cause, where]) =>
      item(sentence(cause), where, make("span", "share", time, meter(share))),
    );
  return [...why.lead.slice(2).map((line) => make("p", {}, `${line}.`)), make("div", "rows", rows)];
}

/**
 * @param {Board} board
 * @param {number} index
 * @param {Why} why
 */
function remedies(board, index, why) {
  const { data, clock } = board.schedule;
  const { due = 0, end = 0 } = data.jobs[index];
  const cards = why.remedies
    .filter(({ helps }) => helps)
    .map(({ text, change, finish, hurt }) => {
      const state = finish > due ? `still ${clock.length(finish - due)} late` : "on time";
      const gain = `Done ${clock.moment(finish)}: ${clock.length(end - finish)} sooner, ${state}.`;
      const tryIt = button("Try it", () => tryChange(board, change), "primary small");
      const title = make("b", {}, sentence(text));
      return make("div", "card", title, make("p", {}, gain), harmText(board, hurt), tryIt);
    });
  if (cards.length) return cards;
  const none = why.remedies.length
    ? "Nothing that was tried finishes it sooner."
    : "All of it is under way, so no change of plan finishes it sooner.";
  return make("p", "callout", none);
}
