"""The offers of balancing energy, and each hour's merit orders."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.participants.activation import ramp_within
from mcsim.participants.reservoirs import build_rivers, from_above
from mcsim.studies.balancing.curves import Curves, plant_curves, storage_curves
from mcsim.studies.balancing.period import NOISE_MW, Period
from mcsim.studies.balancing.water import water_values

AWARD, FREE, SHORTFALL = range(3)  # the tiers, in the order in which they are called
NO_UNIT = -1
FREE_MINUTES = 15  # room without an award counts as far as a unit can ramp in this time, that of manual reserve


class MeritOrder(NamedTuple):
    """One hour's offers by zone and direction, the first to be called first. Each such queue ends with a shortfall."""

    zone: Ints
    sign: Ints  # 1 upward, -1 downward
    price: Floats  # EUR/MWh that the operator pays for upward energy, and gets for downward energy
    power: Floats
    ahead: Floats  # MW before it in its queue
    tier: Ints
    unit: Ints

    def called(self, activation: Floats) -> Floats:
        """MW by offer and step, from each zone's net activation by step."""
        return np.clip(self.sign[:, None] * activation[self.zone] - self.ahead[:, None], 0, self.power[:, None])

    def last_price(self, activation: Floats, otherwise: Floats) -> Floats:
        """By zone and step, that of the last offer called. `otherwise`, by zone, stands where none is."""
        used = np.where(self.called(activation) > NOISE_MW / 2, (self.sign * self.price)[:, None], -np.inf)
        dearest = np.maximum.reduceat(used, np.searchsorted(self.zone, np.arange(len(activation))))
        return np.where(dearest > -np.inf, np.where(activation > 0, dearest, -dearest), otherwise[:, None])


class _Room(NamedTuple):
    """Of one kind of unit, by unit and hour. The pairs are upward and downward."""

    curves: Curves
    output: Floats
    held: tuple[Floats, Floats]
    reach: tuple[Floats, Floats]  # with what is held


class Offers:
    """Those of a period. Prices are whole cents."""

    def __init__(self, period: Period, failed: Bools) -> None:
        market, zones = period.run.settings.market, len(period.case.zones.names)
        self.spot, self._limits = period["price_id"].round(2), (market.price_floor, market.price_cap)
        labels, power, cost, first = [], list[Floats](), list[Floats](), 0
        for room in (_plants(period, failed), _storages(period), _renewables(period)):
            units, pieces, _ = room.curves.cost.shape
            unit, first = np.repeat(np.arange(first, first + units), pieces), first + units
            for sign, held, reach in zip((1, -1), room.held, room.reach, strict=True):
                ends = [room.output + sign * far for far in (0, held, np.maximum(held, reach))]
                for tier in (AWARD, FREE):
                    labels.append(np.broadcast_arrays(period.run.unit_zone[unit], sign, tier, unit))
                    power.append(room.curves.between(*ends[tier : tier + 2][::sign]).reshape(-1, period.length))
                    cost.append(room.curves.cost.reshape(-1, period.length))
        for sign, limit in zip((-1, 1), self._limits, strict=True):
            labels.append(np.broadcast_arrays(np.arange(zones), sign, SHORTFALL, NO_UNIT))
            power.append(np.full(self.spot.shape, np.inf))
            cost.append(np.full(self.spot.shape, limit))
        self._labels = np.hstack(labels)
        self._power, self._cost = np.vstack(power).T.copy(), np.vstack(cost).T.copy()

    def merit_order(self, hour: int, most: float) -> MeritOrder:
        """Each queue holds `most` MW."""
        real = np.flatnonzero(self._power[hour] > NOISE_MW)
        (zone, sign, tier, unit), power = self._labels[:, real], np.minimum(self._power[hour, real], most)
        queue, cost = 2 * zone + (sign < 0), self._cost[hour, real]
        # No upward offer is below the intraday price and no downward one above it, or the two would cross.
        asked = np.maximum(sign * np.clip(cost, *self._limits).round(2), sign * self.spot[zone, hour])
        dearest_award = np.full(2 * len(self.spot), -np.inf)
        np.maximum.at(dearest_award, queue[tier == AWARD], asked[tier == AWARD])
        asked = np.where(tier == AWARD, asked, np.maximum(asked, dearest_award[queue]))
        order = np.lexsort((sign * cost, tier, queue))
        ahead = np.cumsum(power[order]) - power[order]
        ahead -= ahead[np.searchsorted(queue[order], queue[order])]
        order, ahead = order[ahead < most], ahead[ahead < most]
        power = np.minimum(power[order], most - ahead)
        return MeritOrder(zone[order], sign[order], (sign * asked)[order], power, ahead, tier[order], unit[order])


def _plants(period: Period, failed: Bools) -> _Room:
    plants, output, (up, down) = period.case.plants, period["output"], period.held("plant")
    (low, high), running = plants.output_range(period.hours), (period["on"] == 1) & ~failed
    rise = np.minimum(high - output, ramp_within(plants.reserve_rise, FREE_MINUTES)[:, None])
    fall = np.minimum(output - low, ramp_within(plants.reserve_fall, FREE_MINUTES)[:, None])
    return _Room(plant_curves(period), output, (up * ~failed, down * ~failed), (rise * running, fall * running))


def _storages(period: Period) -> _Room:
    storages, level, output = period.case.storages, period["level"], period["turbine"] - period["pump"]
    ramp, efficiency = ramp_within(storages.reserve_ramp, FREE_MINUTES)[:, None], storages.efficiency[:, None]
    # It must have the water, or the space, to go on for the whole hour.
    unpumped = np.minimum(period["pump"], level / efficiency)
    rise = unpumped + np.minimum(storages.turbine[:, None] - period["turbine"], level - efficiency * unpumped)
    space = np.maximum(storages.energy[:, None] - level, 0)
    unturbined = np.minimum(period["turbine"], space + _spare_spill(period))
    left = np.maximum(space - period["turbine"], 0)
    fall = unturbined + np.minimum(storages.pump[:, None] - period["pump"], left / efficiency)
    curves = storage_curves(period, water_values(period, day_ahead=False))
    return _Room(curves, output, period.held("storage"), (np.minimum(rise, ramp), np.minimum(fall, ramp)))


def _spare_spill(period: Period) -> Floats:
    storages, spill = period.case.storages, period["spill"]
    rivers = build_rivers(storages.downstream, storages.downstream_ratio)
    inflow = storages.inflow.window(period.hours) + from_above(rivers, period["turbine"] + spill)
    return np.where(period.run.spills_freely[:, None], np.inf, np.maximum(inflow - spill, 0))


def _renewables(period: Period) -> _Room:
    renewables, output = period.case.renewables, period["renewable_output"]
    least, none = renewables.capacity[:, None] * renewables.min_profile.window(period.hours), np.zeros_like(output)
    curves = Curves((none - np.inf)[:, None], (none - renewables.curtail_cost[:, None])[:, None])
    return _Room(curves, output, (none, none), (period["renewable_available"] - output, output - least))
