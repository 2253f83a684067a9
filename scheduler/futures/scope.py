"""The features that the compiled futures know. A study of any other shop runs in SimPy."""

from scheduler.model.features import Feature

UNDER_A_RULE = frozenset(
    (
        *(Feature.ASSEMBLIES, Feature.BRANCHES, Feature.WAITS, Feature.MAX_WAITS, Feature.PINS),
        *(Feature.OUTSIDE, Feature.WORKING_DAYS, Feature.TRANSFER, Feature.TRANSPORT),
        *(Feature.SETUPS, Feature.CALENDARS, Feature.CAPACITY, Feature.BATCHES),
        *(Feature.STAFF, Feature.SHIFTS, Feature.SHARES),
    )
)
# A plan's order settles who gets what.
UNDER_A_PLAN = UNDER_A_RULE | {Feature.MATERIAL}
