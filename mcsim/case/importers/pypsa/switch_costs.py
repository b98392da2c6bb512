"""What it costs a committable generator to start, to be on and to stop."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import INTEGRALITY, Component, varies
from mcsim.case.importers.pypsa.draft import Draft, Row
from mcsim.case.importers.pypsa.notes import Effect


def switch_costs(draft: Draft, generator: Component, row: Row) -> Row:
    """A case has no cost for a stop, so each start pays for one."""
    stop = generator.steady("shut_down_cost", _cost(generator, "shut_down_cost"))
    start = _cost(generator, "start_up_cost") + stop
    costs = {"no_load_cost_eur_h": generator.steady("stand_by_cost")}
    if stop:
        costs |= _settle_ends(draft, generator, stop, was_on=row["initial_hours"] > 0)
    if not varies(start):
        return costs | {"start_cost_eur": start}
    draft.add("starts", {"plant": row["plant"], "after_h": 0, "cost_eur": start})
    return costs


def _cost(generator: Component, attribute: str) -> Floats:
    reason = "a switch cannot earn money, so its cost is raised to 0"
    cost: Floats = generator.within(attribute, generator.hourly(attribute), 0, np.inf, reason)
    return cost


def _settle_ends(draft: Draft, generator: Component, stop: float, was_on: bool) -> Row:
    """Stops are starts, plus one if it was on before, less one if it is on at the end.

    A plant that PyPSA leaves on is held on, so that is a constant. One that PyPSA leaves off needs no rule: if it ends
    on, it pays for a stop too many, which cannot make it cheaper than the optimum.
    """
    ends_on = _last_status(generator)
    if ends_on is None:
        reason = (
            "it is charged with each start, which is off by one stop for a plant that ends otherwise than it began; "
            "a network that is solved with whole commitments is carried over exactly"
        )
        generator.note(Effect.APPROXIMATED, "shut_down_cost", reason)
        return {}
    reason = "it is charged with each start, and a plant that PyPSA leaves on must run in the last hour"
    generator.note(Effect.RESTATED, "shut_down_cost", reason)
    draft.fixed_cost += stop * (was_on - ends_on)
    return {"must_run": np.append(np.zeros(draft.network.clock.hours - 1), ends_on)}


def _last_status(generator: Component) -> bool | None:
    # A file has no status for a generator that is always on, nor for one that was added after the solve.
    if not (generator.network.solved and generator.number("p_nom_opt")):
        return None
    status = generator.series.get("status", np.ones(1))
    whole = np.minimum(np.abs(status), np.abs(status - 1)) < INTEGRALITY
    return bool(status[-1].round()) if whole.all() else None
