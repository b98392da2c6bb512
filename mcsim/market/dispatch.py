"""The cheapest balanced physical operation of a given commitment."""

from mcsim.arrays import Bools
from mcsim.market import tuning
from mcsim.market.closed import solve_closed
from mcsim.market.loop import Loop
from mcsim.market.network.layout import Costs
from mcsim.market.network.routed import Network
from mcsim.market.problem import Draft, Operation, Problem


def dispatch(problem: Problem, on: Bools) -> Operation:
    """A small system is solved as one LP. A large one is iterated and then routed."""
    if problem.dispatched_closed:
        return solve_closed(problem, on)[1]
    return iterate_and_route(Loop(problem), on, tuning.COLD_DISPATCH).operation()


def iterate_and_route(loop: Loop, on: Bools, iterations: int) -> Network:
    loop.commit(on)
    loop.run(iterations)
    loop.run_to_mean(tuning.MEAN_OVER)
    return physical_network(loop.problem, loop.draft())


def physical_network(problem: Problem, draft: Draft) -> Network:
    network = Network(problem, problem.physical, problem.fleet, Costs(problem.fleet.marginal_cost), draft)
    network.shift_tied_flows()
    return network
