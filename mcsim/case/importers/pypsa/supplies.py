"""Where the fuel on a bus comes from, and at what price: a generator or a store, perhaps by way of further links."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component, Network
from mcsim.case.importers.pypsa.last_resorts import sheds_load
from mcsim.case.importers.pypsa.ports import Port, ports_of

EMPTY = 1e-4  # MWh or t that a solved store may have left when it has run out


@dataclass(frozen=True)
class Step:
    """A generator, store or link on the way of a fuel."""

    unit: Component
    bus: str  # that it delivers to
    most: float  # MW that it can keep up in every hour
    share: float = 1.0  # MWh that it delivers for each that reaches the end of the way


@dataclass(frozen=True)
class Supply:
    """Amounts are per MWh at the end of the way."""

    steps: tuple[Step, ...]
    price: Floats
    content: float  # t of CO2, by the carrier of its origin
    emitted: Mapping[str, float] = field(default_factory=dict)  # t of CO2 on the way, by bus

    @property
    def most(self) -> float:
        return min(step.most / step.share for step in self.steps)


def trade_of(unit: Component, direction: int) -> tuple[Floats, float]:
    """Of a generator or store: the price of what it gives (1) or takes (-1), and the MW that it can keep up."""
    if not (sign := unit.number("sign")):
        return unit.hourly("marginal_cost"), 0.0
    if unit.kind == "Store":
        most = _stock(unit, direction * sign) / unit.network.clock.hours
    else:
        share = unit.hourly("p_max_pu") if direction * sign > 0 else -unit.hourly("p_min_pu")
        most = share.min() * _sizes(unit, "p_nom")[1] if share.min() > 0 else 0.0
        most = min(most, unit.static["e_sum_max"] / unit.network.clock.hours)
    return direction * unit.hourly("marginal_cost") / sign, float(abs(sign) * most)


def _sizes(unit: Component, attribute: str) -> tuple[float, float]:
    """The least and the largest. A case buys no capacity for fuels, so what is extendable is as large as it may be."""
    size = unit.size(attribute)
    if unit.static[f"{attribute}_extendable"] and np.isnan(unit.number(f"{attribute}_set")):
        return unit.number(f"{attribute}_min"), unit.number(f"{attribute}_max")
    return size, size


def _stock(store: Component, direction: float) -> float:
    """What it can give or take in all. Infinite if PyPSA's solution draws on it and never reaches its bound."""
    share = store.hourly("e_min_pu" if direction > 0 else "e_max_pu")[-1]
    bounds, first = [share and share * size for size in _sizes(store, "e_nom")], store.number("e_initial")
    if store.number("e_cyclic"):
        return 0.0
    bound = min(bounds) if direction > 0 else max(bounds)
    levels = store.series.get("e", np.zeros(1))
    stock, left = np.sign(direction) * (first - bound), np.sign(direction) * (levels - bound)
    return np.inf if store.network.solved and stock > 0 and left.min() > EMPTY else max(float(stock), 0.0)


class Supplies:
    """For each bus of another sector, the cheapest supply that meets its need, or else the largest."""

    def __init__(self, network: Network, buses: set[str], air: set[str], needs: Mapping[str, float]) -> None:
        self.best: dict[str, Supply] = {}
        self.all: dict[str, dict[Component, Supply]] = defaultdict(dict)  # by bus and last step
        self._air, self._needs = air, needs
        ways = defaultdict(list)
        for source, sink in (way for link in network.all("Link", "Process") for way in self._ways(link)):
            if source.bus in buses and sink.bus in buses:
                ways[source.bus].append((source, sink))
        waiting = deque(_origins(network, buses))
        while waiting:
            if self._offer(supply := waiting.popleft()):
                passed = {step.bus for step in supply.steps}
                onward = (way for way in ways[supply.steps[-1].bus] if way[1].bus not in passed)
                waiting.extend(self._through(supply, *way) for way in onward)

    def _offer(self, supply: Supply) -> bool:
        """Whether it is the best so far."""
        last = supply.steps[-1]
        need = self._needs.get(last.bus, sum(self._needs.values()))

        def rank(each: Supply) -> tuple[float, float]:
            return -min(each.most, need), each.price.mean()

        self.all[last.bus][last.unit] = supply
        if is_best := last.bus not in self.best or rank(supply) < rank(self.best[last.bus]):
            self.best[last.bus] = supply
        return is_best

    def _ways(self, link: Component) -> Iterator[tuple[Port, Port]]:
        """From its only input to its first output, in each direction in which it can run."""
        ports = [port for port in ports_of(link) if port.bus not in self._air]
        for direction, bound in ((1, "p_max_pu"), (-1, "p_min_pu")):
            inputs, outputs = ([port for port in ports if side * direction * port.mean > 0] for side in (-1, 1))
            if len(inputs) == 1 and outputs and (direction * link.peek(bound)).max() > 0:
                yield inputs[0], outputs[0]

    def _through(self, supply: Supply, source: Port, sink: Port) -> Supply:
        link, ratio = sink.link, -source.mean / sink.mean
        share = link.peek("p_max_pu" if sink.mean > 0 else "p_min_pu")
        most = max((share * sink.mean).min(), 0)
        step = Step(link, sink.bus, most and most * _sizes(link, "p_nom")[1])
        emitted = defaultdict(float, {bus: ratio * amount for bus, amount in supply.emitted.items()})
        for port in ports_of(link):
            if port.bus in self._air:
                emitted[port.bus] += port.mean / sink.mean
        price = ratio * supply.price + link.hourly("marginal_cost") / sink.mean
        steps = (*(replace(each, share=ratio * each.share) for each in supply.steps), step)
        return Supply(steps, price, ratio * supply.content, emitted)


def _origins(network: Network, buses: set[str]) -> Iterator[Supply]:
    co2 = {carrier.name: carrier.number("co2_emissions") for carrier in network.all("Carrier")}
    carriers = {bus.name: bus.text("carrier") for bus in network.all("Bus")}
    for unit in network.all("Generator", "Store"):
        if (bus := unit.text("bus")) not in buses or (unit.kind == "Generator" and sheds_load(unit)):
            continue
        price, most = trade_of(unit, 1)
        content = co2.get(unit.text("carrier")) or co2.get(carriers[bus], 0.0)
        if unit.kind == "Generator":
            if unit.number("sign") > 0 and unit.peek("p_max_pu").max() > 0 and _sizes(unit, "p_nom")[1] > 0:
                efficiency = unit.peek("efficiency").mean()
                yield Supply((Step(unit, bus, most),), price, content / efficiency if efficiency > 0 else content)
        elif most > 0:
            yield Supply((Step(unit, bus, most),), price, content)
