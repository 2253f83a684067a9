"""Each layout in the forms that people give it, and what is too ambiguous to read."""

import pytest

from tests.io.shops import routes

TWO_STEPS = {"J1": [{"M1": 4, "M2": 6}, {"M2": 5}], "J2": [{"M1": 3}]}
FORMS = {
    "filled down": "job,step,machine,time\nJ1,1,M1,4\n,,M2,6\n,2,M2,5\nJ2,1,M1,3",
    "named steps": "job,task,machine,time\nJ1,Turn,M1,4\nJ1,Turn,M2,6\nJ1,Cut,M2,5\nJ2,Cut,M1,3",
    "step and name": "job,operation,seq,machine,time\nJ1,A,20,M2,5\nJ1,B,10,M1,4\nJ1,B,10,M2,6\n"
    "J2,A,10,M1,3",
    "seq of rows": "seq,job,op,machine,time\n1,J1,1,M1,4\n2,J1,1,M2,6\n3,J1,2,M2,5\n4,J2,1,M1,3",
    "order is step": "job,order,machine,time\nJ1,2,M2,5\nJ1,1,M1,4\nJ1,1,M2,6\nJ2,1,M1,3",
    "order is remark": "job,order,op,machine,time\nJ1,7,2,M2,5\nJ1,7,1,M1,4\nJ1,7,1,M2,6\n"
    "J2,7,1,M1,3",
    "Op10 after Op9": "job,op,machine,time\nJ1,Op10,M2,5\nJ1,Op9,M1,4\nJ1,Op9,M2,6\nJ2,Op1,M1,3",
    "labels only": "operation,machine,time\nO11,M1,4\nO11,M2,6\nO12,M2,5\nO21,M1,3",
    "bare lists": 'job,op,machine,time\nJ1,1,"M1,M2","4,6"\nJ1,2,M2,5\nJ2,1,M1,3',
    "slashes": "job,op,machine,time\nJ1,1,M1/M2,4/6\nJ1,2,M2,5\nJ2,1,M1,3",
    "spaced lists": "job,op,machines,times\nJ1,1,M1 M2,4 6\nJ1,2,M2,5\nJ2,1,M1,3",
    "quoted lists": "job;op;machine;time\nJ1;1;['M1', 'M2'];[4, 6]\nJ1;2;['M2'];[5]\nJ2;1;[M1];[3]",
    "pairs": "job,op,machines\nJ1,1,M1: 4; M2: 6\nJ1,2,M2(5)\nJ2,1,{'M1': 3}",
    "tuples": "job;op;options\nJ1;1;[(M1, 4), (M2, 6)]\nJ1;2;[(M2, 5)]\nJ2;1;[(M1, 3)]",
    "side by side": "job,op,machine 1,time 1,machine 2,time 2\nJ1,1,M1,4,M2,6\nJ1,2,M2,5,,\n"
    "J2,1,M1,3,,",
    "alternative": "job,op,machine,time,alt machine,alt time\nJ1,1,M1,4,M2,6\nJ1,2,M2,5,,\n"
    "J2,1,M1,3,,",
    "row of steps": "job,Op 1,Op 2\nJ1,M1(4)/M2(6),M2(5)\nJ2,M1(3),",
    "wide": "job,op,M1,M2\nJ1,1,4,6\nJ1,2,inf,5\nJ2,1,3,0",
    "wide with extras": "job,op,M1 (min),M2 (min),bay\nJ1,1,4,6,1\nJ1,2,X,5,2\nJ2,1,3,—,2",
    "wide, two headers": "job,op,Machines,\n,,M1,M2\nJ1,1,4,6\n,2,,5\nJ2,1,3,",
    "wide by label": 'operation,M1,M2\n"O1,1",4,6\n"O1,2",,5\n"O2,1",3,',
    "wide, indented": ",,M1,M2\n,O11,4,6\n,O12,,5\n,O21,3,",
    "wide by row": "job,M1,M2\nJ1,4,6\nJ1,,5\nJ2,3,",
    "two sheets": {
        "Times": ["job,O1,O2", "J2,3,", ["J1", "4, 6", 5]],
        "Machines": ["job,O1,O2", ["J1", "M1, M2", "M2"], "J2,M1,"],
    },
    "beside notes": {
        "Read me": ["Times are from the spring"],
        "Data": ["job,op,M1,M2", "J1,1,4,6", "J1,2,,5", "J2,1,3,"],
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_shop(read, form):
    assert routes(read(FORMS[form])) == TWO_STEPS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("job,machine,time\nA,Saw,0\nA,Saw,2", [{"Saw": 0}, {"Saw": 2}]),
        ("job,op,machine,time\nA,1,Saw/Drill 2,4", [{"Saw/Drill 2": 4}]),
        ("job,op,machine,time\nA,1,M1/M2,4", [{"M1": 4, "M2": 4}]),
        ("job,op,machines,time\nA,1,Saw/Mill,4", [{"Saw": 4, "Mill": 4}]),
        ("job,op,machine,time\nA,1,Saw A/Saw B,4", [{"Saw A": 4, "Saw B": 4}]),
        ("job,op,machine,time\nA,Drill 8mm,M,3\nA,Drill 4mm,M,5", [{"M": 3}, {"M": 5}]),
        ("job,op,machine,time,unit\nA,1,M,3,h\nA,2,M,30,min", [{"M": 3}, {"M": 0.5}]),
        ("job,op,Saw,Mill\nA,1,4,5\nA,2,3,2", [{"Saw": 4, "Mill": 5}, {"Saw": 3, "Mill": 2}]),
        (
            "job,op,Saw,Mill,Bay\nA,1,4,,7\nA,2,,2,7\nA,3,1,,7",
            [{"Saw": 4}, {"Mill": 2}, {"Saw": 1}],
        ),
        ("job;op;machine;time\nA;1;M1|M2;4,5", [{"M1": 4.5, "M2": 4.5}]),
        ("job,op,Saw,Machine D,notes\nA,1,4,,7\nA,2,,2,", [{"Saw": 4}, {"Machine D": 2}]),
        ("job,op,time,M1,M2\nA,1,4,x,\nA,2,5,1,1", [{"M1": 4}, {"M1": 5, "M2": 5}]),
        ("job,op,machine,setup time,run time\nA,1,M,2,4\nA,2,M,,1", [{"M": 6}, {"M": 1}]),
        ("job,op,machine,per piece,per lot,qty\nA,1,M,0.5,3,10", [{"M": 8}]),
        ("job,op,machine,time,qty\nA,1,M,4,10", [{"M": 4}]),
        ({"Machines": [",1,2,3", "A,0,1,0"], "Times": [",1,2,3", "A,4,2,0"]}, [{"0": 4}, {"1": 2}]),
    ],
)
def test_readings(read, content, expected):
    assert routes(read(content)) == {"A": expected}


