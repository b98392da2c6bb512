"""Gathers faults and warnings while input is read, so that the user sees all of them at once."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

from mcsim.errors import Finding, InputError

# A mistake that repeats down a column is understood long before this many lines.
LISTED_PER_COLUMN = 25
LONGEST_QUOTE = 60


class Findings:
    def __init__(self) -> None:
        self._faults: list[Finding] = []
        self._warnings: list[Finding] = []
        self._causes: dict[str, Callable[[int], str | None]] = {}

    def explain_rows(self, file: str, cause: Callable[[int], str | None]) -> None:
        """If `cause` knows what is wrong with a whole row, that is told in place of the row's faults."""
        self._causes[file] = cause

    def fault(self, message: str, file: str | None = None, row: int | None = None, column: str | None = None) -> None:
        self._faults.append(Finding(message, file, row, column))

    def warn(self, message: str, file: str | None = None, row: int | None = None, column: str | None = None) -> None:
        self._warnings.append(Finding(message, file, row, column))

    @property
    def faults(self) -> int:
        return len(self._faults)

    def first_fault(self, file: str) -> Finding:
        """In that file, or else in any."""
        return min(self._faults, key=lambda fault: fault.file != file)

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(_in_reading_order(self._explained()))

    def _explained(self) -> list[Finding]:
        whole: dict[tuple[str | None, int | None], Finding] = {}
        for file, faults in groupby(sorted(self._faults, key=_place), lambda fault: fault.file):
            columns: dict[int, list[str | None]] = {}
            for fault in faults:
                columns.setdefault(fault.row or 0, []).append(fault.column)
            rows = [row for row in columns if row]
            for row in {*rows[:LISTED_PER_COLUMN], *rows[-LISTED_PER_COLUMN:]}:
                if file in self._causes and (message := self._causes[file](row)):
                    whole[file, row] = Finding(message, file, row, columns[row][0] if len(columns[row]) == 1 else None)
        return [whole.get((fault.file, fault.row), fault) for fault in self._faults]

    def warnings(self) -> tuple[Finding, ...]:
        return tuple(_in_reading_order(self._warnings))


def _in_reading_order(findings: list[Finding]) -> list[Finding]:
    by_column: dict[tuple[str | None, str | None], list[Finding]] = {}
    for finding in sorted(dict.fromkeys(findings), key=_place):
        by_column.setdefault((finding.file, finding.column), []).append(finding)
    listed = []
    for group in by_column.values():
        listed += group[:LISTED_PER_COLUMN]
        if rest := group[LISTED_PER_COLUMN:]:
            listed.append(replace(rest[0], message=rest[0].message + and_more(len(rest), "finding")))
    return sorted(listed, key=_place)


def _place(finding: Finding) -> tuple[str, int]:
    return finding.file or "", finding.row or 0


def and_more(count: int, noun: str = "row") -> str:
    """The tail of a message that names the first of `count` like faults."""
    return f" (and {count - 1} more such {noun}{'s' * (count > 2)})" if count > 1 else ""


def quoted(text: str) -> str:
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most likely stands for, whatever its letter case."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name[:LONGEST_QUOTE].casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    match = closest(name, known, cutoff)
    return f"; did you mean {match}?" if match else ""
