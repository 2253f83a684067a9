/** @import { Colouring } from "./colours.js" */
/** @import { Operation, Schedule } from "./data.js" */
/** @import { Bar, Grouping, Row } from "./rows.js" */

import { coloursOf } from "./colours.js";
import { bandOf, rowsOf } from "./rows.js";
import { closedHours, lastAtMost, Scale } from "./scale.js";

export const AXIS_HEIGHT = 44;
/** Pixels before the first instant, so that what stands there is not cut. */
export const INSET = 8;
const REACH = 3; // pixels beside a bar that still hit it

/**
 * @typedef {object} Move A bar that is being dragged, and where it would land.
 * @property {Bar} bar
 * @property {number} width
 * @property {Set<Row>} rows Those that can take it.
 * @property {Row} row
 * @property {number} machine
 * @property {number} start
 * @property {string} objection
 *
 * @typedef {object} Settings
 * @property {Grouping} grouping
 * @property {Colouring} colouring
 * @property {boolean} folded
 * @property {boolean} showsCritical
 * @property {boolean} showsNow
 */

/** A schedule laid out in rows: which part of it is in sight, and what is chosen in it. */
export class View {
  // The canvas, in pixels. The rows' names take the `gutter`; `left` and `top` are scrolled past.
  width = 0;
  height = 0;
  gutter = 0;
  left = 0;
  top = 0;

  /** @type {number | null} */
  job = null;
  /** @type {Operation | null} */
  operation = null;
  /** @type {Set<number> | null} The jobs that stand out. All others are faint. */
  focus = null;
  /** @type {[Bar, Bar][]} From each bar of the chosen job and its parts to the next. */
  links = [];
  /** @type {Bar[]} Those of them that take material. */
  supplied = [];
  /** @type {Move | null} */
  move = null;

  /**
   * @param {Schedule} schedule
   * @param {Settings} settings
   */
  constructor(schedule, settings) {
    this.schedule = schedule;
    this.grouping = settings.grouping;
    this.showsCritical = settings.showsCritical;
    this.showsNow = settings.showsNow;
    this.colours = coloursOf(schedule, settings.colouring);
    this.closed = closedHours(schedule);
    this.scale = new Scale(schedule.data.extent, settings.folded ? this.closed : []);
    this.rows = rowsOf(schedule, settings.grouping);
    this.tops = this.rows.map((row) => row.top);
    /** @type {Map<Operation, Bar>} The first bar of each operation. */
    this.bars = new Map();
    for (const bar of this.rows.flatMap((row) => row.bars)) {
      if (!this.bars.has(bar.operation)) this.bars.set(bar.operation, bar);
    }
    this.earlier = this.#earlierPlaces();
  }

  get rowsHeight() {
    const last = this.rows.at(-1);
    return last ? last.top + last.height : 0;
  }

  /** Where the last row ends on the canvas. */
  get bottom() {
    return Math.min(this.height, this.y(this.rowsHeight));
  }

  /** @param {number} time */
  x(time) {
    return this.gutter + INSET + this.scale.x(time) - this.left;
  }

  /** @param {number} x */
  timeAt(x) {
    return this.scale.time(x - this.gutter - INSET + this.left);
  }

  /** @param {number} depth From the top of the first row. */
  y(depth) {
    return AXIS_HEIGHT + depth - this.top;
  }

  visibleRows() {
    const last = lastAtMost(this.tops, this.top + this.height);
    return this.rows.slice(lastAtMost(this.tops, this.top), last + 1);
  }

  /**
   * The row that is nearest to a point of the canvas.
   * @param {number} y
   * @returns {Row | undefined}
   */
  rowAt(y) {
    return this.rows[lastAtMost(this.tops, y - AXIS_HEIGHT + this.top)];
  }

  /**
   * The row whose name is at a point, if any.
   * @param {number} x
   * @param {number} y
   */
  nameAt(x, y) {
    return x < this.gutter && y >= AXIS_HEIGHT && y < this.bottom ? this.rowAt(y) : undefined;
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  barAt(x, y) {
    if (x < this.gutter || y < AXIS_HEIGHT) return undefined;
    const level = (this.rowAt(y)?.bars ?? []).filter((bar) => {
      const { top, height } = bandOf(bar);
      return Math.abs(y - this.y(top + height / 2)) <= height / 2 + 1;
    });
    /** @type {(reach: number) => Bar | undefined} */
    const within = (reach) =>
      level.find((bar) => this.x(bar.start) - reach <= x && x <= this.x(bar.end) + reach);
    return within(0) ?? within(REACH);
  }

  /** @param {Operation} operation */
  isFaint(operation) {
    return this.focus !== null && !this.focus.has(operation.job);
  }

  /**
   * @param {number | null} job
   * @param {Operation | null} operation
   */
  choose(job, operation) {
    const { routes, assemblyOf } = this.schedule;
    this.job = job;
    this.operation = operation;
    this.focus = job === null ? null : this.schedule.withParts(job);
    const barsOf = (/** @type {number} */ one) =>
      routes[one].flatMap((step) => this.bars.get(step) ?? []);
    this.links = [];
    this.supplied = [];
    for (const one of this.focus ?? []) {
      const assembly = one === job ? undefined : assemblyOf.get(one);
      const chain = [
        ...barsOf(one),
        ...(assembly === undefined ? [] : barsOf(assembly).slice(0, 1)),
      ];
      for (let at = 1; at < chain.length; at++) this.links.push([chain[at - 1], chain[at]]);
      this.supplied.push(...barsOf(one).filter((bar) => bar.operation.takes));
    }
  }

  /** By row, where the earlier plan had the operations that have moved since. */
  #earlierPlaces() {
    /** @type {Map<Row, {operation: Operation, start: number, end: number}[]>} */
    const places = new Map(this.rows.map((row) => [row, []]));
    const rowOf = new Map(this.rows.map((row) => [row.resource ?? row.job, row]));
    for (const operation of this.grouping === "person" ? [] : this.schedule.data.operations) {
      if (!operation.was) continue;
      const [machine, start, end] = operation.was;
      const row = rowOf.get(this.grouping === "machine" ? machine : operation.job);
      if (row) places.get(row)?.push({ operation, start, end });
    }
    return places;
  }
}
