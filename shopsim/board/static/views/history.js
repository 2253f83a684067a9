/** @import { Board } from "../state.js" */

import { button, make } from "../../../reports/assets/gantt/dom.js";
import { address, request } from "../api.js";
import { openForm } from "../dialogs/form.js";
import { counted, sentence } from "../summary.js";
import { eventually, shorten } from "./parts.js";

/**
 * @typedef {object} Entry
 * @property {number} step
 * @property {number} now
 * @property {string[]} facts
 * @property {number} open
 * @property {number} late
 * @property {boolean} undone
 * @property {string} written
 */

/**
 * The steps that were issued, the latest first.
 * @param {Board} board
 */
export function historyView(board) {
  /** @type {Promise<Entry[]>} */
  const entries = request("GET", address("/history"));
  return eventually(entries, (found) => {
    const list = make("div", "steps");
    const more = shorten(list, found.toReversed(), (entry) => stepCard(board, entry), 30);
    return [list, more, make("p", "note", `All of it is kept in ${board.shop.file}`)];
  });
}

/**
 * @param {Board} board
 * @param {Entry} entry
 */
function stepCard(board, { step, now, facts, open, late, undone, written }) {
  const inForce = step === board.shop.step;
  const look = () => board.view(null, inForce ? null : step).then(() => board.goTo("plan"));
  const told = make("ul", "told");
  const more = shorten(told, facts, (text) => make("li", {}, sentence(text)), 6);
  const issued = written.slice(0, 16).replace("T", " ");
  return make("section", `card ${undone ? "undone" : ""}`, [
    make("header", {}, [
      make("h2", {}, `Step ${step} · ${board.schedule.clock.moment(now)}`),
      inForce && make("span", "chip good", "in force"),
      undone && make("span", "chip", "undone"),
      button("Look at it", look, "small"),
      !inForce && !undone && button("Go back to it", () => goBack(board, step), "small"),
    ]),
    make("p", "note", `${counted(open, "open order")}, ${late} late · issued ${issued}`),
    told,
    more,
  ]);
}

/**
 * @param {Board} board
 * @param {number} step
 */
function goBack(board, step) {
  const { key } = board.shop;
  openForm({
    title: `Go back to step ${step}?`,
    intro: "Its plan is then in force again. The later steps stay in the history, as undone.",
    action: "Go back",
    fields: [],
    submit: () =>
      board.write("POST", address("/history"), { key, step }).then(() => board.view(null)),
  });
}
