"""Charts as files and in notebooks."""

from datetime import UTC, datetime
from xml.etree import ElementTree

import altair as alt
import pytest

import shopsim
from shopsim.reports import gantt_document
from shopsim.reports.drawing.plots import histogram
from tests.reports import subjects

SVG = "{http://www.w3.org/2000/svg}"


def svg_texts(picture, folder):
    picture.save(folder / "chart.svg")
    texts = ElementTree.parse(folder / "chart.svg").iter(f"{SVG}text")
    return [" ".join(text.itertext()).strip() for text in texts]


def spans(picture, dataset, kind=None):
    """The (start, end) of what is drawn, in hours from the start of the week."""
    monday = datetime(2026, 3, 2, 6, tzinfo=UTC).timestamp() * 1000
    rows = (row for row in picture.spec["datasets"][dataset] if row.get("kind") == kind)
    return [tuple(round((row[end] - monday) / 3.6e6) for end in ("start", "end")) for row in rows]


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("PDF", b"%PDF")])
def test_each_format_is_what_its_name_says(tmp_path, suffix, magic):
    subjects.week().gantt(tmp_path / f"week.{suffix}")
    assert (tmp_path / f"week.{suffix}").read_bytes().startswith(magic)


def test_a_picture_has_the_answer_names_dates_and_a_key(tmp_path):
    texts = svg_texts(subjects.week().gantt(), tmp_path)
    assert "1 of 2 orders on time, 1 late; the last is done Tue 3 Mar 08:00" in texts
    assert {"Saw", "Cap", "2 bore", "Tue 3 Mar", "12:00", "setup", "closed", "critical path"} <= {
        *texts
    }


def test_work_is_drawn_only_where_the_machine_does_it():
    picture = subjects.week().gantt()
    assert spans(picture, "bars") == [(0, 2), (2, 11), (4, 8), (24, 26)]
    assert spans(picture, "shades", "setup") == [(3, 4)]
    assert spans(picture, "shades", "closed") == spans(picture, "shades", "paused") == [(8, 24)]
    run = subjects.disturbed().gantt()
    assert (spans(run, "shades", "lost work"), spans(run, "shades", "down")) == ([(0, 1)], [(1, 3)])
    assert spans(run, "shades", "planned") == [(0, 2), (2, 11), (4, 26)]


def test_names_stay_text_and_control_characters_do_no_harm(tmp_path):
    assert {"=1+1", "__proto__", "<r>齿轮 & 轴</r>"} <= {
        *svg_texts(subjects.awkward().gantt(), tmp_path)
    }
    result = shopsim.check({"bell\a": [{"M\x1b": 1}]}, {"M\x1b": [("bell\a", 1)]})
    assert "bell" in svg_texts(result.gantt(by="job"), tmp_path)


@pytest.mark.parametrize(
    "schedule", [[], [("J1", 1, "M", 0, 0)], [("J1", 1, "elsewhere", 5, 2), ("J9", 1, "M", 0, 1)]]
)
def test_empty_instant_and_absurd_schedules_are_drawn(tmp_path, schedule):
    result = shopsim.check([[{"M": 0}]], schedule)
    assert "M" in svg_texts(result.gantt(), tmp_path)
    result.report(tmp_path / "page.html")
    result.save(tmp_path / "book.xlsx")


def test_a_narrow_bar_shows_the_word_that_tells_its_job_apart(tmp_path):
    times = {"Customer order 1041": 4, "Customer order 1042": 96}
    problem = {name: [{"M": time}] for name, time in times.items()}
    picture = shopsim.check(problem, {"M": [(name, 1) for name in times]}).gantt()
    texts = svg_texts(picture, tmp_path)
    assert ("1041" in texts, "1042" in texts) == (True, False)


def test_a_chart_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(gantt_document, "MAX_OPERATIONS", 30)
    picture = subjects.large(5).gantt()
    assert len(picture.spec["datasets"]["bars"]) == 30
    assert "Only the first 30 operations are drawn." in picture.spec["title"]["subtitle"]
    flickering = shopsim.Machine("M", calendar=shopsim.Calendar([(0, 1)], 2))
    result = shopsim.check(shopsim.Problem([[{"M": 10**8}]], [flickering]), {"M": [("J1", 1)]})
    assert (
        "Closures that are too many to see are not drawn."
        in result.gantt().spec["title"]["subtitle"]
    )


def test_specs_are_valid_vega_lite():
    # Its schema lacks the legends' layout, which it hands on to Vega all the same.
    alt.LayerChart.validate(subjects.disturbed().gantt().spec | {"config": {}})
    alt.VConcatChart.validate(subjects.robustness().chart().spec)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("front", {"makespan", "total workload", "largest workload"}),
        ("robustness", {"planned 26", "deadline 30", "Cap", "chance of meeting the due date"}),
        ("robustness", {"makespan (hours)"}),
        ("comparison", {"Paired differences", "constructor", "__proto__"}),
        ("sweep", {"plan kept", "replanned", "release shifted by (hours)", "objective F"}),
        ("ranking", {"plan kept", "replanned", "effect on objective F"}),
    ],
)
def test_fronts_and_studies_have_pictures(tmp_path, name, expected):
    assert expected <= {*svg_texts(getattr(subjects, name)().chart(), tmp_path)}


@pytest.mark.parametrize(
    "values", [[7], [3, 3, 4, 9], [0.1, 0.3, 0.7], [1e9 - 0.5, 1e9], [0.3, 0.6]]
)
def test_a_histogram_counts_every_run(values):
    (bins,) = histogram(values, "makespan", {}).to_dict(validate=False)["datasets"].values()
    assert sum(one["runs"] for one in bins) == len(values)


def test_a_notebook_gets_a_picture_and_no_markup_from_names():
    result = shopsim.check([[{"<b>": 1}]], {"<b>": [("J1", 1)]})
    html = result._repr_html_()
    assert "&lt;b&gt;" in html
    assert 'src="data:image/png;base64,iVBOR' in html


def test_a_wrong_name_or_view_is_bad_input_and_writes_nothing(tmp_path):
    result = subjects.week()
    for write in (result.gantt, result.report, result.save, subjects.front().save):
        with pytest.raises(shopsim.InputError, match="is written as"):
            write(tmp_path / "plan.docx")
    with pytest.raises(shopsim.InputError, match="did you mean 'job'"):
        result.gantt(by="jobs")
    assert not any(tmp_path.iterdir())
