"""Running the command line inside the test process, which spares loading the kernels again."""

import io
import json
import signal
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple

import pytest

from shopsim.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def hear_ctrl_c():
    """For a child process: it would ignore Ctrl-C if the tests were started with `&`."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def shopsim(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return Ran(ended.value.code, out.getvalue(), err.getvalue())
