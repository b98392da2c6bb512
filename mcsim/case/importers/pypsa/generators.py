"""Generators become renewables, plants, or the price of unserved energy."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import ROUNDING, Component, varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect

TECHNOLOGIES = {
    technology: re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for technology, words in {
        "wind": "(on|off)?(shore)?wind(farm|park|power|on|off|onshore|offshore)?",
        "solar": "solar(pv|park|farm)?|pv|photovoltaics?",
        "other": "ror|run.of.river",
    }.items()
}
SHEDDING = re.compile(r"^load$|(?<![a-z])(load.?)?shed(ding)?(?![a-z])|unserved|lost.load|^voll$", re.IGNORECASE)
HIGHEST_PRICE = 1e6  # that a run takes


@dataclass(frozen=True)
class Offer:
    """A generator in MW and EUR/MWh, whatever its sign."""

    generator: Component
    zone: str
    size: float
    low: Floats
    high: Floats
    cost: Floats

    @property
    def committable(self) -> bool:
        return bool(self.generator.number("committable"))

    @property
    def is_plain(self) -> bool:
        """Whether it has one cost, and its hours do not depend on each other."""
        ramps = [self.generator.given(f"ramp_limit_{way}") for way in ("up", "down")]
        return not self.committable and not varies(self.cost) and bool(np.isnan(ramps).all())

    @property
    def capacity(self) -> float:
        """The most that it gives, or its nominal size if that is more and means something."""
        most = float(self.high.max())
        return max(most, self.size) if np.isfinite(self.size) else most

    def share(self, power: Floats) -> Floats:
        return power / (self.capacity or 1.0)


def offers_of(draft: Draft) -> list[Offer]:
    offers = (_offer(draft, generator) for generator in draft.network.all("Generator"))
    return [offer for offer in offers if offer]


def _offer(draft: Draft, generator: Component) -> Offer | None:
    if not (zone := draft.zone(generator)):
        return None
    size, sign = generator.capacity("p_nom"), generator.number("sign")
    if sign == 0:
        generator.leave_out("its sign is 0")
        return None
    low, high = (sign * bound for bound in generator.power_range(size)[:: int(np.sign(sign))])
    offer = Offer(generator, zone, abs(sign) * size, low, high, generator.hourly("marginal_cost") / sign)
    if (low >= 0).all():
        return offer
    if offer.committable or np.isinf(low).any():
        generator.leave_out("it takes power, which a case can hold only up to a limit and without commitment")
        return None
    reason = "it takes power: the most that it takes is added to the load, and a plant gives back what it does not take"
    generator.note(Effect.RESTATED, "sign, p_min_pu", reason)
    taken = np.maximum(-low, 0)
    draft.load[zone] += taken
    draft.fixed_cost -= float(offer.cost @ taken)
    return replace(offer, low=low + taken, high=high + taken)


def split_shedding(draft: Draft, offers: list[Offer]) -> tuple[float, list[Offer]]:
    """The price cap and the other offers. Shedding sets the cap if it is ample and costs the same in every zone."""
    shedding = [offer for offer in offers if _sheds(offer)]
    room: dict[str, Floats | float] = defaultdict(float)
    for offer in shedding:
        room[offer.zone] += offer.high
    prices = np.array([offer.cost[0] for offer in shedding])
    ample = all(np.all(room[zone] >= load) for zone, load in draft.load.items())
    if not (shedding and ample and not varies(prices) and 0 < prices[0] <= HIGHEST_PRICE):
        return HIGHEST_PRICE, offers
    for offer in shedding:
        offer.generator.note(Effect.RESTATED, "", "it sheds load, and becomes unserved energy at market.price_cap")
    return float(prices[0]), [offer for offer in offers if not _sheds(offer)]


def _sheds(offer: Offer) -> bool:
    label = offer.generator.text("carrier") or offer.generator.name
    return bool(SHEDDING.search(label)) and offer.is_plain and not offer.low.any()


def bounded(draft: Draft, offer: Offer, ample: float) -> Offer:
    high = offer.high if offer.committable else draft.bounded(offer.generator, offer.high, max(ample, offer.low.max()))
    return offer if high is offer.high else replace(offer, high=high, size=np.inf)


def technology_of(offer: Offer) -> str | None:
    """None for a plant."""
    generator, follows_weather = offer.generator, varies(offer.high)
    label = generator.text("carrier") or generator.name * follows_weather
    technology = next((name for name, words in TECHNOLOGIES.items() if words.search(label)), None)
    if not offer.is_plain:
        if technology in ("wind", "solar"):
            reason = "commitment, ramps or a varying cost make it a plant, so it gets no forecast errors"
            generator.note(Effect.RESTATED, "carrier", reason)
        return None
    if technology is None and follows_weather and not offer.cost.any():
        reason = "it names neither wind nor solar, so this renewable gets no forecast errors"
        generator.note(Effect.RESTATED, "carrier", reason)
        return "other"
    return technology


def add_renewable(draft: Draft, offer: Offer, technology: str) -> None:
    """A renewable has no running cost. It pays it for all that is available, and gets it back for what is curtailed."""
    generator = offer.generator
    draft.fixed_cost += float(offer.cost @ offer.high)
    row = {
        "renewable": draft.name("renewables", generator.name),
        "zone": offer.zone,
        "technology": technology,
        "capacity_mw": offer.capacity,
        "profile": offer.share(offer.high),
        "curtail_cost_eur_mwh": 0.0 - offer.cost[0],
        "min_profile": offer.share(least_output(offer)),
    }
    draft.add("renewables", row)


def least_output(offer: Offer) -> Floats:
    """Of a generator without commitment."""
    if (offer.low > offer.high * (1 + ROUNDING)).any():
        offer.generator.note(Effect.APPROXIMATED, "p_min_pu", "it is cut to p_max_pu; PyPSA would find no solution")
    return np.minimum(offer.low, offer.high)
