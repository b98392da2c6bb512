"""Generators that shed load or dump power become unserved and surplus energy, at the run's price cap and floor."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component, varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import Offer
from mcsim.case.importers.pypsa.values import COMMITMENT_COSTS
from mcsim.case.ranges import LARGEST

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
    for offer in offers:
        _note_beyond_limits(offer, offer.generator in replaced, cap, floor)
    others = [replace(offer, cost=offer.cost.clip(-LARGEST / 2, LARGEST / 2)) for offer in others]
    return cap or HIGHEST_PRICE, -HIGHEST_PRICE if floor is None else floor, others


def _note_beyond_limits(offer: Offer, is_replaced: bool, cap: float | None, floor: float | None) -> None:
    """Unserved and surplus energy undercut whatever is dearer, while in PyPSA they may cost more or not exist."""
    unit, limit = offer.generator, f"{HIGHEST_PRICE:,.0f} EUR/MWh"
    lacks_cap, lacks_floor = cap in (None, HIGHEST_PRICE), floor in (None, -HIGHEST_PRICE)
    if lacks_cap and offer.cost.max() > HIGHEST_PRICE:
        reason = f"it exceeds {limit}, the highest price cap of a run, so that cap undercuts it"
        unit.note(Effect.APPROXIMATED, "marginal_cost", f"{reason}: load goes unserved at the cap{_saving(offer)}")
    if lacks_floor and offer.cost.min() < -HIGHEST_PRICE:
        reason = f"it is below -{limit}, the lowest price floor of a run, so power is dumped at that floor"
        unit.note(Effect.APPROXIMATED, "marginal_cost", reason + _saving(offer) * is_replaced)
    for attribute in COMMITMENT_COSTS if lacks_cap and offer.committable else ():
        if unit.peek(attribute).max() > HIGHEST_PRICE:
            reason = f"it exceeds the price cap of {limit}, so a run may leave load unserved to avoid it"
            unit.note(Effect.APPROXIMATED, attribute, reason)


def _saving(offer: Offer) -> str:
    unit = offer.generator
    if not (unit.network.solved and "p" in unit.series):
        return ""
    output = offer.scale * unit.network.clock.hourly(unit.series["p"])
    saving = output @ (offer.cost - offer.cost.clip(-HIGHEST_PRICE, HIGHEST_PRICE))
    return f". PyPSA's dispatch costs {saving:,.0f} EUR less at that price" * bool(saving >= 1)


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
    prices = np.array([offer.cost[0] for offer in offers]).clip(-HIGHEST_PRICE, HIGHEST_PRICE)
    if not np.allclose(prices, prices[0], rtol=NOISE, atol=0):
        return None
    for offer in offers:
        if varies(prices):
            offer.generator.note(Effect.APPROXIMATED, "", f"it becomes {becomes}, the median of their costs")
        elif abs(offer.cost[0]) <= HIGHEST_PRICE:
            offer.generator.note(Effect.RESTATED, "", f"it becomes {becomes}")
    return float(np.median(prices))
