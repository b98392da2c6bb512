"""A case with generated scenarios as its own, and a run file for them."""

from pathlib import Path

import tomli_w

from mcsim.case.copying import copy_with_scenarios
from mcsim.case.drafting import drafting_case
from mcsim.case.model import Case, Scenarios
from mcsim.config import Settings
from mcsim.store.files import writing
from mcsim.store.layout import SETTINGS_NAME


def write_scenario_case(folder: Path, settings: Settings, case: Case, scenarios: Scenarios) -> int:
    """The new or empty `folder` gets all or nothing. Returns the number of series that were added to the case."""
    table = settings.model_dump(exclude_none=True)
    drawn = tomli_w.dumps({"scenarios": table["scenarios"]})
    table["case"], table["scenarios"] = ".", {"source": "case"}
    note = "".join(f"# {line}".strip() + "\n" for line in ["The scenarios were generated with:", *drawn.splitlines()])
    with drafting_case(folder) as draft, writing(folder):
        added = copy_with_scenarios(settings.case, case, scenarios, draft)
        (draft / SETTINGS_NAME).write_text(f"{tomli_w.dumps(table)}\n{note}", encoding="utf-8")
    return added
