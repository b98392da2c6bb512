"""Buses become zones, and their loads add up."""

import re

import numpy as np
import pandas as pd

from mcsim.case.importers.pypsa.component import Component, Network, varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.ports import DEFAULT_CARRIERS, is_atmosphere, ports_of
from mcsim.errors import Finding, InputError
from mcsim.findings import did_you_mean, quoted

ELECTRICITY = re.compile(r"|ac|dc|hv[ad]c|el|elec.*|power|(low|medium|high) voltage", re.IGNORECASE)
BEST_PLANT = 0.7  # an efficiency that no power plant exceeds, and every cable does


def require_known_buses(network: Network) -> None:
    known = {bus.name for bus in network.all("Bus")}
    faults = [
        Finding(f"{component.kind} {component.name!r}: its {port}, {quoted(bus)}, is not among the buses")
        for component in network.all(
            "Load", "Generator", "StorageUnit", "Store", "Link", "Process", "Line", "Transformer"
        )
        for port in ("bus", "bus0", "bus1")
        if (bus := component.static.get(port)) is not None and bus not in known
    ]
    if faults:
        raise InputError(faults)


def electric_buses(network: Network) -> set[str]:
    """Those with such a carrier, or with the carrier of a bus that has a line."""
    carriers = {bus.name: bus.text("carrier") for bus in network.all("Bus")}
    wired = {carriers[line.text(port)] for line in network.all("Line", "Transformer") for port in ("bus0", "bus1")}
    buses = {bus for bus, carrier in carriers.items() if carrier in wired or ELECTRICITY.fullmatch(carrier)}
    buses -= _unlabelled(network, buses)
    if not buses:
        found = ", ".join(sorted(set(carriers.values())))
        raise InputError([Finding(f"no bus has the carrier AC, DC or electricity; the carriers are {found}")])
    return buses


def _unlabelled(network: Network, electric: set[str]) -> set[str]:
    """Those of fuels and of CO2 among buses with PyPSA's default carrier, which is AC."""
    buses = {bus.name for bus in network.all("Bus") if bus.text("carrier") in DEFAULT_CARRIERS}
    for user in network.all("Load", "StorageUnit", "Line", "Transformer"):
        buses -= {user.static.get(port) for port in ("bus", "bus0", "bus1")}
    burnt, crossed, filled = set[str](), set[str](), set[str]()
    for link in network.all("Link"):
        burns = link.peek("efficiency").max() <= BEST_PLANT and link.peek("p_min_pu").min() >= 0
        (burnt if burns and link.static["bus1"] in electric else crossed).add(link.static["bus0"])
        crossed.add(link.static["bus1"])
        filled |= {port.bus for port in ports_of(link)[2:] if is_atmosphere(port.bus, "")}
    steady = {unit.static["bus"] for unit in network.all("Generator") if not varies(unit.peek("p_max_pu"))}
    return buses & ((burnt & steady) | filled) - crossed


def add_zones(draft: Draft, buses: list[Component], column: str | None) -> None:
    if column is not None and column not in buses[0].static:
        hint = did_you_mean(column, buses[0].static) or f"; they have {', '.join(buses[0].static)}"
        raise InputError([Finding(f"the buses have no column {quoted(column)}{hint}", "--zones")])
    zones: dict[tuple[bool, str], str] = {}
    for bus in buses:
        grouped = column is not None and not pd.isna(bus.static[column]) and bus.text(column).strip() != ""
        if column is not None and not grouped:
            bus.note(Effect.RESTATED, column, "it is empty, so the bus is a zone of its own")
        key = grouped, bus.text(column) if column and grouped else bus.name
        zones[key] = draft.zone_of[bus.name] = zones.get(key) or draft.name("zones", key[1])
    draft.load = {zone: np.zeros(draft.network.clock.hours) for zone in zones.values()}


def add_loads(draft: Draft) -> None:
    for load in draft.network.all("Load"):
        if zone := draft.zone(load):
            draft.load[zone] -= load.number("sign") * load.hourly("p_set")
