"""A case with generated scenarios as its own, and a run file for them."""

from pathlib import Path

import tomli_w

from mcsim.case.copying import copy_with_scenarios
from mcsim.case.folder import all_or_nothing
from mcsim.case.model import Case, Scenarios
from mcsim.config import Settings
from mcsim.store.files import write_whole, writing
from mcsim.store.layout import SETTINGS_NAME


def write_scenario_case(folder: Path, settings: Settings, case: Case, scenarios: Scenarios) -> int:
    """The new or empty `folder` gets all or nothing. Returns the number of series that were added to the case."""
    table = settings.model_dump(exclude_none=True)
    table["case"], table["scenarios"]["source"] = ".", "case"
    note = "# The other keys in [scenarios] record how the scenarios in this folder were generated.\n"
    with writing(folder), all_or_nothing(folder):
        added = copy_with_scenarios(settings.case, case, scenarios, folder)
        write_whole(folder / SETTINGS_NAME, note + tomli_w.dumps(table))
    return added
