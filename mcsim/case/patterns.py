"""Chooses among a case's names by patterns such as `coal*`."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np

from mcsim.arrays import Bools


def matching(names: Sequence[str], pattern: str) -> Bools:
    """One that is a very name is no pattern, even if it holds `[` or `*`."""
    exact = pattern in names
    return np.array([name == pattern if exact else fnmatchcase(name, pattern) for name in names], np.bool_)
