/** @import { Operation, Span } from "./data.js" */
/** @import { Bar, Row } from "./rows.js" */
/** @import { View } from "./view.js" */

import { ACCENT, ALARM, CLOSED, DUE, INK, LOST, MOVED, MUTED, RULE, SETUP } from "./colours.js";
import { Pen } from "./pen.js";
import { bandOf, PADDING } from "./rows.js";
import { AXIS_HEIGHT } from "./view.js";

const NAMES = "#fafbfc";
const EDGE = "#cfd6df";
const FAINT = 0.25;
const MOST_DECISION_LINES = 30;

/** Draws what is in view, and nothing else, so that a frame costs little in a shop of any size. */
export class Painter {
  /**
   * @param {CanvasRenderingContext2D} context
   * @param {View} view
   */
  constructor(context, view) {
    this.pen = new Pen(context);
    this.view = view;
    this.data = view.schedule.data;
    this.from = view.timeAt(view.gutter);
    this.to = view.timeAt(view.width);
    this.rows = view.visibleRows();
    this.axis = view.scale.axis(view.schedule.clock, this.from, this.to);
  }

  paint() {
    const { pen, view } = this;
    pen.box("white", [0, 0, view.width, view.height]);
    this.#paintHours();
    for (const row of this.rows) this.#paintRow(row);
    this.#paintLinks();
    this.#paintMove();
    this.#paintAxis();
    this.#paintInstants();
    this.#paintNames();
  }

  #paintHours() {
    const { pen, view, data } = this;
    const closed = data.closures.map((spans) => this.#inView(spans).filter(([, w]) => w >= 1.5));
    for (const row of this.rows) {
      const calendar = row.resource === undefined ? null : data.resources[row.resource].calendar;
      const spans = calendar === null ? this.#inView(view.closed) : closed[calendar];
      for (const [x, width] of spans) pen.box(CLOSED, [x, view.y(row.top), width, row.height]);
    }
    for (const { time } of this.axis.ticks) this.#upright("#17212e0d", view.x(time));
    for (const { end } of this.axis.bands) this.#upright("#17212e26", view.x(end));
  }

