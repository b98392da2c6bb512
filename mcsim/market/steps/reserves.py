"""The reserve market in the loop: the units' holdings, and a price for each need."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.market.reserves import Reserves
from mcsim.market.steps.clearing import clear, new_auction
from mcsim.market.steps.holdings import (
    Holdings,
    Margins,
    leave_to_energy,
    limit_storages,
    step_plants,
    step_shifts,
    step_storages,
)
from mcsim.market.steps.mix import Mix, new_mix
from mcsim.market.steps.outputs import Outputs
from mcsim.participants.engine import Quote


class Bids(NamedTuple):
    """What the units would hold, by unit, product and hour, and what a further MW would cost them."""

    spinning: Floats
    standing: Floats  # by plant and upward product
    costs: Floats


class ReserveMarket:
    """`net` and `reservoirs` are what the holdings leave to the energy steps."""

    def __init__(self, problem: Problem, reserves: Reserves, mix: Mix) -> None:
        fleet, given, (zones, _, hours) = problem.fleet, problem.reservoirs, problem.shape
        self.problem, self.reserves, self.mix = problem, reserves, mix
        self.price_step = tuning.RESERVE_PRICE_STEP * problem.typical_price
        self.net = new_mix(fleet, 0)._replace(on=mix.on, running=mix.running)
        limits = ("least_turbine", "most_turbine", "most_pump", "least_level")
        self.reservoirs = given._replace(**{name: getattr(given, name).copy() for name in limits})

        widest = np.minimum(fleet.caps, fleet.span.max(axis=1, keepdims=True)).max(axis=1)
        plants = np.maximum(widest, fleet.standing.max(axis=1, initial=0))
        storages = given.caps.max(axis=1) * tuning.STORAGE_RESERVE_STEP / max(reserves.storage_hours.max(), 1) ** 2
        size = problem.stepping_size(np.append(fleet.zone, given.zone), np.append(plants, storages))
        size = np.clip(size, 1e-6, max(tuning.LARGEST_RESERVE_STEP * reserves.need.max(), 1e-6))
        members = [size[reserves.units_of(need)] for need in range(len(reserves.need))]
        depth = [
            max(tuning.RESERVE_DEPTH * each.sum(), tuning.LEAST_RESERVE_DEPTH * each.max(initial=1e-6))
            for each in members
        ]
        self.auction = new_auction(problem, reserves, np.array(depth) / self.price_step, self.price_step)
        self.price = np.zeros((zones, reserves.products, hours), np.float32)

        def by_unit(products: int, units: int = len(size)) -> Floats:
            return np.zeros((units, products, hours), np.float32)

        in_blocks = reserves.products * reserves.has_blocks
        self.holdings = Holdings(
            totals=by_unit(reserves.products),
            standing=by_unit(reserves.ups, len(plants)),
            shift=by_unit(in_blocks),
            awards=by_unit(in_blocks),
            costs=by_unit(0),
            step=size / self.price_step,
            pace=np.ones((zones, hours), np.float32),
            supply=self.auction.supply,
        )
        self._last_held = np.zeros(((len(reserves.first_unit) - 1) * reserves.has_blocks, hours), np.float32)
        self._blocks, self._unmet = reserves.block_numbers, np.zeros(reserves.need.shape)
        self._block_caps = reserves.shortfall_price[:, None] * reserves.block_hours
        self._asked = reserves.need

    def iterates(self) -> list[Floats]:
        return [self.auction.price, self.holdings.totals, self.holdings.standing, self.holdings.shift]

    def ask_for(self, share: float) -> None:
        """Go on with this share of each need."""
        self._asked = share * self.reserves.need
        self.auction.net_load[:, 0] = self._asked - self._unmet

    def gain(self) -> Floats:
        """By zone and hour, that of the fastest of its prices."""
        return self.reserves.by_zone(1 / self.auction.damping[:, 0]).max(axis=1)

    def step(self, quote: Quote, intraday: Margins, ahead: Margins, gain: Floats, iteration: int) -> None:
        self.holdings.pace[:] = 1 / gain
        self._answer(quote, intraday, ahead, self.holdings)
        if len(self._last_held):
            step_shifts(self.reserves, self.holdings, self._last_held, tuning.SHIFT_STEP)
        clear(self.auction, iteration)
        if len(self._last_held):
            self._cap_blocks()

    def follow(self, outputs: Outputs) -> None:
        """Pass on the present prices, holdings and mix."""
        self.price[:] = self.reserves.by_zone(self.auction.price[:, 0])
        leave_to_energy(self.problem.fleet, self.mix, self.holdings.totals, outputs, self.net)
        limit_storages(self.reserves, self.holdings.totals, self.reservoirs)

    def bids(self, quote: Quote, intraday: Margins, ahead: Margins) -> Bids:
        """From a step of no length, which also visits the plants that are off."""
        now, ups = self.holdings, self.reserves.ups
        still = now._replace(
            totals=now.totals.copy(),
            standing=now.standing.copy(),
            awards=now.awards[:, :0].copy(),
            costs=np.zeros_like(now.totals),
            pace=np.zeros_like(now.pace),
            supply=np.zeros_like(now.supply),
        )
        self._answer(quote, intraday, ahead, still, everyone=True)
        spinning = np.hstack([np.diff(part, axis=1, prepend=0) for part in np.split(still.totals, [ups], axis=1)])
        costs = still.costs + self.price[np.append(self.problem.fleet.zone, self.reservoirs.zone)]
        if now.shift.shape[1]:
            costs += now.shift
        return Bids(spinning, np.diff(still.standing, axis=1, prepend=0), costs)

    def residual(self) -> float:
        return tuning.IMBALANCE_PRICE * self.price_step * float(np.abs(self.auction.imbalance).sum())

    def _cap_blocks(self) -> None:
        """The shortfall price limits a block's mean price. Beyond it, the same MW go unmet in each of its hours."""
        auction, needed = self.auction, self.reserves.need > 0
        price = auction.price[:, 0]
        step = (needed & (price > 0)) / (auction.depth[:, None] * auction.damping[:, 0])
        total, steps = (np.bincount(self._blocks.ravel(), each.ravel())[self._blocks] for each in (price, step))
        more = needed * np.maximum((total - self._block_caps) / np.maximum(steps, 1e-12), -self._unmet)
        self._unmet += more
        auction.net_load[:, 0], price[:] = self._asked - self._unmet, np.maximum(price - more * step, 0)

    def _answer(self, quote: Quote, intraday: Margins, ahead: Margins, into: Holdings, everyone: bool = False) -> None:
        mix = self.mix._replace(running=np.ones_like(self.mix.running)) if everyone else self.mix
        step_plants(self.problem.fleet, self.reserves, quote, mix, into)
        step_storages(self.reservoirs, self.reserves, self.price, intraday, ahead, into)
