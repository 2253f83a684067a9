"""Compiled kernels are cached, but never outlive an edit to a function that they call."""

import shutil
import subprocess
import sys

from scheduler.kernels import jit

CALLEE = "from jit import inlined\n@inlined\ndef answer():\n    return {}\n"
RULE = "def bonus():\n    return {}\n"
CALLER = """
from callee import answer
from jit import allow_in_kernels, kernel
import sys
sys.path.append("..")
from rules import bonus
allow_in_kernels(bonus)
@kernel
def ask():
    return answer() + bonus()
print(ask())
"""


def test_the_cache_is_used_until_a_callee_or_a_rule_changes(tmp_path):
    def run(answer, bonus):
        (tmp_path / "rules.py").write_text(RULE.format(bonus))
        (kernels / "callee.py").write_text(CALLEE.format(answer))
        command = [sys.executable, "-B", "caller.py"]
        done = subprocess.run(command, cwd=kernels, capture_output=True, text=True, check=True)
        return int(done.stdout), done.stderr.count("Compiling")

    (kernels := tmp_path / "kernels").mkdir()
    shutil.copy(jit.__file__, kernels)
    (kernels / "caller.py").write_text(CALLER)
    assert [run(1, 0), run(1, 0), run(2, 0), run(2, 1)] == [(1, 1), (1, 0), (2, 1), (3, 1)]
