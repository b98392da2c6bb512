"""The size, nesting and count past which an input is refused. docs/limits.md lists them for users."""

import os
from dataclasses import dataclass
from pathlib import Path

from mcsim.errors import CONTROL, Finding, InputError


class LimitError(InputError):
    """An input is past a limit."""


@dataclass
class Limit:
    most: int
    what: str

    def __str__(self) -> str:
        return f"{self.most:,} {self.what}"

    def require(self, count: int, place: Path | str | None = None, line: int | None = None, cause: str = "") -> None:
        """`cause` says how the count comes about."""
        if count > self.most:
            raise self.error(place, line, cause)

    def error(self, place: Path | str | None = None, line: int | None = None, cause: str = "") -> LimitError:
        return LimitError([Finding(self.objection(cause), str(place) if place else None, line)])

    def objection(self, cause: str = "") -> str:
        return f"{cause}, which is past the limit of {self}" if cause else f"this is past the limit of {self}"


# A year's flow-based domain has about a million rows, and a year of hourly availabilities for 2000 plants 18 million
# cells in 70 MB.
TABLE_BYTES = Limit(500_000_000, "bytes in a table")
TABLE_ROWS = Limit(5_000_000, "rows in a table")
TABLE_COLUMNS = Limit(20_000, "columns in a table")
TABLE_CELLS = Limit(100_000_000, "cells in a table")
WORKBOOK_CELLS = Limit(20_000_000, "cells in a workbook")
CELL_LENGTH = Limit(131_072, "characters in a cell")  # the csv module's own
NAME_LENGTH = Limit(1000, "characters in a name")
ARCHIVE_FILES = Limit(10_000, "files in an archive")
PACKING_DEPTH = Limit(3, "layers of packing")

CASE_ROWS = Limit(1_000_000, "rows in a table of units")
ZONES = Limit(20_000, "zones")
CASE_SCENARIOS = Limit(10_000, "scenarios of a case")
CASE_FILES = Limit(50_000, "files in a folder of a case")

SETTINGS_BYTES = Limit(10_000_000, "bytes in a file of settings")
SETTINGS_VALUES = Limit(200_000, "values in a file of settings")
INSTANCE_BYTES = Limit(200_000_000, "bytes in a pglib-uc file")
RECORD_BYTES = Limit(100_000_000, "bytes in a record of a run")
NESTING = Limit(32, "levels of nesting or parts of a key")
DIGITS = Limit(200, "digits in a number")

HOURS = Limit(1_000_000, "hours")
GENERATED_SCENARIOS = Limit(1000, "generated scenarios")
SAMPLES = Limit(100_000, "samples")
ARMA_ORDER = Limit(200, "AR or MA coefficients")
ROUNDS = Limit(1000, "last rounds")
SWEEP_RUNS = Limit(10_000, "runs in a sweep")

LOCAL_WORKERS = Limit(1024, "workers on a machine")
JOBS = Limit(10_000, "jobs of workers")

NETWORK_BYTES = Limit(20_000_000_000, "bytes in a PyPSA network")
NETWORK_ROWS = Limit(5_000_000, "snapshots or components of one kind")

PORTFOLIO_HOURS = Limit(168, "hours of a portfolio")
PORTFOLIO_DAYS = Limit(1000, "days that a portfolio takes from a run")
PORTFOLIO_CELLS = Limit(1_000_000, "scenarios times hours times units")


def read_within(path: Path, limit: Limit) -> bytes:
    """A file's bytes. One that is too large is not read, and a pipe or device no further than the limit."""
    with path.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        limit.require(size, path, cause=f"the file is too large: it has {size:,} bytes")
        raw = stream.read() if size else stream.read(limit.most + 1)
    limit.require(len(raw), path)
    return raw


def name_fault(name: str) -> str | None:
    if len(name) > NAME_LENGTH.most:
        return f"{name[:30]!r}... is past the limit of {NAME_LENGTH}"
    return control_fault(name)


def control_fault(text: str) -> str | None:
    """Names go on to terminals, exports and job scripts."""
    if not (found := CONTROL.search(text)):
        return None
    near = text[max(found.start() - 30, 0) : found.end() + 30]
    return f"{near!r} holds the control character U+{ord(found[0]):04X}; remove it"
