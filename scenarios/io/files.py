"""Bytes in and out: the one decoder, and the one way of writing a file."""

import codecs
import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from scenarios.io.formats.code_pages import code_page, decodes, guess_warning
from scheduler.model.errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: FilePath) -> bytes:
    try:
        with Path(path).open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {_reason(error)}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, with line feeds for line ends, and a warning if its code page was guessed.

    One `encoding` serves all of a command's files, so it gives way where a file is plainly Unicode.
    """
    warnings = []
    try:
        if encoding and _is_plainly_unicode(data, encoding):
            encoding = None
        if not (encoding := encoding or _unicode_form(data)):
            encoding = code_page(data)
            warnings.append(guess_warning(data, encoding))
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is neither a text file nor a workbook")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text, warnings


def write_atomically(path: FilePath, data: bytes | str) -> None:
    """Replace the file in one step, so that a failure leaves what was there. Text is UTF-8."""
    content = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_reason(error)}") from None


def _replace(target: Path, content: bytes) -> None:
    draft = target.with_name(f".shopsim-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _is_plainly_unicode(data: bytes, encoding: str) -> bool:
    fits = decodes(data, encoding)
    if data.startswith((codecs.BOM_UTF8, *(mark for mark, _ in _MARKS))):
        return True
    return (not fits or data.lstrip().startswith(b"{")) and decodes(data, "utf-8")


def _unicode_form(data: bytes) -> str | None:
    for mark, form in _MARKS:
        if data.startswith(mark):
            return form
    # Every format read here is full of digits and separators, whose high byte is 0 in UTF-16.
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if abs(even - odd) > min(len(data), 4000) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.startswith(codecs.BOM_UTF8) or decodes(data, "utf-8"):
        return "utf-8"
    # A stray byte in UTF-8 is to be reported, and no reason to garble all the other letters.
    text = data[:1_000_000].decode(errors="replace")
    sound = len(re.findall("[\xc0-\xff\u4e00-\u9fff]", text))
    return "utf-8" if sound >= text.count("\ufffd") > 0 and not decodes(data, "gb2312") else None
