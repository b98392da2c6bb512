"""Runs to report on."""

from tests.analysis.runs import TWO_ZONE_COSTS, save_run, two_zones
from tests.cases import write_case
from tests.systems import run_file, verified_run

ZONES = ["</script>", "<b>x</b>", "NO", "NA"]
FUELS = ["<script>", "$x$", "%{x}"]
PLANTS = ["<a href='x'>a</a>", "=1+1", "&amp;", 'say "so", twice']
PRODUCT, ELEMENT = "<i>up</i>", "<br>{{7*7}}"


def by_hand(folder, **settings):
    return save_run(folder, two_zones(folder), TWO_ZONE_COSTS, gaps=[0.01, 0.02], **settings)


def with_everything(folder):
    """Awkward names. The first zone's cheap exports fill the element, and the last zone is short in one scenario."""
    sizes, costs = [1000, 1000, 300, 50], [10, 50, 60, 70]
    plants = zip(PLANTS, ZONES, [*FUELS, None], sizes, costs, strict=True)
    ptdf = {f"ptdf_{zone}": share for zone, share in zip(ZONES, [0.6, 0, -0.3], strict=False)}
    write_case(
        folder,
        zones=[{"zone": zone, "load_mw": load} for zone, load in zip(ZONES, [100, 1000, 100, "demand"], strict=True)],
        fuels=[{"fuel": fuel, "price_eur_mwh": 0} for fuel in FUELS],
        plants=[
            dict(zip(["plant", "zone", "fuel", "p_max_mw", "variable_cost_eur_mwh"], x, strict=True)) for x in plants
        ],
        renewables=[{"renewable": "time", "zone": "NA", "technology": "solar", "capacity_mw": 10, "profile": 0.5}],
        storages=[{"storage": "@lake", "zone": "NA", "turbine_mw": 2, "pump_mw": 2, "energy_mwh": 4}],
        borders=[{"from": ZONES[1], "to": "NA", "ntc_mw": 10, "intraday": False}],
        flow_based=[{"element": ELEMENT, "ram_mw": 120} | ptdf],
        products=[{"product": PRODUCT, "direction": "up"}],
        reserves=[{"product": PRODUCT, "zones": "NO", "need_mw": 150}],
        series={"demand": [40, 50, 60]},
        scenario_series={"NA": {"demand": [30, 45, 60]}, "-high": {"demand": [50, 55, 90]}},
    )
    verified_run(run_file(folder), {"market.coupling": "flow-based", "solver.gap": 0.01})
    return folder / "out"
