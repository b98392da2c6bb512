"""Exact balance: lay a stage out as a network of zone-hours and reservoir-hours, and route what is left over."""

from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.errors import SolveError
from mcsim.market import tuning
from mcsim.market.problem import Operation, Problem, Stage, shortfall
from mcsim.market.routing import GROUND, NO_ARC, Graph, Lane, balance
from mcsim.participants.fleet import Fleet, obey_ramps, rooms
from mcsim.participants.storage import obey_levels, spare_water


@dataclass(frozen=True, eq=False)
class Draft:
    """A stage's nearly balanced quantities, and the prices that they answer. By unit, scenario and hour."""

    headroom: Floats
    turbine: Floats
    pump: Floats
    flow: Floats
    price: Floats  # by zone
    plant_cost: Floats  # (plant, hour); the same in every scenario
    storage_price: Floats
    water_value: Floats
    border_price: Floats  # by zone: the price whose differences borders earn


@dataclass(frozen=True, eq=False)
class Arcs:
    """One kind of arc. `tail`, `head` and `gain` broadcast to (unit, hour), and the rest to (unit, scenario, hour)."""

    tail: Ints | int
    head: Ints | int
    flow: Floats
    high: Floats | float
    cost: Floats
    gain: Floats | float = 1.0
    toll: float = 0.0


def settle(problem: Problem, stage: Stage, fleet: Fleet, on: Bools, draft: Draft) -> Operation:
    """The draft, moved within every limit and then balanced at the least loss. Tied flows stay as they are."""
    headroom = draft.headroom.astype(np.float64)
    obey_ramps(fleet, on, headroom)
    turbine = np.minimum(draft.turbine, problem.reservoirs.turbine[:, None, None])
    pump = np.minimum(draft.pump, problem.reservoirs.pump[:, None, None])
    minimum = (fleet.minimum * on)[:, None]
    in_the_money = draft.price[problem.renewable_zone] >= -problem.curtail_cost.astype(np.float32)[:, None, None]
    operation = Operation(
        output=minimum + headroom,
        renewable_output=stage.available * in_the_money,
        turbine=turbine,
        pump=pump,
        level=obey_levels(problem.reservoirs, stage.ends, turbine, pump),
        flow=draft.flow.copy(),
        unserved=np.zeros(stage.load.shape),
        surplus=np.zeros(stage.load.shape),
    )
    network = Network(problem, stage, fleet, on, operation, draft)
    for scenario in range(stage.load.shape[1]):
        lane = network.lane(scenario)
        if (node := balance(network.graph, lane)) != GROUND:
            raise SolveError(f"no path balances hour {node % on.shape[1]} of a slice")
        network.write_back(scenario, lane)
    level = obey_levels(problem.reservoirs, stage.ends, turbine, pump)
    return replace(operation, level=level, flow=net_of_counterflows(problem, operation.flow))


