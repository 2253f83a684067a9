"""The charts of a Pareto front and of each kind of study."""

from collections.abc import Iterator, Mapping
from textwrap import wrap
from typing import Any, NamedTuple

import altair as alt

from scheduler.model.objective import TRADED
from scheduler.model.wording import counted
from shopsim.reports.drawing.picture import Picture
from shopsim.reports.drawing.plots import Plot, Point, curves, histogram, intervals, paths, scatter
from shopsim.reports.drawing.style import ALARM, MUTED, printable
from shopsim.reports.wording import LABELS, lasting
from shopsim.results.measures import STUDY_MEASURES
from shopsim.results.result import Result
from shopsim.results.solution import Front
from shopsim.results.study import Study

Document = Mapping[str, Any]

_MOST_ROWS = 20
_MOST_NUMBERED = 40
_TITLE_WIDTH = 105
_PANEL: dict[str, Any] = {"fontSize": 13, "frame": "group"}
_RESPONSES = {"keep": "plan kept", "replan": "replanned"}
_VERDICTS = {"better": "#2f8a57", "no clear difference": MUTED, "worse": ALARM}
_SWEPT = {
    "shift": "release shifted by",
    "scale": "releases scaled by",
    "jitter": "releases jittered by up to",
}


class Chart(NamedTuple):
    title: str
    plot: Plot
    note: str = ""


def study_charts(study: Document) -> list[Chart]:
    charts = {"robustness": _robustness, "compare": _comparison, "whatif": _what_if}
    return list(charts[study["study"]](study))


def spread_measure(study: Document) -> str:
    """The makespan, unless the jobs are a stream: then it says little."""
    return "makespan" if study["jobs"] else "objective"


def _robustness(study: Document) -> Iterator[Chart]:
    measure = spread_measure(study)
    spread = study["measures"][measure]
    lines = {"planned": spread["planned"], "mean": spread["mean"], "95% within": spread["p95"]}
    if study["deadline"] and measure == "makespan":
        lines["deadline"] = study["deadline"]["time"]
    values = [row[measure] for row in study["rows"] if row[measure] is not None]
    known = {name: value for name, value in lines.items() if value is not None}
    spreading = histogram(values, LABELS[measure] + _unit(study, measure), known)
    yield Chart(f"The {LABELS[measure]} of each run", spreading)
    if chances := [Point(job["job"], job["on_time"]) for job in study["jobs"] if job["on_time"]]:
        chances.sort(key=lambda point: point.estimate["mean"] or 0)
        plot = intervals(chances[:_MOST_ROWS], "chance of meeting the due date", percent=True)
        yield Chart("Jobs most at risk", plot, "Lines are 95% intervals.")


def _comparison(study: Document) -> Iterator[Chart]:
    measure, label = study["measure"], LABELS[study["measure"]]
    scenarios = list(dict.fromkeys(row["scenario"] for row in study["policies"]))
    axis = label + _unit(study, measure)
    if tightened := _tightened(study):
        yield from _release_curves(study, tightened)
        return
    if swept := _swept_factor(study):
        yield _interaction(study, swept, axis)
        return
    means, differences = {}, {}
    for scenario in scenarios:
        rows = [row for row in study["policies"] if row["scenario"] == scenario]
        rows.sort(key=lambda row: row[measure]["mean"] or 0)
        means[scenario] = intervals([Point(row["policy"], row[measure]) for row in rows], axis)
        pairs = [
            Point(f"{row['policy']} − {row['other']}", row, row["verdict"])
            for row in study["differences"]
            if row["scenario"] == scenario
        ]
        differences[scenario] = intervals(
            pairs[:_MOST_ROWS], f"difference in {axis}", colours=_VERDICTS, from_zero=True
        )
    yield Chart(f"{label} by policy", _stacked(means), "Lower is better. Lines are 95% intervals.")
    if study["differences"]:
        note = (
            "Both policies meet the same futures, so a difference can be clear even where the "
            "intervals above overlap. It is clear if its interval misses 0."
        )
        yield Chart("Paired differences", _stacked(differences), note)


def _tightened(study: Document) -> str | None:
    """The factor by which a pool holds more or less work back, if there is one."""
    keys = ("pool.norm", "pool.cap", "pool.allowance")
    return next((key for key in keys if len(study["factors"].get(key, ())) > 1), None)


def _release_curves(study: Document, factor: str) -> Iterator[Chart]:
    """The usual picture of order release: what a shorter time on the floor costs, or gains."""
    rows, key = study["policies"], factor.removeprefix("pool.")
    others = [name for name in ("source", *study["factors"]) if name != factor]
    varying = [name for name in others if len({str(row[name]) for row in rows}) > 1]
    asked = () if study["measure"] in ("objective", "floor_time") else (study["measure"],)
    for measure in dict.fromkeys((*asked, "flow_time", "tardiness", "late_jobs")):
        points = [
            Point(
                f"{key} {row[factor]}",
                row[measure],
                printable(", ".join([row["policy"], *(f"{n} {row[n]}" for n in varying)])),
                row["floor_time"]["mean"],
            )
            for row in rows
        ]
        if any(point.estimate["mean"] for point in points):
            titles = (LABELS[name] + _unit(study, name) for name in ("floor_time", measure))
            note = f"Each point is a level of the {key}. Left and low are better."
            yield Chart(f"{LABELS[measure]} against floor time", paths(points, *titles), note)


