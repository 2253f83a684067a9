/** @import { Operation, Schedule } from "./data.js" */
/** @import { Bar } from "./rows.js" */
/** @import { Settings } from "./view.js" */

import { DAY } from "./clock.js";
import { clamp, fill, make } from "./dom.js";
import { listenTo } from "./gestures.js";
import { Painter } from "./paint.js";
import { bandOf } from "./rows.js";
import { keyFor, toolsFor } from "./toolbar.js";
import { AXIS_HEIGHT, INSET, View } from "./view.js";

/** Browsers cannot scroll an element that is much wider than this many pixels. */
const WIDEST = 8e6;
const TYPICAL_BAR = 34; // pixels at the first zoom: enough for the end of an order's number
const MARGIN = 24;

/**
 * @typedef {object} Handlers
 * @property {(job: number | null, operation?: Operation) => void} [onPick]
 * @property {(resource: number) => void} [onResource] The name of its row was clicked.
 * @property {(operation: Operation) => void} [onOpen] Enter was pressed on it.
 * @property {(operation: Operation, machine: number, start: number) => Promise<void>} [onMove] It was
 *   dropped there. Without this handler the chart is read-only.
 */

/**
 * The Gantt chart of the board and of the saved report. The browser scrolls a blank sheet of the
 * whole chart's size, and a canvas that stays in place draws what is in sight.
 */
