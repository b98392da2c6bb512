"""A stage that has been routed to an exact balance."""

from itertools import product

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market import tuning
from mcsim.market.network.balance import balance, part_machines
from mcsim.market.network.graph import LESS, MORE, new_journal
from mcsim.market.network.labels import relabel
from mcsim.market.network.layout import Layout
from mcsim.market.network.leeway import flow_leeway, within_domain
from mcsim.market.network.links import Costs
from mcsim.market.network.paths import Router, new_search
from mcsim.market.network.tied import shift_tied_flows
from mcsim.market.problem import Problem, Stage
from mcsim.market.solution import Draft, Operation, net_of_counterflows
from mcsim.participants.commitment import obey_ramps
from mcsim.participants.fleet import Fleet
from mcsim.participants.storage import obey_levels


class Network:
    """A draft, moved within every limit and balanced along cheapest paths.

    `reserved` marks plant-hours that are off but may be switched on later. With `exchange`, cheaper sources also
    replace dearer ones where no imbalance asks for it. `haste` replaces that of the links, at any price.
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
        haste: float | None = None,
    ) -> None:
        self.problem, self.stage, self.fleet, self.on = problem, stage, fleet, draft.on.copy()
        self.layout = Layout(problem, stage, fleet, draft.on | reserved)
        start = self._within_limits(draft)
        sources, links, flows = self.layout.build(self.on, start, costs)
        if haste:
            links = links._replace(haste=haste, calm=np.inf)
        self.router = Router(sources, links, flows, new_search(self.layout.nodes), new_journal(flows))
        self._flow = start.flow
        worthwhile = tuning.WORTHWHILE_EXCHANGE * problem.typical_price if exchange else np.inf
        balance(self.router, self.layout.zone.size, worthwhile)

    def shift_tied_flows(self) -> None:
        """Let tied flows remove unserved and surplus energy where that pays."""
        grid, tied, layout = self.problem.grid, self.problem.grid.tied, self.layout
        if not tied.any():
            return
        ends = np.column_stack([layout.zone[side[tied]].ravel() for side in (grid.source, grid.sink)])
        last_resort = np.array([layout.places["unserved"], layout.places["surplus"]])
        fall, rise = (room[tied, :1] for room in flow_leeway(self.problem, self.stage, self._flow))
        flow = fall.flatten()
        self._relabel()
        shift_tied_flows(self.router, self.problem.probability, ends, (fall + rise).ravel(), flow, last_resort)
        self._flow[tied] = self._flow[tied] - fall + flow.reshape(fall.shape)

    def marginal_prices(self) -> tuple[Floats, Floats]:
        """What a MW more would cost, and a MW less would save, by zone, scenario and hour."""
        self._relabel()
        label = self.router.flows.label[..., : self.layout.zone.size]
        return self.layout.by_unit(label[MORE]), -self.layout.by_unit(label[LESS])

    def operation(self) -> Operation:
        part_machines(self.router)
        problem, layout, places, flows = self.problem, self.layout, self.layout.places, self.router.flows
        carried = np.clip(flows.flow, 0, np.maximum(self.router.links.capacity, 0))
        fed_in, unserved, surplus = (
            layout.by_unit(np.clip(*(table[:, places[kind]] for table in (flows.supply, flows.low, flows.high))))
            for kind in ("renewable_output", "unserved", "surplus")
        )
        free_flow, turbine, pump = (layout.by_unit(carried[:, places[x]]) for x in ("flow", "turbine", "pump"))
        self._flow[~problem.grid.tied] = layout.least_flow + free_flow
        turbine += layout.least_turbine
        level = obey_levels(problem.reservoirs, self.stage.ends, turbine, pump)
        flow = net_of_counterflows(problem.grid, self._flow)
        return Operation(layout.output(self.on, flows), fed_in, turbine, pump, level, flow, unserved, np.abs(surplus))

    def _relabel(self) -> None:
        for s, way in product(range(self.layout.scenarios), (MORE, LESS)):
            relabel(self.router, s, way)

    def _within_limits(self, draft: Draft) -> Operation:
        """Renewables begin at their most; routing curtails them where nothing dearer can give way."""
        reservoirs, nothing = self.problem.reservoirs, np.zeros(self.stage.load.shape)
        output = draft.headroom.astype(np.float64)
        obey_ramps(self.fleet, self.on, output)
        output += (self.fleet.minimum * self.on)[:, None]
        turbine, pump = draft.turbine.astype(np.float64, order="C"), draft.pump.astype(np.float64, order="C")
        level = obey_levels(reservoirs, self.stage.ends, turbine, pump)
        flow = within_domain(self.problem, self.stage, draft.flow)
        return Operation(output, self.stage.available, turbine, pump, level, flow, nothing, nothing)
