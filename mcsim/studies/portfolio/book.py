"""What both models share: the units' operation, offer curves, the balance, and the objective."""

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from mcsim.arrays import Floats, Ints
from mcsim.config import RiskSettings
from mcsim.errors import SolveError
from mcsim.participants.formulation import add_cvar
from mcsim.participants.risk import worst_tail
from mcsim.solvers.model import Model, Terms, times
from mcsim.studies.portfolio.search import Found, Links, relative_gap, search
from mcsim.studies.portfolio.settings import Solving
from mcsim.studies.portfolio.tree import Tree
from mcsim.studies.portfolio.units import Unit


@dataclass(frozen=True, eq=False)
class Plan:
    """Offers, and what follows from them. Arrays run over the tree, and energy that is sold is positive."""

    name: str  # in tables and messages
    tree: Tree
    day_ahead: Floats
    second: Floats  # regulation, or the trade of all intraday auctions so far
    imbalance: Floats
    outputs: dict[str, Floats]
    on: dict[str, Floats]  # by plant
    profit: Floats  # by leaf, with an axis for the hour
    cvar: float
    objective: float
    bound: float  # no offers reach a higher objective
    reached: bool  # whether the gap is as small as was asked
    active: Floats | None = None  # 1 or 0

    @property
    def expected_profit(self) -> float:
        return float(self.expected(self.profit)[0])

    @property
    def gap(self) -> float:
        return relative_gap(-self.objective, -self.bound)

    def expected(self, values: Floats) -> Floats:
        """By hour."""
        return (self.tree.probability * values).sum(axis=(0, 1, 2))


class Book:
    """A model under construction, with the portfolio's losses in each leaf and hour."""

    def __init__(self, name: str, units: dict[str, Unit], tree: Tree, risk: RiskSettings) -> None:
        self.name, self.model, self.tree, self.risk = name, Model(), tree, risk
        self.operations = {own: unit.operate(self.model, tree) for own, unit in units.items()}
        self.losses: Terms = [term for operation in self.operations.values() for term in operation.cost]
        self.links = Links(np.empty(0, np.int64), np.empty(0, np.int64))
        hours = np.zeros(tree.shape[-1])
        self.most_sold = sum((unit.most_sold for unit in units.values()), hours)
        self.most_bought = sum((unit.most_bought for unit in units.values()), hours)
        self.span = self.most_sold + self.most_bought

    def offer_day_ahead(self, fixed: Floats | None = None) -> Ints:
        prices = self.tree.day_ahead
        if fixed is not None:
            sold = self.model.columns(prices.shape, fixed, fixed)
        else:
            sold = self.model.columns(prices.shape, -self.most_bought, self.most_sold)
            self.links = self.links._replace(curves=self.make_curve(sold, prices, axis=0).ravel())
        self.earn(prices, sold)
        return sold

    def make_curve(self, sold: Ints, prices: Floats, axis: int) -> Ints:
        """Along the axis, no less is sold at a higher price, and the same at the same price."""
        order = np.argsort(prices, axis=axis, kind="stable")
        ranked, step = np.take_along_axis(sold, order, axis), np.diff(np.sort(prices, axis), axis=axis)
        dearer, cheaper = np.delete(ranked, 0, axis), np.delete(ranked, -1, axis)
        return self.model.rows([(1, dearer), (-1, cheaper)], 0, np.where(step > 0, np.inf, 0))

    def earn(self, prices: Floats, sold: Ints) -> None:
        self.losses.append((-prices, sold))

    def deliver(self, sold: Terms) -> None:
        """In every leaf and hour, the units' net output is what is sold."""
        operations = self.operations.values()
        rest = np.broadcast_to(-sum(operation.fixed for operation in operations), self.tree.shape)
        self.model.rows([*(term for each in operations for term in each.terms), *times(-1, sold)], rest, rest)

    def set_objective(self) -> None:
        """Minimise `(E[loss] + beta * CVaR(loss)) / (1 + beta)`."""
        tree, beta = self.tree, self.risk.beta
        self.model.minimise(times(tree.probability / (1 + beta), self.losses))
        if beta:
            by_leaf: Terms = [(self._by_leaf(factor), self._by_leaf(columns)) for factor, columns in self.losses]
            cvar, rows = add_cvar(self.model, by_leaf, tree.probability.ravel(), self.risk.alpha)
            self.model.minimise(times(beta / (1 + beta), cvar))
            self.links = self.links._replace(risk=rows)

    def solve(self, solving: Solving, start: Floats | None = None) -> Found:
        try:
            return search(self.model, self.links, solving, start)
        except SolveError as error:
            raise SolveError(f'the plan "{self.name}" failed: {error}') from error

    def plan(self, found: Found, day_ahead: Terms, second: Terms, imbalance: Terms) -> Plan:
        """Its figures are worked out from the schedule, not taken from the solver."""
        tree, (alpha, beta), zero = self.tree, (self.risk.alpha, self.risk.beta), np.zeros(self.tree.shape)
        profit = -(zero + found.value(self.losses)).sum(axis=-1, keepdims=True)
        probability = tree.probability.ravel()
        cvar = float(worst_tail(-profit.reshape(1, -1), probability, np.array([alpha]))[0] @ profit.ravel())
        objective = float(probability @ profit.ravel() + beta * cvar) / (1 + beta)
        outputs: dict[str, Floats] = {
            name: zero + each.fixed + found.value(each.terms) for name, each in self.operations.items()
        }
        sold = found.value(day_ahead), np.zeros(tree.second.shape) + found.value(second), zero + found.value(imbalance)
        on = {name: found.values[each.on].round() for name, each in self.operations.items() if each.on is not None}
        bound = max(-found.bound, objective)
        return Plan(self.name, tree, *sold, outputs, on, profit, cvar, objective, bound, found.reached)

    def _by_leaf(self, values: ArrayLike) -> np.ndarray:
        return np.broadcast_to(values, self.tree.shape).reshape(prod(self.tree.shape[:-1]), -1)
