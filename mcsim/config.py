"""The run file: its keys, their defaults and limits, and overrides from the command line."""

import tomllib
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from mcsim import limits
from mcsim.errors import Finding, InputError
from mcsim.hours import STAMP_FORMAT
from mcsim.sections import Section, TomlFile, read_toml
from mcsim.syntax import parse_toml

PRESETS = ("germany-2016", "paper")  # models of forecast errors that come with mcsim; the first is the default
Name = Annotated[str, Field(min_length=1)]


def _one_or_more(value: Any) -> Any:
    if value == []:
        raise ValueError("the list is empty; give a name, or leave the key out for all")
    return [value] if isinstance(value, str) else value


def _utc_hour(value: Any) -> Any:
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{value!r} is not a time such as 2016-01-11T00:00:00Z") from None
    if type(value) is date:
        value = datetime.combine(value, time())
    if isinstance(value, datetime):
        if not 1700 <= value.year <= 2200:
            raise ValueError(f"the year {value.year} is outside 1700 to 2200")
        value = value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
        if value.minute or value.second or value.microsecond:
            raise ValueError(f"{value:{STAMP_FORMAT}} is not on the hour")
    return value


Patterns = Annotated[list[str], BeforeValidator(_one_or_more)]
Start = Annotated[datetime | None, BeforeValidator(_utc_hour)]


class ZoneCorrelation(Section):
    """Of the forecast errors of two zones that share a border. Zones n borders apart have its n-th power."""

    load: float = Field(default=0.2, ge=0, le=1)
    wind: float = Field(default=0.3, ge=0, le=1)
    solar: float = Field(default=0.2, ge=0, le=1)


class ScenarioSettings(Section):
    source: Literal["model", "case", "none"] = Field(
        default="model", description="Generated, from the case, or forecast only"
    )
    count: int = Field(
        default=20, ge=1, le=limits.GENERATED_SCENARIOS.most, description="Generated scenarios that are kept"
    )
    samples: int = Field(default=1000, ge=1, le=limits.SAMPLES.most, description="Paths that they are chosen from")
    seed: int = Field(default=1, ge=0, description="Seed of the generated paths")
    model: Name = Field(default=PRESETS[0], description="A preset, or a model file relative to the run file")
    zone_models: dict[str, Name] = Field(default={}, description="Other models for some zones")
    correlation: ZoneCorrelation = ZoneCorrelation()
    bias: bool = Field(default=False, description="Whether outturns carry the model's mean error")
    match_moments: bool = Field(default=True, description="Whether kept paths are given the pool's mean and spread")

    @property
    def files(self) -> dict[str, Path]:
        """The model files that the scenarios are made from, by their key in the run file."""
        names = {"model": self.model} | {f"zone_models.{zone}": name for zone, name in self.zone_models.items()}
        used = names.items() if self.source == "model" else ()
        return {f"scenarios.{key}": Path(name) for key, name in used if name not in PRESETS}

    @model_validator(mode="after")
    def _enough_samples(self) -> Self:
        if self.source == "model" and self.count > self.samples:
            raise ValueError(f"count ({self.count}) is above samples ({self.samples})")
        return self


class RiskSettings(Section):
    alpha: float = Field(default=0.9, ge=0, lt=1, description="CVaR is the mean over the worst share 1 - alpha")
    beta: float = Field(
        default=1.0, ge=0, le=1e6, description="Weight of CVaR beside the expected value; 0 is risk-neutral"
    )


