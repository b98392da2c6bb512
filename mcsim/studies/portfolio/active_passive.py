"""The three-stage model of Mazzi, Trivella and Morales: in each hour either sell regulation or be allowed to deviate.

The day-ahead curves come first. Once that price is known, the modes and the regulation curves are chosen. Deviations
follow from the weather alone, and the units run on all three.
"""

from dataclasses import replace

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.solvers.model import Terms, times
from mcsim.studies.portfolio.book import Book, Plan
from mcsim.studies.portfolio.search import Found
from mcsim.studies.portfolio.settings import Settings
from mcsim.studies.portfolio.tree import Tree
from mcsim.studies.portfolio.units import Unit

PASSIVE, ACTIVE, BOTH = "passive", "active", "active/passive"
NOISE_MWH = 1e-6


def strategies(units: dict[str, Unit], tree: Tree, settings: Settings) -> dict[str, Plan]:
    """The free choice starts from the better pure mode, so at any gap it does at least as well."""
    pure = {name: _Offers(Book(name, units, tree, settings.risk)) for name in (PASSIVE, ACTIVE)}
    found = {name: each.book.solve(settings.solver) for name, each in pure.items()}
    best = min(found, key=lambda name: found[name].objective)
    both = _Offers(Book(BOTH, units, tree, settings.risk))
    # The units' columns come first in every model, and the modes are the last whole numbers.
    start = np.append(found[best].whole, np.full(both.active.size, best == ACTIVE))
    found[BOTH] = both.book.solve(settings.solver, start)
    return {name: each.plan(found[name]) for name, each in (pure | {BOTH: both}).items()}


class _Offers:
    """The book's name is the strategy."""

    def __init__(self, book: Book) -> None:
        self.book, strategy = book, book.name
        self.day_ahead = book.offer_day_ahead()
        self.regulation = self._offer_regulation() if strategy != PASSIVE else []
        self.deviation = self._deviate() if strategy != ACTIVE else []
        book.deliver([(1, self.day_ahead), *self.regulation, *self.deviation])
        if strategy == BOTH:
            self.active = book.model.columns(book.tree.day_ahead.shape, 0, 1, integer=True)
            self._keep_modes_apart()
        book.set_objective()

    def plan(self, found: Found) -> Plan:
        """Where the mode is free, an hour counts as active only if it offers regulation."""
        plan = self.book.plan(found, [(1, self.day_ahead)], self.regulation, self.deviation)
        offers = (np.abs(plan.second) > NOISE_MWH).any(axis=1, keepdims=True)
        return replace(plan, active=np.ones(plan.day_ahead.shape) * (offers | (self.book.name == ACTIVE)))

    def _offer_regulation(self) -> Terms:
        """The system needs upward regulation where the balancing price is above the day-ahead one, and the reverse."""
        book, tree = self.book, self.book.tree
        up, down = tree.second > tree.day_ahead, tree.second < tree.day_ahead
        sold = book.model.columns(tree.second.shape, -book.span * down, book.span * up)
        book.make_curve(sold, tree.second, axis=1)
        book.earn(tree.second, sold)
        return [(1, sold)]

    def _deviate(self) -> Terms:
        """Either way at the worse of the two prices."""
        book, tree = self.book, self.book.tree
        days, _, weathers, hours = tree.shape
        surplus, shortfall = book.model.columns((2, days, 1, weathers, hours), 0, book.span)
        book.earn(np.minimum(tree.day_ahead, tree.second), surplus)
        book.earn(-np.maximum(tree.day_ahead, tree.second), shortfall)
        return [(1, surplus), (-1, shortfall)]

    def _keep_modes_apart(self) -> None:
        """The share `active` of each unit and of the day-ahead position balances by itself, with the regulation.

        At 0 that leaves no regulation, and at 1 no deviation. In between it is the convex hull of the hour's two modes,
        whose bound is far closer than that of the paper's big-M rows.
        """
        book, model, active = self.book, self.book.model, self.active
        position = self._share(self.day_ahead, -book.most_bought, book.most_sold)
        balance: Terms = [(-1, position), *times(-1, self.regulation)]
        for operation in book.operations.values():
            balance.append((operation.fixed, active))
            on = None if operation.on is None else (operation.on, self._share(operation.on, 0, 1))
            balance += [(operation.minimum, on[1])] if on else []
            balance += [(sign, self._share(columns, 0, most, on)) for sign, columns, most in operation.flows]
        model.rows(balance, 0, 0)

    def _share(
        self, whole: Ints, low: Floats | float, high: Floats | float, on: tuple[Ints, Ints] | None = None
    ) -> Ints:
        """The active part of columns in `[low, high]`. A plant's range shrinks with `on`: the whole and its part."""
        model = self.book.model
        part, share = model.columns(whole.shape, low, high), on[1] if on else self.active
        model.rows([(1, part), (-high, share)], high=0)
        model.rows([(1, part), (-low, share)], low=0, where=np.not_equal(low, 0))
        rest: Terms = [(1, whole), (-1, part)]
        model.rows([*rest, (high, share), *([(-high, on[0])] if on else [])], high=0 if on else high)
        model.rows([*rest, (low, share)], low=low)
        return part
