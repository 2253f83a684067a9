"""The board's pages and its JSON API. Each route is a line or two on top of the session."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from starlette.concurrency import run_in_threadpool
from starlette.middleware.body_limit import RequestBodyLimitMiddleware
from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles

from scenarios.io.files import MAX_FILE_BYTES
from scheduler.model.errors import InputError
from shopsim.board import messages
from shopsim.board.access import FLOOR, PAGES, PLANNER, Access, Guard
from shopsim.board.board import Board, HeldPlan, Outcome
from shopsim.board.floor import floor_document
from shopsim.board.messages import Id
from shopsim.board.plans import load_document, stock_document, why_document
from shopsim.board.session import Session
from shopsim.live.file import StaleError

_PACKAGE = Path(__file__).parents[1]
# Served under their paths in the package, so that one module's import of another holds in both.
_ASSETS = ("board/static", "reports/assets/gantt")
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_ABOUT = """The API of shopsim's planning board. Times are numbers in the shop's own unit.

Each plan has a `key`. A request that changes something gives the key of the plan that it was meant
for, and gets status 409 if that is out of date. Bad input gets 422. Both come with a `message`.
"""


class Json(Response):
    """Plain data as it is. FastAPI's own conversion would take longer than a replan."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
        return json.dumps(content, separators=(",", ":"), allow_nan=False).encode()


def _session(request: Request) -> Session:
    session: Session = request.app.state.session
    return session


def _board(session: Annotated[Session, Depends(_session)]) -> Board:
    if session.board is None:
        raise StaleError("The board has no shop yet.")
    return session.board


TheSession = Annotated[Session, Depends(_session)]
TheBoard = Annotated[Board, Depends(_board)]


def _plan(
    board: TheBoard,
    draft: Annotated[Id | None, Query(description="By default, the plan in force.")] = None,
    step: Annotated[Id | None, Query(description="An earlier step of the history.")] = None,
) -> HeldPlan:
    return board.plan(draft, step)


ThePlan = Annotated[HeldPlan, Depends(_plan)]
api = APIRouter(prefix="/api", default_response_class=Json)


@api.get("/status")
def status(session: TheSession, request: Request) -> Json:
    """The shop with its drafts and the floor's open reports, and the tasks that are running."""
    return Json({**session.status(), "floorKey": request.app.state.access.secrets.get(FLOOR)})


@api.post("/uploads")
async def upload(session: TheSession, request: Request, name: str) -> Json:
    """Send a file as the body. Other requests refer to it by the `upload` that this returns."""
    sent = await run_in_threadpool(session.uploads.add, name, await request.body())
    return Json({"upload": sent.id})


@api.post("/readings")
def inspect(session: TheSession, reading: messages.Reading) -> Json:
    """How each sheet and column of an upload is understood. Nothing is changed."""
    return Json(session.inspect(reading))


@api.post("/shop")
def open_shop(session: TheSession, opening: messages.Opening) -> Json:
    """Give a board that has none its shop, and make the first plan."""
    session.open(opening)
    return Json({})


@api.get("/plan")
def plan(session: TheSession, plan: ThePlan) -> Json:
    """A plan: its resources, jobs and operations, and what differs from the plan in force."""
    return Json(plan.document, background=session.first_sight())


@api.get("/plan/load")
def load(plan: ThePlan) -> Json:
    """Load against capacity, and each material's stock over time."""
    result = plan.draft.revision
    return Json({**load_document(result), "stock": list(stock_document(result))})


@api.get("/plan/chances")
def chances(board: TheBoard, plan: ThePlan) -> Json:
    """Each order's chance of being on time, from simulated futures."""
    return Json(board.chances.of(plan.key, plan.draft.version.step, plan.edit))


@api.get("/plan/why")
def why(session: TheSession, plan: ThePlan, job: str, remedies: bool = False) -> Json:
    """Where an order's time goes. Each of the `remedies` comes with the change that makes it."""
    with session.tasks.running("Trying remedies", quiet=not remedies):
        return Json(why_document(plan.draft.why(job, remedies=remedies)))


@api.get("/workbook", response_class=Response, responses={200: {"content": {_WORKBOOK: {}}}})
def workbook(plan: ThePlan) -> Response:
    """A plan's workbook, with the lists for the floor."""
    from shopsim.reports.workbooks.schedule import result_workbook

    saved = {"content-disposition": 'attachment; filename="plan.xlsx"'}
    return Response(result_workbook(plan.result), headers=saved, media_type=_WORKBOOK)


@api.post("/quotes")
def promise(board: TheBoard, enquiry: messages.Enquiry) -> Json:
    """The safe and the earliest date for new orders. A change with `accept` books one."""
    return Json(board.promise(enquiry.draft, enquiry.orders))


@api.post("/changes")
def change(board: TheBoard, edit: messages.Edit) -> Json:
    """Make a change in a draft. The answer has the draft's new `plan`."""
    return _with_plan(board, board.change(edit.draft, edit.key, edit.change))


