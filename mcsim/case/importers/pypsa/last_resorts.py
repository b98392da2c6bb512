"""Generators that shed load or dump power become unserved and surplus energy, at the run's price cap and floor."""

import re
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component, varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import Offer

SHEDDING = re.compile(r"^load$|(?<![a-z])(load.?)?shed(ding)?(?![a-z])|unserved|lost.load|^voll$", re.IGNORECASE)
HIGHEST_PRICE = 1e6  # that a run takes; it stands for PyPSA's balance, which has no way out
NOISE = 1e-4  # share by which the buses' prices may differ, since PyPSA-Eur perturbs all costs


def sheds_load(generator: Component) -> bool:
    return bool(SHEDDING.search(generator.text("carrier") or generator.name))


def split_last_resorts(draft: Draft, offers: list[Offer]) -> tuple[float, float, list[Offer]]:
    """The price cap, the price floor, and the offers that they do not stand for."""
    plain = [offer for offer in offers if offer.is_plain]
    shedding = [offer for offer in plain if sheds_load(offer.generator) and not offer.low.any() and offer.cost[0] > 0]
    dumping = [offer for offer in plain if offer.low.any() and not offer.high.any() and offer.cost[0] <= 0]
    demand = _demand_at(min((offer.cost[0] for offer in shedding), default=0), offers, draft.load)
    cap = _price(draft, shedding, demand, "unserved energy at market.price_cap")
    surplus = np.maximum(draft.ample(), _supply_at(max((offer.cost[0] for offer in dumping), default=0), offers))
    floor = _price(draft, dumping, dict.fromkeys(draft.load, surplus), "surplus at market.price_floor")
    replaced = {offer.generator for offer in shedding * (cap is not None) + dumping * (floor is not None)}
    others = [offer for offer in offers if offer.generator not in replaced]
    return cap or HIGHEST_PRICE, -HIGHEST_PRICE if floor is None else floor, others


def _demand_at(price: float, offers: list[Offer], load: Mapping[str, Floats]) -> dict[str, Floats]:
    """By zone, what may be taken at so high a price."""
    demand = dict(load)
    for offer in offers:
        demand[offer.zone] = demand[offer.zone] - np.where(offer.cost > price, offer.low, offer.high).clip(max=0)
    return demand


def _supply_at(price: float, offers: list[Offer]) -> Floats:
    """What may be fed in at so low a price."""
    supply = [np.where(offer.cost < price, offer.high, offer.low).clip(0) for offer in offers]
    return np.asarray(np.sum(supply, axis=0))


def _price(draft: Draft, offers: list[Offer], needs: Mapping[str, Floats | float], becomes: str) -> float | None:
    """None unless the offers are ample in every zone, at one price."""
    room: dict[str, Floats | float] = defaultdict(float)
    for offer in offers:
        room[offer.zone] += offer.high - offer.low
    if not offers or any(np.any(room[zone] < need) for zone, need in needs.items()):
        return None
    prices = np.array([offer.cost[0] for offer in offers])
    if not np.allclose(prices, prices[0], rtol=NOISE, atol=0) or np.abs(prices).max() > HIGHEST_PRICE:
        return None
    for offer in offers:
        if varies(prices):
            offer.generator.note(Effect.APPROXIMATED, "", f"it becomes {becomes}, the median of their costs")
        else:
            offer.generator.note(Effect.RESTATED, "", f"it becomes {becomes}")
    return float(np.median(prices))
