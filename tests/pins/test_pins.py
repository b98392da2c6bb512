"""Small whole runs give what they gave. That proves nothing, but no change goes unseen. `make pins` renews them."""

import json
import os
from pathlib import Path

import pytest

from mcsim.case.columns import TABLES
from mcsim.market import tuning
from mcsim.store.layout import VARIABLES
from tests.pins.system import plants, reserve, storages, tables, write_system
from tests.seeds import slow
from tests.systems import NEUTRAL, verified_run

PINNED = Path(__file__).with_name("results")
SHORT = {"hours": 8, "solver.gap": 1e-5}
FORECAST = {"scenarios.source": "none"}
FLOW_BASED = SHORT | {"market.coupling": "flow-based"}
MILP = SHORT | {"hours": 6, "solver.last_rounds": 2, "solver.plants": ["coal", "lignite"]}
DRAWN = {"scenarios.source": "model", "scenarios.count": 3, "scenarios.samples": 30}
CHANGES = {
    "changes.carbon": {"scale": "co2_price", "factor": 3},
    "changes.exit": {"scale": "plants", "technology": "steam", "factor": 0},
    "changes.cold": {"scale": "load", "zone": "M", "factor": 2.2},
}
KEPT = ("plant", "zone", "fuel", "p_max_mw", "efficiency", "variable_cost_eur_mwh", "availability")
NO_OWN_RISK = {
    name: [row | {"risk_alpha": None, "risk_beta": None} for row in tables()[name]] for name in ("plants", "storages")
}
LINEAR = NO_OWN_RISK | {"plants": [{key: row.get(key) for key in KEPT} for row in plants()], "starts": []}
EXTREME = {  # a flood, and more feed-in than the north can export
    "storages": [row | {"level_mwh": row["energy_mwh"], "inflow_mw": 90 * (row["zone"] == "S")} for row in storages()],
    "zones": [{"zone": zone, "load_mw": -300 if zone == "N" else f"load_{zone}"} for zone in "NMS"],
}

# The settings, and the tables that differ. A run that is named large takes the path of a continent.
RUNS = {
    "risk": (SHORT, {}),
    "risk-large": ({"hours": 16}, {}),
    "neutral-tied": (SHORT | NEUTRAL | {"market.intraday_trade": False}, NO_OWN_RISK),
    "drawn-extreme": (SHORT | DRAWN | CHANGES, EXTREME),
    "slices-large": (FORECAST | {"slices.hours": 24, "slices.overlap": 0}, {}),
    "linear-large": (NEUTRAL, LINEAR),
    "reserves": (SHORT | {"hours": 4}, reserve()),
    "flow-based": (FLOW_BASED | NEUTRAL, NO_OWN_RISK),
    "intuitive": (FLOW_BASED | FORECAST | {"market.flow_based": "intuitive"}, {}),
    "multi-stage": (SHORT | FORECAST | {"market.method": "multi-stage"}, {}),
    "benders": (MILP | {"solver.engine": "benders", "slices.hours": 3, "slices.overlap": 1}, {}),
    "extensive": (MILP | {"solver.engine": "extensive"}, {}),
}
QUICK = ("risk-large", "linear-large", "intuitive")
# Equal costs decide these: who holds a spare reserve, when water moves, and whether a plant without a minimum is on.
NOT_UNIQUE = {"on", "level", "level_da", "plant_reserve", "storage_reserve"}


def figures_of(results):
    """Expected means over the hours, by unit. Single hours are left out, since equal costs can decide them."""
    figures = {"expected_cost": round(results.expected_cost, 2), "gap": round(results.gap, 6)}
    for name in sorted(VARIABLES.keys() & results.keys() - NOT_UNIQUE):
        values = results[name].astype(float)
        mean = (values * results.probability).sum("scenario") if "scenario" in values.dims else values
        for label, value in mean.mean("time").to_series().items():
            figures[f"{name} {label if isinstance(label, str) else ' '.join(label)}"] = round(value, 2) + 0
    return figures


def tolerance(run, figure):
    """docs/development.md gives the reasons."""
    name, settings, then = figure.split()[0], RUNS[run][0], pinned(run)
    averse = settings.get("risk.beta") != 0 and settings.get("scenarios.source") != "none"
    cheapest = not averse and not run.endswith("-large")
    if name == "expected_cost":
        return then[name] * (1e-4 if cheapest else max(1e-3, averse * then["gap"] / 2))
    if name == "gap":
        return 0.003
    if VARIABLES[name].units.startswith("EUR"):
        return 1.5
    return 2 if cheapest and not name.endswith("_da") else 15


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text())


@pytest.mark.parametrize("name", [name if name in QUICK else slow(name) for name in RUNS])
def test_a_run_gives_what_is_pinned(name, tmp_path, monkeypatch):
    if name.endswith("-large"):
        for limit in ("LP_CELLS", "RESCUE_CELLS", "MOST_CHEAP_ITERATIONS"):
            monkeypatch.setattr(tuning, limit, 0)
    settings, other_tables = RUNS[name]
    now = figures_of(verified_run(write_system(tmp_path, **other_tables), settings))
    if os.environ.get("RENEW_PINS"):
        (PINNED / f"{name}.json").write_text(json.dumps(now, indent=2) + "\n")
    then = pinned(name)
    assert list(now) == list(then)
    moved = [key for key in then if not abs(now[key] - then[key]) <= tolerance(name, key)]
    assert not moved, "\n".join(["if this is meant, run make pins:", *(f"{k}: {then[k]} -> {now[k]}" for k in moved)])


def test_the_system_uses_every_column():
    used = {(table, key) for given in (tables(), reserve()) for table in given for row in given[table] for key in row}
    assert {(table, key) for table, columns in TABLES.items() for key in columns} - used == set()


def test_each_variable_is_pinned_somewhere_at_more_than_its_tolerance():
    telling = {
        figure.split()[0]
        for name in RUNS
        for figure, value in pinned(name).items()
        if abs(value) > tolerance(name, figure)
    }
    assert VARIABLES.keys() - telling == NOT_UNIQUE
