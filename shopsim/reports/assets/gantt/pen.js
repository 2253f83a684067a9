/** @typedef {[x: number, y: number, width: number, height: number]} Box */

import { ACCENT } from "./colours.js";

const FONT = 'Inter, system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
/** @type {Map<string, number>} Measuring text takes longer than drawing it. */
const widths = new Map();

/** The shapes and the text that a chart is made of. A text's `y` is that of its middle. */
export class Pen {
  #font = "";

  /** @param {CanvasRenderingContext2D} context */
  constructor(context) {
    this.context = context;
    context.textBaseline = "middle";
  }

  /** @type {(colour: string, box: Box) => void} */
  box(colour, box) {
    this.context.fillStyle = colour;
    this.context.fillRect(...box);
  }

  /** @type {(colour: string, box: Box, outline?: string | null) => void} */
  rounded(colour, box, outline) {
    const { context } = this;
    if (box[2] < 10 && !outline) return this.box(colour, box);
    context.beginPath();
    context.roundRect(...box, 3);
    this.#fill(colour);
    if (outline) this.#stroke(outline, outline === ACCENT ? 2.5 : 1.5);
  }

  /** @type {(colour: string, box: Box) => void} */
  hatch(colour, [x, y, width, height]) {
    const { context } = this;
    context.save();
    context.beginPath();
    context.rect(x, y, width, height);
    context.clip();
    context.beginPath();
    for (let left = x - height; left < x + width; left += 7) {
      context.moveTo(left, y + height);
      context.lineTo(left + height, y);
    }
    this.#stroke(colour, 1);
    context.restore();
  }

  /** @type {(colour: string, x: number, y: number, corners: number[]) => void} */
  shape(colour, x, y, corners) {
    this.context.beginPath();
    for (let at = 0; at < corners.length; at += 2) {
      this.context.lineTo(x + corners[at], y + corners[at + 1]);
    }
    this.#fill(colour);
  }

  /** @type {(colour: string, from: number[], to: number[]) => void} */
  arrow(colour, [x1, y1], [x2, y2]) {
    const bend = Math.min(40, Math.max(14, Math.abs(x2 - x1) / 2));
    this.context.beginPath();
    this.context.moveTo(x1, y1);
    this.context.bezierCurveTo(x1 + bend, y1, x2 - bend, y2, x2 - 3, y2);
    this.#stroke(colour, 1.25);
    this.shape(colour, x2, y2, [-6, -3.5, 0, 0, -6, 3.5]);
  }

  /** @type {(colour: string, x: number, y: number, text: string) => void} */
  badge(colour, x, y, text) {
    this.context.beginPath();
    this.context.arc(x + 1, y + 1, text ? 8 : 4, 0, 2 * Math.PI);
    this.#fill(colour);
    this.#stroke("white", 1.5);
    this.setFont(600, 10);
    this.text("white", text, x + 1 - this.measure(text) / 2, y + 1.5);
  }

  /** @type {(colour: string, text: string, x: number, y: number, limit?: number) => void} */
  flag(colour, text, x, y, limit = Number.POSITIVE_INFINITY) {
    this.setFont(600, 10);
    const width = this.measure(text) + 10;
    const left = Math.min(x, limit - width);
    this.rounded(colour, [left, y - 8, width, 16]);
    this.text("white", text, left + 5, y + 0.5);
  }

  /** @type {(colour: string, text: string, x: number, y: number) => void} */
  text(colour, text, x, y) {
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y);
  }

  /** @type {(colour: string, text: string, x: number, y: number) => void} */
  upwards(colour, text, x, y) {
    this.context.save();
    this.context.translate(x, y);
    this.context.rotate(-Math.PI / 2);
    this.text(colour, text, 0, 0);
    this.context.restore();
  }

  /** @type {(weight: number, size: number) => void} */
  setFont(weight, size) {
    const font = `${weight} ${size}px`;
    if (font !== this.#font) this.context.font = `${font} ${FONT}`;
    this.#font = font;
  }

  /** @param {string} text */
  measure(text) {
    const key = this.#font + text;
    const width = widths.get(key) ?? this.context.measureText(text).width;
    widths.set(key, width);
    return width;
  }

  /**
   * As much of a text as fits.
   * @param {string} text
   * @param {number} room
   */
  cut(text, room) {
    const width = this.measure(text);
    if (width <= room) return text;
    const letters = [...text];
    const kept = Math.floor((letters.length * room) / width) - 2;
    return kept < 2 ? "" : `${letters.slice(0, kept).join("").trimEnd()}…`;
  }

  /** @param {string} colour */
  #fill(colour) {
    this.context.fillStyle = colour;
    this.context.fill();
  }

  /** @type {(colour: string, width: number) => void} */
  #stroke(colour, width) {
    this.context.strokeStyle = colour;
    this.context.lineWidth = width;
    this.context.stroke();
  }
}
