"""A case with generated scenarios as its own, and a run file for them."""

import os
import shutil
from pathlib import Path

import tomli_w

from mcsim.case.copying import copy_with_scenarios
from mcsim.case.model import Case, Scenarios
from mcsim.config import Settings
from mcsim.store.files import writing

RUN_FILE = "run.toml"


def write_scenario_case(folder: Path, settings: Settings, case: Case, scenarios: Scenarios) -> int:
    """The new or empty `folder` gets all or nothing. Returns the number of series that were added to the case."""
    table = settings.model_dump(exclude_none=True)
    table["case"], table["scenarios"]["source"] = ".", "case"
    whole = folder.resolve()
    partial = whole.with_name(f".{whole.name}.{os.getpid()}.partial")
    with writing(folder):
        partial.mkdir(parents=True)
        try:
            added = copy_with_scenarios(settings.case, case, scenarios, partial)
            note = "# The other keys in [scenarios] record how the scenarios in this folder were generated.\n"
            (partial / RUN_FILE).write_text(note + tomli_w.dumps(table), encoding="utf-8")
            partial.replace(whole)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
    return added
