"""Storages over one window, and the way that water takes through their cascades."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case
from mcsim.config import RiskSettings
from mcsim.participants.activation import storage_caps

ROUNDING = 1e-6  # MWh


class Rivers(NamedTuple):
    """By storage. What one turbines or spills arrives below in the same hour, and what it pumps comes from there."""

    below: Ints  # -1 for none
    ratio: Floats  # MWh below for each MWh here
    order: Ints  # all storages, those furthest from their mouth first
    mouth: Ints  # the last storage of its cascade, which stands for the owner; itself if it is alone
    worth: Floats  # MWh at the mouth for each MWh here
    joined: Bools  # whether it is in a cascade


class Reservoirs(NamedTuple):
    """By storage; `inflow` and the five limits also by hour. Reserve makes these narrower than the machines."""

    zone: Ints
    turbine: Floats
    pump: Floats
    energy: Floats
    efficiency: Floats
    inflow: Floats
    alpha: Floats
    beta: Floats
    caps: Floats  # (storage, product): most reserve, with that of the faster products
    least_turbine: Floats
    most_turbine: Floats
    most_pump: Floats
    least_level: Floats
    most_spill: Floats  # besides what arrives from above; infinite in all hours or in none
    rivers: Rivers


class Ends(NamedTuple):
    """Levels by storage and scenario, MWh."""

    first: Floats  # before the first hour
    last: Floats  # the least after the last hour; within reach
    most: Floats  # the most after the last hour; within reach too


def build_reservoirs(case: Case, hours: slice, risk: RiskSettings) -> Reservoirs:
    storages, inflow = case.storages, case.storages.inflow.window(hours)
    nothing, feeds_freely = np.zeros(inflow.shape), (storages.downstream >= 0) & (storages.pump == 0)
    return Reservoirs(
        zone=storages.zone.astype(np.int64),
        turbine=storages.turbine.astype(np.float64),
        pump=storages.pump.astype(np.float64),
        energy=storages.energy.astype(np.float64),
        efficiency=storages.efficiency.astype(np.float64),
        inflow=inflow,
        alpha=np.where(np.isnan(storages.risk_alpha), risk.alpha, storages.risk_alpha),
        beta=np.where(np.isnan(storages.risk_beta), risk.beta, storages.risk_beta),
        caps=storage_caps(case),
        least_turbine=nothing,
        most_turbine=nothing + storages.turbine[:, None],
        most_pump=nothing + storages.pump[:, None],
        least_level=nothing,
        most_spill=np.where(feeds_freely[:, None], np.inf, inflow),
        rivers=build_rivers(storages.downstream.astype(np.int64), storages.downstream_ratio.astype(np.float64)),
    )


def build_rivers(below: Ints, ratio: Floats) -> Rivers:
    mouth, worth, steps = np.arange(len(below)), np.ones(len(below)), np.zeros(len(below))
    while (goes_on := below[mouth] >= 0).any():
        worth, steps = np.where(goes_on, worth * ratio[mouth], worth), steps + goes_on
        mouth = np.where(goes_on, below[mouth], mouth)
    return Rivers(below, ratio, np.argsort(-steps, kind="stable"), mouth, worth, np.bincount(mouth)[mouth] > 1)


def feeders(rivers: Rivers) -> Ints:
    """The storages that have one below, the highest first."""
    return rivers.order[rivers.below[rivers.order] >= 0]


def pooled(rivers: Rivers, water: Floats) -> Floats:
    """Each storage's water with all that is above it. Pooled, a level changes only by the storage's own release."""
    total = water.astype(np.float64)
    for i in feeders(rivers):
        total[rivers.below[i]] += rivers.ratio[i] * total[i]
    return total


def by_owner(rivers: Rivers, values: Floats) -> Floats:
    """A cascade's sum stands at its mouth, and 0 at its other storages."""
    total = np.zeros_like(values)
    np.add.at(total, rivers.mouth, values)
    return total


def from_above(rivers: Rivers, water: Floats) -> Floats:
    """For each storage, the sum of those just above it, in its own MWh."""
    total, upper = np.zeros(water.shape), feeders(rivers)
    for i in upper:
        total[rivers.below[i]] += rivers.ratio[i] * water[i]
    return total


def spills(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats, level: Floats) -> Floats:
    """What the levels lose beyond their machines' work."""
    gained = np.diff(level, axis=2, prepend=ends.first[..., None])
    lost = pooled(reservoirs.rivers, reservoirs.inflow[:, None] - gained)
    spill = lost + reservoirs.efficiency[:, None, None] * pump - turbine
    return np.where(spill > ROUNDING, spill, 0)


def unused_hour(reservoirs: Reservoirs, turbine: Floats, pump: Floats) -> Floats:
    """The share of each hour in which neither machine runs."""
    per_turbine, per_pump = (1 / np.where(size > 0, size, np.inf) for size in (reservoirs.turbine, reservoirs.pump))
    return 1 - per_turbine[:, None, None] * turbine - per_pump[:, None, None] * pump