  /** @param {Row} row */
  #paintRow(row) {
    const { pen, view, data } = this;
    const top = view.y(row.top);
    pen.box(RULE, [0, top + row.height - 1, view.width, 1]);
    if (view.move?.rows.has(row)) pen.box("#22a45d24", [0, top, view.width, row.height - 1]);
    const down = row.resource === undefined ? [] : (data.resources[row.resource].down ?? []);
    for (const [x, width] of this.#inView(down)) {
      pen.box("#c628281f", [x, top, width, row.height - 1]);
      pen.hatch("#c6282866", [x, top, width, row.height - 1]);
    }
    for (const { kind, machine, job, start, end } of data.losses) {
      if (machine !== row.resource && job !== row.job) continue;
      for (const [x, width] of this.#inView([[start, end]])) {
        const height = row.height - 2 * PADDING - 1;
        pen.box(kind === "lost" ? LOST : SETUP, [x, top + PADDING, width, height]);
      }
    }
    for (const { operation, start, end } of view.earlier.get(row) ?? []) {
      if (view.isFaint(operation)) continue;
      for (const [x, width] of this.#inView([[start, end]])) {
        pen.box(MOVED, [x, top + row.height - PADDING, Math.max(width - 1, 1), 2]);
      }
    }
    for (const bar of row.bars) {
      const begins = bar.operation.setup?.[0][0] ?? bar.start;
      if (bar.end >= this.from && begins <= this.to) this.#paintBar(bar);
    }
    pen.context.globalAlpha = 1;
    if (row.job !== undefined) this.#paintDates(row, row.job);
  }

  /** @param {Bar} bar */
  #paintBar(bar) {
    const { pen, view } = this;
    const { operation } = bar;
    const band = bandOf(bar);
    const top = Math.round(view.y(band.top));
    const height = Math.max(1, Math.round(view.y(band.top + band.height)) - top);
    const past = bar.end <= this.data.now;
    pen.context.globalAlpha = view.isFaint(operation) ? FAINT : past ? 0.55 : 1;
    const colour = view.colours.of(operation);
    const left = view.x(bar.start);
    const length = view.x(bar.end) - left;
    if (operation.setup && view.grouping !== "person") {
      for (const [x, width] of this.#inView(operation.setup)) {
        pen.box(SETUP, [x, top + height * 0.3, width, height * 0.4]);
      }
    }
    if (length < 4) {
      pen.box(this.#outlineOf(operation) ?? colour, [left, top, Math.max(length, 1), height]);
      return;
    }
    for (const [x, width] of this.#inView(pausesOf(bar))) {
      pen.box(colour, [x - 1, top + height / 2 - 1.5, width + 1, 3]);
    }
    const pieces = this.#inView(bar.pieces);
    const outline = this.#outlineOf(operation);
    for (const [x, width] of pieces) {
      pen.rounded(colour, [x, top, Math.max(width - 1, 1), height], outline);
    }
    const [x, width] = pieces.reduce((one, other) => (other[1] > one[1] ? other : one), [0, 0]);
    this.#paintLabel(operation, x, top, width, height);
    if (operation.pinned) pen.badge(INK, left, top, "");
    if (operation.faults) pen.badge(ALARM, left, top + 2, String(operation.faults[0] + 1));
  }

  /** @param {Operation} operation */
  #outlineOf(operation) {
    const { view } = this;
    if (operation === view.operation) return ACCENT;
    if (operation.faults) return ALARM;
    if (operation.moved) return MOVED;
    return view.showsCritical && operation.critical && !view.focus ? INK : null;
  }

  /**
   * A bar's name over that of its step. A narrow bar has the end of the name, upright.
   * @param {Operation} operation
   * @param {number} x
   * @param {number} top
   * @param {number} width
   * @param {number} height
   */
  #paintLabel(operation, x, top, width, height) {
    if (width < 11 || height < 12) return;
    const { pen, view } = this;
    const byOrder = view.grouping === "order";
    const { schedule } = view;
    const name = byOrder ? schedule.nameOf(operation.machine) : this.data.jobs[operation.job].name;
    const middle = top + height / 2 + 0.5;
    pen.setFont(600, 11);
    if (pen.measure(name) + 7 <= width) {
      const twoLines = height >= 25;
      pen.text(INK, name, x + 4, twoLines ? middle - 6 : middle);
      if (!twoLines) return;
      const onMachine = view.grouping === "person" && schedule.nameOf(operation.machine);
      pen.setFont(400, 10);
      const detail = pen.cut(onMachine || schedule.stepOf(operation), width - 7);
      pen.text("#364454", detail, x + 4, middle + 6);
      return;
    }
    // Order numbers differ at their ends, and other names at their beginnings.
    const number = !byOrder && name.match(/\d{2,3}$/)?.[0];
    const short = number || pen.cut(name, width - 4) || [...name].slice(0, 3).join("");
    pen.setFont(500, 10);
    const needs = pen.measure(short);
    if (needs + 4 <= width) pen.text(INK, short, x + (width - 1 - needs) / 2, middle);
    else if (needs + 2 <= height) pen.upwards(INK, short, x + width / 2, middle + needs / 2);
  }

  /**
   * In a job's own row: its wait in the pool, its release and its due date.
   * @param {Row} row
   * @param {number} index
   */
  #paintDates(row, index) {
    const { pen, view } = this;
    const job = this.data.jobs[index];
    const middle = view.y(row.top + row.height / 2);
    for (const [x, width] of this.#inView(job.pooled ? [job.pooled] : [])) {
      pen.hatch(MUTED, [x, middle - 4, width, 8]);
    }
    if (job.release > this.data.extent[0]) {
      pen.shape("#2f8a57", view.x(job.release), middle, [-7, -5, 0, 0, -7, 5]);
    }
    if (job.due !== undefined) {
      pen.shape(DUE, view.x(job.due), middle, [0, -6, 6, 0, 0, 6, -6, 0]);
    }
    if (job.cancelled !== undefined) pen.badge(ALARM, view.x(job.cancelled), middle, "×");
  }

  /** Joins the chosen order's steps and parts across the rows, and names its material. */
  #paintLinks() {
    const { pen, view } = this;
    for (const [before, after] of view.links) {
      const [x1, y1] = [view.x(before.end), this.#middleOf(before)];
      const [x2, y2] = [view.x(after.start), this.#middleOf(after)];
      if (Math.max(x1, x2) < view.gutter || Math.min(x1, x2) > view.width) continue;
      pen.arrow(ACCENT, [x1, y1], [x2, y2]);
    }
    for (const bar of view.supplied) {
      const text = `▾ ${bar.operation.takes?.join(", ")}`;
      const top = view.y(bandOf(bar).top);
      const y = top - 18 < AXIS_HEIGHT ? top + bandOf(bar).height + 9 : top - 9;
      pen.flag("#0f766e", text, view.x(bar.start), y);
    }
  }

  /** The bar that is being dragged. */
  #paintMove() {
    const { pen, view } = this;
    if (!view.move) return;
    const { bar, row, start, objection } = view.move;
    const width = Math.max(view.move.width, 4);
    const height = Math.min(row.height - 2 * PADDING - 1, 45);
    const [x, top] = [view.x(start), view.y(row.top + PADDING)];
    const colour = objection ? "#fde3e1" : view.colours.of(bar.operation);
    this.#upright(objection ? ALARM : ACCENT, x);
    pen.rounded(colour, [x, top, width, height], objection ? ALARM : ACCENT);
    this.#paintLabel(bar.operation, x, top, width, height);
  }

  #paintAxis() {
    const { pen, view } = this;
    const { ticks, bands } = this.axis;
    pen.box("white", [0, 0, view.width, AXIS_HEIGHT]);
    pen.box(EDGE, [0, AXIS_HEIGHT - 1, view.width, 1]);
    pen.setFont(600, 12);
    for (const { start, end, label } of bands) {
      const [left, right] = [view.x(start), view.x(end)];
      const fits = [label, label.split(" ", 2).join(" ")];
      const text = fits.find((one) => pen.measure(one) + 10 <= right - left);
      if (text) pen.text(INK, text, left + 6, 13);
      pen.box(EDGE, [Math.round(right), 4, 1, AXIS_HEIGHT - 4]);
    }
    pen.setFont(400, 11);
    // A tick gives way to the next one, which is the first of a day if a night is folded between.
    let next = Number.POSITIVE_INFINITY;
    for (const { time, label } of ticks.toReversed()) {
      const x = view.x(time);
      if (x < view.gutter - 1 || x + pen.measure(label) + 8 > next) continue;
      const underFlag = view.showsNow && Math.abs(x - view.x(this.data.now)) < 34;
      if (!underFlag) pen.text(MUTED, label, x + 4, AXIS_HEIGHT - 11);
      next = x;
    }
  }

  #paintInstants() {
    const { pen, view, data } = this;
    const { clock } = view.schedule;
    for (const { time } of data.decisions) {
      if (time < this.from || time > this.to) continue;
      if (data.decisions.length <= MOST_DECISION_LINES) this.#upright("#1f5fbf55", view.x(time));
      pen.shape(ACCENT, view.x(time), AXIS_HEIGHT, [-4, -5, 4, -5, 0, 1]);
    }
    const due = view.job === null ? undefined : data.jobs[view.job].due;
    if (due !== undefined) this.#instant(DUE, due, `Due ${clock.due(due)}`);
    if (view.showsNow) this.#instant(INK, data.now, "Now");
  }

  #paintNames() {
    const { pen, view } = this;
    pen.box(NAMES, [0, 0, view.gutter, view.height]);
    for (const row of this.rows) {
      const top = view.y(row.top);
      const chosen = row.job !== undefined && view.focus?.has(row.job);
      const tint = view.move?.rows.has(row) ? "#d5f1e0" : chosen && "#e3edfb";
      if (tint) pen.box(tint, [0, top, view.gutter, row.height]);
      pen.box(RULE, [0, top + row.height - 1, view.gutter, 1]);
      const left = 12 + 10 * Math.min(row.depth, 3);
      const middle = top + Math.min(row.height, 48) / 2;
      const room = view.gutter - left - 6;
      pen.setFont(row.depth ? 400 : 600, 12);
      pen.text(INK, pen.cut(row.label, room), left, row.note ? middle - 7 : middle);
      pen.setFont(400, 10);
      pen.text(MUTED, pen.cut(row.note, room), left, middle + 7);
    }
    pen.box(NAMES, [0, 0, view.gutter, AXIS_HEIGHT]); // over a row that is scrolled half away
    pen.box(EDGE, [0, AXIS_HEIGHT - 1, view.gutter, 1]);
    pen.box(EDGE, [view.gutter - 1, 0, 1, view.height]);
  }

  /**
   * The left edges and the widths of those spans that are in view, cut to it.
   * @param {Span[]} spans
   * @returns {[x: number, width: number][]}
   */
  #inView(spans) {
    /** @type {[number, number][]} */
    const boxes = [];
    for (const [start, end] of spans) {
      if (end < this.from || start > this.to) continue;
      const left = this.view.x(Math.max(start, this.from));
      boxes.push([left, Math.min(this.view.x(end), this.view.width + 4) - left]);
    }
    return boxes;
  }

  /** @param {Bar} bar */
  #middleOf(bar) {
    const { top, height } = bandOf(bar);
    return this.view.y(top + height / 2);
  }

  /**
   * @param {string} colour
   * @param {number} x
   */
  #upright(colour, x) {
    this.pen.box(colour, [Math.round(x), AXIS_HEIGHT, 1, this.view.bottom - AXIS_HEIGHT]);
  }

  /**
   * A line through the rows, with a flag on the axis.
   * @param {string} colour
   * @param {number} time
   * @param {string} text
   */
  #instant(colour, time, text) {
    const { pen, view } = this;
    const x = Math.round(view.x(time));
    if (x < view.gutter || x > view.width) return;
    pen.box(colour, [x, AXIS_HEIGHT - 4, 1.5, view.bottom - AXIS_HEIGHT + 4]);
    pen.flag(colour, text, x, AXIS_HEIGHT - 11, view.width);
  }
}

/**
 * @param {Bar} bar
 * @returns {Span[]}
 */
function pausesOf({ pieces }) {
  return pieces.slice(1).map(([start], at) => [pieces[at][1], start]);
}
