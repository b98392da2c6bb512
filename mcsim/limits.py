"""The size, nesting and count past which an input is refused. docs/limits.md lists them for users."""

import os
from dataclasses import dataclass
from pathlib import Path

from mcsim.errors import Finding, InputError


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
        message = f"{cause}, which is" if cause else "this is"
        return LimitError([Finding(f"{message} past the limit of {self}", str(place) if place else None, line)])


# A year's flow-based domain has about a million rows, and a year of hourly availabilities for 2000 plants 18 million
# cells in 70 MB.
TABLE_BYTES = Limit(500_000_000, "bytes in a table")
TABLE_ROWS = Limit(5_000_000, "rows in a table")
TABLE_COLUMNS = Limit(20_000, "columns in a table")
TABLE_CELLS = Limit(100_000_000, "cells in a table")
WORKBOOK_CELLS = Limit(20_000_000, "cells in a workbook")
CELL_LENGTH = Limit(131_072, "characters in a cell")  # the csv module's own


def read_within(path: Path, limit: Limit) -> bytes:
    """A file's bytes. One that is too large is not read, and a pipe or device no further than the limit."""
    with path.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        limit.require(size, path, cause=f"the file is too large: it has {size:,} bytes")
        raw = stream.read() if size else stream.read(limit.most + 1)
    limit.require(len(raw), path)
    return raw
