/** @import { Operation } from "../../reports/assets/gantt/data.js" */
/** @import { Chance, Change, Plan, Shop, Status } from "./api.js" */

import { Schedule } from "../../reports/assets/gantt/data.js";
import { address, Refusal, request } from "./api.js";

/** An order that is on time in fewer than this share of the simulated futures is at risk. */
export const SAFE_CHANCE = 0.8;
// Milliseconds
const IDLE_POLL = 2000;
const BUSY_POLL = 300;
const QUIET_BEFORE_SIMULATING = 1200;

/** @typedef {"status" | "tasks" | "plan" | "chances" | "choice" | "tab"} Topic */

/**
 * What the page shows, kept in step with the server, and what can be done to it.
 * The address holds the draft and the tab, so that a reload returns to them.
 */
export class Board {
  /** @type {Status} */
  status = { shop: null, offers: null, tasks: [], floorKey: null };
  /** @type {number | null} The draft that is shown, if any. */
  draftId = null;
  /** @type {number | null} The earlier step that is shown, if any. */
  step = null;
  /** @type {Map<string, Chance> | null} By order. Null until the plan has been simulated. */
  chances = null;
  /** What the chances rest on, or else why there are none. */
  basis = "";
  /** @type {{job: string, step?: string} | null} */
  choice = null;
  tab = location.hash.slice(1) || "plan";
  /** Why the server could not be asked, if it could not. */
  trouble = "";

  /** @type {Schedule<Plan> | null} */
  #schedule = null;
  /** @type {[Topic[], () => void][]} */
  #listeners = [];
  #shown = "";
  #writing = false;
  #waiting = 0;
  #turn = 0;
  #poll = 0;
  #simulation = 0;

  get hasPlan() {
    return this.#schedule !== null;
  }

