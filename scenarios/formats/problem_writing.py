"""From a problem to a file of any kind."""

from scenarios.formats.files import FilePath, write_atomically
from scenarios.formats.fjs import fjs_text
from scheduler.problem import Problem


def write_problem(path: FilePath, problem: Problem) -> list[str]:
    write_atomically(path, fjs_text(problem))
    return []
