/** @import { Board } from "../state.js" */
/** @import { Choices } from "./form.js" */

import { button, fill, make, select } from "../../../reports/assets/gantt/dom.js";
import { address, messageOf, request, upload } from "../api.js";
import { attempt, warn } from "../notices.js";
import { counted, sentence } from "../summary.js";
import { Fields } from "./fields.js";
import { openDialog } from "./form.js";

/**
 * How an upload is understood: the output of `uploads.py`.
 *
 * @typedef {object} Column
 * @property {string} letter
 * @property {string} heading
 * @property {string} name What a choice calls it.
 * @property {string | null} meaning
 * @property {string} remark
 * @property {string[]} examples
 *
 * @typedef {{name: string, kind: string, rows: number | null, roles: string[], columns: Column[]}} Sheet
 *
 * @typedef {object} Understanding
 * @property {string} name
 * @property {string | null} error
 * @property {string | null} summary
 * @property {string[]} warnings
 * @property {string | null} start
 * @property {string} system The one whose export it was taken for, if any.
 * @property {string[]} systems
 * @property {string[]} kinds
 * @property {Sheet[]} sheets
 */

const IGNORE = "ignore";
const TYPING = 400; // milliseconds; a date changes with each digit that is typed

/** @returns {Promise<File>} Never settles if the user chooses none. */
export function pickFile() {
  return new Promise((resolve) => {
    const input = make("input", { type: "file" });
    input.onchange = () => input.files?.[0] && resolve(input.files[0]);
    input.click();
  });
}

/**
 * @param {Board} board
 * @param {File} file
 */
export function openExport(board, file) {
  return attempt(async () => openReading(board, await board.awaiting(upload(file))));
}

/**
 * Shows how an upload is read, lets the planner correct that, and then plans with it.
 * @param {Board} board
 * @param {string} id
 */
export async function openReading(board, id) {
  const dialog = new ReadingDialog(board, id);
  await dialog.read();
}

class ReadingDialog {
  /** @type {Map<string, string>} By sheet, the kind that the planner has chosen. */
  #kinds = new Map();
  /** @type {Map<string, Map<string, string>>} By sheet and column, the role. */
  #roles = new Map();
  /** @type {Record<string, string>} */
  #settings = {};
  /** @type {Set<string>} The sheets whose columns are in view. */
  #unfolded = new Set();
  #verdict = make("div", { role: "status" });
  #sheets = make("div", "sheets");
  #turn = 0;
  #typing = 0;
  #made = make("input", { step: "any" });
  /** @type {HTMLDialogElement | null} */
  #dialog = null;

