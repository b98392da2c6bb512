"""Storage units, and stores with their links, become storages.

A case has one efficiency, on the way in. So energy, levels and inflow are counted in the MWh that they deliver.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component, Network
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.last_resorts import sheds_load
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.ranges import LARGEST


class Way(NamedTuple):
    """Into a storage or out of it."""

    mw: float  # on the grid's side
    efficiency: float


class Words(NamedTuple):
    """What a type of component calls its level and the rule that it ends where it began."""

    level: str
    cyclic: str


CLOSED = Way(0.0, 1.0)
WORDS = {"StorageUnit": Words("state_of_charge", "cyclic_state_of_charge"), "Store": Words("e", "e_cyclic")}


def linked_stores(network: Network, electric: set[str]) -> dict[Component, list[Component]]:
    """Each store that has a bus to itself, with its links to one bus of the grid: at most one for each way."""
    residents, links = defaultdict(list), defaultdict(list)
    for component in network.all("Store", "Load", "Generator", "StorageUnit", "Line", "Transformer"):
        if component.kind == "Generator" and sheds_load(component):
            continue  # PyPSA-Eur adds one to every bus
        for port in component.static.keys() & {"bus", "bus0", "bus1"}:
            residents[component.text(port)].append(component)
    alone = {bus: found[0] for bus, found in residents.items() if [each.kind for each in found] == ["Store"]}
    for link in network.all("Link"):
        for near, far in (("bus0", "bus1"), ("bus1", "bus0")):
            if link.text(near) in alone and link.text(far) in electric:
                links[link.text(near)].append((link.text(far), link))
    stores = {}
    for bus, own in links.items():
        grid = {far for far, _ in own}
        ways = [way for _, link in own for way in _directions(link, bus)]
        if len(grid) == 1 and not grid & alone.keys() and len(ways) == len(set(ways)):
            stores[alone[bus]] = [link for _, link in own]
    return stores


def _directions(link: Component, bus: str) -> list[bool]:
    """True for charging."""
    charges = link.text("bus1") == bus
    return [charges, not charges] if (link.hourly("p_min_pu") < 0).any() else [charges]


def add_storages(draft: Draft, linked: dict[Component, list[Component]]) -> None:
    for unit in draft.network.all("StorageUnit"):
        if zone := draft.zone(unit):
            _add_unit(draft, unit, zone)
    for store in draft.network.all("Store"):
        if links := linked.get(store):
            zone = draft.zone_of[links[0].text("bus0" if links[0].text("bus1") == store.text("bus") else "bus1")]
            _add_store(draft, store, zone, *_ways(links, store.text("bus")))
        elif zone := draft.zone(store):
            _add_store(draft, store, zone, Way(np.inf, 1), Way(np.inf, 1))


def _add_unit(draft: Draft, unit: Component, zone: str) -> None:
    size, reason = unit.capacity("p_nom"), "it cannot be negative in a case, and is raised to 0"
    charge = Way(size * max(-unit.steady("p_min_pu"), 0), unit.steady("efficiency_store"))
    discharge = Way(size * max(unit.steady("p_max_pu"), 0), unit.steady("efficiency_dispatch"))
    _note_forced_power(unit)
    inflow = unit.within("inflow", unit.hourly("inflow"), 0, np.inf, reason)
    _add(draft, unit, zone, (charge, discharge), (0, size * unit.number("max_hours")), inflow)


def _ways(links: list[Component], bus: str) -> tuple[Way, Way]:
    """A link's limits hold at its bus0, and it gains on the way back what it loses on the way there."""
    ways = {True: CLOSED, False: CLOSED}
    for link in links:
        link.note(Effect.RESTATED, "", "it becomes the pump or turbine of its store")
        size, efficiency = link.capacity("p_nom"), link.steady("efficiency")
        charges, *back = _directions(link, bus)
        at_grid = size * (1 if charges else efficiency)
        ways[charges] = Way(at_grid * max(link.steady("p_max_pu"), 0), efficiency)
        if back and efficiency > 0:
            ways[back[0]] = Way(at_grid * max(-link.steady("p_min_pu"), 0), 1 / efficiency)
        _note_forced_power(link)
    return ways[True], ways[False]


