"""The storages' limits, their water balances along the cascades, and their end levels."""

import numpy as np
from scipy import sparse

from mcsim.analysis.rules.block import STAGES, Block, column
from mcsim.analysis.violations import ABSOLUTE_TOLERANCE, tolerance
from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Storages
from mcsim.errors import SolveError


def check_storages(block: Block) -> None:
    storages = block.run.case.storages
    for stage in STAGES:
        block.within("storage power range", f"turbine{stage}", 0, column(storages.turbine))
        block.within("storage power range", f"pump{stage}", 0, column(storages.pump))
        block.within("storage level range", f"level{stage}", 0, column(storages.energy))
        if block.run.any_spill:
            _check_no_gain(block, stage)
        else:
            _check_water(block, stage)
            _check_shared_hour(block, stage)


def _check_water(block: Block, stage: str) -> None:
    storages, level, spill = block.run.case.storages, f"level{stage}", f"spill{stage}"
    released, lifted = block[f"turbine{stage}"] + block[spill], column(storages.efficiency) * block[f"pump{stage}"]
    inflow, taken = block.given(storages.inflow) + np.zeros_like(released), released.copy()
    for i in np.flatnonzero(storages.downstream >= 0):
        inflow[storages.downstream[i]] += storages.downstream_ratio[i] * released[i]
        taken[storages.downstream[i]] += storages.downstream_ratio[i] * lifted[i]
    feeds_freely = column((storages.downstream >= 0) & (storages.pump == 0))
    block.within("storage spill", spill, 0, np.where(feeds_freely, np.inf, inflow))
    held = block.previous(level) + inflow + lifted
    lost, highest = held - taken - block[level], np.maximum.accumulate(held, axis=2)
    block.limit("storage energy balance", level, np.maximum(*(_overdraft(x, highest) for x in (lost, -lost))), highest)


def _check_shared_hour(block: Block, stage: str) -> None:
    """The excess is in MW of the smaller machine."""
    turbine, pump = column(block.run.case.storages.turbine), column(block.run.case.storages.pump)
    used = (block[f"turbine{stage}"] * pump + block[f"pump{stage}"] * turbine) / np.maximum(turbine, pump).clip(1e-9)
    block.limit("pump and turbine share the hour", f"pump{stage}", used - np.minimum(turbine, pump), used)


def _check_no_gain(block: Block, stage: str) -> None:
    """Without a stored spill, what arrives from above is all that the storage there has lost."""
    storages, level = block.run.case.storages, f"level{stage}"
    held = block.previous(level) + block.given(storages.inflow)
    pumped = column(storages.efficiency) * block[f"pump{stage}"]
    highest = np.maximum.accumulate(held + pumped, axis=2)  # its rounding is carried into emptier hours
    for i in _from_the_top(storages):
        if (below := storages.downstream[i]) >= 0:
            held[below] += storages.downstream_ratio[i] * (held[i] - block[level][i])
            highest[below] += storages.downstream_ratio[i] * highest[i]
    spill = held + pumped - block[f"turbine{stage}"] - block[level]
    block.limit("storage energy balance", level, _overdraft(spill, highest), highest)


def check_end_levels(block: Block) -> None:
    case, storages = block.run.case, block.run.case.storages
    if block.hours.stop == len(case.time):
        is_last = case.time[block.hours] == case.time[-1]
        lowest = np.min([block[f"level{stage}"][..., -1].min(axis=1, initial=np.inf) for stage in STAGES], axis=0)
        target = column(_end_targets(storages, lowest < storages.last_level - tolerance(lowest)))
        for stage in STAGES:
            block.within("storage end level", f"level{stage}", np.where(is_last, target, -np.inf), np.inf)


def _course(storages: Storages, i: int) -> list[int]:
    """The storage and all that its water passes."""
    course = [i]
    while storages.downstream[course[-1]] >= 0:
        course.append(int(storages.downstream[course[-1]]))
    return course


def _from_the_top(storages: Storages) -> list[int]:
    return sorted(range(len(storages.names)), key=lambda i: -len(_course(storages, i)))


def _overdraft(spill: Floats, level: Floats) -> Floats:
    """Energy from nowhere, summed over hours until it is reported.

    A large reservoir's level is rounded to several MWh, behind which a small gain in every hour could hide.
    """
    overdraft, carried, allowed = np.empty_like(spill), np.zeros(spill.shape[:2]), tolerance(level)
    for hour in range(spill.shape[2]):
        overdraft[..., hour] = owed = carried - spill[..., hour]
        carried = np.where(owed <= allowed[..., hour], np.maximum(owed - ABSOLUTE_TOLERANCE, 0), 0)
    return overdraft


def _end_targets(storages: Storages, missed: Bools) -> Floats:
    """The wanted levels. Where one is `missed`, it is lowered to what could have been reached."""
    target, order = storages.last_level.copy(), _from_the_top(storages)
    for mouth in {_course(storages, i)[-1] for i in np.flatnonzero(missed).tolist()}:
        members = np.array([i for i in order if _course(storages, i)[-1] == mouth])
        for served, i in enumerate(members):
            target[i] = min(target[i], _highest_end(storages, members, target[members[:served]]))
    return target


def _highest_end(storages: Storages, members: Ints, earlier: Floats) -> float:
    """That of the member after those which must end at the `earlier` levels. Its unknowns: levels, then outflows."""
    first, inflow = storages.first_level[members], storages.inflow.window()[members]
    lift, hours = (storages.efficiency * storages.pump)[members], inflow.shape[1]
    if len(members) == 1:
        return float(min(first[0] + inflow.sum() + lift[0] * hours, storages.energy[members[0]]))
    from scipy.optimize import linprog  # slow to load, and seldom needed

    arrives = (storages.downstream[members] == members[:, None]) * storages.downstream_ratio[members]
    one, step = np.eye(len(members)), sparse.eye_array(hours) - sparse.eye_array(hours, k=-1)
    balance = sparse.hstack([sparse.kron(one, step), sparse.kron(one - arrives, sparse.eye_array(hours))])
    low, high = np.zeros((2, 2, len(members), hours))
    low[0], low[1], high[0], high[1] = (
        -first[:, None],
        -lift[:, None],
        (storages.energy[members] - first)[:, None],
        np.inf,
    )
    low[0, : len(earlier), -1] += np.maximum(earlier - 1e-6, 0)
    aim = np.zeros_like(low)
    aim[0, len(earlier), -1] = -1
    found = linprog(aim.ravel(), A_eq=balance, b_eq=inflow.ravel(), bounds=np.column_stack([low.ravel(), high.ravel()]))
    if not found.success:
        raise SolveError(f"the highest end level of a cascade was not found: {found.message}")
    return float(first[len(earlier)] - found.fun)
