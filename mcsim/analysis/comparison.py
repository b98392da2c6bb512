"""The figures by which runs are compared: cost, prices, trade, CO2, and who gets which rent."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mcsim.analysis.blocks import run_blocks
from mcsim.analysis.finished import read_finished
from mcsim.analysis.rules.block import STAGES, Block, Run, column
from mcsim.analysis.rules.commitment import Spells
from mcsim.analysis.rules.money import cost_terms, output_in_segments
from mcsim.analysis.violations import Audit
from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.store.caveats import caveats
from mcsim.store.reader import open_results, read_values

MEANS = ["price_da_eur_mwh", "price_id_eur_mwh", "spread_eur_mwh", "abs_spread_eur_mwh"]


@dataclass(frozen=True, eq=False)
class Accounts:
    """Expected values. The names of the figures end with their units."""

    time: pd.DatetimeIndex
    whole: pd.Series
    zones: pd.DataFrame  # by zone and figure
    notes: tuple[str, ...] = ()


def read_accounts(folder: Path) -> Accounts:
    settings, case = read_finished(folder)
    with open_results(folder) as results:
        run = Run(settings, case, tuple(results.indexes["scenario"]), read_values(results["probability"]), Audit())
        spells = Spells(case.plants)
        zones = sum(zone_sums(block, spells.check(block)) for block in run_blocks(run, results))
        price, gap = read_values(results["price_da"].transpose("zone", "time")), results.attrs["gap"]
        return replace(accounts_of(case, zones, price, gap), notes=caveats(folder, results))


def accounts_of(case: Case, zones: pd.DataFrame, price: Floats, gap: float) -> Accounts:
    """From the `zone_sums` of the hours that the day-ahead `price` covers."""
    zones[MEANS] /= price.shape[1]
    zones["price_sd_eur_mwh"] = price.std(axis=1)
    whole = zones.sum()
    whole[[*MEANS, "price_sd_eur_mwh"]] /= len(zones)
    whole["congestion_rent_eur"], whole["gap"] = -whole.pop("export_revenue_eur"), gap
    pairs = np.unique(np.sort([case.borders.source, case.borders.sink], axis=0), axis=1)
    apart = pd.Series(np.abs(price[pairs[0]] - price[pairs[1]]).mean(axis=1))
    whole["border_spread_eur_mwh"] = apart.mean()
    zones["border_spread_eur_mwh"] = [apart[(pairs == zone).any(axis=0)].mean() for zone in range(len(zones))]
    return Accounts(case.time, whole.drop("net_export_mwh"), zones.drop(columns="export_revenue_eur"))


def zone_sums(block: Block, start_costs: Floats) -> pd.DataFrame:
    """By zone. Surplus counts as demand that is worth the floor, and all other served load is worth the cap.

    The consumers of a zone pay for the reserve that its units hold.
    """
    case, market = block.run.case, block.run.settings.market
    price_da, price_id = block["price_da"], block["price_id"]
    supply_da, supply = (_supply(block, stage) for stage in STAGES)
    demand_da = block.given(case.zones.load) - block["unserved_da"] + block["surplus_da"]
    demand = block["load"] - block["unserved"] + block["surplus"]
    export_da, export = supply_da - demand_da, supply - demand

    def paid(sold: Floats, physical: Floats) -> Floats:
        return price_da * sold + price_id * (physical - sold)

    terms = cost_terms(block)
    spent = block.by_zone(case.plants.zone, np.sum(terms.plants, axis=0) + start_costs[:, None])
    spent += block.by_zone(case.renewables.zone, np.sum(terms.renewables, axis=0))
    lost = np.sum(terms.zones, axis=0)
    emitted = column(np.append(case.fuels.co2_content, 0)[case.plants.fuel]) * _fuel_burnt(block)
    held = sum(block.by_zone(getattr(case, f"{x}s").zone, block[f"{x}_reserve"]) for x in ("plant", "storage"))
    reserve_bill = (block["reserve_price"] * held).sum(axis=1, keepdims=True)
    figures = {
        "cost_eur": spent + lost,
        "price_da_eur_mwh": price_da,
        "price_id_eur_mwh": price_id,
        "spread_eur_mwh": price_id - price_da,
        "abs_spread_eur_mwh": np.abs(price_id - price_da),
        "trade_da_mwh": np.maximum(export_da, 0),
        "trade_id_mwh": np.maximum(export - export_da, 0),
        "net_export_mwh": export,
        "unserved_mwh": block["unserved"],
        "co2_t": block.by_zone(case.plants.zone, emitted),
        "consumer_bill_eur": paid(demand_da, demand) + reserve_bill,
        "consumer_rent_eur": market.price_cap * block["load"] - lost - paid(demand_da, demand) - reserve_bill,
        "producer_rent_eur": paid(supply_da, supply) + reserve_bill - spent,
        "export_revenue_eur": paid(export_da, export),
    }
    totals = {
        name: block.expected(np.broadcast_to(values, demand.shape)).sum(axis=(1, 2)) for name, values in figures.items()
    }
    return pd.DataFrame(totals, case.zones.names)


def _fuel_burnt(block: Block) -> Floats:
    """Expected MWh by plant and hour: for output, for being on, and for starts."""
    plants, on = block.run.case.plants, block["on"]
    heat = block.expected(block["output"]) / column(plants.efficiency)
    heat += (plants.segments.heat_rate[..., None] * output_in_segments(block)).sum(axis=1, keepdims=True)
    return heat + column(plants.no_load_fuel) * on + column(plants.start_fuel) * (on > block.previous("on"))


def _supply(block: Block, stage: str) -> Floats:
    case = block.run.case
    return (
        block.by_zone(case.plants.zone, block[f"output{stage}"])
        + block.by_zone(case.renewables.zone, block[f"renewable_output{stage}"])
        + block.by_zone(case.storages.zone, block[f"turbine{stage}"] - block[f"pump{stage}"])
    )
