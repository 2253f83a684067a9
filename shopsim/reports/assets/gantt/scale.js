/** @import { Clock } from "./clock.js" */
/** @import { Schedule, Span } from "./data.js" */

import { DAY, HOUR, MINUTE, rounded } from "./clock.js";

/** A folded stretch keeps this much of its length, so that each place still has one time. */
const SQUEEZE = 0.03;
const SHORTEST_FOLD = 2 * HOUR;
const ROOM_FOR_A_TICK = 52;
const MONDAY = 4 * DAY; // 1 January 1970 was a Thursday
const STEPS = [
  ...[1, 5, 15, 30].map((minutes) => minutes * MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR),
  ...[1, 7, 14, 28, 91, 364].map((days) => days * DAY),
];

/**
 * The times at which everything that has working hours is closed.
 * @param {Schedule} schedule
 * @returns {Span[]}
 */
export function closedHours({ data, clock }) {
  const [first = [], ...others] = data.closures.filter((spans) => spans.length > 2);
  const shortest = clock.dated ? SHORTEST_FOLD / clock.unit : 0;
  return others.reduce(common, first).filter(([start, end]) => end - start >= shortest);
}

/**
 * @param {Span[]} one
 * @param {Span[]} other
 */
function common(one, other) {
  /** @type {Span[]} */
  const shared = [];
  for (let i = 0, j = 0; i < one.length && j < other.length; ) {
    const start = Math.max(one[i][0], other[j][0]);
    const end = Math.min(one[i][1], other[j][1]);
    if (start < end) shared.push([start, end]);
    if (one[i][1] === end) i++;
    else j++;
  }
  return shared;
}

/** Turns times into pixels from the chart's beginning, and back. */
export class Scale {
  /** Pixels for a unit of time that is not folded. */
  zoom = 1;

  /**
   * @param {Span} extent
   * @param {Span[]} folds
   */
  constructor(extent, folds) {
    this.extent = extent;
    this.folds = folds;
    // The scale is straight between these times, and every second piece of it is folded.
    this.times = [extent[0], ...folds.flat()];
    this.lengths = [0];
    for (let piece = 1; piece < this.times.length; piece++) {
      const length = (this.times[piece] - this.times[piece - 1]) * slope(piece - 1);
      this.lengths.push(this.lengths[piece - 1] + length);
    }
  }

  get width() {
    return this.x(this.extent[1]);
  }

  /** @param {number} time */
  x(time) {
    const piece = lastAtMost(this.times, time);
    return (this.lengths[piece] + (time - this.times[piece]) * slope(piece)) * this.zoom;
  }

  /** @param {number} x */
  time(x) {
    const piece = lastAtMost(this.lengths, x / this.zoom);
    return this.times[piece] + (x / this.zoom - this.lengths[piece]) / slope(piece);
  }

  /** @param {number} time */
  isFolded(time) {
    const piece = lastAtMost(this.times, time);
    return piece % 2 === 1 && time > this.times[piece];
  }

  /**
   * What to write along the axis between two times: `ticks`, under the days or months of `bands`.
   * @param {Clock} clock
   * @param {number} from
   * @param {number} to
   */
  axis(clock, from, to) {
    /** @type {{time: number, label: string}[]} */
    const ticks = [];
    /** @type {{start: number, end: number, label: string}[]} */
    const bands = [];
    if (!clock.dated) {
      const step = roundStep((1.5 * ROOM_FOR_A_TICK) / this.zoom);
      for (let count = Math.ceil(from / step); count * step <= to; count++) {
        ticks.push({ time: count * step, label: rounded(count * step) });
      }
      return { ticks, bands };
    }
    const least = (ROOM_FOR_A_TICK / this.zoom) * clock.unit;
    const step = STEPS.find((one) => one >= least) ?? Math.ceil(least / DAY) * DAY;
    const first = Math.floor((clock.dateOf(from).getTime() - MONDAY) / step) * step + MONDAY;
    const byDay = step >= DAY;
    for (let time = clock.timeOf(first); time <= to; time += step / clock.unit) {
      const label = byDay ? clock.day(time).split(" ", 2).join(" ") : clock.hour(time);
      if (byDay || !this.isFolded(time)) ticks.push({ time, label });
    }
    for (let start = from; start < to; ) {
      const date = clock.dateOf(start);
      const nextMonth = Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
      const end = byDay ? clock.timeOf(nextMonth) : clock.midnight(start, 1);
      bands.push({ start, end, label: byDay ? clock.month(start) : clock.day(start) });
      start = end;
    }
    return { ticks, bands };
  }

  /**
   * The nearest round time: one that a planner would have typed, at this zoom.
   * @param {Clock} clock
   * @param {number} time
   */
  snap(clock, time) {
    const least = 3 / this.zoom;
    if (!clock.dated) return Math.round(time / roundStep(least)) * roundStep(least);
    const step = STEPS.slice(1, 5).find((one) => one >= least * clock.unit) ?? HOUR;
    return clock.timeOf(Math.round(clock.dateOf(time).getTime() / step) * step);
  }
}

/** @param {number} piece */
function slope(piece) {
  return piece % 2 ? SQUEEZE : 1;
}

/**
 * The least of 1, 2, 5, 10, ... or 0.5, 0.2, ... that is no less than this.
 * @param {number} least
 */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/**
 * The place of the last of the sorted values that is at most this one, or else 0.
 * @param {number[]} sorted
 * @param {number} value
 */
export function lastAtMost(sorted, value) {
  let low = 0;
  for (let high = sorted.length - 1; low < high; ) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}
