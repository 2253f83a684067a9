"""Compiled kernels are cached, but never outlive an edit to a function that they call."""

import shutil
import subprocess
import sys

from scheduler.kernels import jit

CALLEE = "from jit import inlined\n@inlined\ndef answer():\n    return {}\n"
CALLER = """
from callee import answer
from jit import kernel
@kernel
def ask():
    return answer()
print(ask())
"""


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    def run(answer):
        (tmp_path / "callee.py").write_text(CALLEE.format(answer))
        command = [sys.executable, "-B", "caller.py"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        return int(done.stdout), done.stderr.count("Compiling")

    shutil.copy(jit.__file__, tmp_path)
    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(1), run(1), run(2)] == [(1, 1), (1, 0), (2, 1)]
