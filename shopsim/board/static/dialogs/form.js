/** @import { Child } from "../../../reports/assets/gantt/dom.js" */

import { button, fill, make } from "../../../reports/assets/gantt/dom.js";
import { messageOf } from "../api.js";
import { sentence } from "../summary.js";

/**
 * @typedef {Record<string, string>} Values A box that is ticked has "on", and otherwise "".
 * @typedef {[value: string, label: string][]} Choices
 *
 * @typedef {object} Field
 * @property {string} name
 * @property {string} label
 * @property {string} [type] That of an `input`, or "select".
 * @property {string} [value]
 * @property {(values: Values) => Choices} [choices] Those of a select, or suggestions for a text.
 * @property {(values: Values) => boolean} [shown]
 * @property {boolean} [optional]
 * @property {string} [hint]
 * @property {RegExp} [blamed] Matches the server's messages that are about this field.
 *
 * @typedef {object} Form
 * @property {string} title
 * @property {string} [intro]
 * @property {Field[]} fields
 * @property {string} [action]
 * @property {(values: Values) => Promise<unknown>} submit The dialog closes unless this throws.
 * @property {(error: unknown, close: () => void) => Child} [offer] Goes under an error.
 */

/** A fault that a form finds in one of its own fields. */
export class FieldError extends Error {
  /**
   * @param {string} field
   * @param {string} message
   */
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

/**
 * Opens a dialog over the page. It is removed when it closes.
 * @param {string} title
 * @param {...(Child | Child[])} content
 */
export function openDialog(title, ...content) {
  const close = button("✕", () => dialog.close(), { className: "quiet", ariaLabel: "Close" });
  const head = make("header", {}, make("h2", {}, title), close);
  const dialog = make("dialog", { ariaLabel: title }, head, ...content);
  dialog.onclose = () => dialog.remove();
  document.body.append(dialog);
  dialog.showModal();
  const first = dialog.querySelector("[autofocus], input, select, header ~ * button");
  if (first instanceof HTMLElement) first.focus();
  return dialog;
}

/**
 * Opens a form. What is refused stays as it was typed, with the reason beside the field.
 * @param {Form} form
 */
export function openForm({ title, intro, fields, action = "Add to the draft", submit, offer }) {
  const controls = fields.map((field) => new Control(field));
  const values = () => Object.fromEntries(controls.map((one) => [one.field.name, one.value]));
  const update = () => {
    for (const control of controls) control.update(values());
  };
  const general = make("div", { className: "error", role: "alert" });
  const send = make("button", "primary", action);
  const buttons = make(
    "footer",
    {},
    button("Cancel", () => dialog.close()),
    send,
  );
  const rows = controls.map((control) => control.row);
  const form = make("form", { noValidate: true }, make("p", "note", intro), rows, general, buttons);

  /** @param {unknown} error */
  const showError = (error) => {
    const message = messageOf(error);
    const shown = controls.filter((control) => !control.row.hidden);
    const blamed =
      error instanceof FieldError
        ? shown.find(({ field }) => field.name === error.field)
        : shown.find(({ field }) => field.blamed?.test(message));
    // The server puts the name of the command line's option first, which means nothing here.
    const text = sentence(message.replace(/^[a-z._]+( [a-z.]+)?: /, ""));
    fill(
      blamed?.error ?? general,
      make("p", {}, text),
      offer?.(error, () => dialog.close()),
    );
    blamed?.accuse();
  };
  form.oninput = update;
  form.onsubmit = async (event) => {
    event.preventDefault();
    for (const control of controls) control.acquit();
    fill(general);
    send.disabled = true;
    try {
      for (const control of controls) control.check();
      await submit(values());
      dialog.close();
    } catch (error) {
      showError(error);
    }
    send.disabled = false;
  };
  update();
  const dialog = openDialog(title, form);
  controls.find((control) => !control.row.hidden && !control.value)?.input.focus();
  return dialog;
}

/** A field on the page, with its label, its hint and the place for its error. */
class Control {
  static #count = 0;
  #listed = "";

  /** @param {Field} field */
  constructor(field) {
    const { name, type = "text", value = "", label, hint, optional } = field;
    const id = `field-${Control.#count++}`;
    this.field = field;
    this.error = make("div", { className: "error", id: `${id}-error`, role: "alert" });
    this.suggestions = make("datalist", { id: `${id}-list` });
    this.input =
      type === "select"
        ? make("select", { id, name })
        : make("input", { id, name, type, autocomplete: "off", required: !optional });
    if (this.input instanceof HTMLInputElement) {
      Object.assign(this.input, type === "checkbox" ? { required: false } : { value, step: "any" });
      if (field.choices) this.input.setAttribute("list", this.suggestions.id);
    }
    this.input.setAttribute("aria-describedby", this.error.id);
    const caption = make("label", { htmlFor: id }, label);
    const pair = type === "checkbox" ? [this.input, caption] : [caption, this.input];
    const notes = [hint && make("p", "note", hint), this.error, this.suggestions];
    this.row = make("div", `field ${type}`, pair, notes);
  }

  get value() {
    const { input } = this;
    if (this.row.hidden) return "";
    if (input instanceof HTMLInputElement && input.type === "checkbox") {
      return input.checked ? "on" : "";
    }
    return input.value;
  }

  /** @param {Values} values Those of the whole form, on which its choices may depend. */
  update(values) {
    const { field, input } = this;
    this.row.hidden = field.shown ? !field.shown(values) : false;
    const choices = field.choices?.(values) ?? [];
    if (this.#listed === String(choices)) return;
    this.#listed = String(choices);
    const options = choices.map(([value, label]) => new Option(label, value));
    if (input instanceof HTMLInputElement) return fill(this.suggestions, options);
    const wanted = [input.value, field.value].find((one) => choices.some(([v]) => v === one));
    fill(input, options);
    if (wanted !== undefined) input.value = wanted;
  }

  check() {
    const { input, field } = this;
    if (
      this.row.hidden ||
      (input.validity.valid && (input.value || field.optional || this.isBox))
    ) {
      return;
    }
    const fault = input.validity.badInput ? "This is not complete." : "This is needed.";
    throw new FieldError(field.name, fault);
  }

  get isBox() {
    return this.field.type === "checkbox";
  }

  accuse() {
    this.input.ariaInvalid = "true";
    this.input.focus();
  }

  acquit() {
    this.input.ariaInvalid = null;
    fill(this.error);
  }
}
