"""Plants that sell reserve and have kinked costs: the dynamic programme against the MILPs."""

import numpy as np
import pandas as pd
import pytest

from mcsim.config import BendersSettings, SolverSettings
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Tally, plain_quote
from mcsim.participants.milp.engine import MilpEngine
from tests.systems import NEUTRAL, add_reserves, posed, random_system


def quoted(folder, seed, ramps=True, paid=True):
    random_system(folder, seed, plants=24, hours=8, scenarios=2)
    path = add_reserves(folder, seed, blocks=False)
    if not ramps:
        plants = pd.read_csv(folder / "plants.csv")
        plants.drop(columns=["ramp_up_mw_h", "ramp_down_mw_h"]).to_csv(folder / "plants.csv", index=False)
    (case, problem), rng = posed(path, NEUTRAL), np.random.default_rng(seed)
    quote = plain_quote(problem.fleet, problem.probability, rng.normal(45, 35, problem.shape))
    price = problem.reserves.by_zone(rng.exponential(10, problem.reserves.need.shape) * paid)
    return case, problem.fleet, quote._replace(reserve_price=price.astype(np.float32))


def optima(case, fleet, quote, engine="extensive"):
    settings = SolverSettings(engine=engine, dp_start=False, absolute_tolerance=0.0, relative_tolerance=1e-7)
    return MilpEngine(settings, BendersSettings(gamma=1000), case.plants.names, Tally()).solve(fleet, quote).bound


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("simpler", [{"ramps": False}, {"paid": False}])
def test_the_dynamic_programme_is_exact_unless_reserve_meets_a_ramp(tmp_path, seed, simpler):
    case, fleet, quote = quoted(tmp_path, seed, **simpler)
    assert DynamicProgramme().solve(fleet, quote).bound == pytest.approx(optima(case, fleet, quote), abs=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_with_both_it_is_a_bound_and_benders_is_exact(tmp_path, seed):
    case, fleet, quote = quoted(tmp_path, seed)
    closed = optima(case, fleet, quote)
    assert (DynamicProgramme().solve(fleet, quote).bound <= closed + 0.1).all()
    assert optima(case, fleet, quote, "benders") == pytest.approx(closed, abs=0.1)
