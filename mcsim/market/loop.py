"""The coordination loop: a preconditioned primal-dual method in which every participant takes a step towards its
best answer, and prices then move with the imbalance that these steps foretell."""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.market.solution import Draft
from mcsim.market.steps.averaging import Sparse, move_to_mean
from mcsim.market.steps.borders import Borders, join_flows
from mcsim.market.steps.clearing import clear, new_clearing
from mcsim.market.steps.day_ahead import DayAhead, Ranges
from mcsim.market.steps.holdings import Margins
from mcsim.market.steps.mix import admit, new_mix, new_pool, step_mix
from mcsim.market.steps.outputs import new_outputs, step_outputs
from mcsim.market.steps.reserves import Bids, ReserveMarket
from mcsim.market.steps.storages import new_releases, sales, step_releases, storage_depth
from mcsim.participants.engine import PlantEngine, Quote
from mcsim.participants.fleet import full_load_costs, no_load_costs


class Loop:
    """All the multipliers and quantities of one slice. Commitment is a convex mix until `commit` fixes it."""

    def __init__(self, problem: Problem) -> None:
        fleet, (zones, scenarios, hours) = problem.fleet, problem.shape
        plants = len(fleet.zone)
        self.problem = problem
        self.price_step = tuning.PRICE_STEP * problem.typical_price
        self.plant_steps = problem.plant_price_steps(self.price_step)
        self._products = problem.reserves.products if problem.reserves else 0
        self.pool, self.mix = new_pool(fleet, self._products, 1), new_mix(fleet, self._products)
        self.reserves = ReserveMarket(problem, problem.reserves, self.mix) if problem.reserves else None
        self.net = self.reserves.net if self.reserves else self.mix  # what is left for energy, as is the next
        self.reservoirs = self.reserves.reservoirs if self.reserves else problem.reservoirs
        self.surcharge = np.zeros((plants, hours))
        self.outputs = new_outputs(problem, self.price_step)
        self.releases = new_releases(problem, scenarios, self.price_step)
        self.flows = Borders(problem, ~problem.grid.tied, True, self.price_step)
        self.tied_flows = Borders(problem, problem.grid.tied, False, self.price_step)
        self.tied_imports = np.zeros((zones, 1, hours), np.float32)
        tied_depth = self.tied_flows.depth() * (2 if problem.clears_day_ahead else 1)
        depth = storage_depth(problem, self.releases) + self.flows.depth() + tied_depth
        depth += _marginal_capacity(problem) / self.price_step
        self.market = new_clearing(problem, problem.physical, depth, self.price_step)
        self.day_ahead = DayAhead(problem, tied_depth)
        self.iterations = 0
        self._reluctance = 0.0
        self._everyone = np.ones(plants, np.bool_)
        self._mix_regret = 0.0
        self._no_reserve = np.empty((zones, 0, hours), np.float32), np.empty((plants, 0, hours), np.float32)

    def pose(self, problem: Problem) -> None:
        """Go on with a problem that differs only in its access to the region."""
        self.problem = self.day_ahead.problem = problem
        for borders in (self.flows, self.tied_flows, self.day_ahead.flows):
            borders.pose(problem)

    def commit(self, on: Bools, slots: int = 1) -> None:
        """Replace every plant's mix by one schedule, in a pool with room for `slots`."""
        self.pool = new_pool(self.problem.fleet, self._products, slots)
        admit(self.problem.fleet, self.pool, self.mix, on, self._everyone, tuning.POOL_PATIENCE)

    def avoid_cycling(self) -> None:
        """From now on renewables give way before a storage cycles. That bends prices near 0, so it is for dispatch."""
        self._reluctance = tuning.RELUCTANCE * self.problem.typical_price

    def quote(self) -> Quote:
        price, shift = (self.reserves.price, self.reserves.holdings.shift) if self.reserves else self._no_reserve
        return Quote(
            price_da=self.day_ahead.market.price[:, 0].copy(),
            price_id=self.market.price,
            probability=self.problem.probability,
            weights=self.day_ahead.plants.weights,
            ramp_price=self.outputs.ramp_price,
            ramp_priced=self.outputs.ramp_priced,
            reserve_price=price,
            reserve_shift=shift[: len(self.surcharge)],
            surcharge=self.surcharge,
            asked=self._everyone,
        )

    def ask(self, engine: PlantEngine) -> None:
        """One round of offers. Plants that have long offered one schedule take turns, unless rounds are rare."""
        fleet, asked = self.problem.fleet, self._everyone
        if not engine.slow and self.iterations >= tuning.ALL_OFFER_UNTIL:
            turn = np.arange(len(asked)) + self.iterations // tuning.OFFER_EVERY
            asked = (self.pool.used > 1) | (turn % tuning.TURNS == 0)
        offers = engine.offer(fleet, self.quote()._replace(asked=asked))
        admit(fleet, self.pool, self.mix, offers, asked, tuning.POOL_PATIENCE)

    def run(self, iterations: int, engine: PlantEngine | None = None) -> None:
        """Without an engine, no new schedules are offered."""
        for _ in range(iterations):
            if engine and self.iterations % (tuning.SLOW_OFFER_EVERY if engine.slow else tuning.OFFER_EVERY) == 0:
                self.ask(engine)
            self._step()

    def run_to_mean(self, iterations: int, engine: PlantEngine | None = None) -> None:
        """Go on, and end at the mean of the iterates. They circle the solution, so their mean is nearer to it."""
        outputs, releases = self.outputs, self.releases
        iterates = [self.market.price, *self.flows.iterates(), *self.tied_flows.iterates()]
        iterates += [releases.turbine, releases.pump, releases.spill, releases.water_value, *self.day_ahead.iterates()]
        iterates += self.reserves.iterates() if self.reserves else []
        sparse = Sparse(outputs.share, outputs.holds_back, 1), Sparse(outputs.ramp_price, outputs.ramp_priced, 0)
        move_to_mean(iterates, lambda steps: self.run(steps, engine), iterations, sparse)
        self.day_ahead.follow(self.market.price)
        if self.reserves:
            self.reserves.follow(self.outputs)

    def residual(self) -> float:
        """A quick estimate of the EUR by which prices and quantities are still apart from an equilibrium."""
        imbalance = float(self.problem.mean(np.abs(self.market.imbalance)).sum())
        most = float(self.problem.peak_loads.mean())  # wider borders get one price in the end
        borders = self.problem.probability @ self.flows.regret(self.market.price, most)
        borders += self.tied_flows.regret(self.day_ahead.market.price, most)[0]
        return (
            self._mix_regret
            + float(borders)
            + tuning.IMBALANCE_PRICE * self.price_step * imbalance
            + self.day_ahead.residual()
            + (self.reserves.residual() if self.reserves else 0.0)
        )

    def running_cost(self) -> float:
        """What the plants cost in the mix, starts included."""
        fleet, mix = self.problem.fleet, self.mix
        output = self.net.least + self.problem.mean(self.outputs.share) * self.net.room
        output *= mix.running[:, None]
        in_use = np.arange(self.pool.weight.shape[1]) < self.pool.used[:, None]
        starts = (self.pool.weight * self.pool.start_costs)[in_use].sum()
        return float(starts + no_load_costs(fleet, mix.on) + (fleet.marginal_cost * output).sum())

    def draft(self) -> Draft:
        """Physical operation as it stands, once the commitment is fixed. Its headroom includes downward reserve."""
        flow = join_flows(self.problem, self.flows.flow, self.tied_flows.flow)
        headroom = self.outputs.share * self.net.room[:, None]
        if self.reserves:
            headroom += (self.net.least - self.mix.least)[:, None]
        return Draft(self.mix.on > 0.5, headroom, *self.releases.schedule(), flow)

    def bids(self) -> Bids | None:
        return self.reserves.bids(self.quote(), *self._margins()) if self.reserves else None

    def _margins(self) -> tuple[Margins, Margins]:
        """The storages' in both markets. If the forecast is certain, the day-ahead market has no scenario."""
        problem, price, day_ahead = self.problem, self.market.price, self.day_ahead
        rows = np.arange(len(problem.reservoirs.zone))
        intraday = price, problem.reservoirs.zone, day_ahead.storages.weights, self.releases.water_value
        once = np.ones((len(rows), 0 if problem.certain else 1))
        ahead = day_ahead.storage_gains(price), rows, once, day_ahead.releases.water_value
        return Margins(*intraday, problem.physical.ends.last), Margins(*ahead, problem.day_ahead.ends.last)

    def _step(self) -> None:
        problem, market, releases, day_ahead = self.problem, self.market, self.releases, self.day_ahead
        mixes, tied = self.pool.weight.shape[1] > 1, problem.grid.tied.any()
        gain = np.maximum(problem.mean(1 / market.damping), 1 / day_ahead.market.damping[:, 0])
        if self.reserves:
            np.maximum(gain, self.reserves.gain(), out=gain)
        if mixes:
            self._mix_regret = step_mix(problem.fleet, self.quote(), self.pool, self.mix, gain, self.plant_steps)
        if self.reserves:
            if self.iterations % tuning.RESERVE_EVERY == 0:
                self.reserves.step(self.quote(), *self._margins(), gain, self.iterations // tuning.RESERVE_EVERY)
            self.reserves.follow(self.outputs)
        if tied:
            self.tied_imports[:] = 0
            self.tied_flows.step(day_ahead.market.price, (1 / gain)[:, None].copy(), self.tied_imports)
            market.supply[:] = self.tied_imports
        step_outputs(problem.fleet, self.net, self.outputs, market)
        reservoirs = self.reservoirs
        fresh = self.iterations % tuning.FRESH_STORAGE_EVERY == 0
        ends = problem.physical.ends
        step_releases(reservoirs, ends, releases, market.price, reservoirs.zone, market, fresh, self._reluctance)
        self.flows.step(market.price, market.damping, market.supply)
        answered = (problem.risk_averse or problem.clears_day_ahead) and (mixes or tied)
        if answered or (self.reserves and not problem.certain):  # reserve limits the day-ahead positions too
            storage_loss = -sales(reservoirs, releases, market.price)
            ranges = Ranges(self.net.least, self.net.span, self.net.running, reservoirs)
            day_ahead.step(market.price, ranges, self.outputs.loss, storage_loss, self.tied_imports)
        clear(market, self.iterations)
        day_ahead.follow(market.price)
        self.iterations += 1


def _marginal_capacity(problem: Problem) -> Floats:
    """By zone, the MW of output and of commitment that may answer a price at once."""
    fleet, near = problem.fleet, tuning.SAME_COST * problem.typical_price
    cost = fleet.marginal_cost.mean(axis=1)
    total, slowness = np.zeros(problem.shape[0]), problem.plant_price_steps(1.0)
    for size, level, share in (
        (fleet.span.max(axis=1), cost, tuning.OUTPUT_DEPTH),
        (fleet.size * ~fleet.must_run.all(axis=1), full_load_costs(fleet).mean(axis=1), tuning.COMMITMENT_DEPTH),
    ):
        for z in np.unique(fleet.zone):
            order = np.flatnonzero(fleet.zone == z)[np.argsort(level[fleet.zone == z])]
            summed = np.append(0, np.cumsum(size[order] / slowness[order]))
            alike = summed[np.searchsorted(level[order], level[order] + near, side="right")] - summed[:-1]
            total[z] += max(share * summed[-1], alike.max())
    return total
