"""Averaging of iterates."""

from collections.abc import Callable

from mcsim.arrays import Floats
from mcsim.market import tuning


def move_to_mean(iterates: list[Floats], advance: Callable[[int], None], iterations: int) -> None:
    """Advance a method that updates `iterates` in place, and then put their means over that time in their place."""
    advance(tuning.SAMPLE_EVERY)
    totals = [array.copy() for array in iterates]
    samples = max(iterations // tuning.SAMPLE_EVERY, 1)
    for _ in range(samples - 1):
        advance(tuning.SAMPLE_EVERY)
        for total, array in zip(totals, iterates, strict=True):
            total += array
    for total, array in zip(totals, iterates, strict=True):
        array[...] = total / samples
