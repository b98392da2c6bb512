"""Storages over one window, and the way that water takes through their cascades."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case
from mcsim.config import RiskSettings
from mcsim.participants.activation import storage_caps


class Rivers(NamedTuple):
    """By storage. What one turbines or spills arrives below in the same hour, and what it pumps comes from there."""

    below: Ints  # -1 for none
    ratio: Floats  # MWh below for each MWh here
    order: Ints  # all storages, those furthest from their mouth first
    mouth: Ints  # the last storage of its cascade, which stands for the owner; itself if it is alone
    worth: Floats  # MWh at the mouth for each MWh here
    joined: Bools  # whether it is in a cascade


class Reservoirs(NamedTuple):
    """By storage; `inflow` and the four limits also by hour. Reserve makes these narrower than the machines."""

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
    rivers: Rivers


class Ends(NamedTuple):
    """Levels by storage and scenario, MWh."""

    first: Floats  # before the first hour
    last: Floats  # the least after the last hour; within reach


def build_reservoirs(case: Case, hours: slice, risk: RiskSettings) -> Reservoirs:
    storages, inflow = case.storages, case.storages.inflow.window(hours)
    nothing = np.zeros(inflow.shape)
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


def spare_water(reservoirs: Reservoirs, ends: Ends, turbine: Floats, pump: Floats, level: Floats) -> Floats:
    """What is spilt in each hour. Water beyond the last level is as free, and counts in the last hour."""
    last = np.maximum(ends.last, reservoirs.least_level[:, -1:])
    inflow, first, last, level = (pooled(reservoirs.rivers, x) for x in (reservoirs.inflow, ends.first, last, level))
    gain = inflow[:, None] + reservoirs.efficiency[:, None, None] * pump - turbine
    spare = gain - np.diff(level, axis=2, prepend=first[..., None])
    spare[..., -1] += level[..., -1] - last
    return np.maximum(spare, 0)


def level_leeway(reservoirs: Reservoirs, level: Floats) -> tuple[Floats, Floats]:
    """How far each pooled level can fall and rise, whatever the others do within theirs.

    A storage's own level is its pooled one less those of the storages just above, so these share its room.
    """
    rivers, upper = reservoirs.rivers, feeders(reservoirs.rivers)
    lower, ratio = rivers.below[upper], rivers.ratio[upper, None, None]
    sharers = 1 + np.bincount(lower, minlength=len(level))[:, None, None]
    fall = np.maximum(level - reservoirs.least_level[:, None, : level.shape[2]], 0) / sharers
    rise = np.maximum(reservoirs.energy[:, None, None] - level, 0) / sharers
    fall[upper], rise[upper] = (
        np.minimum(fall[upper], rise[lower] / ratio),
        np.minimum(rise[upper], fall[lower] / ratio),
    )
    return fall, rise