def test_run_together_labels_past_nine(read):
    sizes = [11, *[2] * 9]
    rows = [f"O{job}{step},1,2" for job, n in enumerate(sizes, 1) for step in range(1, n + 1)]
    assert [len(job) for job in routes(read("\n".join([",M1,M2", *rows]))).values()] == sizes


def test_jobs_keep_the_order_of_the_file(read):
    assert list(routes(read("job,machine,time\nSO-19,M,1\nSO-7,M,1"))) == ["SO-19", "SO-7"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("job,M1,M2\nA,4,5\nB,2,3", "alternatives or a route"),
        ("job,Maszyna,Czas,op\nA,1,5,1\nA,2,3,2", "no column is known as the machine"),
        ("job,Krok,machine,time\nA,1,M1,4\nA,1,M2,5\nA,2,M1,3", "--columns operation=Krok"),
        ("job,op,M1,M2,Oven\nA,1,4,5,\nA,2,2,3,7", "'Oven' could be a machine"),
        ("job,op,machine,time\nA,1,Saw/Mill,4\nA,2,Saw,1", "one machine or several"),
        ("job,op,machine,time\nA,1,M1-M3,4", "M1-M3 is not one machine"),
        ("job,op,machine,time\nA,1,M1,4\nA,2,M 01,5", "spell the machine"),
        ("J1,1,M1,4\nJ1,2,M2,3", "there is no header"),
        ("job,op,M1,M1\nA,1,4,5", "2 columns are headed"),
        ("job,op,M1,M2\nA,1,0,-", "row 2: no machine can run"),
        ("job,op,M1,M2\nA,1,4,\nA,1,,5", "rows 2 and 3 both have A operation 1"),
        ("job,op,M1,M2\nA,1,4,soon", "column D, row 2: soon is not one duration"),
        ("job,op,machine,time\nA,1,M1,4\nA,2,M 01,5", "spell the machine"),
        ("job,op,machine,time\nA,1,M,4\nA,2,M,5\nB,1,M,1\n,2,M,2\nB,3,M,1", "the job is missing"),
        ("job,op,machine,time\nA,1,M,4\nA,two,M,5", "two has no place among numbered steps"),
        ("job,op,machine,time\nA,Cut,M1,4\nA,Turn,M1,5\nA,Cut,M2,1", "add a 'step' column"),
        ("job,op,machine,duration,run time\nA,1,M,4,5", "could both be the duration"),
        ('job,op,machine,time\nA,1,"[1, 2]","[4, 5, 6]"', "one duration for each"),
        ('job,op,machine,time\nA,1,"M1,M2","4,6"\nA,2,M1,"4,5"', "put lists in [brackets]"),
        ('job,op,machine,time\nA,1,M1/M2,"4,6"', "one duration or two"),
        ('job,op,machines\nA,1,"(1, 3)"', "no column is known as the duration"),
        (
            "job,op,machine,time,due\nA,1,M,4,9\nA,2,M,4,8",
            "rows 2 and 3 give A two values of 'due'",
        ),
        ("job,op,machine,time\nA,1,M,-4", "0 or more"),
        ("job,op,machine,time\nA,1,M,", "row 2: this cell is empty"),
        ({"Machines": [",O1,O2", "A,1,"], "Times": [",O1,O2", "A,4,5"]}, "5 has no machine"),
        ({"Machines": [",O1,O2", "A,1,2"], "Times": [",O1,O2", "B,4,5"]}, "no row for A"),
        (
            {"One": [",O1,O2", "A,1,2"], "Two": [",O1,O2", "A,4,5"]},
            "name them 'Machines' and 'Times'",
        ),
    ],
)
def test_what_could_be_misread_is_refused(refusal, content, cause):
    assert cause in refusal(content)