def _swept_factor(study: Document) -> str | None:
    """The first factor whose levels can lie along an axis."""
    for name, levels in study["factors"].items():
        if len(levels) > 1 and all(isinstance(level, int | float) for level in levels):
            return str(name)
    return None


def _interaction(study: Document, swept: str, axis: str) -> Chart:
    """Each policy's curve over one factor, in a panel for each combination of the others."""
    measure, spelt = study["measure"], swept.replace("_", " ")
    keys = [key for key in ("source", *study["factors"]) if key != swept]
    varying = [key for key in keys if len({str(row[key]) for row in study["policies"]}) > 1]
    panels: dict[str, list[Point]] = {}
    for row in study["policies"]:
        title = ", ".join(f"{key.replace('_', ' ')} {row[key]}" for key in varying)
        point = Point(f"{spelt} {row[swept]}", row[measure], printable(row["policy"]), row[swept])
        panels.setdefault(title, []).append(point)
    shown = list(panels)[:_MOST_ROWS]
    note = "Lower is better. Bands are 95% intervals."
    if len(shown) < len(panels):
        note += f" These are the first {len(shown)} panels of {len(panels)}."
    plots = {title: curves(panels[title], spelt, axis) for title in shown}
    return Chart(f"{LABELS[measure]} by {spelt} and policy", _stacked(plots), note)


def _what_if(study: Document) -> Iterator[Chart]:
    measure, label, points = study["measure"], LABELS[study["measure"]], study["points"]
    axis = label + _unit(study, measure)
    random = any(point[measure]["low"] != point[measure]["high"] for point in points)
    if swept := _SWEPT.get(study["question"]):
        lines = [
            Point(p["change"], p[measure], _RESPONSES[p["response"]], p["value"]) for p in points
        ]
        note = "Lower is better." + (" Bands are 95% intervals." if random else "")
        swept += _unit(study, study["question"])
        yield Chart(f"{label} as releases change", curves(lines, swept, axis), note)
        return
    changed = [point for point in points if point["change"] != points[0]["change"]]
    harm: dict[str, float] = {}
    for point in changed:
        effect = point["effect"]["mean"] or 0
        harm.setdefault(point["change"], effect if study["question"] == "rank" else abs(effect))
    shown = sorted(harm, key=lambda change: -harm[change])[:_MOST_ROWS]
    effects = [
        Point(change, point["effect"], _RESPONSES[point["response"]])
        for change in shown
        for point in changed
        if point["change"] == change
    ]
    note = "Right of 0 is worse than as it is." + (" Lines are 95% intervals." if random else "")
    note += (
        f" These are the {_MOST_ROWS} largest of {len(harm):,}." if len(harm) > len(shown) else ""
    )
    plot = intervals(effects, f"effect on {axis}", from_zero=True)
    yield Chart("The effect of each change", plot, note)


def _unit(study: Document, quantity: str) -> str:
    """The end of an axis title, if the quantity is a time and all scenarios have one unit."""
    unit, *others = {scenario.get("unit") for scenario in study["settings"]["scenarios"]}
    is_time = STUDY_MEASURES[quantity].kind == "time" or quantity in ("shift", "jitter")
    return f" ({unit}s)" if unit and not others and is_time else ""


def _stacked(plots: Mapping[str, alt.LayerChart]) -> Plot:
    """A plot for each scenario, each on its own scale."""
    if len(plots) == 1:
        return next(iter(plots.values()))
    titled = [p.properties(title=alt.Title(printable(n), fontSize=13)) for n, p in plots.items()]
    resolve = alt.Resolve(scale=alt.ScaleResolveMap(color="independent"))
    return alt.VConcatChart(vconcat=titled, resolve=resolve)


def picture_of(subject: Front | Study) -> Picture:
    """All the charts in one picture, with the answer as its title."""
    if isinstance(subject, Front):
        answer, charts = front_answer(subject), [front_chart(subject)]
    else:
        answer, charts = subject.answer[0], study_charts(subject.to_dict())
    plots = [
        plot.properties(title=alt.Title(f"{title[0].upper()}{title[1:]}", subtitle=note, **_PANEL))
        for title, plot, note in charts
    ]
    title = alt.Title(wrap(printable(answer), _TITLE_WIDTH))
    whole = alt.VConcatChart(vconcat=plots, title=title, spacing=28)
    return Picture._of(whole.resolve_scale(color="independent", fill="independent"))


def front_answer(front: Front) -> str:
    if len(front) == 1:
        return "One schedule is the best found on makespan, total and largest workload alike"
    return f"{counted(len(front), 'schedule')} trade off makespan, total and largest workload"


def front_chart(front: Front) -> Chart:
    rows = [
        {
            **{measure: result.measures[measure] for measure in TRADED},
            "text": str(point) if len(front) <= _MOST_NUMBERED else "",
            "tip": {"title": f"Point {point}", **traded_figures(result)},
        }
        for point, result in enumerate(front, 1)
    ]
    plot = scatter(rows, {measure: LABELS[measure] for measure in TRADED})
    return Chart("The trade-off", plot, "Each point is a schedule. Left, low and dark are better.")


def traded_figures(result: Result) -> dict[str, str]:
    return {LABELS[name]: lasting(result.problem, result.measures[name]) for name in TRADED}
