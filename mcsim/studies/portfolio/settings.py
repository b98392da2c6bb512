"""The portfolio file: its keys, their defaults and limits. docs/portfolio.md describes them for users."""

import math
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from mcsim import limits
from mcsim.case.outturns import PROBABILITY_TOLERANCE
from mcsim.config import Name, RiskSettings, Start
from mcsim.sections import Section, read_toml

LARGEST = 1e6  # MW or EUR/MWh; beyond it the solvers' tolerances would show
KINDS = ("renewables", "plants", "storages", "loads")


def _source(value: Any) -> Any:
    rows = value if isinstance(value, list) and value and all(isinstance(row, list) for row in value) else [value]
    cells = [cell for row in rows for cell in (row if isinstance(row, list) else [row])]
    if not ((isinstance(value, str) and value) or (cells and all(type(cell) in (int, float) for cell in cells))):
        raise ValueError("it must be a number, a list of hourly numbers, a list of such lists, or a CSV file's name")
    return value


def _rising(values: list[Any]) -> list[Any]:
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("each must be above the one before")
    return values


def _adding_up(values: list[float]) -> list[float]:
    if abs(math.fsum(values) - 1) > PROBABILITY_TOLERANCE:
        raise ValueError(f"they sum to {math.fsum(values):.9g}, not 1")
    return values


def _levels(values: list[float]) -> list[float]:
    if len(values) < 2 or not all(0 < value < 1 for value in values):
        raise ValueError("give two or more levels above 0 and below 1, as in [0.1, 0.5, 0.9]")
    return _rising(values)


Source = Annotated[Any, PlainValidator(_source)]
Levels = Annotated[list[float], AfterValidator(_levels)]
Probabilities = Annotated[list[Annotated[float, Field(gt=0)]], AfterValidator(_adding_up)]
Amount = Annotated[float, Field(ge=0, le=LARGEST)]
Money = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Hours = Annotated[int, Field(ge=0, le=100_000)]


def _require_at_most(section: Section, key: str, bound: str) -> None:
    value, most = getattr(section, key), getattr(section, bound)
    if value is not None and value > most:
        raise ValueError(f"{key} ({value:g}) is above {bound} ({most:g})")


class Renewable(Section):
    capacity_mw: Amount
    output_mw: Source
    quantiles: Levels | None = None
    outturn_mw: Source = None
    curtail_cost_eur_mwh: Money = 0


class Plant(Section):
    """Most keys are columns of a case's plants.csv, whose defaults hold."""

    p_max_mw: Amount
    p_min_mw: Amount | None = None
    variable_cost_eur_mwh: Money = 0
    segments: list[list[Money]] = Field(default=[])
    no_load_cost_eur_h: Money | None = None
    start_cost_eur: Amount | None = None
    min_up_h: Hours | None = None
    min_down_h: Hours | None = None
    ramp_up_mw_h: Amount | None = None
    ramp_down_mw_h: Amount | None = None
    start_limit_mw: Amount | None = None
    stop_limit_mw: Amount | None = None
    commitment: Literal["day-ahead", "real-time"] = "day-ahead"
    initial_hours: int = Field(default=0, ge=-100_000, le=100_000)
    initial_output_mw: Amount | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _require_at_most(self, "p_min_mw", "p_max_mw")
        _require_at_most(self, "initial_output_mw", "p_max_mw")
        output = self.initial_output_mw
        if output is not None and (output < (self.p_min_mw or 0) if self.initial_hours > 0 else output > 0):
            raise ValueError("initial_output_mw must be at least p_min_mw, with initial_hours above 0")
        if any(len(segment) != 2 for segment in self.segments):
            raise ValueError("each of the segments is a pair: the MW at which it begins, and its EUR/MWh")
        steps = [[0, self.variable_cost_eur_mwh], *self.segments]
        if any(not low[0] < high[0] < self.p_max_mw or high[1] < low[1] for low, high in pairwise(steps)):
            raise ValueError("segments must begin at rising MW between 0 and p_max_mw, and their costs must not fall")
        return self


class Storage(Section):
    turbine_mw: Amount
    pump_mw: Amount
    energy_mwh: Amount
    pump_efficiency: float = Field(default=0.75, gt=0, le=1)
    level_mwh: Amount | None = None
    final_level_mwh: Amount | None = None

    @property
    def first(self) -> float:
        return self.energy_mwh / 2 if self.level_mwh is None else self.level_mwh

    @property
    def last(self) -> float:
        return self.first if self.final_level_mwh is None else self.final_level_mwh

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _require_at_most(self, "level_mwh", "energy_mwh")
        _require_at_most(self, "final_level_mwh", "energy_mwh")
        return self


