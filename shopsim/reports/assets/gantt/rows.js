/** @import { Operation, Schedule, Span } from "./data.js" */

/**
 * @typedef {"machine" | "person" | "order"} Grouping
 *
 * @typedef {object} Bar An operation in a row; for a person, one turn at it.
 * @property {Operation} operation
 * @property {number} start
 * @property {number} end
 * @property {Span[]} pieces
 * @property {number} lane Bars that run at once share their row.
 * @property {Row} row
 *
 * @typedef {object} Row That of a resource or of a job.
 * @property {string} label
 * @property {string} note
 * @property {number} [resource]
 * @property {number} [job]
 * @property {number} depth How far down in an assembly a part is.
 * @property {Bar[]} bars In order of time.
 * @property {number} lanes
 * @property {number} top
 * @property {number} height
 */

const ROW_HEIGHT = 35;
const LANE_HEIGHT = 19;
const TALLEST_ROW = 124;
const FEW_ROWS = 9;
export const PADDING = 4;

/**
 * @param {Schedule} schedule
 * @param {Grouping} grouping
 * @returns {Row[]}
 */
export function rowsOf(schedule, grouping) {
  const rows = grouping === "order" ? jobRows(schedule) : resourceRows(schedule, grouping);
  const least = rows.length <= FEW_ROWS ? ROW_HEIGHT + 19 : ROW_HEIGHT;
  let top = 0;
  for (const row of rows) {
    shareLanes(row);
    row.top = top;
    row.height = Math.max(least, Math.min(row.lanes * LANE_HEIGHT + 2 * PADDING, TALLEST_ROW));
    top += row.height;
  }
  return rows;
}

/**
 * The top and the height of a bar, from the top of the first row.
 * @param {Bar} bar
 */
export function bandOf({ row, lane }) {
  const pitch = (row.height - 2 * PADDING - 1) / row.lanes;
  return { top: row.top + PADDING + lane * pitch, height: row.lanes > 1 ? pitch - 1 : pitch };
}

/**
 * @param {Schedule} schedule
 * @param {Grouping} grouping
 */
function resourceRows(schedule, grouping) {
  const { resources, operations } = schedule.data;
  const rows = resources.map((one, resource) => {
    const label = schedule.nameOf(resource);
    const note = one.label ? one.name : one.name.startsWith(one.group ?? "") ? "" : one.group;
    return { ...emptyRow(label, note ?? ""), resource };
  });
  for (const operation of operations) {
    if (grouping === "machine") addOperation(rows[operation.machine], operation);
    else {
      for (const [who, start, end] of operation.duties ?? []) {
        const row = rows[who];
        row.bars.push({ operation, start, end, pieces: [[start, end]], lane: 0, row });
      }
    }
  }
  return rows.filter(({ resource, bars }) => {
    const { kind } = resources[resource];
    if (grouping === "person") return kind === "operator";
    return kind === "machine" || (kind === "outside" && bars.length > 0);
  });
}

/**
 * Each assembly, and under it its parts.
 * @param {Schedule} schedule
 */
function jobRows(schedule) {
  const { jobs } = schedule.data;
  /** @type {Row[]} */
  const rows = [];
  /** @type {(job: number, depth: number) => void} */
  const add = (job, depth) => {
    const row = { ...emptyRow(jobs[job].name, jobs[job].about ?? ""), job, depth };
    for (const operation of schedule.routes[job]) addOperation(row, operation);
    rows.push(row);
    for (const part of jobs[job].parts ?? []) {
      if (schedule.assemblyOf.get(part) === job) add(part, depth + 1);
    }
  };
  const wholes = [...jobs.keys()].filter((job) => !schedule.assemblyOf.has(job));
  // With dates, the orders that are finished first come first, so the coming days are at the top.
  const end = (/** @type {number} */ job) => jobs[job].end ?? -1;
  if (schedule.clock.dated) wholes.sort((one, other) => end(one) - end(other));
  for (const job of wholes) add(job, 0);
  return rows;
}

/**
 * @param {string} label
 * @param {string} note
 * @returns {Row}
 */
function emptyRow(label, note) {
  return { label, note, depth: 0, bars: [], lanes: 1, top: 0, height: 0 };
}

/**
 * @param {Row} row
 * @param {Operation} operation
 */
function addOperation(row, operation) {
  const { start, end, work } = operation;
  row.bars.push({ operation, start, end, pieces: work ?? [[start, end]], lane: 0, row });
}

/**
 * Gives each bar the first lane that is free.
 * @param {Row} row
 */
function shareLanes(row) {
  row.bars.sort((one, other) => one.start - other.start);
  /** @type {number[]} */
  const busyUntil = [];
  for (const bar of row.bars) {
    const free = busyUntil.findIndex((end) => end <= bar.start);
    bar.lane = free < 0 ? busyUntil.length : free;
    busyUntil[bar.lane] = bar.end;
  }
  row.lanes = Math.max(1, busyUntil.length);
}
