"""Holds a schedule against the constraints of MODEL.tex, and gives its objective."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, pairwise
from typing import Any

TOLERANCE = 1e-5  # MW

Record = Mapping[str, Any]
Rows = Mapping[str, Sequence[float]]
Excess = tuple[str, int, float]  # an equation, its hour, and by how much it fails


@dataclass(frozen=True)
class Schedule:
    """By generator and hour. `output` includes the minimum."""

    on: Rows
    output: Rows
    reserve: Rows
    renewable: Rows


@dataclass(frozen=True)
class Violation:
    equation: str
    unit: str
    hour: int  # from 1
    excess: float

    def __str__(self) -> str:
        return f"{self.equation} fails by {self.excess:.3g} for {self.unit} in hour {self.hour}"


@dataclass(frozen=True)
class Verdict:
    violations: list[Violation]
    objective: float  # it means nothing if there are violations


def check(instance: Record, schedule: Schedule, precision: float = 0) -> Verdict:
    """`precision` is the relative error with which the schedule was stored. A unit's rows add up to three values."""
    _require_complete(instance, schedule)
    parts, objective = [("the system", max(map(abs, instance["demand"])), _system(instance, schedule))], 0.0
    for name, unit in instance["thermal_generators"].items():
        on, output = schedule.on[name], schedule.output[name]
        parts.append((name, 0, _commitment(unit, on)))
        parts.append((name, 3 * unit["power_output_maximum"], _dispatch(unit, on, output, schedule.reserve[name])))
        objective += _cost(unit, on, output)
    for name, unit in instance["renewable_generators"].items():
        parts.append((name, max(unit["power_output_maximum"]), _renewable(unit, schedule.renewable[name])))
    violations = [
        Violation(equation, name, hour, excess)
        for name, size, excesses in parts
        for equation, hour, excess in excesses
        if not excess <= TOLERANCE + precision * size  # so that NaN fails
    ]
    return Verdict(violations, objective)


def _require_complete(instance: Record, schedule: Schedule) -> None:
    for part, rows in vars(schedule).items():
        names = instance["renewable_generators" if part == "renewable" else "thermal_generators"]
        if odd := set(rows) ^ set(names):
            raise ValueError(f"{min(odd)} is in only one of the instance and the schedule's {part}")
        for name, row in rows.items():
            if len(row) != instance["time_periods"]:
                raise ValueError(f"{part} of {name} has {len(row)} hours, not {instance['time_periods']}")


def _system(instance: Record, schedule: Schedule) -> Iterator[Excess]:
    supplies = [*schedule.output.values(), *schedule.renewable.values()]
    for t in range(instance["time_periods"]):
        yield "UCDemand", t + 1, abs(sum(row[t] for row in supplies) - instance["demand"][t])
        yield "UCReserves", t + 1, instance["reserves"][t] - sum(row[t] for row in schedule.reserve.values())


def _renewable(unit: Record, output: Sequence[float]) -> Iterator[Excess]:
    for t, power in enumerate(output):
        yield "WindLimit", t + 1, max(unit["power_output_minimum"][t], 0) - power
        yield "WindLimit", t + 1, power - unit["power_output_maximum"][t]


def _states(unit: Record, on: Sequence[float]) -> tuple[list[float], list[bool], list[bool]]:
    """u, v and w from hour 0 on. The logical equations hold by construction."""
    u = [unit["unit_on_t0"], *on]
    hours = range(1, len(u))
    return u, [False, *(u[t] > u[t - 1] for t in hours)], [False, *(u[t] < u[t - 1] for t in hours)]


def _commitment(unit: Record, on: Sequence[float]) -> Iterator[Excess]:
    u, v, w = _states(unit, on)
    up, down = min(unit["time_up_minimum"], len(on)), min(unit["time_down_minimum"], len(on))
    for t in range(1, len(u)):
        yield "Binary", t, min(abs(u[t]), abs(u[t] - 1))
        yield "MustRun", t, unit["must_run"] - u[t]
        if u[0] and t <= unit["time_up_minimum"] - unit["time_up_t0"]:
            yield "initialUpRequirement", t, 1 - u[t]
        if not u[0] and t <= unit["time_down_minimum"] - unit["time_down_t0"]:
            yield "initialDownRequirement", t, u[t]
        if t >= up:
            yield "Startup", t, sum(v[t - up + 1 : t + 1]) - u[t]
        if t >= down:
            yield "Shutdown", t, sum(w[t - down + 1 : t + 1]) - (1 - u[t])


def _dispatch(unit: Record, on: Sequence[float], output: Sequence[float], reserve: Sequence[float]) -> Iterator[Excess]:
    u, v, w = _states(unit, on)
    low, high = unit["power_output_minimum"], unit["power_output_maximum"]
    start_cut, stop_cut = max(high - unit["ramp_startup_limit"], 0), max(high - unit["ramp_shutdown_limit"], 0)
    curve = [point["mw"] for point in unit["piecewise_production"]]
    p = [u[0] * (unit["power_output_t0"] - low), *(power - low * x for power, x in zip(output, on, strict=True))]
    yield "MaxOutput2Init", 1, p[0] - (high - low) * u[0] + stop_cut * w[1]
    for t, r in enumerate(reserve, start=1):
        first = "Init" * (t == 1)
        yield "NonNegative", t, -p[t]
        yield "NonNegative", t, -r
        yield "MaxOutput1", t, p[t] + r - (high - low) * u[t] + start_cut * v[t]
        if t < len(on):
            yield "MaxOutput2", t, p[t] + r - (high - low) * u[t] + stop_cut * w[t + 1]
        yield f"RampUp{first}", t, p[t] + r - p[t - 1] - unit["ramp_up_limit"]
        yield f"RampDown{first}", t, p[t - 1] - p[t] - unit["ramp_down_limit"]
        yield "PiecewiseParts", t, p[t] - (max(curve) - curve[0]) * u[t]


def _cost(unit: Record, on: Sequence[float], output: Sequence[float]) -> float:
    _, v, w = _states(unit, on)
    running = sum(_running_cost(unit, power) for power, x in zip(output, on, strict=True) if x)
    return running + sum(_start_cost(unit, w, t) for t, starts in enumerate(v) if starts)


def _running_cost(unit: Record, output: float) -> float:
    """The cheapest mix of points. Two suffice, but on a curve that is not convex they need not be neighbours."""
    points = sorted((point["mw"], point["cost"]) for point in unit["piecewise_production"])
    power = output - unit["power_output_minimum"] + unit["piecewise_production"][0]["mw"]
    power = min(max(points[0][0], power), points[-1][0])
    return min(
        cost + (other - cost) * (power - left) / (right - left) if right > left else cost
        for (left, cost), (right, other) in combinations_with_replacement(points, 2)
        if left <= power <= right
    )


def _start_cost(unit: Record, w: Sequence[bool], t: int) -> float:
    """The cheapest category that STIInit and STISelect admit. They always admit the coldest."""
    categories = unit["startup"]
    costs = [categories[-1]["cost"]]
    for category, colder in pairwise(categories):
        if t >= colder["lag"]:
            admitted = any(w[t - i] for i in range(category["lag"], colder["lag"]))
        else:
            admitted = t <= colder["lag"] - unit["time_down_t0"]
        if admitted:
            costs.append(category["cost"])
    return min(costs)
