/** @import { Board } from "../state.js" */

import { make } from "../../../reports/assets/gantt/dom.js";
import { address } from "../api.js";

/**
 * The way to the floor's pages, and to the lists on paper.
 * @param {Board} board
 */
export function linksView({ schedule, status }) {
  /** @type {(title: string, kind: string) => HTMLElement | false} */
  const pages = (title, kind) => {
    const links = schedule.data.resources
      .filter((one) => one.kind === kind)
      .map(({ name, label }) => {
        const href = `/floor?${new URLSearchParams({ by: name })}`;
        return make("a", { className: "button", href, target: "_blank" }, label ?? name);
      });
    return (
      links.length > 0 && make("section", "card", make("h2", {}, title), make("div", "menu", links))
    );
  };
  const link = `${location.origin}/floor?key=${status.floorKey}`;
  const sharing = status.floorKey
    ? [
        make("p", {}, "Open this link once on each phone or tablet. It can only see and report."),
        make("input", {
          className: "address",
          value: link,
          readOnly: true,
          ariaLabel: "The floor's link",
        }),
      ]
    : [
        make("p", "note", [
          "Only this computer can open them now. For phones and tablets, start the board with ",
          make("code", {}, "--host 0.0.0.0"),
        ]),
      ];
  const about =
    "Each machine and person has a page with today's work in the plan in force. " +
    "What is tapped there comes to you under Needs attention.";
  const workbook = make(
    "a",
    { className: "button", href: address("/workbook") },
    "Download the workbook",
  );
  return [
    make(
      "section",
      "card",
      make("header", {}, make("h2", {}, "Pages for the floor"), workbook),
      make("p", {}, about),
      sharing,
    ),
    pages("Machines", "machine"),
    pages("People and tools", "operator"),
  ];
}