def _note_forced_power(way: Component) -> None:
    if (way.hourly("p_min_pu") > 0).any() or (way.hourly("p_max_pu") < 0).any():
        way.note(Effect.LEFT_OUT, "p_min_pu, p_max_pu", "a storage cannot be made to run")


def _add_store(draft: Draft, store: Component, zone: str, charge: Way, discharge: Way) -> None:
    size = store.capacity("e_nom")
    low, high = (share and size * share for share in (store.steady("e_min_pu"), store.steady("e_max_pu")))
    # No hour can take more than the whole store, unless it charges and discharges at once.
    if charge.mw > LARGEST and charge.efficiency > 0:
        charge = charge._replace(mw=(high - low) / charge.efficiency)
    if discharge.mw > LARGEST:
        discharge = discharge._replace(mw=(high - low) * discharge.efficiency)
    _add(draft, store, zone, (charge, discharge), (low, high), np.zeros(draft.network.clock.hours))


def _add(
    draft: Draft, unit: Component, zone: str, ways: tuple[Way, Way], bounds: tuple[float, float], inflow: Floats
) -> None:
    (charge, discharge), (low, high) = ways, bounds
    if not (np.abs([charge.mw, discharge.mw, low, high]).max() <= LARGEST and discharge.efficiency > 0):
        unit.leave_out(f"a storage needs a size of at most {LARGEST:g} and an efficiency above 0")
        return
    if charge.efficiency <= 0:
        if charge.mw > 0:
            unit.note(Effect.LEFT_OUT, "charging", "it stores nothing of what it takes")
        charge = CLOSED
    round_trip = charge.efficiency * discharge.efficiency if charge.mw > 0 else 1.0
    if round_trip < 1 and discharge.mw > 0:
        reason = "pump and turbine share each hour, where PyPSA may run both in full; that pays only at negative prices"
        unit.note(Effect.APPROXIMATED, "", reason)
    row = {
        "storage": draft.name("storages", unit.name),
        "zone": zone,
        "turbine_mw": discharge.mw,
        "pump_mw": charge.mw,
        "energy_mwh": (high - low) * discharge.efficiency,
        "pump_efficiency": unit.within("efficiency", round_trip, 0, 1, "a round trip cannot gain, so it is cut to 1"),
        "inflow_mw": inflow * discharge.efficiency,
        "level_mwh": (_levels(unit, low, high) - low) * discharge.efficiency,
    }
    draft.add("storages", row)


def _levels(unit: Component, low: float, high: float) -> Floats:
    """Before the first hour and after each. Those between the ends serve runs over a part of the hours."""
    (level, cyclic), network = WORDS[unit.kind], unit.network
    solved = unit.series.get(level, np.zeros(len(network.clock.minutes))) if network.solved else None
    first, last = unit.number(f"{level}_initial"), _last_set_level(unit, f"{level}_set")
    if unit.number(cyclic) + network.by_period * unit.number(f"{cyclic}_per_period"):
        if np.isnan(last) and solved is None:
            reason = "the network is not solved, so it starts and ends half full where PyPSA would choose the level"
            unit.note(Effect.APPROXIMATED, cyclic, reason)
            last = (low + high) / 2
        elif np.isnan(last) and solved is not None:
            unit.note(Effect.RESTATED, cyclic, "it starts and ends at the level that PyPSA chose")
            last = float(np.clip(solved[-1], low, high))
        first = last
    elif network.by_period and not unit.number(f"{level}_initial_per_period"):
        unit.note(Effect.APPROXIMATED, f"{level}_initial", "it starts at this level, whatever earlier periods leave")
    if last < high:
        unit.note(Effect.APPROXIMATED, "", "it may end above its last level, which pays only at negative prices")
    ends = np.array([first, low if np.isnan(last) else last])
    first, last = unit.within(f"{level}_initial", ends, low, high, "it is cut to the storage's range")
    if solved is None:
        return np.clip(np.linspace(first, last, network.clock.hours + 1), low, high)
    return np.clip(network.clock.levels(np.concatenate([[first], solved[:-1], [last]])), low, high)


def _last_set_level(unit: Component, attribute: str) -> float:
    given = unit.series.get(attribute, np.full(len(unit.network.clock.minutes), unit.number(attribute)))
    if not np.isnan(given[:-1]).all():
        unit.note(Effect.LEFT_OUT, attribute, "only the level after the last snapshot can be set")
    return float(given[-1])
