"""The way between a stage's arrays and the network's."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.market import tuning
from mcsim.market.network.balance import balance
from mcsim.market.network.graph import LESS, MORE, NONE, Flows, Links, Sources
from mcsim.market.network.labels import relabel
from mcsim.market.network.tied import shift_tied_flows
from mcsim.market.problem import Draft, Operation, Problem, Stage, net_of_counterflows, shortfall
from mcsim.participants.fleet import Fleet, headroom_range, obey_ramps
from mcsim.participants.storage import obey_levels, spare_water


@dataclass(frozen=True, eq=False)
class Costs:
    """EUR/MWh by unit and hour. Day-ahead, a MWh costs what the unit expects for it intraday."""

    plant: Floats
    storage: Floats | float = 0.0
    border: Floats | float = 0.0


class Network:
    """A draft, moved within every limit and balanced at the least cost. Tied flows stay as they are.

    `reserved` marks the plant-hours that are off but may be switched on later.
    """

    def __init__(
        self,
        problem: Problem,
        stage: Stage,
        fleet: Fleet,
        costs: Costs,
        draft: Draft,
        reserved: Bools | bool = False,
        exchange: bool = True,
    ) -> None:
        self.problem, self.stage, self.fleet, self.on = problem, stage, fleet, draft.on.copy()
        zones, self.scenarios, self.hours = stage.load.shape
        nodes = np.arange((zones + len(problem.reservoirs.zone)) * self.hours).reshape(-1, self.hours)
        self._zone, self._lake = nodes[:zones], nodes[zones:]
        self._cells = np.nonzero(draft.on | reserved)
        self._flow = draft.flow.copy()
        start = self._within_limits(draft)
        self.sources, supply, low, high = self._sources(start, costs, nodes.size)
        self.links, flow = self._links(start, costs, nodes.size)
        short = np.zeros((self.scenarios, nodes.size))
        short[:, : self._zone.size] = _by_scenario(shortfall(problem, stage, start))
        self.flows = Flows(supply, low, high, flow, short, np.zeros((2, *short.shape)))
        self._narrow = tuning.NARROW * max(float(np.abs(stage.load).mean()), 1.0)
        worthwhile = tuning.WORTHWHILE_EXCHANGE * problem.typical_price if exchange else np.inf
        balance(self.sources, self.links, self.flows, self._zone.size, self._narrow, worthwhile)

    def shift_tied_flows(self) -> None:
        """Let tied flows remove unserved and surplus energy where that pays."""
        grid, tied = self.problem.grid, self.problem.grid.tied
        if not tied.any():
            return
        ends = np.column_stack([self._zone[side[tied]].ravel() for side in (grid.source, grid.sink)])
        last_resort = self._place[self._source_edges[1] : self._source_edges[3]].reshape(2, -1)
        flow = self._flow[tied, 0].ravel()
        self._relabel()
        probability = self.problem.probability
        shift_tied_flows(
            self.sources, self.links, self.flows, probability, ends, grid.ntc[tied].ravel(), flow, last_resort
        )
        self._flow[tied] = flow.reshape(-1, 1, self.hours)

    def marginal_prices(self) -> tuple[Floats, Floats]:
        """What a MW more would cost, and a MW less would save, by zone, scenario and hour."""
        self._relabel()
        label = self.flows.label[..., : self._zone.size]
        return self._by_unit(label[MORE]), -self._by_unit(label[LESS])

    def operation(self) -> Operation:
        problem, flows = self.problem, self.flows
        supply = np.split(np.clip(flows.supply, flows.low, flows.high)[:, self._place], self._source_edges, axis=1)
        headroom, (renewable_output, unserved, surplus) = supply[0], map(self._by_unit, supply[1:4])
        links = np.split(np.clip(flows.flow, 0, self.links.capacity), self._link_edges, axis=1)
        free_flow, turbine, pump = map(self._by_unit, links[:3])
        output = np.repeat((self.fleet.minimum * self.on)[:, None], self.scenarios, axis=1)
        output[self._cells[0], :, self._cells[1]] += headroom.T
        self._flow[~problem.grid.tied] = free_flow
        level = obey_levels(problem.reservoirs, self.stage.ends, turbine, pump)
        flow = net_of_counterflows(problem.grid, self._flow)
        return Operation(output, renewable_output, turbine, pump, level, flow, unserved, np.abs(surplus))

    def _relabel(self) -> None:
        for s, way in product(range(self.scenarios), (MORE, LESS)):
            relabel(self.sources, self.links, self.flows, s, way, self._narrow)

    def _within_limits(self, draft: Draft) -> Operation:
        reservoirs, nothing = self.problem.reservoirs, np.zeros(self.stage.load.shape)
        output = draft.headroom.astype(np.float64)
        obey_ramps(self.fleet, self.on, output)
        output += (self.fleet.minimum * self.on)[:, None]
        turbine = np.minimum(draft.turbine, reservoirs.turbine[:, None, None])
        pump = np.minimum(draft.pump, reservoirs.pump[:, None, None])
        level = obey_levels(reservoirs, self.stage.ends, turbine, pump)
        return Operation(output, self.stage.available, turbine, pump, level, draft.flow, nothing, nothing)

    def _sources(self, start: Operation, costs: Costs, nodes: int) -> tuple[Sources, Floats, Floats, Floats]:
        problem, fleet, (k, t) = self.problem, self.fleet, self._cells
        spill = spare_water(problem.reservoirs, self.stage.ends, start.turbine, start.pump, start.level)
        least, most = headroom_range(fleet, self.on, k, t)
        renewables, hourly = self._zone[problem.renewable_zone], np.zeros(self.hours)
        kinds: list[tuple[Ints, Floats | float, Floats | float, Floats | float, Floats | float]] = [
            # node, cost, supply, low, high
            (
                self._zone[fleet.zone[k], t],
                costs.plant[k, t],
                start.output[k, :, t].T - (fleet.minimum * self.on)[k, t],
                least,
                most,
            ),
            (
                renewables,
                hourly - problem.curtail_cost[:, None],
                _by_scenario(start.renewable_output),
                0.0,
                _by_scenario(self.stage.available),
            ),
            (self._zone, problem.price_cap, 0.0, 0.0, np.inf),
            (self._zone, problem.price_floor, 0.0, -np.inf, 0.0),
            (self._lake, 0.0, -_by_scenario(spill), -np.inf, 0.0),
        ]
        node = np.concatenate([kind[0].ravel() for kind in kinds])
        cost = np.concatenate([np.broadcast_to(kind[1], kind[0].shape).ravel() for kind in kinds])
        order = np.lexsort((cost, node))
        self._place = np.argsort(order)
        self._source_edges = np.cumsum([kind[0].size for kind in kinds[:-1]])
        supply, low, high = (
            np.hstack([np.broadcast_to(kind[i], (self.scenarios, kind[0].size)) for kind in kinds]).take(order, axis=1)
            for i in (2, 3, 4)
        )

        self.source_of = np.full(self.on.shape, NONE)
        self.source_of[k, t] = self._place[: len(k)]
        ramped = np.pad(
            np.where(fleet.ramp_limited[:, None], self.source_of, NONE), ((0, 0), (1, 1)), constant_values=NONE
        )

        def of_plants(values: np.ndarray, others: float) -> np.ndarray:
            return np.pad(values, (0, len(node) - len(k)), constant_values=others)[order]

        sources = Sources(
            first=np.searchsorted(node[order], np.arange(nodes + 1)),
            node=node[order],
            cost=cost[order],
            earlier=of_plants(ramped[k, t], NONE),
            later=of_plants(ramped[k, t + 2], NONE),
            rise=of_plants(fleet.rise[k, t], 0),
            fall=of_plants(fleet.fall[k, t], 0),
            on=of_plants(self.on[k, t], True),
            bend=tuning.BEND_COST * problem.typical_price,
        )
        return sources, supply, low, high

    def _links(self, start: Operation, costs: Costs, nodes: int) -> tuple[Links, Floats]:
        grid, reservoirs, lake = self.problem.grid, self.problem.reservoirs, self._lake
        free, plant_side = ~grid.tied, self._zone[reservoirs.zone]
        border_cost = np.broadcast_to(costs.border, grid.ntc.shape)[free]
        kinds: list[tuple[Ints, Ints, Floats | float, Floats, Floats | float]] = [
            # tail, head, gain, capacity, cost
            (self._zone[grid.source[free]], self._zone[grid.sink[free]], 1.0, grid.ntc[free], border_cost),
            (lake, plant_side, 1.0, reservoirs.turbine[:, None], costs.storage),
            (plant_side, lake, reservoirs.efficiency[:, None], reservoirs.pump[:, None], -costs.storage),
            (lake[:, :-1], lake[:, 1:], 1.0, reservoirs.energy[:, None], 0.0),
        ]
        columns = [[array.ravel() for array in np.broadcast_arrays(*kind)] for kind in kinds]
        tail, head, gain, capacity, cost = (np.concatenate(parts) for parts in zip(*columns, strict=True))
        self._link_edges = np.cumsum([len(kind[0]) for kind in columns[:-1]])
        flow = np.hstack(
            [_by_scenario(x) for x in (start.flow[free], start.turbine, start.pump, start.level[..., :-1])]
        )
        useful = np.flatnonzero(capacity > 0)
        end_node = np.concatenate([tail[useful], head[useful]])
        order = np.argsort(end_node, kind="stable")
        first = np.searchsorted(end_node[order], np.arange(nodes + 1))
        hop = tuning.HOP_COST * self.problem.typical_price
        return Links(
            first,
            np.tile(useful, 2)[order],
            tail,
            head,
            gain,
            capacity,
            cost,
            hop,
            tuning.HASTE * self.problem.typical_price,
        ), np.ascontiguousarray(flow)

    def _by_unit(self, values: Floats) -> Floats:
        return np.array(values.reshape(self.scenarios, -1, self.hours).transpose(1, 0, 2), order="C")


def _by_scenario(values: Floats) -> Floats:
    """From (unit, scenario, hour) to (scenario, unit-hour)."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)