class Network:
    """The graph of one stage, and the way between an operation's arrays and each scenario's lane."""

    def __init__(
        self, problem: Problem, stage: Stage, fleet: Fleet, on: Bools, operation: Operation, draft: Draft
    ) -> None:
        self.fleet, self.operation, self.draft = fleet, operation, draft
        self.short = shortfall(problem, stage, operation)
        zones, _, hours = self.short.shape
        nodes = np.arange((zones + len(problem.reservoirs.zone)) * hours).reshape(-1, hours)
        self.nodes = nodes.size
        self.room = rooms(fleet, on)
        self.hour, self.plant = np.nonzero(on.T)  # hour by hour, so that a zone's plants lie together
        unbroken = np.logical_and.accumulate(on, axis=1)  # the run from before the window
        climb = np.where(unbroken, np.cumsum(fleet.rise, axis=1) - fleet.rise[:, :1], np.inf)
        self.climb = climb[self.plant, self.hour]
        self.kinds = _market_arcs(problem, stage, operation, draft, nodes)
        self.kinds += _storage_arcs(problem, stage, operation, draft, nodes)
        self.graph = self._graph(nodes, tuning.HOP_COST * problem.typical_price)

    def lane(self, s: int) -> Lane:
        k, t, fleet = self.plant, self.hour, self.fleet

        def joined(plants: Floats, name: str) -> Floats:
            parts = (np.broadcast_to(getattr(kind, name), kind.flow.shape)[:, s].ravel() for kind in self.kinds)
            return np.concatenate([plants, *parts])

        flow = joined(self.operation.output[k, s, t] - fleet.minimum[k, t], "flow")
        low, short = np.zeros(len(flow)), np.zeros(self.nodes)
        low[: len(k)] = (t == 0) * fleet.first_low[k, s]
        short[: self.short[:, s].size] = self.short[:, s].ravel()
        high = joined(np.minimum(self.room[k, t], fleet.first_high[k, s] + self.climb), "high")
        cost = joined(self.draft.plant_cost[k, t] - self.draft.price[fleet.zone[k], s, t], "cost")
        return Lane(flow, low, high, cost, joined(np.zeros(len(k)), "toll"), short)

    def write_back(self, s: int, lane: Lane) -> None:
        k, t = self.plant, self.hour
        flow = np.clip(lane.flow, 0, lane.high)
        self.operation.output[k, s, t] = self.fleet.minimum[k, t] + flow[: len(k)]
        at = len(k)
        for kind in self.kinds:
            own = kind.flow[:, s]
            own[:] = flow[at : at + own.size].reshape(own.shape)
            at += own.size

    def _graph(self, nodes: Ints, hop: float) -> Graph:
        k, t, fleet = self.plant, self.hour, self.fleet

        def joined(plants: Floats | Ints, name: str) -> Floats:
            parts = (np.broadcast_to(getattr(kind, name), kind.flow[:, 0].shape).ravel() for kind in self.kinds)
            return np.concatenate([plants, *parts])

        tail, head = joined(np.full(len(k), GROUND), "tail"), joined(nodes[fleet.zone[k], t], "head")
        arc_of = np.full((len(fleet.zone), nodes.shape[1] + 1), NO_ARC)  # the extra hour also stands before the first
        arc_of[k, t] = np.where(fleet.ramp_limited[k], np.arange(len(k)), NO_ARC)
        others = 0, len(tail) - len(k)
        end_node = np.concatenate([head, tail])
        order = np.argsort(end_node, kind="stable")
        return Graph(
            tail=tail.astype(np.int64),
            head=head.astype(np.int64),
            gain=joined(np.ones(len(k)), "gain"),
            earlier=np.pad(arc_of[k, t - 1], others, constant_values=NO_ARC),
            later=np.pad(arc_of[k, t + 1], others, constant_values=NO_ARC),
            rise=np.pad(fleet.rise[k, t], others),
            fall=np.pad(fleet.fall[k, t], others),
            first_end=np.searchsorted(end_node[order], np.arange(nodes.size + 1)),
            ends=order % len(tail),
            hop=hop,
        )


def _market_arcs(problem: Problem, stage: Stage, operation: Operation, draft: Draft, nodes: Ints) -> list[Arcs]:
    grid, price, zone = problem.grid, draft.price, nodes[: problem.shape[0]]
    toll = tuning.LAST_RESORT * problem.typical_price
    renewable_cost = -problem.curtail_cost[:, None, None] - price[problem.renewable_zone]
    border_cost = draft.border_price[grid.source] - draft.border_price[grid.sink]
    free = ~grid.tied[:, None]  # a tied border joins nothing
    source, sink = np.where(free, zone[grid.source], GROUND), np.where(free, zone[grid.sink], GROUND)
    return [
        Arcs(GROUND, zone[problem.renewable_zone], operation.renewable_output, stage.available, renewable_cost),
        Arcs(source, sink, operation.flow, grid.ntc[:, None], border_cost),
        Arcs(GROUND, zone, operation.unserved, np.inf, problem.price_cap - price, toll=toll),
        Arcs(zone, GROUND, operation.surplus, np.inf, price - problem.price_floor, toll=toll),
    ]


def _storage_arcs(problem: Problem, stage: Stage, operation: Operation, draft: Draft, nodes: Ints) -> list[Arcs]:
    reservoirs, level, price = problem.reservoirs, operation.level, draft.storage_price
    zone, lake = nodes[reservoirs.zone], nodes[problem.shape[0] :]
    water, efficiency = np.maximum(draft.water_value, 0), reservoirs.efficiency[:, None]
    spill = spare_water(reservoirs, stage.ends, operation.turbine, operation.pump, level)
    return [
        Arcs(lake, zone, operation.turbine, reservoirs.turbine[:, None, None], water - price),
        Arcs(
            zone, lake, operation.pump, reservoirs.pump[:, None, None], price - efficiency[:, None] * water, efficiency
        ),
        Arcs(lake[:, :-1], lake[:, 1:], level[..., :-1], reservoirs.energy[:, None, None], -np.diff(water, axis=2)),
        Arcs(lake, GROUND, spill, np.inf, water),
    ]


def net_of_counterflows(problem: Problem, flow: Floats) -> Floats:
    """Flows both ways over one border cost nothing, so the optimiser leaves them. Readers expect the net flow."""
    grid, flow = problem.grid, flow.copy()
    row = {link: b for b, link in enumerate(zip(grid.source, grid.sink, grid.tied, strict=True))}
    for (source, sink, tied), b in row.items():
        if source < sink and (back := row.get((sink, source, tied))) is not None:
            flow[[b, back]] -= np.minimum(flow[b], flow[back])
    return flow
