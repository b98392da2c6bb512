"""Finding what a commitment lacks, and covering it."""

import numpy as np
import pytest

from mcsim.market.closed import solve_closed
from mcsim.market.loop import Loop
from mcsim.market.recovery.flat_out import FlatOut
from mcsim.market.recovery.lacks import find_lacks
from mcsim.market.recovery.sequence import Recovery
from mcsim.market.recovery.shortages import cover_shortages
from mcsim.market.solution import Prices
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import plain_quote
from tests.cases import write_case
from tests.systems import NEUTRAL, posed, random_system, run_file

ENGINE = DynamicProgramme()


def quote_at(problem, price):
    return plain_quote(problem.fleet, problem.probability, np.full(problem.shape, price))


def by_lp(problem, on):
    """The first outcome, and the two functions that a cover needs."""

    def dispatch(_, on):
        return solve_closed(problem, on)[1]

    return (
        dispatch(None, on),
        lambda operation: find_lacks(problem, problem.physical, operation, problem.probability),
        dispatch,
    )


def flat_out(problem, on):
    return FlatOut.near(problem, on, Loop(problem).draft()), FlatOut.lacks, FlatOut.with_more


def found(problem, on, finder):
    outcome, lacks_of, _ = finder(problem, on)
    return lacks_of(outcome)


def covered(problem, on, finder, price=0):
    quote = quote_at(problem, price)
    prices = Prices(quote.price_da, quote.price_id, quote.weights, np.empty(0))
    return cover_shortages(problem, prices, ENGINE, on, *finder(problem, on))[0]


def three_zones(folder, ntc, inflow=27, plants=None, hours=24):
    """Each zone needs 10 MW, and a lake in A gives `inflow`."""
    write_case(
        folder,
        zones=[{"zone": zone, "load_mw": 10} for zone in "ABC"],
        plants=plants or [{"plant": z, "zone": z, "p_max_mw": 100, "no_load_cost_eur_h": 500} for z in "ABC"],
        storages=[{"storage": "lake", "zone": "A", "turbine_mw": 50, "energy_mwh": 999, "inflow_mw": inflow}],
        borders=[{"from": a, "to": b, "ntc_mw": ntc} for a in "ABC" for b in "ABC" if a != b],
    )
    problem = posed(run_file(folder, hours=hours), NEUTRAL)[1]
    return problem, np.zeros(problem.fleet.span.shape, bool)


@pytest.mark.parametrize("finder", [by_lp, flat_out])
class TestWithEitherFinder:
    def test_a_lack_of_water_is_one_lack_that_every_zone_and_hour_can_serve(self, tmp_path, finder):
        problem, off = three_zones(tmp_path, ntc=99)
        lacks = found(problem, off, finder)
        assert lacks.energy == pytest.approx([24 * (30 - 27)])
        assert len(set(zip(lacks.zone, lacks.hour, strict=True))) == 3 * 24

    def test_behind_full_borders_each_hour_has_its_own_lacks(self, tmp_path, finder):
        problem, off = three_zones(tmp_path, ntc=4, inflow=99)
        lacks = found(problem, off, finder)
        hour_of = dict(zip(lacks.lack, lacks.hour, strict=True))
        assert [hour_of[lack] for lack in lacks.lack] == lacks.hour.tolist()
        assert np.bincount([*hour_of.values()], lacks.energy) == pytest.approx([2 * (10 - 4)] * 24)
        assert set(lacks.zone) == {1, 2}

    def test_a_lack_of_water_is_covered_by_the_hours_of_one_plant(self, tmp_path, finder):
        problem, off = three_zones(tmp_path, ntc=99)
        more = covered(problem, off, finder)
        assert more.any(axis=1).sum() == 1
        assert solve_closed(problem, more)[1].unserved.sum() == pytest.approx(0, abs=1e-6)

    def test_a_spike_in_the_prices_does_not_make_a_dear_plant_look_free(self, tmp_path, finder):
        usual = {"zone": "C", "p_max_mw": 20, "variable_cost_eur_mwh": 10, "availability": 0}
        plants = [
            {"plant": "large", "zone": "A", "p_max_mw": 900, "no_load_cost_eur_h": 60_000, "min_up_h": 24},
            {"plant": "small", "zone": "B", "p_max_mw": 4, "no_load_cost_eur_h": 2000},
            *(usual | {"plant": name} for name in "uvw"),
        ]
        problem, off = three_zones(tmp_path, ntc=99, plants=plants)
        assert covered(problem, off, finder, price=400).any(axis=1).tolist() == [False, True] + [False] * 3

    def test_a_shortage_stays_if_serving_it_costs_more_than_the_cap(self, tmp_path, finder):
        plants = [{"plant": "dear", "zone": "A", "p_max_mw": 100, "no_load_cost_eur_h": 72 * 3000 + 1}]
        problem, off = three_zones(tmp_path, ntc=99, plants=plants)
        assert not covered(problem, off, finder).any()

    def test_nearly_all_that_too_few_plants_leave_unserved_is_served(self, tmp_path, finder):
        _, problem = posed(random_system(tmp_path, 3, plants=20), NEUTRAL)
        problem.grid.tied[:] = False
        on = ENGINE.offer(problem.fleet, quote_at(problem, 25))
        more = covered(problem, on, finder, price=45)
        assert (more >= on).all()
        assert solve_closed(problem, more)[1].unserved.sum() < 0.1 * solve_closed(problem, on)[1].unserved.sum()


