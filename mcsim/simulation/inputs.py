"""All that can be refused before a run begins, checked in one go."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC
from pathlib import Path
from typing import Any

from mcsim.case.model import Case
from mcsim.case.reader import read_run_case
from mcsim.config import Settings, SettingsError, load_settings
from mcsim.errors import Finding, InputError
from mcsim.participants.selection import check_engines
from mcsim.scenarios.choice import choose_models
from mcsim.simulation.idle_settings import idle_settings
from mcsim.store.folder import require_free
from mcsim.store.sweeps import require_no_member


def read_inputs(
    source: Path,
    overrides: Mapping[str, Any],
    out: Path | None = None,
    overwrite: bool = False,
    load: Callable[[Path, Mapping[str, Any]], Settings] = load_settings,
) -> tuple[Settings, Case]:
    """The settings, with their start and hours filled in, and their case.

    One error lists the faults of the run file, the case and the folder `out`.
    """
    faults: list[Finding] = []
    settings: Settings | None
    try:
        settings = load(source, overrides)
    except InputError as error:
        faults += error.findings
        settings = error.usable if isinstance(error, SettingsError) else None
    try:
        if settings:
            case = read_run_case(settings)
            check_engines(case, settings)
            case = replace(case, warnings=(*case.warnings, *idle_settings(settings)))
            if settings.scenarios.source == "model":
                case = replace(case, warnings=case.warnings + choose_models(case, settings.scenarios).warnings)
    except InputError as error:
        faults += error.findings
    try:
        if out:
            require_no_member(out)
            require_free(out, overwrite)
    except InputError as error:
        faults += error.findings
    if faults or not settings:
        raise InputError(faults)
    span = {"start": case.time[0].to_pydatetime().replace(tzinfo=UTC), "hours": len(case.time)}
    return settings.model_copy(update=span), case
