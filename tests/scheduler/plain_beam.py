"""The filtered beam search in plain Python: the oracle for the kernels."""

from scheduler.model.calendar import FOREVER
from scheduler.model.machine import pair_time
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import to_ticks
from scheduler.rules.priority import RULES, Features
from scheduler.search.dispatch.driver import salt_of
from tests.brute_force import extensions, measures_of


def scramble(number):
    bits = number * 0x9E3779B97F4A7C15 % 2**64
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    return ((bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64) >> 33


class PlainBeam:
    def __init__(self, problem, weights, seed):
        self.problem, self.weights, self.salt = problem, weights, salt_of(seed)
        self.jobs = {job.name: job for job in problem.jobs}
        self.durations = {
            (job.name, position, machine): to_ticks(duration)
            for job in problem.jobs
            for position, step in enumerate(job.operations, 1)
            for machine, duration in step.durations.items()
        }
        states = Snapshot.at_start(problem).machines
        self.first_families = {state.machine.name: state.family for state in states}
        self.numbers = {mode: number for number, mode in enumerate(self.durations)}

    def children(self, node):
        """M_NDELAY: the operations that are ready first, on each of their machines."""
        ready = {name: self.ready(node, name) for name in self.jobs}
        slots = list(extensions(self.problem, node))
        return [s for s in slots if ready[s.job] == min(ready[other.job] for other in slots)]

    def ready(self, node, name):
        return max([self.jobs[name].release, *(slot.end for slot in node if slot.job == name)])

    def features(self, node, slot, children):
        job = self.jobs[slot.job]
        shortest = [to_ticks(min(step.durations.values())) for step in job.operations]
        visited = [s.machine for s in node if s.job == slot.job]
        transport = pair_time(self.problem.transport, visited[-1], slot.machine) if visited else 0
        machine = next(m for m in self.problem.machines if m.name == slot.machine)
        ran = [self.jobs[s.job].setup_family for s in node if s.machine == slot.machine]
        family = ran[-1] if ran else self.first_families[slot.machine]
        now = to_ticks(self.ready(node, slot.job))
        return Features(
            duration=self.durations[slot[:3]],
            arrival=now + to_ticks(transport),
            release=to_ticks(job.release),
            due=FOREVER if job.due is None else to_ticks(job.due),
            weight=job.weight,
            total_work=sum(shortest),
            remaining_work=sum(shortest[slot.operation - 1 :]),
            later_work=sum(shortest[slot.operation :]),
            next_duration=0,
            **dict.fromkeys(("position", "ready", "operations_left", "queue_length"), 0),
            **dict.fromkeys(("queue_work", "expected_end"), 0),
            now=now,
            setup=to_ticks(machine.setup_time(family, job.setup_family)),
            end=to_ticks(slot.end),
            mean_duration=sum(self.durations[child[:3]] for child in children) / len(children),
            next_queue=0,
            load=0,
        )

    def ranked(self, node, rule, salt):
        def key(slot):
            priority = RULES[rule].rank(self.features(node, slot, children))
            load = sum(self.durations[s[:3]] for s in node if s.machine == slot.machine)
            return priority, load, scramble(salt + self.numbers[slot[:3]])

        children = self.children(node)
        return sorted(children, key=key)

    def finished(self, node, rule, salt):
        while len(node) < self.problem.size:
            node = (*node, self.ranked(node, rule, salt)[0])
        return node

    def value(self, schedule):
        return self.weights.value(measures_of(self.problem, schedule))

    def search(self, local_rule, global_rule, beam_width, filter_width):
        """The best schedule of each beam, and the global rule's own."""
        size, level = self.problem.size, [()]
        while len(level) < beam_width and len(level[0]) < size:
            level = [(*node, child) for node in level for child in self.children(node)]
        level.sort(key=lambda node: [self.numbers[slot[:3]] for slot in node])
        level.sort(key=lambda node: self.value(self.finished(node, global_rule, self.salt)))
        answers = [self.finished((), global_rule, self.salt)]
        for number, node in enumerate(level[:beam_width]):
            seen = [self.finished(node, global_rule, self.salt)]
            while len(node) < size:
                salt = self.salt + ((number * size + len(node)) << 32)
                filtered = self.ranked(node, local_rule, salt)[:filter_width]
                trials = [self.finished((*node, child), global_rule, salt) for child in filtered]
                if len(self.children(node)) > 1 or len(node) == size - 1:
                    seen += trials
                node = min(trials, key=self.value)[: len(node) + 1]
            answers.append(min(seen, key=self.value))
        return answers
