"""Plain sheets of text and numbers, as xlsx or ods. Text never becomes a formula or a link."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from scheduler.model.errors import InputError

Sheets = Mapping[str, Sequence[Mapping[str, Any]]]

_MAX_ROWS = 1_048_575
_ODS = "application/vnd.oasis.opendocument.spreadsheet"
_XMLNS = 'xmlns:{0}="urn:oasis:names:tc:opendocument:xmlns:{0}:1.0"'


def xlsx_bytes(sheets: Sheets) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(_grid(name, rows)):
                for column, value in enumerate(row):
                    if value not in (None, ""):
                        write = sheet.write_string if isinstance(value, str) else sheet.write_number
                        write(at, column, value, None if at else bold)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return data.getvalue()


def ods_bytes(sheets: Sheets) -> bytes:
    tables = "".join(
        f'<table:table table:name="{name}"><table:table-column/>'
        + "".join(
            f"<table:table-row>{''.join(map(_ods_cell, row))}</table:table-row>"
            for row in _grid(name, rows)
        )
        + "</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(map(_XMLNS.format, ("office", "table", "text")))
    entry = '<manifest:file-entry manifest:full-path="{}" manifest:media-type="{}"/>'.format
    parts = {
        "META-INF/manifest.xml": f"<manifest:manifest {_XMLNS.format('manifest')} "
        'manifest:version="1.2">'
        f"{entry('/', _ODS)}{entry('content.xml', 'text/xml')}</manifest:manifest>",
        "content.xml": f'<office:document-content {spaces} office:version="1.2"><office:body>'
        f"<office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>",
    }
    data = io.BytesIO()
    with ZipFile(data, "w") as archive:
        archive.writestr("mimetype", _ODS)  # first and uncompressed, as the standard asks
        for name, xml in parts.items():
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>{xml}', ZIP_DEFLATED)
    return data.getvalue()


def _grid(name: str, rows: Sequence[Mapping[str, Any]]) -> list[list[Any]]:
    if len(rows) > _MAX_ROWS:
        raise InputError(f"{name} has {len(rows):,} rows, more than a sheet holds; write .json")
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _ods_cell(value: object) -> str:
    if value in (None, ""):
        return "<table:table-cell/>"
    text = escape(re.sub(r"[\0-\x08\x0b-\x1f]", "\ufffd", str(value))).replace("  ", " <text:s/>")
    kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
    return f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"
