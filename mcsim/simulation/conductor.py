"""Hands a run's windows out, and their results to the ledger, until the store is complete."""

from mcsim.farm.tasks import Farm, InProcess, Task
from mcsim.hours import hour_text
from mcsim.participants.assembly import build_engines
from mcsim.participants.engine import PlantEngine, Tally
from mcsim.participants.milp.engine import MilpEngine
from mcsim.simulation.batches import forget_models
from mcsim.simulation.by_plant import FarmedEngine, PlantFarm
from mcsim.simulation.course import Course, Order, Windows
from mcsim.simulation.journal import Journal
from mcsim.simulation.ledger import Ledger, checkpoint_prefix
from mcsim.simulation.plan import Plan
from mcsim.simulation.progress import Tracker
from mcsim.simulation.slices import Window, pose
from mcsim.simulation.solving import Solved, solve_window


class Conductor:
    """By slice, the farm solves windows. By plant, they are solved here, and the farm solves their plants."""

    def __init__(self, plan: Plan, ledger: Ledger, farm: Farm, tracker: Tracker) -> None:
        self.plan, self.ledger, self.tracker = plan, ledger, tracker
        self.course = Course(plan, Windows(plan.case, plan.settings), ledger.stored, ledger.state)
        by_slice = plan.settings.solver.by_slice
        self.farm = farm if by_slice else InProcess()
        self.plants = PlantFarm(plan.case, plan.settings, farm, tracker) if not by_slice else None
        self._windows: dict[Task, Window] = {}
        while self._recall():
            pass
        tracker.begin(ledger.stored)

    @property
    def done(self) -> bool:
        return self.ledger.stored == len(self.ledger.slices)

    def run(self) -> None:
        for task, solved in self.farm.run(self.next_task):
            self.take(task, solved)
        forget_models()

    def next_task(self, worker: str) -> Task | None:
        if not (order := self.course.take(self.farm.workers)):
            return None
        task = self._task(order)
        self._windows[task] = order.window
        return task

    def take(self, task: Task, solved: Solved) -> None:
        window = self._windows.pop(task)
        if window.slices.start > self.ledger.stored:
            self.ledger.set_aside(window, solved)
        self._add(window, solved)

    def _recall(self) -> bool:
        """Take in one window that was solved before a stop, if there is any."""
        for order in self.course.ready():
            if solved := self.ledger.recall(order.window):
                self._add(order.window, solved)
                return True
        return False

    def _add(self, window: Window, solved: Solved) -> None:
        self.course.add(window, solved)
        self.tracker.window(window, "solved", 1.0, solved.gap)
        for leg, after in self.course.finished():
            self.ledger.enter(leg, after)
            self.tracker.stored(self.ledger.stored)

    def _task(self, order: Order) -> Task:
        case, settings, window, tally = self.plan.case, self.plan.settings, order.window, Tally()

        def new_milp() -> PlantEngine:
            if self.plants:
                journal = Journal(self.ledger.checkpoints, checkpoint_prefix(window))
                return FarmedEngine(self.plants, window, journal, tally)
            return MilpEngine(settings.solver, settings.benders, case.plants.names, tally)

        def listen(step: str, share: float, gap: float | None) -> None:
            rounds_tell = self.plants and settings.solver.engine != "dp"
            self.tracker.window(window, step, 0.0 if rounds_tell else share, gap)

        label = f"the slice from {hour_text(case.time[window.settled.start])}"
        problem = pose(case, self.plan.scenarios, settings, window.hours, order.state, order.goal)
        arguments = label, problem, window.kept, build_engines(case, settings, new_milp), tally, settings
        return Task(label, solve_window, arguments, listen)
