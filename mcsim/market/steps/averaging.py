"""Averaging of iterates."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.kernels import kernel
from mcsim.kernels.lanes import blocks
from mcsim.market import tuning


class Sparse(NamedTuple):
    """An iterate by unit, scenario and hour, whose rows hold one value unless they are marked."""

    values: Floats
    marked: Bools
    usual: float


def move_to_mean(
    iterates: Sequence[Floats], advance: Callable[[int], None], iterations: int, sparse: Sequence[Sparse] = ()
) -> None:
    """Advance a method that updates its iterates in place, and then put their means over that time in their place."""
    samples = max(iterations // tuning.SAMPLE_EVERY, 1)
    totals = [np.zeros_like(array) for array in iterates]
    row_totals = [(np.zeros(each.values.shape, np.float32), np.zeros(each.marked.shape, np.float32)) for each in sparse]
    for _ in range(samples):
        advance(tuning.SAMPLE_EVERY)
        for total, array in zip(totals, iterates, strict=True):
            total += array
        for (total, count), (values, marked, _usual) in zip(row_totals, sparse, strict=True):
            _add_rows(total, values, marked)
            count += marked
    for total, array in zip(totals, iterates, strict=True):
        np.divide(total, samples, out=array)
    for (total, count), (values, marked, usual) in zip(row_totals, sparse, strict=True):
        marked[:] = count > 0
        values[marked] = (total[marked] + usual * (samples - count[marked])[:, None]) / samples


@kernel
def _add_rows(total: Floats, array: Floats, rows: Bools) -> None:
    units, scenarios, hours = array.shape
    for unit in range(units):
        for s in range(scenarios):
            for h in blocks(0, hours if rows[unit, s] else 0):
                total[unit, s, h] += array[unit, s, h]
