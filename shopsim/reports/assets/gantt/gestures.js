/** @import { Gantt } from "./chart.js" */
/** @import { Bar } from "./rows.js" */
/** @import { View } from "./view.js" */

import { spanAt } from "./data.js";
import { clamp } from "./dom.js";
import { tip, tipAt } from "./tips.js";
import { AXIS_HEIGHT } from "./view.js";

const SHORTEST_DRAG = 4; // pixels; less is a click
const EDGE = 28; // a bar that is dragged this near to an edge scrolls the chart
const MAGNET = 7; // it is drawn to the end of another one from this far

/**
 * Lets the mouse and the keyboard work a chart. Fingers scroll it as they do any page.
 * @param {Gantt} chart
 */
export function listenTo(chart) {
  const { canvas, scroller } = chart;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button === 0) press(chart, event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (event.buttons || event.pointerType === "touch") return;
    const bar = chart.view.barAt(event.offsetX, event.offsetY);
    const movable = chart.handlers.onMove && bar?.operation.machines;
    const named = chart.handlers.onResource && chart.view.nameAt(event.offsetX, event.offsetY);
    canvas.style.cursor = movable ? "grab" : bar || named ? "pointer" : "";
    chart.showTip(tipAt(chart.view, event.offsetX, event.offsetY), event);
  });
  canvas.addEventListener("pointerleave", () => chart.hideTip());
  canvas.addEventListener("dblclick", (event) => chart.zoomBy(2.5, event.offsetX));
  /** @param {WheelEvent} event */
  const wheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls
    event.preventDefault();
    chart.zoomBy(Math.exp(-clamp(event.deltaY, -40, 40) / 100), event.offsetX);
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
  scroller.addEventListener("keydown", (event) => {
    if (!event.ctrlKey && !event.metaKey && !event.altKey && type(chart, event.key)) {
      event.preventDefault();
    }
  });
}

/**
 * A press becomes a click, the move of a bar, or a drag of the whole chart.
 * @param {Gantt} chart
 * @param {PointerEvent} down
 */
function press(chart, down) {
  const { canvas, scroller, view, handlers } = chart;
  const bar = view.barAt(down.offsetX, down.offsetY);
  const moving = handlers.onMove && down.pointerType !== "touch" ? bar : undefined;
  const grip = bar ? down.offsetX - view.x(bar.start) : 0;
  const { scrollLeft, scrollTop } = scroller;
  const pressed = new AbortController();
  const until = { signal: pressed.signal };
  let dragged = false;

  /** @param {PointerEvent} event */
  const drag = (event) => {
    const [across, along] = [event.clientX - down.clientX, event.clientY - down.clientY];
    dragged ||= Math.hypot(across, along) > SHORTEST_DRAG;
    if (!dragged || down.pointerType === "touch") return;
    canvas.style.cursor = "grabbing";
    if (!moving) return scroller.scrollTo(scrollLeft - across, scrollTop - along);
    const box = canvas.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left, event.clientY - box.top];
    scroller.scrollBy(
      overshoot(x, view.gutter, view.width),
      overshoot(y, AXIS_HEIGHT, view.height),
    );
    const move = moveTo(view, moving, x - grip, y);
    view.move = move;
    const place = `${view.schedule.nameOf(move.machine)}, ${view.schedule.clock.moment(move.start)}`;
    chart.showTip(tip(move.objection || place, {}), event, Boolean(move.objection));
    chart.draw();
  };
  const letGo = () => {
    pressed.abort();
    canvas.style.cursor = "";
    chart.hideTip();
  };
  const finish = () => {
    letGo();
    view.move = null;
    chart.draw();
  };
  const release = async () => {
    const { move } = view;
    letGo();
    // The bar stays where it was dropped until the answer has come.
    if (move && dragged) await handlers.onMove?.(move.bar.operation, move.machine, move.start);
    finish();
    if (dragged) return;
    const named = view.nameAt(down.offsetX, down.offsetY);
    if (named?.resource !== undefined) handlers.onResource?.(named.resource);
    else chart.pick(bar?.operation.job ?? named?.job ?? null, bar?.operation);
  };
  addEventListener("pointermove", drag, until);
  addEventListener("pointerup", release, until);
  addEventListener("pointercancel", finish, until);
  addEventListener("keydown", (event) => event.key === "Escape" && finish(), until);
}

/**
 * How far to scroll for a pointer that is near or beyond one end of a range.
 * @param {number} at
 * @param {number} low
 * @param {number} high
 */
function overshoot(at, low, high) {
  return (at - clamp(at, low, high - EDGE)) / 2;
}

/**
 * Where a bar lands if its left edge is let go here: at a round time, just after another bar, or
 * when the machine next opens.
 * @param {View} view
 * @param {Bar} bar
 * @param {number} x
 * @param {number} y
 */
function moveTo(view, bar, x, y) {
  const { schedule, scale } = view;
  const { data } = schedule;
  const { operation } = bar;
  const byMachine = view.grouping === "machine";
  const row = (byMachine && view.rowAt(y)) || bar.row;
  const machine = byMachine ? (row.resource ?? operation.machine) : operation.machine;
  const ends = [data.now, ...row.bars.filter((one) => one !== bar).map((one) => one.end)];
  const near = ends.find((end) => end >= data.now && Math.abs(view.x(end) - x) <= MAGNET);
  const wanted = near ?? scale.snap(schedule.clock, view.timeAt(x));
  const start = spanAt(data.closures[data.resources[machine].calendar], wanted)?.[1] ?? wanted;
  const able = view.rows.filter((one) =>
    byMachine ? operation.machines?.includes(one.resource ?? -1) : one === bar.row,
  );
  const work = bar.pieces.reduce((sum, [from, to]) => sum + to - from, 0);
  const objection = schedule.objection(operation, machine, start);
  return { bar, width: work * scale.zoom, rows: new Set(able), row, machine, start, objection };
}

/**
 * Arrows go from bar to bar, Enter opens the chosen one, and + and - zoom.
 * @param {Gantt} chart
 * @param {string} key
 * @returns {boolean} Whether the key meant anything.
 */
function type(chart, key) {
  const { view } = chart;
  if (key === "+" || key === "=") chart.zoomBy(2);
  else if (key === "-") chart.zoomBy(0.5);
  else if (key === "Escape") chart.pick(null);
  else if (key === "Enter" && view.operation) chart.handlers.onOpen?.(view.operation);
  else if (key.startsWith("Arrow")) {
    const next = neighbour(view, key);
    if (next) {
      chart.pick(next.operation.job, next.operation);
      chart.scrollTo(next);
    }
  } else return false;
  return true;
}

/**
 * @param {View} view
 * @param {string} arrow
 * @returns {Bar | undefined}
 */
function neighbour(view, arrow) {
  const bar = view.operation && view.bars.get(view.operation);
  const rows = view.rows.filter((row) => row.bars.length);
  const step = arrow === "ArrowLeft" || arrow === "ArrowUp" ? -1 : 1;
  if (bar && (arrow === "ArrowLeft" || arrow === "ArrowRight")) {
    const firsts = bar.row.bars.filter((one) => view.bars.get(one.operation) === one);
    return firsts[firsts.indexOf(bar) + step];
  }
  const row = bar ? rows[rows.indexOf(bar.row) + step] : rows.find((one) => one.top >= view.top);
  const time = bar ? bar.start : view.timeAt(view.gutter);
  const distance = (/** @type {Bar} */ one) => Math.abs(one.start - time);
  return row?.bars.reduce((one, other) => (distance(other) < distance(one) ? other : one));
}
