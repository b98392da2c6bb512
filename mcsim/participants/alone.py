"""One plant by itself: its whole best answer to given prices, by any engine."""

from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.config import Settings, SolverSettings
from mcsim.participants.commitment import commitment_costs, obey_ramps
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Quote, Tally
from mcsim.participants.fleet import Fleet, running_costs
from mcsim.participants.milp.engine import MilpEngine
from mcsim.participants.milp.extensive import ClosedModel
from mcsim.participants.milp.plant import PlantModel, priced
from mcsim.participants.milp.search import Search, Step
from mcsim.participants.risk import risk_objective, worst_tail
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Solution

WEIGHT_ROUNDS = 5  # the dynamic programme's schedules mostly repeat by the third


@dataclass(frozen=True, eq=False)
class Response:
    """Money is in EUR. The objective and its bound are losses, as the engines minimise them."""

    on: Bools
    position: Floats  # day-ahead, MW
    output: Floats  # (scenario, hour)
    profit: Floats  # by scenario
    expected_profit: float
    cvar: float  # the mean profit over the worst share 1 - alpha
    objective: float
    bound: float
    steps: list[Step]
    timed_out: bool


def respond(plant: Fleet, quote: Quote, settings: Settings, names: tuple[str, ...]) -> Response:
    """`plant` is a fleet of one. The engine commits it, and an LP then gives its position and output."""
    if settings.solver.engine == "dp":
        search = _by_dynamic_programme(plant, quote, settings.solver)
    else:
        search = MilpEngine(settings.solver, settings.benders, names, Tally()).search(plant, quote, 0)
    on, model, zone, probability = search.schedule, search.plant.model, plant.zone[0], quote.probability
    values = ClosedModel(search.plant, Highs).dispatch(on)
    headroom = values[model.headroom][None]
    obey_ramps(plant, on[None], headroom)
    position = (plant.minimum[0] + np.clip(values[model.position], 0, plant.span[0])) * on
    output = plant.minimum[0] * on + headroom[0]
    one_price = (quote.price_id[zone] == quote.price_da[zone]).all(axis=0)  # any position is then as good
    position = np.where(one_price, probability @ output, position)

    profit = quote.price_da[zone] @ position + (quote.price_id[zone] * (output - position)).sum(axis=1)
    profit -= running_costs(plant, output[None])[0] + commitment_costs(plant, on[None])
    objective = float(risk_objective(-profit[None], probability, plant.alpha, plant.beta)[0])
    if objective < search.objective - 0.01:  # a search that stopped early need not have had the best position
        search.propose(on, objective / search.plant.size)
        search.record("best position")
    return Response(
        on=on,
        position=position,
        output=output,
        profit=profit,
        expected_profit=float(probability @ profit),
        cvar=float(worst_tail(-profit[None], probability, plant.alpha)[0] @ profit),
        objective=objective,
        bound=search.bound,
        steps=search.steps,
        timed_out=search.timed_out,
    )


def _by_dynamic_programme(plant: Fleet, quote: Quote, settings: SolverSettings) -> Search:
    """No coordinator holds risk weights here. They come from the plant's LP, and then from each schedule's."""
    search = Search(priced(PlantModel(plant, 0), plant, quote, 0), settings)
    closed, tried = ClosedModel(search.plant, Highs), list[bytes]()

    def weighted(solution: Solution) -> Quote:
        if not (solution.found and len(closed.cvar_rows)):
            return quote
        weights = quote.probability / (1 + search.plant.beta) - solution.duals[closed.cvar_rows]
        return quote._replace(weights=weights[None])

    solution = Highs(closed.matrices.relaxed()).solve()
    while not search.settled and len(tried) < WEIGHT_ROUNDS:
        (on,), (bound,) = DynamicProgramme().solve(plant, weighted(solution))
        search.lower = max(search.lower, bound / search.plant.size)
        solution = closed.operate(on)
        search.propose(on, solution.objective)
        search.record("shortest path")
        if on.tobytes() in tried:
            break
        tried.append(on.tobytes())
    return search
