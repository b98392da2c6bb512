"""Reads an instance of the Power Grid Lib's unit commitment benchmark, and refuses what no case can mean."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError

from mcsim import limits
from mcsim.case.ranges import LARGEST
from mcsim.errors import Finding, InputError
from mcsim.findings import Findings, quoted
from mcsim.sections import Section, explain, read_json
from mcsim.tabular.formulas import is_like_a_formula

ROUNDING = 1e-6  # MW


def _whole(value: Any) -> Any:
    """JSON does not tell 2.0 from 2."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Field(strict=True, ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(strict=True, ge=0, le=LARGEST)]
Count = Annotated[int, Field(strict=True, ge=0, le=10**9), BeforeValidator(_whole)]


class Record(Section):
    model_config = ConfigDict(strict=False)  # the format writes flags as 0 and 1


class Start(Record):
    lag: Count
    cost: Amount


class Point(Record):
    mw: Amount
    cost: Number


class Thermal(Record):
    name: str = ""
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Count
    time_down_minimum: Count
    power_output_t0: Amount
    unit_on_t0: bool
    time_up_t0: Count
    time_down_t0: Count
    startup: list[Start] = Field(min_length=1)
    piecewise_production: list[Point] = Field(min_length=1)

    @property
    def lasted(self) -> int:
        """Hours in its first state."""
        return self.time_up_t0 if self.unit_on_t0 else self.time_down_t0

    @property
    def can_start(self) -> bool:
        return self.ramp_startup_limit >= self.power_output_minimum - ROUNDING

    @property
    def can_stop(self) -> bool:
        return self.ramp_shutdown_limit >= self.power_output_minimum - ROUNDING


class Renewable(Record):
    name: str = ""
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(Record):
    time_periods: Count = Field(ge=1, le=limits.HOURS.most)
    demand: list[Number]
    reserves: list[Amount]
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = Field(default={})


def read_instance(file: Path) -> Instance:
    content, findings = read_json(file, "pglib-uc file", limits.INSTANCE_BYTES), Findings()
    if not isinstance(content, dict) or "thermal_generators" not in content:
        raise InputError([Finding("this is not an instance of pglib-uc: it has no thermal_generators", str(file))])
    try:
        instance = Instance.model_validate(content)
        faults = list(_faults(instance))
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            places = [f" (entry {part + 1} of its list)" for part in fault["loc"] if isinstance(part, int)]
            faults.append(explain(fault, Instance) + "".join(places))
    for message in faults:
        findings.fault(message, str(file))
    findings.raise_faults()
    return instance


def _faults(instance: Instance) -> Iterator[str]:
    """What the benchmark's model cannot mean, or means in a way that no case can."""
    if not instance.thermal_generators:
        yield "thermal_generators is empty, so there is nothing to commit"
    series = {"demand": instance.demand, "reserves": instance.reserves}
    for name, unit in instance.renewable_generators.items():
        series |= {f"{name}.power_output_{end}": getattr(unit, f"power_output_{end}") for end in ("minimum", "maximum")}
        ranges = enumerate(zip(unit.power_output_minimum, unit.power_output_maximum, strict=False), 1)
        if hours := [hour for hour, (low, high) in ranges if low > high + ROUNDING]:
            yield f"{name}: power_output_minimum is above power_output_maximum in hour {hours[0]}"
    for name, values in series.items():
        if len(values) != instance.time_periods:
            yield f"{name} has {len(values)} values, but time_periods is {instance.time_periods}"
    for name in (*instance.thermal_generators, *instance.renewable_generators):
        if not name or not name.isprintable() or name != name.strip() or is_like_a_formula(name):
            yield f"the name {quoted(name)} would not stay as it is in a table; rename the generator"
    for name, thermal in instance.thermal_generators.items():
        yield from (f"{name}: {fault}" for fault, found in _thermal_faults(thermal).items() if found)


def _thermal_faults(unit: Thermal) -> dict[str, bool]:
    low, high, on = unit.power_output_minimum, unit.power_output_maximum, unit.unit_on_t0
    power = [point.mw for point in unit.piecewise_production]
    lags, costs = [start.lag for start in unit.startup], [start.cost for start in unit.startup]
    return {
        "power_output_minimum is above power_output_maximum": low > high,
        "piecewise_production must rise from power_output_minimum to power_output_maximum": (
            abs(power[0] - low) + abs(power[-1] - high) > ROUNDING or power != sorted(power)
        ),
        "the lags of startup must not fall": lags != sorted(lags),
        "the costs of startup must not fall": costs != sorted(costs),
        "the first lag of startup is above time_down_minimum, which leaves some starts without a category": (
            len(lags) > 1 and lags[0] > max(unit.time_down_minimum, 1)
        ),
        "time_up_minimum must be at least 1, or the unit could stay hot by starts that last no time": (
            len(lags) > 1 and unit.time_up_minimum < 1
        ),
        "power_output_t0 is outside its range": on and not low - ROUNDING <= unit.power_output_t0 <= high + ROUNDING,
        f"time_{'up' if on else 'down'}_t0 must be at least 1 for this unit_on_t0": unit.lasted < 1,
        "time_down_t0 must be 0 for a unit that is on": on and unit.time_down_t0 > 0,
        "it must run, but also stay off for time_down_minimum": (
            unit.must_run and not on and unit.lasted < unit.time_down_minimum
        ),
        "it must run, but cannot start with ramp_startup_limit below its minimum": (
            unit.must_run and not on and not unit.can_start
        ),
    }
