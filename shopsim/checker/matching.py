"""Finding operators and tools for a schedule that names none.

People can hand work over at any time, so who does what at an instant is a matching of posts to
units. What is left to choose is when setups are made, when paused work resumes, and the mode
where durations depend on the person. A sweep through time tries those choices depth first.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from scheduler.model.modes import Mode
from scheduler.model.schedule import Assignment, Key
from scheduler.model.ticks import from_ticks
from scheduler.model.wording import listed
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.pools import Post, narrowed
from shopsim.checker.rules import fault, span
from shopsim.checker.staffing import wanted
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import NEVER, Span, common, first_part, total

# How many steps may be tried without getting further in time, and how many faults are named.
MAX_RETRIES = 20_000
MAX_SHORTAGES = 20


def find_staff(timeline: Timeline) -> tuple[tuple[Assignment, ...], list[Violation]]:
    """Assignments for all that can be staffed, and where people or tools are short."""
    sweep = _Sweep(timeline)
    return as_assignments(sweep.duties(sweep.run())), sweep.violations


def as_assignments(duties: Iterable[Duty]) -> tuple[Assignment, ...]:
    """The duties in order of time, joined up where a resource stays with an operation."""
    rows: list[list[int]] = []
    owners, ending = [], dict[tuple[Key, str, int], list[list[int]]]()
    for start, end, resource, key in sorted(duties):
        if unbroken := ending.get((key, resource, start)):
            row = unbroken.pop()
            row[1] = end
        else:
            rows.append(row := [start, end])
            owners.append((*key, resource))
        ending.setdefault((key, resource, end), []).append(row)
    return tuple(
        Assignment(*owner, from_ticks(start), from_ticks(end))
        for owner, (start, end) in zip(owners, rows, strict=True)
    )


@dataclass(slots=True, eq=False)
class _Way:
    """A node in one mode. It holds people for its setup, and for the first `staffed` of its work.

    `setting` and `working` are when shifts would let those go on. `loose` work may pause anywhere.
    """

    node: OperationNode
    mode: Mode
    setup: int
    staffed: int
    rest: int
    setting: list[Span]
    working: list[Span]
    loose: bool


class _Task(NamedTuple):
    """How far a way has got. `done` counts from the start of processing: a setup is negative."""

    way: _Way
    done: int
    running: bool = False


class _Option(NamedTuple):
    """A task that can go on now. If it does not, it must be looked at again `by` then."""

    task: _Task
    posts: tuple[Post, ...]
    until: int
    by: int


class _Step(NamedTuple):
    """From `start` to `end` the `working` tasks go on. `leaving` are posts that then fall empty."""

    start: int
    end: int
    working: tuple[_Option, ...]
    tasks: tuple[_Task, ...]
    leaving: tuple[tuple[_Way, int], ...] = ()


class _Sweep:
    def __init__(self, timeline: Timeline) -> None:
        self.violations: list[Violation] = []
        self._timeline, self._pools = timeline, timeline.pools
        self._dropped: set[OperationNode] = set()
        self._entering: dict[int, list[list[_Way]]] = {}
        for node in timeline.staffed:
            if ways := [way for mode in self._modes(node) if (way := self._way(node, mode))]:
                begins = min(way.setting[0][0] if way.setup else node.start for way in ways)
                self._entering.setdefault(begins, []).append(ways)
            elif node.hours.worked(node.start, node.end) >= (node.duration or 0):
                self.violations.append(self._never(node))
        self._entries = sorted(self._entering)
        self._stuck: tuple[int, Sequence[_Option], _Task | None] = (-1, (), None)

    def run(self) -> list[_Step]:
        """Steps to the end of the schedule. Work that cannot be staffed is reported and dropped."""
        path = [_Step(0, self._entries[0] if self._entries else NEVER, (), ())]
        choices: list[Iterator[_Step]] = []
        furthest, unsaved, retries = list(path), 1, 0
        failed: set[tuple[int, tuple[_Task, ...]]] = set()
        while path[-1].end < NEVER and len(self.violations) < MAX_SHORTAGES:
            choices.append(self._steps(path[-1]))
            while choices and retries < MAX_RETRIES:
                retries += 1
                if (step := next(choices[-1], None)) is None:
                    choices.pop()
                    failed.add((path[-1].end, path[-1].tasks))
                    if choices and not self._is_hopeless():
                        path.pop()
                        unsaved = min(unsaved, len(path))
                    else:
                        choices.clear()
                elif (step.end, step.tasks) not in failed:
                    path.append(step)
                    break
            else:
                self._give_up(exhausted=retries < MAX_RETRIES)
                path[unsaved:] = furthest[unsaved:]
                choices, failed, unsaved, retries = [], set(), len(path), 0
            if path[-1].end > furthest[-1].end:
                furthest[unsaved:] = path[unsaved:]
                unsaved, retries = len(path), 0
        return path

    def duties(self, path: list[_Step]) -> Iterator[Duty]:
        """Who fills each post. Whoever has taken work up keeps it for as long as possible."""
        holders: dict[tuple[_Way, int], str] = {}
        for step, following in zip(path, [*path[1:], path[0]], strict=True):
            places = [(one.task.way, n) for one in step.working for n in range(len(one.posts))]
            posts = self._posts(step, following.leaving)
            held = [holders.get(place, "") for place in places]
            crew = self._pools.match(posts, self._present(posts, step.start), held) or ()
            holders = dict(zip(places, crew, strict=True))
            for (way, _), resource in holders.items():
                yield Duty(step.start, step.end, resource, way.node.key)

    def _modes(self, node: OperationNode) -> Iterator[Mode]:
        """The modes that all members of its batch have, each as long as its longest member."""
        for mode in sorted(node.modes, key=lambda mode: mode is not node.mode):
            alike = [m for one in node.members for m in one.modes if m.needs == mode.needs]
            if len(alike) >= len(node.members) or mode is node.mode:
                real = node.key in self._timeline.execution.durations or len(node.modes) == 1
                longest = (node.duration or 0) if real else max(one.duration for one in alike)
                yield mode._replace(duration=longest)

    def _way(self, node: OperationNode, mode: Mode) -> _Way | None:
        timeline, recorded = self._timeline, node.recorded("work")
        throughout = self._pools.posts(mode.needs, setting_up=False)
        everyone = self._pools.posts(mode.needs, setting_up=True)
        staffed = mode.duration if throughout else min(mode.lot_setup, mode.duration)
        window = node.hours.open(timeline.setup_window(node), node.start) if node.setup else []
        window = common(window, node.recorded("setup") or window)
        setup = min(node.setup, total(window))  # too little room is reported elsewhere
        rest, loose = mode.duration - staffed, timeline.disturbed and node.takes_transfers
        hours = recorded or node.hours.open(node.start, node.hours.begin(node.end, rest))
        hours = first_part(hours, staffed) if recorded else hours
        calendar = node.machine and node.machine.calendar
        rigid = not staffed or (calendar and not calendar.pause and not timeline.disturbed)
        if rigid and not loose and node.hours.finish(node.start, mode.duration) != node.end:
            return None
        setting, working = (
            self._attended(window, everyone),
            self._attended(hours, throughout or everyone),
        )
        if total(setting) < setup or total(working) < staffed:
            return None
        return _Way(node, mode, setup, staffed, rest, setting, working, loose or bool(recorded))

    def _attended(self, spans: list[Span], posts: Iterable[Post]) -> list[Span]:
        for post in set(posts):
            spans = spans and common(spans, self._pools.attended(post, spans[0][0], spans[-1][1]))
        return spans

    def _steps(self, last: _Step) -> Iterator[_Step]:
        """All ways to go on from where the last step ended, the most promising first."""
        now, dropped = last.end, self._dropped
        entering = [ways for ways in self._entering.get(now, ()) if ways[0].node not in dropped]
        tasks = [task for task in last.tasks if task.way.node not in dropped]
        for ways in product(*entering):
            yield from self._steps_of(last, [*tasks, *(_Task(way, -way.setup) for way in ways)])

    def _steps_of(self, last: _Step, tasks: list[_Task]) -> Iterator[_Step]:
        now, following = last.end, bisect_right(self._entries, last.end)
        end = self._entries[following] if following < len(self._entries) else NEVER
        options, left = [], []
        for task in tasks:
            if (state := self._state(task, now)) is None:
                self._note(now, (), task)
                return
            if isinstance(state, _Option):
                options.append(state)
            elif state < NEVER:
                end = min(end, state)
            else:
                continue
            left.append(task)
        options.sort(key=lambda option: option.by)
        bound = [option for option in options if option.by == now]
        units = self._present([post for option in options for post in option.posts], now)
        if not self._fit(bound, units):
            self._note(now, bound, None)
            return
        end = min([end, *(option.until for option in options)])
        for name in units:
            end = next(iter(self._pools[name].changes(now, end)), end)
        for working in self._subsets(bound, options[len(bound) :], units):
            idle = [option for option in options if option not in working]
            if any(one.task.done < 0 and self._fit([*working, one], units) for one in idle):
                continue  # a setup that can go on never gains by waiting
            going = {option.task.way for option in working}
            paused = [t for t in left if t.running and t.done > 0 and t.way not in going]
            if (leaving := self._leaving(last, [task.way for task in paused])) is None:
                self._note(now, options, paused[0])
                continue
            phases = (self._phase_end(one.task, now) for one in working)
            until = min([end, *(one.by for one in idle), *phases])
            after = (
                _Task(w, done + (until - now) * (w in going), w in going) for w, done, _ in left
            )
            yield _Step(now, until, tuple(working), tuple(after), leaving)

    def _state(self, task: _Task, now: int) -> _Option | int | None:
        """The task's option, or when it next has one (NEVER if it is over), or None if it fails."""
        way, done, running = task
        node = way.node
        if done == way.staffed:
            in_time = not done or way.loose or node.hours.finish(now, way.rest) == node.end
            return NEVER if in_time else None
        if done == 0 and now < node.start:
            return node.start
        spans, left = (way.setting, -done) if done < 0 else (way.working, way.staffed - done)
        ahead = [(max(start, now), end) for start, end in spans if end > now]
        spare = total(ahead) - left
        if spare < 0 or (done == 0 and ahead[0][0] > now):
            return None
        if ahead[0][0] > now:
            return ahead[0][0]
        posts = self._pools.posts(way.mode.needs, setting_up=done < way.mode.lot_setup)
        closes = ahead[0][1]
        by = min(now + spare, closes) if done else now
        if done <= 0 or way.loose:
            return _Option(task, posts, closes, by)
        held = self._pools.posts(way.mode.needs, setting_up=done <= way.mode.lot_setup)
        if running and not any(self._pools[name].leaves(now) for post in held for name in post):
            return _Option(task, posts, closes, now)  # whoever has it stays
        if spare and not running and closes >= now + left:
            changes = self._changes(posts, now, max(by, now + left))
            unbroken = all(tick >= now + left for tick in changes)
            if unbroken and node.hours.finish(now + left, way.rest) != node.end:
                return min([by, *changes])  # resumed now, it would end too soon
        return _Option(task, posts, closes, by)

    def _changes(self, posts: Iterable[Post], start: int, end: int) -> list[int]:
        return [t for post in posts for name in post for t in self._pools[name].changes(start, end)]

    def _phase_end(self, task: _Task, now: int) -> int:
        ends = (0, task.way.mode.lot_setup, task.way.staffed)
        return now + min(end for end in ends if end > task.done) - task.done

    def _subsets(
        self, chosen: list[_Option], others: list[_Option], units: Counter[str]
    ) -> Iterator[list[_Option]]:
        if not others:
            yield chosen
            return
        if self._fit([*chosen, others[0]], units):
            yield from self._subsets([*chosen, others[0]], others[1:], units)
        yield from self._subsets(chosen, others[1:], units)

    def _fit(self, options: Iterable[_Option], units: Counter[str]) -> bool:
        return self._pools.match([post for one in options for post in one.posts], units) is not None

    def _present(self, posts: Iterable[Post], tick: int) -> Counter[str]:
        names = sorted({name for post in posts for name in post})
        return Counter({name: self._pools[name].present(tick) for name in names})

    def _leaving(self, last: _Step, paused: list[_Way]) -> tuple[tuple[_Way, int], ...] | None:
        """For each way that pauses on an open machine, a post whose holder's shift just ended."""
        ways = [way for way in paused if not way.loose and way.node.hours.is_open(last.end)]
        if not ways:
            return ()
        sizes = {option.task.way: len(option.posts) for option in last.working}
        for leaving in product(*([(way, n) for n in range(sizes[way])] for way in ways)):
            posts = self._posts(last, leaving)
            if self._pools.match(posts, self._present(posts, last.start)) is not None:
                return leaving
        return None

    def _posts(self, step: _Step, leaving: Sequence[tuple[_Way, int]]) -> list[Post]:
        return [
            narrowed(post, (name for name in post if self._pools[name].leaves(step.end)))
            if (option.task.way, n) in leaving
            else post
            for option in step.working
            for n, post in enumerate(option.posts)
        ]

    def _note(self, now: int, options: Sequence[_Option], task: _Task | None) -> None:
        if now > self._stuck[0]:
            self._stuck = now, options, task

    def _short(self) -> tuple[list[_Option], int]:
        """At the furthest instant reached: the tasks that have too few units, and how many."""
        now, options, _ = self._stuck
        owners = [option for option in options for _ in option.posts]
        posts = [post for option in options for post in option.posts]
        short = self._pools.short(posts, self._present(posts, now))
        there = self._present([posts[index] for index in short], now).total()
        return list({id(owners[index]): owners[index] for index in short}.values()), there

    def _is_hopeless(self) -> bool:
        """Whether the tasks that are short could not have been timed in any other way."""
        if self._stuck[2] is not None or not self._stuck[1]:
            return False
        tasks = [option.task for option in self._short()[0]]
        return all(
            len(way.node.modes) == 1
            and (total(way.setting) == way.setup if done < 0 else total(way.working) == way.staffed)
            for way, done, _ in tasks
        )

    def _give_up(self, *, exhausted: bool) -> None:
        now, _, task = self._stuck
        if task is not None:
            node = task.way.node
            violation = self._never(node)
        else:
            options, there = self._short()
            nodes = [option.task.way.node for option in options]
            needs = {n.resource: None for one in options for n in one.task.way.mode.needs}
            node, keys = max(nodes, key=lambda one: one.start), tuple(one.key for one in nodes)
            message = (
                f"at {self._timeline.at(now)}, {listed(map(self._timeline.named, keys))} "
                f"need{'s' * (len(keys) == 1)} more of {listed(needs)} than the {there} on hand"
            )
            violation = Violation("staffing", message, keys)
        if not exhausted:
            tried = f"; {MAX_RETRIES:,} other timings of setups and pauses did not help"
            violation = violation._replace(message=violation.message + tried)
        self.violations.append(violation)
        self._dropped.add(node)
        self._stuck = -1, (), None

    def _never(self, node: OperationNode) -> Violation:
        timeline, needs = self._timeline, node.mode.needs
        runs = f"runs {span(timeline, node.start, node.end)}"
        hours = node.hours.open(node.start, node.end)
        attended = self._attended(hours, self._pools.posts(needs, setting_up=False))
        calendar = node.machine and node.machine.calendar
        rigid = calendar and not calendar.pause and not timeline.disturbed
        if (rigid or attended == hours) and total(hours) > (node.duration or 0):
            pause = f"may not pause on {node.slot.machine}" if rigid else "has no cause to pause"
            takes = timeline.lasting(node.duration or 0)
            return fault(timeline, "duration", node, f"{runs}, but takes {takes}, and {pause}")
        cause = f"but {wanted(needs)} cannot be there for all of its setup and work"
        return fault(timeline, "staffing", node, f"{runs}, {cause}")
