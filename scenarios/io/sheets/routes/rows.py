"""Routes from a table with a row or more for each operation: long, wide, or with lists."""

import re
from collections.abc import Mapping
from itertools import count, pairwise

from scenarios.io.sheets.draft import Draft
from scenarios.io.sheets.progress import reports_in_routes
from scenarios.io.sheets.routes.ambiguities import check_alternatives, check_zeros
from scenarios.io.sheets.routes.job_details import is_crew_size, is_headcount, with_details
from scenarios.io.sheets.routes.operation_details import OperationDetails
from scenarios.io.sheets.routes.operation_times import OperationMaker, RowTimes
from scenarios.io.sheets.routes.options import (
    OptionReader,
    Options,
    machine_lists,
    read_options,
)
from scenarios.io.sheets.routes.outside import mark_outside_rows, outside_times
from scenarios.io.sheets.routes.sequence import OperationRows, machine_spellings, rows_by_operation
from scenarios.io.sheets.routes.standards import TIME_ROLES, settle_standards
from scenarios.io.sheets.routes.wide import (
    column_pairs,
    numbered_machines,
    side_by_side,
    wide_options,
)
from scenarios.io.tables import lists, vocabulary
from scenarios.io.tables.cells import is_nothing, text_of
from scenarios.io.tables.choices import IGNORE
from scenarios.io.tables.headers import Standard
from scenarios.io.tables.table import Column, Table
from scenarios.routes import Route

_SETUP = re.compile("(?i)set|prep|准备|rüst")


def read_rows(table: Table, draft: Draft) -> str:
    """Give the draft its jobs, and name the layout."""
    if not table.rows:
        raise table.fault("there are no rows under the header")
    table.refuse_no_header()
    _find_columns(table, draft)
    standards = settle_standards(table, draft.timing, numbered_machines(table))
    reports = reports_in_routes(table, draft.timing)
    alternatives = column_pairs(table)
    wide = not alternatives and _is_wide(table)
    outside = [False] * len(table)
    if wide:
        _free_machine_columns(table)
    elif not alternatives:
        _refuse_no_times(table)
        outside = mark_outside_rows(table, draft, reports)
    lot_columns = _lot_columns(table)
    jobs = rows_by_operation(table, wide=wide)
    rows = [[row for op in route for row in op.rows] for route in jobs.values()]
    if wide:
        options, fixed = wide_options(table, rows, draft), _fixed_for_all(table, draft)
    elif alternatives:
        options, fixed = side_by_side(table, alternatives, draft), _fixed_for_all(table, draft)
    else:
        options, fixed = _listed(table, draft)
    fixed, setups = _with_setups(table, draft, options, fixed, lot_columns)
    away = outside_times(table, draft)
    if any(outside) and any(away):
        spent = [[("", time * sent)] for time, sent in zip(away, outside, strict=True)]
        fixed = _summed(fixed or _zeros(options), spent)
    named = {machine: row for row in reversed(range(len(table))) for machine, _ in options[row]}
    spellings = machine_spellings(table, named, draft)
    if any(name != spelling for name, spelling in spellings.items()):
        options = _respelt(options, spellings)
        fixed, setups = (times and _respelt(times, spellings) for times in (fixed, setups))
    if standards:
        options, fixed = _by_standard(options, fixed, standards)
    per_piece = "per_piece" in table or bool(standards)
    _choose_workers(table, jobs, options)
    _split_families(table, rows)
    waits = [time * (not sent) for time, sent in zip(away, outside, strict=True)]
    details = OperationDetails(table, draft, options, waits)
    maker = OperationMaker(table, draft, RowTimes(options, fixed, setups), reports, one_row=wide)
    routes = []
    for (job, operations), own in zip(jobs.items(), rows, strict=True):
        extras, parts = details.of_job(job, operations, jobs)
        made = [maker.make(job, *op) for op in zip(operations, extras, count(1), strict=False)]
        routes.append(Route(job, made, per_piece=per_piece, after=parts, place=table.place(own[0])))
    draft.jobs = with_details(routes, rows, table, draft)
    if per_piece:
        draft.products = draft.jobs
    by_operation = [op.rows for route in jobs.values() for op in route]
    check_alternatives(table, by_operation, options, len(jobs))
    check_zeros(table, by_operation, _summed(options, fixed) if fixed else options)
    listed = max(map(len, options)) > 1
    return "wide table" if wide else "table with lists of machines" if listed else "long table"


def _free_machine_columns(table: Table) -> None:
    """In a wide table, take headings such as "Outside" or "Tool" over times for machines."""
    for role in (
        "outside",
        "subcontract",
        "inside",
        "tool",
        "operator",
        "setup_needs",
        "worker",
        "crew",
    ):
        if role in table and role not in table.chosen and table.holds_times(table.roles[role][0]):
            del table.roles[role]


