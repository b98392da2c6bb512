"""Which model each zone's errors follow."""

from dataclasses import dataclass

from mcsim.case.model import Case
from mcsim.config import PRESETS, ScenarioSettings
from mcsim.errors import Finding, InputError
from mcsim.findings import did_you_mean, quoted
from mcsim.scenarios.model import QUANTITIES, ErrorModel, Quantity
from mcsim.scenarios.model_file import read_model


@dataclass(frozen=True)
class Choice:
    models: dict[Quantity, list[ErrorModel]]  # by zone, for the quantities that the case has
    warnings: tuple[Finding, ...]


def choose_models(case: Case, settings: ScenarioSettings) -> Choice:
    """A zone's own file goes before the run's, and that before the default preset."""
    zones, own = case.zones.names, settings.zone_models
    faults = [
        Finding(f"{quoted(zone)} is not in zones.csv{did_you_mean(zone, zones, cutoff=0.5)}", "scenarios.zone_models")
        for zone in own
        if zone not in zones
    ]
    files: dict[str, dict[Quantity, ErrorModel]] = {}
    for name in dict.fromkeys([settings.model, *own.values()]):
        try:
            files[name] = read_model(name).models
        except InputError as error:
            faults += error.findings
    if faults:
        raise InputError(faults)
    needed = [quantity for quantity in QUANTITIES if quantity == "load" or quantity in case.renewables.technology]
    by_zone = [files[settings.model] | files[own.get(zone, settings.model)] for zone in zones]
    lacking = [quantity for quantity in needed if any(quantity not in models for models in by_zone)]
    default = read_model(PRESETS[0]).models if lacking else {}
    return Choice(
        {quantity: [(default | models)[quantity] for models in by_zone] for quantity in needed},
        tuple(Finding(f"it has no model of {q}, so that of {PRESETS[0]} is used", settings.model) for q in lacking),
    )
