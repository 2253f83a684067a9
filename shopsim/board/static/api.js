/** @import { ChartData, Job } from "../../reports/assets/gantt/data.js" */

/**
 * What the server answers: the output of `plans.py`, `board.py` and `session.py`.
 *
 * @typedef {object} Standing What the board knows of a job beyond what the chart does.
 * @property {number} weight
 * @property {boolean} [open] It is neither finished nor cancelled.
 * @property {boolean} [begun] Some of it was done before the shop's time 0.
 * @property {boolean} [added] The plan in force does not have it.
 * @property {number} [was] Its end in the plan in force.
 * @typedef {Job & Standing} Order
 *
 * @typedef {object} PlanFields
 * @property {string} key
 * @property {string} headline
 * @property {Order[]} jobs
 * @property {string[]} products
 * @property {string[]} out The machines and people that are down or absent now.
 * @property {number} materials How many there are.
 * @property {{name: string, what: string, time: number}[]} receipts
 * @property {{job: string, what: string}[]} shortages
 * @property {{what: string, by: number, needed: number}[]} purchases
 * @typedef {Omit<ChartData, "jobs"> & PlanFields} Plan
 *
 * @typedef {object} Draft
 * @property {number} id
 * @property {string} name
 * @property {string} key
 * @property {boolean} stale
 * @property {string[][]} edits For each change, the sentences that tell of it.
 * @property {number} position How many of them hold. The rest can be redone.
 * @property {number[]} reports Those from the floor that it has taken in.
 *
 * @typedef {object} Shop
 * @property {string} name
 * @property {string} file
 * @property {number} step
 * @property {string} key That of the plan in force.
 * @property {number} time The wall clock's, if the shop runs by it.
 * @property {Draft[]} drafts
 * @property {{id: number, by: string, kind: string, when: string, text: string}[]} reports
 *
 * @typedef {object} Offers What a board without a shop can open.
 * @property {{name: string, about: string}[]} examples
 * @property {string[]} listed
 * @property {string | null} dropped An upload that the command line gave.
 *
 * @typedef {object} Task
 * @property {number} id
 * @property {string} label
 * @property {number | null} done
 * @property {boolean} compiling
 * @property {boolean} stoppable
 * @property {boolean} quiet Nobody asked for it, and nobody waits for it.
 *
 * @typedef {{shop: Shop | null, offers: Offers | null, tasks: Task[], floorKey: string | null}} Status
 * @typedef {Record<string, unknown>} Change The fields are those of `Change` in `messages.py`.
 * @typedef {{job: string, before: number, after: number, due: number}} Hurt
 * @typedef {{job: string, chance: number, nineInTen: number | null}} Chance
 */

/** A request that was refused, or that got no answer (status 0). */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   * @param {{label: string, change: Change} | null} instead A change that can be made in its place.
   */
  constructor(message, status = 422, instead = null) {
    super(message);
    this.status = status;
    this.instead = instead;
  }
}

/**
 * @param {string} path Under /api.
 * @param {Record<string, string | number | boolean | null>} query Null values are left out.
 */
export function address(path, query = {}) {
  const given = Object.entries(query).flatMap(([name, value]) =>
    value === null ? [] : [[name, String(value)]],
  );
  return `/api${path}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

/**
 * @template Answer
 * @param {string} method
 * @param {string} url
 * @param {object} [body] A file is sent as it is, and anything else as JSON.
 * @returns {Promise<Answer>}
 */
export async function request(method, url, body) {
  const isFile = body instanceof File;
  const response = await fetch(url, {
    method,
    body: isFile ? body : JSON.stringify(body),
    headers: { "content-type": isFile ? "application/octet-stream" : "application/json" },
  }).catch(() => {
    throw new Refusal("The board does not answer. Is shopsim board still running?", 0);
  });
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  const message = response.status === 413 ? "That file is too large." : answer.message;
  throw new Refusal(message ?? response.statusText, response.status, answer.instead);
}

/**
 * @param {File} file
 * @returns {Promise<string>} The id by which other requests refer to it.
 */
export async function upload(file) {
  return (await request("POST", address("/uploads", { name: file.name }), file)).upload;
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}