export class Gantt {
  canvas = make("canvas");
  #sheet = make("div", "gantt-sheet", this.canvas);
  scroller = make("div", { className: "gantt-scroller", tabIndex: 0 }, this.#sheet);
  #tools = make("div", "gantt-tools");
  #key = make("ul", "gantt-key");
  #tip = make("div", { className: "gantt-tip", hidden: true });
  #spoken = make("p", { className: "gantt-spoken", ariaLive: "polite" });
  #search = make("input", { type: "search", placeholder: "Find", ariaLabel: "Find an order" });
  #frame = 0;
  #opened = false;

  /**
   * @param {HTMLElement} element
   * @param {Schedule} schedule
   * @param {Handlers} handlers
   * @param {Partial<Settings>} settings
   */
  constructor(element, schedule, handlers = {}, settings = {}) {
    const { data, clock } = schedule;
    this.handlers = handlers;
    /** @type {Settings} */
    this.settings = {
      grouping: "machine",
      colouring: clock.dated && data.jobs.some((job) => "due" in job) ? "lateness" : "order",
      folded: clock.dated,
      showsCritical: !clock.dated,
      showsNow: data.now > 0,
      ...settings,
    };
    this.view = new View(schedule, this.settings);
    this.scroller.role = "application";
    this.scroller.ariaLabel = "Gantt chart. The arrow keys go from step to step.";
    element.classList.add("gantt");
    fill(element, this.#tools, this.scroller, this.#key, this.#tip, this.#spoken);
    this.#dress();
    listenTo(this);
    this.#search.oninput = () => this.#find();
    this.scroller.onscroll = () => {
      if (!this.view.move) this.hideTip();
      this.draw();
    };
    new ResizeObserver(() => this.#resize()).observe(this.scroller);
  }

  /**
   * Shows another schedule, with the same times in sight and the same step chosen.
   * @param {Schedule} schedule
   * @param {Partial<Settings>} settings
   */
  show(schedule, settings = {}) {
    const old = this.view;
    const time = old.timeAt(old.gutter + INSET);
    const view = new View(schedule, Object.assign(this.settings, settings));
    const name = old.job === null ? undefined : old.schedule.data.jobs[old.job].name;
    const job = name === undefined ? undefined : schedule.jobNamed.get(name);
    if (job !== undefined) {
      view.choose(
        job,
        schedule.routes[job].find((one) => one.step === old.operation?.step) ?? null,
      );
    }
    view.scale.zoom = old.scale.zoom;
    this.view = view;
    this.#dress();
    this.#resize();
    if (job === undefined && this.#search.value) this.#highlight();
    this.#place(view.scale.zoom, time, view.gutter + INSET);
  }

  /** @param {Partial<Settings>} settings */
  set(settings) {
    this.show(this.view.schedule, settings);
    if (!settings.grouping) return;
    this.scroller.scrollTop = 0;
    const { job, operation } = this.view;
    if (job !== null) this.reveal(job, operation ?? undefined);
  }

  /**
   * Makes a job and its parts stand out, as the user's own choice.
   * @param {number | null} job
   * @param {Operation} [operation]
   */
  pick(job, operation) {
    this.choose(job, operation);
    this.handlers.onPick?.(job, operation);
  }

  /**
   * @param {number | null} job
   * @param {Operation} [operation]
   */
  choose(job, operation) {
    const { schedule } = this.view;
    this.view.choose(job, operation ?? null);
    if (document.activeElement !== this.#search) this.#search.value = "";
    if (operation) {
      const when = schedule.clock.span(operation.start, operation.end);
      const where = schedule.nameOf(operation.machine);
      this.#spoken.textContent = `${schedule.describe(operation)} on ${where}, ${when}`;
    }
    this.draw();
  }

  /**
   * Brings an operation into sight, or else what is left of a job and its parts.
   * @param {number} job
   * @param {Operation} [operation]
   */
  reveal(job, operation) {
    const { view } = this;
    const { routes, data } = view.schedule;
    const all = operation
      ? [operation]
      : [...view.schedule.withParts(job)].flatMap((j) => routes[j]);
    const ahead = all.filter((one) => one.end > data.now);
    const shown = (ahead.length ? ahead : all).toSorted((one, other) => one.start - other.start);
    if (!shown.length || !this.#opened) return;
    const [start, end] = [shown[0].start, Math.max(...shown.map((one) => one.end))];
    const room = view.width - view.gutter - 2 * MARGIN;
    const length = view.scale.x(end) - view.scale.x(start);
    if (view.x(start) < view.gutter || view.x(end) > view.width) {
      const zoom = view.scale.zoom * Math.min(1, room / length);
      this.#place(zoom, start, view.gutter + MARGIN + Math.max(0, room - length) / 3);
    }
    const bar = shown.flatMap((one) => view.bars.get(one) ?? [])[0];
    if (bar) this.scrollTo(bar);
  }

  /**
   * Scrolls no further than it takes to see where a bar begins.
   * @param {Bar} bar
   */
  scrollTo(bar) {
    const { view } = this;
    const [x, y] = [view.x(bar.start), view.y(bar.row.top)];
    const across = x - clamp(x, view.gutter + INSET, view.width - 3 * MARGIN);
    const seen = y >= AXIS_HEIGHT && y + bar.row.height <= view.height;
    this.scroller.scrollBy(across, seen ? 0 : y - view.height / 3);
    this.#follow();
  }

  /** The coming days, as many as leave a typical bar room for a label. Without dates, all. */
  openAtNow() {
    const { view } = this;
    const { data, clock } = view.schedule;
    const lengths = data.operations.map(({ start, end }) => end - start).sort((a, b) => a - b);
    const week = ((view.width - view.gutter) * clock.unit) / (7 * DAY);
    const typical = lengths[lengths.length >> 1];
    const zoom = clock.dated && typical ? Math.max(TYPICAL_BAR / typical, week) : 0;
    this.#place(zoom, data.now, view.gutter + 2 * MARGIN);
  }

  /**
   * @param {number} factor 0 shows everything.
   * @param {number} x The point that stays where it is.
   */
  zoomBy(factor, x = (this.view.gutter + this.view.width) / 2) {
    this.#place(this.view.scale.zoom * factor, this.view.timeAt(x), x);
  }

  /**
   * Where an operation's bar is in the window.
   * @param {Operation} operation
   */
  boxOf(operation) {
    const { view } = this;
    const bar = view.bars.get(operation);
    if (!bar) return null;
    const [{ left, top }, band] = [this.canvas.getBoundingClientRect(), bandOf(bar)];
    const x = view.x(bar.start);
    return new DOMRect(left + x, top + view.y(band.top), view.x(bar.end) - x, band.height);
  }

  /** Changes that come faster than frames are drawn together. */
  draw() {
    this.#follow();
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  /**
   * @param {HTMLElement[]} content
   * @param {MouseEvent} event
   */
  showTip(content, { clientX, clientY }, alarm = false) {
    const tip = this.#tip;
    fill(tip, content);
    tip.hidden = !content.length;
    tip.classList.toggle("alarm", alarm);
    const fitsBelow = clientY + 20 + tip.offsetHeight < innerHeight;
    tip.style.left = `${clamp(clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${fitsBelow ? clientY + 20 : clientY - 14 - tip.offsetHeight}px`;
  }

  hideTip() {
    this.#tip.hidden = true;
  }

  /** Makes the tools and the key anew, and leaves the keyboard's focus on the same tool. */
  #dress() {
    const active = document.activeElement;
    const name = this.#tools.contains(active) ? active?.getAttribute("name") : null;
    fill(this.#tools, toolsFor(this, this.#search));
    fill(this.#key, keyFor(this.view));
    const again = active === this.#search ? active : this.#tools.querySelector(`[name="${name}"]`);
    if (again instanceof HTMLElement) again.focus();
    this.#sheet.style.height = `${AXIS_HEIGHT + this.view.rowsHeight}px`;
  }

  #highlight() {
    const text = this.#search.value.trim();
    const found = text ? this.view.schedule.search(text) : [];
    this.view.focus = text ? new Set(found) : null;
    return found;
  }

  #find() {
    this.pick(null);
    const found = this.#highlight();
    if (found.length === 1) this.pick(found[0]);
    if (found.length) this.reveal(found[0]);
    this.#spoken.textContent = `${found.length} found`;
  }

  #resize() {
    const { view, scroller, canvas } = this;
    if (!scroller.clientWidth) return; // it is hidden
    view.width = scroller.clientWidth;
    view.height = scroller.clientHeight;
    const longest = view.rows.reduce(
      (most, row) => Math.max(most, 8 * row.label.length + 10 * row.depth, 5 * row.note.length),
      0,
    );
    view.gutter = Math.round(clamp(longest + 22, 64, Math.min(170, view.width / 4)));
    canvas.style.width = `${view.width}px`;
    canvas.style.height = `${view.height}px`;
    if (this.#opened) this.zoomBy(1, view.gutter);
    else this.openAtNow();
    this.#opened = true;
    this.#paint();
  }

  /**
   * Zooms as far as is possible, and scrolls so that a time is at a point of the canvas.
   * @param {number} zoom
   * @param {number} time
   * @param {number} x
   */
  #place(zoom, time, x) {
    const { view } = this;
    const { scale } = view;
    if (!view.width) return;
    const length = scale.width / scale.zoom;
    scale.zoom = clamp(zoom, (view.width - view.gutter - INSET) / length, WIDEST / length);
    this.#sheet.style.width = `${Math.floor(view.gutter + INSET + scale.width)}px`;
    this.scroller.scrollLeft = view.gutter + INSET + scale.x(time) - x;
    this.draw();
  }

  #follow() {
    if (!this.scroller.clientWidth) return;
    this.view.left = this.scroller.scrollLeft;
    this.view.top = this.scroller.scrollTop;
  }

  #paint() {
    const { canvas, view } = this;
    const context = canvas.getContext("2d", { alpha: false });
    if (!context || !view.width) return;
    const [width, height] = [view.width, view.height].map((n) => Math.round(n * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    new Painter(context, view).paint();
  }
}
