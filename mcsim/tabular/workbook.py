"""One sheet of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from mcsim.findings import did_you_mean, quoted
from mcsim.tabular import limits
from mcsim.tabular.decoding import visible
from mcsim.tabular.header import Grid, Recogniser, Record, header_line, likeness
from mcsim.tabular.limits import UnreadableError, require_within
from mcsim.tabular.settings import TableFile

# Programs that write formulas without working them out set this, and store nothing or 0 as each value.
NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+(\d+))"')
LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format
HALF_A_SECOND = timedelta(milliseconds=500)  # times that were filled down drift by milliseconds


class TypedNumber(str):
    """The text of a cell that is a number in the workbook, so that its point is beyond doubt."""

    __slots__ = ()


class Percentage(TypedNumber):
    """A share that the workbook shows as a hundred times as much."""

    __slots__ = ()


def read_workbook(raw: bytes, file: TableFile, recognise: Recogniser) -> Grid:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no data
            records, merged = _read(raw, file, recognise)
    except (UnreadableError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        message = f"this is no xlsx workbook, or a damaged one ({quoted(str(error))}); save it as xlsx or CSV"
        raise UnreadableError(message) from None
    first = header_line(records[: limits.HEADER_WITHIN], recognise)
    for cells, line in merged:
        if line > first:
            raise UnreadableError(f"the cells {cells} are merged; unmerge them, and give each its value", line)
    titles = [record for record in records[: limits.HEADER_WITHIN] if record[0] < first]
    records = records[len(titles) :]
    width = max((len(row) for _, row in records), default=0)
    require_within(width * len(records), limits.MOST_CELLS, "cells")
    return Grid([(line, row + [""] * (width - len(row))) for line, row in records], titles, None)


def _read(raw: bytes, file: TableFile, recognise: Recogniser) -> tuple[list[Record], list[tuple[str, int]]]:
    """The rows, and each merged range with its last row."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        require_within(sum(part.file_size for part in archive.infolist()), limits.MOST_BYTES, "bytes, unpacked")
        calculated = not NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))
    with closing(_open(raw, values=False)) as book:
        sheet = _chosen(book, file, recognise)
        rows = {line: [None if cell.data_type == "f" else _text(cell) for cell in row] for line, row in _rows(sheet)}
        with sheet._get_source() as source:  # a read-only sheet tells of merged cells in no other way
            merged = [(cells.decode(), int(line)) for cells, line in MERGED.findall(source.read())]
    if any(None in row for row in rows.values()):
        with closing(_open(raw, values=True)) as book:
            for line, cells in _rows(book[sheet.title]):
                rows[line] = [
                    _result(c, calculated) if t is None else t for t, c in zip(rows[line], cells, strict=True)
                ]
    records = [(line, [text or "" for text in row]) for line, row in rows.items()]
    return [(line, row) for line, row in records if any(map(str.strip, row))], merged


def _open(raw: bytes, values: bool) -> Any:
    import openpyxl  # takes a fifth of a second, which a case of CSV files need not pay

    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values, keep_links=False)


def _chosen(book: Any, file: TableFile, recognise: Recogniser) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted := file.settings.sheet:
        for title, sheet in sheets.items():
            if title.strip().casefold() == wanted.strip().casefold():
                return sheet
        hint = did_you_mean(wanted, sheets) or f"; it has {', '.join(map(quoted, sheets))}"
        raise UnreadableError(f"the workbook has no sheet {quoted(wanted)}{hint}")
    starts = {title: _first_rows(sheet) for title, sheet in sheets.items()}
    headed = [title for title, rows in starts.items() if any(likeness(row, recognise)[0] for row in rows)]
    titles = headed or [title for title, rows in starts.items() if rows] or list(sheets)[:1]
    if headed and all(sheets[title].sheet_state != "visible" for title in headed):  # what the user sees may be meant
        titles = [title for title, rows in starts.items() if rows and sheets[title].sheet_state == "visible"] + headed
    if len(titles) > 1:
        raise UnreadableError(f"{len(titles)} sheets may hold the table; {file.advice('sheet', *titles[:3])}")
    return sheets[titles[0]]


def _first_rows(sheet: Any) -> list[list[str]]:
    rows = ([_text(cell) for cell in row] for _, row in _rows(sheet))
    return list(islice(filter(any, rows), limits.HEADER_WITHIN))


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state them too small, and rows would be lost
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        require_within(line, limits.MOST_ROWS, "rows")
        require_within(cells, limits.MOST_CELLS, "cells")
        if row:
            yield line, row


def _result(cell: Any, calculated: bool) -> str:
    """What a formula gave when the workbook was saved. That may be an empty text."""
    if not calculated or (cell.value is None and cell.data_type != "str"):
        message = (
            f"the formula in {cell.coordinate} has no stored result; open the workbook in a spreadsheet and save it"
        )
        raise UnreadableError(message, cell.row)
    return _text(cell)


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return _number(repr(value).removesuffix(".0"), cell.number_format or "")
        case datetime():
            return (value + HALF_A_SECOND).isoformat(timespec="seconds").removesuffix("T00:00:00")
        case time():
            rounded = datetime.combine(datetime.min, value) + HALF_A_SECOND
            return rounded.time().isoformat("seconds") if rounded.day == 1 else "24:00"
    require_within(len(str(value)), limits.LONGEST_CELL, "characters in a cell", cell.row)
    return visible(str(value))


def _number(text: str, number_format: str) -> TypedNumber:
    if "%" in number_format and "%" in LITERAL.sub("", number_format):
        return Percentage(text)
    is_padded = text.isdecimal() and not number_format.strip("0")  # a name such as 007
    return TypedNumber(text.zfill(len(number_format)) if is_padded else text)
