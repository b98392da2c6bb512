"""The closed MILP of MODEL.tex, solved by HiGHS on one thread. As a command, it prints the outcome as JSON."""

import argparse
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import pairwise
from pathlib import Path

import highspy
import numpy as np

from benchmarks.pglib.check import Record, Schedule

Terms = list[tuple[int, float]]  # columns with their coefficients
Columns = dict[int, int]  # by hour, from 1


@dataclass(frozen=True)
class Outcome:
    finished: bool  # whether the gap was reached, or no schedule exists
    bound: float
    cost: float | None = None
    schedule: Schedule | None = None


class Model:
    def __init__(self, hours: int) -> None:
        self.hours = range(1, hours + 1)
        self.columns: list[tuple[float, float, float, bool]] = []
        self.rows: list[tuple[float, float, int]] = []
        self.terms: Terms = []

    def column(self, low: float = 0, high: float = math.inf, cost: float = 0, binary: bool = False) -> int:
        self.columns.append((low, high, cost, binary))
        return len(self.columns) - 1

    def hourly(self, high: float = math.inf, cost: float = 0) -> Columns:
        return {t: self.column(0, high, cost) for t in self.hours}

    def binaries(self, cost: float = 0) -> Columns:
        return {t: self.column(0, 1, cost, binary=True) for t in self.hours}

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self.rows.append((low, high, len(self.terms)))
        self.terms += [term for term in terms if term[1]]

    def equal(self, terms: Terms, value: float) -> None:
        self.row(terms, value, value)

    def for_highs(self) -> highspy.HighsLp:
        lp, kinds = highspy.HighsLp(), (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        lp.num_col_, lp.num_row_ = len(self.columns), len(self.rows)
        lp.col_lower_, lp.col_upper_, lp.col_cost_, binary = zip(*self.columns, strict=True)
        lp.integrality_ = [kinds[each] for each in binary]
        lp.row_lower_, lp.row_upper_, starts = zip(*self.rows, strict=True)
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = [*starts, len(self.terms)]
        lp.a_matrix_.index_, lp.a_matrix_.value_ = zip(*self.terms, strict=True)
        return lp


class Generator:
    """One thermal generator's columns and rows. The cost c is substituted into the objective."""

    def __init__(self, model: Model, unit: Record) -> None:
        self.model, self.unit, self.low = model, unit, unit["power_output_minimum"]
        self.u = model.binaries(unit["piecewise_production"][0]["cost"])
        self.v, self.w, self.p, self.r = model.binaries(), model.binaries(), model.hourly(), model.hourly()
        self._commitment()
        self._categories()
        self._limits()
        self._curve()

    def _commitment(self) -> None:
        model, unit, u, v, w = self.model, self.unit, self.u, self.v, self.w
        was_on, state = unit["unit_on_t0"], "up" if unit["unit_on_t0"] else "down"
        up, down = min(unit["time_up_minimum"], len(u)), min(unit["time_down_minimum"], len(u))
        model.equal([(u[1], 1), (v[1], -1), (w[1], 1)], was_on)  # LogicalInitial
        for t in model.hours:
            if t <= unit[f"time_{state}_minimum"] - unit[f"time_{state}_t0"]:
                model.equal([(u[t], 1)], was_on)  # initialUpRequirement, initialDownRequirement
            if unit["must_run"]:
                model.row([(u[t], 1)], low=1)  # MustRun
            if t > 1:
                model.equal([(u[t], 1), (u[t - 1], -1), (v[t], -1), (w[t], 1)], 0)  # Logical
            if t >= up:
                model.row([*_sum(v[t - i] for i in range(up)), (u[t], -1)], high=0)  # Startup
            if t >= down:
                model.row([*_sum(w[t - i] for i in range(down)), (u[t], 1)], high=1)  # Shutdown

    def _categories(self) -> None:
        model, categories = self.model, self.unit["startup"]
        deltas = [model.binaries(category["cost"]) for category in categories]
        for t in model.hours:
            model.equal([*_sum(delta[t] for delta in deltas), (self.v[t], -1)], 0)  # STILink
            for delta, (lag, colder) in zip(deltas[:-1], pairwise(each["lag"] for each in categories), strict=True):
                if t >= colder:
                    model.row([*_sum(self.w[t - i] for i in range(lag, colder)), (delta[t], -1)], low=0)  # STISelect
                elif t >= colder - self.unit["time_down_t0"] + 1:
                    model.equal([(delta[t], 1)], 0)  # STIInit

    def _limits(self) -> None:
        model, unit, u, p, r = self.model, self.unit, self.u, self.p, self.r
        high, rise, fall = unit["power_output_maximum"], unit["ramp_up_limit"], unit["ramp_down_limit"]
        start_cut, stop_cut = max(high - unit["ramp_startup_limit"], 0), max(high - unit["ramp_shutdown_limit"], 0)
        before = unit["unit_on_t0"] * (unit["power_output_t0"] - self.low)
        model.row([(p[1], 1), (r[1], 1)], high=rise + before)  # RampUpInit
        model.row([(p[1], -1)], high=fall - before)  # RampDownInit
        model.row([(self.w[1], stop_cut)], high=(high - self.low) * unit["unit_on_t0"] - before)  # MaxOutput2Init
        for t in model.hours:
            beyond = [(p[t], 1), (r[t], 1), (u[t], self.low - high)]
            model.row([*beyond, (self.v[t], start_cut)], high=0)  # MaxOutput1
            if t + 1 in u:
                model.row([*beyond, (self.w[t + 1], stop_cut)], high=0)  # MaxOutput2
            if t > 1:
                model.row([(p[t], 1), (r[t], 1), (p[t - 1], -1)], high=rise)  # RampUp
                model.row([(p[t - 1], 1), (p[t], -1)], high=fall)  # RampDown

    def _curve(self) -> None:
        model, points = self.model, self.unit["piecewise_production"]
        shares = [(model.hourly(1, each["cost"] - points[0]["cost"]), each["mw"] - points[0]["mw"]) for each in points]
        for t in model.hours:
            model.equal([*((share[t], above) for share, above in shares), (self.p[t], -1)], 0)  # PiecewiseParts
            model.equal([*_sum(share[t] for share, _ in shares), (self.u[t], -1)], 0)  # PiecewiseLimits


def solve(instance: Record, seconds: float, gap: float) -> Outcome:
    """The limit is on HiGHS's own time, without that for building the model."""
    model = Model(instance["time_periods"])
    plants = {name: Generator(model, unit) for name, unit in instance["thermal_generators"].items()}
    renewables = {
        name: {
            t: model.column(max(unit["power_output_minimum"][t - 1], 0), unit["power_output_maximum"][t - 1])
            for t in model.hours
        }
        for name, unit in instance["renewable_generators"].items()
    }
    for t in model.hours:
        thermal = [term for each in plants.values() for term in ((each.p[t], 1), (each.u[t], each.low))]
        model.equal(thermal + _sum(each[t] for each in renewables.values()), instance["demand"][t - 1])  # UCDemand
        model.row(_sum(each.r[t] for each in plants.values()), low=instance["reserves"][t - 1])  # UCReserves

    highs = _run(model, {"output_flag": False, "threads": 1, "time_limit": float(seconds), "mip_rel_gap": float(gap)})
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Outcome(True, math.inf)
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Outcome(False, info.mip_dual_bound)
    schedule = _schedule(np.array(highs.getSolution().col_value), plants, renewables)
    return Outcome(
        status == highspy.HighsModelStatus.kOptimal, info.mip_dual_bound, info.objective_function_value, schedule
    )


def _sum(columns: Iterable[int]) -> Terms:
    return [(column, 1) for column in columns]


def _run(model: Model, options: dict[str, bool | int | float]) -> highspy.Highs:
    highspy.Highs.resetGlobalScheduler(True)  # it refuses another number of threads than it last had
    highs = highspy.Highs()
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name} = {value}")
    if highs.passModel(model.for_highs()) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refuses the model")
    highs.run()
    return highs


def _schedule(values: np.ndarray, plants: dict[str, Generator], renewables: dict[str, Columns]) -> Schedule:
    def of(columns: Columns) -> np.ndarray:
        return values[list(columns.values())]

    return Schedule(
        on={name: of(each.u).round().tolist() for name, each in plants.items()},
        output={name: (of(each.p) + each.low * of(each.u)).tolist() for name, each in plants.items()},
        reserve={name: of(each.r).tolist() for name, each in plants.items()},
        renewable={name: of(columns).tolist() for name, columns in renewables.items()},
    )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.pglib.milp", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("seconds", type=float)
    parser.add_argument("gap", type=float)
    options = parser.parse_args()
    print(json.dumps(asdict(solve(json.loads(options.file.read_bytes()), options.seconds, options.gap))))


if __name__ == "__main__":
    main()
