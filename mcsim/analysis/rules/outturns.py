"""Whether the stored load and renewables are those that the run file asked for."""

import numpy as np

from mcsim.analysis.rules.block import Block, column


def check_outturns(block: Block) -> None:
    case = block.run.case
    capacity = column(case.renewables.capacity)
    load, profile = block.given(case.zones.load), block.given(case.renewables.profile)
    if block.run.settings.scenarios.source == "model":
        # Generated errors are not drawn again; they only have to be possible.
        certain = (np.array(case.renewables.technology, dtype=str) == "other")[:, None, None]
        lowest, highest = np.where(certain, profile, 0), np.where(certain, profile, np.maximum(profile, 1))
        block.within("outturns", "renewable_available", capacity * lowest, capacity * highest)
        block.within("outturns", "load", np.where(load < 0, -np.inf, 0), np.where(load > 0, np.inf, 0))
        return
    if case.scenarios is not None:
        load, profile = block.given(case.scenarios.load), block.given(case.scenarios.profile)
    block.within("outturns", "renewable_available", capacity * profile, capacity * profile)
    block.within("outturns", "load", load, load)
