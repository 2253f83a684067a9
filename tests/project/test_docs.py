"""Every example in the README and the docs runs: page by page, in order, in an empty folder.

A page's `python` blocks share one namespace. Each `$ shopsim` line of a `console` block must exit
with 0, or as its closing `# exit status N` says. A block with title="NAME" is saved as that file.
"""

import re
import shlex
from pathlib import Path

import pytest

from tests.command_line import shopsim

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(?P<kind>\w*)(?P<fence>.*)\n(?P<body>(?s:.*?))^```$", re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_page(page):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        if title := re.search(r'title="(.+?)"', block["fence"]):
            Path(title[1]).write_text(block["body"], encoding="utf-8")
        elif block["kind"] == "python":
            lines_before = "\n" * text.count("\n", 0, block.start("body"))
            exec(compile(lines_before + block["body"], page, "exec"), namespace)
        elif block["kind"] == "console":
            run_console(block["body"])


def run_console(session):
    for line in re.findall(r"^\$ shopsim\b(.*)", session.replace("\\\n", " "), re.MULTILINE):
        expected = re.search(r"# exit status (\d+)$", line)
        ran = shopsim(*shlex.split(line, comments=True))
        assert ran.status == (int(expected[1]) if expected else 0), f"shopsim{line}\n{ran.err}"


def anchors(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("NOTSET", "shopsim")  # restores the level, which an example sets


@each_page
def test_examples_run(page):
    run_page(page)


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
        run_page(page)


@each_page
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