@api.patch("/drafts/{draft}")
def adjust(board: TheBoard, draft: Id, adjustment: messages.Adjustment) -> Json:
    """Rename a draft, undo or redo."""
    board.adjust(draft, adjustment)
    return Json({})


@api.delete("/drafts/{draft}")
def discard(board: TheBoard, draft: Id, key: str) -> Json:
    """Drop a draft."""
    board.discard(draft, key)
    return Json({})


@api.post("/drafts/{draft}/reapply")
def reapply(board: TheBoard, draft: Id, seen: messages.Seen) -> Json:
    """Make a stale draft's changes again, on the plan that is now in force."""
    return _with_plan(board, board.reapply(draft, seen.key))


@api.post("/drafts/{draft}/issue")
def issue(board: TheBoard, draft: Id, seen: messages.Seen) -> Json:
    """Record a draft in the shop file, as one `step`."""
    return Json({"step": board.issue(draft, seen.key)})


@api.delete("/tasks/{task}")
def stop(session: TheSession, task: Id) -> Json:
    """Stop a search. The request that began it then returns with the best plan so far."""
    session.tasks.stop(task)
    return Json({})


@api.get("/history")
def history(board: TheBoard) -> Json:
    """The steps of the shop, oldest first."""
    entries = board.file.entries()
    return Json([{**one._asdict(), "facts": [fact.text for fact in one.facts]} for one in entries])


@api.post("/history")
def go_back(board: TheBoard, to: messages.Return) -> Json:
    """Put an earlier step's plan in force again. The later steps stay listed, as undone."""
    board.go_back(to.step, to.key)
    return Json({})


@api.get("/floor")
def floor(board: TheBoard, by: str | None = None) -> Json:
    """The machines and people, and the work of the one named `by`, in the plan in force."""
    return Json(floor_document(board.plan().draft.state, board.reports(), by))


@api.post("/reports")
def report(board: TheBoard, tap: messages.Tap) -> Json:
    """Report from the floor. It changes no plan until a change takes it in."""
    board.report(tap)
    return Json({})


@api.delete("/reports/{report}")
def dismiss(board: TheBoard, report: Id) -> Json:
    """Set a report aside without taking it in."""
    board.store.dismiss(report)
    return Json({})


def _with_plan(board: Board, outcome: Outcome) -> Json:
    plan = board.plan(outcome.draft).document
    return Json({**outcome._asdict(), "plan": plan, "shop": board.status()})


async def _refuse(_: Request, error: Exception) -> Json:
    instead = error.instead if isinstance(error, messages.RefusalError) else None
    code = 409 if isinstance(error, StaleError) else 422
    return Json({"message": str(error), "instead": instead}, code)


async def _refuse_malformed(_: Request, error: Exception) -> Json:
    assert isinstance(error, RequestValidationError)
    first = error.errors()[0]
    return Json({"message": f"{'.'.join(map(str, first['loc'][1:]))}: {first['msg']}"}, 422)


async def _own_up(_: Request, error: Exception) -> Json:
    message = f"shopsim could not finish this, which is a bug. Nothing was changed. ({error!r})"
    return Json({"message": message}, 500)


def _preloads() -> str:
    """Lets a browser fetch all modules at once, and not each when another turns out to need it."""
    paths = (path for folder in _ASSETS for path in (_PACKAGE / folder).rglob("*.js"))
    names = (path.relative_to(_PACKAGE).as_posix() for path in paths if path.name != "floor.js")
    return ", ".join(f"</static/{name}>; rel=modulepreload" for name in names)


def board_app(session: Session, access: Access) -> Guard:
    """The ASGI application."""
    app = FastAPI(
        title="shopsim board",
        description=_ABOUT,
        version=version("shopsim"),
        docs_url=None,  # FastAPI's pages for the API load their scripts from the network
        redoc_url=None,
        telemetry={"auto_configure": False},
        exception_handlers={
            InputError: _refuse,
            RequestValidationError: _refuse_malformed,
            Exception: _own_up,
        },
    )
    app.state.session, app.state.access = session, access
    app.include_router(api)
    app.add_middleware(RequestBodyLimitMiddleware, max_body_size=MAX_FILE_BYTES)
    for folder in _ASSETS:
        app.mount(f"/static/{folder}", StaticFiles(directory=_PACKAGE / folder))

    @app.get(PAGES[PLANNER], include_in_schema=False)
    def planners_page() -> FileResponse:
        return FileResponse(_PACKAGE / _ASSETS[0] / "board.html", headers={"link": _preloads()})

    @app.get(PAGES[FLOOR], include_in_schema=False)
    def floor_page() -> FileResponse:
        return FileResponse(_PACKAGE / _ASSETS[0] / "floor.html")

    return Guard(app, access)
