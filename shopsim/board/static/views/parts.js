/** @import { Child } from "../../../reports/assets/gantt/dom.js" */
/** @import { Board } from "../state.js" */

/** Pieces that several views are made of. */

import { button, fill, make } from "../../../reports/assets/gantt/dom.js";

/**
 * @param {string[]} titles
 * @param {(Child | Child[])[][]} rows
 * @param {number} most How many are shown before the planner asks for all.
 */
export function table(titles, rows, most = 200) {
  const head = make(
    "tr",
    {},
    titles.map((title) => make("th", {}, title)),
  );
  const body = make("tbody");
  /** @param {(Child | Child[])[]} cells */
  const row = (cells) =>
    make(
      "tr",
      {},
      cells.map((cell) => make("td", {}, cell)),
    );
  const more = shorten(body, rows, row, most);
  return make("div", "table", make("table", {}, make("thead", {}, head), body), more);
}

/**
 * Fills an element with the first of many items, and returns a button that shows the rest.
 * @template Item
 * @param {HTMLElement} element
 * @param {Item[]} items
 * @param {(item: Item) => HTMLElement} draw
 * @param {number} most
 */
export function shorten(element, items, draw, most) {
  const cut = items.length > most + 1;
  fill(element, (cut ? items.slice(0, most) : items).map(draw));
  const showAll = () => {
    fill(element, items.map(draw));
    more.remove();
  };
  const more = button(`Show all ${items.length.toLocaleString("en")}`, showAll, "link more");
  return cut ? more : null;
}

/**
 * A titled list in the side panel, or nothing if it has no items.
 * @template Item
 * @param {string} title
 * @param {Item[]} items
 * @param {(item: Item) => HTMLElement} draw
 * @param {...Child} after
 */
export function listing(title, items, draw, ...after) {
  if (!items.length) return null;
  const list = make("div", "rows");
  const more = shorten(list, items, draw, 5);
  const head = make("h3", {}, title, make("span", "count", items.length.toLocaleString("en")));
  return make("section", {}, head, list, more, after);
}

/**
 * A row of a listing: a name over a note, and something at its right.
 * @param {string} name
 * @param {string | undefined} note
 * @param {Child} right
 * @param {() => unknown} [onclick]
 */
export function item(name, note, right, onclick) {
  const content = [make("span", {}, make("b", {}, name), make("span", "note", note)), right];
  return onclick ? button(content, onclick, "item") : make("div", "item", content);
}

/**
 * An order's name, which shows the order on the chart.
 * @param {Board} board
 * @param {string} name
 */
export function orderLink(board, name) {
  const job = board.schedule.jobNamed.get(name);
  if (job === undefined) return name;
  const show = () => {
    board.goTo("plan");
    board.choose(job);
  };
  return button(name, show, "link");
}

/**
 * Shows that something is on its way, and then that thing, or why it did not come.
 * @template Answer
 * @param {Promise<Answer>} answer
 * @param {(answer: Answer) => Child | Child[]} draw
 */
export function eventually(answer, draw, waiting = "Working it out…") {
  const place = make("div", "eventual", make("p", "note", waiting));
  answer.then(
    (found) => fill(place, draw(found)),
    (error) => fill(place, make("p", "callout bad", error.message)),
  );
  return place;
}
