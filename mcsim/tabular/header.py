"""Finds the header among a file's first rows, and tells titles above it from data."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mcsim.tabular.errors import UnreadableError

Record = tuple[int, list[str]]  # the line on which a row starts, and its cells
Recogniser = Callable[[Sequence[str]], int]  # how many of a row's cells, folded, are names that the table may have

HEADER_WITHIN = 100  # rows
LIKE_A_NUMBER = re.compile(r"[+-]?\d")
LIKE_A_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d")


class Grid(NamedTuple):
    """A file's rows from its header on, without the empty ones."""

    records: list[Record]
    titles: list[Record]  # the rows above the header
    separator: str | None  # None in a workbook
    is_plain: bool = False  # no cell can hold a number that needs rewriting


def folded(name: str) -> str:
    """What counts of a header: neither letter case nor spacing does, and a space stands for an underscore."""
    return "_".join(name.casefold().split())


def is_note(header: str) -> bool:
    """Whether its column holds free text."""
    return folded(header).startswith("note")


def known_names(names: Iterable[str]) -> Recogniser:
    known = set(names)
    return lambda row: len(known.intersection(row))


def likeness(row: Sequence[str], recognise: Recogniser) -> tuple[int, int]:
    """Higher for the likelier header. Where no name is known, all rows are alike, and the first one is taken."""
    if LIKE_A_DATE.match(row[0]):
        return 0, 0
    names = [folded(cell) for cell in _filled(row) if not LIKE_A_NUMBER.match(cell)]
    known = recognise(names)
    return known, len(names) if known else 0


def header_line(records: Sequence[Record], recognise: Recogniser) -> int:
    if not records:
        return 1
    position = max(range(len(records)), key=lambda at: likeness(records[at][1], recognise))
    found, header = records[position]
    for line, row in records[:position]:
        if _is_data(_filled(row), len(_filled(header))):
            message = f"this looks like data, but the header is in row {found}; move it, or begin a title with #"
            raise UnreadableError(message, line)
    return found


def _filled(row: Sequence[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _is_data(cells: list[str], columns: int) -> bool:
    """Sorting a sheet with its header puts rows above it, which must not be dropped as titles."""
    if len(cells) < 2 or cells[0].startswith("#") or re.search(r":(\s|$)", cells[0]):
        return False
    numbers = [bool(LIKE_A_NUMBER.match(cell)) for cell in cells]
    return len(cells) == columns or (any(numbers) and (len(cells) > 2 or all(numbers)))
