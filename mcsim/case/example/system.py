"""The example's tables and series."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.columns import DOMAIN
from mcsim.case.example import thermal, weather
from mcsim.case.example.countries import COUNTRIES, DAY_AHEAD_ONLY, LINKS_MW, Country
from mcsim.case.example.thermal import Row

SEED = 2030
REGION = ("BE", "DE", "FR", "NL")  # of the flow-based domain
RESERVOIR_USE = 0.42  # mean inflow as a share of the turbines' capacity
RESERVOIR_MARGIN = 0.2  # room below and above the planned levels, as a share of their swing


@dataclass
class System:
    tables: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    series: dict[str, dict[str, Floats]] = field(default_factory=lambda: defaultdict(dict))  # by file and name

    def add_series(self, file: str, name: str, values: Floats, decimals: int) -> str:
        self.series[file][name] = values.round(decimals)
        return name


def build_system() -> System:
    rng, system = np.random.default_rng(SEED), System()
    load, runoff = weather.load_mw(rng), weather.runoff(rng)
    wind, solar = weather.wind_profile(rng), weather.solar_profile(rng)
    for row, (zone, country) in enumerate(COUNTRIES.items()):
        system.tables["zones"].append(
            {"zone": zone, "load_mw": system.add_series("load", f"load_{zone}", load[row], 0)}
        )
        _add_renewables(system, zone, country, {"wind": wind[row], "solar": solar[row], "river": 0.45 * runoff[row]})
        if country.pumped_gw:
            _add_pumped_storage(system, rng, zone, 1000 * country.pumped_gw)
        if country.reservoir_gw:
            _add_reservoir(system, zone, 1000 * country.reservoir_gw, runoff[row], load[row])
    system.tables |= {"fuels": thermal.FUELS, "plants": thermal.plants(rng), "borders": _borders(), DOMAIN: _domain()}
    system.series["fuels"] = {name: price.round(2) for name, price in thermal.fuel_prices(rng).items()}
    system.series["plants"] = thermal.plant_series()
    return system


def _add_renewables(system: System, zone: str, country: Country, profiles: dict[str, Floats]) -> None:
    for name, technology, source, capacity_gw, premium in (
        ("wind_supported", "wind", "wind", 0.6 * country.wind_gw, 45),
        ("wind_merchant", "wind", "wind", 0.4 * country.wind_gw, 0),
        ("solar", "solar", "solar", country.solar_gw, 25),
        ("river", "other", "river", country.river_gw, 0),
        ("biomass", "other", None, 0.07 * country.mean_load_gw, 70),
    ):
        if capacity_gw:
            profile = system.add_series(source, f"{source}_{zone}", profiles[source].clip(0, 1), 3) if source else 0.7
            row: Row = {"renewable": f"{zone}_{name}", "zone": zone, "technology": technology}
            row |= {"capacity_mw": round(1000 * capacity_gw), "profile": profile, "curtail_cost_eur_mwh": premium}
            system.tables["renewables"].append(row)


def _add_pumped_storage(system: System, rng: np.random.Generator, zone: str, turbine: float) -> None:
    row: Row = {"storage": f"{zone}_pumped", "zone": zone, "turbine_mw": turbine, "pump_mw": round(0.9 * turbine)}
    row |= {"energy_mwh": turbine * int(rng.integers(6, 13)), "pump_efficiency": round(rng.uniform(0.72, 0.8), 2)}
    system.tables["storages"].append(row)


def _add_reservoir(system: System, zone: str, turbine: float, runoff: Floats, load: Floats) -> None:
    """The planned levels release the year's inflow in step with load, so the turbines can always follow them."""
    inflow = (RESERVOIR_USE * turbine * runoff).round()
    gain = inflow - inflow.mean() * load / load.mean()
    stored = gain.cumsum() - gain
    swing = float(np.ptp(stored))
    level = stored - stored.min() + RESERVOIR_MARGIN * swing
    system.tables["storages"].append(
        {
            "storage": f"{zone}_reservoir",
            "zone": zone,
            "turbine_mw": turbine,
            "energy_mwh": round((1 + 2 * RESERVOIR_MARGIN) * swing, -4),
            "inflow_mw": system.add_series("reservoirs", f"inflow_{zone}", inflow, 0),
            "level_mwh": system.add_series("reservoirs", f"level_{zone}", level, 0),
        }
    )


def _domain() -> list[Row]:
    """Each border in the region is one line of the same reactance, with a margin of its NTC in both directions."""
    lines = [link for link in LINKS_MW if set(link) <= set(REGION)]
    ends = np.array([[(zone == source) - (zone == sink) for zone in REGION] for source, sink in lines])
    rows = []
    for (link, shares), sign in product(zip(lines, np.linalg.pinv(ends.T), strict=True), (1, -1)):
        row: Row = {"element": ">".join(link[::sign]), "ram_mw": LINKS_MW[link]}
        rows.append(row | {f"ptdf_{z}": round(sign * share, 4) + 0.0 for z, share in zip(REGION, shares, strict=True)})
    return rows


def _borders() -> list[Row]:
    return [
        {"from": source, "to": sink, "ntc_mw": ntc, "intraday": "false" if link in DAY_AHEAD_ONLY else "true"}
        for link, ntc in LINKS_MW.items()
        for source, sink in (link, link[::-1])
    ]