def _lot_columns(table: Table) -> list[int]:
    """The columns of fixed times, which add up: the setup first, which keeps the role."""
    chosen = table.chosen.get("per_lot", [])
    taken = {at for own in table.chosen.values() for at in own}
    found = [
        at
        for at, heading in enumerate(table.headings)
        if at not in taken and (heading.role(table.words) or [""])[0] == "per_lot"
    ]
    columns = []
    for kind in (True, False):
        own, others = (
            [at for at in some if bool(_SETUP.search(table.title(at))) == kind]
            for some in (chosen, found)
        )
        if len(others) > 1 and not own:  # rivals, of which the user must choose
            return table.roles["per_lot"][:1]
        columns += own or others
    if columns[1:]:
        table.roles["per_lot"] = columns[:1]
        table.meanings |= dict.fromkeys(columns[1:], "per_lot")
        for row in table.rows:
            if is_nothing(row[columns[0]]) and not all(is_nothing(row[at]) for at in columns):
                row[columns[0]] = 0.0
    return columns


def _with_setups(
    table: Table,
    draft: Draft,
    options: list[Options],
    fixed: list[Options] | None,
    columns: list[int],
) -> tuple[list[Options] | None, list[Options] | None]:
    """All fixed times by row, and how much of each row's time is setting up the lot."""

    def for_all(column: Column) -> list[Options]:
        times = table.times(column, draft.timing.duration)
        return _summed(_zeros(options), [[("", time or 0)] for time in times])

    fixed = fixed and _summed(_zeros(options), fixed)
    setups = fixed if columns and _SETUP.search(table.title(columns[0])) else None
    for column in columns[1:]:
        fixed = fixed and _summed(fixed, for_all(column))
    return fixed, for_all("setup_part") if "setup_part" in table else setups


def _choose_workers(
    table: Table, jobs: Mapping[str, list[OperationRows]], options: list[Options]
) -> None:
    """Read operators as workers with their own times, if one machine has several rows."""
    if "operator" in table and "worker" not in table:
        operations = (op.rows for route in jobs.values() for op in route)
        ways = ([machine for row in rows for machine, _ in options[row]] for rows in operations)
        if any(len(set(machines)) < len(machines) for machines in ways):
            table.roles["worker"] = table.roles.pop("operator")


def _split_families(table: Table, jobs: list[list[int]]) -> None:
    """Give families to the operations if a job's rows name several. Gaps repeat the last."""
    if "family" not in table or "step_family" in table:
        return
    column = table.index("family")
    families = ({table.rows[row][column] for row in rows} for rows in jobs)
    if any(sum(not is_nothing(cell) for cell in own) > 1 for own in families):
        table.roles["step_family"] = table.roles.pop("family")
        for above, row in (pair for rows in jobs for pair in pairwise(rows)):
            if is_nothing(table.rows[row][column]):
                table.rows[row][column] = table.rows[above][column]


def _zeros(options: list[Options]) -> list[Options]:
    return [[(machine, 0.0) for machine, _ in row] for row in options]


def _by_standard(
    options: list[Options], fixed: list[Options] | None, standards: list[Standard]
) -> tuple[list[Options], list[Options] | None]:
    """The times for one piece, and the fixed ones with those added that are for the lot."""
    rows = list(zip(options, standards, strict=True))
    each = [
        [(m, t / own.pieces if own.basis == "per_piece" else 0) for m, t in row]
        for row, own in rows
    ]
    if all(own.basis == "per_piece" for own in standards):
        return each, fixed
    lots = [[(m, t if own.basis == "per_lot" else 0) for m, t in row] for row, own in rows]
    return each, _summed(lots, fixed) if fixed else lots


def _summed(options: list[Options], fixed: list[Options]) -> list[Options]:
    return [
        [(machine, time + extra.get(machine, extra.get("", 0))) for machine, time in row]
        for row, extra in zip(options, map(dict, fixed), strict=True)
    ]


def _respelt(options: list[Options], spellings: Mapping[str, str]) -> list[Options]:
    return [[(spellings.get(name, name), time) for name, time in row] for row in options]


