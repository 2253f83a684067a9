from pathlib import Path

import pytest

# J1 needs M1 for 3, then M2 for 2. J2 needs M1 for 2 or M2 for 4, then M2 for 1.
INSTANCE = "2 2\n2 1 1 3 1 2 2\n2 2 1 2 2 4 1 2 1\n"
PLAN = """job,operation,machine,start,end
J2,1,M1,0,2
J1,1,M1,2,5
J2,2,M2,2,3
J1,2,M2,5,7
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder, with shop.fjs and a feasible plan.csv for it."""
    monkeypatch.chdir(tmp_path)
    Path("shop.fjs").write_text(INSTANCE)
    Path("plan.csv").write_text(PLAN)
    return tmp_path