  get schedule() {
    if (!this.#schedule) throw new Error("there is no plan yet");
    return this.#schedule;
  }

  get shop() {
    if (!this.status.shop) throw new Error("there is no shop yet");
    return this.status.shop;
  }

  get draft() {
    return this.status.shop?.drafts.find(({ id }) => id === this.draftId) ?? null;
  }

  /** The query that names the plan that is shown. */
  get query() {
    return { draft: this.draftId, step: this.step };
  }

  /** The time that a report is most likely made at. */
  get time() {
    return Math.max(this.schedule.data.now, this.shop.time);
  }

  /** The chosen job, with the operation that is chosen in it. */
  get chosen() {
    const job = this.choice ? this.schedule.jobNamed.get(this.choice.job) : undefined;
    if (job === undefined) return null;
    const operation = this.schedule.routes[job].find(({ step }) => step === this.choice?.step);
    return { job, operation };
  }

  /**
   * @param {Topic[]} topics
   * @param {() => void} listener
   */
  on(topics, listener) {
    this.#listeners.push([topics, listener]);
  }

  /** Opens the draft that the address names, or else the one that was last begun. */
  async start() {
    const named = new URLSearchParams(location.search).get("draft");
    await this.refresh((status) => {
      const last = status.shop?.drafts.findLast(({ position }) => position > 0);
      this.draftId = named === null ? (last?.id ?? null) : Number(named);
    });
    document.addEventListener("visibilitychange", () => document.hidden || this.refresh());
  }

  /**
   * Asks the server how things stand, and fetches the plan if it is no longer the one shown.
   * @param {(status: Status) => void} [first] Called before anything is concluded from the answer.
   */
  async refresh(first) {
    clearTimeout(this.#poll);
    const turn = ++this.#turn;
    const trouble = this.trouble;
    try {
      /** @type {Status} */
      const status = await request("GET", address("/status"));
      if (turn !== this.#turn) return;
      first?.(status);
      await this.#take(status, turn);
      this.trouble = "";
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.trouble = error.message;
    }
    if (trouble !== this.trouble) this.#tell("tasks");
    if (turn === this.#turn) this.#pollSoon();
  }

  /**
   * Waits for a request that may take a while, and meanwhile shows what the server is doing.
   * @template Answer
   * @param {Promise<Answer>} answer
   */
  async awaiting(answer) {
    this.#waiting++;
    this.#pollSoon();
    try {
      return await answer;
    } finally {
      this.#waiting--;
    }
  }

  /**
   * Makes a change in the draft that is shown, or else in a new one.
   * @param {Change} change
   * @returns {Promise<string[]>} Warnings.
   */
  change(change) {
    if (this.step !== null) {
      return Promise.reject(new Refusal("An earlier step cannot be changed."));
    }
    return this.#edit("/changes", { draft: this.draftId, change });
  }

  /** Makes a stale draft's changes again, on the plan in force. */
  reapply() {
    return this.#edit(`/drafts/${this.draftId}/reapply`, {});
  }

  /** @param {{name?: string, position?: number}} adjustment */
  adjust(adjustment, draft = this.draft) {
    const key = draft === this.draft ? this.schedule.data.key : draft?.key;
    return this.write("PATCH", address(`/drafts/${draft?.id}`), { key, ...adjustment });
  }

  /** @returns {Promise<{step: number}>} */
  issue() {
    const { key } = this.schedule.data;
    return this.write("POST", address(`/drafts/${this.draftId}/issue`), { key });
  }

  /**
   * Sends a request that changes something, one at a time, and then catches up with the server.
   * @template Answer
   * @param {string} method
   * @param {string} url
   * @param {object} [body]
   * @param {(answer: Answer) => void} [take] Called before catching up.
   * @returns {Promise<Answer>}
   */
  async write(method, url, body, take) {
    if (this.#writing) throw new Refusal("The last change is still being worked on.");
    this.#writing = true;
    document.body.ariaBusy = "true";
    try {
      /** @type {Answer} */
      const answer = await this.awaiting(request(method, url, body));
      take?.(answer);
      return answer;
    } finally {
      this.#writing = false;
      await this.refresh();
      document.body.ariaBusy = "false";
    }
  }

  /**
   * Shows a draft, an earlier step, or with neither, the plan in force.
   * @param {number | null} draft
   * @param {number | null} step
   */
  async view(draft, step = null) {
    this.draftId = draft;
    this.step = step;
    await this.refresh();
    this.#tell("status");
  }

  /** @param {string} tab */
  goTo(tab) {
    this.tab = tab;
    this.#tell("tab");
  }

  /**
   * @param {number | null} job
   * @param {Operation} [operation]
   */
  choose(job, operation) {
    const { jobs } = this.schedule.data;
    this.choice = job === null ? null : { job: jobs[job].name, step: operation?.step };
    this.#tell("choice");
  }

  /**
   * @param {string} path
   * @param {object} body
   */
  async #edit(path, body) {
    const { key } = this.schedule.data;
    /** @param {{draft: number, plan: Plan, shop: Shop, warnings: string[]}} answer */
    const take = (answer) => {
      this.draftId = answer.draft;
      this.step = null;
      this.status = { ...this.status, shop: answer.shop };
      this.#show(answer.plan);
    };
    return (await this.write("POST", address(path), { key, ...body }, take)).warnings;
  }

  /**
   * @param {Status} status
   * @param {number} turn
   */
  async #take(status, turn) {
    const old = this.status;
    /** @param {unknown} part The wall clock's minute is no reason to draw the page again. */
    const text = (part) => JSON.stringify(part, (key, value) => (key === "time" ? 0 : value));
    /** @param {keyof Status} part */
    const differs = (part) => text(old[part]) !== text(status[part]);
    this.status = status;
    if (differs("tasks")) this.#tell("tasks");
    if (status.shop) {
      if (!this.draft) this.draftId = null;
      const wanted = this.draft?.key ?? (this.step ? `step ${this.step}` : status.shop.key);
      if (wanted !== this.#shown) {
        /** @type {Plan} */
        const plan = await request("GET", address("/plan", this.query));
        if (turn === this.#turn) this.#show(plan, this.step ? wanted : plan.key);
      }
    }
    if (differs("shop") || differs("offers")) this.#tell("status");
  }

  /** @param {Plan} plan */
  #show(plan, shown = plan.key) {
    this.#shown = shown;
    const old = this.#schedule;
    const schedule = new Schedule(plan);
    // Until the new plan is simulated, the same orders are taken to be at risk.
    for (const job of old?.risky ?? []) {
      schedule.risky.add(schedule.jobNamed.get(old?.data.jobs[job].name ?? "") ?? -1);
    }
    this.#schedule = schedule;
    this.chances = null;
    this.basis = "Simulating the plan, to see which are at risk…";
    this.#tell("plan");
    clearTimeout(this.#simulation);
    // A large shop takes long to simulate, which would slow the changes that often follow one.
    const quiet = Math.max(QUIET_BEFORE_SIMULATING, old ? plan.operations.length : 0);
    this.#simulation = setTimeout(() => this.#simulate(schedule), quiet);
  }

  /** @param {Schedule<Plan>} schedule */
  async #simulate(schedule) {
    /** @type {{basis: string, jobs: Chance[]} | Refusal} */
    const answer = await request("GET", address("/plan/chances", this.query)).catch((why) => why);
    if (schedule !== this.#schedule) return;
    if (answer instanceof Refusal) {
      const passing = answer.status === 0 || answer.status === 409;
      if (passing) this.#simulation = setTimeout(() => this.#simulate(schedule), IDLE_POLL);
      else this.basis = `The plan could not be simulated: ${answer.message}`;
      return this.#tell("chances");
    }
    this.chances = new Map(answer.jobs.map((one) => [one.job, one]));
    this.basis = answer.basis;
    const risky = answer.jobs.filter(({ chance }) => chance < SAFE_CHANCE);
    schedule.risky = new Set(risky.flatMap(({ job }) => schedule.jobNamed.get(job) ?? []));
    this.#tell("chances");
  }

  #pollSoon() {
    clearTimeout(this.#poll);
    const busy = this.#waiting > 0 || this.status.tasks.length > 0;
    const poll = () => document.hidden || this.refresh();
    this.#poll = setTimeout(poll, busy ? BUSY_POLL : IDLE_POLL);
  }

  /** @param {Topic} topic */
  #tell(topic) {
    if (this.status.shop && topic !== "tasks" && topic !== "choice") {
      history.replaceState(null, "", `?draft=${this.draftId ?? 0}#${this.tab}`);
    }
    for (const [topics, listener] of this.#listeners) {
      if (topics.includes(topic)) listener();
    }
  }
}
