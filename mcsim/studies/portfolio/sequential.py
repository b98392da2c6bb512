"""Offers in the day-ahead market and in one intraday auction, with imbalances settled at two prices."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.solvers.model import Terms, times
from mcsim.studies.portfolio.book import Book, Plan
from mcsim.studies.portfolio.settings import Intraday, Settings
from mcsim.studies.portfolio.tree import Tree
from mcsim.studies.portfolio.units import Unit


class Traded(NamedTuple):
    """What earlier markets have fixed, in each price scenario."""

    day_ahead: Floats
    intraday: Floats
    volume: Floats  # sold and bought intraday, over all hours


def imbalance_prices(tree: Tree, market: Intraday) -> tuple[Floats, Floats]:
    """For a surplus and a shortfall. As plain factors, the margins would reward an imbalance at a negative price."""
    low, high = np.minimum(tree.day_ahead, tree.second), np.maximum(tree.day_ahead, tree.second)
    return low - market.surplus_discount * np.abs(low), high + market.shortfall_premium * np.abs(high)


def offer(
    name: str, units: dict[str, Unit], tree: Tree, settings: Settings, before: Traded | None = None, first: int = 0
) -> Plan:
    """The best offers for an auction that delivers from the hour `first`, and day-ahead unless that lies `before`."""
    book, market = Book(name, units, tree, settings.risk), settings.intraday
    model, is_open = book.model, np.arange(tree.shape[-1]) >= first
    day_ahead = book.offer_day_ahead(before.day_ahead if before else None)
    if before:
        position = before.day_ahead + before.intraday
        low, high = np.minimum(-book.most_bought - position, 0), np.maximum(book.most_sold - position, 0)
        trade = model.columns(tree.second.shape, low * is_open, high * is_open)
        intraday = [trade, model.columns(tree.second.shape, before.intraday, before.intraday)]
    else:
        trade = model.columns(tree.second.shape, -book.span, book.span)
        model.rows([(1, day_ahead), (1, trade)], -book.most_bought, book.most_sold)
        intraday = [trade]
    if is_open.any():
        book.make_curve(trade[..., first:], tree.second[..., first:], axis=1)
        if market.liquidity is not None:
            _limit_volume(book, market.liquidity, day_ahead, trade, before)
    for sold in intraday:
        book.earn(tree.second, sold)

    surplus, shortfall = model.columns((2, *tree.shape), 0, book.span)
    paid, charged = imbalance_prices(tree, market)
    book.earn(paid, surplus)
    book.earn(-charged, shortfall)
    parts: list[Terms] = [[(1, day_ahead)], [(1, sold) for sold in intraday], [(1, surplus), (-1, shortfall)]]
    book.deliver([term for part in parts for term in part])
    book.set_objective()
    return book.plan(book.solve(settings.solver), *parts)


def _limit_volume(book: Book, share: float, day_ahead: Ints, trade: Ints, before: Traded | None) -> None:
    """In each price scenario, the intraday volume is at most a share of the day-ahead volume."""
    model = book.model
    volume = model.columns(trade.shape, 0, book.span)
    for sign in (1, -1):
        model.rows([(1, volume), (sign, trade)], low=0)
    if before:
        left = share * np.abs(before.day_ahead).sum(axis=-1, keepdims=True) - before.volume
        model.extend(model.rows([], high=np.maximum(left, 0)), [(1, volume)])
    else:
        rows = model.rows([], high=np.zeros((*trade.shape[:-1], 1)))
        model.extend(rows, [(1, volume), *(times(-share, _size(book, day_ahead)) if share else [])])


def _size(book: Book, position: Ints) -> Terms:
    """Its absolute value. Without the whole number, selling and buying in one hour would make volume from nothing."""
    model, either = book.model, (book.most_sold > 0) & (book.most_bought > 0)
    sold, bought = (model.columns(position.shape, 0, most) for most in (book.most_sold, book.most_bought))
    selling = model.columns(position.shape, 0, 1, integer=either)
    model.rows([(1, sold), (-1, bought), (-1, position)], 0, 0)
    model.rows([(1, sold), (-book.most_sold, selling)], high=0)
    model.rows([(1, bought), (book.most_bought, selling)], high=book.most_bought)
    return [(1, sold), (1, bought)]
