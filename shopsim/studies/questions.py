"""The changes that a what-if study tries."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from statistics import fmean
from typing import Any, NamedTuple

from scenarios.disturbances import Delay
from scenarios.io.loading import Source, as_scenario, loaded
from scenarios.sampling.arrivals import mean_interval, shortest_work
from scenarios.sampling.streams import on_tick
from scenarios.scenario import Scenario
from scenarios.values import as_shift
from scheduler.model.errors import InputError, located, unknown
from scheduler.model.machine import ANY
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, as_time, format_time
from scheduler.model.wording import length, listed
from shopsim.results.study import UNCHANGED

MAX_CHANGES = 1_000

Values = float | Iterable[float]
Variants = Mapping[str, Mapping[str, Any] | Source]


class Variant(NamedTuple):
    """The scenario after one change: a named variant, or one `value` of a sweep.

    One that is `optional` only adds capacity, which the shop is free to leave unused.
    """

    label: str
    scenario: Scenario
    value: float | None = None
    job: str | None = None
    optional: bool = False


class Question(NamedTuple):
    """What is asked, checked before any work is done. `jobs` is empty if it is about all."""

    kind: str
    scenario: Scenario
    jobs: Sequence[str] = ()
    values: Sequence[float] = ()
    variants: Sequence[Variant] = ()

    @property
    def names(self) -> Sequence[str]:
        return self.jobs or [job.name for job in self.scenario.problem.jobs]

    @property
    def delayed_singly(self) -> Sequence[str]:
        """The jobs that are delayed one at a time."""
        single = self.kind == "shift" and len(self.names) == 1
        return self.names if single or self.kind == "rank" else ()

    @property
    def is_about_streams(self) -> bool:
        return any(one.arrivals for one in (self.scenario, *(v.scenario for v in self.variants)))

    def changes(self, makespan: Time) -> list[Variant]:
        """The scenario as it is, then its changes.

        Default delays go by the plan's `makespan`, or in a stream by the work of a job.
        """
        neutral = {"scale": 1, "variants": None}.get(self.kind, 0)
        work = fmean(map(shortest_work, self.scenario.problem.jobs))
        step = float(f"{work / 2 if self.scenario.arrivals else makespan / 10:.1g}") or 1
        default = [step] if self.kind == "rank" else [step * count for count in range(1, 6)]
        values = [on_tick(value) for value in self.values or default if value != neutral]
        return [
            Variant(UNCHANGED, self.scenario, neutral),
            *(self.variants or self._changes(values)),
        ]

    def _changes(self, values: Sequence[float]) -> Iterator[Variant]:
        scenario, names = self.scenario, self.names
        for value in values:
            size = length(scenario.problem, abs(value))
            signed = ("+" if value > 0 else "-") + size
            if self.kind == "rank":
                for name in names:
                    moved = _released(scenario, [name], shift=value)
                    yield Variant(f"{name} {signed}", moved, value, name)
            elif self.kind == "shift":
                yield Variant(signed, _released(scenario, self.jobs, shift=value), value)
            elif self.kind == "scale":
                yield Variant(
                    f"×{format_time(value)}", _released(scenario, self.jobs, scale=value), value
                )
            else:
                jitter = [Delay(name, (-value, value)) for name in self.jobs or [ANY]]
                jittered = replace(scenario, delays=(*scenario.delays, *jitter))
                yield Variant(f"±{size}", jittered, value)


def as_question(
    scenario: Scenario,
    job: str | Iterable[str] | None,
    *,
    shift: Values | None,
    scale: Values | None,
    jitter: Values | None,
    rank: bool,
    variants: Variants | None,
) -> Question:
    """Without a question, try the scenario's variants; if it has none, rank its jobs."""
    jobs = _jobs(scenario, job)
    given = {"shift": shift, "scale": scale, "jitter": jitter, "variants": variants}
    asked = [kind for kind, value in given.items() if value is not None]
    if rank:
        asked = ["rank", *(kind for kind in asked if kind != "shift")]
    if len(asked) > 1 or (jobs and asked == ["variants"]):
        raise InputError(f"ask one question at a time, not {listed([*asked, 'job'][:2])}")
    kind = asked[0] if asked else "shift" if jobs else "variants" if scenario.variants else "rank"
    if kind == "variants":
        changes = variants_of(scenario, scenario.variants if variants is None else variants)
        return Question(kind, scenario, variants=[Variant(*pair) for pair in changes.items()])
    values = _values(shift if kind == "rank" else given[kind], kind)
    question = Question(kind, scenario, jobs, values)
    _check(question)
    return question


