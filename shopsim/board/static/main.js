/** @import { Child } from "../../reports/assets/gantt/dom.js" */

import { Gantt } from "../../reports/assets/gantt/chart.js";
import { button, fill, find, make } from "../../reports/assets/gantt/dom.js";
import { openChange, openImprove, openMenu, openResourceMenu } from "./dialogs/changes.js";
import { moveOf } from "./dialogs/kinds.js";
import { openPromise } from "./dialogs/promise.js";
import { openExport, pickFile } from "./dialogs/reading.js";
import { followTasks, toast, tryChange } from "./notices.js";
import { Board } from "./state.js";
import { attentionView } from "./views/attention.js";
import { barView, undo } from "./views/bar.js";
import { draftsView } from "./views/drafts.js";
import { historyView } from "./views/history.js";
import { linksView } from "./views/links.js";
import { loadView, stockView } from "./views/load.js";
import { orderView } from "./views/order.js";
import { ordersView } from "./views/orders.js";
import { welcomeView } from "./views/welcome.js";

/** @type {Record<string, {title: string, view?: (board: Board) => Child | Child[]}>} */
const TABS = {
  plan: { title: "Plan" },
  orders: { title: "Orders", view: ordersView },
  load: { title: "Load", view: loadView },
  stock: { title: "Stock", view: stockView },
  drafts: { title: "Drafts", view: draftsView },
  history: { title: "History", view: historyView },
  floor: { title: "Floor", view: linksView },
};

/** A step that is dropped where it cannot start may land this many pixels further on. */
const SLIP = 24;

export const board = new Board();
/** @type {Gantt | null} */
export let chart = null;
let choosingOnChart = false;

/**
 * Fills a part of the page anew. The keyboard's focus stays on the control of the same name.
 * @param {string} selector
 * @param {Child | Child[]} content
 */
function redraw(selector, content) {
  const element = find(selector);
  /** @param {Element | null} one */
  const nameOf = (one) => one && (one.ariaLabel ?? one.textContent);
  const focused = nameOf(element.querySelector(":focus"));
  fill(element, content);
  const controls = focused === null ? [] : element.querySelectorAll("a, button, input, select");
  const again = [...controls].find((one) => nameOf(one) === focused);
  if (again instanceof HTMLElement) again.focus({ preventScroll: true });
}

function drawFrame() {
  const { shop, schedule, draft, tab } = board;
  const { clock, data } = schedule;
  document.title = `${shop.name} · shopsim`;
  document.body.dataset.tab = tab;
  document.body.dataset.plan = board.step ? "earlier" : draft ? "draft" : "in force";
  find("#name").textContent = shop.name;
  const tabs = Object.entries(TABS).filter(([name]) => name !== "stock" || data.materials);
  const drafts = shop.drafts.length > 0 && make("span", "count", `${shop.drafts.length}`);
  redraw(
    "#tabs",
    tabs.map(([name, { title }]) =>
      button([title, name === "drafts" && drafts], () => board.goTo(name), {
        ariaCurrent: name === tab ? "page" : null,
      }),
    ),
  );
  const now = `${clock.dated ? "" : "Time "}${clock.moment(data.now)}`;
  const title = "The shop's time. Click to move it on.";
  const actions = [
    button(now, () => openChange(board, "now"), { className: "now", title }),
    button(["Report", make("span", "roomy", " a change")], () => openMenu(board)),
    button("New order", () => openPromise(board)),
    button("Fresh export", async () => openExport(board, await pickFile())),
    button("Improve", () => openImprove(board)),
  ];
  redraw("#actions", board.step === null && actions);
  redraw("#bar", barView(board));
  find("#bar").hidden = false;
}

function drawPage() {
  const view = Object.hasOwn(TABS, board.tab) ? TABS[board.tab].view : undefined;
  find("#chart").hidden = view !== undefined;
  find("#page").hidden = view === undefined;
  redraw("#page", view?.(board));
}

function drawSide() {
  const { chosen, tab } = board;
  const side = find("#side");
  side.hidden = !find("#page").hidden && !(chosen && tab === "orders");
  side.classList.toggle("order", chosen !== null);
  if (side.hidden) return;
  redraw("#side", chosen ? orderView(board, chosen.job, chosen.operation) : attentionView(board));
}

function drawChart() {
  const settings = { showsNow: true };
  if (chart) return chart.show(board.schedule);
  chart = new Gantt(
    find("#chart"),
    board.schedule,
    {
      onPick(job, operation) {
        choosingOnChart = true;
        board.choose(job, operation);
        choosingOnChart = false;
      },
      onResource: (resource) => openResourceMenu(board, resource),
      onOpen(operation) {
        const name = operation.machines ? "move" : "progress";
        openChange(board, name, { job: operation.job, operation });
      },
      async onMove(operation, machine, start) {
        const objection = board.schedule.objection(operation, machine, start);
        if (objection) toast(`${objection}.`, "bad");
        else {
          const within = SLIP / (chart?.view.scale.zoom ?? SLIP);
          await tryChange(board, { ...moveOf(board, operation, machine, start), within });
        }
      },
    },
    settings,
  );
}

function followChoice() {
  const { chosen } = board;
  find("#side").scrollTop = 0;
  if (choosingOnChart) return;
  if (chosen) find("#chart").scrollIntoView(); // on a phone, where it lies under the lists
  chart?.choose(chosen?.job ?? null, chosen?.operation);
  if (chosen) chart?.reveal(chosen.job, chosen.operation);
}

/** @param {KeyboardEvent} event */
function shortcut(event) {
  if (!board.hasPlan || document.querySelector("dialog, input:focus")) return;
  const key = event.key.toLowerCase();
  if (key === "escape") board.choose(null);
  if (!(event.ctrlKey || event.metaKey) || (key !== "z" && key !== "y")) return;
  event.preventDefault();
  undo(board, key === "y" || event.shiftKey ? 1 : -1);
}

/** A file can be dropped anywhere on the page. */
function takeDrops() {
  /** @type {(over: boolean) => (event: DragEvent) => void} */
  const mark = (over) => (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", over);
  };
  addEventListener("dragover", mark(true));
  addEventListener("dragleave", mark(false));
  addEventListener("drop", (event) => {
    mark(false)(event);
    const file = event.dataTransfer?.files[0];
    if (!file) return;
    document.querySelector("dialog")?.close();
    openExport(board, file);
  });
}

/** @type {typeof board.on} */
const withPlan = (topics, draw) => board.on(topics, () => board.hasPlan && draw());

withPlan(["plan", "status", "tab"], drawFrame);
withPlan(["plan", "tab"], drawPage);
withPlan(["status"], () => ["drafts", "history"].includes(board.tab) && drawPage());
withPlan(["chances"], () => board.tab === "orders" && drawPage());
withPlan(["plan", "status", "chances", "choice", "tab"], drawSide);
withPlan(["plan", "chances"], drawChart);
withPlan(["choice"], followChoice);
board.on(["status"], () => {
  const { offers } = board.status;
  if (offers) redraw("#page", welcomeView(board, offers));
});
followTasks(board);
takeDrops();
addEventListener("keydown", shortcut);
await board.start();
