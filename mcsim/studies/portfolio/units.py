"""The units of a portfolio, and their operation in every leaf of the tree."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.participants.fleet import END_RANGES, Fleet
from mcsim.participants.formulation import add_commitment, add_headroom, add_segments, plant_loss
from mcsim.solvers.model import ABSENT, Model, Terms
from mcsim.studies.portfolio import settings
from mcsim.studies.portfolio.tree import Tree

DAY = 24


class Flow(NamedTuple):
    """Columns in `[0, most]` that add to a unit's net output, or with the sign -1 take from it."""

    sign: int
    columns: Ints
    most: Floats | float


@dataclass(frozen=True, eq=False)
class Operation:
    """A unit's columns over the tree. A plant's flows are 0 unless it is `on`, and then it also makes its `minimum`."""

    fixed: Floats | float  # the net output if all columns are 0
    flows: list[Flow]
    cost: Terms
    on: Ints | None = None
    minimum: float = 0

    @property
    def terms(self) -> Terms:
        flows: Terms = [(flow.sign, flow.columns) for flow in self.flows]
        return flows if self.on is None else [*flows, (self.minimum, self.on)]


class Unit(Protocol):
    @property
    def most_sold(self) -> float: ...

    @property
    def most_bought(self) -> Floats | float:
        """By hour."""

    def operate(self, model: Model, tree: Tree) -> Operation: ...


@dataclass(frozen=True, eq=False)
class Renewable:
    place: int  # among the weather's units
    most_sold: float
    curtail_cost: float
    most_bought: float = 0

    def operate(self, model: Model, tree: Tree) -> Operation:
        available = tree.weather.values[:, self.place]
        curtailed = model.columns(tree.shape, 0, available)
        return Operation(available, [Flow(-1, curtailed, available)], [(self.curtail_cost, curtailed)])


@dataclass(frozen=True, eq=False)
class Plant:
    fleet: Fleet  # with one scenario
    k: int
    most_sold: float
    in_real_time: bool  # whether each leaf has a commitment of its own, or only each day-ahead scenario
    committed: Bools | None = None  # by day-ahead scenario, once that market has closed
    most_bought: float = 0

    def operate(self, model: Model, tree: Tree) -> Operation:
        days, seconds, weathers, hours = tree.shape
        groups = (days, seconds, weathers) if self.in_real_time else (days, 1, 1)  # each has one commitment
        leaves = 1 if self.in_real_time else seconds * weathers  # in a group
        ranges = {name: getattr(self.fleet, name).repeat(leaves, axis=1) for name in END_RANGES}
        fleet, k, unpaid = self.fleet._replace(**ranges), self.k, np.zeros(hours)
        parts: list[Terms] = []
        for group in np.ndindex(groups):
            given = None if self.committed is None else self.committed[group]
            held = (False, True) if given is None else (given, ~given & self._idles_for_free(given))
            commitment = add_commitment(model, fleet, k, *held)
            headroom = add_headroom(model, fleet, k, commitment)
            segments = add_segments(model, fleet, k, commitment, headroom)
            loss = plant_loss(fleet, k, commitment, np.full(hours, ABSENT), headroom, segments, unpaid, unpaid)
            parts.append([(1, commitment.on), (1, headroom), *loss.certain, *loss.dispatch])

        def over_the_tree(term: int) -> Ints:
            columns = np.array([part[term][1] for part in parts])
            return columns.reshape((*groups, hours) if columns.ndim == 2 else tree.shape)

        (_, on), (_, headroom), *cost = ((factor, over_the_tree(term)) for term, (factor, _) in enumerate(parts[0]))
        return Operation(0, [Flow(1, headroom, fleet.span[k])], cost, on, fleet.minimum[k, 0])

    def _idles_for_free(self, on: Bools) -> bool:
        """Whether further hours on cost nothing. Then those off were the solver's choice among equals."""
        fleet, k = self.fleet, self.k
        needs_a_start = fleet.start_cost[k].any() and fleet.initial_hours[k] < 0 and not on.any()
        return not (fleet.minimum[k].any() or fleet.no_load_cost[k].any() or needs_a_start)


@dataclass(frozen=True, eq=False)
class Storage:
    given: settings.Storage

    @property
    def most_sold(self) -> float:
        return self.given.turbine_mw

    @property
    def most_bought(self) -> float:
        return self.given.pump_mw

    def operate(self, model: Model, tree: Tree) -> Operation:
        given, hour = self.given, np.arange(tree.shape[-1])
        turbine, pump = (model.columns(tree.shape, 0, most) for most in (given.turbine_mw, given.pump_mw))
        level = model.columns(tree.shape, given.last * (hour == hour[-1]), given.energy_mwh)
        before, first = np.where(hour > 0, np.roll(level, 1, axis=-1), ABSENT), given.first * (hour == 0)
        model.rows([(1, level), (-1, before), (1, turbine), (-given.pump_efficiency, pump)], first, first)
        if given.turbine_mw and given.pump_mw:  # at a negative price it would do both at full power, to waste energy
            model.rows([(1 / given.turbine_mw, turbine), (1 / given.pump_mw, pump)], high=1)
        return Operation(0, [Flow(1, turbine, given.turbine_mw), Flow(-1, pump, given.pump_mw)], [])


@dataclass(frozen=True, eq=False)
class Load:
    load: Floats  # by hour, as are the next two
    up: Floats
    down: Floats
    daily_shift: float | None
    most_sold: float = 0

    @property
    def most_bought(self) -> Floats:
        return self.load + self.up

    def operate(self, model: Model, tree: Tree) -> Operation:
        up, down = (model.columns(tree.shape, 0, most) for most in (self.up, self.down))
        day = np.arange(tree.shape[-1]) // DAY
        days = np.zeros((*tree.shape[:-1], day[-1] + 1))
        model.extend(model.rows([], days, days)[..., day], [(1, up), (-1, down)])
        if self.daily_shift is not None:
            model.extend(model.rows([], high=days + self.daily_shift)[..., day], [(1, down)])
        return Operation(-self.load, [Flow(1, down, self.down), Flow(-1, up, self.up)], [])
