"""In a sector-coupled network, a plant is a link from a fuel's bus. Its limits and costs refer to the fuel."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import ROUNDING, Component, varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.last_resorts import sheds_load
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import Fuel, Offer
from mcsim.case.importers.pypsa.ports import DEFAULT_CARRIERS, Port, is_atmosphere, ports_of
from mcsim.case.importers.pypsa.supplies import Step, Supplies, Supply, trade_of


class Plant(NamedTuple):
    intake: Port
    outlet: Port

    @property
    def need(self) -> float:
        """The most fuel that it burns, in MW."""
        link = self.intake.link
        return float(-self.intake.mean * link.peek("p_max_pu").max() * link.size("p_nom"))


class Disposal(NamedTuple):
    taker: Component | None
    price: Floats | float  # of a tonne of CO2
    most: float  # t/h


def is_fuel(store: Component, links: list[Component]) -> bool:
    """Whether a store with one link is better stated as a plant: it cannot run out, and a storage would lose costs."""
    link = links[0]
    if len(links) > 1 or link.static["bus0"] != store.static["bus"] or _is_reversible(link):
        return False
    costs = store.peek("marginal_cost").any() or link.peek("marginal_cost").any()
    ports, unread = ports_of(link), set(store.unread)
    most = trade_of(store, 1)[1]
    store.unread = unread  # it may yet become a storage
    return bool(costs or link.static["committable"] or ports[2:]) and 0 < most >= Plant(*ports[:2]).need


def link_offers(draft: Draft, of_stores: set[str]) -> list[Offer]:
    """`of_stores` are the buses that become storages."""
    sectors = _Sectors(draft, of_stores)
    plants = [plant for link in draft.network.all("Link", "Process") if (plant := sectors.plant(link))]
    if not plants:
        return []
    needs: dict[str, float] = defaultdict(float)
    for plant in plants:
        needs[plant.intake.bus] += plant.need
    supplies = Supplies(draft.network, sectors.fuel_buses, sectors.air, needs)
    offers = [sectors.offer(plant, supply) for plant in plants if (supply := supplies.best.get(plant.intake.bus))]
    sectors.absorb_supplies(supplies)
    sectors.absorb_air()
    return offers


class _Sectors:
    """The buses without electricity, and what the plants ask of them."""

    def __init__(self, draft: Draft, of_stores: set[str]) -> None:
        self.draft = draft
        others = (bus for bus in draft.network.all("Bus") if bus.name not in draft.zone_of)
        self.buses = {bus.name: bus for bus in others if bus.name not in of_stores}
        self.air = {name for name, bus in self.buses.items() if is_atmosphere(name, bus.text("carrier"))}
        self.fuel_buses = self.buses.keys() - self.air
        self.residents: dict[str, list[Component]] = defaultdict(list)
        for unit in draft.network.all("Generator", "Store", "StorageUnit"):
            self.residents[unit.text("bus")].append(unit)
        links = draft.network.all("Link", "Process")
        self.feeders: dict[str, set[Component]] = defaultdict(set)
        for port in (port for link in links for port in ports_of(link) if port.mean > 0 or _is_reversible(link)):
            self.feeders[port.bus].add(port.link)
        self.steps: dict[Component, Step] = {}
        self.asked: dict[Component | str, Floats | float] = defaultdict(float)  # MW of each step, t/h of each CO2 bus

    def plant(self, link: Component) -> Plant | None:
        ports = ports_of(link)
        intake = next((port for port in ports if port.mean < 0 and port.bus in self.fuel_buses), None)
        outlet = next((port for port in ports if port.mean > 0 and port.bus in self.draft.zone_of), None)
        return Plant(intake, outlet) if intake and outlet and link.peek("p_max_pu").max() > 0 else None

    def offer(self, plant: Plant, supply: Supply) -> Offer:
        link = plant.intake.link
        link.absorb("it becomes a plant, with its limits and costs restated for the electricity that it gives")
        burnt, given = -plant.intake.read(), plant.outlet.read().clip(0)
        size = link.capacity("p_nom")
        low, high = link.power_range(size)
        if low.min() < 0:
            link.note(Effect.LEFT_OUT, "p_min_pu", "a plant cannot run backwards")
        high = np.minimum(high, self._delivery(plant.intake.bus) / burnt.clip(ROUNDING)).clip(0)
        low = low.clip(0) if link.static["committable"] else low.clip(0, high)
        low, high = np.where(given > 0, [low, high], 0)
        rate = np.where(given > 0, given, given.max())  # it gives nothing in the other hours, at whatever cost
        fuel = self._fuel(plant, supply, high * burnt, rate / burnt.clip(ROUNDING))
        low, high = low * rate, high * rate
        cost = (link.hourly("marginal_cost") + burnt * fuel.cost) / rate
        scale = float(given.mean() if varies(given) else given[0])
        capacity = max(high.max(), scale * size if np.isfinite(size) else 0)
        return Offer(link, self.draft.zone_of[plant.outlet.bus], scale, scale * size, capacity, low, high, cost, fuel)

    def _delivery(self, bus: str) -> Floats | float:
        """The most fuel in each hour, where only generators of a fixed size bring it."""
        units = self.residents[bus]
        if self.feeders[bus] or not all(map(_is_fixed_generator, units)):
            return np.inf
        return sum(_most(unit) for unit in units if not sheds_load(unit))

    def _fuel(self, plant: Plant, supply: Supply, intake: Floats, efficiency: Floats) -> Fuel:
        """`intake` is the most that the plant burns in each hour."""
        link, bus = plant.intake.link, self.buses[plant.intake.bus]
        emitted, content = defaultdict(float, supply.emitted), supply.content
        for port in ports_of(link):
            if port.bus in self.air:
                emitted[port.bus] += link.steady(port.attribute, port.read()) / -plant.intake.mean
                content = 0.0  # the link says what it emits
            elif port not in plant and port.read().any():
                reason = "a plant has only fuel, electricity and emissions, so heat, captured CO2 and the like are lost"
                link.note(Effect.LEFT_OUT, f"bus{port.number}", reason)
        for step in supply.steps:
            self.steps[step.unit] = step
            self.asked[step.unit] += intake * step.share
        for air, amount in emitted.items():
            self.asked[air] += intake * amount if amount > 0 else 0.0
        co2 = content + sum(emitted.values())
        paid = sum(amount * self._disposal(air).price for air, amount in emitted.items())
        labels = (bus.text("carrier"), supply.steps[0].unit.text("carrier"), bus.name)
        name = next((label for label in labels if label not in DEFAULT_CARRIERS), bus.name)
        return Fuel(name, efficiency, co2, supply.price, paid / co2 if co2 else 0.0)

    def _disposal(self, bus: str) -> Disposal:
        """That of the bus's largest taker."""
        takers = (Disposal(unit, *trade_of(unit, -1)) for unit in self.residents[bus] if unit.kind != "StorageUnit")
        return max(takers, key=lambda taker: taker.most, default=Disposal(None, 0.0, 0.0))

    def absorb_supplies(self, supplies: Supplies) -> None:
        short = set()
        for unit, step in self.steps.items():
            unit.absorb("it becomes part of a fuel, which has a price and no limit")
            for port in ports_of(unit):
                if port.number < 2 or port.bus in self.air:
                    unit.steady(port.attribute, port.read())
            unit.unread -= {"p_max_pu", "p_min_pu"} if _is_reversible(unit) else {"p_max_pu"}
            is_plain = _is_fixed_generator(unit) and np.isinf(unit.static["e_sum_max"])
            if np.any(self.asked[unit] > (_most(unit) if is_plain else step.most) * (1 + ROUNDING)):
                reason = "a fuel has no limit, so the plants together may burn more than this can deliver"
                unit.note(Effect.LEFT_OUT, "capacity", reason)
                short.add(unit)
        for bus in dict.fromkeys(step.bus for step in self.steps.values()):
            self.buses[bus].absorb("it becomes the fuel of the plants that draw on it")
            self._absorb_rivals(bus, supplies)
            if not any(step.unit in short for step in supplies.best[bus].steps):
                self._absorb_buffers(bus, supplies)

    def _absorb_rivals(self, bus: str, supplies: Supplies) -> None:
        """The other supplies of a fuel's bus."""
        price = supplies.best[bus].price
        for unit, supply in supplies.all[bus].items():
            if not unit.absorbed and (supply.price < price - ROUNDING).any():
                reason = "a fuel has one price, that of the cheapest supply that is ample, or else of the largest"
                unit.leave_out(f"{reason}; this one is cheaper at least at times")
                unit.absorbed = True
            elif not unit.absorbed and unit in self.residents[bus]:
                unit.absorb("its fuel is no cheaper than the one that the plants burn")

    def _absorb_buffers(self, bus: str, supplies: Supplies) -> None:
        """A store is of use, and so is left out, where the price varies or the likes of an electrolyser fill it."""
        is_steady = not varies(supplies.best[bus].price) and all(link.absorbed for link in self.feeders[bus])
        for unit in self.residents[bus]:
            is_buffer = unit.kind == "Store" and is_steady and not varies(unit.peek("marginal_cost"))
            if unit not in supplies.all[bus] and (is_buffer or (unit.kind == "Generator" and sheds_load(unit))):
                unit.unread.clear()
                unit.absorb("a fuel of one price and without a limit has no use for it")

    def absorb_air(self) -> None:
        for bus in (bus for bus in self.buses if bus in self.air and bus in self.asked):
            self.buses[bus].absorb("it becomes the CO2 content and CO2 price of the fuels")
            taker, _, most = self._disposal(bus)
            if np.mean(self.asked[bus]) > most * (1 + ROUNDING):
                self.buses[bus].note(Effect.LEFT_OUT, "capacity", "a case has no limit on the CO2 that this bus takes")
            if taker:
                taker.unread -= {"e_min_pu", "p_max_pu"}
                taker.absorb("its cost becomes the CO2 price")


def _is_fixed_generator(unit: Component) -> bool:
    return unit.kind == "Generator" and not unit.static["p_nom_extendable"] and unit.static["sign"] > 0


def _most(generator: Component) -> Floats:
    share = generator.hourly("p_max_pu").clip(0) * generator.number("sign")
    return share * np.where(share > 0, generator.size("p_nom"), 0)


def _is_reversible(link: Component) -> bool:
    return link.kind in ("Link", "Process") and bool(link.peek("p_min_pu").min() < 0)
