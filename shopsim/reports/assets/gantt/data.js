/**
 * What the chart is given: the output of `gantt_document.py`. Times are in the shop's own unit.
 * Jobs and resources are referred to by their places in the lists.
 *
 * @typedef {[start: number, end: number]} Span
 * @typedef {[resource: number, start: number, end: number]} Place
 *
 * @typedef {object} Resource
 * @property {string} name
 * @property {string} [label] What people call it, where its name is a code.
 * @property {"machine" | "outside" | "operator"} kind
 * @property {string} [group] A machine's work centre, or an operator's skills.
 * @property {number} calendar Its place in `closures`.
 * @property {Span[]} [down]
 *
 * @typedef {object} Job
 * @property {string} name
 * @property {string} [about] What it makes, and for whom.
 * @property {number} release
 * @property {Span} [pooled] Its wait in the pool, before it was let onto the floor.
 * @property {number} [due]
 * @property {number} [end] Missing if it is never finished.
 * @property {number} [late]
 * @property {string} [status]
 * @property {number} [cancelled] When that happened.
 * @property {number} [quantity]
 * @property {string} [family]
 * @property {number[]} [parts]
 *
 * @typedef {object} Operation
 * @property {number} job
 * @property {string} step Its number in the routing, or else its position.
 * @property {string} [title]
 * @property {number} machine
 * @property {number} start
 * @property {number} end
 * @property {Span[]} [work] The stretches of work, if it pauses.
 * @property {Span[]} [setup]
 * @property {Place[]} [duties] Who works on it, and when.
 * @property {string} [family]
 * @property {string[]} [takes] The material that it takes when it starts.
 * @property {boolean} [pinned]
 * @property {Place} [was] Where the earlier plan had it.
 * @property {boolean} [moved] It is on another machine than it `was`, or far from that time.
 * @property {number} [slack]
 * @property {boolean} [critical]
 * @property {number[]} [faults] Places in `violations`.
 * @property {number[]} [machines] Those that it can be moved to. Missing once it has started.
 *
 * @typedef {object} Loss
 * @property {number} job
 * @property {number} machine
 * @property {number} start
 * @property {number} end
 * @property {"lost" | "setup"} kind
 *
 * @typedef {object} ChartData
 * @property {{start: number, unit: number} | null} clock In milliseconds.
 * @property {number} now
 * @property {Span} extent
 * @property {Span[][]} closures
 * @property {Resource[]} resources
 * @property {Job[]} jobs
 * @property {Operation[]} operations In order of time.
 * @property {Loss[]} losses
 * @property {{time: number, trigger: string}[]} decisions
 * @property {string[]} violations
 * @property {string[]} notes
 */

import { Clock } from "./clock.js";

/** @typedef {"late" | "at risk" | "on time" | "no due date"} Lateness */

/**
 * A chart's data, with the look-ups that drawing it needs.
 * @template {ChartData} [Data=ChartData]
 */
export class Schedule {
  /** @param {Data} data */
  constructor(data) {
    /** @type {Data} */
    this.data = data;
    this.clock = new Clock(data.clock);
    this.jobNamed = new Map(data.jobs.map((job, index) => [job.name, index]));
    /** @type {Operation[][]} The operations of each job. */
    this.routes = data.jobs.map(() => []);
    for (const operation of data.operations) this.routes[operation.job].push(operation);
    /** @type {Map<number, number>} For each part, the job that needs it. */
    this.assemblyOf = new Map();
    for (const [index, job] of data.jobs.entries()) {
      for (const part of job.parts ?? []) this.assemblyOf.set(part, index);
    }
    /** @type {Set<number>} The jobs that are planned on time, but may well be late. */
    this.risky = new Set();
  }

  /**
   * A job and its parts at any depth.
   * @param {number} job
   */
  withParts(job) {
    const jobs = new Set([job]);
    for (const one of jobs) {
      for (const part of this.data.jobs[one].parts ?? []) jobs.add(part);
    }
    return jobs;
  }

  /**
   * A part with no due date of its own fares as its assembly does.
   * @param {number} index
   * @returns {Lateness}
   */
  lateness(index) {
    const job = this.data.jobs[index];
    if (job.late || (job.end === undefined && job.cancelled === undefined)) return "late";
    if (job.due !== undefined) return this.risky.has(index) ? "at risk" : "on time";
    const assembly = this.assemblyOf.get(index);
    return assembly === undefined ? "no due date" : this.lateness(assembly);
  }

  /** @param {number} resource */
  nameOf(resource) {
    const { name, label } = this.data.resources[resource];
    return label ?? name;
  }

  /**
   * Such as "30 Keyway".
   * @param {Operation} operation
   */
  stepOf(operation) {
    return operation.title ? `${operation.step} ${operation.title}` : `step ${operation.step}`;
  }

  /**
   * Such as "WO-7 30 Keyway".
   * @param {Operation} operation
   */
  describe(operation) {
    return `${this.data.jobs[operation.job].name} ${this.stepOf(operation)}`;
  }

  /**
   * The people and tools that work on it.
   * @param {Operation} operation
   */
  staffOf(operation) {
    return [...new Set(operation.duties?.map(([resource]) => this.nameOf(resource)))];
  }

  /**
   * The jobs whose name, description or family holds the text.
   * @param {string} text
   */
  search(text) {
    const wanted = text.trim().toLowerCase();
    const exact = this.data.jobs.findIndex((job) => job.name.toLowerCase() === wanted);
    if (exact >= 0) return [exact];
    return this.data.jobs.flatMap((job, index) => {
      const words = [job.name, job.about, job.family].join(" ").toLowerCase();
      return words.includes(wanted) ? [index] : [];
    });
  }

  /**
   * Why an operation cannot be moved to a machine and a time, as far as that is plain to see.
   * @param {Operation} operation
   * @param {number} machine
   * @param {number} start
   * @returns {string} Empty if nothing is known against it.
   */
  objection(operation, machine, start) {
    const { machines } = operation;
    if (!machines) return `${this.describe(operation)} has started, so it stays where it is`;
    if (!machines.includes(machine)) {
      const able = machines.map((one) => this.nameOf(one)).join(", ");
      return `${this.nameOf(machine)} cannot do ${this.stepOf(operation)}; only ${able} can`;
    }
    if (start < this.data.now) return "That time has passed";
    const outage = spanAt(this.data.resources[machine].down ?? [], start);
    return outage ? `${this.nameOf(machine)} is down then` : "";
  }
}

/**
 * @param {Span[]} spans
 * @param {number} time
 */
export function spanAt(spans, time) {
  return spans.find(([start, end]) => start <= time && time < end);
}
