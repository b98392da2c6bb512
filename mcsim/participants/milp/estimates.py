"""The master's estimates of the expected dispatch cost and of CVaR, in the three forms that `benders.cuts` names."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.participants.formulation import add_cvar
from mcsim.participants.milp.recourse import Planes
from mcsim.solvers.model import Model, Terms, times


@dataclass(frozen=True, eq=False)
class Risk:
    """A scenario's uncertain loss is its dispatch cost, which cuts estimate, and its buy-back, which is known."""

    probability: Floats
    alpha: float
    beta: float
    buy_back: Ints  # the master's column for each scenario
    least: float  # no dispatch cost or uncertain loss is lower, so the first master is bounded

    def charge(self, model: Model, expected: Terms, cvar: Terms) -> None:
        model.minimise(times(1 / (1 + self.beta), expected) + times(self.beta / (1 + self.beta), cvar))

    def add_tail(self, model: Model, planes: Planes) -> tuple[Ints, Ints]:
        """The columns that a CVaR cut brings: a value at risk, and each scenario's excess over it by the planes."""
        value_at_risk, excess = model.columns(1, self.least), model.columns(len(self.probability))
        add_above(model, [(1, excess), (1, value_at_risk), (-1, self.buy_back)], planes)
        return value_at_risk, excess


class Estimate(ABC):
    def __init__(self, model: Model, risk: Risk) -> None:
        self.risk = risk

    @abstractmethod
    def cut(self, model: Model, planes: Planes, new: Bools) -> None:
        """Add optimality cuts. `new` marks the scenarios whose plane says more than the earlier ones."""


class SingleCut(Estimate):
    """One cut for the expectation, and one for CVaR."""

    def __init__(self, model: Model, risk: Risk) -> None:
        super().__init__(model, risk)
        self.expected, self.cvar = model.columns((2, 1), risk.least)
        risk.charge(model, [(1, self.expected)], [(1, self.cvar)])

    def cut(self, model: Model, planes: Planes, new: Bools) -> None:
        risk, weights = self.risk, self.risk.probability[None]
        add_above(model, [(1, self.expected)], Planes(weights @ planes.level, weights @ planes.slope))
        if risk.beta > 0:
            value_at_risk, excess = risk.add_tail(model, planes)
            row = model.rows([(1, self.cvar), (-1, value_at_risk)], low=0)
            model.extend(row, [(-risk.probability / (1 - risk.alpha), excess)])


class MultiCut(Estimate):
    """Both kinds of cut for each scenario.

    CVaR's columns hold probability times estimate. Otherwise a rare scenario's would have a huge value, at a cost so
    small that the solvers ignore it.
    """

    def __init__(self, model: Model, risk: Risk) -> None:
        super().__init__(model, risk)
        self.cost = model.columns(len(risk.probability), risk.least)
        self.cvar = model.columns(len(risk.probability), risk.probability * risk.least)
        risk.charge(model, [(risk.probability, self.cost)], [(1, self.cvar)])

    def cut(self, model: Model, planes: Planes, new: Bools) -> None:
        add_above(model, [(1, self.cost)], planes, new)
        if self.risk.beta > 0:
            value_at_risk, excess = self.risk.add_tail(model, planes)
            estimate: Terms = [(1, value_at_risk), (1 / (1 - self.risk.alpha), excess)]
            model.rows([(1, self.cvar), *times(-self.risk.probability, estimate)], low=0)


class SharedCut(Estimate):
    """One cut for each scenario, which the expectation and a single CVaR share, as they do in the closed model."""

    def __init__(self, model: Model, risk: Risk) -> None:
        super().__init__(model, risk)
        self.cost = model.columns(len(risk.probability), risk.least)
        loss: Terms = [(1, self.cost[:, None]), (1, risk.buy_back[:, None])]
        cvar = add_cvar(model, loss, risk.probability, risk.alpha)[0] if risk.beta > 0 else []
        risk.charge(model, [(risk.probability, self.cost)], cvar)

    def cut(self, model: Model, planes: Planes, new: Bools) -> None:
        add_above(model, [(1, self.cost)], planes, new)


ESTIMATES: dict[str, type[Estimate]] = {"single": SingleCut, "multi": MultiCut, "shared": SharedCut}


def add_above(model: Model, terms: Terms, planes: Planes, where: Bools | bool = True) -> None:
    """Rows that keep `terms` at or above the planes."""
    rows = model.rows(terms, low=planes.level, where=where)
    model.extend(rows[:, None], [(-planes.slope, np.arange(planes.slope.shape[1]))])
