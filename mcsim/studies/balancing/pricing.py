"""Bids by block, and the price of reserve under three rules."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case
from mcsim.studies.balancing.bids import Bidders
from mcsim.studies.balancing.period import Period, by_group, ratio

RULES = ("cb", "mpla", "mpfr")
PRICED = (*RULES, "market")  # the last is the run's own price
TIE = 1e-3  # EUR/MW/h by which the store's rounding may part two like bids


class Lots(NamedTuple):
    """Of one product, by unit and block. Only the hours in which it is needed count."""

    hours: Floats
    awarded: Floats  # MW times hours
    cost: Floats  # of the awards, EUR
    rejected: Floats  # EUR/MW/h for all that a unit without an award could hold; infinite if there is no such bid


def rule_prices(volume: Floats, bid: Floats, rejected: Floats, limit: float) -> Floats:
    """By rule and block, from accepted volumes and bids and from rejected bids, each by bidder and block.

    No bid counts for more than `limit`, at which the buyer would rather go short.
    """
    bid = np.minimum(bid, limit)
    last = np.where(volume > 0, bid, 0).max(axis=0, initial=0)
    # The run has passed over any cheaper one for a cost that these bids leave out, such as a start.
    first = np.where(rejected >= last - TIE, np.maximum(rejected, last), np.inf).min(axis=0, initial=limit)
    return np.array([np.minimum(ratio((volume * bid).sum(axis=0), volume.sum(axis=0)), last), last, first])


def auctions(period: Period) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of bids, and that of prices and bills. The run must have reserve products."""
    case, bidders, bids, prices = period.case, Bidders(period), [], []
    zone = np.append(case.plants.zone, case.storages.zone)
    for product, length in enumerate(case.products.block):
        starts, needs = np.arange(0, period.length, length), np.flatnonzero(case.needs.product == product)
        needed = case.needs.zones[needs].T @ (case.needs.power.window(period.hours)[needs] > 0)
        lots = _lots(bidders, product, starts, needed[zone])
        bids.append(_bids(period, product, starts, lots))
        for need in needs.tolist():
            units = np.flatnonzero(case.needs.zones[need, zone])
            prices.append(
                _prices(period, need, starts, Lots(*(x[units] for x in lots)), _holders(case, product, units))
            )
    return _by_time(bids), _by_time(prices)


def _lots(bidders: Bidders, product: int, starts: Ints, needed: Floats) -> Lots:
    def total(values: Floats) -> Floats:
        return np.add.reduceat(np.where(needed, values, 0.0), starts, axis=1)

    awards = bidders.awards(product)
    hours, awarded = total(np.ones_like(awards)), total(awards)
    lot = np.minimum.reduceat(np.where(needed, bidders.spare(product), np.inf), starts, axis=1)
    lot = np.where((awarded == 0) & (hours > 0), lot, 0)
    cost = bidders.cost(product, np.repeat(lot, np.diff(starts, append=awards.shape[1]), axis=1))
    return Lots(hours, awarded, total(awards * cost), np.where(lot > 0, ratio(total(cost), hours), np.inf))


def _holders(case: Case, product: int, units: Ints) -> Ints:
    """A number for each unit. Those of an owner share one if they hold a block together."""
    owners = case.plants.owner + case.storages.owner
    pooled = case.products.by_owner[product] and case.products.block[product] > 1
    return pd.factorize(pd.Series([(pooled and owners[unit]) or unit for unit in units.tolist()], dtype=object))[0]


def _bids(period: Period, product: int, starts: Ints, lots: Lots) -> pd.DataFrame:
    case, (block, unit) = period.case, np.nonzero(lots.awarded.T)
    hours, awarded, cost = (values[unit, block] for values in lots[:3])
    columns = {
        "time": case.time[period.hours][starts[block]],
        "product": case.products.names[product],
        "zone": np.array(case.zones.names, object)[period.run.unit_zone[unit]],
        "kind": np.where(unit < len(case.plants.names), "plant", "storage"),
        "unit": np.array(case.plants.names + case.storages.names, object)[unit],
        "hours": hours.astype(np.int64),
        "awarded_mw": awarded / hours,
        "cost_eur": cost,
        "bid_eur_mw_h": cost / awarded,
    }
    return pd.DataFrame(columns)


def _prices(period: Period, need: int, starts: Ints, lots: Lots, holder: Ints) -> pd.DataFrame:
    case, needs = period.case, period.case.needs
    product, power = needs.product[need], needs.power.rows[needs.power.index[need], period.hours]
    volume, cost = (by_group(holder, values, len(holder)) for values in (lots.awarded, lots.cost))
    hours, bought = np.add.reduceat((power > 0).astype(np.int64), starts), volume.sum(axis=0)
    market = ratio(np.add.reduceat(period["reserve_price"][needs.home[need], product] * (power > 0), starts), hours)
    prices = [*rule_prices(volume, ratio(cost, volume), lots.rejected, needs.shortfall_price[need]), market]
    columns = {
        "time": case.time[period.hours][starts],
        "product": case.products.names[product],
        "zones": "+".join(case.zones.names[zone] for zone in np.flatnonzero(needs.zones[need])),
        "hours": hours,
        "need_mw": np.maximum.reduceat(power, starts),
        "awarded_mw": ratio(bought, hours),
        **{f"{rule}_eur_mw_h": price for rule, price in zip(PRICED, prices, strict=True)},
        **{f"{rule}_eur": price * bought for rule, price in zip(PRICED, prices, strict=True)},
    }
    return pd.DataFrame(columns)[hours > 0]


def _by_time(tables: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)
