"""What it costs a plant or storage to hold reserve, hour by hour, at the day-ahead price."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.participants.activation import ramp_within
from mcsim.studies.balancing.curves import plant_curves, storage_curves
from mcsim.studies.balancing.period import NOISE_MW, Period, ratio
from mcsim.studies.balancing.water import water_values


class Bidders:
    """The plants and then the storages. Arrays are by unit and hour, and costs are EUR/MW/h."""

    def __init__(self, period: Period) -> None:
        self._kinds = _Plants(period), _Storages(period)
        self._plants = len(period.case.plants.names)

    def awards(self, product: int) -> Floats:
        awards = np.vstack([kind.awards[:, product] for kind in self._kinds])
        return np.where(awards > NOISE_MW, awards, 0)

    def spare(self, product: int) -> Floats:
        """How much more of a product each could hold beside its awards."""
        spare = np.vstack([kind.spare(product) for kind in self._kinds])
        return np.where(spare > NOISE_MW, spare, 0)

    def cost(self, product: int, more: Floats) -> Floats:
        """Of a MW of the product, to a unit that holds so much more of it than it was awarded."""
        (plants, storages), count = self._kinds, self._plants
        return np.vstack([plants.cost(product, more[:count]), storages.cost(product, more[count:])])


class _Held(NamedTuple):
    up: Floats
    down: Floats

    def plus(self, more: Floats, upward: bool) -> "_Held":
        return _Held(self.up + more, self.down) if upward else _Held(self.up, self.down + more)


class _Plants:
    def __init__(self, period: Period) -> None:
        self._plants, self._products = period.case.plants, period.case.products
        self.awards, self._held, self._on = period["plant_reserve"], _Held(*period.held("plant")), period["on"] == 1
        self._curves, self._price = plant_curves(period), period["price_da"][self._plants.zone]
        self._low, self._high = self._plants.output_range(period.hours)
        self._no_load = period.case.no_load_costs(period.hours)
        self._wish = np.clip(self._curves.best_output(self._price), self._low, self._high)
        self._best = self._profit(self._wish)
        # A plant that must run anyway has no loss on the reserve's account.
        self._free = np.where(self._plants.must_run.window(period.hours) > 0, self._best, np.maximum(self._best, 0))

    def _profit(self, output: Floats) -> Floats:
        return self._curves.margin(self._price, np.zeros_like(output), output) - self._no_load

    def _stands(self, product: int) -> Bools:
        """Where it would hold the product while off."""
        start, products = self._plants.start_time, self._products
        quick = (start <= products.activation[product]) & (start < np.inf) & (self._plants.reserve_rise > 0)
        return ~self._on & (quick & products.standing[product])[:, None]

    def spare(self, product: int) -> Floats:
        plants, upward, minutes = self._plants, self._products.up[product], self._products.activation[product]
        rate, (up, down) = plants.reserve_rise if upward else plants.reserve_fall, self._held
        faster = self.awards[:, np.flatnonzero(self._products.up[: product + 1] == upward)].sum(axis=1)
        running = np.minimum(ramp_within(rate, minutes)[:, None] - faster, self._high - self._low - up - down)
        started = plants.p_min + ramp_within(rate, minutes - np.nan_to_num(plants.start_time, posinf=0))
        return np.where(self._stands(product), np.minimum(started[:, None] - faster, self._high - up), running)

    def cost(self, product: int, more: Floats) -> Floats:
        """The best profit without reserve, less the best with it.

        The loss of being on is shared by all MW that the plant holds, so it counts once.
        """
        upward = bool(self._products.up[product])
        up, down = self._held.plus(more, upward)
        output = np.clip(self._wish, self._low + down, self._high - up)
        profit = self._profit(output)
        displaced = (self._best - profit) * (output < self._wish if upward else output > self._wish)
        running = ratio(self._free - self._best, up + down) + ratio(displaced, up if upward else down)
        standing = ratio(self._free - np.maximum(profit, 0) * (output >= self._low), up)
        return np.maximum(np.where(self._stands(product), standing, running), 0)


class _Storages:
    def __init__(self, period: Period) -> None:
        self._storages, self._products = period.case.storages, period.case.products
        self.awards, self._held = period["storage_reserve"], _Held(*period.held("storage"))
        self._price, self._water = period["price_da"][self._storages.zone], water_values(period, day_ahead=True)
        self._curves = storage_curves(period, self._water)

    def spare(self, product: int) -> Floats:
        storages, products, (up, down) = self._storages, self._products, self._held
        upward = products.up[product]
        room = (storages.turbine + storages.pump)[:, None] - up - down
        if upward:
            lasting = ratio(storages.energy, products.storage_hours[product], np.inf)
            room = np.minimum(room, np.minimum(storages.turbine, lasting)[:, None] - up)
        faster = self.awards[:, np.flatnonzero(products.up[: product + 1] == upward)].sum(axis=1)
        return np.minimum(room, ramp_within(storages.reserve_ramp, products.activation[product])[:, None] - faster)

    def cost(self, product: int, more: Floats) -> Floats:
        """Upward, it forgoes sales and keeps water. Downward, it forgoes pumping, and beyond its pump it must run."""
        if self._products.up[product]:
            storages = self._storages
            pumping = np.maximum(storages.efficiency[:, None] * self._water.lifted - self._price, 0)
            instead = ratio(storages.pump, storages.turbine)[:, None] * pumping  # in the part of the hour that is freed
            forgone = np.maximum(self._price - self._water.value - instead, 0)
            return forgone + self._products.storage_hours[product] * self._water.keeping
        down, lowest = self._held.down + more, np.broadcast_to(-self._storages.pump[:, None], more.shape)
        loss = self._curves.between(lowest, lowest + down) * np.maximum(self._curves.cost - self._price[:, None], 0)
        return ratio(loss.sum(axis=1), down)
