"""When a plant may be on, and what its starts cost."""

import numpy as np

from mcsim.analysis.rules.block import Block
from mcsim.arrays import Bools, Floats
from mcsim.case.model import Case, Plants


class Spells:
    """Follows each plant's runs and pauses through consecutive blocks."""

    def __init__(self, plants: Plants) -> None:
        self._plants = plants
        self._lasted = np.where(plants.initial_hours == 0, np.inf, np.abs(plants.initial_hours))
        self._waivable = plants.initial_hours < 0  # whether must-run may cut the present pause short

    def check(self, block: Block) -> Floats:
        """Check the next block, and return its start costs by plant and hour."""
        plants, audit, axes = self._plants, block.run.audit, block.axes("on", measure="h")
        on, was_on = block["on"][:, 0] == 1, block.previous("on")[:, 0] == 1
        outage = plants.availability.window(block.hours) == 0
        forced = (plants.must_run.window(block.hours) == 1) & ~outage
        starts, stops = on & ~was_on, was_on & ~on
        lasted, waivable = self._advance(starts | stops, outage)
        audit.forbid("on is 0 or 1", axes, ~on & (block["on"][:, 0] != 0))
        audit.forbid("outage", axes, on & outage)
        audit.forbid("must-run", axes, forced & ~on)
        missing = plants.min_up[:, None] - lasted
        audit.forbid("minimum up time", axes, stops & ~outage & (missing > 0), missing)
        missing = plants.min_down[:, None] - lasted
        audit.forbid("minimum down time", axes, starts & ~(forced & waivable) & (missing > 0), missing)
        return starts * _start_price(block.run.case, block.hours, lasted)

    def _advance(self, switches: Bools, outage: Bools) -> tuple[Floats, Bools]:
        """As each hour begins: how long the plant's state has lasted, and whether it is a pause that can be waived."""
        lasted, waivable = np.empty(switches.shape), np.empty_like(switches)
        for hour, switch in enumerate(switches.T):
            lasted[:, hour], waivable[:, hour] = self._lasted, self._waivable
            self._lasted = np.where(switch, 1, self._lasted + 1)
            self._waivable = np.where(switch, outage[:, hour], self._waivable)
        return lasted, waivable


def _start_price(case: Case, hours: slice, hours_off: Floats) -> Floats:
    category = (hours_off[:, None] >= case.plants.starts.after[:, 1:, None]).sum(axis=1, keepdims=True)
    return np.take_along_axis(case.start_costs(hours), category, axis=1)[:, 0]
