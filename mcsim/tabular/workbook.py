"""One sheet of an xlsx workbook as rows of text."""

import io
import logging
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from mcsim import limits
from mcsim.findings import did_you_mean, quoted
from mcsim.tabular.decoding import visible
from mcsim.tabular.errors import UnreadableError
from mcsim.tabular.header import HEADER_WITHIN, Grid, Recogniser, Record, header_line, likeness
from mcsim.tabular.settings import TableFile

# Programs that write formulas without working them out set this, and store nothing or 0 as each value.
NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+(\d+))"')
LITERAL = re.compile(r'"[^"]*"|\\.')  # in a number format
HALF_A_SECOND = timedelta(milliseconds=500)  # times that were filled down drift by milliseconds
CELL_TAGS = (b"<c ", b"<c>", b"<c/", b":c ")  # some programs write a prefix
SLOW_CELLS = 2_000_000

log = logging.getLogger(__name__)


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
    except (UnreadableError, limits.LimitError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        message = f"this is no xlsx workbook, or a damaged one ({quoted(str(error))}); save it as xlsx or CSV"
        raise UnreadableError(message) from None
    first = header_line(records[:HEADER_WITHIN], recognise)
    for cells, line in merged:
        if line > first:
            raise UnreadableError(f"the cells {cells} are merged; unmerge them, and give each its value", line)
    titles = [record for record in records[:HEADER_WITHIN] if record[0] < first]
    records = records[len(titles) :]
    width = max((len(row) for _, row in records), default=0)
    return Grid([(line, row + [""] * (width - len(row))) for line, row in records], titles, None)


def _read(raw: bytes, file: TableFile, recognise: Recogniser) -> tuple[list[Record], list[tuple[str, int]]]:
    """The rows, and each merged range with its last row."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _check_size(archive, file)
        calculated = not NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))
    with closing(_open(raw, values=False)) as book:
        sheet = _chosen(book, file, recognise)
        rows = dict(_filled_rows(sheet, lambda cell: None if cell.data_type == "f" else _text(cell)))
        with sheet._get_source() as source:  # a read-only sheet tells of merged cells in no other way
            merged = [(cells.decode(), int(line)) for cells, line in MERGED.findall(source.read())]
    if any(None in row for row in rows.values()):
        with closing(_open(raw, values=True)) as book:
            for line, cells in _rows(book[sheet.title]):
                row = rows.get(line, [])
                for cell in cells:
                    if cell.column <= len(row) and row[cell.column - 1] is None:
                        row[cell.column - 1] = _result(cell, calculated)
    records = [(line, [text or "" for text in row]) for line, row in rows.items()]
    return [(line, row) for line, row in records if any(map(str.strip, row))], merged


def _check_size(archive: zipfile.ZipFile, file: TableFile) -> None:
    """Counting tags is a hundred times as fast as reading the cells."""
    size, cells = sum(part.file_size for part in archive.infolist()), 0
    limits.TABLE_BYTES.require(size, cause=f"unpacked, the workbook has {size:,} bytes")
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        with archive.open(name) as part:
            while block := part.read(1 << 20):
                cells += sum(map(block.count, CELL_TAGS))
                limits.WORKBOOK_CELLS.require(cells)
    if cells > SLOW_CELLS:
        log.warning("%s: a workbook of %s cells is slow to read; CSV is much faster", file.label, f"{cells:,}")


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
    rows = (row for _, row in _filled_rows(sheet, _text))
    return list(islice(filter(any, rows), HEADER_WITHIN))


def _filled_rows(sheet: Any, read: Callable[[Any], Any]) -> Iterator[tuple[int, list[Any]]]:
    """Each up to its last value. A single far one widens the whole table, so the limit holds for the rectangle."""
    count, width, farthest = 0, 0, ""
    for line, stored in _rows(sheet):
        if not (cells := {cell.column: cell for cell in stored if cell.value is not None}):
            continue
        count, last = count + 1, max(cells)
        if last > width:
            width, farthest = last, cells[last].coordinate
        limits.WORKBOOK_CELLS.require(count * width, cause=f"with the cell {farthest}, rows are {width:,} cells wide")
        row = [""] * last
        for column, cell in cells.items():
            row[column - 1] = read(cell)
        yield line, row


def _rows(sheet: Any) -> Iterator[tuple[int, Iterable[Any]]]:
    """The cells that are stored. openpyxl would fill each row up to its last, even if that holds only a format."""
    from openpyxl.cell.read_only import ReadOnlyCell

    sheet.reset_dimensions()  # some programs state them too small, and rows would be lost
    sheet._get_row = lambda stored, *_: [ReadOnlyCell(sheet, **cell) for cell in stored]
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        limits.TABLE_ROWS.require(line)
        limits.WORKBOOK_CELLS.require(cells)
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
    limits.CELL_LENGTH.require(len(str(value)), line=cell.row)
    return visible(str(value))


def _number(text: str, number_format: str) -> TypedNumber:
    if "%" in number_format and "%" in LITERAL.sub("", number_format):
        return Percentage(text)
    is_padded = text.isdecimal() and not number_format.strip("0")  # a name such as 007
    return TypedNumber(text.zfill(len(number_format)) if is_padded else text)
