"""Keeps a run's finished work: slices in the store, in order, and in checkpoints all that is needed to go on."""

import logging
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim.case.model import Case
from mcsim.errors import Finding, InputError
from mcsim.hours import hour_text
from mcsim.participants.commitment import commitment_costs
from mcsim.participants.engine import Tally
from mcsim.participants.fleet import build_fleet
from mcsim.participants.state import hours_after
from mcsim.simulation.plan import Plan
from mcsim.simulation.slices import State, Window, cut, first_state
from mcsim.simulation.solving import Solved
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.folder import remove_store, store_attributes
from mcsim.store.layout import STORE_NAME, VARIABLES, allows_any_spill
from mcsim.store.writer import StoreWriter, create_store

NOTABLE_MW = 0.01

log = logging.getLogger(__name__)


class Ledger:
    """`stored` slices are in the store, and the next window starts from `state`.

    That state goes back to the last anchor's free start. The plants' true hours on or off, which price
    their starts, are `history`.
    """

    def __init__(self, plan: Plan, folder: Path, checkpoints: Checkpoints) -> None:
        self.plan, self.checkpoints = plan, checkpoints
        self.slices = cut(len(plan.case.time), plan.settings.slices)
        if saved := checkpoints.load("position"):
            if not (attributes := store_attributes(folder)):
                message = "the slices that were done are gone; restore them, or start anew with --overwrite"
                raise InputError([Finding(message, str(folder / STORE_NAME))])
            if plan.case.storages.names and allows_any_spill(attributes):
                log.warning(
                    "the slices that are done let a storage spill any amount, and the rest will keep today's rule. "
                    "The store gets no spill, and is verified by the earlier rule; start anew for one rule throughout"
                )
            self.stored, self.state = saved["stored"], State.of(saved["state"])
            self.history, self.tally = saved["history"], Tally(**saved["tally"])
        else:
            remove_store(folder)
            attributes = {"mcsim_version": version("mcsim"), "target_gap": plan.settings.solver.gap}
            create_store(folder, plan.case, plan.scenarios, self.slices, attributes)
            self.stored, self.state = 0, first_state(plan.case, plan.scenarios)
            self.history, self.tally = self.state.plants.hours, Tally()
        self._store = StoreWriter(folder)

    def set_aside(self, window: Window, solved: Solved) -> None:
        """Keep a window that must wait for earlier ones."""
        self.checkpoints.save(_name(window), solved.tree())

    def recall(self, window: Window) -> Solved | None:
        saved = self.checkpoints.load(_name(window))
        if saved and self.plan.case.storages.names and "spill" not in saved["values"]:
            return None  # it was solved under the storage rule of format 1
        return Solved.of(saved) if saved else None

    def enter(self, leg: list[tuple[Window, Solved]], after: State | None) -> None:
        """Store the next windows. If the run ends with them, there is no state after them."""
        for window, solved in leg:
            self._write(window, solved)
            self.tally.add(solved.tally)
        self.stored = leg[-1][0].slices.stop
        if not after:
            self._store.finish(asdict(self.tally) if self.tally.milp_solves else {})
            self.checkpoints.clear()
            return
        self.state = after
        position = {"stored": self.stored, "state": asdict(after), "history": self.history}
        self.checkpoints.save("position", position | {"tally": asdict(self.tally)})
        self.checkpoints.remove(*(name for name in self.checkpoints.names("slice-") if _slice_of(name) < self.stored))

    def _write(self, window: Window, solved: Solved) -> None:
        case = self.plan.case
        for index in window.slices:
            hours = self.slices[index]
            part = slice(hours.start - window.settled.start, hours.stop - window.settled.start)
            on = np.ascontiguousarray(solved.values["on"][:, part])
            fleet = build_fleet(case, hours, replace(self.state.plants, hours=self.history), self.plan.settings.risk)
            cost = float(commitment_costs(fleet, on).sum() + solved.operating_cost[part].sum())
            # Hours that are not stored with the slice must not thin out the regrets that a reader can recompute.
            gap = max(solved.gap, float(solved.bid_regret[part].sum()) / max(abs(cost), 1.0))
            values = {name: array[..., part] for name, array in solved.values.items()}
            for name in (name for name in values if VARIABLES[name].table == "element"):
                values[name] = case.elements.by_element(hours, values[name])
            _warn_of_unreal_exports(case, hours, values)
            regrets = solved.plant_gaps * max(abs(cost), 1.0)
            self._store.write_slice(index, values, gap=gap, cost=cost, regrets=regrets, steps=solved.steps)
            self.history = hours_after(self.history, on)


def _warn_of_unreal_exports(case: Case, hours: slice, values: dict[str, NDArray[Any]]) -> None:
    """Unserved energy has no limit, so that prices keep the cap. To relieve an element, more than the load can pay."""
    beyond = values["unserved"] - np.maximum(values["load"], 0)
    if case.elements.names and beyond.max() > NOTABLE_MW:
        zone, _, hour = np.unravel_index(beyond.argmax(), beyond.shape)
        log.warning(
            "%s exports up to %.2f MW that it does not have, at %s: its unserved energy is above its load, because "
            "that relieves an element. Shortage and cost are understated",
            *(case.zones.names[zone], beyond.max(), hour_text(case.time[hours][hour])),
        )


def checkpoint_prefix(window: Window) -> str:
    """Checkpoints whose names begin so are removed once the window is stored."""
    return f"slice-{window.slices.start}-"


def _name(window: Window) -> str:
    return f"{checkpoint_prefix(window)}solved-as-{window.kind}"


def _slice_of(name: str) -> int:
    return int(name.split("-")[1])
