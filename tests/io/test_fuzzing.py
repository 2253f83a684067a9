"""Any input gives a result or an InputError."""

import io
import random
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta

import pytest

import shopsim
from scenarios.io import read_actuals, read_jobs, read_schedule
from scenarios.io.formats.content import Content, open_content
from scenarios.io.inspection import inspect_file
from scenarios.io.mapping import mapping_text
from scenarios.io.problem_reading import Options, parse_problem
from scenarios.io.tables.cells import clean
from scheduler.model.errors import InputError
from tests.io.shops import CASES, INPUTS
from tests.io.test_erp_systems import CLOCK, EXPORTS, SYSTEMS
from tests.seeds import TIMES

ROUNDS = 4 * TIMES
WORDS = r"""0 -1 1e400 1e-9 nan inf 0,5 1,250 ² ٣ x * - #REF! [] [1,2] (M1,3) M1:4 M1/M2 " ' { } [
    = 24:00 99:99 1h30 2026-03-02 9999-12-31T23:59-12:00 0001-01-01 31/02/2026 Mon-Fri Total job
    machine time start end due qty setup basis unit M1 O1 J1 A 车 true null min/pc"""
TOKENS = [*WORDS.split(), *" \n\t,;\0\\", "", "9" * 30, "9" * 5000, "a" * 300]
VALUES = [
    0.0,
    -1.0,
    1e300,
    46085.0,
    date.max,
    datetime.min,
    time(),
    timedelta(days=-1),
    timedelta.max,
]
SAMPLES = sorted(path for folder in (INPUTS, CASES) for path in folder.glob("[a-z]*"))


def mutated(text, draw):
    """Words are replaced, dropped, doubled or swapped, and now and then whole lines."""
    parts = re.split(r"(\n)" if draw.random() < 0.2 else r"([^\w.:#-])", text)
    words = [at for at, part in enumerate(parts) if part] or [0]
    for _ in range(draw.choice([1, 1, 2, 5])):
        at, other = draw.choice(words), draw.choice(words)
        parts[at] = draw.choice([*draw.choices(TOKENS, k=3), "", parts[at] * 2, parts[other]])
    return "".join(parts)


def mutated_file(data, draw):
    if data.startswith(b"PK"):
        changed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w") as new:
            victim = draw.choice([n for n in old.namelist() if re.search("xl/[ws]|^content", n)])
            for name in old.namelist():
                part = old.read(name)
                new.writestr(name, mutated(part.decode(), draw) if name == victim else part)
        return changed.getvalue()
    if data.startswith(b"\xd0\xcf"):
        at = draw.choice([at for at, byte in enumerate(data) if 0 < byte < 255])
        return data[:at] + draw.choice([b"\0", b"\xff", draw.randbytes(1)]) + data[at + 1 :]
    return mutated(data.decode(errors="surrogateescape"), draw).encode(errors="surrogateescape")


def with_slips(sheets, draw):
    copies = [replace(sheet, rows=[list(row) for row in sheet.rows if row]) for sheet in sheets]
    for _ in range(draw.choice([1, 2, 4])):
        rows = draw.choice(copies).rows
        row = draw.choice([rows[0], *draw.choices(rows, k=3)])
        slips = [clean(draw.choice(TOKENS)), draw.choice(VALUES), draw.choice(draw.choice(rows))]
        row[draw.randrange(len(row))] = draw.choice(slips)
    return copies


def survives(path, *readers):
    for read in readers:
        with suppress(InputError):
            read(path)


def inspected(path):
    mapping_text(inspect_file(path, Options()), path)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_damaged_files(tmp_path, sample):
    (tmp_path / "offsets.csv").write_bytes((CASES / "offsets.csv").read_bytes())
    problem, path = shopsim.load(CASES / "two-jobs.csv"), tmp_path / f"fuzz{sample.suffix}"
    beside = [
        lambda path, read=read: read(path, problem)
        for read in (read_schedule, read_actuals, read_jobs)
    ]
    for seed in range(ROUNDS):
        path.write_bytes(mutated_file(sample.read_bytes(), random.Random(f"{sample.name} {seed}")))
        survives(path, inspected, *(beside if sample.suffix == ".csv" else [shopsim.load]))


@pytest.mark.parametrize(
    "name", ["machine-shop.toml", "pump-shop.toml", "disturbed.toml", "flexible.toml", "shop.json"]
)
def test_damaged_scenarios_and_json(tmp_path, name):
    shopsim.save(shopsim.example("machine-shop", tmp_path), tmp_path / "shop.json")
    for example in ("disturbed", "flexible", "pump-shop"):
        shopsim.example(example, tmp_path)
    text = (path := tmp_path / name).read_text(encoding="utf-8")
    for seed in range(3 * ROUNDS):
        path.write_text(mutated(text, random.Random(f"{name} {seed}")), encoding="utf-8")
        survives(path, shopsim.load)


@pytest.mark.parametrize("name", ["machine-shop", "pump-shop", *SYSTEMS])
def test_slips_in_every_kind_of_sheet(tmp_path, name):
    path = EXPORTS / name if name in SYSTEMS else shopsim.example(name, tmp_path)
    content, options = open_content(path), Options(**CLOCK if name in SYSTEMS else {})
    for seed in range(4 * ROUNDS):
        slipped = Content(with_slips(content.sheets, random.Random(seed)))
        with suppress(InputError):
            parse_problem(slipped, path, options)


@pytest.mark.parametrize("cell", ["9" * 120_000 + "x!", "a" + " " * 120_000 + "!"], ids=["9", " "])
@pytest.mark.parametrize("table", ["job,machine,time\nA,M,{}", "op,machines\n{0},{0}", "1 1\n{}"])
def test_no_pattern_chokes_on_a_long_cell(refusal, table, cell):
    assert refusal(table.format(cell))
