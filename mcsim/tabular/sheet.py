"""The one place where a file becomes named columns of text."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from mcsim import limits
from mcsim.findings import Findings, and_more
from mcsim.tabular.decoding import decode
from mcsim.tabular.delimited import read_delimited
from mcsim.tabular.entsoe_py import with_one_header
from mcsim.tabular.errors import UnreadableError
from mcsim.tabular.header import LIKE_A_DATE, Grid, Recogniser, Record, is_note
from mcsim.tabular.odd_rows import what_else
from mcsim.tabular.packing import ZIP_MARK, Unpacked, unpack
from mcsim.tabular.settings import TableFile
from mcsim.tabular.workbook import read_workbook

OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """A table as text, without its titles and empty rows."""

    source: TableFile
    own_name: str  # the table's in an archive, or else the file's
    separator: str | None  # None in a workbook
    is_plain: bool  # no cell can hold a number that needs rewriting
    titles: list[Record]
    header_line: int
    columns: dict[str, Sequence[str]]  # by header, in the file's order; cells may have spaces around them
    notes: dict[str, Sequence[str]]  # the columns of free text
    lines: list[int]
    complete: bool  # false if faulty rows were left out

    @property
    def file(self) -> str:
        return self.source.label

    def cells(self, column: str) -> list[str]:
        return [cell.strip() for cell in self.columns[column]]

    def in_titles(self, pattern: re.Pattern[str]) -> tuple[int, str] | None:
        """The line and the text of the first match in a cell above the header."""
        matches = ((line, pattern.search(cell.strip())) for line, row in self.titles for cell in row)
        return next(((line, match[0]) for line, match in matches if match), None)

    def report(self, column: str, faults: Mapping[int, str], findings: Findings) -> None:
        """The first of like faults, which are by row, and their number."""
        if faults:
            row = min(faults)
            findings.fault(faults[row] + and_more(len(faults)), self.file, self.lines[row], column)


def read_sheet(file: TableFile, recognise: Recogniser, findings: Findings) -> Sheet | None:
    """None, with a fault, if nothing can be made of the file."""
    try:
        raw, name = _read_bytes(file)
        records, titles, separator, is_plain = with_one_header(_read_grid(raw, file, recognise))
        if not records:
            raise UnreadableError("the file is empty; it needs at least a header")
    except UnreadableError as error:
        findings.fault(error.message, file.label, error.line)
        return None
    except limits.LimitError as error:
        findings.fault(error.findings[0].message, file.label, error.findings[0].row)
        return None
    except MemoryError:
        findings.fault("the file is too large for the memory that is left; keep only what the run needs", file.label)
        return None
    (header_line, header), *body = records
    whole = _whole_rows(body, len(header), file.label, findings)
    cells = list(zip(*(row for _, row in whole), strict=True)) or [()] * len(header)
    columns, notes = _named(records[0], cells, file.label, findings)
    lines = [line for line, _ in whole]
    ragged = {line: row for line, row in body if len(row) != len(header)} if len(whole) < len(body) else {}

    def cause(line: int) -> str | None:
        at = bisect_left(lines, line)
        row = [column[at] for column in cells] if lines[at : at + 1] == [line] else ragged.get(line)
        return what_else(row, at, header, cells) if row else None

    findings.explain_rows(file.label, cause)
    return Sheet(file, name, separator, is_plain, titles, header_line, columns, notes, lines, len(whole) == len(body))


def _read_bytes(file: TableFile) -> Unpacked:
    try:
        raw = limits.read_within(file.path, limits.TABLE_BYTES)
    except OSError as error:
        raise UnreadableError(f"cannot read the file: {error.strerror}") from None
    return unpack(raw, file.path.name)


def _read_grid(raw: bytes, file: TableFile, recognise: Recogniser) -> Grid:
    if raw.startswith(OLD_OFFICE_MARK):
        raise UnreadableError("this is an old xls workbook, or one with a password; save it as xlsx or CSV")
    if raw.startswith(ZIP_MARK):
        return read_workbook(raw, file, recognise)
    return read_delimited(decode(raw, file), recognise)


def _whole_rows(body: list[Record], width: int, file: str, findings: Findings) -> list[Record]:
    if not (ragged := [(line, len(row)) for line, row in body if len(row) != width]):
        return body
    line, count = ragged[0]
    hint = "; put quotation marks around a number or text that holds the separator" if count > width else ""
    findings.fault(f"the header has {width} cells and this row {count}{and_more(len(ragged))}{hint}", file, line)
    return [record for record in body if len(record[1]) == width]


def _named(
    header: Record, cells: Sequence[Sequence[str]], file: str, findings: Findings
) -> tuple[dict[str, Sequence[str]], dict[str, Sequence[str]]]:
    """The columns and the notes. Notes of the same name are numbered."""
    line, names = header[0], [" ".join(name.split()) for name in header[1]]
    if not names[0] and cells[0] and LIKE_A_DATE.match(cells[0][0].strip()):
        names[0] = "time"  # pandas and R leave their index without a name
    columns: dict[str, Sequence[str]] = {}
    notes: dict[str, Sequence[str]] = {}
    for position, (name, own) in enumerate(zip(names, cells, strict=True), 1):
        if fault := limits.name_fault(name):
            findings.fault(f"column {position}: {fault}", file, line)
        elif is_note(name):
            notes[f"{name}_{position}" if name in notes else name] = own
        elif name:
            columns.setdefault(name, own)
        elif any(map(str.strip, own)):
            findings.fault(f"column {position} has values but no name", file, line)
    for name, count in Counter(names).items():
        if count > 1 and name in columns:
            findings.fault(f"the header has this column {count} times", file, line, name)
    return columns, notes
