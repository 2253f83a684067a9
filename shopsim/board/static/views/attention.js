/** @import { Board } from "../state.js" */

import { HOUR } from "../../../reports/assets/gantt/clock.js";
import { button, make } from "../../../reports/assets/gantt/dom.js";
import { address } from "../api.js";
import { openChange, takeReports } from "../dialogs/changes.js";
import { attempt } from "../notices.js";
import { SAFE_CHANCE } from "../state.js";
import { changedOrders, changeOf, chipOf, lateOrders, percent, sentence } from "../summary.js";
import { item, listing } from "./parts.js";

/**
 * What needs the planner's attention, the most pressing first.
 * @param {Board} board
 */
export function attentionView(board) {
  const { schedule, chances } = board;
  const { data, clock } = schedule;
  const late = lateOrders(data);
  const dated = [...data.jobs.keys()].filter((at) => data.jobs[at].open && "due" in data.jobs[at]);
  const onTime = dated.filter((at) => !late.includes(at));
  const chanceOf = (/** @type {number} */ at) => chances?.get(data.jobs[at].name)?.chance ?? 1;
  const risky = onTime
    .filter((at) => schedule.risky.has(at))
    .sort((one, other) => chanceOf(one) - chanceOf(other));

  /** @type {(at: number, note: string, right: Node) => HTMLElement} */
  const order = (at, note, right) => {
    const { name, about } = data.jobs[at];
    return item(name, [note, about].filter(Boolean).join(" · "), right, () => board.choose(at));
  };
  /** @param {number} at */
  const due = (at) => {
    const time = data.jobs[at].due;
    return time === undefined ? "" : `due ${clock.due(time)}`;
  };
  const sections = [
    reportsSection(board),
    listing("Dates that this draft changes", changedOrders(data), (at) => {
      const job = data.jobs[at];
      const tone = (job.end ?? 0) < (job.was ?? 0) ? "good" : job.late ? "bad" : "";
      const end = job.end === undefined ? "" : `done ${clock.moment(job.end)}`;
      return order(at, end, make("span", `chip ${tone}`, changeOf(schedule, job)));
    }),
    listing("Late", late, (at) => order(at, due(at), chipOf(schedule, at))),
    listing(
      "At risk",
      risky,
      (at) => order(at, due(at), make("span", "chip warn", chances ? percent(chanceOf(at)) : "…")),
      chances && make("p", "note", `On time in under ${percent(SAFE_CHANCE)} of ${board.basis}.`),
    ),
    listing("Short of material", data.shortages, ({ job, what }) =>
      item(job, `lacks ${what}`, null, () => board.choose(schedule.jobNamed.get(job) ?? null)),
    ),
    listing("To buy", data.purchases, ({ what, by, needed }) =>
      item(
        what,
        `needed ${clock.moment(needed)}`,
        make("span", "chip warn", `by ${clock.moment(by)}`),
      ),
    ),
    listing("Down or absent", data.out, (name) => {
      const resource = data.resources.findIndex((one) => one.name === name);
      const back = button(
        "Back at work",
        () => openChange(board, "repaired", { resource }),
        "small",
      );
      return item(schedule.nameOf(resource), "", back);
    }),
    releasesSection(board, order),
  ];
  const tiles = dated.length > 0 && [
    tile(late.length, "late", "bad"),
    tile(chances || risky.length ? risky.length : null, "at risk", "warn"),
    tile(onTime.length - risky.length, "on time", "good"),
  ];
  const calm =
    !sections.some(Boolean) &&
    make(
      "p",
      "empty",
      data.jobs.some((job) => job.open)
        ? "Nothing needs attention."
        : "No order is open. Promise a new one, or drop a fresh export.",
    );
  return [
    make("header", {}, make("h2", {}, "Needs attention")),
    tiles ? make("div", "tiles", tiles) : make("p", "note", data.headline),
    tiles && !chances && !risky.length && make("p", "note", board.basis),
    clockNote(board),
    ...sections,
    calm,
  ];
}

/** @type {(count: number | null, label: string, tone: string) => HTMLElement} */
const tile = (count, label, tone) =>
  make(
    "div",
    `tile ${count ? tone : ""}`,
    make("b", {}, count?.toLocaleString("en") ?? "…"),
    label,
  );

/**
 * Says so if the plan's time is well behind the wall clock.
 * @param {Board} board
 */
function clockNote(board) {
  const { data, clock } = board.schedule;
  if ((board.time - data.now) * clock.unit < HOUR || board.step !== null) return null;
  const text = `The plan stands at ${clock.moment(data.now)}. `;
  const moveOn = button("Move it on to now", () => openChange(board, "now"), "link");
  return make("p", "callout", text, moveOn);
}

/**
 * The floor's reports that neither an issued plan nor this draft has taken in.
 * @param {Board} board
 */
function reportsSection(board) {
  const reports = board.shop.reports.filter(({ id }) => !board.draft?.reports.includes(id));
  const take = () => takeReports(board, reports);
  return listing(
    "From the floor",
    reports,
    ({ id, by, when, text }) => {
      const dismiss = () => attempt(() => board.write("DELETE", address(`/reports/${id}`)));
      const aside = button("✕", dismiss, { className: "quiet", ariaLabel: `Set aside: ${text}` });
      return item(sentence(text), `${by}, ${when}`, aside);
    },
    button("Take into the plan", take, "primary take"),
  );
}

/**
 * The orders that have not begun, and are planned to on the next day with any work.
 * @param {Board} board
 * @param {(job: number, note: string, right: Node) => HTMLElement} order
 */
function releasesSection({ schedule, time }, order) {
  const { data, clock, routes } = schedule;
  const firsts = routes.flatMap((route) => route.slice(0, 1));
  const waiting = firsts
    .filter(({ job, machines }) => machines && data.jobs[job].open && !data.jobs[job].begun)
    .sort((one, other) => one.start - other.start);
  if (!waiting.length) return null;
  const from = Math.max(time, waiting[0].start);
  const today = clock.dated && clock.day(from) === clock.day(time);
  const title = !clock.dated ? "next" : today ? "today" : `on ${clock.day(from)}`;
  const soon = clock.dated
    ? waiting.filter(({ start }) => start < clock.midnight(from, 1))
    : waiting.slice(0, 5);
  return listing(`To release ${title}`, soon, ({ job, machine, start }) =>
    order(job, schedule.nameOf(machine), make("span", "chip", clock.hour(start))),
  );
}
