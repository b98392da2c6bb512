"""The rules on what a store states for a whole slice or run: probabilities, costs and gaps."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from mcsim.analysis.rules.block import Run
from mcsim.analysis.violations import RELATIVE_TOLERANCE, Example
from mcsim.arrays import Floats
from mcsim.store.reader import read_values

# For probabilities and gaps, which may have been stored as float32.
SHARE_TOLERANCE = 1e-6
# A cent, so that a run which costs nothing is not judged by a share of nothing.
COST_TOLERANCE = 0.01
# A slice's gap is a share of its cost with the look-ahead, whose schedule is not kept. The same hours as the next
# slice settled them stand in for it, and this factor allows for the difference.
LOOK_AHEAD_ALLOWANCE = 2.0


@dataclass(frozen=True)
class Recomputed:
    """What was recomputed, in EUR by hour."""

    cost: Floats
    turnover: Floats  # the cost's terms without their signs
    bid_regret: Floats
    region_regret: Floats
    reserve_regret: Floats


def check_probabilities(run: Run) -> None:
    shares = run.probability
    wanted = shares.clip(0, 1) if run.case.scenarios is None else run.case.scenarios.probability
    faults = [
        Example("probability", error, scenario=name)
        for name, error in zip(run.scenarios, np.abs(shares - wanted).tolist(), strict=True)
        if not error <= SHARE_TOLERANCE
    ]
    if not (error := abs(float(shares.sum()) - 1)) <= SHARE_TOLERANCE:
        faults.append(Example("sum of probabilities", error))
    run.audit.record("probabilities", faults)


def check_costs(run: Run, results: xr.Dataset, accounts: Recomputed) -> None:
    stated: list[tuple[str, float, slice]] = [("expected_cost", results.attrs["expected_cost"], slice(None))]
    for index, cost in enumerate(read_values(results["slice_cost"]).tolist()):
        stated.append((f"slice_cost of slice {index}", cost, _settled(run, index)))
    faults = []
    for subject, cost, hours in stated:
        error = abs(cost - float(accounts.cost[hours].sum()))
        if not error <= COST_TOLERANCE + RELATIVE_TOLERANCE * accounts.turnover[hours].sum():
            faults.append(Example(subject, error, "EUR"))
    run.audit.record("expected cost", faults)


def check_gaps(run: Run, results: xr.Dataset) -> None:
    gaps, weights = read_values(results["slice_gap"]), np.maximum(np.abs(read_values(results["slice_cost"])), 1)
    faults = [
        Example(f"slice_gap of slice {index} is {gap:g}")
        for index, gap in enumerate(gaps)
        if not -SHARE_TOLERANCE <= gap < np.inf
    ]
    if not faults and np.isfinite(weights).all():
        mean = float(np.average(gaps, weights=weights))
        if not (error := abs(results.attrs["gap"] - mean)) <= SHARE_TOLERANCE * max(mean, 1):
            faults.append(Example("gap", error))
    if "lost_opportunity" in results:
        beyond = read_values(results["lost_opportunity"].sum("plant", skipna=False)) / weights - gaps
        for index in np.flatnonzero(~(beyond <= SHARE_TOLERANCE * np.maximum(gaps, 1)) & np.isfinite(gaps + weights)):
            faults.append(Example(f"lost_opportunity of slice {index}", beyond[index] * weights[index], "EUR"))
    run.audit.record("stated gap", faults)


def check_regret(run: Run, results: xr.Dataset, accounts: Recomputed, regret: Floats, rule: str, whose: str) -> None:
    """A regret by hour is a part of the gap, so it cannot be larger."""
    faults = []
    for index, gap in enumerate(read_values(results["slice_gap"]).tolist()):
        hours = _settled(run, index)
        look_ahead = accounts.cost[hours.stop : hours.stop + run.settings.slices.overlap]
        cost = abs(accounts.cost[hours].sum()) + LOOK_AHEAD_ALLOWANCE * abs(look_ahead.sum())
        excess = float(regret[hours].sum() - max(gap, 0) * max(cost, 1))
        if excess > COST_TOLERANCE:
            worst = run.case.time[hours][regret[hours].argmax()]
            faults.append(Example(f"regret of {whose} in slice {index}", excess, "EUR", hour=worst))
    run.audit.record(f"{rule}: regret within the gap", faults)


def _settled(run: Run, index: int) -> slice:
    length = run.settings.slices.hours
    return slice(index * length, (index + 1) * length)
