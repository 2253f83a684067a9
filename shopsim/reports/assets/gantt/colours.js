/** @import { Lateness, Operation, Schedule } from "./data.js" */

/** @typedef {"lateness" | "order" | "family"} Colouring */

export const INK = "#17212e";
export const MUTED = "#5d6b7c";
export const RULE = "#e6eaef";
export const ACCENT = "#1f5fbf";
export const ALARM = "#c62828";
export const CLOSED = "#eef1f4";
export const SETUP = "#6b7787";
export const LOST = "#8c2f39";
export const MOVED = "#7c3aed";
export const DUE = "#b45309";

/** @type {Record<Lateness, string>} They differ in lightness too, for those who see no red. */
export const LATENESS = {
  late: "#f28b82",
  "at risk": "#fcd981",
  "on time": "#aed0f5",
  "no due date": "#d3dae3",
};

/** Light enough for dark labels; neighbours differ in hue and in lightness. */
const PALETTE = `#8fbce6 #f9b774 #94d095 #f4a3a8 #c3aee3 #f2dc77 #7fd1cc #d9b89c
  #f3b9e0 #c6db85 #a6adf0 #fbd5b0 #c5e3f6 #c9ebcb #e3d5f3 #cfc48f
  #69c2ea #f59a80 #6fcfa5 #dc9fd6 #fcefb4 #a9c3c9 #fad4d8 #e6bb4f`.split(/\s+/);
const LONGEST_KEY = 12;

/**
 * The colour of each operation, and the key to those colours if they are few.
 * @param {Schedule} schedule
 * @param {Colouring} colouring
 * @returns {{of: (operation: Operation) => string, key: [string, string][]}}
 */
export function coloursOf(schedule, colouring) {
  const { jobs, operations } = schedule.data;
  if (colouring === "order") return { of: ({ job }) => PALETTE[job % PALETTE.length], key: [] };
  if (colouring === "lateness") {
    const states = jobs.map((_, job) => schedule.lateness(job));
    const present = new Set(/** @type {string[]} */ (states));
    const key = Object.entries(LATENESS).filter(([state]) => present.has(state));
    return { of: ({ job }) => LATENESS[states[job]], key };
  }
  const familyOf = (/** @type {Operation} */ one) => one.family ?? jobs[one.job].family ?? "";
  const families = [...new Set(operations.map(familyOf))].filter(Boolean).sort();
  const colours = new Map(families.map((name, index) => [name, PALETTE[index % PALETTE.length]]));
  return {
    of: (operation) => colours.get(familyOf(operation)) ?? LATENESS["no due date"],
    key: colours.size <= LONGEST_KEY ? [...colours] : [],
  };
}
