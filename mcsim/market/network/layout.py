"""Where each quantity of a stage lies in the network's arrays."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel
from mcsim.market import tuning
from mcsim.market.network.graph import NONE, Flows, Links, SharedHours, Sources
from mcsim.market.network.links import Costs, LinkKind, link_kinds, node_numbers
from mcsim.market.network.water import Water, water_leeway
from mcsim.market.problem import Problem, Stage
from mcsim.market.solution import Operation, shortfall
from mcsim.participants.commitment import fill_range, rooms
from mcsim.participants.fleet import Fleet
from mcsim.participants.reservoirs import unused_hour


class SourceKind(NamedTuple):
    node: Ints
    cost: Floats | float  # broadcasts to `node`
    supply: Floats | float  # this and the next two by unit, scenario and hour, or one for all
    low: Floats | float
    high: Floats | float


class Layout:
    """Only the plant-hours in `cells` are sources."""

    def __init__(self, problem: Problem, stage: Stage, fleet: Fleet, cells: Bools) -> None:
        self.problem, self.stage, self.fleet = problem, stage, fleet
        (_, self.scenarios, self.hours), (self.zone, self.lake) = stage.load.shape, node_numbers(problem)
        self.nodes = self.zone.size + self.lake.size
        self.plant, self.hour = np.nonzero(cells)
        self.source_of = np.full(cells.shape, NONE)  # by plant and hour
        self.places: dict[str, Ints] = {}  # of each kind of source and of link

    def build(self, on: Bools, start: Operation, costs: Costs) -> tuple[Sources, Links, Flows]:
        water = water_leeway(self.problem.reservoirs, self.stage.ends, start)
        kinds = self._source_kinds(start, water)
        sources = self._sources(on, costs, kinds)
        supply, low, high = np.empty((3, self.scenarios, len(sources.node)))
        _fill_plants(self.fleet, on, self.source_of, start.output, supply, low, high)
        for name, kind in kinds.items():
            for table, values in ((supply, kind.supply), (low, kind.low), (high, kind.high)):
                table[:, self.places[name]] = _by_scenario(values) if isinstance(values, np.ndarray) else values
        links = link_kinds(self.problem, self.stage, start, water, costs)
        self.least_flow = start.flow[~self.problem.grid.tied] - links["flow"].fall  # the router counts from here
        self.least_turbine = start.turbine - water.less_turbine
        flow = np.ascontiguousarray(np.hstack([_by_scenario(kind.fall) for kind in links.values()]))
        short = np.zeros((self.scenarios, self.nodes))
        short[:, : self.zone.size] = _by_scenario(shortfall(self.problem, self.stage, start))
        flows = Flows(supply, low, high, flow, short, np.zeros((2, *short.shape)))
        return sources, self._links(links, self._shared_hours(start, links), flow), flows

    def by_unit(self, values: Floats) -> Floats:
        """From (scenario, unit-hour) to (unit, scenario, hour)."""
        return np.array(values.reshape(self.scenarios, -1, self.hours).transpose(1, 0, 2), order="C")

    def output(self, on: Bools, flows: Flows) -> Floats:
        """The plants' output by scenario and hour."""
        output = np.zeros((len(on), self.scenarios, self.hours))
        _read_plants(self.fleet.minimum, on, self.source_of, flows, output)
        return output

    def _source_kinds(self, start: Operation, water: Water) -> dict[str, SourceKind]:
        """All but the plants."""
        problem, bids = self.problem, -self.problem.curtail_cost[:, None]
        renewables = self.zone[problem.renewable_zone]
        return {
            "renewable_output": SourceKind(renewables, bids, start.renewable_output, 0.0, self.stage.available),
            "unserved": SourceKind(self.zone, problem.price_cap, 0.0, 0.0, np.inf),
            "surplus": SourceKind(self.zone, problem.price_floor, 0.0, -np.inf, 0.0),
            "spill": SourceKind(self.lake, 0.0, 0.0, -water.more_spill, water.less_spill),
            "last_level": SourceKind(self.lake[:, -1:], 0.0, 0.0, -water.rise[..., -1:], water.fall[..., -1:]),
        }

    def _sources(self, on: Bools, costs: Costs, others: dict[str, SourceKind]) -> Sources:
        fleet, k, t = self.fleet, self.plant, self.hour
        kinds = {"headroom": SourceKind(self.zone[fleet.zone[k], t], costs.plant[k, t], 0.0, 0.0, 0.0), **others}
        node = np.concatenate([kind.node.ravel() for kind in kinds.values()])
        cost = np.concatenate([np.broadcast_to(kind.cost, kind.node.shape).ravel() for kind in kinds.values()])
        order, place = np.lexsort((cost, node)), np.empty_like(node)
        place[order] = np.arange(len(node))
        self._record({name: kind.node.size for name, kind in kinds.items()}, place)
        self.source_of[k, t] = self.places["headroom"]
        ramped = np.where(fleet.ramp_limited[:, None], self.source_of, NONE)
        ramped = np.pad(ramped, ((0, 0), (1, 1)), constant_values=NONE)

        def of_plants(values: NDArray[Any], of_others: float) -> NDArray[Any]:
            return np.pad(values, (0, len(node) - len(k)), constant_values=of_others)[order]

        return Sources(
            first=np.searchsorted(node[order], np.arange(self.nodes + 1)),
            node=node[order],
            cost=cost[order],
            earlier=of_plants(ramped[k, t], NONE),
            later=of_plants(ramped[k, t + 2], NONE),
            rise=of_plants(fleet.rise[k, t], 0),
            fall=of_plants(fleet.fall[k, t], 0),
            on=of_plants(on[k, t], True),
            bend=tuning.BEND_COST * self.problem.typical_price,
            beyond_all=2 * float(np.abs(cost).max()),
        )

    def _shared_hours(self, start: Operation, kinds: dict[str, LinkKind]) -> SharedHours:
        reservoirs, pair = self.problem.reservoirs, (kinds["turbine"], kinds["pump"])
        unused = np.maximum(unused_hour(reservoirs, start.turbine, start.pump), 0)
        size = np.array([reservoirs.turbine, reservoirs.pump])[..., None, None]
        taken = size / np.where(size > 0, size, np.inf)[::-1]
        alone = (pair[j].fall + size[j] * unused + taken[j] * pair[1 - j].fall for j in (0, 1))
        most = (kind.fall + kind.rise for kind in pair)
        limits = (np.ascontiguousarray(np.hstack([_by_scenario(each) for each in both])) for both in (most, alone))
        return SharedHours._make([*limits, np.repeat(taken, self.hours)])

    def _links(self, kinds: dict[str, LinkKind], shared: SharedHours, flow: Floats) -> Links:
        columns = [[array.ravel() for array in np.broadcast_arrays(*kind[:4])] for kind in kinds.values()]
        tail, head, gain, cost = (np.concatenate(parts) for parts in zip(*columns, strict=True))
        capacity = np.ascontiguousarray(np.hstack([_by_scenario(kind.fall + kind.rise) for kind in kinds.values()]))
        self._record({name: kind.tail.size for name, kind in kinds.items()}, np.arange(len(tail)))
        useful = np.flatnonzero((capacity > 0).any(axis=0))
        end_node = np.concatenate([tail[useful], head[useful]])
        order = np.argsort(end_node, kind="stable")
        first = np.searchsorted(end_node[order], np.arange(self.nodes + 1))
        hop, haste, calm = (
            share * self.problem.typical_price for share in (tuning.HOP_COST, tuning.HASTE, tuning.CALM)
        )
        narrow = tuning.NARROW * max(float(np.abs(self.stage.load).mean()), 1.0)
        machines, at = len(shared.taken), np.tile(useful, 2)[order]
        partners = np.roll(flow[:, :machines], machines // 2, axis=1)
        capacity[:, :machines] = np.minimum(shared.most, shared.alone - shared.taken * partners)
        return Links(first, at, tail, head, gain, capacity, cost, shared, hop, haste, calm, narrow)

    def _record(self, sizes: dict[str, int], places: Ints) -> None:
        self.places |= zip(sizes, np.split(places, np.cumsum(list(sizes.values()))[:-1]), strict=True)


@kernel
def _fill_plants(
    fleet: Fleet, on: Bools, source_of: Ints, output: Floats, supply: Floats, low: Floats, high: Floats
) -> None:
    _, scenarios, hours = output.shape
    room, least, most = rooms(fleet, on), np.empty(hours), np.empty(hours)
    listed = [k for k in range(len(on)) if source_of[k].max() != NONE]
    for s in range(scenarios):
        for k in listed:
            fill_range(fleet, k, s, on[k], room[k], least, most)
            for t in range(hours):
                source = source_of[k, t]
                if source != NONE:
                    supply[s, source] = output[k, s, t] - fleet.minimum[k, t] * on[k, t]
                    low[s, source], high[s, source] = least[t], most[t]


@kernel
def _read_plants(minimum: Floats, on: Bools, source_of: Ints, flows: Flows, output: Floats) -> None:
    running = np.flatnonzero(on.sum(axis=1))
    for s in range(output.shape[1]):
        for k in running:
            for t in range(output.shape[2]):
                if on[k, t]:
                    source = source_of[k, t]
                    headroom = min(max(flows.supply[s, source], flows.low[s, source]), flows.high[s, source])
                    output[k, s, t] = minimum[k, t] + headroom


def _by_scenario(values: Floats) -> Floats:
    """From (unit, scenario, hour) to (scenario, unit-hour)."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)
