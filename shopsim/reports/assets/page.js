const $ = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const data = JSON.parse($("#data").textContent);

/** Drives the chart's parameters: the time `shown`, the `first` row and the `chosen` job. */
class Gantt {
  constructor(element, source) {
    Object.assign(this, source, { element });
    this.state = { shown: this.opening, first: 0, chosen: -1, parts: [], outlined: true };
    this.drawn = Promise.resolve();
  }

  /** Draws in turn, so that a slow drawing is never overtaken by a later one. */
  queue(draw) {
    return (this.drawn = this.drawn.then(draw));
  }

  group(by) {
    return this.queue(async () => {
      this.by = by;
      for (const button of all("[data-by]")) button.ariaPressed = button.dataset.by === by;
      for (const key of all("[data-key]")) key.hidden = key.dataset.key !== by;
      this.listPages();
      const job = Math.max(this.state.chosen, 0);
      this.state.first = by === "job" ? this.pageOf(job) : 0;
      this.view?.finalize();
      this.view = await this.embed();
      this.view.addEventListener("click", (event, item) => this.clicked(event, item));
      await this.draw();
    });
  }

  async embed() {
    const measure = document.createElement("canvas").getContext("2d");
    measure.font = "12px Helvetica, Arial, sans-serif";
    const widest = this.names[this.by].reduce((w, n) => Math.max(w, measure.measureText(n).width), 0);
    const view = this.views[this.by];
    // The labels' widths were estimated; this browser's font may be wider.
    measure.font = `11px ${view.config.font}`;
    const pixels = (text) => Math.ceil(measure.measureText(text).width) + 3;
    const value = (name) => view.params.find((param) => param.name === name).value;
    for (const [index, form] of value("forms").entries()) {
      form.needs = pixels(value("barNames")[index]);
      form.least = pixels(form.short.slice(0, 6));
    }
    this.padding = { ...view.padding, left: Math.ceil(Math.min(widest, 190)) + 14 };
    const datasets = { ...view.datasets, ...structuredClone(this.datasets) };
    const spec = { ...view, datasets, autosize: "none", padding: this.padding, width: this.width };
    const options = { actions: false, renderer: "canvas", config: { aria: false } };
    return (await vegaEmbed(this.element, spec, options)).view;
  }

  get width() {
    return this.element.clientWidth - this.padding.left - this.padding.right;
  }

  pageOf(row) {
    return clamp(row - (row % this.rows), 0, Math.max(0, this.names[this.by].length - this.rows));
  }

  listPages() {
    const count = this.names[this.by].length;
    const options = [];
    for (let row = 0; row < count; row += this.rows) {
      const first = this.pageOf(row);
      options.push(new Option(`Rows ${first + 1}–${first + this.rows} of ${count}`, first));
    }
    $("#rows").replaceChildren(...options);
    $("#rows").hidden = options.length < 2;
  }

  /** Changes that come faster than they can be drawn are drawn together. */
  set(changes) {
    Object.assign(this.state, changes);
    if (this.waiting) return;
    this.waiting = true;
    this.queue(async () => {
      await new Promise(requestAnimationFrame);
      this.waiting = false;
      await this.draw();
    });
  }

  draw() {
    $("#rows").value = this.state.first;
    for (const [name, value] of Object.entries(this.state)) this.view.signal(name, value);
    return this.view.width(this.width).runAsync();
  }

  show(start, span) {
    const [earliest, latest] = this.extent;
    span = Math.min(span, latest - earliest);
    start = clamp(start, earliest, latest - span);
    this.set({ shown: [start, start + span] });
  }

  /** Zooms around the point that lies the fraction `at` along the chart. */
  zoom(factor, at = 0.5) {
    const [start, end] = this.state.shown;
    const whole = this.extent[1] - this.extent[0];
    const span = clamp((end - start) / factor, whole / 1e5, whole);
    this.show(start + at * (end - start - span), span);
  }

  fraction(event) {
    const left = this.element.getBoundingClientRect().left + this.padding.left;
    return clamp((event.clientX - left) / this.width, 0, 1);
  }

