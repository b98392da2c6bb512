"""What verification finds, and the tolerance within which it finds nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mcsim.arrays import Bools, Floats
from mcsim.hours import hour_text

EXAMPLES = 5
# In MW, MWh or EUR/MWh: far above a solver's feasibility tolerance, and far below anything that a market trades.
ABSOLUTE_TOLERANCE = 0.01
# Of the terms that are compared. Storing a value as float32 moves it by up to 6e-8 of its size.
RELATIVE_TOLERANCE = 5e-7


def tolerance(scale: Floats | float) -> Floats:
    """What rounding can explain in a comparison of terms of size `scale`."""
    return ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * np.abs(scale)


@dataclass(frozen=True)
class Example:
    """One place where a rule is broken. `subject` is the variable or attribute at fault."""

    subject: str
    amount: float | None = None
    measure: str = ""  # the amount's unit
    unit: str | None = None
    scenario: str | None = None
    hour: pd.Timestamp | None = None
    kind: str = "scenario"  # or "product", if that stands in the scenario's place

    def __str__(self) -> str:
        parts = [f"{self.subject} of {self.unit}" if self.unit else self.subject]
        if self.scenario is not None:
            parts.append(f"{self.kind} {self.scenario}")
        if self.hour is not None:
            parts.append(hour_text(self.hour))
        amount = "" if self.amount is None else f": off by {self.amount:.6g} {self.measure}".rstrip()
        return ", ".join(parts) + amount


@dataclass(frozen=True)
class Violation:
    """A broken rule: how often, and the first few places."""

    rule: str
    count: int
    examples: tuple[Example, ...]

    def __str__(self) -> str:
        lines = [f"{self.rule}: broken {'once' if self.count == 1 else f'{self.count} times'}"]
        return "\n  ".join(lines + [str(example) for example in self.examples])


@dataclass(frozen=True)
class Axes:
    """The labels of an array by (unit, hour) or (unit, scenario, hour)."""

    subject: str
    measure: str
    units: Sequence[str]
    scenarios: Sequence[str]
    time: pd.DatetimeIndex
    kind: str = "scenario"


class Audit:
    """Collects the rules that were checked and their violations."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._examples: dict[str, list[Example]] = {}

    @property
    def rules(self) -> tuple[str, ...]:
        return tuple(self._counts)

    @property
    def violations(self) -> tuple[Violation, ...]:
        return tuple(Violation(rule, n, tuple(self._examples[rule])) for rule, n in self._counts.items() if n)

    def record(self, rule: str, faults: Sequence[Example], count: int | None = None) -> None:
        """Note that `rule` was checked. `count` is given where `faults` are only the first of more."""
        self._counts[rule] = self._counts.get(rule, 0) + (len(faults) if count is None else count)
        self._examples[rule] = [*self._examples.get(rule, []), *faults][:EXAMPLES]

    def forbid(self, rule: str, axes: Axes, broken: Bools, amount: Floats | None = None) -> None:
        """Record each place where `broken` holds, the earliest hours first."""
        count, faults = np.count_nonzero(broken), []
        if count:
            by_hour = np.moveaxis(broken, -1, 0)
            first = np.unravel_index(np.flatnonzero(by_hour)[:EXAMPLES], by_hour.shape)
            for hour, unit, *scenario in zip(*first, strict=True):
                size = None if amount is None else float(amount[unit, *scenario, hour])
                name = axes.scenarios[scenario[0]] if scenario else None
                place = axes.units[unit], name, axes.time[hour], axes.kind
                faults.append(Example(axes.subject, size, axes.measure, *place))
        self.record(rule, faults, int(count))