class Load(Section):
    load_mw: Source
    up_mw: Source = 0
    down_mw: Source = 0
    shift_mwh: Amount | None = None


class Branching(Section):
    count: int | None = Field(default=None, ge=1, le=limits.GENERATED_SCENARIOS.most)
    probabilities: Probabilities | None = None


class Weather(Branching):
    correlation: float = Field(default=0, ge=0, le=1)


class DayAhead(Branching):
    prices: Source = None
    quantiles: Levels | None = None


class Balancing(DayAhead):
    spreads: Source = None


class Intraday(Balancing):
    auctions: Annotated[list[Hours], AfterValidator(_rising)] = Field(default=[0])
    liquidity: Amount | None = None
    surplus_discount: float = Field(default=0.5, ge=0, le=100)
    shortfall_premium: float = Field(default=0.5, ge=0, le=100)


class Run(Section):
    folder: Name
    zone: Name
    days: int = Field(default=1, ge=1, le=limits.PORTFOLIO_DAYS.most)


class Sampling(Section):
    samples: int = Field(default=1000, ge=1, le=limits.SAMPLES.most)
    seed: int = Field(default=1, ge=0)
    correlation_hours: float = Field(default=6, gt=0, le=1000)


class Risk(RiskSettings):
    beta: float = Field(default=0, ge=0, le=1e6)


class Solving(Section):
    backend: Literal["highs", "gurobi"] = "highs"
    gap: float = Field(default=0.005, ge=0, lt=1)
    time_limit: float = Field(default=600, gt=0)


class Settings(Section):
    """A whole portfolio file."""

    model: Literal["active-passive", "sequential"] = "active-passive"
    start: Start = None
    hours: int = Field(default=24, ge=1, le=limits.PORTFOLIO_HOURS.most)
    run: Run | None = None
    day_ahead: DayAhead = DayAhead()
    balancing: Balancing = Balancing()
    intraday: Intraday = Intraday()
    weather: Weather = Weather()
    sampling: Sampling = Sampling()
    risk: Risk = Risk()
    solver: Solving = Solving()
    renewables: dict[str, Renewable] = Field(default={})
    plants: dict[str, Plant] = Field(default={})
    storages: dict[str, Storage] = Field(default={})
    loads: dict[str, Load] = Field(default={})

    @property
    def second_market(self) -> str:
        """The section of the market that follows the day-ahead one."""
        return "intraday" if self.model == "sequential" else "balancing"

    @model_validator(mode="after")
    def _has_units(self) -> Self:
        names = [name for kind in KINDS for name in getattr(self, kind)]
        if not names:
            raise ValueError(f"there are no units; add a section such as [plants.NAME] for any of {', '.join(KINDS)}")
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two units are called {twice[0]}")
        for name, storage in self.storages.items():
            if storage.last > storage.first + self.hours * storage.pump_mw * storage.pump_efficiency:
                raise ValueError(f"storages.{name} cannot pump up to its final_level_mwh in {self.hours} hours")
        return self

    @model_validator(mode="after")
    def _has_prices(self) -> Self:
        for section, model in (("balancing", "active-passive"), ("intraday", "sequential")):
            if section in self.model_fields_set and self.model != model:
                raise ValueError(f'[{section}] belongs to model = "{model}", but the model is "{self.model}"')
        for section in ("day_ahead", self.second_market):
            given = getattr(self, section).model_fields_set
            if self.run and (spare := given & {"prices", "spreads", "quantiles", "probabilities"}):
                raise ValueError(f"the prices come from [run], so leave out {section}.{min(spare)}")
            if not self.run and len(given & {"prices", "spreads"}) != 1:
                keys = "prices" if section == "day_ahead" else "either prices or spreads"
                raise ValueError(f"[{section}] needs {keys}, unless there is a section [run]")
        auctions = self.intraday.auctions
        if auctions[:1] != [0] or auctions[-1] >= self.hours:
            raise ValueError(f"intraday.auctions must begin with 0 and stay below hours ({self.hours})")
        if self.run and self.run.days > 1 and self.hours > 24:
            raise ValueError("run.days takes each day as a scenario, so hours must be at most 24")
        return self

    @model_validator(mode="after")
    def _rolls_if_told_the_outturn(self) -> Self:
        for name, renewable in self.renewables.items():
            if renewable.outturn_mw is not None and self.model != "sequential":
                raise ValueError(f'renewables.{name}.outturn_mw is used only with model = "sequential"')
        return self


def load_settings(path: Path, overrides: Mapping[str, Any]) -> Settings:
    return read_toml(path, "portfolio file").validated(Settings, overrides)
