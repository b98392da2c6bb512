"""A network's components. Each remembers which of its inputs nobody has read, so that none is lost unseen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.clock import Clock
from mcsim.case.importers.pypsa.notes import Effect, Notes
from mcsim.errors import Finding, InputError

ROUNDING = 1e-9
INTEGRALITY = 1e-5  # by which a solver's status may miss 0 or 1


def varies(values: Floats) -> bool:
    return not np.allclose(values, values[0], rtol=ROUNDING, atol=0, equal_nan=True)


@dataclass(eq=False)
class Component:
    kind: str
    name: str
    static: dict[str, Any]
    series: dict[str, Floats]  # by snapshot, with the results of a solved network
    unread: set[str]  # inputs that differ from PyPSA's default
    network: "Network"
    absorbed: bool = False  # whether it is settled as a plant or with a fuel, so that later steps pass it over
    left_out: bool = False

    def text(self, attribute: str) -> str:
        self.unread.discard(attribute)
        return str(self.static[attribute])

    def number(self, attribute: str) -> float:
        self.unread.discard(attribute)
        return float(self.static[attribute])

    def given(self, attribute: str) -> Floats:
        """By hour, and NaN where it is not set."""
        number, clock = self.number(attribute), self.network.clock
        return clock.hourly(self.series[attribute]) if attribute in self.series else np.full(clock.hours, number)

    def peek(self, attribute: str) -> Floats:
        """By snapshot, or one value for all. The attribute does not count as read."""
        return np.atleast_1d(self.series.get(attribute, self.static[attribute])).astype(float)

    def hourly(self, attribute: str) -> Floats:
        if not np.isfinite(values := self.given(attribute)).all():
            raise InputError([Finding(f"{self.kind} {self.name!r}: {attribute} has missing or infinite values")])
        return values

    def steady(self, attribute: str, values: Floats | None = None) -> float:
        """For what cannot change over time in a case. `values` are the attribute's own unless they are given."""
        values = self.hourly(attribute) if values is None else values
        if not varies(values):
            return float(values[0])
        self.note(Effect.APPROXIMATED, attribute, "it cannot vary over time in a case, so its mean is taken")
        return float(values.mean())

    def within(self, attribute: str, values: Any, low: float, high: float, reason: str) -> Any:
        if np.any(values < low - ROUNDING) or np.any(values > high + ROUNDING * max(high, 1)):
            self.note(Effect.APPROXIMATED, attribute, reason)
        return np.clip(values, low, high)

    def capacity(self, attribute: str) -> float:
        """`attribute` is p_nom, s_nom or e_nom."""
        if self.static[f"{attribute}_extendable"] and np.isnan(self.number(f"{attribute}_set")):
            if self.network.solved:
                reason = f"mcsim does not invest, so the capacity is the solved {attribute}_opt"
                self.note(Effect.APPROXIMATED, f"{attribute}_extendable", reason)
            else:
                stays = f"stays at {attribute}, or {attribute}_min if that is more"
                self.note(
                    Effect.LEFT_OUT, f"{attribute}_extendable", f"the network is not solved, so the capacity {stays}"
                )
        return self.size(attribute)

    def size(self, attribute: str) -> float:
        """The capacity, without a note."""
        size, least = self.number(attribute), self.number(f"{attribute}_min")
        if not self.number(f"{attribute}_extendable"):
            return size
        if not np.isnan(fixed := self.number(f"{attribute}_set")):
            return fixed
        return max(self.number(f"{attribute}_opt"), 0.0) if self.network.solved else max(size, least)

    def power_range(self, size: float) -> tuple[Floats, Floats]:
        """Of a generator or link, by hour. A p_set leaves no choice."""
        fixed, shares = self.given("p_set"), np.array([self.hourly("p_min_pu"), self.hourly("p_max_pu")])
        bounds = np.multiply(shares, size, out=np.zeros_like(shares), where=shares != 0)  # the size may be infinite
        low, high = np.where(np.isnan(fixed), bounds, fixed)
        if (high < np.minimum(low, 0)).any():
            self.note(Effect.APPROXIMATED, "p_max_pu", "where it allows less than 0 MW and p_min_pu, it is raised")
            high = np.maximum(high, np.minimum(low, 0))
        if not self.static["committable"]:  # or else it is off in such hours
            if (low > high + ROUNDING * np.abs(high)).any():
                self.note(Effect.APPROXIMATED, "p_min_pu", "it is cut to p_max_pu; PyPSA would find no solution")
            low = np.minimum(low, high)
        return low, high

    def note(self, effect: Effect, attribute: str, reason: str) -> None:
        self.network.notes.add(effect, f"{self.kind} {attribute}".strip(), reason, self.name)

    def absorb(self, reason: str) -> None:
        self.absorbed = True
        self.note(Effect.RESTATED, "", reason)

    def leave_out(self, reason: str, effect: Effect = Effect.LEFT_OUT) -> None:
        self.unread.clear()
        self.left_out = effect is Effect.LEFT_OUT
        self.note(effect, "", reason)


@dataclass(eq=False)
class Network:
    """One period of one scenario, without its inactive components."""

    clock: Clock
    solved: bool
    by_period: bool
    notes: Notes
    components: dict[str, list[Component]]  # by type
    linearised: bool = False  # whether it was solved with commitments between 0 and 1

    def all(self, *kinds: str) -> list[Component]:
        return [component for kind in kinds for component in self.components.get(kind, []) if not component.absorbed]
