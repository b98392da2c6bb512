"""Says first, and in MW, when the case lacks much of the network's supply or demand."""

from collections.abc import Iterator

import numpy as np

from mcsim.case.importers.pypsa.component import Component
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.last_resorts import sheds_load
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import Offer
from mcsim.case.importers.pypsa.ports import ports_of

MUCH = 0.05  # of the peak load


def peak_shortage(draft: Draft, offers: list[Offer]) -> float:
    """The most MW by which the load of all zones exceeds all supply, load shedding included."""
    supply = sum(offer.high for offer in offers) + sum(storage["turbine_mw"] for storage in draft.rows["storages"])
    return float(np.max(sum(draft.load.values()) - supply))


def note_lost_capacity(draft: Draft, offers: list[Offer], shortage: float) -> None:
    network, much = draft.network, MUCH * np.abs(sum(draft.load.values())).max()
    kept = sum(storage["turbine_mw"] for storage in draft.rows["storages"]) + sum(
        max(offer.high.max(), 0) for offer in offers if not (offer.generator.left_out or sheds_load(offer.generator))
    )
    units = network.all("Generator", "StorageUnit", "Link", "Process")
    lost = [unit for unit in units if unit.left_out and not (unit.kind == "Generator" and sheds_load(unit))]
    elsewhere = [unit for unit in lost if "bus" in unit.static and unit.static["bus"] not in draft.zone_of]
    for subject, sizes, reason in (
        (
            "Supply",
            {unit: max(_powers(draft, unit), default=0) for unit in lost},
            f"that can feed the zones are left out, and {_mw(kept)} are kept",
        ),
        (
            "Demand",
            {unit: -min(_powers(draft, unit), default=0) for unit in lost},
            "that can draw on the zones are left out",
        ),
        (
            "Generators on other buses",
            {unit: _extremes(unit)[1] * abs(unit.static["sign"]) for unit in elsewhere},
            "are left out, since their buses carry no electricity",
        ),
        (
            "Loads on other buses",
            {load: np.abs(load.peek("p_set")).max() for load in network.all("Load") if load.left_out},
            "at their peaks are left out, with what it costs to serve them",
        ),
    ):
        largest = sorted((unit for unit in sizes if sizes[unit] > 0), key=lambda unit: -sizes[unit])
        if (total := sum(sizes[unit] for unit in largest)) > much:
            network.notes.add(Effect.LOST_CAPACITY, subject, f"{_mw(total)} {reason}", *(unit.name for unit in largest))
    if shortage > 1e-3:
        reason = f"it exceeds all that the case can supply by up to {_mw(shortage)}, which go unserved at the price cap"
        network.notes.add(Effect.LOST_CAPACITY, "Load", reason)


def _extremes(unit: Component) -> tuple[float, float]:
    low, high = unit.peek("p_min_pu").min(), unit.peek("p_max_pu").max()
    return low and low * unit.size("p_nom"), high and high * unit.size("p_nom")


def _powers(draft: Draft, unit: Component) -> Iterator[float]:
    """What it feeds into the zones at its least and at its most. Nothing for one that only joins zones."""
    if "bus" in unit.static:
        rate = unit.static["sign"] * (unit.static["bus"] in draft.zone_of)
    elif all(port.bus in draft.zone_of for port in ports_of(unit)[:2]):
        return
    else:
        rate = sum(port.mean for port in ports_of(unit) if port.bus in draft.zone_of)
    if rate:
        yield from (rate * power for power in _extremes(unit))


def _mw(power: float) -> str:
    return "unlimited MW" if np.isinf(power) else f"{power:,.0f} MW" if power >= 10 else f"{power:.2g} MW"
