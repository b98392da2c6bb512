"""Seeded random plants with prices, and short ways to solve them."""

from dataclasses import dataclass

import numpy as np

from mcsim.case.reader import read_case
from mcsim.config import BendersSettings, RiskSettings, SolverSettings
from mcsim.participants.engine import Quote, Tally, plain_quote
from mcsim.participants.fleet import Fleet, build_fleet
from mcsim.participants.milp.engine import MilpEngine
from mcsim.participants.state import initial_state
from tests.cases import write_case
from tests.participants.enumeration import Plant
from tests.systems import random_plant


@dataclass
class Sample:
    plants: list[Plant]
    fleet: Fleet
    quote: Quote

    def prices(self, k):
        return self.quote.price_da[k].astype(float), self.quote.price_id[k].astype(float), self.quote.probability

    def engine(self, form="closed", backend="highs", solver=None, **benders):
        """Unless told otherwise it is exact, and has no help from dp or from the hybrid rule."""
        exact = {"dp_start": False, "absolute_tolerance": 0.0, "relative_tolerance": 1e-7} | (solver or {})
        settings = SolverSettings(engine="extensive" if form == "closed" else "benders", backend=backend, **exact)
        cuts = BendersSettings(**{"gamma": 1000} | ({} if form == "closed" else {"cuts": form}) | benders)
        return MilpEngine(settings, cuts, [plant.row["plant"] for plant in self.plants], Tally())

    def searches(self, *arguments, **settings):
        engine = self.engine(*arguments, **settings)
        return [engine.search(self.fleet, self.quote, k) for k in range(len(self.plants))]

    def optima(self, *arguments, **settings):
        return np.array([search.objective for search in self.searches(*arguments, **settings)])


def sample(folder, seed, count, hours, scenarios=2, **changes):
    """Each plant has a zone, and so prices, of its own. A quarter are risk-neutral; the others have a beta up to 5."""
    rng, series = np.random.default_rng(seed), {"load": np.ones(hours)}
    rows = [
        random_plant(rng, f"P{k}", f"Z{k}", hours, series)
        | {"risk_alpha": rng.uniform(0, 0.95), "risk_beta": rng.uniform(0, 5) if k % 4 else 0.0}
        | changes
        for k in range(count)
    ]
    if fuel := changes.get("fuel"):
        series[fuel] = rng.integers(-15, 25, hours)
    probability = rng.dirichlet(np.full(scenarios, 2.0))
    price_id = rng.normal(45, 35, (count, 1, hours)) + rng.normal(0, 20, (count, scenarios, hours))
    price_da = probability @ price_id + rng.normal(0, 4, (count, hours))
    return priced_sample(folder, rows, series, probability, price_da, price_id)


def priced_sample(folder, rows, series, probability, price_da, price_id):
    hours = np.shape(price_da)[1]
    zones = [{"zone": row["zone"], "load_mw": "load"} for row in rows]
    fuels = [{"fuel": fuel, "price_eur_mwh": fuel} for fuel in {row.get("fuel") for row in rows} - {None}]
    write_case(folder, series=series, plants=rows, zones=zones, fuels=fuels)
    case = read_case(folder)
    fleet = build_fleet(case, slice(0, hours), initial_state(case, len(probability)), RiskSettings())
    quote = plain_quote(fleet, np.array(probability), np.array(price_id))
    quote = quote._replace(price_da=np.array(price_da, np.float32))
    return Sample([Plant(row, series, hours) for row in rows], fleet, quote)


def one_plant(folder, price_id, probability=(1.0,), price_da=None, **row):
    """100 MW at 30 EUR/MWh, of which 20 are its minimum. The day-ahead price defaults to the expected one."""
    row = {"plant": "P", "zone": "Z", "p_max_mw": 100, "p_min_mw": 20, "variable_cost_eur_mwh": 30} | row
    row = dict.fromkeys(["availability", "must_run", "initial_hours", "initial_output_mw"]) | row
    price_da = np.array(probability) @ price_id if price_da is None else price_da
    return priced_sample(folder, [row], {"load": np.ones(len(price_da))}, probability, [price_da], [price_id])
