"""Seeded random shops with any mix of features, and with many ties and zero durations."""

import random
from dataclasses import replace

from scheduler.model.materials import Material
from shopsim import Calendar, InputError, Need, Resource, Scenario
from tests.random_problems import FAMILIES, FEATURES, random_problem

REAL_FEATURES = (
    *("branches", "assemblies", "waits", "outside", "transfers", "step families", "step releases"),
    *("operators", "shifts", "workers", "lot setups", "efficiency", "places", "batches"),
    *("early setups", "progress"),
)
# These are drawn apart, so that the shops without them stay the same.
FURTHER = ("material", "largest waits", "forbidden", "shares", "working days")


def real_shop(seed, features=None):
    draw = random.Random(seed)
    if features is None:
        chance = draw.choice([0.15, 0.3, 0.6])
        features = [name for name in (*FEATURES, *REAL_FEATURES) if draw.random() < chance]
    while True:
        try:
            problem = random_problem(draw.random(), jobs=6, features=features)
            return Scenario(_with_features(problem, features, draw)).problem
        except InputError:  # some work could never be staffed, or fits no opening
            continue


def further_shop(seed, among=FURTHER):
    """A real shop that also has some of the `FURTHER` features."""
    draw, problem = random.Random(seed), real_shop(seed)
    features = draw.sample(among, draw.randint(1, 3))
    days = Calendar([(0, draw.randint(4, 9))], 12)

    def has(feature, chance=0.5):
        return feature in features and draw.random() < chance

    def operation(given):
        shares = (draw.choice([0.3, 0.5, 0.5]) if has("shares", 0.8) else 1 for _ in given.needs)
        return replace(
            given,
            needs=[replace(n, share=share) for n, share in zip(given.needs, shares, strict=True)],
            materials={draw.choice("ST"): draw.randint(1, 3)} if has("material") else {},
            max_wait=given.wait + draw.randint(0, 25) if has("largest waits", 0.2) else None,
            calendar=days if has("working days") and not given.needs else None,
            wait_calendar=days if has("working days") else None,
        )

    def machine(given):
        pairs = [tuple(draw.sample(FAMILIES, 2)) for _ in range(2) if has("forbidden")]
        return replace(given, forbidden=pairs) if pairs and given.places == 1 else given

    def material(name):
        receipts = [(f"{name}{n}", draw.randint(1, 6), draw.randint(0, 30)) for n in range(2)]
        return Material(name, draw.randint(0, 5), receipts)

    return replace(
        problem,
        jobs=[replace(job, operations=[*map(operation, job.operations)]) for job in problem.jobs],
        machines=map(machine, problem.machines),
        materials=[material(name) for name in "ST" if "material" in features],
    )


def _with_features(problem, features, draw):
    def has(feature, chance=0.35):
        return feature in features and draw.random() < chance

    def resource(name, skills):
        opens = draw.randint(0, 12)
        shift = Calendar([(opens, opens + draw.randint(4, 12))], 18)
        return Resource(name, draw.randint(1, 2), skills, shift if has("shifts", 0.7) else None)

    def need():
        wanted = draw.choice(["run", "run", "set", "A"])
        return Need(wanted, draw.choice([1, 1, 1, 2]), setup_only=draw.random() < 0.25)

    def machine(given):
        batch, places = has("batches"), has("places") and not given.setups
        return replace(
            given,
            efficiency=draw.choice([0.8, 2]) if has("efficiency") else 1,
            capacity=draw.randint(2, 3) if batch or places else 1,
            batch=batch,
            early_setup=has("early setups", 0.6),
        )

    def operation(position, given):
        times = {None: draw.randint(0, 9)} if has("outside", 0.25) else given.durations
        workers = {(m, w): t + draw.randint(0, 2) for m, t in times.items() for w in "AB"}
        earlier = [n for n in range(1, position) if draw.random() < 0.4]
        return replace(
            given,
            durations=times,
            after=earlier if has("branches", 0.6) else None,
            wait=draw.randint(1, 4) if has("waits") else 0,
            transfer=draw.randint(1, 3) if has("transfers", 0.6) else None,
            family=draw.choice(FAMILIES) if has("step families") else "",
            release=draw.randint(1, 15) if has("step releases", 0.2) else 0,
            needs=[need() for _ in range(draw.choice([1, 1, 2]))] if has("operators", 0.7) else (),
            resource_durations=workers if has("workers") else {},
            setup={m: t / 2 for m, t in times.items()} if has("lot setups") else {},
        )

    def job(number, given):
        steps = [operation(*numbered) for numbered in enumerate(given.operations, 1)]
        parts = [other.name for other in problem.jobs[:number] if has("assemblies", 0.3)]
        if not parts and has("progress"):
            given, done = replace(given, release=0), draw.randrange(len(steps))
            steps[:done] = [replace(step, status="done") for step in steps[:done]]
            where = dict([next(iter(steps[done].durations.items()))])
            running = {"durations": where, "resource_durations": {}, "status": "running"}
            steps[done] = replace(steps[done], **running)
        return replace(given, operations=steps, after=parts, quantity=4)

    staffed = {"operators", "workers"} & set(features)
    skills = {"A": ["run", "set"], "B": ["run"], "C": ["set"]} if staffed else {}
    return replace(
        problem,
        jobs=[job(*numbered) for numbered in enumerate(problem.jobs)],
        machines=map(machine, problem.machines),
        resources=[resource(*given) for given in skills.items()],
    )
