"""The steps from a network to the contents of a case folder."""

from mcsim.case.importers.pypsa.branches import add_borders
from mcsim.case.importers.pypsa.buses import add_loads, add_zones, electric_buses, require_known_buses
from mcsim.case.importers.pypsa.component import Network
from mcsim.case.importers.pypsa.draft import Draft
from mcsim.case.importers.pypsa.last_resorts import split_last_resorts
from mcsim.case.importers.pypsa.leftovers import note_leftovers
from mcsim.case.importers.pypsa.link_plants import is_fuel, link_offers
from mcsim.case.importers.pypsa.lost_capacity import note_lost_capacity, peak_shortage
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import Offer, bounded, offers_of, raised, with_bounded_intake
from mcsim.case.importers.pypsa.plants import Fuels, add_plant
from mcsim.case.importers.pypsa.renewables import add_renewable, technology_of
from mcsim.case.importers.pypsa.storages import add_storages, linked_stores
from mcsim.case.importers.pypsa.values import require_possible_values
from mcsim.case.writing import Contents

FIXED_COSTS = "fixed costs"
LINEAR_GAP, COMMITTED_GAP = 1e-5, 5e-4  # well within the agreement that docs/importing.md gives

README = """\
# A case from PyPSA

`mcsim import pypsa` wrote this case from `{source!r}`. `mcsim run run.toml` solves the network's dispatch.
All that differs from the network is listed below.

{notes}"""

RUN_FILE = """\
# PyPSA's own problem: expected_cost is its objective, but for what README.md lists.
# For a market study, choose a real price cap and floor, scenarios, slices of a week, and a gap of 0.001.
case = "."
hours = {hours}

[scenarios]
source = "none"

[market]
price_cap = {cap!r}
price_floor = {floor!r}

[slices]
hours = {hours}

[solver]
gap = {gap}
"""


def convert(network: Network, zones: str | None, source: str) -> Contents:
    draft = Draft(network)
    require_known_buses(network)
    require_possible_values(network)
    electric = electric_buses(network)
    linked = linked_stores(network, electric)
    for store in [store for store, links in linked.items() if is_fuel(store, links)]:
        del linked[store]
        electric.discard(store.text("bus"))
    of_stores = {link for links in linked.values() for link in links}
    store_buses = {store.text("bus") for store in linked}
    add_zones(draft, [bus for bus in network.all("Bus") if bus.name in electric - store_buses], zones)
    burning = link_offers(draft, store_buses)
    _note_other_buses(draft, store_buses)
    add_loads(draft)
    add_storages(draft, linked)
    given = offers_of(draft) + burning
    shortage = peak_shortage(draft, given)
    cap, floor, offers = split_last_resorts(draft, given)
    offers = [giving for offer in with_bounded_intake(draft, offers) if (giving := raised(draft, offer))]
    add_borders(draft, [link for link in network.all("Link") if link not in of_stores])
    for process in network.all("Process"):
        process.leave_out("a case holds a process only as a plant that burns a fuel")
    _add_offers(draft, offers)
    note_lost_capacity(draft, given, shortage)
    for zone, load in draft.load.items():
        draft.add("zones", {"zone": zone, "load_mw": load})
    _add_fixed_cost(draft)
    note_leftovers(network)
    gap = COMMITTED_GAP if any(offer.committable for offer in offers) else LINEAR_GAP
    texts = {
        "README.md": README.format(source=source, notes=network.notes.text()),
        "run.toml": RUN_FILE.format(cap=cap, floor=floor, hours=network.clock.hours, gap=gap),
    }
    return Contents(draft.tables(), draft.series(), texts)


def _note_other_buses(draft: Draft, of_stores: set[str]) -> None:
    for bus in draft.network.all("Bus"):
        if bus.name in of_stores:
            bus.leave_out("it becomes a storage, with its store and links", Effect.RESTATED)
        elif bus.name not in draft.zone_of:
            bus.leave_out("it carries no electricity, supplies no plant with fuel, and is not just a store's")


def _add_offers(draft: Draft, offers: list[Offer]) -> None:
    fuels, ample = Fuels(draft), draft.ample()
    for offer in (bounded(draft, offer, ample) for offer in offers):
        if technology := technology_of(offer):
            add_renewable(draft, offer, technology)
        else:
            add_plant(draft, offer, fuels)


def _add_fixed_cost(draft: Draft) -> None:
    """A case has no constant in its cost, but a plant of 0 MW that always runs is one."""
    if draft.fixed_cost:
        name, hourly = draft.name("plants", FIXED_COSTS), draft.fixed_cost / draft.network.clock.hours
        zone = draft.rows["zones"][0]["zone"]
        draft.add("plants", {"plant": name, "zone": zone, "p_max_mw": 0, "must_run": 1, "no_load_cost_eur_h": hourly})
        reason = (
            "renewables and generators that take power pay only for what they deviate from their most, and starts pay "
            f"for stops; the rest, {draft.fixed_cost:.2f} in all, is the no-load cost of an added plant of 0 MW"
        )
        draft.network.notes.add(Effect.RESTATED, "Generator costs", reason, name)
