/** @import { Operation, Resource } from "../../../reports/assets/gantt/data.js" */
/** @import { Board } from "../state.js" */
/** @import { Choices, Field, Values } from "./form.js" */

import { HOUR } from "../../../reports/assets/gantt/clock.js";
import { FieldError } from "./form.js";

/** @typedef {{job?: number, operation?: Operation, resource?: number, receipt?: string}} Subject */

/** The fields that several forms have, filled in with what the planner has pointed at. */
export class Fields {
  /**
   * @param {Board} board
   * @param {Subject} subject
   */
  constructor(board, subject) {
    this.board = board;
    this.schedule = board.schedule;
    this.plan = board.schedule.data;
    this.clock = board.schedule.clock;
    this.subject = subject;
    this.job = subject.job === undefined ? undefined : this.plan.jobs[subject.job];
  }

  /** @returns {Field} */
  order() {
    const open = this.plan.jobs.filter((job) => job.open);
    return {
      name: "order",
      label: "Order",
      value: this.job?.name,
      choices: () => open.map(({ name, about }) => [name, about ?? ""]),
      blamed: /unknown job|is (finished|cancelled)/,
    };
  }

  /**
   * An order, and one of its steps. By default, the first that is not finished.
   * @param {(operation: Operation) => boolean} offered
   * @returns {Field[]}
   */
  step(offered = () => true) {
    const { schedule, plan } = this;
    /** @param {Values} values */
    const steps = ({ order }) => schedule.routes[schedule.jobNamed.get(order.trim()) ?? -1] ?? [];
    const next = schedule.routes[this.subject.job ?? -1]?.find(({ end }) => end > plan.now);
    /** @type {Field} */
    const step = {
      name: "step",
      label: "Step",
      type: "select",
      value: (this.subject.operation ?? next)?.step,
      choices: (values) =>
        steps(values)
          .filter(offered)
          .map((one) => [one.step, `${schedule.stepOf(one)} · ${schedule.nameOf(one.machine)}`]),
      shown: (values) => steps(values).length > 0,
    };
    return [this.order(), step];
  }

  /**
   * What `replan` calls the step that was chosen.
   * @param {Values} values
   */
  reference({ order, step }) {
    if (!step) throw new FieldError("order", `The plan has no order “${order}”.`);
    return `${order.trim()}:${step}`;
  }

  /**
   * @param {Resource["kind"]} kind
   * @returns {Choices}
   */
  resources(kind) {
    const wanted = this.plan.resources.filter((one) => one.kind === kind);
    return wanted.map(({ name, label }) => [name, label ? `${label} (${name})` : name]);
  }

  /**
   * @param {string} label
   * @param {Choices} choices
   * @returns {Field}
   */
  who(label, choices) {
    const { resource, operation } = this.subject;
    const value = this.plan.resources[resource ?? operation?.machine ?? -1]?.name;
    return { name: "who", label, type: "select", value, choices: () => choices, optional: true };
  }

  /**
   * A date with a time of day, or a number in a shop without dates.
   * @param {string} name
   * @param {string} label
   * @param {number | undefined} time
   * @returns {Field}
   */
  time(name, label, time) {
    const { clock } = this;
    const value = time === undefined ? "" : clock.written(time);
    return { name, label, type: clock.dated ? "datetime-local" : "number", value, blamed: /./ };
  }

  /** @returns {Field} */
  now() {
    const hint = "Up to then, all other work is taken to have gone as planned.";
    return {
      ...this.time("now", "The time now", this.board.time),
      hint,
      blamed: /so now cannot|now must/,
    };
  }

  /**
   * The shop's time for what a time field holds.
   * @param {string} text
   */
  timeOf(text) {
    return this.clock.dated ? this.clock.timeOf(Date.parse(`${text}Z`)) : Number(text);
  }

  /**
   * A length of time, which a shop with dates gives in hours.
   * @param {string} label
   * @returns {Field}
   */
  length(label) {
    const text = this.clock.dated ? `${label}, in hours` : label;
    return { name: "length", label: text, type: "number", blamed: /./ };
  }

  /** @param {Values} values */
  lengthOf(values, name = "length") {
    if (!(Number(values[name]) > 0)) throw new FieldError(name, "This must be more than 0.");
    return this.clock.dated ? `${Number(values[name])}h` : values[name];
  }

  /**
   * The shop's time for what a length field holds.
   * @param {string} text
   */
  span(text) {
    return Number(text) * (this.clock.dated ? HOUR / this.clock.unit : 1);
  }
}
