/** @typedef {Node | string | null | undefined | false} Child */

/**
 * Makes an element. Text is only ever added as text, so a user's words cannot become markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Partial<HTMLElementTagNameMap[Tag]>} properties A class will do for them.
 * @param {...(Child | Child[])} children Those that are empty, false or missing are left out.
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  fill(element, ...children);
  const given = typeof properties === "string" ? { className: properties } : properties;
  Object.assign(element, given);
  return element;
}

/**
 * Replaces all that an element holds.
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().flatMap((child) => (child ? [child] : [])));
}

/**
 * @param {string} selector
 * @returns {HTMLElement}
 */
export function find(selector) {
  const element = document.querySelector(selector);
  if (!(element instanceof HTMLElement)) throw new Error(`the page has no ${selector}`);
  return element;
}

/**
 * @param {Child | Child[]} label
 * @param {() => unknown} onclick
 * @param {string | Partial<HTMLButtonElement>} properties
 */
export function button(label, onclick, properties = {}) {
  return Object.assign(make("button", properties, label), { type: "button", onclick });
}

/**
 * @param {[value: string, label: string][]} choices
 * @param {Partial<HTMLSelectElement>} properties
 */
export function select(choices, properties = {}) {
  const options = choices.map(([value, label]) => new Option(label, value));
  return make("select", properties, options);
}

/**
 * A bar that is filled to a share of its length.
 * @param {number} share
 */
export function meter(share) {
  const level = make("i");
  level.style.width = `${100 * clamp(share, 0, 1)}%`;
  return make("span", "meter", level);
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
