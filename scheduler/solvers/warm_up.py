"""Loading the kernels before any clock starts."""

from scheduler.kernels.shop import Shop
from scheduler.model.errors import InputError
from scheduler.model.objective import DEFAULT_WEIGHTS
from scheduler.model.problem import Operation, Problem
from scheduler.model.snapshot import Snapshot
from scheduler.solvers.beam import BeamSearch, dispatch
from scheduler.solvers.bounds import lower_bounds
from scheduler.solvers.local_search import improve
from scheduler.solvers.packing import goal_of, pack
from scheduler.solvers.pin_repair import Reservations
from scheduler.solvers.settings import Settings
from scheduler.solvers.supervisor import Supervisor


def load_kernels(method: str) -> None:
    """Run the method's kernels once, on problems too small to take any time."""
    if method == "cpsat":
        _require_ortools()
    plain, pinned = _tiny_shop(pin=None), _tiny_shop(pin=1)
    goal, settings = goal_of(plain, DEFAULT_WEIGHTS), Settings(workers=1)
    supervisor, bounds = Supervisor(settings), lower_bounds(plain, goal)
    if method != "dispatch":
        BeamSearch(plain, goal, settings, supervisor, 10**6).run()
    for shop in (plain, pinned):
        start = dispatch(shop, goal, settings.rule, 0)
        if method not in ("dispatch", "beam"):
            Reservations(shop, goal, 0, supervisor.halt).kept_by(start)
            improve(shop, goal, start.sequence, bounds, 0, 0, supervisor.halt)


def _tiny_shop(pin: int | None) -> Shop:
    """Any rule misses the pin, if there is one."""
    return pack(Snapshot.at_start(Problem([[{"A": 2}], [Operation({"A": 2}, start=pin)]])))


def _require_ortools() -> None:
    try:
        import ortools.sat.python.cp_model  # noqa: F401
    except ImportError:
        hint = "in the folder of shopsim's source, run: pip install '.[exact]'"
        raise InputError(f"the cpsat method needs the extra shopsim[exact]; {hint}") from None