class MarketSettings(Section):
    coupling: Literal["ntc", "flow-based"] = Field(default="ntc", description="How zones are coupled")
    flow_based: Literal["plain", "intuitive"] = Field(
        default="plain", description="Whether the region may exchange from dear to cheap zones"
    )
    domain: Name | None = Field(default=None, description="A file in place of the case's flow_based.csv")
    method: Literal["single-stage", "multi-stage"] = Field(
        default="single-stage", description="Whether exchanges are found with the prices, or fixed beforehand"
    )
    intraday_trade: bool = Field(default=True, description="Whether flows may change after the day-ahead market")
    day_ahead_bids: Literal["forecast", "free"] = Field(default="forecast", description="How renewables and load bid")
    price_cap: float = Field(
        default=3000.0, gt=0, le=1e6, description="Highest price and cost of unserved energy, EUR/MWh"
    )
    price_floor: float = Field(default=-500.0, ge=-1e6, le=0, description="Lowest price and value of surplus, EUR/MWh")

    @property
    def intuitive(self) -> bool:
        return self.coupling == "flow-based" and self.flow_based == "intuitive"

    @model_validator(mode="after")
    def _knows_its_prices(self) -> Self:
        if self.intuitive and self.method == "multi-stage":
            raise ValueError('the multi-stage method fixes exchanges before it has prices, so it cannot be "intuitive"')
        return self


class Change(Section):
    """A what-if: a factor on the units that match all of the given selectors."""

    scale: Literal["plants", "renewables", "storages", "load", "fuel_price", "co2_price", "ntc", "ram", "reserves"]
    factor: float = Field(ge=0, le=1e6, description="0 retires")
    zone: Patterns | None = None
    fuel: Patterns | None = None
    technology: Patterns | None = None
    name: Patterns | None = None

    @property
    def selectors(self) -> dict[str, list[str]]:
        return self.model_dump(exclude={"scale", "factor"}, exclude_none=True)


class SliceSettings(Section):
    hours: int = Field(default=168, ge=1, description="Hours that each slice settles")
    overlap: int = Field(default=72, ge=0, description="Further hours that it looks ahead")


class SolverSettings(Section):
    engine: Literal["dp", "benders", "extensive"] = Field(default="dp", description="How plants answer prices")
    gap: float = Field(
        default=0.001, ge=0, lt=1, description="Stop at this gap, or when more work would hardly lower it"
    )
    grain: Literal["slice", "plant"] | None = Field(
        default=None, description="What runs side by side. Default: slices with dp, plants with a MILP engine"
    )
    backend: Literal["highs", "gurobi"] = Field(default="highs", description="The solver of the MILP engines")
    plants: Patterns | None = Field(
        default=None, description="Names or patterns of the plants for the MILP engine; others use dp"
    )
    last_rounds: int | None = Field(
        default=None,
        ge=0,
        le=limits.ROUNDS.most,
        description="The MILP engine answers only so many last rounds; dp does the rest",
    )
    dp_start: bool = Field(default=True, description="Whether a MILP engine starts from dp's schedule")
    time_limit: float | None = Field(default=None, gt=0, description="Seconds for one solve of one plant")
    absolute_tolerance: float = Field(default=0.01, ge=0, description="A plant's solve stops within so many EUR")
    relative_tolerance: float = Field(default=1e-6, ge=0, lt=1, description="Or within this share of its objective")

    @property
    def by_slice(self) -> bool:
        return self.grain == "slice" if self.grain else self.engine == "dp"

    @model_validator(mode="after")
    def _has_a_milp_engine(self) -> Self:
        for key in ("plants", "last_rounds"):
            if self.engine == "dp" and getattr(self, key) is not None:
                raise ValueError(f'{key} says where a MILP engine is used, so engine must be "benders" or "extensive"')
        return self


class BendersSettings(Section):
    cuts: Literal["single", "multi", "shared"] = Field(default="shared", description="The form of the optimality cuts")
    gamma: int = Field(default=10, ge=1, description="A plant that needs more iterations is solved closed from then on")
    milp_start: bool = Field(default=True, description="Whether the master starts from the best schedule so far")
    cutoff: bool = Field(default=False, description="Whether the master is told to ignore worse schedules")


