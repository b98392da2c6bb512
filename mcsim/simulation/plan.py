"""What all windows of a run share. It is a checkpoint, so that a run which goes on elsewhere keeps its scenarios."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Case, Hourly, Scenarios
from mcsim.config import Settings
from mcsim.farm.software import COMMIT, PROCESSOR, provenance
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.seasons import plan_levels
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.folder import read_record, record_software

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Plan:
    case: Case
    settings: Settings
    scenarios: Scenarios
    levels: Floats  # (storage, hour)


def make_plan(
    case: Case, settings: Settings, folder: Path, checkpoints: Checkpoints, tell: Callable[[str], None]
) -> Plan:
    tools = provenance(gurobi=settings.solver.backend == "gurobi")
    if saved := checkpoints.load("plan"):
        _note_other_software(folder, saved["tools"], tools)
        outturns = Hourly(**saved["load"]), Hourly(**saved["profile"])
        scenarios = Scenarios(tuple(saved["names"].tolist()), saved["probability"], *outturns)
        return Plan(case, settings, scenarios, saved["levels"])
    record_software(folder, [tools])
    tell("scenarios")
    scenarios = build_scenarios(case, settings.scenarios)
    tell("storage plan")
    levels = plan_levels(case, settings)
    tree = {"names": np.array(scenarios.names), "probability": scenarios.probability, "levels": levels}
    checkpoints.save("plan", tree | {"load": vars(scenarios.load), "profile": vars(scenarios.profile), "tools": tools})
    return Plan(case, settings, scenarios, levels)


def _note_other_software(folder: Path, first: dict[str, str], tools: dict[str, str]) -> None:
    # Release 19df3db had this name, and kept its versions only in the checkpoint.
    first = {PROCESSOR if name == "the processor" else name: value for name, value in first.items()}
    for name, then in first.items():
        if name != COMMIT and (now := tools.get(name)) != then:  # another commit may have the same source
            log.warning("the run began with %s %s and goes on with %s, so it may not repeat exactly", name, then, now)
    if tools not in (used := read_record(folder).get("software", [first])):
        record_software(folder, [*used, tools])
