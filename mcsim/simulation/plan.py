"""What all windows of a run share. It is a checkpoint, so that a run which goes on elsewhere keeps its scenarios."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Case, Hourly, Scenarios
from mcsim.config import Settings
from mcsim.farm.software import processor, software
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.seasons import plan_levels
from mcsim.store.checkpoints import Checkpoints

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Plan:
    case: Case
    settings: Settings
    scenarios: Scenarios
    levels: Floats  # (storage, hour)


def make_plan(case: Case, settings: Settings, checkpoints: Checkpoints, tell: Callable[[str], None]) -> Plan:
    tools = software() | {"the processor": processor()}
    if saved := checkpoints.load("plan"):
        for name, then in saved["tools"].items():
            if (now := tools.get(name)) != then:
                log.warning(
                    "the run began with %s %s and goes on with %s, so it may not repeat exactly", name, then, now
                )
        outturns = Hourly(**saved["load"]), Hourly(**saved["profile"])
        scenarios = Scenarios(tuple(saved["names"].tolist()), saved["probability"], *outturns)
        return Plan(case, settings, scenarios, saved["levels"])
    tell("scenarios")
    scenarios = build_scenarios(case, settings.scenarios)
    tell("storage plan")
    levels = plan_levels(case, settings)
    tree = {"names": np.array(scenarios.names), "probability": scenarios.probability, "levels": levels}
    checkpoints.save("plan", tree | {"load": vars(scenarios.load), "profile": vars(scenarios.profile), "tools": tools})
    return Plan(case, settings, scenarios, levels)
