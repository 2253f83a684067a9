/** @import { Shop } from "../api.js" */
/** @import { Board } from "../state.js" */
/** @import { Subject } from "./fields.js" */
/** @import { Kind, KindName } from "./kinds.js" */

import { button, make } from "../../../reports/assets/gantt/dom.js";
import { Refusal } from "../api.js";
import { tryChange, warn } from "../notices.js";
import { Fields } from "./fields.js";
import { openDialog, openForm } from "./form.js";
import { KINDS } from "./kinds.js";

/** @type {Record<string, KindName[]>} */
const MENU = {
  "On the floor": ["progress", "down", "absent", "repaired", "scrap", "rework", "receipt", "now"],
  "An order": ["due", "priority", "quantity", "release", "cancel"],
  Capacity: ["overtime", "machine", "operator"],
  "How to plan": ["timing", "frozen"],
};

/**
 * Opens the form for one kind of change.
 * @param {Board} board
 * @param {KindName} name
 * @param {Subject} subject
 */
export function openChange(board, name, subject = {}) {
  /** @type {Kind} */
  const kind = KINDS[name];
  const fields = new Fields(board, subject);
  const moved = name === "move" && subject.operation;
  openForm({
    title: moved ? `Move ${board.schedule.describe(moved)}` : kind.title,
    intro: kind.intro,
    fields: kind.fields(fields),
    submit: async (values) => warn(await board.change(kind.change(values, fields))),
    offer(error, close) {
      const instead = error instanceof Refusal && error.instead;
      if (!instead) return null;
      return button(instead.label, () => tryChange(board, instead.change).then(close));
    },
  });
}

/**
 * A button for each of these kinds of change that the shop has a use for.
 * @param {Board} board
 * @param {KindName[]} names
 * @param {Subject} subject
 */
export function changeButtons(board, names, subject = {}) {
  const fields = new Fields(board, subject);
  return names.flatMap((name) => {
    /** @type {Kind} */
    const { title, applies } = KINDS[name];
    if (applies && !applies(fields)) return [];
    return button(title, () => {
      document.querySelector("dialog")?.close();
      openChange(board, name, subject);
    });
  });
}

/**
 * Asks what has changed.
 * @param {Board} board
 */
export function openMenu(board) {
  const groups = Object.entries(MENU).map(([title, names]) => {
    const buttons = changeButtons(board, names, board.chosen ?? {});
    return make("section", {}, make("h3", {}, title), make("div", "menu", buttons));
  });
  openDialog("What has changed?", groups);
}

/**
 * Offers what can be said of one machine or person.
 * @param {Board} board
 * @param {number} resource
 */
export function openResourceMenu(board, resource) {
  const { resources, out } = board.schedule.data;
  const { name, kind } = resources[resource];
  if (kind === "outside") return;
  /** @type {KindName[]} */
  const names =
    kind === "machine" ? ["down", "overtime", "machine"] : ["absent", "overtime", "operator"];
  if (out.includes(name)) names.unshift("repaired");
  const href = `/floor?${new URLSearchParams({ by: name })}`;
  const page = make("a", { className: "button", href, target: "_blank" }, "Page for the floor");
  const buttons = changeButtons(board, names, { resource });
  openDialog(
    board.schedule.nameOf(resource),
    make("section", {}, make("div", "menu", buttons, page)),
  );
}

/**
 * Asks how to search, and lets the search run behind the page.
 * @param {Board} board
 */
export function openImprove(board) {
  openForm({
    title: "Improve the plan",
    intro: "The search runs in the background, and can be stopped at any time. Pins are kept.",
    action: "Search",
    fields: [
      {
        name: "how",
        label: "How",
        type: "select",
        choices: () => [
          ["calm", "Move work only where that saves lateness"],
          ["afresh", "Plan afresh, however much moves"],
        ],
      },
      {
        name: "seconds",
        label: "For up to",
        type: "select",
        value: "30",
        choices: () => [
          ["10", "10 seconds"],
          ["30", "30 seconds"],
          ["120", "2 minutes"],
          ["600", "10 minutes"],
        ],
      },
    ],
    async submit({ how, seconds }) {
      tryChange(board, { seconds: Number(seconds), ...(how === "afresh" && { afresh: true }) });
    },
  });
}

/**
 * Takes the floor's reports into the draft. If a machine is still down, first asks for how long.
 * @param {Board} board
 * @param {Shop["reports"]} waiting
 */
export function takeReports(board, waiting) {
  const reports = waiting.map(({ id }) => id);
  const stops = waiting.filter(({ kind }) => kind === "down" || kind === "repaired");
  const latest = new Map(stops.map(({ by, kind }) => [by, kind]));
  const machines = [...latest.keys()].filter((name) => latest.get(name) === "down");
  if (!machines.length) return tryChange(board, { reports });
  const fields = new Fields(board, {});
  openForm({
    title: "For how long is it down?",
    intro: "Left empty, it is down until further notice, and the work on it has to start over.",
    fields: machines.map((name, at) => ({ ...fields.length(name), name: `${at}`, optional: true })),
    async submit(values) {
      const known = machines.flatMap((name, at) =>
        values[at] ? [[name, fields.lengthOf(values, `${at}`)]] : [],
      );
      warn(await board.change({ reports, down: Object.fromEntries(known) }));
    },
  });
}