def test_columns_settle_unknown_headings(read, refusal):
    text = "Zlecenie,Krok,Maszyna,Czas,Due\nA,2,M1,4,x\nA,1,M2,5,x"
    columns = "job=Zlecenie,operation=krok,machine=Maszyna,time=Czas,ignore=Due"
    assert routes(read(text, columns=columns)) == {"A": [{"M2": 5}, {"M1": 4}]}
    assert "did you mean 'Czas'" in refusal(text, columns=columns.replace("=Czas", "=Czs"))
    assert "unknown role 'jbo'" in refusal(text, columns={"jbo": "Zlecenie"})


def test_columns_name_the_machines_of_a_wide_table(read):
    reading = read("job,op,Saw,Mill,Bay\nA,1,4,5,2", columns={"machine": ["Saw", "Mill"]})
    assert routes(reading) == {"A": [{"Saw": 4, "Mill": 5}]}


def test_rival_sheets_need_a_choice(read, refusal):
    book = {week: ["job,op,machine,time", f"{week},1,M,4"] for week in ("May", "June")}
    assert "--sheet May or --sheet June" in refusal(book)
    assert list(routes(read(book, sheet="june"))) == ["June"]


def test_a_jobs_file_details_any_instance(read, refusal, saved):
    instance = "2 3\n1 1 1 4\n1 1 2 5\n"
    jobs = saved("Job;Release;Due date;Weight\n2;1,5;20;3\n", "jobs.csv")
    reading = read(instance, "shop.fjs", jobs=jobs)
    assert [(j.release, j.due, j.weight) for j in reading.problem.jobs] == [
        (0, None, 1),
        (1.5, 20, 3),
    ]
    assert "does not list J1" in reading.summary
    jobs = saved("job,due\nJ3,4\n", "jobs.csv")
    assert "jobs.csv, column A, row 2: unknown job 'J3'" in refusal(instance, "shop.fjs", jobs=jobs)
