/** @import { Board } from "../state.js" */

import { button, fill, make, meter } from "../../../reports/assets/gantt/dom.js";
import { address, request } from "../api.js";
import { openChange } from "../dialogs/changes.js";
import { percent } from "../summary.js";
import { eventually, orderLink, shorten, table } from "./parts.js";

/**
 * @typedef {{day: number, load: number, capacity: number}} Day
 * @typedef {object} Entry
 * @property {number} time
 * @property {number} change
 * @property {number} level
 * @property {string} [receipt]
 * @property {boolean} [planned] The receipt has yet to be ordered.
 * @property {string} [job]
 * @typedef {{name: string, unit: string, stock: number, entries: Entry[]}} Ledger
 *
 * @typedef {object} Load
 * @property {{name: string, days: Day[]}[]} centres
 * @property {{machine: string, operations: number, processing: number, setup: number, utilisation: number}[]} machines
 * @property {Ledger[]} stock
 */

const FULL = 0.9;
const SVG = "http://www.w3.org/2000/svg";

/**
 * @param {Board} board
 * @returns {Promise<Load>}
 */
function loadOf(board) {
  return request("GET", address("/plan/load", board.query));
}

/**
 * Load against capacity.
 * @param {Board} board
 */
export function loadView(board) {
  const { clock, data } = board.schedule;
  return eventually(loadOf(board), ({ centres, machines }) => {
    const rows = machines.map(({ machine, operations, processing, setup, utilisation }) => [
      make("b", {}, data.resources.find(({ name }) => name === machine)?.label ?? machine),
      make("span", "share", meter(utilisation), percent(utilisation)),
      clock.work(processing),
      setup ? clock.work(setup) : "",
      `${operations}`,
    ]);
    const note = "The share of each day's open hours that has work or changeovers.";
    return [
      centres.length > 0 &&
        make("section", "card", [
          make("h2", {}, "Load against capacity"),
          make("p", "note", note),
          loadGrid(board, centres),
        ]),
      make("section", "card", [
        make("h2", {}, "Each machine over the whole plan"),
        table(["Machine", "Busy", "Work", "Changeovers", "Steps"], rows),
      ]),
    ];
  });
}

/**
 * @param {Board} board
 * @param {Load["centres"]} centres
 */
function loadGrid({ schedule: { clock } }, centres) {
  const titles = centres[0].days.map(({ day }) => {
    const [weekday, ...date] = clock.day(day).split(" ", 3);
    return make("th", {}, weekday, make("span", "note", date.join(" ")));
  });
  /** @param {Day} one */
  const cell = ({ day, load, capacity }) => {
    if (!capacity) return make("td", { className: "closed", title: `${clock.day(day)}: closed` });
    const share = load / capacity;
    const title = `${clock.day(day)}: ${clock.work(load)} of ${clock.work(capacity)}`;
    const className = share >= FULL ? "full" : "";
    const drawn = make("td", { className, title }, load > 0 && percent(share));
    drawn.style.setProperty("--share", `${100 * Math.min(share, 1)}%`);
    return drawn;
  };
  const rows = centres.map(({ name, days }) =>
    make("tr", {}, make("th", {}, name), days.map(cell)),
  );
  const head = make("thead", {}, make("tr", {}, make("td"), titles));
  return make("div", "table", make("table", "grid", head, make("tbody", {}, rows)));
}

/**
 * Each material's stock over time, those that run lowest first.
 * @param {Board} board
 */
export function stockView(board) {
  return eventually(loadOf(board), ({ stock }) => {
    /** @param {Ledger} ledger */
    const tightness = ({ stock, entries }) => {
      const levels = [stock, ...entries.map(({ level }) => level)];
      const used = entries.some(({ job }) => job);
      return used ? Math.min(...levels) / Math.max(...levels) : 2;
    };
    const sorted = stock.toSorted((one, other) => tightness(one) - tightness(other));
    const [cards, rest] = [make("div", "stocks"), make("div")];
    const search = make("input", {
      type: "search",
      placeholder: "Find",
      ariaLabel: "Find a material",
    });
    const draw = () => {
      const wanted = search.value.trim().toLowerCase();
      const found = sorted.filter(({ name }) => name.toLowerCase().includes(wanted));
      fill(
        rest,
        shorten(cards, found, (ledger) => stockCard(board, ledger), 60),
      );
    };
    search.oninput = draw;
    draw();
    const note = make("span", "note", "Those that run lowest come first.");
    return [make("div", "tools", search, note), cards, rest];
  });
}

/**
 * @param {Board} board
 * @param {Ledger} ledger
 */
function stockCard(board, { name, unit, stock, entries }) {
  const { data, clock } = board.schedule;
  const amount = (/** @type {number} */ value) => `${value.toLocaleString("en")} ${unit}`.trim();
  const now = entries.findLast(({ time }) => time < data.now)?.level ?? stock;
  const ahead = entries.filter(({ time }) => time >= data.now);
  const lowest = ahead.reduce((low, one) => (one.level < low.level ? one : low), {
    level: now,
    time: data.now,
  });
  const deliveries = ahead.flatMap(({ receipt, planned, change, time }) => {
    if (!receipt) return [];
    const text = `${planned ? "To buy" : receipt}: ${amount(change)}, ${clock.moment(time)} `;
    const late =
      !planned && button("Late?", () => openChange(board, "receipt", { receipt }), "link");
    return make("p", planned ? "warn" : "", text, late);
  });
  const takes = ahead.flatMap(({ job, change, time }) =>
    job ? make("li", {}, orderLink(board, job), ` ${amount(-change)}, ${clock.moment(time)}`) : [],
  );
  return make("section", "card", [
    make("h3", {}, name),
    make(
      "p",
      "note",
      `${amount(now)} now; lowest ${amount(lowest.level)}, ${clock.moment(lowest.time)}`,
    ),
    levelPlot([data.now, data.extent[1]], now, ahead),
    make(
      "p",
      "note axis",
      [data.now, data.extent[1]].map((time) =>
        make("span", {}, clock.dated ? clock.day(time) : clock.moment(time)),
      ),
    ),
    ...deliveries,
    takes.length > 0 &&
      make("details", {}, make("summary", {}, "Who takes it"), make("ul", {}, takes)),
  ]);
}

/**
 * @param {[number, number]} span
 * @param {number} first
 * @param {Entry[]} entries
 */
function levelPlot([from, to], first, entries) {
  const highest = Math.max(first, ...entries.map(({ level }) => level)) || 1;
  const y = (/** @type {number} */ level) => 100 - (96 * level) / highest;
  const steps = entries
    .filter(({ time }) => time <= to)
    .map(({ time, level }) => `H${(100 * (time - from)) / (to - from || 1)}V${y(level)}`);
  const [plot, area] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  area.setAttribute("d", `M0,100V${y(first)}${steps.join("")}H100V100Z`);
  plot.setAttribute("viewBox", "0 0 100 100");
  plot.setAttribute("preserveAspectRatio", "none");
  plot.setAttribute("aria-hidden", "true");
  plot.append(area);
  return plot;
}
