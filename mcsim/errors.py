"""The errors that users see."""

import errno
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

# A terminal obeys these, and the last two turn the text after them around. Tabs and the ends of lines are harmless.
CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202d\u202e]|\r(?!\n)")
# The first are faults of the place that the user named. With the others, the same command may succeed later.
DENIED, NO_ROOM = (errno.EROFS, errno.EACCES, errno.EPERM), (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Finding:
    """One fault or doubt in the input. `row` is the line in the file, as an editor counts it."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        where = ", ".join(part for part in place if part)
        return inert(f"{where}: {self.message}" if where else self.message)


class Note(Finding):
    """Among warnings, one that only confirms what the user has asked for."""


def inert(text: str) -> str:
    """With control characters spelt out."""
    return CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


class CaseWarning(UserWarning):
    """Something in a case that is allowed, but is often a mistake."""


class McsimError(Exception):
    """A failure whose message says all that the user needs."""


class InputError(McsimError):
    """The files or options cannot be used. It holds every fault that was found."""

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(findings)
        super().__init__(self.findings)

    def __str__(self) -> str:
        return "\n".join(map(str, self.findings))


class SolveError(McsimError):
    """The optimiser did not reach a valid result."""


def refuse(message: str, place: Path | str) -> NoReturn:
    """Raise a single fault of a file, folder or option."""
    raise InputError([Finding(message, str(place))]) from None


def cannot_write(path: Path | str, error: OSError) -> McsimError:
    """A read-only place is bad input and a full disk a failure, whichever command meets them."""
    cause = os.strerror(error.errno) if error.errno in NO_ROOM else error.strerror or error  # libraries wrap it
    if error.errno in DENIED:
        return InputError([Finding(f"cannot write here, because it is read-only ({cause})", str(path))])
    return McsimError(f"cannot write to {path}: {cause}")
