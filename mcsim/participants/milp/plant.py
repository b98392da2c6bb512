"""One plant's programme: its rules, which are built once, and its objective at a round's prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet
from mcsim.participants.formulation import (
    Loss,
    add_commitment,
    add_headroom,
    add_position,
    add_reserve,
    add_segments,
    plant_loss,
)
from mcsim.solvers.model import ABSENT, Matrices, Model, times


@dataclass(frozen=True, eq=False)
class Stages:
    """The rows and columns of the closed model, sorted into a first stage and a block for each scenario."""

    first: Matrices
    place: Ints  # by column of the closed model, its number in the first stage
    blocks: list[Matrices]  # over a scenario's columns
    links: list[sparse.csr_array]  # the first stage's columns in each block's rows


class PlantModel:
    """It holds no prices and no results, so a fresh one gives the same answers as one that was kept."""

    def __init__(self, fleet: Fleet, k: int) -> None:
        model = Model()
        self.commitment = add_commitment(model, fleet, k)
        self.held = add_reserve(model, fleet, k, self.commitment)
        self.position = add_position(model, fleet, k, self.commitment, self.held)
        self.headroom = add_headroom(model, fleet, k, self.commitment, self.held)
        self.segments = add_segments(model, fleet, k, self.commitment, self.headroom)
        self.by_scenario = np.hstack([self.headroom, *self.segments])
        self.matrices = model.matrices()

    @cached_property
    def stages(self) -> Stages:
        """Only output is second-stage. A row belongs to the scenario whose output it holds, if any."""
        closed = self.matrices
        scenario = np.full(closed.width, ABSENT)
        scenario[self.by_scenario] = np.arange(len(self.headroom))[:, None]
        entries = closed.matrix.tocoo()
        second = scenario[entries.col] != ABSENT
        rows, scenarios = entries.row[second], scenario[entries.col[second]]
        owner = np.full(closed.height, ABSENT)
        owner[rows] = scenarios
        if (owner[rows] != scenarios).any():
            raise SolveError(
                'a rule links the output of two scenarios, which only solver.engine = "extensive" can hold'
            )
        first = np.flatnonzero(scenario == ABSENT)
        block_rows = [np.flatnonzero(owner == s) for s in range(len(self.headroom))]
        return Stages(
            first=closed.part(np.flatnonzero(owner == ABSENT), first),
            place=np.cumsum(scenario == ABSENT) - 1,
            blocks=[closed.part(rows, columns) for rows, columns in zip(block_rows, self.by_scenario, strict=True)],
            links=[closed.matrix[rows][:, first] for rows in block_rows],
        )


@dataclass(frozen=True, eq=False)
class PricedPlant:
    """Money is counted per MW of the plant's size, so that the solvers' tolerances suit small and large plants."""

    model: PlantModel
    size: float
    loss: Loss
    surcharge: Floats  # by hour; `loss` includes it
    probability: Floats
    alpha: float
    beta: float


def priced(model: PlantModel, fleet: Fleet, quote: Quote, k: int) -> PricedPlant:
    """Once its tail fits into any one scenario, CVaR is the worst case. A higher alpha only makes factors huge."""
    size, zone, on, probability = float(fleet.size[k]), fleet.zone[k], model.commitment.on, quote.probability
    prices = quote.price_da[zone].astype(np.float64), quote.price_id[zone].astype(np.float64)
    loss = plant_loss(fleet, k, model.commitment, model.position, model.headroom, model.segments, *prices)
    reserve_price = quote.reserve_price[zone].astype(np.float64)
    if quote.reserve_shift.shape[1]:
        reserve_price += quote.reserve_shift[k]
    parts = [*loss.certain, *model.held.sold(-reserve_price), (quote.surcharge[k], on)], loss.buy_back, loss.dispatch
    return PricedPlant(
        model,
        size,
        Loss(*(times(1 / size, part) for part in parts)),
        quote.surcharge[k] / size,
        probability,
        min(float(fleet.alpha[k]), 1 - float(probability[probability > 0].min())),
        float(fleet.beta[k]) if len(probability) > 1 else 0.0,
    )
