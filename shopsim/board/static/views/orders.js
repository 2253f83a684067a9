/** @import { Child } from "../../../reports/assets/gantt/dom.js" */
/** @import { Order } from "../api.js" */
/** @import { Board } from "../state.js" */

import { button, fill, make, select } from "../../../reports/assets/gantt/dom.js";
import { changeOf, chipOf, counted, percent } from "../summary.js";
import { shorten } from "./parts.js";

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(job: Order, index: number) => string | number | undefined} value What it sorts by.
 * @property {(job: Order, index: number) => Child} [cell] By default, the value.
 */

const MOST_ROWS = 200;
const ALPHABET = new Intl.Collator("en", { numeric: true });
/** The planner's choices outlast the table, which is made anew for each plan. */
const chosen = { text: "", filter: "open", column: "Status", direction: 1 };

/**
 * The orders, in a table that sorts and filters.
 * @param {Board} board
 */
export function ordersView(board) {
  const { schedule } = board;
  const { jobs } = schedule.data;
  /** @type {Record<string, (job: Order, index: number) => unknown>} */
  const filters = {
    open: (job) => job.open,
    late: (job) => job.open && (job.late || job.end === undefined),
    "at risk": (job, index) => job.open && !job.late && schedule.risky.has(index),
    changed: (job) => changeOf(schedule, job),
    finished: (job) => !job.open,
    all: () => true,
  };
  const columns = columnsOf(board).filter(({ value }) =>
    jobs.some((job, index) => value(job, index) !== undefined),
  );
  const [head, body, rest] = [make("tr"), make("tbody"), make("div")];
  const count = make("span", { className: "note", role: "status" });

  const draw = () => {
    const { value } = columns.find(({ title }) => title === chosen.column) ?? columns[0];
    const found = chosen.text.trim() ? schedule.search(chosen.text) : [...jobs.keys()];
    const shown = found
      .filter((at) => filters[chosen.filter](jobs[at], at))
      .sort((one, other) => compare(value(jobs[one], one), value(jobs[other], other)));
    fill(head, columns.map(heading));
    fill(rest, shorten(body, shown, row, MOST_ROWS));
    if (!shown.length) fill(rest, make("p", "empty", "No order matches."));
    count.textContent = counted(shown.length, "order");
  };
  /** @param {Column} column */
  const heading = ({ title }) => {
    const sort = () => {
      chosen.direction = chosen.column === title ? -chosen.direction : 1;
      chosen.column = title;
      draw();
      [...head.querySelectorAll("button")].find((one) => one.textContent === title)?.focus();
    };
    const order = chosen.direction > 0 ? "ascending" : "descending";
    return make("th", { ariaSort: chosen.column === title ? order : null }, button(title, sort));
  };
  /** @param {number} at */
  const row = (at) => {
    const cells = columns.map(({ value, cell }) =>
      make("td", {}, cell ? cell(jobs[at], at) : value(jobs[at], at)?.toLocaleString("en")),
    );
    return make("tr", { className: "clickable", onclick: () => board.choose(at) }, cells);
  };

  const search = make("input", { type: "search", placeholder: "Find", value: chosen.text });
  search.ariaLabel = "Find an order";
  const filter = select(
    Object.keys(filters).map((name) => [name, `${name[0].toUpperCase()}${name.slice(1)} orders`]),
    { value: chosen.filter, ariaLabel: "Which orders" },
  );
  const tools = make("div", "tools", search, filter, count);
  tools.oninput = () => {
    Object.assign(chosen, { text: search.value, filter: filter.value });
    draw();
  };
  draw();
  const table = make("table", {}, make("thead", {}, head), body);
  return [tools, make("div", "table card tall", table, rest)];
}

/**
 * Whichever way a column is sorted, its empty cells come last.
 * @param {string | number | undefined} one
 * @param {string | number | undefined} other
 */
function compare(one, other) {
  if (one === undefined || other === undefined)
    return Number(one === undefined) - Number(other === undefined);
  const order = typeof one === "string" ? ALPHABET.compare(one, `${other}`) : one - Number(other);
  return chosen.direction * order;
}

/**
 * @param {Board} board
 * @returns {Column[]}
 */
function columnsOf({ schedule, chances }) {
  const { clock, routes, data } = schedule;
  /** @param {number} index */
  const next = (index) => routes[index].find(({ end }) => end > data.now);
  /** @param {Order} job */
  const chance = (job) => (job.open ? chances?.get(job.name)?.chance : undefined);
  /** @type {(value: number | undefined, words: (value: number) => string) => string} */
  const told = (value, words) => (value === undefined ? "" : words(value));
  return [
    { title: "Order", value: (job) => job.name, cell: (job) => make("button", "link", job.name) },
    { title: "What", value: (job) => job.about },
    { title: "Quantity", value: (job) => job.quantity },
    {
      title: "Status",
      value: ({ due, end }) => (end === undefined ? -Number.MAX_VALUE : (due ?? 1e15) - end),
      cell: (_, index) => chipOf(schedule, index),
    },
    { title: "On time", value: chance, cell: (job) => told(chance(job), percent) },
    { title: "Due", value: (job) => job.due, cell: (job) => told(job.due, (t) => clock.due(t)) },
    {
      title: "Done",
      value: (job) => job.end,
      cell: (job) => told(job.end, (t) => clock.moment(t)),
    },
    {
      title: "Change",
      value: (job) => (changeOf(schedule, job) ? (job.was ?? 0) - (job.end ?? 0) : undefined),
      cell: (job) => changeOf(schedule, job),
    },
    {
      title: "Next step",
      value: (_, index) => next(index)?.start,
      cell(_, index) {
        const step = next(index);
        return step && `${schedule.nameOf(step.machine)}, ${clock.moment(step.start)}`;
      },
    },
  ];
}
