/** @import { Operation, Schedule } from "./data.js" */
/** @import { View } from "./view.js" */

import { spanAt } from "./data.js";
import { make } from "./dom.js";
import { AXIS_HEIGHT } from "./view.js";

/**
 * What to say about a point of the chart, if anything.
 * @param {View} view
 * @param {number} x
 * @param {number} y
 * @returns {HTMLElement[]}
 */
export function tipAt(view, x, y) {
  const { schedule } = view;
  const { data, clock } = schedule;
  if (y < AXIS_HEIGHT) {
    const decision = data.decisions.find(({ time }) => Math.abs(view.x(time) - x) < 5);
    if (!decision) return [];
    return tip("Decision", { Time: clock.moment(decision.time), Trigger: decision.trigger });
  }
  const row = y < view.bottom ? view.rowAt(y) : undefined;
  if (!row) return [];
  if (x < view.gutter) return tip(row.label, {}, row.note);
  const bar = view.barAt(x, y);
  if (bar) return operationTip(schedule, bar.operation);
  const time = view.timeAt(x);
  const loss = data.losses.find(
    ({ machine, job, start, end }) =>
      (machine === row.resource || job === row.job) && start <= time && time < end,
  );
  if (loss) {
    const title = `${loss.kind === "lost" ? "Lost work" : "Setup"}: ${data.jobs[loss.job].name}`;
    return tip(title, { When: clock.span(loss.start, loss.end) });
  }
  for (const { operation } of row.bars) {
    const setup = spanAt(operation.setup ?? [], time);
    if (setup) return tip(`Changeover: ${schedule.describe(operation)}`, when(schedule, setup));
  }
  if (row.job !== undefined) {
    const { pooled, name } = data.jobs[row.job];
    const waits = pooled && spanAt([pooled], time);
    return waits ? tip(`In the pool: ${name}`, when(schedule, waits)) : [];
  }
  const resource = data.resources[row.resource ?? 0];
  const outage = spanAt(resource.down ?? [], time);
  const state = resource.kind === "operator" ? "Absent" : "Down";
  return outage ? tip(`${state}: ${row.label}`, when(schedule, outage)) : [];
}

/**
 * @param {Schedule} schedule
 * @param {[number, number]} span
 */
function when({ clock, data }, [start, end]) {
  const endless = end >= data.extent[1];
  return { When: endless ? `from ${clock.moment(start)}` : clock.span(start, end) };
}

/**
 * @param {Schedule} schedule
 * @param {Operation} operation
 */
function operationTip(schedule, operation) {
  const { data, clock } = schedule;
  const { start, end, was, slack } = operation;
  const job = data.jobs[operation.job];
  const assembly = schedule.assemblyOf.get(operation.job);
  const total = (/** @type {[number, number][]} */ spans) =>
    spans.reduce((sum, [from, to]) => sum + to - from, 0);
  const work = total(operation.work ?? [[start, end]]);
  const outside = data.resources[operation.machine].kind === "outside";
  const faults = (operation.faults ?? []).slice(0, 3);
  const facts = {
    Step: schedule.stepOf(operation),
    Machine: schedule.nameOf(operation.machine),
    By: schedule.staffOf(operation).join(", "),
    When: clock.span(start, end) + (operation.pinned ? ", pinned" : ""),
    Takes: outside ? clock.length(work) : clock.work(work),
    Changeover: operation.setup && clock.work(total(operation.setup)),
    Was: was && `${clock.moment(was[1])} on ${schedule.nameOf(was[0])}`,
    Quantity: job.quantity?.toLocaleString("en"),
    Family: operation.family ?? job.family,
    Material: operation.takes?.join(", "),
    "Part of": assembly === undefined ? "" : data.jobs[assembly].name,
    Due: job.due === undefined ? "" : `${clock.due(job.due)}, ${job.status}`,
    Slack: operation.critical ? "none: on the critical path" : slack ? clock.length(slack) : "",
    ...Object.fromEntries(faults.map((at) => [`Violation ${at + 1}`, data.violations[at]])),
  };
  return tip(job.name, facts, job.about);
}

/**
 * @param {string} title
 * @param {Record<string, string | undefined>} facts Those with nothing to say are left out.
 */
export function tip(title, facts, note = "") {
  const pairs = Object.entries(facts).flatMap(([label, text]) =>
    text ? [make("dt", {}, label), make("dd", {}, text)] : [],
  );
  return [make("b", {}, title), make("p", {}, note), make("dl", {}, pairs)];
}
