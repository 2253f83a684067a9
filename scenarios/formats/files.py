"""Bytes in and out: the one decoder, and the one way of writing a file."""

import codecs
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from scheduler.errors import InputError

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 200_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CYRILLIC = re.compile("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+")
_OTHER_SCRIPTS = ["gb18030", "cp950", "cp932", "cp949", "cp1251", "cp1253", "cp1255", "cp1256"]


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of any InputError that does not begin with it already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None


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


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file however it was saved, with every line ending as a line feed."""
    with located(path):
        return decode(read_bytes(path), encoding)[0]


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if that had to be inferred."""
    inferred = None
    if not (encoding := encoding or _unicode_form(data)):
        encoding = inferred = _code_page(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line} is not {encoding} text; save the file as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("this is neither a text file nor a workbook")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text, inferred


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


def _unicode_form(data: bytes) -> str | None:
    for mark, form in _MARKS:
        if data.startswith(mark):
            return form
    # Every format read here is full of digits and separators, whose high byte is 0 in UTF-16.
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if abs(even - odd) > min(len(data), 4000) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.startswith(codecs.BOM_UTF8) or _is(data, "utf-8"):
        return "utf-8"
    # A stray byte in UTF-8 is to be reported, and no reason to garble all the other letters.
    text = data[:1_000_000].decode(errors="replace")
    sound = len(re.findall("[\xc0-\xff\u4e00-\u9fff]", text))
    return "utf-8" if sound >= text.count("\ufffd") > 0 and not _is(data, "gb2312") else None


def _code_page(data: bytes) -> str:
    """A statistical detector has too little to go on in a table of numbers, so shape comes first.

    Accented Latin letters stand alone or beside plain ones; other scripts come in longer runs.
    """
    words = set(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data[:1_000_000]))
    latin = [word for word in words if _looks_latin(word)]
    if len(latin) < len(words) and _is(data, "gb2312") and _mostly_common_hanzi(words):
        return "gb18030"
    if len(latin) * 2 > len(words) or not words:
        pages = [page for page in ("cp1252", "cp1250", "mac_roman") if _is(data, page)]
        return min(pages, key=lambda page: _oddities(b" ".join(latin).decode(page)))
    if _is(data, "cp1251") and all(_CYRILLIC.fullmatch(word.decode("cp1251")) for word in words):
        return "cp1251"
    from charset_normalizer import from_bytes

    pages = [page for page in _OTHER_SCRIPTS if _is(data, page)]
    if "gb18030" in pages and re.search("工序|工件|机器|设备|时间", data.decode("gb18030")):
        return "gb18030"
    if pages and (best := from_bytes(b" ".join(sorted(words)), cp_isolation=pages).best()):
        return best.encoding
    raise InputError("its encoding cannot be told; save it as UTF-8, or name the encoding")


def _looks_latin(word: bytes) -> bool:
    if re.search(rb"[\x80-\xff]{4}", word):
        return False
    return not _is(word, "gb2312") or bool(re.search(rb"[a-z][\x80-\xff]|[\x80-\xff][a-z]", word))


def _mostly_common_hanzi(words: set[bytes]) -> bool:
    """Cyrillic can pass for GB 2312, but only for its rare characters, from D8 on."""
    leads = re.findall(rb"([\x80-\xff]).", b" ".join(words))
    return sum(lead < b"\xd8" for lead in leads) * 2 > len(leads)


def _oddities(text: str) -> int:
    """How often a sign or a capital stands inside a word, as happens with the wrong code page."""
    inner = re.findall(r"(?<=[a-z])[^\0-\x7f\xa0’–]|[^\0-\x7f\xa0’–](?=[a-z]{2})", text)
    capitals = re.findall(r"(?<=[a-z])[^\0-\x7f]", text)
    return sum(not sign.isalpha() for sign in inner) + sum(map(str.isupper, capitals))


def _is(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
