"""The least unserved load that a commitment allows. Without costs, this takes a fraction of the time of a dispatch."""

from dataclasses import replace

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market.network.layout import Costs
from mcsim.market.network.routed import Network
from mcsim.market.problem import Draft, Problem, Stage
from mcsim.market.recovery.lacks import Lacks, find_lacks
from mcsim.participants.commitment import most_output
from mcsim.participants.fleet import subset
from mcsim.participants.storage import Ends


class FlatOut:
    """All plants and renewables give their most, and surplus is free. Only storages and borders are routed.

    The commitments that it is given must only grow, since a scenario without a shortage is not looked at again.
    """

    def __init__(self, problem: Problem, draft: Draft) -> None:
        self.problem = problem
        self._net_load = problem.physical.load - problem.by_zone(problem.renewable_zone, problem.physical.available)
        self._scenarios = np.arange(problem.shape[1])
        self._carried: list[Floats] = [draft.turbine, draft.pump, draft.flow]

    def lacks(self, on: Bools) -> Lacks:
        problem, chosen = self.problem, self._scenarios
        load = (self._net_load - most_output(problem.fleet, on, problem.shape[0])).take(chosen, 1)
        stage = Stage(load, load[:0], Ends(*(level.take(chosen, 1) for level in problem.physical.ends)))
        bare = replace(
            problem,
            fleet=subset(problem.fleet, np.empty(0, np.int64)),
            renewable_zone=problem.renewable_zone[:0],
            curtail_cost=problem.curtail_cost[:0],
            physical=stage,
            price_floor=0.0,
            price_cap=problem.price_cap - problem.price_floor,
        )
        draft = Draft(on[:0], load[:0], *self._carried)
        routed = Network(bare, stage, bare.fleet, Costs(bare.fleet.marginal_cost), draft, exchange=False).operation()
        short = np.flatnonzero(routed.unserved.any(axis=(0, 2)))
        self._scenarios = chosen[short]
        self._carried = [values.take(short, 1) for values in (routed.turbine, routed.pump, routed.flow)]
        return find_lacks(bare, routed, problem.probability[chosen])
