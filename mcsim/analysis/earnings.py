"""What plants earn on each market."""

from collections.abc import Sequence

import numpy as np

from mcsim.arrays import Floats, Ints

REVENUES = ("day_ahead_eur", "intraday_eur", "reserve_eur")


def revenues(zone: Ints, sold: Floats, output: Floats, held: Floats, prices: Sequence[Floats]) -> list[Floats]:
    """By plant and scenario, summed over hours. Each array is laid out as in the store; `prices` go as `REVENUES`."""
    day_ahead, intraday, reserve = prices
    return [
        np.einsum("kt,kt->k", day_ahead[zone], sold)[:, None],
        np.einsum("kst,kst->ks", intraday[zone], output - sold[:, None]),
        np.einsum("kqt,kqt->k", reserve[zone], held)[:, None],
    ]
