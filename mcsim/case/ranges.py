"""Numbers in cells: how they are read, which values a column takes, and what to say about the others."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.findings import quoted

# Far above any real quantity, and low enough that sums and products stay finite.
LARGEST = 1e12
# German and French spreadsheets save their own words.
TRUTH = dict.fromkeys(("true", "yes", "wahr", "vrai"), 1.0) | dict.fromkeys(("false", "no", "falsch", "faux"), 0.0)
WRITTEN_FOR_PEOPLE = re.compile(r"[+\-\u2212(]?[€$£]?\s*\d[\d.,'\u2019\s]*[%€$£)]?")


@dataclass(frozen=True)
class Range:
    """The values that a column takes. `wording` completes "it must be ..."."""

    wording: str
    low: float = -LARGEST
    high: float = LARGEST
    whole: bool = False
    words: bool = False  # whether true and false stand for 1 and 0

    def holds(self, values: Floats) -> Bools:
        inside = (values >= self.low) & (values <= self.high)
        return inside & (values == np.floor(values)) if self.whole else inside

    def parse(self, cells: Sequence[str]) -> Floats:
        """NaN for each cell that is not a number."""
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return np.array([self._parse_one(cell) for cell in cells])

    def _parse_one(self, cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return TRUTH.get(cell.strip().casefold(), math.nan) if self.words else math.nan

    def objection(self, cell: str) -> str:
        """Why a cell is not in the range."""
        value, text = self._parse_one(cell), quoted(cell.strip())
        if math.isnan(value) and WRITTEN_FOR_PEOPLE.fullmatch(cell.strip()):
            return f"{text} is not a plain number; write it as in -1234.5, without a unit"
        if math.isnan(value):
            return f"{text} is not {self.wording if self is FLAG else 'a number'}"
        if abs(value) > LARGEST:
            return f"{text} is too large; numbers must be finite and at most {LARGEST:g} in size"
        return f"{text} is out of range; it must be {self.wording}"


ANY = Range("a number")
NUMBER_OR_FLAG = Range("a number", words=True)
NON_NEGATIVE = Range("at least 0", low=0)
POSITIVE = Range("above 0", low=math.ulp(0))
SHARE = Range("between 0 and 1", low=0, high=1)
POSITIVE_SHARE = Range("above 0 and at most 1", low=math.ulp(0), high=1)
SHARE_BELOW_ONE = Range("at least 0 and below 1", low=0, high=math.nextafter(1, 0))
RATIO = Range("between 0.001 and 1000", low=1e-3, high=1e3)
PENALTY = Range("above 0 and at most 1e6", low=math.ulp(0), high=1e6)
FLAG = Range("0 or 1 (false or true)", low=0, high=1, whole=True, words=True)
HOURS = Range("a whole number of hours, at least 0", low=0, whole=True)
SOME_HOURS = Range("a whole number of hours, at least 1", low=1, whole=True)
SIGNED_HOURS = Range("a whole number of hours", whole=True)
