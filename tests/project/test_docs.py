"""The docs are true: examples run and print what is shown, and links lead somewhere."""

import inspect
import re
from pathlib import Path

import pytest

from scenarios.examples import EXAMPLES
from scenarios.generators import FEATURES
from tests.project import api_reference, interface
from tests.project.doc_examples import BLOCK, PAGES, excerpt, matches, refreshed

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("NOTSET", "shopsim")  # restores the level, which an example sets


@each_page
def test_examples_run_and_print_what_is_shown(page):
    assert refreshed(page) == page.read_text(encoding="utf-8"), "run `make docs`"


@pytest.mark.parametrize(
    ("block", "failure"),
    [
        ("console\n$ shopsim solve missing.fjs", AssertionError),
        ("console\n$ shopsim --version  # exit status 2", AssertionError),
        ("python\nimport shopsim\nshopsim.missing", AttributeError),
    ],
)
def test_a_broken_example_is_noticed(block, failure):
    page = Path("page.md")
    page.write_text(f"Some text.\n\n```{block}\n```\n")
    with pytest.raises(failure):
        refreshed(page)


def test_a_wrong_line_of_output_is_noticed_and_corrected():
    page = Path("page.md")
    right = (
        "```console\n$ shopsim example \\\n  workshop\nWrote workshop.csv, rush-order.csv\n```\n"
    )
    page.write_text(right.replace("Wrote", "Copied"))
    assert refreshed(page) == right


@pytest.mark.parametrize(
    ("shown", "is_true"),
    [
        (["Plan", "  makespan 27", "  took 9.5 s"], True),
        (["...", "  makespan 27", "  ..."], True),
        (["Plan", "  makespan 28", "..."], False),
        (["Plan", "  makespan 27"], False),
        (["  makespan 27", "...", "Plan"], False),
    ],
)
def test_shown_output_may_differ_only_in_timings_and_marked_gaps(shown, is_true):
    assert matches(shown, ["Plan", "  makespan 27", "  took 0.1 s"]) == is_true


def test_a_refreshed_excerpt_stays_an_excerpt():
    printed = ["Plan", "workload 80", "makespan 27", "ties 2"]
    assert excerpt(["Plan", "makespan 31", "..."], printed) == ["Plan", "...", "makespan 27", "..."]


def test_the_api_reference_is_current():
    written = api_reference.PAGE.read_text(encoding="utf-8")
    assert written == api_reference.reference(), "run `make docs`"


@pytest.mark.parametrize("function", api_reference.FUNCTIONS, ids=lambda one: one.__name__)
def test_every_parameter_is_spelt_out_and_explained(function):
    parameters = inspect.signature(function).parameters
    assert all(p.kind is not p.VAR_KEYWORD for p in parameters.values())
    _, sections = api_reference.sections(function.__doc__)
    explained = [terms.split(", ") for terms, _, text in sections["Parameters"] if text]
    assert [name for names in explained for name in names] == list(parameters)


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_every_flag_example_and_generated_feature_is_in_the_manual():
    manual = "".join(p.read_text(encoding="utf-8") for p in PAGES if p != api_reference.PAGE)
    flags = set(re.findall(r"--[\w-]+", " ".join(interface.flags())))
    names = [*flags, *(f"`{name}`" for name in (*EXAMPLES, *FEATURES))]
    assert [name for name in names if name not in manual and f"--no-{name[2:]}" not in manual] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
