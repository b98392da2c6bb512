"""The cheapest balanced physical operation of a given commitment, in a market without reserve."""

from dataclasses import replace

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.loop import Loop
from mcsim.market.network.links import Costs
from mcsim.market.network.routed import Network
from mcsim.market.problem import Problem
from mcsim.market.solution import Draft, Operation
from mcsim.participants.fleet import cost_at
from mcsim.participants.storage import obey_levels


def dispatch(problem: Problem, on: Bools) -> Operation:
    """A small system is solved as one LP. A large one is iterated and then routed."""
    if problem.dispatched_closed:
        return solve_closed(problem, on).physical
    return physical_network(problem, iterated(Loop(problem), on, tuning.COLD_DISPATCH)).operation()


def dispatch_forecast(problem: Problem, on: Bools, physical: Operation) -> Operation:
    """The same on the forecast, with the tied flows of a physical operation."""
    tied_flow = physical.flow[:, :1] * problem.grid.tied[:, None, None]
    forecast = dispatch(problem.on_forecast(tied_flow), on)
    return replace(forecast, flow=forecast.flow + tied_flow)


def storage_levels(problem: Problem, on: Bools) -> Floats:
    """Those of the dispatch. They need no exact balance, whose network for a whole year would take a gigabyte."""
    if problem.dispatched_closed:
        return dispatch(problem, on).level
    draft = iterated(Loop(problem), on, tuning.COLD_DISPATCH)
    return obey_levels(problem.reservoirs, problem.physical.ends, draft.turbine, draft.pump)


def iterated(loop: Loop, on: Bools, iterations: int) -> Draft:
    loop.commit(on)
    loop.avoid_cycling()
    loop.run(iterations)
    loop.run_to_mean(tuning.MEAN_OVER)
    return loop.draft()


def physical_network(problem: Problem, draft: Draft) -> Network:
    """With kinks, a plant's cost is that at the draft, and so routing only closes the balances."""
    fleet, linear = problem.fleet, not problem.fleet.kinks.any()
    costs = Costs(fleet.marginal_cost if linear else cost_at(fleet, problem.mean(draft.headroom)))
    network = Network(problem, problem.physical, fleet, costs, draft, exchange=linear)
    network.shift_tied_flows()
    return network