def _find_columns(table: Table, draft: Draft) -> None:
    """Give the roles that a heading alone does not tell."""
    roles = table.roles
    works = [at for at in roles.get("job", ()) if "workorder" in table.headings[at].keys]
    if works and roles["job"] != works and roles.keys().isdisjoint(["step", "operation"]):
        # The work orders of a manufacturing order are its steps.
        roles["job"], roles["operation"] = [at for at in roles["job"] if at not in works], works
    rivals = roles.get("operation", []) if roles.keys().isdisjoint(["step", "name"]) else []
    if len(rivals) == 2 and len(numbers := list(filter(table.holds_times, rivals))) == 1:
        # As in "Op No" and "Operation".
        roles["operation"], roles["name"] = numbers, [at for at in rivals if at not in numbers]
    if "operator" in table and is_crew_size(table, "operator"):
        roles["crew"] = roles.pop("operator")
    if "machine" in table and "machine" not in table.chosen:
        _find_work_centre(table, draft)


def _find_work_centre(table: Table, draft: Draft) -> None:
    """Beside a work centre, another column may pin some steps, or count the machines."""
    best, words = (
        table.roles["machine"],
        {"centre": f"{vocabulary.WORK_CENTRE['group']} {vocabulary.MACHINES['group']}"},
    )
    centres = [at for at in table.candidates("machine") if table.headings[at].role(words)]
    if not centres or not (others := [at for at in best if at not in centres]):
        return
    cells = set(map(text_of, table.cells(others[0])))
    if centres[0] in best and "" in cells and "pinned_machine" not in table:
        table.choose("pinned_machine", others[0])
        draft.notes.append(f"a step with a {table.title(others[0])} runs there")
    elif "" in cells:
        for row in (row for row in table.rows if row[others[0]] == ""):
            if row[centres[0]] != "" and text_of(row[centres[0]]) in draft.listed_names:
                row[others[0]] = row[centres[0]]
                table.used.add(centres[0])
    elif best == others and is_headcount(table, "machine") and not cells <= draft.listed_names:
        table.roles["machine"] = centres[:1]
        table.warn(
            f"{table.title(others[0])} is taken to count machines, but each step gets one of its "
            f"{table.title(centres[0])}; give {table.advice(IGNORE, others[0])} to accept that, "
            "or if these are the machines' numbers, head the column 'machine'",
            column=others[0],
        )


def _is_wide(table: Table) -> bool:
    if "machine" in table.chosen:
        return len(table.chosen["machine"]) > 1
    if "machine" not in table:
        return True
    return len(numbered_machines(table)) > 1 and not any(role in table for role in TIME_ROLES)


def _refuse_no_times(table: Table) -> None:
    """Refuse a table without durations, before that column can be taken for the steps."""
    roles = [role for role in TIME_ROLES if role in table]
    first = str(table.cells("machine")[0])
    # (1, 3) on its own is two machines, whose column of durations is missing.
    paired = lists.pairs(first) and not re.fullmatch(r"\W[^()\[\]:=]*\W", first)
    only_setup = roles == ["per_lot"] and all(
        _SETUP.search(table.title(at)) for at in table.roles["per_lot"]
    )
    if not (roles or paired) or (only_setup and "per_lot" not in table.own_choices):
        raise table.missing("duration")


def _listed(table: Table, draft: Draft) -> tuple[list[Options], list[Options] | None]:
    """The options by row, and their fixed times if a second column has those."""
    roles = [role for role in TIME_ROLES if role in table]
    if "duration" in table.chosen and "per_piece" in roles and "per_piece" not in table.chosen:
        del table.roles[roles.pop(0)]
    if not roles:
        reader = OptionReader(draft.timing, table.headings[table.index("machine")].unit)
        return table.read("machine", reader.paired), None
    machines = machine_lists(table, table.cells(roles[0]), draft.notes)
    if "per_lot" not in table:
        return read_options(table, machines, roles[0], draft.timing), None
    if roles == ["per_lot"]:
        free = [[(machine, 0.0) for machine in listed.names] for listed in machines]
        return free, read_options(table, machines, "per_lot", draft.timing)
    if roles[0] == "duration":
        draft.notes.append(f"{table.title('per_lot')} is added to {table.title('duration')}")
    times = read_options(
        table, machines, roles[0], draft.timing, 0 if roles[0] == "per_piece" else ""
    )
    fixed = read_options(table, machines, "per_lot", draft.timing, 0)
    for row, cells in enumerate(zip(table.cells(roles[0]), table.cells("per_lot"), strict=True)):
        if all(map(is_nothing, cells)):
            raise table.fault("the operation has no time", row, roles[0])
    return times, fixed


def _fixed_for_all(table: Table, draft: Draft) -> list[Options] | None:
    """Each row's fixed time for all of its machines, under the key ""."""
    if "per_lot" not in table:
        return None
    draft.notes.append(f"{table.title('per_lot')} is added to each duration")
    return [[("", time or 0)] for time in table.times("per_lot", draft.timing.duration)]
