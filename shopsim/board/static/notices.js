/** @import { Change } from "./api.js" */
/** @import { Board } from "./state.js" */

import { button, fill, find, make } from "../../reports/assets/gantt/dom.js";
import { address, messageOf, Refusal, request } from "./api.js";
import { sentence } from "./summary.js";

const SHOWN_FOR = 6000; // milliseconds; a warning or an error stays until it is closed
const MOST_WARNINGS = 5;

/**
 * Shows a message over the page, in place of the last one.
 * @param {string | string[]} text
 * @param {"" | "warn" | "bad"} tone
 * @param {HTMLElement} [action]
 */
export function toast(text, tone = "", action) {
  const lines = [text].flat().map((line) => make("p", {}, sentence(line)));
  const close = button("✕", () => note.remove(), { className: "quiet", ariaLabel: "Close" });
  const note = make("div", `notice ${tone}`, make("div", {}, lines), action, close);
  if (tone === "bad") note.role = "alert";
  fill(find("#toasts"), note);
  if (!tone) setTimeout(() => note.remove(), SHOWN_FOR);
}

/** @param {string[]} warnings */
export function warn(warnings) {
  const rest = warnings.length - MOST_WARNINGS;
  const shown = [...warnings.slice(0, MOST_WARNINGS), ...(rest > 0 ? [`and ${rest} more`] : [])];
  if (shown.length) toast(shown, "warn");
  else fill(find("#toasts"));
}

/**
 * Runs an action that has no form of its own to show a refusal in.
 * @param {() => Promise<unknown>} action
 */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    toast(messageOf(error), "bad");
  }
}

/**
 * Makes a change. If it is refused, says why, and offers what can be done instead.
 * @param {Board} board
 * @param {Change} change
 */
export async function tryChange(board, change) {
  try {
    warn(await board.change(change));
  } catch (error) {
    const instead = error instanceof Refusal ? error.instead : null;
    const offer = instead && button(instead.label, () => tryChange(board, instead.change));
    toast(messageOf(error), "bad", offer ?? undefined);
  }
}

/**
 * Keeps telling what the server is busy with, and whether it answers at all.
 * @param {Board} board
 */
export function followTasks(board) {
  const element = find("#tasks");
  /** @type {Map<number, {row: HTMLElement, text: HTMLElement, bar: HTMLProgressElement}>} */
  const rows = new Map();
  board.on(["tasks"], () => {
    const tasks = board.status.tasks.filter(({ quiet, compiling }) => !quiet || compiling);
    Object.assign(find("#offline"), { hidden: !board.trouble, textContent: board.trouble });
    // A row stays in place while its task runs, or a click on its button could be lost.
    for (const [id, { row }] of rows) {
      if (tasks.some((task) => task.id === id)) continue;
      row.remove();
      rows.delete(id);
    }
    for (const { id, label, done, compiling, stoppable } of tasks) {
      const shown = rows.get(id) ?? taskRow(id, label, stoppable);
      if (!rows.has(id)) element.append(shown.row);
      rows.set(id, shown);
      shown.text.textContent = compiling
        ? "Loading the search. The first time, it is compiled, which can take a minute or two."
        : "";
      if (done === null || compiling) shown.bar.removeAttribute("value");
      else shown.bar.value = done;
    }
  });
}

/**
 * @param {number} id
 * @param {string} label
 * @param {boolean} stoppable
 */
function taskRow(id, label, stoppable) {
  const [text, bar] = [make("p", "note"), make("progress", { ariaLabel: label })];
  const stop = () => attempt(() => request("DELETE", address(`/tasks/${id}`)));
  const about = make("div", {}, make("p", {}, `${label}…`), text, bar);
  const row = make("div", "notice", about, stoppable && button("Stop and keep the best", stop));
  return { row, text, bar };
}
