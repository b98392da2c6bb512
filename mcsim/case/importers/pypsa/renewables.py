"""Which generators are renewables, and their rows."""

import re

from mcsim.case.importers.pypsa.component import varies
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import Offer

TECHNOLOGIES = {
    technology: re.compile(rf"(?<![a-z])({words})(?![a-z])", re.IGNORECASE)
    for technology, words in {
        "wind": "(on|off)?(shore)?wind(farm|park|power|on|off|onshore|offshore)?",
        "solar": "solar(pv|park|farm)?|pv|photovoltaics?",
        "other": "ror|run.of.river",
    }.items()
}


def technology_of(offer: Offer) -> str | None:
    """None for a plant."""
    if offer.fuel:
        return None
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
        "min_profile": offer.share(offer.low),
    }
    draft.add("renewables", row)
