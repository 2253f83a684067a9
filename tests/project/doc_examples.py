"""Run the examples of a page in order, in the current folder. As a script: refresh their output.

A page's `python` blocks share one namespace. A block with title="NAME" is saved as that file.
Each `$ shopsim` line of a `console` block must exit with 0, or as its closing `# exit status N`
says. Any lines below it must be what it prints, timings apart; `...` stands for omitted lines.
"""

import re
import shlex
import sys
from contextlib import chdir
from difflib import SequenceMatcher
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.command_line import shopsim

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(?P<kind>\w*)(?P<fence>.*)\n(?P<body>(?s:.*?))^```$", re.MULTILINE)
COMMAND = re.compile(
    r"^\$ shopsim\b(?P<arguments>(?:.*\\\n)*.*)\n(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE
)
TIMING = re.compile(r"\b\d[\d,.]* m?s\b")


def refreshed(page):
    """Run the page's examples, and return its text with outdated output replaced."""
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}

    def run_block(block):
        if title := re.search(r'title="(.+?)"', block["fence"]):
            Path(title[1]).write_text(block["body"], encoding="utf-8")
        elif block["kind"] == "python":
            lines_before = "\n" * text.count("\n", 0, block.start("body"))
            exec(compile(lines_before + block["body"], page, "exec"), namespace)
        elif block["kind"] == "console":
            return COMMAND.sub(run_command, block[0])
        return block[0]

    return BLOCK.sub(run_block, text)


def run_command(command):
    line = command["arguments"].replace("\\\n", " ")
    status = re.search(r"# exit status (\d+)$", line)
    ran = shopsim(*shlex.split(line, comments=True))
    assert ran.status == (int(status[1]) if status else 0), f"shopsim{line}\n{ran.err}"
    # Notes on standard error are shown only for a command that prints nothing else.
    shown, printed = command["shown"].splitlines(), (ran.out or ran.err).splitlines()
    if not shown or matches(shown, printed):
        return command[0]
    lines = excerpt(shown, printed) if any(map(is_ellipsis, shown)) else printed
    return "\n".join([f"$ shopsim{command['arguments']}", *lines, ""])


def matches(shown, printed):
    def masked(line):
        return TIMING.sub("TIME", line.rstrip()) + "\n"

    pattern = "".join("(?:.*\n)*" if is_ellipsis(one) else re.escape(masked(one)) for one in shown)
    return re.fullmatch(pattern, "".join(map(masked, printed))) is not None


def excerpt(shown, printed):
    """The printed lines that are most like those shown, with an ellipsis for each gap."""
    ellipsis, lines, start = next(filter(is_ellipsis, shown)), [], 0
    for old in shown:
        if not is_ellipsis(old) and start < len(printed):
            likeness = [SequenceMatcher(None, old, new).ratio() for new in printed[start:]]
            skipped = likeness.index(max(likeness))
            lines += [ellipsis] * bool(skipped) + [printed[start + skipped]]
            start += skipped + 1
    return lines + [ellipsis] * (start < len(printed))


def is_ellipsis(line):
    return line.strip() == "..."


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with TemporaryDirectory() as folder, chdir(folder):
            text = refreshed(page)
        if text != page.read_text(encoding="utf-8"):
            page.write_text(text, encoding="utf-8")
            print(f"Refreshed {page.name}: check the sentences that quote its output.")