def _released(
    scenario: Scenario, jobs: Sequence[str], *, shift: Time = 0, scale: float = 1
) -> Scenario:
    """The scenario with these jobs' releases moved, or with all, though not before 0.

    Due dates stay. But scaling a stream stretches its gaps, and each job keeps its allowance.
    """
    if (stream := scenario.arrivals) and scale != 1:
        interval = mean_interval(scenario.problem, stream) * scale
        return replace(
            scenario, arrivals=replace(stream, utilisation=None, interval=on_tick(interval))
        )
    if stream:
        delays = [Delay(name, shift) for name in jobs or [ANY]]
        return replace(scenario, delays=(*scenario.delays, *delays))
    before = {job.name: job.release for job in scenario.problem.jobs}
    after = {name: max(0, on_tick(before[name] * scale + shift)) for name in jobs or before}
    return replace(scenario, problem=scenario.problem.with_releases(after))


def _jobs(scenario: Scenario, given: Any) -> list[str]:
    known = [job.name for job in scenario.problem.jobs]
    names = list(dict.fromkeys(map(str, _several(given))))
    for name in names:
        if name not in known:
            raise InputError(unknown("job", name, known))
    return names


def _values(given: Any, kind: str) -> list[float]:
    checked = as_shift if kind == "shift" else as_time
    values = sorted({checked(value, f"a {kind} value") for value in _several(given)})
    if given is not None and not set(values) - {1 if kind == "scale" else 0}:
        raise InputError(f"{kind} needs a value that changes something")
    return values


def _several(given: Any) -> list[Any]:
    if given is None or isinstance(given, str) or not isinstance(given, Iterable):
        return [] if given is None else [given]
    items = list(islice(given, MAX_CHANGES + 1))
    if len(items) > MAX_CHANGES:
        raise InputError(f"a study tries at most {MAX_CHANGES:,} changes")
    return items


def _check(question: Question) -> None:
    names = set(question.names)
    if question.kind == "rank" and len(question.values) > 1:
        raise InputError("jobs are ranked by one shift, not by several")
    if question.kind == "rank" and len(names) > MAX_CHANGES:
        raise InputError(f"at most {MAX_CHANGES:,} jobs can be ranked; name those to rank")
    jobs = (job for job in question.scenario.problem.jobs if job.name in names)
    if not (stream := question.scenario.arrivals):
        if question.kind == "scale" and not any(job.release for job in jobs):
            raise InputError("these release times are all 0, so scaling them changes nothing")
    elif stream.operations and (question.jobs or question.kind == "rank"):
        raise InputError("random routes have no products to tell apart; shift, scale or jitter all")
    elif question.kind == "scale" and (question.jobs or 0 in question.values):
        raise InputError("a stream is scaled as a whole, by factors above 0")


def variants_of(scenario: Scenario, variants: Variants) -> dict[str, Scenario]:
    from scenarios.io.scenario_settings import changed

    if not variants or not isinstance(variants, Mapping):
        raise InputError("give variants by name, like {'more lathes': {'add_machines': {...}}}")
    changes = {}
    for name, variant in variants.items():
        with located(f"variant {name}"):
            if name == UNCHANGED:
                raise InputError("that is the name of the unchanged scenario")
            if isinstance(variant, Mapping):
                variant = changed(scenario, variant)
            elif isinstance(other := loaded(variant), Problem):
                variant = replace(scenario, problem=other)
            else:
                variant = other
            changes[str(name)] = as_scenario(variant)
    return changes
