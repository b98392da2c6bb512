"""Text to rows: the separator and CSV's quoting."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from mcsim import limits
from mcsim.tabular.errors import UnreadableError
from mcsim.tabular.header import HEADER_WITHIN, Grid, Recogniser, Record, header_line, likeness

SEPARATORS = ",;\t|"
DECLARED_SEPARATOR = re.compile(r'"?sep=([,;\t|])"?(?=[\r\n])', re.IGNORECASE)


def read_delimited(text: str, recognise: Recogniser) -> Grid:
    limits.TABLE_ROWS.require(max(text.count("\n"), text.count("\r")))
    declared = DECLARED_SEPARATOR.match(text)
    lines = io.StringIO(text[declared.end() :] if declared else text, newline="")
    start = list(islice(lines, HEADER_WITHIN))
    for number, line in enumerate(start, 1):
        limits.TABLE_COLUMNS.require(max(map(line.count, SEPARATORS)) + 1, line=number)
    attempts = {separator: _attempt(start, separator) for separator in (declared[1] if declared else SEPARATORS)}
    separator = max(attempts, key=lambda separator: _fit(attempts[separator], recognise))
    limits.TABLE_CELLS.require(text.count(separator))
    first = header_line(attempts[separator], recognise)
    records = list(_records(chain(start[first - 1 :], lines), separator, first, strict=True))
    is_plain = separator == "," and text.isascii() and not any(mark in text for mark in "\"' ")
    return Grid(records, [record for record in attempts[separator] if record[0] < first], separator, is_plain)


def _attempt(lines: list[str], separator: str) -> list[Record]:
    """The rows as far as they can be read. Titles may hold any quotation marks."""
    records: list[Record] = []
    with suppress(UnreadableError):
        records.extend(_records(lines, separator, 1, strict=False))
    return records


def _fit(records: list[Record], recognise: Recogniser) -> tuple[tuple[int, int], int]:
    """The separator that shows the best header, or else that splits the first row most."""
    best = max((likeness(row, recognise) for _, row in records), default=(0, 0))
    return best, len(records[0][1]) if records else 0


def _records(lines: Iterable[str], separator: str, first: int, strict: bool) -> Iterator[Record]:
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), first
    try:
        for row in reader:
            if any(map(str.strip, row)):
                yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        too_long = f"this is past the limit of {limits.CELL_LENGTH}"
        cause = too_long if "field limit" in str(error) else f"not valid CSV ({error})"
        raise UnreadableError(f"{cause}; look for a stray quotation mark", line) from None
