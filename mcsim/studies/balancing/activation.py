"""The calls of a period, with each zone on its own and with all together."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.studies.balancing.exchange import Grid
from mcsim.studies.balancing.offers import FREE, SHORTFALL, MeritOrder, Offers
from mcsim.studies.balancing.period import Period

DESIGNS = ("national", "integrated")


class Calls(NamedTuple):
    activation: Floats  # MW by zone and step, upward positive; with the shortfall
    price: Floats  # by zone and step
    cost: Floats  # EUR by zone, as offered
    free: Floats  # MWh by zone, from room without an award
    shortfall: Floats  # MWh by zone, either way
    energy: Floats  # MWh by direction and unit; downward energy is negative
    turnover: Floats  # EUR by direction and unit, at the zone's price


def activate(period: Period, offers: Offers, imbalance: Floats) -> dict[str, Calls]:
    """By design. The imbalance is by zone and step."""
    grid, parts, units = Grid(period, offers.spot), imbalance.shape[1] // period.length, len(period.run.unit_zone)
    calls = {
        design: Calls(*np.zeros((2, *imbalance.shape)), *np.zeros((3, len(imbalance))), *np.zeros((2, 2, units)))
        for design in DESIGNS
    }
    for hour in range(period.length):
        steps = slice(hour * parts, (hour + 1) * parts)
        lack = imbalance[:, steps]
        # A MW more than all zones need, so that no price is that of an empty queue.
        order = offers.merit_order(hour, np.abs(lack).sum(axis=0).max() + 1)
        _book(calls["national"], steps, order, lack, order.last_price(lack, offers.spot[:, hour]))
        _book(calls["integrated"], steps, order, *grid.balance(hour, order, lack))
    return calls


def _book(calls: Calls, steps: slice, order: MeritOrder, activation: Floats, price: Floats) -> None:
    calls.activation[:, steps], calls.price[:, steps] = activation, price
    called = order.sign[:, None] * order.called(activation)
    energy, turnover = called.mean(axis=1), (called * price[order.zone]).mean(axis=1)
    np.add.at(calls.cost, order.zone, energy * order.price)
    np.add.at(calls.free, order.zone, np.abs(energy) * (order.tier == FREE))
    np.add.at(calls.shortfall, order.zone, np.abs(energy) * (order.tier == SHORTFALL))
    real = order.tier != SHORTFALL
    place = (order.sign[real] < 0).astype(np.int64), order.unit[real]
    np.add.at(calls.energy, place, energy[real])
    np.add.at(calls.turnover, place, turnover[real])
