"""Which windows make up a run, and which of them can be solved now.

To let slices run side by side, some are *anchors*: they start from a free state, with a lead-in that is thrown away.
The slices between two anchors are then one *bridge*, from the state that the first leaves to the one that the second
took for granted. If some unit cannot get there, that anchor is dropped, and the slices go on in order to the next.
All this follows from the case and from results, never from the number of workers or from which is first.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.participants.dp import has_schedule
from mcsim.participants.fleet import build_fleet
from mcsim.participants.reservoirs import Reservoirs, build_reservoirs
from mcsim.participants.state import free_state, goal_before, hours_after, next_state
from mcsim.participants.storage import build_ends
from mcsim.simulation.linear import solved_whole
from mcsim.simulation.plan import Plan
from mcsim.simulation.slices import Goal, State, Window, state_at
from mcsim.simulation.solving import Solved

# A lead-in lasts as long as the longest minimum time, so that an anchor's free start has worn off, within these hours.
SHORTEST_LEAD_IN, LONGEST_LEAD_IN = 24, 72
LEVEL_TOLERANCE = 1e-4  # MWh


class Windows:
    """The windows that a run may use."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self.hours, self.length, self.overlap = len(case.time), settings.slices.hours, settings.slices.overlap
        self.count = math.ceil(self.hours / self.length)
        longest = np.maximum(case.plants.min_up, case.plants.min_down).max(initial=0)
        self.lead_in = int(np.clip(longest, SHORTEST_LEAD_IN, LONGEST_LEAD_IN))
        # A bridge spans the look-ahead and the lead-in around it. Both end on the storage plan, so water always joins.
        self.span = math.ceil((self.overlap + self.lead_in) / self.length)
        self.whole = solved_whole(case, settings)
        side_by_side = settings.solver.by_slice and not self.whole
        self.anchors = range(self.span + 1, self.count, self.span + 1) if side_by_side else range(0)

    @property
    def most_at_once(self) -> int:
        return len(self.anchors) + 1

    def slice(self, index: int) -> Window:
        first, stop = index * self.length, min((index + 1) * self.length, self.hours)
        if self.whole:
            return Window("whole", range(index, self.count), range(first, self.hours), range(first, self.hours))
        ahead = min(stop + self.overlap, self.hours)
        return Window("slice", range(index, index + 1), range(first, stop), range(first, ahead))

    def anchor(self, index: int) -> Window:
        plain = self.slice(index)
        optimised = range(plain.optimised.start - self.lead_in, plain.optimised.stop)
        return Window("anchor", plain.slices, plain.settled, optimised)

    def bridge(self, index: int) -> Window:
        hours = range(index * self.length, (index + self.span) * self.length)
        return Window("bridge", range(index, index + self.span), hours, hours)


@dataclass(frozen=True, eq=False)
class Order:
    window: Window
    state: State
    goal: Goal


@dataclass(eq=False)
class Leg:
    """A slice, or a bridge with its anchor."""

    orders: list[Order]
    after: State | None = None  # once its last window is solved, unless the run ends there


class Course:
    """The way from the slice `first`, which starts from `state`, to the run's end."""

    def __init__(self, plan: Plan, windows: Windows, first: int, state: State) -> None:
        self.plan, self.windows = plan, windows
        self.solved: dict[Window, Solved] = {}
        self._anchors = {index: self._anchor(index) for index in windows.anchors if index >= first + windows.span}
        self._legs: deque[Leg] = deque()
        self._taken: set[Window] = set()
        self._next = first  # the first slice that is in no leg yet
        self._state: State | None = state  # before it, if that is known
        self._extend()

    def ready(self) -> list[Order]:
        """The windows that can be solved now and have not been taken."""
        known = [order for leg in self._legs for order in leg.orders] + list(self._anchors.values())
        return [order for order in known if order.window not in self._taken]

    def take(self, workers: int) -> Order | None:
        """The earliest, so that slices reach the store soon. Anchors are a round ahead, as bridges wait for them."""
        head_start = (self.windows.span + 1) * workers

        def turn(order: Order) -> int:
            return order.window.slices.start - head_start * (order.window.kind == "anchor")

        if order := min(self.ready(), key=turn, default=None):
            self._taken.add(order.window)
        return order

    def add(self, window: Window, solved: Solved) -> None:
        self._taken.add(window)
        self.solved[window] = solved
        self._extend()

    def finished(self) -> Iterator[tuple[list[tuple[Window, Solved]], State | None]]:
        """Remove and yield the legs that are solved, as are all before them, each with the state after it."""
        while self._legs and all(order.window in self.solved for order in self._legs[0].orders):
            leg = self._legs.popleft()
            yield [(order.window, self.solved.pop(order.window)) for order in leg.orders], leg.after

    def _extend(self) -> None:
        while self._next < self.windows.count:
            if self._state is None:
                leg = self._legs[-1]
                if leg.orders[-1].window not in self.solved:
                    return
                self._state = leg.after = self._state_after(leg.orders[-1])
            anchor = self._anchors.get(self._next + self.windows.span)
            if anchor and anchor.window not in self.solved:
                return
            orders = (anchor and self._joined(self._state, anchor)) or [self._rolling(self._state)]
            self._legs.append(Leg(orders))
            self._next, self._state = orders[-1].window.slices.stop, None

    def _rolling(self, state: State) -> Order:
        window = self.windows.slice(self._next)
        return Order(window, state, self._planned_goal(window))

    def _anchor(self, index: int) -> Order:
        plan, window = self.plan, self.windows.anchor(index)
        plants = free_state(len(plan.case.plants.names), len(plan.scenarios.names))
        return Order(window, state_at(plants, plan.levels[:, window.hours.start - 1]), self._planned_goal(window))

    def _planned_goal(self, window: Window) -> Goal:
        return Goal.at(self.plan.levels[:, window.hours.stop - 1])

    def _joined(self, state: State, anchor: Order) -> list[Order]:
        """The bridge to an anchor and that anchor, or nothing if it is dropped."""
        case, risk, bridge = self.plan.case, self.plan.settings.risk, self.windows.bridge(self._next)
        solved, first = self.solved[anchor.window], anchor.window.settled.start
        del self._anchors[anchor.window.slices.start]
        assumed = hours_after(anchor.state.plants.hours, solved.lead_in)
        plants = goal_before(case, first, assumed, solved.values["on"], solved.first.output, solved.first.held)
        goal = Goal(plants, solved.first.level, solved.first.level_da, exact=True)
        reservoirs = build_reservoirs(case, bridge.hours, risk)
        if (
            has_schedule(build_fleet(case, bridge.hours, state.plants, risk, plants)).all()
            and _reaches(reservoirs, state.level, goal.level)
            and _reaches(reservoirs, state.level_da, goal.level_da)
        ):
            return [Order(bridge, state, goal), anchor]
        del self.solved[anchor.window]
        return []

    def _state_after(self, order: Order) -> State:
        window, solved = order.window, self.solved[order.window]
        on, hours = np.hstack([solved.lead_in, solved.values["on"]]), slice(window.hours.start, window.settled.stop)
        plants = next_state(self.plan.case, hours, order.state.plants, on, solved.last.output, solved.last.held[0])
        return State(plants, solved.last.level, solved.last.level_da)


def _reaches(reservoirs: Reservoirs, first: Floats, wanted: Floats) -> bool:
    _, last, most = build_ends(reservoirs, first, wanted, exact=True)
    return bool((np.maximum(wanted - last, most - wanted) <= LEVEL_TOLERANCE).all())
