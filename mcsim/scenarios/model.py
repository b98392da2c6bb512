"""A model of forecast errors, as its JSON file holds it.

The relative error, (actual - forecast) / forecast, is `mean(level) + spread(level) * z`, where `z` is an ARMA-GARCH
process of variance 1. The level is the forecast's share of capacity, or for load of its own mean.
"""

from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, JsonValue, field_validator, model_validator

from mcsim import limits
from mcsim.arrays import Floats
from mcsim.case.history import STEPS
from mcsim.sections import Section

FORMAT_VERSION = 1
Quantity = Literal["load", "wind", "solar"]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
SMALLEST_ROOT = 1.00005  # nearer to 1, a shock would last for years


class Hinge(Section):
    """`slope` times the distance by which the level lies on `side` of the knot."""

    side: Literal["above", "below"]
    knot: float
    slope: float

    def __call__(self, level: Floats) -> Floats:
        return self.slope * np.maximum(level - self.knot if self.side == "above" else self.knot - level, 0)


class Curve(Section):
    """A sum of hinges, held constant beyond the levels that were observed."""

    lowest_level: float
    highest_level: float
    constant: float
    hinges: list[Hinge]

    def __call__(self, level: Floats) -> Floats:
        level = np.clip(level, self.lowest_level, self.highest_level)
        return sum((hinge(level) for hinge in self.hinges), np.full(level.shape, self.constant))

    @property
    def corners(self) -> Floats:
        """The values at both ends and at the knots, among which are the least and the greatest."""
        return self(np.array([self.lowest_level, self.highest_level, *(hinge.knot for hinge in self.hinges)]))

    def times(self, factor: float) -> Self:
        hinges = [hinge.model_copy(update={"slope": factor * hinge.slope}) for hinge in self.hinges]
        return self.model_copy(update={"constant": factor * self.constant, "hinges": hinges})

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.lowest_level > self.highest_level:
            raise ValueError("lowest_level is above highest_level")
        if not np.abs(self.corners).max() <= 100:
            raise ValueError("it passes 100, but it is a share of the forecast")
        return self


class Arma(Section):
    """z[t] = ar[0] z[t-1] + ar[1] z[t-2] + ... + shock[t] + ma[0] shock[t-1] + ..."""

    ar: list[float] = Field(max_length=limits.ARMA_ORDER.most)
    ma: list[float] = Field(max_length=limits.ARMA_ORDER.most)

    @model_validator(mode="after")
    def _is_stationary(self) -> Self:
        if (root := smallest_root(self.ar)) < SMALLEST_ROOT:
            raise ValueError(f"ar is not stationary: it has a root of size {root:.6g}, below {SMALLEST_ROOT}")
        if max(map(abs, self.ma), default=0) > 1e6:
            raise ValueError("ma has a coefficient beyond 1e6")
        return self


class Garch(Section):
    """variance[t] = omega + alpha shock[t-1]^2 + beta variance[t-1], and shock[t] = sqrt(variance[t]) * Student's t."""

    omega: float = Field(gt=0)
    alpha: float = Field(ge=0)
    beta: float = Field(ge=0)
    degrees_of_freedom: float = Field(gt=2)

    @model_validator(mode="after")
    def _is_stationary(self) -> Self:
        if self.alpha + self.beta >= 1:
            raise ValueError(f"it is not stationary: alpha + beta is {self.alpha + self.beta:g}, and must be below 1")
        return self


class ErrorModel(Section):
    """The errors of one quantity."""

    step_minutes: int
    mean: Curve
    spread: Curve
    arma: Arma
    garch: Garch
    fit: dict[str, JsonValue] = Field(default={}, description="How it came about; not used")

    @field_validator("step_minutes")
    @classmethod
    def _divides_an_hour(cls, minutes: int) -> int:
        if minutes not in STEPS:
            raise ValueError(f"it is {minutes}, but must be one of {', '.join(map(str, STEPS))}")
        return minutes

    @field_validator("spread")
    @classmethod
    def _is_a_size(cls, spread: Curve) -> Curve:
        if spread.corners.min() < 0:
            raise ValueError("it falls below 0")
        return spread


class ModelFile(Section):
    format_version: int
    description: str = ""
    load: ErrorModel | None = None
    wind: ErrorModel | None = None
    solar: ErrorModel | None = None

    @property
    def models(self) -> dict[Quantity, ErrorModel]:
        return {quantity: model for quantity in QUANTITIES if (model := getattr(self, quantity))}

    @model_validator(mode="before")
    @classmethod
    def _is_of_a_known_format(cls, table: Any) -> Any:
        found = table.get("format_version") if isinstance(table, dict) else None
        if found is None:
            raise ValueError("this is not a model of forecast errors: it has no format_version")
        if isinstance(found, int) and found != FORMAT_VERSION:
            raise ValueError(f"format_version is {found}, but this mcsim reads only {FORMAT_VERSION}")
        return table

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if not self.models:
            raise ValueError(f"the file has none of {', '.join(QUANTITIES)}")
        return self


def smallest_root(coefficients: list[float] | Floats) -> float:
    """The least size among the roots of 1 - c[0] x - c[1] x^2 - ..."""
    largest_inverse = float(np.abs(np.roots([1, *np.negative(coefficients)])).max(initial=0))
    return 1 / largest_inverse if largest_inverse else np.inf


def levels(quantity: Quantity, forecast: Floats, capacity: float = 1.0) -> Floats:
    """What the curves are read at, from forecasts along the last axis."""
    if quantity != "load":
        return forecast / capacity
    size = np.abs(forecast)
    mean = np.nanmean(size, axis=-1, keepdims=True)
    return size / np.where(mean > 0, mean, 1)
