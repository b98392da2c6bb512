"""Integrated balancing: an LP for each step, over the capacity that the markets have left."""

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.errors import SolveError
from mcsim.solvers.highs import Highs
from mcsim.solvers.interface import Options
from mcsim.solvers.model import Model
from mcsim.studies.balancing.offers import MeritOrder
from mcsim.studies.balancing.period import NOISE_MW, Finished, Period

# EUR/MWh, well below the cent in which offers differ. At equal cost, netting goes first and then a zone's own offers.
CALL_FEE, TRANSFER_FEE = 1e-3, 1e-5
# MW that a zone may leave at the intraday price. This picks the dual where there are several: the last offer called.
DEAD_BAND = 1e-5


def open_borders(run: Finished) -> Bools:
    """Those whose flow may still change."""
    return run.case.borders.intraday & run.settings.market.intraday_trade & ~run.case.ignored_borders


def has_region(run: Finished) -> bool:
    return bool(run.case.elements.names) and run.settings.market.intraday_trade


class Grid:
    """Energy that goes from a cheap zone to a dear one is charged the intraday spread.

    A run can leave room on such a way, and reserve would otherwise be called to trade on it without any imbalance.
    """

    def __init__(self, period: Period, spot: Floats) -> None:
        self._period, self._spot = period, spot
        usable, flow = open_borders(period.run)[:, None], period["flow"]
        self._room = usable * np.maximum([period.case.borders.ntc.window(period.hours) - flow, flow], 0)

    def balance(self, hour: int, order: MeritOrder, imbalance: Floats) -> tuple[Floats, Floats]:
        """Net activation and price, by zone and step like the imbalance."""
        model, spot = Model(), self._spot[:, hour]
        zones = model.rows([], np.zeros(len(spot)), np.zeros(len(spot)))
        # Offers that follow each other at one price are one column.
        first = np.flatnonzero(np.diff([order.zone, order.sign, order.price], prepend=-1).any(axis=0))
        zone = np.concatenate([order.zone[first], zones, zones])
        sign = np.concatenate([order.sign[first], np.repeat([1, -1], len(spot))])
        power = np.append(np.add.reduceat(order.power, first), np.full(2 * len(spot), DEAD_BAND))
        calls = model.columns(len(zone), high=power)
        model.minimise([(sign * np.concatenate([order.price[first], spot, spot]) + CALL_FEE, calls)])
        model.extend(zone, [(sign, calls)])
        self._connect(model, hour, zones)

        matrices, activation, price = model.matrices(), np.empty_like(imbalance), np.empty_like(imbalance)
        solver, low, high = Highs(matrices), matrices.row_low.copy(), matrices.row_high.copy()
        for step, lack in enumerate(imbalance.T):
            low[zones] = high[zones] = lack
            solver.limit_rows(low, high)
            if not (solution := solver.solve(Options(presolve=False))).found:
                raise SolveError(f"found no balance for {self._period.case.time[self._period.hours][hour]}")
            activation[:, step] = np.bincount(zone, sign * solution.values[calls])
            price[:, step] = solution.duals[zones]
        return np.where(np.abs(activation) < NOISE_MW, 0, activation), price.round(2)

    def _connect(self, model: Model, hour: int, zones: Ints) -> None:
        borders, elements, spot = self._period.case.borders, self._period.case.elements, self._spot[:, hour]
        way = np.array([[1], [-1]])  # more flow, and less
        change = model.columns((2, len(borders.names)), high=self._room[..., hour])
        model.extend(zones[borders.sink], [(way, change)])
        model.extend(zones[borders.source], [(-way, change)])
        spread, links = way * (spot[borders.sink] - spot[borders.source]), elements.links
        charge = np.maximum(spread, 0)
        charge[:, links] = 0
        model.minimise([(charge + TRANSFER_FEE, change)])
        if not has_region(self._period.run):
            return
        export, at = model.columns((2, len(elements.zones))), self._period.hours.start + hour
        model.extend(zones[elements.zones], [(-way, export)])
        model.extend(model.rows([], 0, 0), [(way, export)])
        slots, moves = elements.element[at] >= 0, np.hstack([export, change[:, links]])
        left = elements.ram[at, slots] - self._period["element_flow"][elements.element[at, slots], hour]
        margins = model.rows([], high=np.maximum(left, 0))
        model.extend(margins[:, None, None], [(way * elements.ptdf[at, slots, None], moves)])
        # In the region, exchanges have no ways of their own, so the charge is on their sum.
        gain = model.columns(1)
        gains = np.hstack([-way * spot[elements.zones], spread[:, links]])
        model.extend(model.rows([(-1, gain)], high=0), [(gains, moves)])
        model.minimise([(1, gain), (TRANSFER_FEE, export)])
