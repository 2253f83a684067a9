"""The options on how to read a file, as they are given in a call or in a TOML file."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, time
from os import PathLike
from pathlib import Path
from typing import Any

from scenarios.io.doubts import warn
from scenarios.io.files import FilePath, decode, read_bytes
from scenarios.io.formats.code_pages import decodes
from scenarios.io.formats.problem_json import check_format
from scenarios.io.profiles import profile_for
from scenarios.io.tables import profile
from scenarios.io.tables.cells import Sheet
from scenarios.io.tables.choices import GivenColumns
from scenarios.io.tables.records import cell_of
from scenarios.io.tables.timing import Timing
from scheduler.model.errors import InputError, located, unknown

# Format 2 adds resources, overtime, a horizon, and random routes in place of an instance.
# Format 3 adds materials, deliveries, a time zone, a profile's keys, the pool and own durations.
TOML_FORMATS = (1, 2, 3)

_HINTS = (
    (r"[“”‘’]", 'use straight quotes (")'),
    (r'=\s*"[^"]*\\', "write a path with / between its folders"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"^\s*[^\s\"'=\[#]*[^\w\"'=\[#.\t -].*=|^\s*\w[\w-]* +\w[^=]*=", "put this name in quotes"),
    (r"=\s*(?!true|false|inf)[^\s\d\"'\[{+-]", "put text in quotes"),
)


@dataclass(frozen=True)
class Options:
    """What a file may leave open. `shopsim.load` describes all but the last two.

    `profiles` has the profile keys of the user's own TOML files, the strongest last.
    `resources_follow` says that a scenario will list the resources that the routes need.
    """

    columns: GivenColumns = None
    jobs: FilePath | None = None
    start: date | str | None = None
    unit: str | None = None
    dates: str | None = None
    sheet: GivenColumns = None
    encoding: str | None = None
    due_time: time | str | None = None
    erp: FilePath | None = None
    zone: str | None = None
    profiles: tuple[Mapping[str, Any], ...] = ()
    resources_follow: bool | None = None

    def over(self, document: Mapping[str, Any], path: Path) -> "Options":
        """These options on top of those in a TOML file. Choices of columns and sheets add up."""
        own = {key: document[key] for key in _OPTION_KEYS if key in document}
        for key in ("jobs", "unit", "dates", "encoding", "erp", "zone", "system"):
            if not isinstance(document.get(key, ""), str):
                raise InputError(f"{key} should be a string, not {document[key]!r}")
        own |= {
            key: beside(path, own[key])
            for key in own.keys() & {"jobs", "erp"}
            if key == "jobs" or _is_file(own[key])
        }
        # A file that names a system describes all its exports, so its headings may be absent.
        of_one_export = () if "system" in document else ("columns", "sheet")
        said = {k: document[k] for k in profile.KEYS if k in document and k not in of_one_export}
        profile.Profile().extended(said)  # so that a fault is blamed on this file
        own = {key: value for key, value in own.items() if key not in said}
        for key, value in vars(self).items():
            if key in ("columns", "sheet") and value and own.get(key):
                own[key] = [*_listed(own[key]), *_listed(value)]
            elif value is not None:
                own[key] = value
        own["profiles"] = (*filter(None, [said]), *self.profiles)
        return Options(**own)

    def with_own_profile(self, *, main_file: bool = True) -> "Options":
        """If `erp` names the user's own file, the options with all that it says of reading.

        Any but the `main_file`, such as one of new orders, may lack the headings that it names.
        """
        if self.erp is None or not _is_file(self.erp):
            return self
        with located(path := Path(self.erp)):
            document = read_toml(path, self.encoding)
            known = ("format", "instance", "strict", *READING_KEYS)
            if strangers := [key for key in document if key not in known]:
                raise InputError(unknown("key", strangers[0], known))
            if _is_file(document.get("erp")):
                raise InputError("a profile can build only on one that shopsim ships")
            document.pop("jobs", None)  # like the instance, it belongs to another export
            document = document if main_file else {"system": ""} | document
            return replace(self, erp=None).over(document, path)

    def profile_of(self, sheets: Sequence[Sheet]) -> profile.Profile:
        """The named or recognised profile, extended by the user's own.

        If one of the user's own has a `system`, no other profile is recognised.
        """
        alone = self.erp is None and any(document.get("system") for document in self.profiles)
        found = profile.Profile() if alone else profile_for(sheets, str(self.erp or "") or None)
        for document in self.profiles:
            found = found.extended(document)
        return found

    def timing(self, sheets: Sequence[Sheet]) -> Timing:
        timing = Timing(sheets, self.dates)
        for key in ("zone", "unit", "start", "due_time"):
            if (given := getattr(self, key)) is not None:
                getattr(timing, f"set_{key}")(cell_of(given))
        return timing


_OPTION_KEYS = tuple(one.name for one in fields(Options)[:-2])
READING_KEYS = tuple(dict.fromkeys((*_OPTION_KEYS, *profile.KEYS)))


def read_toml(path: Path, encoding: str | None) -> dict[str, Any]:
    """A scenario or a profile. TOML is UTF-8, so `encoding` counts only for a file that is not."""
    data = read_bytes(path)
    text, warnings = decode(data, None if decodes(data, "utf-8") else encoding)
    warn(*(f"{path.name}: {warning}" for warning in warnings))
    try:
        document = tomllib.loads(text := text.replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text.split("\n"))) from None
    except (RecursionError, ValueError):
        raise InputError("a value is too long or too deeply nested") from None
    check_format(document.get("format", 1), TOML_FORMATS)
    return document


def beside(toml: Path, name: str) -> Path:
    """A path that a TOML file gives. One written on Windows works elsewhere too."""
    return toml.parent / name.strip().replace("\\", "/")


def _is_file(erp: object) -> bool:
    return isinstance(erp, PathLike) or str(erp).lower().endswith(".toml")


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _explained(message: str, lines: list[str]) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message)
    if not found:
        return f"not valid TOML: {message}"
    line = lines[int(found[2]) - 1].strip()
    cause = next((hint for sign, hint in _HINTS if re.search(sign, line)), found[1].lower())
    return f"line {found[2]}: {line[:80]!r} is not valid TOML: {cause}"
