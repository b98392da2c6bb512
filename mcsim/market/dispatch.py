"""The cheapest balanced physical operation of a given commitment."""

from dataclasses import replace

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.loop import Loop
from mcsim.market.network.links import Costs
from mcsim.market.network.routed import Network
from mcsim.market.problem import Draft, Operation, Problem
from mcsim.participants.storage import obey_levels


def dispatch(problem: Problem, on: Bools) -> Operation:
    """A small system is solved as one LP. A large one is iterated and then routed."""
    if problem.dispatched_closed:
        return solve_closed(problem, on)[1]
    return iterate_and_route(Loop(problem), on, tuning.COLD_DISPATCH).operation()


def dispatch_forecast(problem: Problem, on: Bools, physical: Operation) -> Operation:
    """The same on the forecast, with the tied flows of a physical operation."""
    tied_flow = physical.flow[:, :1] * problem.grid.tied[:, None, None]
    forecast = dispatch(problem.on_forecast(tied_flow), on)
    return replace(forecast, flow=forecast.flow + tied_flow)


def storage_levels(problem: Problem, on: Bools) -> Floats:
    """Those of the dispatch. They need no exact balance, whose network for a whole year would take a gigabyte."""
    if problem.dispatched_closed:
        return dispatch(problem, on).level
    draft = _iterated(Loop(problem), on, tuning.COLD_DISPATCH)
    return obey_levels(problem.reservoirs, problem.physical.ends, draft.turbine, draft.pump)


def iterate_and_route(loop: Loop, on: Bools, iterations: int) -> Network:
    return physical_network(loop.problem, _iterated(loop, on, iterations))


def _iterated(loop: Loop, on: Bools, iterations: int) -> Draft:
    loop.commit(on)
    loop.run(iterations)
    loop.run_to_mean(tuning.MEAN_OVER)
    return loop.draft()


def physical_network(problem: Problem, draft: Draft) -> Network:
    network = Network(problem, problem.physical, problem.fleet, Costs(problem.fleet.marginal_cost), draft)
    network.shift_tied_flows()
    return network
