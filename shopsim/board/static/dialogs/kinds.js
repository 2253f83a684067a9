/** @import { Operation } from "../../../reports/assets/gantt/data.js" */
/** @import { Change } from "../api.js" */
/** @import { Board } from "../state.js" */
/** @import { Fields } from "./fields.js" */
/** @import { Choices, Field, Values } from "./form.js" */

/** Each kind of change that a planner can make: the fields of its form, and what it sends. */

import { referenceTo } from "../summary.js";
import { FieldError } from "./form.js";

/**
 * @typedef {object} Kind Something that can be reported or decided.
 * @property {string} title
 * @property {(fields: Fields) => boolean} [applies] Whether this shop has any use for it.
 * @property {string} [intro]
 * @property {(fields: Fields) => Field[]} fields
 * @property {(values: Values, fields: Fields) => Change} change
 */

const ANY = /./;
/** @type {Choices} */
const PRIORITIES = [
  ["0.5", "Low"],
  ["1", "Normal"],
  ["2", "High"],
  ["4", "Urgent"],
];
const hasPeople = (/** @type {Fields} */ f) => f.resources("operator").length > 0;
const hasQuantities = (/** @type {Fields} */ f) => f.plan.jobs.some((job) => job.quantity);

/** @satisfies {Record<string, Kind>} */
export const KINDS = {
  progress: {
    title: "Progress",
    fields: (f) => [
      ...f.step(({ end }) => end >= f.plan.now),
      {
        name: "how",
        label: "It is",
        type: "select",
        choices: () => [
          ["finished", "finished"],
          ["started", "just started"],
          ["partly", "partly done"],
          ["left", "under way, with some time left"],
          ["not", "not started"],
        ],
      },
      {
        name: "amount",
        label: "Done so far",
        hint: "A number of pieces, or a share such as 50%.",
        shown: ({ how }) => how === "partly",
        blamed: /expected|pieces|more than|quantity/,
      },
      { ...f.length("Time left"), shown: ({ how }) => how === "left", blamed: /time left/ },
      {
        ...f.time("at", "Since", undefined),
        optional: true,
        hint: "Leave it empty if the exact time does not matter.",
        shown: ({ how }) => how === "finished" || how === "started",
        blamed: /cannot have (ended|started)/,
      },
      f.now(),
    ],
    change(values, f) {
      const [step, now] = [f.reference(values), f.timeOf(values.now)];
      if (values.how === "started") return { now, started: { [step]: values.at || null } };
      if (values.how === "not") return { now, not_started: [step] };
      const amount = values.how === "left" ? `${f.lengthOf(values)} left` : values.amount;
      return { now, done: { [step]: amount || (values.at ? `at ${values.at}` : null) } };
    },
  },
  down: {
    title: "A breakdown",
    fields: (f) => [
      f.who("Machine", f.resources("machine")),
      { ...f.time("from", "Down from", f.board.time), blamed: /record|so now/ },
      { ...f.length("For how long"), optional: true, hint: "Leave it empty if nobody knows." },
      { name: "restart", label: "The work on it has to start over", type: "checkbox" },
    ],
    change(values, f) {
      const [from, restart] = [f.timeOf(values.from), Boolean(values.restart)];
      if (values.length) {
        const length = f.lengthOf(values);
        const until = f.clock.dated ? length : from + Number(length);
        return { now: f.board.time, down: { [values.who]: `${values.from}..${until}` }, restart };
      }
      if (from > f.board.time) throw new FieldError("length", "A stop that lies ahead needs this.");
      return { now: from, down: { [values.who]: null }, restart };
    },
  },
  absent: {
    title: "An absence",
    applies: hasPeople,
    fields: (f) => [
      f.who("Who", f.resources("operator")),
      { ...f.time("from", "Away from", f.board.time), blamed: /record/ },
      f.time("until", "Until", f.clock.dated ? f.clock.midnight(f.board.time, 1) : undefined),
    ],
    change: ({ who, from, until }) => ({ absent: { [who]: `${from}..${until}` } }),
  },
  repaired: {
    title: "Back at work",
    applies: (f) => f.plan.out.length > 0,
    fields: (f) => [
      f.who(
        "Machine or person",
        f.plan.out.map((name) => [name, name]),
      ),
      f.now(),
    ],
    change: ({ who, now }, f) => ({ now: f.timeOf(now), repaired: [who] }),
  },
  receipt: {
    title: "A late delivery",
    applies: (f) => f.plan.receipts.length > 0,
    fields: (f) => [
      {
        name: "receipt",
        label: "Delivery",
        type: "select",
        value: f.subject.receipt,
        choices: () =>
          f.plan.receipts
            .toSorted((one, other) => one.time - other.time)
            .map(({ name, what, time }) => [name, `${name} · ${what} · ${f.clock.moment(time)}`]),
      },
      f.time("at", "It now comes", undefined),
    ],
    change: ({ receipt, at }) => ({ receipt: { [receipt]: at } }),
  },
  scrap: {
    title: "Scrap",
    applies: hasQuantities,
    fields: (f) => [
      ...f.step(),
      { name: "pieces", label: "Pieces lost", type: "number", blamed: ANY },
      { name: "remake", label: "Make them again", type: "checkbox" },
    ],
    change: (values, f) => ({
      scrap: { [f.reference(values)]: `${values.pieces}${values.remake ? " remake" : ""}` },
    }),
  },
  rework: {
    title: "Rework",
    intro: "Adds a step after the one that went wrong.",
    fields: (f) => [...f.step(), f.who("On", f.resources("machine")), f.length("It takes")],
    change: (values, f) => ({
      rework: { [f.reference(values)]: `${values.who} ${f.lengthOf(values)}` },
    }),
  },
  now: {
    title: "Time has passed",
    fields: (f) => [f.now()],
    change: ({ now }, f) => ({ now: f.timeOf(now) }),
  },
  due: {
    title: "Due date",
    fields: (f) => [
      f.order(),
      {
        name: "due",
        label: f.clock.dated ? "Due on" : "Due at",
        type: f.clock.dated ? "date" : "number",
        optional: true,
        hint: "Leave it empty for no due date.",
        blamed: ANY,
      },
      {
        name: "hour",
        label: "By",
        type: "time",
        optional: true,
        hint: "Leave it empty for the whole day.",
        shown: ({ due }) => f.clock.dated && due !== "",
      },
    ],
    change: ({ order, due, hour }) => ({ due: { [order]: `${due} ${hour}`.trim() || null } }),
  },
  priority: {
    title: "Priority",
    fields: (f) => [
      f.order(),
      {
        name: "priority",
        label: "Priority",
        type: "select",
        value: String(f.job?.weight ?? 2),
        choices: () => PRIORITIES,
      },
    ],
    change: ({ order, priority }) => ({ priority: { [order]: Number(priority) } }),
  },
  quantity: {
    title: "Quantity",
    applies: hasQuantities,
    fields: (f) => [
      f.order(),
      {
        name: "quantity",
        label: "Pieces",
        type: "number",
        value: f.job?.quantity?.toString(),
        blamed: ANY,
      },
    ],
    change: ({ order, quantity }) => ({ quantity: { [order]: quantity } }),
  },
  release: {
    title: "Earliest start",
    fields: (f) => [f.order(), f.time("release", "Not before", f.board.time)],
    change: ({ order, release }) => ({ release: { [order]: release } }),
  },
  cancel: {
    title: "Cancellation",
    intro: "A step that is running runs to its end.",
    fields: (f) => [f.order()],
    change: ({ order }) => ({ cancel: [order] }),
  },
  overtime: {
    title: "Overtime",
    applies: (f) => f.plan.closures.some((spans) => spans.length),
    fields(f) {
      const machines = f.plan.resources.filter(({ kind }) => kind === "machine");
      const centres = new Set(machines.flatMap(({ group }) => group ?? []));
      const who = f.who("For", [
        ["", "the whole shop"],
        ...[...centres].map((name) => /** @type {[string, string]} */ ([name, `all of ${name}`])),
        ...f.resources("machine"),
        ...f.resources("operator"),
      ]);
      if (!f.clock.dated)
        return [who, f.time("from", "From", f.plan.now), f.time("to", "To", undefined)];
      const toSaturday = 6 - f.clock.dateOf(f.board.time).getUTCDay();
      const value = f.clock.written(f.clock.midnight(f.board.time, toSaturday)).slice(0, 10);
      const hint = "Leave it empty for the usual hours.";
      return [
        who,
        { name: "day", label: "Day", type: "date", value, blamed: ANY },
        { name: "from", label: "From", type: "time", optional: true, hint },
        { name: "to", label: "To", type: "time", shown: ({ from }) => from !== "" },
      ];
    },
    change({ who, day, from, to }) {
      const when = day ? `${day}${from && ` ${from}-${to}`}` : `${from}..${to}`;
      return { overtime: [who ? `${who}=${when}` : when] };
    },
  },
  machine: {
    title: "Another machine",
    fields: (f) => [f.who("Like", f.resources("machine")), nameField()],
    change: ({ who, name }) => ({ add_machine: [`${name}=${who}`] }),
  },
  operator: {
    title: "Another person",
    applies: hasPeople,
    fields: (f) => [f.who("With the skills and hours of", f.resources("operator")), nameField()],
    change: ({ who, name }) => ({ add_operator: [`${name}=${who}`] }),
  },
  frozen: {
    title: "Frozen window",
    intro: "From now on, work that starts within this time keeps its machine and its order.",
    fields: (f) => [{ ...f.length("The next"), hint: "0 lets everything move again." }],
    change: (values, f) => ({ frozen: f.span(values.length) }),
  },
  timing: {
    title: "When to release",
    intro: "This holds for every later plan too.",
    applies: (f) => f.plan.jobs.some((job) => job.due !== undefined),
    fields: (f) => [
      {
        name: "late",
        label: "Start each order",
        type: "select",
        choices: () => [
          ["yes", "just in time for its due date"],
          ["", "as soon as there is room"],
        ],
        optional: true,
      },
      { ...f.length("With a margin of"), value: "0", shown: ({ late }) => late !== "" },
    ],
    change: ({ late, length }, f) =>
      late ? { just_in_time: true, buffer: f.span(length) } : { just_in_time: false },
  },
  move: {
    title: "Move a step",
    intro: "The step is pinned there, and the rest of the plan makes room.",
    fields(f) {
      const {
        schedule,
        subject: { operation },
      } = f;
      /** @type {Choices} */
      const choices = (operation?.machines ?? []).map((one) => [`${one}`, schedule.nameOf(one)]);
      const value = `${operation?.machine}`;
      return [
        { name: "machine", label: "Machine", type: "select", value, choices: () => choices },
        f.time("start", "Start", operation?.start),
      ];
    },
    change({ machine, start }, f) {
      const { operation } = f.subject;
      return operation ? moveOf(f.board, operation, Number(machine), f.timeOf(start)) : {};
    },
  },
};

/** @typedef {keyof typeof KINDS} KindName */

/** @returns {Field} */
function nameField() {
  return {
    name: "name",
    label: "Name",
    optional: true,
    hint: "Or let the board choose.",
    blamed: ANY,
  };
}

/**
 * The change that pins an operation to a machine and a start.
 * @param {Board} board
 * @param {Operation} operation
 * @param {number} machine
 * @param {number} start
 * @returns {Change}
 */
export function moveOf({ schedule }, operation, machine, start) {
  const { name, kind } = schedule.data.resources[machine];
  const where = `${kind === "outside" ? "" : name}@${schedule.clock.written(start)}`;
  return { pin: { [referenceTo(schedule, operation)]: where } };
}
