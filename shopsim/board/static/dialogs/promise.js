/** @import { Hurt } from "../api.js" */
/** @import { Board } from "../state.js" */
/** @import { Choices } from "./form.js" */

import { button, make } from "../../../reports/assets/gantt/dom.js";
import { address, request, upload } from "../api.js";
import { attempt, tryChange } from "../notices.js";
import { counted } from "../summary.js";
import { openDialog, openForm } from "./form.js";
import { pickFile } from "./reading.js";

/**
 * @typedef {object} Quote
 * @property {number} finish
 * @property {number | null} nineInTen
 * @property {{job: string, finish: number, due: number | null}[]} orders
 * @property {Hurt[]} hurt
 * @typedef {{safe: Quote, earliest: Quote | null, warnings: string[]}} Quotes
 */

const MOST_HURT = 6;

/**
 * Asks for a new order, and then shows when it can be done.
 * @param {Board} board
 */
export function openPromise(board) {
  const { data, clock } = board.schedule;
  /** @type {Choices} */
  const products = data.products.length
    ? data.products.toSorted().map((name) => [name, ""])
    : data.jobs.map(({ name, about }) => [name, about ?? ""]);
  const dialog = openForm({
    title: "Promise a new order",
    action: "Find dates",
    fields: [
      { name: "name", label: "Order number", blamed: /already|has had/ },
      {
        name: "product",
        label: data.products.length ? "Product" : "Made like the order",
        choices: () => products,
        blamed: /product/,
      },
      { name: "quantity", label: "Quantity", type: "number", value: "1", blamed: /quantity/i },
      {
        name: "due",
        label: "Wanted by",
        type: clock.dated ? "date" : "number",
        optional: true,
        hint: "Leave it empty for as soon as can be.",
        blamed: /due/,
      },
    ],
    async submit({ name, product, quantity, due }) {
      await quote(board, {
        rows: [{ name, product, quantity: Number(quantity), due: due || null }],
      });
    },
  });
  const fromFile = async () => {
    const file = await pickFile();
    dialog.close();
    await attempt(async () => quote(board, { upload: await upload(file) }));
  };
  dialog.querySelector("footer")?.prepend(button("From a file…", fromFile, "quiet apart"));
}

/**
 * @param {Board} board
 * @param {object} orders
 */
async function quote(board, orders) {
  /** @type {Quotes} */
  const { safe, earliest, warnings } = await board.awaiting(
    request("POST", address("/quotes"), { draft: board.draftId, orders }),
  );
  /** @type {(title: string, one: Quote, accept: string) => HTMLElement} */
  const card = (title, one, accept) => {
    const book = () => {
      dialog.close();
      tryChange(board, { add: orders, accept });
    };
    const action = button(`Book the ${accept} date`, book, accept === "safe" ? "primary" : "");
    return make("section", "card quote", make("h3", {}, title), quoteText(board, one), action);
  };
  const cards = [
    card(earliest ? "Safe" : "Safe and earliest", safe, "safe"),
    earliest && card("Earliest", earliest, "earliest"),
  ];
  const names =
    safe.orders.length === 1 ? safe.orders[0].job : counted(safe.orders.length, "order");
  const dialog = openDialog(
    `When ${names} can be done`,
    warnings.map((warning) => make("p", "callout warn", warning)),
    make("div", "quotes", cards),
  );
  dialog.classList.toggle("wide", earliest !== null);
}

/**
 * @param {Board} board
 * @param {Quote} quote
 */
function quoteText(board, { finish, nineInTen, orders, hurt }) {
  const { clock } = board.schedule;
  const missed = orders.flatMap(({ job, finish, due }) =>
    due !== null && finish > due
      ? make("p", "bad", `${job} is ${clock.length(finish - due)} after the date that was wanted.`)
      : [],
  );
  return [
    make("p", "figure", clock.moment(finish)),
    nineInTen !== null && make("p", {}, `Nine times in ten by ${clock.moment(nineInTen)}.`),
    ...missed,
    ...harmText(board, hurt),
  ];
}

/**
 * Which other orders a plan makes late or later.
 * @param {Board} board
 * @param {Hurt[]} hurt
 */
export function harmText({ schedule: { clock } }, hurt) {
  if (!hurt.length) return [make("p", "good", "It hurts no other order.")];
  const rows = hurt.slice(0, MOST_HURT).map(({ job, before, after, due }) => {
    const harm = `${clock.length(after - Math.max(before, due))} ${before > due ? "later" : "late"}`;
    return make("li", {}, make("b", {}, job), ` ${harm}`);
  });
  const rest = hurt.length > MOST_HURT && make("li", {}, `and ${hurt.length - MOST_HURT} more`);
  return [
    make("p", "bad", `It hurts ${counted(hurt.length, "order")}:`),
    make("ul", {}, rows, rest),
  ];
}
