/** @import { Offers } from "../api.js" */
/** @import { Board } from "../state.js" */

import { button, make } from "../../../reports/assets/gantt/dom.js";
import { address } from "../api.js";
import { openExport, openReading, pickFile } from "../dialogs/reading.js";
import { attempt } from "../notices.js";
import { sentence } from "../summary.js";
import { item } from "./parts.js";

/**
 * What a board without a shop offers.
 * @param {Board} board
 * @param {Offers} offers
 */
export function welcomeView(board, { examples, listed, dropped }) {
  /** @param {object} opening */
  const open = (opening) => attempt(() => board.write("POST", address("/shop"), opening));
  const zone = button(
    [
      make("b", {}, "Drop your export here, or choose it"),
      make("span", "note", "A workbook or a CSV file with your orders and their routings"),
    ],
    async () => openExport(board, await pickFile()),
    "dropzone",
  );
  const shops = listed.map((name, at) => item(name, "", "→", () => open({ listed: at })));
  const tries = examples.map(({ name, about }) =>
    item(sentence(`${name.replace("-", " ")} `), sentence(about), "→", () =>
      open({ example: name }),
    ),
  );
  if (dropped) attempt(() => openReading(board, dropped));
  return make("div", "welcome", [
    make("h1", {}, "Plan your shop"),
    make("p", "lead", "You will see how each sheet and column is read before anything is planned."),
    zone,
    shops.length > 0 &&
      make("section", "card", make("h3", {}, "Carry on with"), make("div", "rows", shops)),
    make("section", "card", make("h3", {}, "Or try an example"), make("div", "rows", tries)),
  ]);
}