class Settings(Section):
    """A whole run file."""

    case: Path = Field(strict=False, description="The case folder, relative to the run file")
    start: Start = Field(default=None, description="First hour; UTC unless it has an offset")
    hours: int | None = Field(default=None, ge=1, le=limits.HOURS.most, description="Length of the run")
    scenarios: ScenarioSettings = ScenarioSettings()
    risk: RiskSettings = RiskSettings()
    market: MarketSettings = MarketSettings()
    slices: SliceSettings = SliceSettings()
    solver: SolverSettings = SolverSettings()
    benders: BendersSettings = BendersSettings()
    changes: dict[str, Change] = Field(default={}, description="What-ifs, under names of the user's choice")

    @property
    def slice_count(self) -> int:
        """Of a run whose hours are filled in."""
        return -(-(self.hours or 0) // self.slices.hours)

    @property
    def files(self) -> dict[str, Path]:
        """What the run reads besides its case, by its key in the run file."""
        domain = self.market.domain if self.market.coupling == "flow-based" else None
        return self.scenarios.files | ({"market.domain": Path(domain)} if domain else {})


class SettingsError(InputError):
    """Faults in a run file. `usable` holds its sound part, if that is enough to go on and check the case."""

    def __init__(self, findings: Iterable[Finding], usable: Settings | None = None) -> None:
        super().__init__(findings)
        self.usable = usable


def parse_overrides(items: Iterable[str]) -> dict[str, Any]:
    """Turn `risk.beta=0` into a key and a value. What is not a TOML value is taken as text."""
    overrides, faults = {}, []
    for item in items:
        key, equals, text = item.partition("=")
        if not equals or not key.strip():
            faults.append(Finding(f"{item!r} is not KEY=VALUE, as in risk.beta=0", "--set"))
            continue
        try:
            overrides[key.strip()] = parse_toml(f"value = {text}", "--set")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text.strip()
    if faults:
        raise InputError(faults)
    return overrides


def load_settings(run_file: Path, overrides: Mapping[str, Any] | None = None) -> Settings:
    """Read a run file, apply overrides under dotted keys, and make its paths absolute."""
    file = read_toml(run_file, "run file")
    if "sweep" in file.table:
        message = "this file describes a sweep; start it with mcsim sweep"
        raise InputError([Finding(message, str(run_file), file.line_of("sweep"))])
    return settings_of(file, overrides or {})


def case_settings(case: Path, overrides: Mapping[str, Any]) -> Settings:
    """Those of a run file in the current folder that only names the case."""
    return settings_of(TomlFile(Path("--set"), "", {"case": str(case)}), overrides)


def settings_of(file: TomlFile, overrides: Mapping[str, Any]) -> Settings:
    table = file.overridden(overrides)
    try:
        settings = Settings.model_validate(table)
    except ValidationError as error:
        findings = file.findings(error, Settings, overrides)
        faulty = {fault["loc"][0] for fault in error.errors()}
        if faulty & {"case", "start", "hours"}:
            raise SettingsError(findings) from None
        sound = Settings.model_validate({key: value for key, value in table.items() if key not in faulty})
        raise SettingsError(findings, _anchored(sound, file.path)) from None
    return _anchored(settings, file.path)


def _anchored(settings: Settings, run_file: Path) -> Settings:
    def absolute(key: str, path: Path | str) -> Path:
        try:
            return (run_file.parent / path).resolve()
        except (OSError, ValueError, RuntimeError) as error:
            raise SettingsError([Finding(f"{key} is no usable path: {error}", str(run_file))]) from None

    def model(name: str) -> str:
        return name if name in PRESETS else str(absolute("a model", name))

    given = settings.scenarios
    models = {"model": model(given.model), "zone_models": {zone: model(n) for zone, n in given.zone_models.items()}}
    scenarios = given.model_copy(update=models)
    domain = settings.market.domain
    market = settings.market.model_copy(update={"domain": domain and str(absolute("market.domain", domain))})
    case = absolute("case", settings.case)
    return settings.model_copy(update={"case": case, "scenarios": scenarios, "market": market})
