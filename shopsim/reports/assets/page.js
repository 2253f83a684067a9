/** @import { ChartData } from "./gantt/data.js" */

/** The script of a saved report: the board's Gantt chart, read-only, and the other charts. */

import { Gantt } from "./gantt/chart.js";
import { Schedule } from "./gantt/data.js";
import { fill, find, make, meter } from "./gantt/dom.js";

/**
 * @typedef {object} Why Why a job ends when it does.
 * @property {string[]} lead
 * @property {[time: string, share: number, cause: string, where: string][]} rows
 */

/** @type {{gantt: ChartData | null, why: Record<number, Why>, charts: object[]}} */
const data = JSON.parse(find("#data").textContent ?? "");

/** @param {number | null} job */
function explain(job) {
  const why = job === null ? undefined : data.why[job];
  find("#why").hidden = !why;
  if (!why) return;
  find("#why h2").textContent = why.lead[0];
  find("#why p").textContent = why.lead.slice(1).join("\n");
  const rows = why.rows.map(([time, share, cause, where]) => {
    const cells = [[time], [meter(share)], [cause, make("div", "note", where)]];
    return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
  });
  fill(find("#why table"), rows);
}

/**
 * Lets the rest of the page point at what the chart shows.
 * @param {Gantt} gantt
 * @param {ChartData} chart
 */
function connect(gantt, { operations }) {
  addEventListener("click", ({ target }) => {
    const { job, fault } = target instanceof HTMLElement ? target.dataset : {};
    const faulty = fault && operations.findLast((one) => one.faults?.includes(Number(fault)));
    if (faulty) gantt.reveal(faulty.job, faulty);
    else if (job) {
      gantt.pick(Number(job));
      gantt.reveal(Number(job));
    } else return;
    find("#schedule").scrollIntoView({ behavior: "smooth" });
  });
  find("#why button").onclick = () => gantt.pick(null);
  addEventListener("keydown", (event) => event.key === "Escape" && gantt.pick(null));
}

export const gantt =
  data.gantt && new Gantt(find("#gantt"), new Schedule(data.gantt), { onPick: explain });
if (gantt && data.gantt) connect(gantt, data.gantt);

for (const [index, element] of document.querySelectorAll(".chart").entries()) {
  const embed = Reflect.get(window, "vegaEmbed");
  await embed(element, data.charts[index], { actions: false, renderer: "svg" });
}
document.body.dataset.drawn = "true";