  /**
   * @param {Board} board
   * @param {string} id
   */
  constructor(board, id) {
    this.board = board;
    this.id = id;
    const label = board.hasPlan ? "Show the differences" : "Make the first plan";
    this.send = button(label, () => this.#plan(), "primary");
  }

  /** The upload with the planner's corrections, as the server takes them. */
  get reading() {
    const columns = [...this.#roles].map(([sheet, roles]) => [sheet, namesByChoice(roles)]);
    const sheet = namesByChoice(this.#kinds);
    return { upload: this.id, sheet, columns: Object.fromEntries(columns), ...this.#settings };
  }

  async read() {
    const turn = ++this.#turn;
    this.send.disabled = true;
    try {
      /** @type {Understanding} */
      const found = await this.board.awaiting(request("POST", address("/readings"), this.reading));
      if (turn === this.#turn) this.#show(found);
    } catch (error) {
      if (!this.#dialog) throw error;
      this.#refuse(messageOf(error));
    }
  }

  /** @param {Understanding} found */
  #show(found) {
    const { error, summary, warnings, sheets } = found;
    fill(
      this.#verdict,
      error
        ? make("p", "callout bad", make("b", {}, "It cannot be planned yet. "), forTheBoard(error))
        : make("p", "callout good", make("b", {}, "Understood: "), forTheBoard(summary ?? "")),
      warnings.map((warning) => make("p", "callout warn", forTheBoard(warning))),
    );
    this.send.disabled = error !== null;
    for (const sheet of this.#dialog ? [] : sheets) {
      const doubted = sheet.columns.some(({ remark }) => remark.includes("could change"));
      const named = sheet.name !== "" && forTheBoard(error ?? "").includes(sheet.name);
      if (sheets.length === 1 || doubted || named) this.#unfolded.add(sheet.name);
    }
    const focused = this.#sheets.querySelector(":focus")?.ariaLabel;
    fill(
      this.#sheets,
      sheets.map((sheet) => this.#sheet(sheet, found.kinds)),
    );
    [...this.#sheets.querySelectorAll("select")].find((one) => one.ariaLabel === focused)?.focus();
    this.#dialog ??= this.#open(found);
  }

  /** @param {Understanding} found */
  #open(found) {
    const kept = this.board.hasPlan
      ? "Nothing is recorded until you issue the draft."
      : "Your corrections are kept for later exports.";
    const cancel = button("Cancel", () => dialog.close());
    const dialog = openDialog(
      `How ${found.name} is read`,
      make("div", "scrolled", this.#verdict, this.#settingsRow(found), this.#sheets),
      make("footer", {}, make("p", "note apart", kept), cancel, this.send),
    );
    dialog.classList.add("widest");
    return dialog;
  }

  /**
   * What a file may leave open. A shop that exists has its start and its unit already.
   * @param {Understanding} found
   */
  #settingsRow(found) {
    /** @type {(name: string, label: string, input: HTMLInputElement | HTMLSelectElement) => HTMLElement} */
    const setting = (name, label, input) => {
      input.onchange = () => {
        this.#settings[name] = input.value;
        clearTimeout(this.#typing);
        this.#typing = setTimeout(() => this.read(), TYPING);
      };
      return make("label", "field", label, input);
    };
    /** @type {(choices: Choices, found?: string) => HTMLSelectElement} */
    const list = (choices, found = "as the file says") => select([["", found], ...choices]);
    const start = make("input", { type: "datetime-local", value: found.start ?? "" });
    const units = list(["second", "minute", "hour", "day"].map((unit) => [unit, `${unit}s`]));
    const dates = list([
      ["dmy", "day first"],
      ["mdy", "month first"],
    ]);
    if (this.board.hasPlan) {
      const { type, value } = new Fields(this.board, {}).now();
      Object.assign(this.#made, { type, value });
    }
    return make("div", "settings", [
      this.board.hasPlan && make("label", "field", "It shows the shop at", this.#made),
      !this.board.hasPlan && setting("start", "The plan starts", start),
      !this.board.hasPlan && setting("unit", "Times without a unit are", units),
      setting(
        "erp",
        "It is an export of",
        list(
          found.systems.map((one) => [one, one]),
          found.system || "no system in particular",
        ),
      ),
      setting("dates", "Dates such as 03/04 are", dates),
    ]);
  }

  /**
   * @param {Sheet} sheet
   * @param {string[]} kinds
   */
  #sheet(sheet, kinds) {
    const { name, rows, columns } = sheet;
    const kind = chooser(`What ${name} holds`, sheet.kind, kinds, (chosen) => {
      this.#kinds.set(name, chosen);
      this.#roles.delete(name);
      this.#unfolded.add(name);
      this.read();
    });
    const read = columns.filter(({ meaning }) => meaning).length;
    const size =
      rows === null ? "" : `${counted(rows, "row")}; ${read} of ${columns.length} columns read`;
    const head = make(
      "summary",
      {},
      make("b", {}, name || "The table"),
      make("span", "note", size),
    );
    const titles = ["Column", "Is taken for", "First values"].map((title) => make("th", {}, title));
    const body = columns.map((column) => this.#column(sheet, column));
    const table = make(
      "table",
      {},
      make("thead", {}, make("tr", {}, titles)),
      make("tbody", {}, body),
    );
    const details = make(
      "details",
      { open: this.#unfolded.has(name) },
      head,
      body.length > 0 && table,
    );
    details.ontoggle = () => this.#unfolded[details.open ? "add" : "delete"](name);
    return make("div", "sheet", details, name !== "" && kind);
  }

  /**
   * @param {Sheet} sheet
   * @param {Column} column
   */
  #column(sheet, { letter, heading, name, meaning, remark, examples }) {
    const ignored = remark === "set aside";
    const now = meaning ?? (ignored ? IGNORE : "");
    const role = chooser(
      `${sheet.name} ${heading || letter}`.trim(),
      now,
      sheet.roles,
      (chosen) => {
        // A role goes to one column, so the one that had it by the planner's choice loses it.
        const others = [...(this.#roles.get(sheet.name) ?? [])];
        const kept = others.filter(([, had]) => had !== chosen || had === IGNORE);
        this.#roles.set(sheet.name, new Map(kept).set(name, chosen));
        this.read();
      },
    );
    role.disabled = sheet.roles.length === 0;
    const doubt = remark.includes("could change");
    const note = !ignored && remark && make("span", doubt ? "chip warn" : "note", remark);
    return make("tr", {}, [
      make("td", {}, make("span", "letter", letter), heading),
      make("td", {}, role, note),
      make("td", "note", examples.join("  ·  ")),
    ]);
  }

  async #plan() {
    const { board, reading } = this;
    this.send.disabled = true;
    try {
      if (board.hasPlan) {
        const now = new Fields(board, {}).timeOf(this.#made.value);
        warn(await board.change({ export: reading, now }));
        board.goTo("drafts");
      } else {
        this.#dialog?.close(); // the search can be stopped, from the page under the dialog
        await board.write("POST", address("/shop"), { export: reading });
      }
      this.#dialog?.close();
    } catch (error) {
      this.#refuse(messageOf(error));
      this.send.disabled = false;
    }
  }

  /** @param {string} message */
  #refuse(message) {
    fill(this.#verdict, make("p", "callout bad", forTheBoard(message)));
    if (!this.#dialog || this.#dialog.open) return;
    document.body.append(this.#dialog);
    this.#dialog.showModal();
  }
}

/**
 * A list that shows what something is taken for, and lets the planner choose otherwise.
 * @param {string} label
 * @param {string} value
 * @param {string[]} offered
 * @param {(chosen: string) => void} onchoose
 */
function chooser(label, value, offered, onchoose) {
  const words = (/** @type {string} */ one) =>
    one === IGNORE ? "set aside" : one.replaceAll("_", " ") || "not read";
  const values = [...new Set([value, ...offered.toSorted()])];
  const list = select(
    values.map((one) => [one, words(one)]),
    { ariaLabel: label, className: value && value !== IGNORE ? "" : "unread" },
  );
  list.onchange = () => onchoose(list.value);
  return list;
}

/**
 * Turns a choice for each name into the names for each choice.
 * @param {Map<string, string>} chosen
 */
function namesByChoice(chosen) {
  /** @type {Map<string, string[]>} */
  const names = new Map();
  for (const [name, choice] of chosen) names.set(choice, [...(names.get(choice) ?? []), name]);
  return Object.fromEntries(names);
}

/**
 * The readers advise options of the command line. Here the same is chosen from lists.
 * @param {string} message
 */
function forTheBoard(message) {
  if (message.includes("needs the date of time 0")) return "Say below when the plan starts.";
  const option = /--(columns|sheet|start|unit|dates|erp)(?: ("[^"]*"|'[^']*'|[^\s;]*[^\s;,]))?/g;
  return sentence(
    message.replace(option, (_, name, value = "") => {
      if (name !== "columns" && name !== "sheet") return `the ${name} below`;
      const [choice, heading] = value.replace(/^["']|["']$/g, "").split("=");
      const role = choice.split(".").at(-1).replaceAll("_", " ");
      if (!heading || heading === heading.toUpperCase()) return `its role “${role}” below`;
      return `“${heading}” the role “${role === IGNORE ? "set aside" : role}” below`;
    }),
  );
}
