"""The survey of an xls workbook, from its BIFF records."""

from collections.abc import Iterator, Sequence
from struct import pack, unpack, unpack_from

from scenarios.io.formats.workbooks.survey import Size, Survey, TimeFormat, time_format

_BEGIN, _END, _SHEET_NAME, _DIMENSIONS, _ROW, _CONTINUE = 0x809, 0x0A, 0x85, 0x200, 0x208, 0x3C
_FORMAT, _STYLE, _STRINGS = 0x41E, 0xE0, 0xFC
_FORMULA, _CONSTANT, _NUMBER, _SHORT, _SHORTS, _SHARED = 0x06, 0x205, 0x203, 0x27E, 0xBD, 0xFD
_CELLS = (_FORMULA, _CONSTANT, _NUMBER, _SHORT, _SHORTS, _SHARED, 0x204, 0xD6)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128

_Record = tuple[int, bytes]


def survey_xls(data: bytes) -> list[Survey]:
    """The survey of each sheet, in order."""
    stream, size = _workbook_stream(data), Size()
    book = list(_records(stream))
    formats, lengths = _time_formats(book), list(_string_lengths(book))
    surveys = []
    for start in (unpack_from("<I", body)[0] for kind, body in book if kind == _SHEET_NAME):
        records = list(_records(stream, start))
        shared = (unpack_from("<I", body, 6)[0] for kind, body in records if kind == _SHARED)
        text = sum(lengths[at] for at in shared if at < len(lengths))
        size.add(cells=max(_range_size(records), len(records)), text=text)
        surveys.append(_survey(records, formats))
    return surveys


def _survey(records: list[_Record], formats: list[TimeFormat | None]) -> Survey:
    survey = Survey()
    for kind, body in records:
        if kind == _ROW and body[12] & 0x20:
            survey.hidden_rows.add(unpack_from("<H", body)[0])
        elif kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            survey.values[unpack_from("<HH", body)] = _ERRORS.get(body[8], "#N/A")
        elif kind == _CONSTANT and body[7]:
            survey.values[unpack_from("<HH", body)] = _ERRORS.get(body[6], "#N/A")
        for offset, (style, number) in enumerate(_styled_numbers(kind, body)):
            if style < len(formats) and (shown_as := formats[style]):
                row, column = unpack_from("<HH", body)
                survey.add_time((row, column + offset), shown_as, number)
    return survey


def _styled_numbers(kind: int, body: bytes) -> Iterator[tuple[int, float]]:
    if kind in (_NUMBER, _FORMULA):
        yield unpack_from("<Hd", body, 4)
    elif kind in (_SHORT, _SHORTS):
        for at in range(4, len(body) - 5, 6):
            # 30 bits of an integer or of a float, and one that says to divide by 100.
            style, bits = unpack_from("<Hi", body, at)
            number = bits >> 2 if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
            yield style, number / 100 if bits & 1 else number


def _range_size(records: list[_Record]) -> int:
    """calamine makes room for the range that a sheet declares, and for the one that it fills."""
    rows = columns = 0
    for kind, body in records:
        if kind in _CELLS:
            row, column = unpack_from("<HH", body)
            column += len(body) // 6 - 2 if kind == _SHORTS else 0
            rows, columns = max(rows, row + 1), max(columns, column + 1)
        elif kind == _DIMENSIONS:
            top, bottom, left, right = unpack_from("<IIHH" if len(body) > 10 else "<4H", body)
            if bottom and right and (top > bottom or left > right):
                raise ValueError("a sheet ends before it begins")
            rows, columns = max(rows, bottom - top), max(columns, right - left)
    return rows * columns


def _time_formats(book: list[_Record]) -> list[TimeFormat | None]:
    """What each style shows. The letters that matter are ASCII, in one byte or in two."""
    codes = {
        unpack_from("<H", body)[0]: body[3:].replace(b"\0", b"").decode("latin-1")
        for kind, body in book
        if kind == _FORMAT
    }
    styles = (unpack_from("<H", body, 2)[0] for kind, body in book if kind == _STYLE)
    return [time_format(number, codes) for number in styles]


def _string_lengths(book: list[_Record]) -> Iterator[int]:
    """The length of each shared string. One that runs into the next record says its width anew."""
    first = next((at for at, (kind, _) in enumerate(book) if kind == _STRINGS), len(book))
    last = next((at for at in range(first + 1, len(book)) if book[at][0] != _CONTINUE), len(book))
    at, letters, extra = 8, 0, 0
    for _, body in book[first:last]:
        width = 1 + (body[0] & 1) if letters else 1
        at += bool(letters)
        while at < len(body):
            if not letters and not extra:
                letters, flags = unpack_from("<HB", body, at)
                yield letters
                at, width = at + 3, 1 + (flags & 1)
                if flags & 8:  # runs of rich text
                    at, extra = at + 2, 4 * unpack_from("<H", body, at)[0]
                if flags & 4:  # phonetic spelling
                    at, extra = at + 4, extra + unpack_from("<I", body, at)[0]
            here = min(letters, (len(body) - at) // width)
            at, letters = at + here * width, letters - here
            if letters:
                break
            here = min(extra, len(body) - at)
            at, extra = at + here, extra - here
        at = 0


def _records(stream: bytes, at: int = 0) -> Iterator[_Record]:
    """The records of the part that begins here. A sheet's charts are parts within it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """An xls file is a small file system, in which tables chain the sectors of each stream."""
    size = 1 << data[30]
    sectors = _cut(data, size)[1:]
    directory, _, _, small_table, _, more = _numbers(data[48:72])
    listed = list(_numbers(data[76:512]))
    while more < _LAST_SECTOR and len(listed) < len(sectors):
        *further, more = _numbers(sectors[more])
        listed += further
    table = _numbers(b"".join(sectors[at] for at in listed[: len(sectors)] if at < _LAST_SECTOR))
    entries = _cut(_chained(sectors, table, directory), _ENTRY)
    for entry in entries:
        if entry[:64].decode("utf-16-le", "replace").split("\0")[0] in ("Workbook", "Book"):
            first, length = _numbers(entry[116:124])
            if length >= _SMALL_STREAM:
                return _chained(sectors, table, first)
            small = _cut(_chained(sectors, table, *_numbers(entries[0][116:120])), _SMALL_SECTOR)
            return _chained(small, _numbers(_chained(sectors, table, small_table)), first)
    return b""


def _chained(sectors: Sequence[bytes], table: Sequence[int], at: int) -> bytes:
    chain: dict[int, bytes] = {}
    while at < len(sectors) and at not in chain:
        chain[at], at = sectors[at], table[at]
    return b"".join(chain.values())


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def _numbers(data: bytes) -> tuple[int, ...]:
    return unpack_from(f"<{len(data) // 4}I", data)
