"""The least unserved load that a commitment allows. Without costs, this takes a fraction of the time of a dispatch."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.market import tuning
from mcsim.market.network.links import Costs
from mcsim.market.network.routed import Network
from mcsim.market.problem import Problem, Stage
from mcsim.market.recovery.lacks import Lacks, find_lacks, trace_lacks
from mcsim.market.region import Access
from mcsim.market.solution import Draft, Operation
from mcsim.participants.commitment import most_output
from mcsim.participants.fleet import subset
from mcsim.participants.reservoirs import Ends


@dataclass(frozen=True, eq=False)
class FlatOut:
    """All plants and renewables give their most, and surplus is free. Only storages and borders are routed."""

    problem: Problem
    scenarios: Ints  # those that were routed; the others are known to lack nothing
    stage: Stage  # in those
    operation: Operation

    @classmethod
    def near(cls, problem: Problem, on: Bools, draft: Draft) -> Self:
        return cls._routed(problem, on, np.arange(problem.shape[1]), draft.turbine, draft.pump, draft.flow)

    def with_more(self, on: Bools) -> Self:
        """For a commitment that has all the hours of this one."""
        short, done = np.flatnonzero(self.operation.unserved.any(axis=(0, 2))), self.operation
        carried = (values.take(short, 1) for values in (done.turbine, done.pump, done.flow))
        return self._routed(self.problem, on, self.scenarios[short], *carried)

    def lacks(self) -> Lacks:
        return find_lacks(self.problem, self.stage, self.operation, self.problem.probability[self.scenarios])

    def traces(self, price: Floats, worth: float) -> Lacks:
        return trace_lacks(self.problem, self.stage, self.operation, price[:, self.scenarios], worth)

    @classmethod
    def _routed(cls, problem: Problem, on: Bools, scenarios: Ints, *carried: Floats) -> Self:
        physical = problem.physical
        supply = most_output(problem.fleet, on, problem.shape[0])
        load = (physical.load - problem.by_zone(problem.renewable_zone, physical.available) - supply).take(scenarios, 1)
        ends, (netted, most) = Ends(*(level.take(scenarios, 1) for level in physical.ends)), problem.access(physical)
        stage = Stage(load, load[:0], ends, Access(netted[scenarios], most.take(scenarios, 1)))
        bare = replace(
            problem,
            fleet=subset(problem.fleet, np.empty(0, np.int64)),
            renewable_zone=problem.renewable_zone[:0],
            curtail_cost=problem.curtail_cost[:0],
            physical=stage,
            price_floor=0.0,
            price_cap=problem.price_cap - problem.price_floor,
        )
        draft, haste = Draft(on[:0], load[:0], *carried), bare.price_cap / tuning.FLAT_OUT_VISITS
        network = Network(bare, stage, bare.fleet, Costs(bare.fleet.marginal_cost), draft, exchange=False, haste=haste)
        return cls(problem, scenarios, stage, network.operation())
