"""Runs whose schedules and prices are written by hand, and the tables of their studies."""

from collections import defaultdict

import numpy as np
import pandas as pd

from mcsim.case.pool import ZoneFile
from mcsim.case.reader import read_run_case
from mcsim.config import Settings
from mcsim.scenarios.outturns import build_scenarios
from mcsim.store.layout import variables_of
from mcsim.studies.balancing.study import Choices, Study
from mcsim.tabular.settings import loose_file
from tests.analysis.runs import store_run
from tests.cases import write_case

START = "2016-01-11T00:00:00Z"


def plant(name, cost, zone="A", **columns):
    return {"plant": name, "zone": zone, "p_max_mw": 100, "variable_cost_eur_mwh": cost} | columns


def reserve(zones="A", need=100, **products):
    """The two tables for products by name, each with its columns. A name that ends in `down` goes down."""
    return {
        "products": [
            {"product": name, "direction": "down" if name.endswith("down") else "up"} | columns
            for name, columns in products.items()
        ],
        "reserves": [{"product": name, "zones": zone, "need_mw": need} for name in products for zone in zones],
    }


def made_run(folder, values, *, zones="A", hours=1, start=START, market=None, **tables):
    """A run folder. Values broadcast to (unit, hour), awards to (unit, product, hour), and all else is 0.

    Plants are on. A day-ahead value is the physical one, and `price` stands for both prices.
    """
    tables.setdefault("zones", [{"zone": zone, "load_mw": tables.pop("load_mw", 1000)} for zone in zones])
    write_case(folder / "case", **tables)
    source = "case" if "scenario_series" in tables else "none"
    settings = Settings(
        case=folder / "case", start=start, hours=hours, scenarios={"source": source}, market=market or {}
    )
    case = read_run_case(settings)
    scenarios = build_scenarios(case, settings.scenarios)
    sizes = {name: len(getattr(case, f"{name}s").names) for name in ("zone", "plant", "renewable", "storage")}
    sizes |= {name: len(getattr(case, f"{name}s").names) for name in ("border", "product", "element")}
    sizes = {name: size for name, size in sizes.items() if size} | {"scenario": len(scenarios.names), "time": hours}
    values, stored = {"on": 1, "load": 1000, "price_id": values["price"]} | values, {}
    for name, variable in variables_of(sizes).items():
        given = np.asarray(values.get(name, values.get(name.removesuffix("_da"), 0)), float)
        given = given[:, None] if variable.physical and given.ndim == 2 else given
        stored[name] = np.broadcast_to(given, [sizes[dim] for dim in variable.dims])
    return store_run(folder, settings, case, stored, [0])


def by_unit(*values):
    """The same in every hour."""
    return np.array(values, float)[..., None]


def series_file(path, start=START, minutes=15, **zones):
    table = pd.DataFrame(zones)
    table.index = pd.date_range(start, periods=len(table), freq=f"{minutes}min", name="time")
    table.to_csv(path)
    return path


def studied(run, imbalance=None, step=15, error_share=0, seed=1, scenario=None):
    """All tables by name. `imbalance` is observed MW by zone and step."""
    files = [series_file(run.parent / "observed.csv", minutes=step, **imbalance)] if imbalance else []
    observed = tuple(ZoneFile(loose_file(path)) for path in files)
    parts = defaultdict(list)
    study = Study(run, Choices(step, error_share, seed, scenario, observed))
    totals = study.carry_out(lambda name, rows: parts[name].append(rows))
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()} | totals.sums._asdict()
