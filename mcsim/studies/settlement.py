"""What each plant earns and spends in a complete run, and the side payments that would make it content."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from mcsim.analysis.blocks import read_block
from mcsim.analysis.earnings import REVENUES, revenues
from mcsim.analysis.finished import read_finished
from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.market.fixed_prices import FixedPrices, fixed_prices
from mcsim.participants.commitment import commitment_costs
from mcsim.participants.fleet import running_costs
from mcsim.participants.risk import worst_tail
from mcsim.store.caveats import caveats
from mcsim.store.reader import open_results, read_values
from mcsim.studies.replay import Replayed, replay


@dataclass(frozen=True, eq=False)
class Settlement:
    """Money is expected EUR over the run. The names of figures at fixed commitment begin with `fixed`."""

    plants: pd.DataFrame
    prices: pd.DataFrame  # by hour and zone
    reserve_prices: pd.DataFrame  # by hour, zone and product, where there is a need
    gap: float  # of the run, in EUR
    fixed_gap: float  # the largest of any slice, as a share of its cost
    notes: tuple[str, ...]


def settle(folder: Path, tell: Callable[[int, int], None] = lambda *_: None) -> Settlement:
    """`tell` takes the slices that are done, and their number."""
    settings, case = read_finished(folder)
    with open_results(folder) as results, threadpool_limits(1):
        probability, fixed, money = read_values(results["probability"]), list[FixedPrices](), []
        for piece in replay(settings, case, results):
            tell(len(fixed), results.sizes["slice"])
            own = (read_block(results, name, piece.window) for name in ("price_id", "reserve_price"))
            energy, reserve, gap = fixed_prices(piece.problem, piece.on, *own)
            fixed.append(FixedPrices(energy[..., piece.kept], reserve[..., piece.kept], gap))
            money.append(_by_scenario(results, piece, fixed[-1]))
        sums = {name: np.sum([each[name] for each in money], axis=0) for name in money[0]}
        figures = {name: values @ probability for name, values in sums.items()}
        profit = sums["profit_eur"]
        figures["cvar_eur"] = (worst_tail(-profit, probability, piece.fleet.alpha) * profit).sum(axis=1)
        lost = results.get("lost_opportunity", xr.DataArray(np.empty((0, 0)), dims=("plant", "slice")))
        figures["lost_opportunity_eur"] = read_values(lost.sum("slice"))
        labels = {"plant": case.plants.names, "zone": np.array(case.zones.names)[case.plants.zone]}
        return Settlement(
            pd.DataFrame(labels | {"owner": case.plants.owner} | figures),
            *_prices(case, results, fixed),
            gap=float(read_values(results["slice_gap"]) @ np.abs(read_values(results["slice_cost"])).clip(1)),
            fixed_gap=max(each.gap for each in fixed),
            notes=caveats(folder, results),
        )


def _by_scenario(results: xr.Dataset, piece: Replayed, fixed: FixedPrices) -> dict[str, Floats]:
    """One slice's sums, by plant and scenario."""
    fleet, probability = piece.fleet, piece.problem.probability
    names = "on", "output_da", "output", "plant_reserve", "price_da", "price_id", "reserve_price"
    on, sold, output, held, price_da, price_id, reserve_price = (read_block(results, x, piece.hours) for x in names)
    cost = commitment_costs(fleet, on == 1)[:, None] + running_costs(fleet, output)
    earned = partial(revenues, fleet.zone, sold, output, held)
    by_market = earned((price_da, price_id, reserve_price))
    profit = sum(by_market, -cost)
    fixed_profit = sum(earned((probability @ fixed.energy, fixed.energy, fixed.reserve)), -cost)
    figures = {
        "output_mwh": output.sum(axis=2),
        **dict(zip(REVENUES, by_market, strict=True)),
        "cost_eur": cost,
        "profit_eur": profit,
        "make_whole_eur": np.maximum(-profit, 0),
        "fixed_revenue_eur": fixed_profit + cost,
        "fixed_make_whole_eur": np.maximum(-fixed_profit, 0),
        "oneill_eur": -fixed_profit,
    }
    return {name: np.broadcast_to(values, cost.shape) for name, values in figures.items()}


def _prices(case: Case, results: xr.Dataset, fixed: list[FixedPrices]) -> tuple[pd.DataFrame, pd.DataFrame]:
    probability = read_values(results["probability"])
    price_da, price_id, reserve = (
        read_block(results, x, slice(None)) for x in ("price_da", "price_id", "reserve_price")
    )
    energy = {
        "price_da_eur_mwh": price_da,
        "price_id_eur_mwh": probability @ price_id,
        "fixed_price_eur_mwh": np.hstack([probability @ each.energy for each in fixed]),
    }
    needs, need = case.needs, np.zeros(reserve.shape)
    for zones, q, power in zip(needs.zones, needs.product, needs.power.window(), strict=True):
        need[zones, q] = power
    capacity = {"need_mw": need, "price_eur_mw": reserve}
    capacity |= {"fixed_price_eur_mw": np.dstack([each.reserve for each in fixed])}
    axes = {"time": case.time, "zone": case.zones.names}
    by_product = _long(axes | {"product": case.products.names}, capacity)
    return _long(axes, energy), by_product[by_product["need_mw"] > 0].reset_index(drop=True)


def _long(axes: dict[str, object], columns: dict[str, Floats]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame({name: np.moveaxis(x, -1, 0).ravel() for name, x in columns.items()}, index).reset_index()
