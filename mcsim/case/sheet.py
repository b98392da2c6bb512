"""The one place where a case's files become cells: encoding, separator, header and line numbers."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from mcsim.findings import Findings, and_more, quoted

SEPARATORS = ",;\t"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
INVISIBLE = "\ufeff\u200b\x1a"  # stray byte-order marks, zero-width spaces and the end-of-file mark of DOS
DECLARED_SEPARATOR = re.compile(r'"?sep=([,;\t|])"?(?=[\r\n])', re.IGNORECASE)
DOTTED_NUMBER = re.compile(r"\s*[+-]?\d*\.\d+([eE][+-]?\d+)?\s*")
MAYBE_THOUSANDS = re.compile(r"\s*[+-]?[1-9]\d{0,2}\.\d{3}\s*")

Record = tuple[int, list[str]]  # the line on which a row starts, and its cells


@dataclass(frozen=True)
class Sheet:
    """A CSV file as text, without its empty rows. Note columns have no position."""

    file: str
    header_line: int
    header: list[str]  # with the note columns, as are the rows
    positions: dict[str, int]  # by column name
    lines: list[int]
    rows: list[list[str]]
    complete: bool  # false if faulty rows were left out

    def cells(self, column: str) -> list[str]:
        position = self.positions[column]
        return [row[position].strip() for row in self.rows]


class _UnreadableError(Exception):
    def __init__(self, message: str, line: int | None = None) -> None:
        self.message, self.line = message, line


def read_sheet(path: Path, file: str, keys: list[str], findings: Findings) -> Sheet | None:
    """Read a file whose header holds one of the `keys`. None, with a fault, if nothing can be made of it."""
    try:
        text = _decode(path)
        separator, text = _separator(text)
        records = _records(text, separator)
        _refuse_lines_above_header(records, keys)
    except _UnreadableError as error:
        findings.fault(error.message, file, error.line)
        return None
    (header_line, header), *body = records
    whole = _whole_rows(body, len(header), file, findings)
    positions = _positions(records[0], whole, file, findings)
    lines, rows = [line for line, _ in whole], [row for _, row in whole]
    sheet = Sheet(file, header_line, header, positions, lines, rows, complete=len(whole) == len(body))
    if separator != ",":
        _check_decimal_point(sheet, findings)
    return sheet


def _decode(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise _UnreadableError(f"cannot read the file: {error.strerror}") from None
    if raw.startswith(WORKBOOK_MARKS):
        raise _UnreadableError("this is a workbook or an archive, not text; save it as CSV UTF-8")
    encoding = next((name for marks, name in ENCODINGS.items() if raw.startswith(marks)), "utf-8")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise _UnreadableError(f"not {encoding.upper()} text; save the file as CSV UTF-8", line) from None
    if "\0" in text:
        raise _UnreadableError("binary data, or UTF-16 without a byte-order mark; save the file as CSV UTF-8")
    for character in INVISIBLE:
        text = text.replace(character, "")
    return unicodedata.normalize("NFC", text)


def _separator(text: str) -> tuple[str, str]:
    """The separator, and the text without Excel's `sep=` line."""
    if declared := DECLARED_SEPARATOR.match(text):
        return declared[1], text[declared.end() :]
    first_line = re.search(r"[^\s,;][^\r\n]*", text)
    unquoted = re.sub(r'"[^"]*"', "", first_line[0]) if first_line else ""
    return max(SEPARATORS, key=unquoted.count), text


def _records(text: str, separator: str) -> list[Record]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    records, line = [], 1
    try:
        for row in reader:
            if any(map(str.strip, row)):
                records.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise _UnreadableError(f"not valid CSV ({error}); look for a stray quotation mark", line) from None
    if not records:
        raise _UnreadableError("the file is empty; it needs at least a header")
    return records


def _refuse_lines_above_header(records: list[Record], keys: list[str]) -> None:
    def names_key(row: list[str]) -> bool:
        return any(word.strip(' "').casefold() in keys for cell in row for word in re.split(f"[{SEPARATORS}]", cell))

    line = next((line for line, row in records[:20] if names_key(row)), records[0][0])
    if line != records[0][0]:
        raise _UnreadableError(f"the header must come first, but stands in row {line}; remove the rows above it", 1)


def _whole_rows(body: list[Record], width: int, file: str, findings: Findings) -> list[Record]:
    if ragged := [(line, len(row)) for line, row in body if len(row) != width]:
        line, count = ragged[0]
        hint = "; write decimals with a point, and quote text that holds a separator" if count > width else ""
        findings.fault(f"the header has {width} cells and this row {count}{and_more(len(ragged))}{hint}", file, line)
    return [record for record in body if len(record[1]) == width]


def _positions(header: Record, body: list[Record], file: str, findings: Findings) -> dict[str, int]:
    line, names = header[0], [" ".join(name.splitlines()).strip() for name in header[1]]
    positions: dict[str, int] = {}
    for position, name in enumerate(names):
        if not name and any(row[position].strip() for _, row in body):
            findings.fault(f"column {position + 1} has values but no name", file, line)
        elif name and not name.casefold().startswith("note"):
            positions.setdefault(name, position)
    for name, count in Counter(names).items():
        if count > 1 and name in positions:
            findings.fault(f"the header has this column {count} times", file, line, name)
    return positions


def _check_decimal_point(sheet: Sheet, findings: Findings) -> None:
    """Where spreadsheets separate by semicolon or tab, 1.234 may mean 1234, unless another number shows otherwise."""
    doubtful = None
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        for column, position in sheet.positions.items():
            if MAYBE_THOUSANDS.fullmatch(row[position]):
                doubtful = doubtful or (row[position].strip(), line, column)
            elif DOTTED_NUMBER.fullmatch(row[position]):
                return
    if doubtful:
        cell, line, column = doubtful
        message = (
            f"the point in {quoted(cell)} may mark thousands or decimals; write {cell.replace('.', '')} or {cell}0"
        )
        findings.fault(message, sheet.file, line, column)
