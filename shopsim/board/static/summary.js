/** @import { Operation, Schedule } from "../../reports/assets/gantt/data.js" */
/** @import { Order, Plan } from "./api.js" */

/** What a plan comes to, in the figures and words that several views share. */

import { DAY } from "../../reports/assets/gantt/clock.js";
import { make } from "../../reports/assets/gantt/dom.js";

/**
 * "1 order", "2 orders"
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Only what never or always happened is 0% or 100%.
 * @param {number} share
 */
export function percent(share) {
  if (share > 0 && share < 0.005) return "<1%";
  return share >= 0.995 && share < 1 ? ">99%" : `${Math.round(100 * share)}%`;
}

/** @param {string} text */
export function sentence(text) {
  // A word with a digit or a capital in it is somebody's name for something, and stays as it is.
  return /^[a-z]+([ :,]|$)/.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
}

/**
 * The open orders that are late or are never finished, the worst first.
 * @param {Plan} plan
 */
export function lateOrders({ jobs }) {
  const harm = (/** @type {Order} */ job) => job.late ?? Number.MAX_VALUE;
  const late = [...jobs.keys()].filter(
    (at) => jobs[at].open && (jobs[at].late || jobs[at].end === undefined),
  );
  return late.sort((one, other) => harm(jobs[other]) - harm(jobs[one]));
}

/**
 * The orders whose end differs from the plan in force: late ones first, and the most delayed.
 * @param {Plan} plan
 */
export function changedOrders({ jobs }) {
  const changed = [...jobs.keys()].filter((at) => {
    const { added, was, end } = jobs[at];
    return added || (was !== undefined && was !== end);
  });
  const delay = (/** @type {Order} */ { was, end }) =>
    was === undefined || end === undefined ? Number.MAX_VALUE : Math.abs(end - was);
  const crosses = (/** @type {Order} */ { due, was, late }) =>
    Number(Boolean(late) || (due !== undefined && (was ?? due) > due));
  return changed.sort(
    (one, other) =>
      crosses(jobs[other]) - crosses(jobs[one]) || delay(jobs[other]) - delay(jobs[one]),
  );
}

/**
 * The steps that change machine, or move by more than an hour, against the plan in force.
 * @param {Plan} plan
 */
export function movedSteps({ operations }) {
  return operations.filter((one) => one.moved);
}

/** @param {Schedule<Plan>} schedule */
export function figuresOf({ data, clock }) {
  const open = data.jobs.filter((job) => job.open);
  const moved = movedSteps(data);
  const tomorrow = clock.dated ? data.now + DAY / clock.unit : Number.NEGATIVE_INFINITY;
  const setups = data.operations.flatMap((one) => one.setup ?? []);
  return {
    late: lateOrders(data).length,
    lateness: open.reduce((sum, job) => sum + (job.late ?? 0), 0),
    finish: open.reduce((last, job) => Math.max(last, job.end ?? 0), data.now),
    changeovers: setups.reduce(
      (sum, [from, to]) => sum + Math.max(0, to - Math.max(from, data.now)),
      0,
    ),
    moved: moved.length,
    movedSoon: moved.filter((one) => Math.min(one.start, one.was?.[1] ?? 0) < tomorrow).length,
    dates: changedOrders(data).length,
  };
}

/**
 * "3 h later", "new" and the like.
 * @param {Schedule<Plan>} schedule
 * @param {Order} job
 */
export function changeOf({ clock }, { added, was, end, status }) {
  if (added) return "new";
  if (was === undefined || was === end) return "";
  if (end === undefined) return status ?? "";
  return `${clock.length(Math.abs(end - was))} ${end > was ? "later" : "earlier"}`;
}

/**
 * An order's state, as a small coloured label.
 * @param {Schedule<Plan>} schedule
 * @param {number} index
 */
export function chipOf(schedule, index) {
  const job = schedule.data.jobs[index];
  if (!job.open) {
    const done = job.late ? job.status : "finished";
    return make("span", "chip", job.cancelled === undefined ? done : "cancelled");
  }
  if (job.late || job.end === undefined) return make("span", "chip bad", job.status);
  if (job.due === undefined) return make("span", "chip", "no due date");
  const risky = schedule.risky.has(index);
  return make("span", `chip ${risky ? "warn" : "good"}`, risky ? "at risk" : "on time");
}

/**
 * What `replan` calls an operation.
 * @param {Schedule<Plan>} schedule
 * @param {Operation} operation
 */
export function referenceTo({ data }, { job, step }) {
  return `${data.jobs[job].name}:${step}`;
}
