"""The experiments of Chen, Wang and Zhou: their two problems, and their study on Mk01-Mk10.

python benchmarks/paper.py DIR [--seeds 20] [--study-seeds 3] [--chart figure-2.png]
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from statistics import mean, median
from typing import Any

import altair as alt
from instances import FIRST_TEN, instance, paper_problems
from tables import heading, row

import shopsim
from scheduler.model.problem import Problem
from scheduler.rules.priority import PAPER_RULES

PUBLISHED = (((7, 42, 6), 17.2, 4.2), ((23, 93, 10), 40.1, 55))  # F1-F3, F, seconds
WIDTHS = range(2, 9)
WEIGHTINGS = ((0.4, 0.3, 0.3), (0.8, 0.1, 0.1), (0.1, 0.8, 0.1), (0.1, 0.1, 0.8), (1, 0, 0))


def beam(rule: str, **options: Any) -> dict[str, Any]:
    return {"method": "beam", "local_rule": rule, "global_rule": rule, **options}


def two_problems(folder: Path, seeds: int) -> None:
    methods = {f"beam, {rule}": beam(rule) for rule in PAPER_RULES}
    methods["hybrid"] = {}
    problems = paper_problems(folder).items()
    for (title, problem), (measures, value, seconds) in zip(problems, PUBLISHED, strict=True):
        columns = "best F1, F2, F3", "best F", "mean F", "worst F", "seeds as good as the paper"
        heading(title, "method", *columns, "median time")
        row("the paper (eet)", measures, value, "", "", "", f"{seconds} s")
        for label, options in methods.items():
            found = [shopsim.solve(problem, seed=seed, **options) for seed in range(seeds)]
            values = [one.objective for one in found]
            best = found[values.index(min(values))]
            row(
                label,
                (best.makespan, best.total_workload, best.max_workload),
                min(values),
                f"{mean(values):.2f}",
                max(values),
                f"{sum(one <= value for one in values)} of {seeds}",
                f"{1000 * median(one.seconds for one in found):.0f} ms",
            )


def study(folder: Path, seeds: int, chart: Path) -> None:
    problems = [instance(folder, name) for name in FIRST_TEN]

    def table(title: str, option: str, values: Iterable[Any]) -> list[dict[str, Any]]:
        heading(f"Mean F on Mk01-Mk10 by {title}", title, *PAPER_RULES)
        points = []
        for value in values:
            means = [
                _mean_value(problems, seeds, beam(rule, **{option: value})) for rule in PAPER_RULES
            ]
            row(value, *(f"{one:.1f}" for one in means))
            points += [
                {"f": value, "rule": r, "F": f} for r, f in zip(PAPER_RULES, means, strict=True)
            ]
        return points

    _figure_2(table("filter width f", "filter_width", WIDTHS)).save(chart, scale_factor=1.5)
    table("beam width b", "beam_width", WIDTHS)
    table("weights", "weights", WEIGHTINGS)
    heading("Beam search on Mk10", "rule", "median time")
    for rule in PAPER_RULES:
        times = [shopsim.solve(problems[-1], seed=seed, **beam(rule)).seconds for seed in range(9)]
        row(rule, f"{1000 * median(times):.0f} ms")


def _mean_value(problems: list[Problem], seeds: int, options: dict[str, Any]) -> float:
    return mean(
        shopsim.solve(problem, seed=seed, **options).objective
        for problem in problems
        for seed in range(seeds)
    )


def _figure_2(points: list[dict[str, Any]]) -> Any:
    title = "Beam search on Mk01-Mk10: b = 5, weights 0.4, 0.3, 0.3"
    return (
        alt.Chart({"values": points}, title=title, width=480, height=280)
        .mark_line(point=True)
        .encode(
            alt.X("f:O", title="filter width f", axis=alt.Axis(labelAngle=0)),
            alt.Y("F:Q", title="mean F", scale=alt.Scale(zero=False)),
            alt.Color("rule:N", title="local and global rule"),
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--study-seeds", type=int, default=3)
    parser.add_argument("--chart", type=Path, default=Path("figure-2.png"))
    arguments = parser.parse_args()
    two_problems(arguments.folder, arguments.seeds)
    study(arguments.folder, arguments.study_seeds, arguments.chart)


if __name__ == "__main__":
    main()
