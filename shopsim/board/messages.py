"""What a request to the board may say. Nothing in it is a path: files come as uploads."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from scheduler.model.errors import InputError

# A number, or a text as `replan` takes it: "2027-03-02T09:00", "3h", "FROM..TO".
Value = float | str
Id = Annotated[int, Field(ge=1, lt=2**53)]
LONGEST_SEARCH = 3600  # seconds


class RefusalError(InputError):
    """A change that cannot be made as it was asked, with one that can be made `instead`."""

    def __init__(self, message: str, instead: dict[str, Any]) -> None:
        super().__init__(message)
        self.instead = instead


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Reading(_Message):
    """An upload, with the options of `shopsim.load` that say how to read it."""

    upload: str
    sheet: dict[str, list[str]] | None = None
    columns: dict[str, dict[str, list[str]]] | None = None
    start: str | None = None
    unit: str | None = None
    dates: str | None = None
    erp: str | None = None

    def options(self) -> dict[str, Any]:
        return {key: value for key, value in self if value and key != "upload"}


class NewOrder(_Message):
    """An order for one of the shop's products, or one like an order that it has."""

    name: Annotated[str, Field(min_length=1)]
    product: str
    quantity: Annotated[float, Field(gt=0)] | None = None
    due: str | None = None


class Orders(_Message):
    """New orders: those in an `upload`, or else the `rows`."""

    rows: Annotated[list[NewOrder], Field(max_length=1000)] = []
    upload: str | None = None


class Change(_Message):
    """A change to a draft. Most fields are the keywords of `LiveShop.replan`.

    `add` brings new orders, which with `accept` are booked as they are promised. `reports` takes in
    those of the floor, with `down` for how long the machines that they stop are out.
    `seconds` asks for a search of that length, in place of a quick repair.
    A `pin` that cannot be kept is refused, unless a start `within` so long of it can be.
    """

    now: Value | None = None
    done: dict[str, Value | None] | None = None
    started: dict[str, Value | None] | None = None
    not_started: list[str] | None = None
    actuals: list[tuple[str, int, str | None, float, float | None]] | None = None
    scrap: dict[str, Value] | None = None
    rework: dict[str, str] | None = None
    down: dict[str, Value | None] | None = None
    absent: dict[str, Value | None] | None = None
    repaired: list[str] | None = None
    restart: bool | None = None
    receipt: dict[str, Value] | None = None
    overtime: list[str] | str | None = None
    add_machine: list[str] | str | None = None
    add_operator: list[str] | str | None = None
    cancel: list[str] | None = None
    due: dict[str, Value | None] | None = None
    release: dict[str, Value] | None = None
    quantity: dict[str, Value] | None = None
    priority: dict[str, Value] | None = None
    pin: dict[str, Value | None] | None = None
    within: Annotated[float, Field(ge=0)] | None = None
    unpin: list[str] | None = None
    frozen: Annotated[float, Field(ge=0)] | None = None
    just_in_time: bool | None = None
    buffer: Annotated[float, Field(ge=0)] | None = None
    afresh: bool | None = None
    effort: Annotated[float, Field(gt=0, le=100)] | None = None
    seconds: Annotated[float, Field(gt=0, le=LONGEST_SEARCH)] | None = None
    export: Reading | None = None
    add: Orders | None = None
    accept: Literal["safe", "earliest"] | None = None
    reports: list[Id] | None = None

    def uploads(self) -> list[str]:
        return [given.upload for given in (self.export, self.add) if given and given.upload]


class Seen(_Message):
    """The `key` of the plan that the user sees. If that is out of date, nothing is done."""

    key: str


class Edit(Seen):
    """A change to a draft, or without one, to the plan in force in a new draft."""

    draft: Id | None = None
    change: Change


class Adjustment(Seen):
    """A draft's new name, or how many of its changes are to hold: fewer undo, and more redo."""

    name: Annotated[str, Field(min_length=1, max_length=80)] | None = None
    position: Annotated[int, Field(ge=0, lt=2**53)] | None = None


class Return(Seen):
    """The earlier step whose plan is to be in force again."""

    step: Id


class Enquiry(_Message):
    """New orders to find dates for, in a draft or else in the plan in force."""

    draft: Id | None = None
    orders: Orders


class Opening(_Message):
    """Where the board's shop comes from: an export, an example, or one that the status lists."""

    export: Reading | None = None
    example: str | None = None
    listed: int | None = None


class Tap(_Message):
    """A report from the page of the machine or person `by`.

    A machine is "down" or "repaired". The other kinds are about an operation; "mistake" takes back
    what was said of it.
    """

    by: str
    kind: Literal["started", "pieces", "finished", "mistake", "down", "repaired"]
    job: str | None = None
    position: int | None = None
    pieces: Annotated[float, Field(ge=0)] | None = None
