"""The failed formulas of an xls workbook, which calamine reads as empty cells."""

from collections.abc import Iterator, Sequence
from struct import unpack_from

from scenarios.io.tables.cells import CellErrors

_SHEET_NAME, _BEGIN, _END, _FORMULA, _CONSTANT = 0x85, 0x809, 0x0A, 0x06, 0x205
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM, _SMALL_SECTOR, _ENTRY = 4096, 64, 128


def xls_errors(data: bytes) -> list[CellErrors]:
    """For each sheet in order, its errors by (row, column)."""
    stream = _workbook_stream(data)
    starts = [unpack_from("<I", body)[0] for kind, body in _records(stream) if kind == _SHEET_NAME]
    return [dict(_errors(stream, start)) for start in starts]


def _errors(stream: bytes, start: int) -> Iterator[tuple[tuple[int, int], str]]:
    for kind, body in _records(stream, start):
        if kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
            yield unpack_from("<HH", body), _ERRORS.get(body[8], "#N/A")
        elif kind == _CONSTANT and body[7]:
            yield unpack_from("<HH", body), _ERRORS.get(body[6], "#N/A")


def _records(stream: bytes, at: int = 0) -> Iterator[tuple[int, bytes]]:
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
