"""One pass over a run's units, which leaves only what the report shows. It needs the case for zones and costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.analysis.blocks import run_blocks
from mcsim.analysis.comparison import zone_sums
from mcsim.analysis.earnings import REVENUES, revenues
from mcsim.analysis.rules.block import STAGES, Block, Run, column
from mcsim.analysis.rules.commitment import Spells
from mcsim.analysis.rules.money import cost_terms
from mcsim.analysis.violations import tolerance
from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case

PLANTS = "plants_mw:"  # before a fuel's name, so that none is taken for another column
RENEWABLES = {"wind": "wind_mw", "solar": "solar_mw", "other": "other_renewables_mw"}

Columns = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Operation:
    """Values are expected ones unless they are by scenario."""

    generation: Columns  # this and the next two by zone and hour
    trade: Columns
    levels: Columns
    residual_load: Columns  # its forecast and its outturn, by zone, scenario and hour
    plants: Columns  # sums by plant and scenario
    borders: Columns  # sums by border
    costs: Columns  # sums by zone
    zone_sums: pd.DataFrame


def read_operation(run: Run, results: xr.Dataset) -> Operation:
    spells, hourly, zones = Spells(run.case.plants), [], []
    plants, borders, costs = Columns(), Columns(), Columns()
    for block in run_blocks(run, results):
        starts = spells.check(block)
        hourly.append((_generation(block), _trade(block), _levels(block), _residual_load(block)))
        _add(plants, _plants(block, starts))
        _add(borders, _borders(block))
        _add(costs, _costs(block, starts))
        zones.append(zone_sums(block, starts))
    generation, trade, levels, residual_load = map(_joined, zip(*hourly, strict=True))
    return Operation(generation, trade, levels, residual_load, plants, borders, costs, sum(zones))


def _add(sums: Columns, more: Columns) -> None:
    sums |= {name: sums.get(name, 0) + values for name, values in more.items()}


def _joined(blocks: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([block[name] for block in blocks], axis=-1) for name in blocks[0]}


def fuels_of(case: Case) -> np.ndarray:
    """By plant: its fuel, or else its technology, or else an empty name."""
    plants = zip(case.plants.fuel, case.plants.technology, strict=True)
    return np.array([case.fuels.names[fuel] if fuel >= 0 else technology for fuel, technology in plants], object)


def storage_kinds(case: Case) -> dict[str, Bools]:
    """A seasonal reservoir would hide the daily cycle of pumped storage in a sum."""
    return {"pumped": case.storages.pump > 0, "reservoir": case.storages.pump == 0}


def _of(block: Block, zone: Ints, values: Floats, chosen: Bools | slice = slice(None)) -> Floats:
    """By zone and hour, the sum over the chosen units of values that are the same in all scenarios."""
    return block.by_zone(zone[chosen], values[chosen, 0])


def _generation(block: Block) -> Columns:
    case, fuels = block.run.case, fuels_of(block.run.case)
    output, fed = block.expected(block["output"]), block.expected(block["renewable_output"])
    technology, sites = np.array(case.renewables.technology, object), case.renewables.zone
    return {
        **{PLANTS + fuel: _of(block, case.plants.zone, output, fuels == fuel) for fuel in dict.fromkeys(fuels)},
        **{name: _of(block, sites, fed, technology == kind) for kind, name in RENEWABLES.items()},
        **{f"{name}_mw": _of(block, case.storages.zone, block.expected(block[name])) for name in ("turbine", "pump")},
        "net_import_mw": 0.0 - block.expected(_net_export(block, ""))[:, 0],
        **{f"{name}_mw": block.expected(block[name])[:, 0] for name in ("unserved", "surplus", "load")},
        "curtailed_mw": _of(block, sites, block.expected(block["renewable_available"]) - fed),
    }


def _net_export(block: Block, stage: str) -> Floats:
    borders, flow = block.run.case.borders, block[f"flow{stage}"]
    return block.by_zone(borders.source, flow) - block.by_zone(borders.sink, flow) + block[f"net_position{stage}"]


def _trade(block: Block) -> Columns:
    sold, physical = (_net_export(block, stage) for stage in STAGES)
    ways = {"export": 1, "import": -1}
    return {f"{way}_da_mw": np.maximum(sign * sold, 0)[:, 0] for way, sign in ways.items()} | {
        f"{way}_mw": block.expected(np.maximum(sign * physical, 0))[:, 0] for way, sign in ways.items()
    }


def _levels(block: Block) -> Columns:
    storages, planned = block.run.case.storages, block["level_da"]
    levels = {"level_da": planned, "level": block.expected(block["level"])}
    levels["capacity"] = np.broadcast_to(column(storages.energy), planned.shape)
    kinds = storage_kinds(block.run.case).items()
    columns = {f"{kind}_{name}_mwh": (values, chosen) for kind, chosen in kinds for name, values in levels.items()}
    if not block.run.any_spill:
        columns |= {f"{kind}_spill_mw": (block.expected(block["spill"]), chosen) for kind, chosen in kinds}
    return {name: _of(block, storages.zone, values, chosen) for name, (values, chosen) in columns.items()}


def _residual_load(block: Block) -> Columns:
    zones, renewables = block.run.case.zones, block.run.case.renewables
    forecast = column(renewables.capacity) * block.given(renewables.profile)
    return {
        "forecast": block.given(zones.load) - block.by_zone(renewables.zone, forecast),
        "outturn": block["load"] - block.by_zone(renewables.zone, block["renewable_available"]),
    }


def _plants(block: Block, starts: Floats) -> Columns:
    case, output = block.run.case, block["output"]
    cost = np.einsum("kt,kst->ks", case.marginal_cost(block.hours), output)
    cost += (starts + case.no_load_costs(block.hours) * block["on"][:, 0]).sum(axis=1, keepdims=True)
    above, more = case.segment_costs(block.hours)
    for j in range(above.shape[1]):
        cost += np.einsum("kt,kst->ks", more[:, j], np.maximum(output - above[:, j, None], 0))
    prices = block["price_da"][:, 0], block["price_id"], block["reserve_price"]
    earned = revenues(case.plants.zone, block["output_da"][:, 0], output, block["plant_reserve"], prices)
    figures = {"output_mwh": output.sum(axis=2), **dict(zip(REVENUES, earned, strict=True)), "cost_eur": cost}
    return {name: np.broadcast_to(values, cost.shape) for name, values in figures.items()}


def _borders(block: Block) -> Columns:
    borders, sold, flow = block.run.case.borders, block["flow_da"], block["flow"]
    ntc = block.given(borders.ntc)
    spread_da, spread_id = (
        block[name][borders.sink] - block[name][borders.source] for name in ("price_da", "price_id")
    )
    figures = {
        "flow_da_mwh": sold,
        "flow_mwh": block.expected(flow),
        "full_da_h": (sold > tolerance(0)) & (sold + tolerance(sold) >= ntc),
        "congestion_rent_eur": spread_da * sold + block.expected(spread_id * (flow - sold)),
    }
    return {name: values.sum(axis=(1, 2)) for name, values in figures.items()}


def _costs(block: Block, starts: Floats) -> Columns:
    case, terms = block.run.case, cost_terms(block)
    of_plants = dict(zip(("no_load_eur", "variable_eur"), terms.plants, strict=True)) | {"starts_eur": starts[:, None]}
    parts = {name: block.by_zone(case.plants.zone, values) for name, values in of_plants.items()}
    parts["curtailment_eur"] = block.by_zone(case.renewables.zone, np.sum(terms.renewables, axis=0))
    parts |= dict(zip(("unserved_eur", "surplus_eur", "reserve_shortfall_eur"), terms.zones, strict=True))
    return {name: values.sum(axis=(1, 2)) for name, values in parts.items()}
