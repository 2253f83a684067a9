/** The page of one machine or person, or without `?by=`, the list of them. */

import { Clock } from "../../reports/assets/gantt/clock.js";
import { button, fill, find, make, meter } from "../../reports/assets/gantt/dom.js";
import { address, messageOf, request } from "./api.js";

/**
 * The output of `floor.py`.
 *
 * @typedef {{name: string, label?: string, machine?: boolean, down?: boolean}} Worker
 *
 * @typedef {object} Work
 * @property {string} job
 * @property {number} position
 * @property {string} step
 * @property {string} [title]
 * @property {string} [about]
 * @property {number} [quantity]
 * @property {string} [family]
 * @property {string} [machine]
 * @property {string[]} [staff]
 * @property {string} [next]
 * @property {number} start
 * @property {number} end
 * @property {number} [due]
 * @property {number} pieces
 * @property {"open" | "started" | "finished"} state
 * @property {boolean} [reported] The planner has yet to take in what was tapped.
 *
 * @typedef {object} Floor
 * @property {string} shop
 * @property {{start: number, unit: number} | null} clock
 * @property {number} now
 * @property {Worker[]} workers
 * @property {Work[]} work
 */

const POLL = 15_000; // milliseconds
const by = new URLSearchParams(location.search).get("by");
let shown = "";

/** @param {boolean} asked Whether a tap asks for it. A poll leaves alone what is being typed. */
async function refresh(asked) {
  const offline = find("#offline");
  try {
    /** @type {Floor} */
    const floor = await request("GET", address("/floor", { by }));
    offline.hidden = true;
    const text = JSON.stringify(floor);
    if (!asked && (text === shown || document.querySelector("input:focus"))) return;
    shown = text;
    const worker = floor.workers.find(({ name }) => name === by);
    fill(find("main"), worker ? workerPage(floor, worker) : listPage(floor));
  } catch (error) {
    Object.assign(offline, { hidden: false, textContent: messageOf(error) });
  }
}

/**
 * @param {object} report
 * @param {HTMLElement} error Where to say so if it is refused.
 */
async function tap(report, error) {
  try {
    await request("POST", address("/reports"), { by, ...report });
    await refresh(true);
  } catch (refusal) {
    error.textContent = `Not sent. ${messageOf(refusal)}`;
  }
}

/** @param {Floor} floor */
function listPage({ shop, workers }) {
  /** @type {(title: string, machines: boolean) => HTMLElement | false} */
  const group = (title, machines) => {
    const links = workers
      .filter(({ machine }) => Boolean(machine) === machines)
      .map(({ name, label, down }) => {
        const href = `?${new URLSearchParams({ by: name })}`;
        const state = down && make("span", "chip bad", machines ? "down" : "away");
        return make("a", { className: "button", href }, label ?? name, state);
      });
    return (
      links.length > 0 && make("section", {}, make("h2", {}, title), make("div", "names", links))
    );
  };
  const head = make(
    "header",
    {},
    make("div", {}, make("p", "note", shop), make("h1", {}, "Whose work?")),
  );
  const workbook = make(
    "a",
    { href: address("/workbook") },
    "Download all the lists as a workbook",
  );
  return [head, group("Machines", true), group("People and tools", false), make("p", {}, workbook)];
}

/**
 * @param {Floor} floor
 * @param {Worker} worker
 */
function workerPage({ shop, now, work, ...floor }, { name, label = name, machine, down }) {
  const clock = new Clock(floor.clock);
  const error = make("p", { className: "error", role: "alert" });
  const stop = down
    ? button("Running again", () => tap({ kind: "repaired" }, error), "primary")
    : button("Machine down", () => tap({ kind: "down" }, error), "danger");
  document.title = `${label} · ${shop}`;
  /** @param {Work} one */
  const dayOf = ({ start }) => (clock.dated ? clock.day(Math.max(start, now)) : "");
  const cards = work.flatMap((one, at) => {
    const day = dayOf(one);
    const first = day !== "" && (at === 0 || day !== dayOf(work[at - 1]));
    const title = day === clock.day(now) ? `Today, ${day}` : day;
    return [first && make("h2", {}, title), card(clock, one)];
  });
  return [
    make("header", {}, [
      make(
        "div",
        {},
        make("a", { className: "note", href: "/floor" }, `‹ ${shop || "All"}`),
        make("h1", {}, label),
      ),
      button("Print", () => print(), "print"),
      machine && stop,
    ]),
    error,
    down && make("p", "callout bad", `${label} is reported ${machine ? "down" : "away"}.`),
    ...(work.length ? cards : [make("p", "empty", "No work is planned.")]),
  ];
}

/**
 * @param {Clock} clock
 * @param {Work} work
 */
function card(clock, work) {
  const { job, position, quantity, pieces, state, start, end } = work;
  const error = make("p", { className: "error", role: "alert" });
  /** @type {(kind: string, more?: object) => Promise<void>} */
  const report = (kind, more) => tap({ kind, job, position, ...more }, error);
  const count = make("input", { type: "number", inputMode: "decimal", min: "0", step: "any" });
  Object.assign(count, {
    ariaLabel: `Pieces done of ${job}`,
    placeholder: `${pieces}`,
    required: true,
  });
  const counter = make("form", {}, count, make("button", {}, "Pieces done"));
  counter.onsubmit = (event) => {
    event.preventDefault();
    report("pieces", { pieces: count.valueAsNumber });
  };
  const sameDay = !clock.dated || clock.day(start) === clock.day(end);
  const facts = [
    work.family,
    work.machine && `on ${work.machine}`,
    work.staff && `with ${work.staff.join(", ")}`,
    work.next && `then to ${work.next}`,
    work.due !== undefined && `due ${clock.due(work.due)}`,
  ];
  const made = quantity && (state === "finished" ? quantity : pieces);
  return make("article", state, [
    make("p", "when", `${clock.hour(start)} – ${sameDay ? clock.hour(end) : clock.moment(end)}`),
    make("span", `chip ${state === "finished" ? "good" : "busy"}`, state !== "open" && state),
    make("h3", {}, job, make("span", {}, `${work.step} ${work.title ?? ""}`)),
    work.about && make("p", "about", work.about),
    make("p", "note facts", facts.filter(Boolean).join(" · ")),
    quantity !== undefined &&
      make(
        "p",
        "pieces",
        `${made ? `${made} of ` : ""}${quantity} pieces`,
        !!made && meter(made / quantity),
      ),
    make("div", "taps", [
      state === "open" && button("Start", () => report("started"), "primary"),
      state === "started" && quantity !== undefined && counter,
      state !== "finished" &&
        button("Finished", () => report("finished"), state === "started" ? "primary" : ""),
      work.reported && button("Undo", () => report("mistake"), "quiet"),
    ]),
    error,
  ]);
}

await refresh(true);
setInterval(() => document.hidden || refresh(false), POLL);
document.addEventListener("visibilitychange", () => document.hidden || refresh(false));
