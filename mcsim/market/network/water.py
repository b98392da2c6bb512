"""The storage rule as limits on single flows of water, which is all that routing knows."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.market.solution import Operation
from mcsim.participants.reservoirs import Ends, Reservoirs, feeders, from_above, spills


class Water(NamedTuple):
    """How far each can move, whatever the others do within their limits. By storage, scenario and hour."""

    fall: Floats  # of the pooled level
    rise: Floats
    less_turbine: Floats
    less_spill: Floats
    more_spill: Floats


def water_leeway(reservoirs: Reservoirs, ends: Ends, operation: Operation) -> Water:
    """A storage's own level is its pooled one less those of the storages just above, so these share its room.

    It may spill what they release, so they share that limit too.
    """
    rivers, upper, level = reservoirs.rivers, feeders(reservoirs.rivers), operation.level
    fall, rise = level - reservoirs.least_level[:, None], reservoirs.energy[:, None, None] - level
    fall[..., -1], rise[..., -1] = np.minimum(fall[..., -1], level[..., -1] - ends.last), ends.most - level[..., -1]
    spill = spills(reservoirs, ends, operation.turbine, operation.pump, level)
    less_turbine, more_spill = (
        operation.turbine - reservoirs.least_turbine[:, None],
        reservoirs.most_spill[:, None] - spill,
    )
    if len(upper):
        lower, ratio = rivers.below[upper], rivers.ratio[upper, None, None]
        sharers = 1 + np.bincount(lower, minlength=len(level))[:, None, None]
        fall, rise = fall / sharers, rise / sharers
        fall[upper], rise[upper] = (
            np.minimum(fall[upper], rise[lower] / ratio),
            np.minimum(rise[upper], fall[lower] / ratio),
        )
        arriving = from_above(rivers, operation.turbine + spill)
        given_up = np.clip((arriving + np.minimum(more_spill, 0)) / 2, 0, None)
        given_up = np.where(np.isinf(more_spill), arriving, given_up)
        more_spill = more_spill + arriving - given_up
        share = (given_up / np.maximum(arriving, 1e-12))[lower]
        less_turbine[upper] = np.minimum(less_turbine[upper], share * operation.turbine[upper])
        spill[upper] *= share
    return Water._make(np.maximum(room, 0) for room in (fall, rise, less_turbine, spill, more_spill))