  drag(down) {
    const [start, end] = this.state.shown;
    this.dragged = false;
    const move = (event) => {
      const pixels = down.clientX - event.clientX;
      this.dragged ||= Math.abs(pixels) > 3;
      if (this.dragged) this.show(start + (pixels / this.width) * (end - start), end - start);
    };
    const dragging = new AbortController();
    const until = { signal: dragging.signal };
    addEventListener("pointermove", move, until);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => dragging.abort(), until);
  }

  clicked(event, item) {
    if (this.dragged) return;
    const job = item?.datum?.job ?? -1;
    this.choose(job === this.state.chosen ? -1 : job);
  }

  choose(job) {
    $("#find").value = this.jobs[job] ?? "";
    this.follow(job);
  }

  /** Highlights a job with its parts at any depth, and says why it ends when it does. */
  follow(job) {
    const parts = new Set(this.parts[job]);
    for (const part of parts) for (const inner of this.parts[part]) parts.add(inner);
    this.set({ chosen: job, parts: [...parts] });
    explain(this.why[job]);
  }

  /** Brings a stretch of time into view, with some room around it, and its row too. */
  reveal(place) {
    const span = Math.max(2 * (place.end - place.start), (this.extent[1] - this.extent[0]) / 1e3);
    this.show((place.start + place.end - span) / 2, span);
    const row = this.by === "job" ? place.job : place.row;
    const first = this.pageOf(row);
    this.set({ first });
    // The chart's top comes into view, unless the row would then lie below the window.
    const pitch = this.view.height() / Math.min(this.rows, this.names[this.by].length);
    const depth = this.padding.top + (row - first + 4) * pitch;
    const top = $("#schedule").getBoundingClientRect().top - 8;
    const least = this.element.getBoundingClientRect().top + depth - innerHeight;
    scrollBy({ top: Math.max(top, least), behavior: "smooth" });
  }

  revealJob(job) {
    this.choose(job);
    const jobs = new Set([job, ...this.state.parts]);
    const bars = this.datasets.bars.filter((bar) => jobs.has(bar.job));
    const end = bars.reduce((latest, bar) => Math.max(latest, bar.end), -Infinity);
    if (bars.length) this.reveal({ ...bars[0], job, end });
  }
}

function make(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function explain(why) {
  $("#why").hidden = !why;
  if (!why) return;
  $("#why h2").textContent = why.lead[0];
  $("#why p").textContent = why.lead.slice(1).join("\n");
  const rows = why.rows.map(([time, share, cause, where]) => {
    const fill = make("i", "");
    fill.style.width = `${100 * share}%`;
    const cells = [[time], [make("span", "meter", fill)], [cause, make("div", "note", where)]];
    return make("tr", "", ...cells.map((cell) => make("td", "", ...cell)));
  });
  $("#why table").replaceChildren(...rows);
}

function connect(gantt) {
  const on = (selector, type, act) => {
    for (const element of all(selector)) {
      element.addEventListener(type, (event) => act(element, event), { passive: false });
    }
  };
  on("[data-by]", "click", (button) => gantt.group(button.dataset.by));
  on("[data-job]", "click", (button) => gantt.revealJob(Number(button.dataset.job)));
  on("[data-fault]", "click", (button) => gantt.reveal(gantt.faults[button.dataset.fault]));
  on("#why button", "click", () => gantt.choose(-1));
  on("#zoom-in", "click", () => gantt.zoom(2));
  on("#zoom-out", "click", () => gantt.zoom(0.5));
  on("#zoom-all", "click", () => gantt.zoom(0));
  on("#rows", "change", (select) => gantt.set({ first: Number(select.value) }));
  on("#outlined", "change", (box) => gantt.set({ outlined: box.checked }));
  on("#find", "input", (input) => {
    const job = gantt.jobs.findIndex((name) => name.toLowerCase() === input.value.toLowerCase());
    if (job < 0) gantt.follow(-1);
    else gantt.revealJob(job);
  });
  on("#gantt", "pointerdown", (_, event) => event.button === 0 && gantt.drag(event));
  on("#gantt", "dblclick", (_, event) => gantt.zoom(2.5, gantt.fraction(event)));
  on("#gantt", "wheel", (_, event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    gantt.zoom(Math.exp(-clamp(event.deltaY, -40, 40) / 100), gantt.fraction(event));
  });
  addEventListener("resize", () => gantt.set({}));
  addEventListener("keydown", (event) => event.key === "Escape" && gantt.choose(-1));
  for (const name of gantt.jobs.slice(0, 2000)) $("#jobs").append(new Option(name));
}

if (data.gantt) {
  const gantt = (window.gantt = new Gantt($("#gantt"), data.gantt));
  connect(gantt);
  await gantt.group("machine");
}
for (const [index, element] of all(".chart").entries()) {
  await vegaEmbed(element, data.charts[index], { actions: false, renderer: "svg" });
}
document.body.dataset.drawn = true;
