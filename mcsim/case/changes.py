"""The run file's what-if changes, applied to a case in memory. A retired unit keeps its name, so runs line up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.costs import falling_segments
from mcsim.case.model import Case
from mcsim.case.patterns import matching
from mcsim.case.repricing import missed_by_change
from mcsim.config import Change
from mcsim.findings import Findings, did_you_mean, quoted

Labels = dict[str, list[Sequence[str]]]  # by selector, the columns in which a unit's label may stand

PLANT_SIZES = (
    *("p_max", "p_min", "ramp_up", "ramp_down", "start_limit", "stop_limit"),
    *("no_load_cost", "no_load_fuel", "start_fuel", "reserve_rise", "reserve_fall", "stop_reserve_limit"),
)
STORAGE_SIZES = ("turbine", "pump", "energy", "first_level", "last_level")
INSIDE_THE_REGION = 'all its borders lie inside the flow-based region; scale = "ram" changes the trade there'


class Target(NamedTuple):
    labels: Callable[[Case], Labels]
    scaled: Callable[[Case, Floats], Case]  # by a factor for each unit


def changed(case: Case, changes: Mapping[str, Change], only: str | None = None) -> Case:
    """Factors on the same unit multiply. A change that would do nothing is an error, since it is mostly a slip.

    `only` names the one plant whose costs are of interest.
    """
    findings, repriced = Findings(), {}
    for name, change in changes.items():
        target = TARGETS[change.scale]
        if change.scale != "ram" or case.elements.names:  # a sweep may run it with either coupling
            chosen = _chosen(target.labels(case), change, f"changes.{name}", findings)
            if change.scale == "ntc" and case.ignored_borders[chosen].all():  # only a warning, for the same reason
                findings.warn(f"changes.{name} does nothing, since {INSIDE_THE_REGION}")
            before, case = case, target.scaled(case, np.where(chosen, change.factor, 1.0))
            if case.fuels is not before.fuels and change.factor != 1:
                repriced[name] = (case.heat_prices() != before.heat_prices()).any(axis=1)
                if chosen.any() and not repriced[name].any():
                    findings.warn(f"changes.{name} does nothing, since it multiplies only costs of 0")
    for name, fuels in repriced.items():
        affected = fuels[case.plants.fuel] & (only is None or np.isin(case.plants.names, only))
        for doubt in missed_by_change(f"changes.{name}", case.plants, affected):
            findings.warn(doubt)
    for _, _, message in falling_segments(case):
        findings.fault(f"with these changes, {message}")
    findings.raise_faults()
    return replace(case, warnings=case.warnings + findings.warnings())


def _chosen(labels: Labels, change: Change, key: str, findings: Findings) -> Bools:
    chosen, faults = np.ones(len(next(iter(labels.values()))[0]), np.bool_), []
    for selector, patterns in change.selectors.items():
        if selector not in labels:
            faults.append(f"{key}.{selector} does not apply to {change.scale}; choose by {' or '.join(labels)}")
            continue
        known = sorted({label for column in labels[selector] for label in column if label})
        for pattern in (pattern for pattern in patterns if not matching(known, pattern).any()):
            hint = did_you_mean(pattern, known, cutoff=0.5) if known else f"; none has a {selector}"
            faults.append(f"{key}.{selector}: {quoted(pattern)} matches nothing among the {change.scale}{hint}")
        meant = [label for pattern in patterns for label in compress(known, matching(known, pattern))]
        chosen &= np.isin(labels[selector], meant).any(axis=0)
    for fault in faults or ([] if chosen.any() else [f"{key} changes nothing: the case has no such {change.scale}"]):
        findings.fault(fault)
    return chosen


def _named(names: Sequence[str], positions: Ints) -> list[str]:
    return [names[position] if position >= 0 else "" for position in positions]


def _unit_labels(case: Case, table: str) -> Labels:
    units = getattr(case, table)
    labels: Labels = {"name": [units.names], "zone": [_named(case.zones.names, units.zone)]}
    if table == "plants":
        labels["fuel"] = [_named(case.fuels.names, units.fuel)]
    return labels if table == "storages" else labels | {"technology": [units.technology]}


def _border_labels(case: Case) -> Labels:
    ends = case.borders.source, case.borders.sink
    return {"name": [case.borders.names], "zone": [_named(case.zones.names, end) for end in ends]}


def _plants(case: Case, factor: Floats) -> Case:
    """A scaled plant has the same cost per MWh. A retired one is in an outage throughout."""
    plants, stays = case.plants, factor > 0
    size = np.where(stays, factor, 1)
    sizes = {name: getattr(plants, name) * size for name in PLANT_SIZES}
    sizes["starts"] = replace(plants.starts, cost=plants.starts.cost * size[:, None])
    sizes["segments"] = replace(plants.segments, above=plants.segments.above * size[:, None])
    sizes["min_output"] = plants.min_output.scaled(size)
    output = np.where(stays, plants.initial_output * factor, np.nan)
    availability = plants.availability.scaled(stays.astype(np.float64))
    return replace(case, plants=replace(plants, availability=availability, initial_output=output, **sizes))


def _renewables(case: Case, factor: Floats) -> Case:
    return replace(case, renewables=replace(case.renewables, capacity=case.renewables.capacity * factor))


def _storages(case: Case, factor: Floats) -> Case:
    """A cascade keeps its river, so the water of a retired storage passes on."""
    storages = case.storages
    in_cascade = (storages.downstream >= 0) | np.isin(np.arange(len(factor)), storages.downstream)
    sizes = {name: getattr(storages, name) * factor for name in STORAGE_SIZES}
    sizes["reserve_ramp"] = storages.reserve_ramp * np.where(factor > 0, factor, 1)
    inflow = storages.inflow.scaled(np.where(in_cascade, 1.0, factor))
    return replace(case, storages=replace(storages, inflow=inflow, **sizes))


def _load(case: Case, factor: Floats) -> Case:
    scenarios = case.scenarios and replace(case.scenarios, load=case.scenarios.load.scaled(factor))
    return replace(case, zones=replace(case.zones, load=case.zones.load.scaled(factor)), scenarios=scenarios)


def _fuel_price(case: Case, factor: Floats) -> Case:
    return replace(case, fuels=replace(case.fuels, price=case.fuels.price.scaled(factor)))


def _co2_price(case: Case, factor: Floats) -> Case:
    return replace(case, fuels=replace(case.fuels, co2_price=case.fuels.co2_price.scaled(factor)))


def _ntc(case: Case, factor: Floats) -> Case:
    return replace(case, borders=replace(case.borders, ntc=case.borders.ntc.scaled(factor)))


def _ram(case: Case, factor: Floats) -> Case:
    return replace(case, elements=replace(case.elements, ram=case.elements.ram * factor[case.elements.element]))


def _need_labels(case: Case) -> Labels:
    zones = [
        np.where(covered, name, "").tolist() for name, covered in zip(case.zones.names, case.needs.zones.T, strict=True)
    ]
    return {"name": [_named(case.products.names, case.needs.product)], "zone": zones}


def _reserves(case: Case, factor: Floats) -> Case:
    return replace(case, needs=replace(case.needs, power=case.needs.power.scaled(factor)))


TARGETS = {
    "plants": Target(lambda case: _unit_labels(case, "plants"), _plants),
    "renewables": Target(lambda case: _unit_labels(case, "renewables"), _renewables),
    "storages": Target(lambda case: _unit_labels(case, "storages"), _storages),
    "load": Target(lambda case: {"zone": [case.zones.names]}, _load),
    "fuel_price": Target(lambda case: {"fuel": [case.fuels.names]}, _fuel_price),
    "co2_price": Target(lambda case: {"fuel": [case.fuels.names]}, _co2_price),
    "ntc": Target(_border_labels, _ntc),
    "ram": Target(lambda case: {"name": [case.elements.names]}, _ram),
    "reserves": Target(_need_labels, _reserves),
}
