"""A run of an imported instance, in the benchmark's terms."""

import math

import xarray as xr

from benchmarks.pglib.check import TOLERANCE, Record, Rows, Schedule, check

PRECISION = 2.0**-23  # the store holds MW in single precision


def schedule_of(results: xr.Dataset) -> Schedule:
    def rows(variable: xr.DataArray) -> Rows:
        """Its single scenario or product is dropped."""
        table = variable.squeeze(variable.dims[1:-1])
        return dict(zip(table[table.dims[0]].to_numpy().tolist(), table.to_numpy().tolist(), strict=True))

    return Schedule(
        on=rows(results.on),
        output=rows(results.output),
        reserve=rows(results.plant_reserve if "plant_reserve" in results else xr.zeros_like(results.output)),
        renewable=rows(results.renewable_output) if "renewable_output" in results else {},
    )


def bound_of(results: xr.Dataset) -> float:
    return results.expected_cost - results.gap * max(abs(results.expected_cost), 1)


def objections(instance: Record, results: xr.Dataset) -> list[str]:
    """Why the run is no solution of the instance at the cost that it states."""
    found = [
        f"{name} is up to {most:.3g} MW"
        for name in ("unserved", "surplus", "reserve_shortfall")
        if name in results and not (most := results[name].to_numpy().max()) <= TOLERANCE
    ]
    verdict, cost = check(instance, schedule_of(results), PRECISION), results.expected_cost
    found += map(str, verdict.violations)
    if not found and not math.isclose(cost, verdict.objective, rel_tol=PRECISION, abs_tol=PRECISION):
        found.append(f"expected_cost is {cost:.6f}, but the objective is {verdict.objective:.6f}")
    return found
