"""What the page shows, in order, and what it says about each plot and table."""

from typing import NamedTuple

from mcsim.studies.report.catalogue import PlotName, TableName


class Shown(NamedTuple):
    """A plot."""

    name: PlotName
    caption: str
    wide: bool = False
    by_zone: bool = True  # whether it follows the selector


class Listed(NamedTuple):
    """Some columns of a table, by their headings. A `ranked` one shows the largest rows in the chosen zone."""

    name: TableName
    title: str
    caption: str
    headings: dict[str, str]
    ranked: str | None = None


_ZONES = {
    "price_da_eur_mwh": "Day-ahead price",
    "price_id_eur_mwh": "Intraday price",
    "spread_eur_mwh": "Spread",
    "spread_sd_eur_mwh": "Spread, s.d.",
    "unserved_mwh": "Unserved",
    "shortage_h": "Time short",
    "surplus_mwh": "Surplus",
}
_BORDERS = {
    "flow_da_mwh": "Day-ahead",
    "flow_mwh": "Physical",
    "full_da_h": "Full day-ahead",
    "congestion_rent_eur": "Congestion rent",
}
_ELEMENTS = {
    "binding_da_h": "Binds day-ahead",
    "binding_id_h": "Binds intraday",
    "shadow_price_da_eur_mwh": "Day-ahead shadow price",
    "shadow_price_id_eur_mwh": "Intraday shadow price",
}
_PLANTS = {
    "fuel": "Fuel",
    "p_max_mw": "Capacity",
    "output_mwh": "Output",
    "day_ahead_eur": "Day-ahead revenue",
    "intraday_eur": "Intraday revenue",
    "reserve_eur": "Reserve revenue",
    "cost_eur": "Cost",
    "profit_eur": "Profit",
    "cvar_eur": "CVaR of profit",
}
_COSTS = {
    "variable_eur": "Fuel, CO2 and variable",
    "no_load_eur": "No-load",
    "starts_eur": "Starts",
    "curtailment_eur": "Curtailment",
    "unserved_eur": "Unserved",
    "surplus_eur": "Surplus",
    "reserve_shortfall_eur": "Reserve shortfall",
    "cost_eur": "Total",
}
_ACCOUNTS = {
    "net_export_mwh": "Net export",
    "co2_t": "CO2",
    "consumer_bill_eur": "Consumers' bill",
    "producer_rent_eur": "Producer rent",
}

SECTIONS: dict[str, list[Shown | Listed]] = {
    "Prices": [
        Shown(
            "prices",
            "Convex-hull prices. The fan holds the intraday price's quantiles in each hour, with scenarios weighted by "
            "their probability. An unlikely spike can lift the expected price above it. For all zones, prices are "
            "plain means over zones. Drag to zoom, and double-click to go back.",
            wide=True,
        ),
        Shown("price_duration", "Each scenario's hours count by its probability."),
        Shown("load_duration", "Load less all that renewables could feed in."),
        Shown(
            "spread",
            "All hours of all scenarios, in up to 20 equally likely classes of error. To the right, the system is "
            "shorter than forecast.",
            wide=True,
        ),
        Listed(
            "zones",
            "Prices and scarcity by zone",
            "Means and sums over the run, expected. A zone is short from 0.01 MW.",
            _ZONES,
        ),
    ],
    "Generation": [
        Shown("generation", "Physical operation. What stands above 0, less what stands below, is the load.", wide=True),
        Shown("energy", "Sums over the run.", wide=True, by_zone=False),
        Shown("storage", "Expected, at each hour's end. Reservoirs are the storages without a pump.", wide=True),
    ],
    "Trade": [
        Shown("trade", "A zone's net position, split by its sign. For all zones, the sum of these."),
        Shown("borders", "Flows in the direction of the name. Exchange within a flow-based region takes no border."),
        Listed("borders", "Borders with the highest rent", "Over the run, expected.", _BORDERS, "congestion_rent_eur"),
        Shown("elements", "Flow-based elements whose shadow price is above 0.01 EUR/MWh.", wide=True),
        Listed(
            "elements", "The dearest elements", "Prices are means over all hours.", _ELEMENTS, "shadow_price_da_eur_mwh"
        ),
    ],
    "Reserve": [
        Shown("reserves", "0 where there is no need. For all zones, the highest price of any zone.", wide=True),
    ],
    "Profits": [
        Shown("profits", "Revenue on all markets less fuel, CO2, variable, no-load and start costs, per MW installed."),
        Shown(
            "risk", "CVaR is the mean profit over the whole run in the plant's worst share 1 - alpha of the scenarios."
        ),
        Listed("plants", "Plants with the highest profit", "Over the run, expected.", _PLANTS, "profit_eur"),
    ],
    "Costs": [
        Listed("costs", "Expected cost", "Each cost stands in the zone in which it arises.", _COSTS),
        Listed("accounts", "Emissions and rents", "Producers are plants, renewables and storages.", _ACCOUNTS),
    ],
    "Scarcity": [Shown("scarcity", "Physical, with scenarios weighted by their probability.", wide=True)],
    "Convergence": [
        Shown("slices", "A proven bound on all participants' regrets, over the hours that the slice optimised."),
        Shown(
            "convergence",
            "A step is a round of pricing or a schedule recovered at its prices. Only a schedule's gap is proven.",
        ),
    ],
}