@pytest.mark.parametrize("seed", range(3))
def test_flat_out_finds_the_unserved_energy_of_the_closed_dispatch(tmp_path, seed):
    _, problem = posed(random_system(tmp_path, seed, plants=20), NEUTRAL)
    problem.grid.tied[:] = False
    on = ENGINE.offer(problem.fleet, quote_at(problem, 25))
    lacks, unserved = found(problem, on, flat_out), solve_closed(problem, on)[1].unserved
    assert unserved.sum() > 100
    assert lacks.weight @ lacks.energy == pytest.approx(problem.mean(unserved).sum(), rel=0.02)


@pytest.mark.parametrize(("weight", "covers"), [(0.1, True), (0.05, False)])
def test_a_plant_that_does_not_count_on_a_rare_spike_stays_off(tmp_path, weight, covers):
    """Serving 10 MW in one of ten cases is worth 3000 EUR. At half the weight, 100 MW forgo 14,500 EUR of the spike."""
    write_case(
        tmp_path,
        series={"load": [0.0]},
        scenarios=[{"scenario": "usual", "probability": 0.9}, {"scenario": "rare", "probability": 0.1}],
        scenario_series={"usual": {"load": [0.0]}, "rare": {"load": [10.0]}},
        zones=[{"zone": "A", "load_mw": "load"}],
        plants=[{"plant": "P", "zone": "A", "p_max_mw": 100, "no_load_cost_eur_h": 500, "variable_cost_eur_mwh": 1}],
    )
    _, problem = posed(run_file(tmp_path, hours=1), {"scenarios.source": "case"})
    off, price_id = np.zeros((1, 1), bool), np.array([[[0], [2900]]], np.float32)
    prices = Prices(np.zeros((1, 1), np.float32), price_id, np.array([[1 - weight, weight]]), np.empty(0))
    assert cover_shortages(problem, prices, ENGINE, off, *by_lp(problem, off))[0].any() == covers


def test_a_plant_is_not_started_for_the_forecast_if_its_surplus_costs_more_than_that_is_worth(tmp_path):
    """The forecast's 1 MW is worth 3000 EUR, but no load comes, and 50 MW of surplus cost 25,000 EUR."""
    write_case(
        tmp_path,
        series={"load": [1.0]},
        scenarios=[{"scenario": "none", "probability": 1}],
        scenario_series={"none": {"load": [0.0]}},
        zones=[{"zone": "A", "load_mw": "load"}],
        plants=[{"plant": "P", "zone": "A", "p_max_mw": 100, "p_min_mw": 50, "variable_cost_eur_mwh": 1}],
    )
    _, problem = posed(run_file(tmp_path, hours=1), {"scenarios.source": "case"})
    off, quote = np.zeros((1, 1), bool), quote_at(problem, 0)
    prices = Prices(quote.price_da, quote.price_id, quote.weights, np.empty((0, 1)))
    assert not Recovery(Loop(problem), prices, ENGINE, 0).traded(solve_closed(problem, off)).on.any()
