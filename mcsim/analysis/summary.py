"""The headline figures of a run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mcsim.analysis.blocks import hour_blocks, read_block
from mcsim.arrays import Floats
from mcsim.errors import Finding, InputError
from mcsim.store.reader import read_values

WORST_EVENTS = 5
# Less than this is the rounding of a balance and not worth naming.
EVENT_MW = 0.01


@dataclass(frozen=True)
class Figures:
    """Prices are plain means over hours and zones, in EUR/MWh. Scenarios count by their probability."""

    price_da: float
    price_id: float
    spread: float  # intraday less day-ahead
    spread_sd: float  # its standard deviation over hours, scenarios and zones
    unserved_mwh: float
    surplus_mwh: float


@dataclass(frozen=True)
class Event:
    """A physical shortage or surplus."""

    zone: str
    hour: pd.Timestamp
    scenario: str
    mw: float


@dataclass(frozen=True)
class Reserve:
    highest_price: float  # EUR/MW/h
    shortfall_mw_h: float


@dataclass(frozen=True)
class Summary:
    expected_cost: float
    gap: float
    overall: Figures
    zones: dict[str, Figures]
    shortages: tuple[Event, ...]  # the largest first; a zone's hour appears once, with its worst scenario
    surpluses: tuple[Event, ...]
    reserves: dict[str, Reserve]  # by product
    spill_mwh: float | None  # of all storages, expected; None if the store has no spill


def summarise(results: xr.Dataset) -> Summary:
    """The figures of a complete run."""
    if not results.attrs.get("complete"):
        raise InputError([Finding("the run is not complete, so it has no summary")])
    probability = read_values(results["probability"])
    sums = np.zeros((results.sizes["zone"], 5))
    shortages: tuple[Event, ...] = ()
    surpluses: tuple[Event, ...] = ()
    names = ["price_da", "price_id", "unserved", "surplus"]
    for hours in hour_blocks(results, names):
        price_da, price_id, unserved, surplus = (read_block(results, name, hours) for name in names)
        spread = price_id - price_da[:, None]
        expected = [values.sum(axis=2) @ probability for values in (spread, spread**2, unserved, surplus)]
        sums += np.column_stack([price_da.sum(axis=1), *expected])
        shortages = _worst(shortages, results.isel(time=hours), unserved)
        surpluses = _worst(surpluses, results.isel(time=hours), surplus)
    length = results.sizes["time"]
    return Summary(
        expected_cost=float(results.attrs["expected_cost"]),
        gap=float(results.attrs["gap"]),
        overall=_figures(sums.sum(axis=0), length * len(sums)),
        zones={str(zone): _figures(row, length) for zone, row in zip(results.indexes["zone"], sums, strict=True)},
        shortages=shortages,
        surpluses=surpluses,
        reserves=_reserves(results),
        spill_mwh=_spill(results, probability) if "spill" in results else None,
    )


def _spill(results: xr.Dataset, probability: Floats) -> float:
    blocks = (read_block(results, "spill", hours) for hours in hour_blocks(results, ["spill"]))
    return float(sum(spill.sum(axis=(0, 2)) @ probability for spill in blocks))


def _reserves(results: xr.Dataset) -> dict[str, Reserve]:
    price, short = (read_block(results, name, slice(None)) for name in ("reserve_price", "reserve_shortfall"))
    products = enumerate(results.indexes.get("product", ()))
    return {str(name): Reserve(float(price[:, q].max()), float(short[:, q].sum())) for q, name in products}


def _figures(sums: Floats, zone_hours: int) -> Figures:
    price_da, spread, square = (sums[:3] / zone_hours).tolist()
    unserved, surplus = sums[3:].tolist()
    return Figures(price_da, price_da + spread, spread, max(square - spread**2, 0) ** 0.5, unserved, surplus)


def _worst(earlier: tuple[Event, ...], block: xr.Dataset, power: Floats) -> tuple[Event, ...]:
    """The largest among earlier events and those in `power`, by (zone, scenario, hour)."""
    zones, scenarios, time = (block.indexes[dim] for dim in ("zone", "scenario", "time"))
    peak = power.max(axis=1).T
    largest = np.unravel_index(np.argsort(-peak, axis=None, kind="stable")[:WORST_EVENTS], peak.shape)
    events = [
        Event(str(zones[zone]), time[hour], str(scenarios[power[zone, :, hour].argmax()]), float(peak[hour, zone]))
        for hour, zone in zip(*largest, strict=True)
        if peak[hour, zone] >= EVENT_MW
    ]
    return tuple(sorted([*earlier, *events], key=lambda event: -event.mw)[:WORST_EVENTS])
