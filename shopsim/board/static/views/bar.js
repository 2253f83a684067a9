/** @import { Draft } from "../api.js" */
/** @import { Board } from "../state.js" */

import { button, make, select } from "../../../reports/assets/gantt/dom.js";
import { address } from "../api.js";
import { openForm } from "../dialogs/form.js";
import { attempt, toast, warn } from "../notices.js";
import { counted, figuresOf } from "../summary.js";

/**
 * The bar under every view: which plan is shown, and what can be done with a draft.
 * @param {Board} board
 */
export function barView(board) {
  const { shop, draft, step } = board;
  if (step !== null) {
    const text = `This is the plan of step ${step}. It cannot be changed.`;
    return [
      make("p", "summary", text),
      button("Back to the plan in force", () => board.view(null), "primary"),
    ];
  }
  const plans = select(
    [
      ["", `Plan in force (step ${shop.step})`],
      ...shop.drafts.map(({ id, name }) => /** @type {[string, string]} */ ([`${id}`, name])),
    ],
    { value: `${draft?.id ?? ""}`, ariaLabel: "The plan that is shown" },
  );
  plans.onchange = () => board.view(Number(plans.value) || null);
  if (draft) return [plans, ...draftTools(board, draft)];
  const hint = "Drag a step or report a change, and a draft begins.";
  const href = address("/workbook");
  return [
    plans,
    make("p", "summary note", hint),
    make("a", { className: "button", href }, "Download the workbook"),
  ];
}

/**
 * Undoes the draft's last change, or with a positive step, redoes one.
 * @param {Board} board
 * @param {number} step
 */
export function undo(board, step = -1) {
  const { draft } = board;
  const position = (draft?.position ?? 0) + step;
  if (draft && position >= 0 && position <= draft.edits.length) {
    attempt(() => board.adjust({ position }));
  }
}

/**
 * @param {Board} board
 * @param {Draft} draft
 */
function draftTools(board, draft) {
  const { position, edits, stale } = draft;
  const discard = button("Discard", () => confirmDiscard(board, draft));
  if (stale) {
    const text = "The plan in force has changed since this draft began, so it cannot be issued.";
    const reapply = () => attempt(async () => warn(await board.reapply()));
    return [
      make("p", "summary warn", text),
      discard,
      button("Apply it to the new plan", reapply, "primary"),
    ];
  }
  const { moved, movedSoon, dates, late } = figuresOf(board.schedule);
  const lateBefore = board.schedule.data.jobs.filter(
    ({ open, was, due }) => open && was !== undefined && due !== undefined && was > due,
  ).length;
  const figures = [
    counted(position, "change"),
    `${counted(moved, "step")} moved${movedSoon ? `, ${movedSoon} in the next day` : ""}`,
    `${counted(dates, "date")} changed`,
    ...(position && late !== lateBefore ? [`late orders ${lateBefore} → ${late}`] : []),
  ];
  const issue = () =>
    attempt(async () =>
      toast(`Issued as step ${(await board.issue()).step}. The floor sees it now.`),
    );
  return [
    make(
      "p",
      "summary",
      button(figures.join(" · "), () => board.goTo("drafts"), "link"),
    ),
    button("Undo", () => undo(board), { disabled: position === 0, title: "Ctrl+Z" }),
    button("Redo", () => undo(board, 1), {
      disabled: position === edits.length,
      title: "Ctrl+Shift+Z",
    }),
    discard,
    button("Issue", issue, { className: "primary", disabled: position === 0 }),
  ];
}

/**
 * @param {Board} board
 * @param {Draft} draft
 */
function confirmDiscard(board, { id, name, key, position }) {
  openForm({
    title: `Discard ${name}?`,
    intro: `Its ${counted(position, "change")} will be lost. The plan in force stays as it is.`,
    action: "Discard",
    fields: [],
    submit: () => board.write("DELETE", address(`/drafts/${id}`, { key })),
  });
}
