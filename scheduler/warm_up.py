"""Loading the kernels before any clock starts."""

from scheduler.beam import BeamSearch, dispatch
from scheduler.bounds import lower_bounds
from scheduler.crew import Crew
from scheduler.errors import InputError
from scheduler.improving import improve
from scheduler.kernels.shop import Shop
from scheduler.packing import goal_of, pack
from scheduler.problem import Operation, Problem
from scheduler.reserving import Reservations
from scheduler.settings import Settings
from scheduler.snapshot import Snapshot
from scheduler.weights import DEFAULT_WEIGHTS


def load_kernels(method: str) -> None:
    """Run the method's kernels once, on problems too small to take any time."""
    if method == "cpsat":
        _require_ortools()
    plain, pinned = _tiny_shop(pin=None), _tiny_shop(pin=1)
    goal, settings = goal_of(plain, DEFAULT_WEIGHTS), Settings(workers=1)
    crew, bounds = Crew(settings), lower_bounds(plain, goal)
    if method != "dispatch":
        BeamSearch(plain, goal, settings, crew, 10**6).run()
    for shop in (plain, pinned):
        start = dispatch(shop, goal, settings.rule, 0)
        if method not in ("dispatch", "beam"):
            Reservations(shop, goal, 0, crew.halt).kept_by(start)
            improve(shop, goal, start.sequence, bounds, 0, 0, crew.halt)


def _tiny_shop(pin: int | None) -> Shop:
    """Any rule misses the pin, if there is one."""
    return pack(Snapshot.at_start(Problem([[{"A": 2}], [Operation({"A": 2}, start=pin)]])))


def _require_ortools() -> None:
    try:
        import ortools.sat.python.cp_model  # noqa: F401
    except ImportError:
        hint = "in the folder of shopsim's source, run: pip install '.[exact]'"
        raise InputError(f"the cpsat method needs the extra shopsim[exact]; {hint}") from None
