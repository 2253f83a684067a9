/** @import { Gantt } from "./chart.js" */
/** @import { Colouring } from "./colours.js" */
/** @import { Grouping } from "./rows.js" */
/** @import { View } from "./view.js" */

import { ACCENT, ALARM, CLOSED, DUE, INK, LOST, MOVED, MUTED, SETUP } from "./colours.js";
import { button, make, select } from "./dom.js";

/**
 * The controls over a chart. Those that its shop has no use for are left out.
 * @param {Gantt} chart
 * @param {HTMLInputElement} search
 */
export function toolsFor(chart, search) {
  const { settings, view } = chart;
  const { data, clock } = view.schedule;
  const order = clock.dated ? "Order" : "Job";
  const staffed = data.resources.some(({ kind }) => kind === "operator");
  /** @type {(grouping: Grouping, label: string) => HTMLElement} */
  const rowsBy = (grouping, label) =>
    button(label, () => chart.set({ grouping }), {
      ariaPressed: String(settings.grouping === grouping),
      name: grouping,
    });
  /** @type {[Colouring, string, boolean][]} */
  const colourings = [
    ["lateness", "Colour by lateness", data.jobs.some((job) => job.due !== undefined)],
    ["order", `Colour by ${order.toLowerCase()}`, true],
    ["family", "Colour by family", [...data.jobs, ...data.operations].some((one) => one.family)],
  ];
  const offered = colourings.filter(([, , useful]) => useful);
  const colouring = select(
    offered.map(([value, label]) => [value, label]),
    { value: settings.colouring, ariaLabel: "Colour", name: "colouring" },
  );
  colouring.onchange = () => chart.set({ colouring: offered[colouring.selectedIndex][0] });
  /** @type {(name: "folded" | "showsCritical", label: string) => HTMLElement} */
  const toggle = (name, label) => {
    const box = make("input", { type: "checkbox", checked: settings[name], name });
    box.onchange = () => chart.set({ [name]: box.checked });
    return make("label", {}, box, label);
  };
  return [
    make("span", { className: "group", role: "group", ariaLabel: "Rows" }, [
      rowsBy("machine", "Machine"),
      staffed && rowsBy("person", "Person"),
      rowsBy("order", order),
    ]),
    search,
    offered.length > 1 && colouring,
    view.closed.length > 0 && toggle("folded", "Fold closed hours"),
    data.operations.some((one) => one.critical) && toggle("showsCritical", "Critical path"),
    make("span", "group zoom", [
      settings.showsNow && button("Now", () => chart.openAtNow(), { name: "now" }),
      button("−", () => chart.zoomBy(0.5), { ariaLabel: "Zoom out", name: "out" }),
      button("+", () => chart.zoomBy(2), { ariaLabel: "Zoom in", name: "in" }),
      button("All", () => chart.zoomBy(0), { title: "Show the whole plan", name: "all" }),
    ]),
  ];
}

/**
 * The key to what the chart shows.
 * @param {View} view
 */
export function keyFor(view) {
  const { data } = view.schedule;
  const { operations } = data;
  const byOrder = view.grouping === "order";
  /** @type {[label: string, shape: string, colour: string, shown: boolean][]} */
  const kinds = [
    ["changeover", "band", SETUP, operations.some((one) => one.setup)],
    ["closed", "block", CLOSED, data.closures.some((spans) => spans.length)],
    ["down or absent", "hatched", ALARM, !byOrder && data.resources.some((one) => one.down)],
    ["lost work", "block", LOST, data.losses.some(({ kind }) => kind === "lost")],
    ["pinned", "dot", INK, operations.some((one) => one.pinned)],
    ["moved", "outline", MOVED, operations.some((one) => one.moved)],
    ["where it was planned", "line", MOVED, operations.some((one) => one.was)],
    ["critical path", "outline", INK, view.showsCritical && operations.some((one) => one.critical)],
    ["violation", "outline", ALARM, data.violations.length > 0],
    ["decision", "arrow", ACCENT, data.decisions.length > 0],
    ["in the pool", "hatched", MUTED, byOrder && data.jobs.some((job) => job.pooled)],
    ["release", "arrow", "#2f8a57", byOrder && data.jobs.some((job) => job.release > 0)],
    ["due", "diamond", DUE, byOrder && data.jobs.some((job) => job.due !== undefined)],
  ];
  return [
    ...view.colours.key.map(([label, colour]) => entry(label, "block", colour)),
    ...kinds.flatMap(([label, shape, colour, shown]) => (shown ? entry(label, shape, colour) : [])),
    ...data.notes.map((note) => make("li", {}, note)),
  ];
}

/** @type {(label: string, shape: string, colour: string) => HTMLElement} */
const entry = (label, shape, colour) => {
  const swatch = make("i", shape);
  swatch.style.color = colour;
  return make("li", {}, swatch, label);
};
