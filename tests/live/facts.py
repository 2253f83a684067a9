"""A plain model of what a live shop has been told: for each thing, the last word on it."""

from math import inf

from shopsim.live.state import workers_of

FIELDS = {"due": "due", "release": "release", "quantity": "quantity", "priority": "weight"}


class Facts:
    def __init__(self, problem):
        self.export = {job.name: job for job in problem.jobs}
        self.calendars = {name: one.calendar for name, one in workers_of(problem).items()}
        self.orders = {}  # by (job, field)
        self.cancelled = set()
        self.outages = {}  # of each machine, as (start, end)
        self.finished = {}  # the slots of operations that were reported as done

    def hear(self, events, after):
        """Take in one step, and check what holds only right after it."""
        now = after.now
        if "export" in events:
            self._hear_export(events["export"], after)
        for option, field in FIELDS.items():
            self.orders |= {(job, field): value for job, value in events.get(option, {}).items()}
        if scrap := events.get("scrap"):
            self.orders = {
                k: v for k, v in self.orders.items() if k != (next(iter(scrap))[0], "quantity")
            }
        self.cancelled |= {events["cancel"]} if "cancel" in events else set()
        spans = [(name, span_of(time, now)) for name, time in events.get("down", {}).items()]
        spans += [(name, span_of(time, now)) for name, time in events.get("absent", {}).items()]
        for name, span in (one for one in spans if one[1][0] < now):
            self._hear_outage(name, *span, span[0])
        if name := events.get("repaired"):
            self.outages[name] = [
                (a, min(b, now) if a <= now else b) for a, b in self.outages.get(name, [])
            ]
        for name, span in sorted(one for one in spans if one[1][0] >= now):
            self._hear_outage(name, *span, now)
        if "rework" in events or "export" in events:
            self.finished = {}  # which may give operations other positions
            return
        for key, amount in events.get("done", {}).items():
            if amount is None and key in after.durations:
                self.finished.setdefault(key, after.slots[key])
            assert amount is not None or after.has_ended(key) or key not in after.slots
            if (
                amount == "3 left"
                and key in after.left
                and not {"quantity", "scrap"} & events.keys()
            ):
                assert after.left[key] == 3
        for key in events.get("not_started", ()):
            assert key not in after.durations or after.slots[key].start >= now

    def check(self, state):
        for (name, field), value in self.orders.items():
            assert getattr(state.jobs[name], field) == value, (name, field)
        assert self.cancelled <= state.cancelled.keys()
        for key, slot in self.finished.items():
            assert state.has_ended(key) and state.slots[key] == slot
        for name in self.outages.keys() & state.machines.keys() & self.calendars.keys():
            for time in (state.now + quarter / 4 + 0.01 for quarter in range(100)):
                told = any(start <= time < end for start, end in self.outages[name])
                assert self._is_out(state, name, time) == told, (name, time)

    def _hear_export(self, export, after):
        for job in export.jobs:
            last = self.export.get(job.name)
            if last is None:
                self.cancelled.discard(job.name)
            if last and job.due != last.due and job.name in after.open_jobs:
                self.orders[job.name, "due"] = job.due
            elif last is None or job.due != last.due:
                self.orders.pop((job.name, "due"), None)
        self.export = {job.name: job for job in export.jobs}

    def _hear_outage(self, name, start, end, now):
        """It replaces one that it begins in, and one ahead that it overlaps if it is ahead too."""
        kept = []
        for first, last in self.outages.get(name, []):
            overlaps = start < last and (first <= start or (now < start and first < end))
            if not overlaps or (last == inf and start > now):
                kept.append((first, last))
            elif first <= now:
                kept.append((first, start))
        self.outages[name] = [*kept, (start, end)]

    def _is_out(self, state, name, time):
        given, calendar = self.calendars[name], state.machines[name].calendar
        closures = set(calendar.closures if calendar else ()) - set(given.closures if given else ())
        down = [(start, inf if end is None else end) for _, start, end in state.down(name)]
        return any(start <= time < end for start, end in (*closures, *down))


def span_of(time, now):
    if isinstance(time, str):
        return tuple(map(float, time.split("..")))
    return now, inf if time is None else now + time
