"""The hours of a run that the rules look at together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim.analysis.violations import Audit, Axes, tolerance
from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case, Hourly
from mcsim.config import Settings
from mcsim.store.layout import VARIABLES

# The suffixes of a variable's day-ahead and physical names.
STAGES = ("_da", "")


@dataclass(frozen=True)
class Run:
    """What holds for all hours."""

    settings: Settings
    case: Case
    scenarios: tuple[str, ...]
    probability: Floats
    audit: Audit
    any_spill: bool = False  # whether it was made under the storage rule of format 1


@dataclass(frozen=True)
class Block:
    """Every array is by (unit, scenario, hour). One that is the same in all scenarios has one entry on that axis.

    Those of reserve have the products in place of the scenarios.
    """

    run: Run
    hours: slice
    values: Mapping[str, Floats]
    before: Mapping[str, Floats]  # the values of the hour before the block, where a rule needs them

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    def previous(self, name: str) -> Floats:
        """A variable's values one hour earlier."""
        values = self[name]
        before = np.broadcast_to(self.before[name], (*values.shape[:2], 1))
        return np.concatenate([before, values[..., :-1]], axis=-1)

    def given(self, series: Hourly) -> Floats:
        """An input of the case over the block's hours."""
        values = series.window(self.hours)
        return values[:, None] if values.ndim == 2 else values

    def expected(self, values: Floats) -> Floats:
        return np.einsum("s,ust->ut", self.run.probability, values)[:, None]

    def by_zone(self, zone: Ints, values: Floats) -> Floats:
        """The sum over the units in each zone."""
        return np.array([values[zone == index].sum(axis=0) for index in range(len(self.run.case.zones.names))])

    def axes(self, name: str, subject: str | None = None, measure: str | None = None) -> Axes:
        """The labels of a variable, or of `subject` if that is laid out like it."""
        variable, case = VARIABLES[name], self.run.case
        units = getattr(case, f"{variable.table}s").names
        middle = (case.products.names, "product") if variable.by_product else (self.run.scenarios, "scenario")
        return Axes(subject or name, measure or variable.units, units, middle[0], case.time[self.hours], middle[1])

    def reserve(self, table: str) -> tuple[Floats, Floats]:
        """The plants' or storages' upward and downward reserve, the same in all scenarios."""
        awards, up = self[f"{table}_reserve"], self.run.case.products.up
        return awards[:, up].sum(axis=1, keepdims=True), awards[:, ~up].sum(axis=1, keepdims=True)

    def limit(self, rule: str, name: str, excess: Floats, scale: Floats, subject: str | None = None) -> None:
        """Record where a variable passes a limit by `excess`. `scale` is the size of the terms behind that."""
        if len(VARIABLES[name].dims) == 2:
            excess, scale = excess[:, 0], scale[:, 0]
        self.run.audit.forbid(rule, self.axes(name, subject), excess > tolerance(scale), excess)

    def within(self, rule: str, name: str, lower: Floats | float, upper: Floats | float) -> None:
        values = self[name]
        self.limit(rule, name, np.maximum(lower - values, values - upper), values)


def column(values: NDArray[Any]) -> NDArray[Any]:
    """One value per unit, shaped to meet a block's arrays."""
    return values[:, None, None]
