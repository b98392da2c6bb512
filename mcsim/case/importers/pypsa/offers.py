"""A generator, or a link that burns a fuel, in MW and EUR/MWh of electricity."""

from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import ROUNDING, Component, varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect

SWITCHES = {"ramp_limit_up": "ramp_limit_start_up", "ramp_limit_down": "ramp_limit_shut_down"}
NO_RAMP = 1000.0  # times p_nom; a larger limit, such as infinity, binds just as little


@dataclass(frozen=True)
class Fuel:
    """What a plant burns. Prices and content are per MWh of it."""

    name: str
    efficiency: Floats
    co2: float
    price: Floats | float = 0.0
    co2_price: Floats | float = 0.0

    @property
    def cost(self) -> Floats | float:
        return self.price + self.co2 * self.co2_price


@dataclass(frozen=True)
class Offer:
    generator: Component  # or a link
    zone: str
    scale: float  # MW for each unit of PyPSA's p
    nominal: float  # what PyPSA's shares refer to; it may be infinite
    capacity: float  # what the case's shares refer to
    low: Floats
    high: Floats
    cost: Floats
    fuel: Fuel | None = None  # of a link; `cost` includes it
    raised_by: float = 0.0  # in the first hour

    @property
    def committable(self) -> bool:
        return bool(self.generator.number("committable"))

    @property
    def is_ramped(self) -> bool:
        return not np.isnan([self.limit(ramp) for ramp in SWITCHES]).all()

    @property
    def is_plain(self) -> bool:
        """Whether it has one cost, and its hours do not depend on each other."""
        return not (self.committable or self.is_ramped or varies(self.cost))

    def limit(self, attribute: str) -> Floats:
        """A ramp limit by hour, or NaN. Of a ramp and its switch, PyPSA takes a missing one as 1 beside the other."""
        share = np.minimum(self.generator.given(attribute), NO_RAMP)
        if self.high.max() - min(self.low.min(), 0) <= self.nominal * (1 + ROUNDING):
            return share  # 1 cannot bind
        pair = next(pair for pair in SWITCHES.items() if attribute in pair)
        return share if np.isnan([self.generator.given(each) for each in pair]).all() else np.nan_to_num(share, nan=1.0)

    def share(self, power: Floats) -> Floats:
        return power / (self.capacity or 1.0)


def offers_of(draft: Draft) -> list[Offer]:
    offers = []
    for generator in draft.network.all("Generator"):
        if not (sign := generator.number("sign")):
            generator.leave_out("its sign is 0")
        elif zone := draft.zone(generator):
            size, cost = generator.capacity("p_nom"), generator.hourly("marginal_cost") / sign
            low, high = (sign * bound for bound in generator.power_range(size)[:: int(np.sign(sign))])
            capacity = max(high.max(), abs(sign) * size if np.isfinite(size) else 0)
            offers.append(Offer(generator, zone, sign, abs(sign) * size, capacity, low, high, cost))
    return offers


def with_bounded_intake(draft: Draft, offers: list[Offer]) -> list[Offer]:
    """What a generator may take becomes load. A stand-in for no limit would swamp the load and inflate the gap."""
    others = draft.ample() + sum(storage["turbine_mw"] for storage in draft.rows["storages"])
    most = np.array([max(offer.high.max(), 0) for offer in offers])
    cut = []
    for place, offer in enumerate(offers):
        reach = 2 * (others + np.delete(most, place).sum())  # twice, so that it never binds and sets no price
        if offer.low.min() < -reach:
            reason = "what it may take is cut to twice all that the rest can deliver"
            offer.generator.note(Effect.RESTATED, "capacity", reason)
        cut.append(replace(offer, low=np.maximum(offer.low, np.minimum(-reach, offer.high))))
    return cut


def raised(draft: Draft, offer: Offer) -> Offer | None:
    """With no output below 0. None if that cannot be done."""
    generator, taken = offer.generator, np.maximum(-offer.low, 0)
    if not taken.any():
        return offer
    if offer.committable or np.isinf(taken).any() or (offer.is_ramped and varies(taken)):
        generator.leave_out("it takes power without a limit, with commitment, or with ramps and a limit that varies")
        return None
    reason = "it takes power: the most that it takes is added to the load, and a plant gives back what it does not take"
    generator.note(Effect.RESTATED, "sign, p_min_pu", reason)
    draft.load[offer.zone] += taken
    draft.fixed_cost -= float(offer.cost @ taken)
    high = offer.high + taken
    return replace(offer, capacity=high.max(), low=offer.low + taken, high=high, raised_by=taken[0])


def bounded(draft: Draft, offer: Offer, ample: float) -> Offer:
    high = offer.high if offer.committable else draft.bounded(offer.generator, offer.high, max(ample, offer.low.max()))
    return offer if high is offer.high else replace(offer, capacity=high.max(), high=high)
