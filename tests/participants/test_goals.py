"""A plant that must end its window so that a fixed schedule can follow."""

from itertools import product

import numpy as np
import pytest

from mcsim.case.reader import read_case
from mcsim.config import RiskSettings
from mcsim.participants.commitment import headroom_range, obey_ramps
from mcsim.participants.dp import DynamicProgramme, has_schedule
from mcsim.participants.fleet import build_fleet, subset
from mcsim.participants.state import PlantGoal, goal_before, hours_after, initial_state
from tests.participants.enumeration import Plant
from tests.participants.plants import Sample, one_plant, sample

HEAD, HOURS = 5, 9


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    """Random plants with a valid schedule, whose last hours are fixed and whose first are to be chosen again."""
    folder = tmp_path_factory.mktemp("goals")
    whole = sample(folder, 11, 90, HOURS, risk_beta=0)
    case, rng = read_case(folder), np.random.default_rng(0)
    on = DynamicProgramme().solve(whole.fleet, whole.quote).on
    headroom = rng.random((90, 2, HOURS)) * whole.fleet.span[:, None]
    obey_ramps(whole.fleet, on, headroom)
    output = headroom + (whole.fleet.minimum * on)[:, None]
    state = initial_state(case, 2)
    goal = goal_before(
        case, HEAD, hours_after(state.hours, on[:, :HEAD]), on[:, HEAD:], output[..., HEAD], np.zeros((2, len(on)))
    )
    price_id = rng.normal(45, 45, (90, 2, HEAD)).astype(np.float32)
    quote = whole.quote._replace(
        price_da=price_id.mean(axis=1),
        price_id=price_id,
        ramp_price=whole.quote.ramp_price[..., : HEAD + 1].copy(),
        surcharge=whole.quote.surcharge[:, :HEAD].copy(),
    )
    head = Sample(whole.plants, build_fleet(case, slice(0, HEAD), state, RiskSettings(), goal), quote)
    return head, goal, on[:, HEAD:], output[..., HEAD:]


def by_enumeration(plant, first, tail, tail_output, spell, price_da, price_id, probability):
    """The objective of the first hours, if the whole schedule keeps every rule and they end with the `spell`."""
    on = np.array([*first, *tail])
    history = [plant.initial > 0] * abs(plant.initial) if plant.initial else [first[0]] * 100
    if plant.fixed_cost(on) == np.inf or any(was != (spell > 0) for was in [*history, *first][::-1][: abs(spell)]):
        return np.inf
    own = Plant(plant.row, {plant.row["availability"]: plant.availability[:HEAD]}, HEAD)
    own.must_run = plant.must_run[:HEAD]
    free = np.full(len(tail), plant.row["variable_cost_eur_mwh"])
    paths = zip(price_id, tail_output, strict=True)
    dispatch = np.array([plant.dispatch_cost(on, np.append(path, free), fixed) for path, fixed in paths])
    return own.hedged(on[:HEAD], own.fixed_cost(first) + dispatch, price_id - price_da, probability)


def test_all_engines_agree_with_enumeration(cut):
    head, goal, tail, tail_output = cut
    assert has_schedule(head.fleet).all()
    assert (head.fleet.last_low > 0).any(axis=1).sum() > 10
    engine = DynamicProgramme()
    answer, offers = engine.solve(head.fleet, head.quote), engine.offer(head.fleet, head.quote)
    closed, decomposed = head.optima(), head.optima("shared")
    for k, plant in enumerate(head.plants):
        terms = tail[k], tail_output[k], goal.hours[k], *head.prices(k)
        objectives = {on: by_enumeration(plant, on, *terms) for on in product([False, True], repeat=HEAD)}
        best = pytest.approx(min(objectives.values()), abs=1e-2)
        assert (answer.bound[k], objectives[tuple(answer.on[k])], closed[k], decomposed[k]) == (best,) * 4, plant.row
        assert objectives[tuple(offers[k])] < np.inf, plant.row


@pytest.mark.parametrize("wish", [0.0, 1e4])
def test_output_is_moved_to_the_edge_of_what_lets_the_rest_follow(cut, wish):
    head, _, tail, tail_output = cut
    on, headroom = DynamicProgramme().solve(head.fleet, head.quote).on, np.full((90, 2, HEAD), wish)
    obey_ramps(head.fleet, on, headroom)
    output = np.dstack([headroom + (head.fleet.minimum * on)[:, None], tail_output])
    for k, plant in enumerate(head.plants):
        assert plant.dispatch_cost(np.append(on[k], tail[k]), np.zeros(HOURS), output[k, 0]) < np.inf, plant.row
    least, most = np.stack([headroom_range(head.fleet, k, on[k]) for k in range(len(on))], axis=1)
    assert headroom == pytest.approx(most, abs=1e-5) if wish else (headroom >= least - 1e-5).all()


@pytest.mark.parametrize(
    ("row", "hours", "low", "joins"),
    [
        ({"initial_hours": -1, "min_down_h": 4}, 1, 0, True),
        ({"initial_hours": -1, "min_down_h": 4}, 2, 0, False),
        ({"initial_hours": 2}, 6, 0, True),
        ({"initial_hours": 2}, 7, 0, False),
        ({"initial_hours": -9, "start_limit_mw": 20, "ramp_up_mw_h": 10}, 1, 50, True),
        ({"initial_hours": -9, "start_limit_mw": 20, "ramp_up_mw_h": 10}, 1, 51, False),
        ({"initial_hours": 9, "initial_output_mw": 20, "ramp_up_mw_h": 10}, 1, 60, True),
        ({"initial_hours": 9, "initial_output_mw": 20, "ramp_up_mw_h": 10}, 1, 61, False),
    ],
)
def test_a_goal_four_hours_away_by_hand(tmp_path, row, hours, low, joins):
    one_plant(tmp_path, [[30.0] * 4], **row)
    case, goal = (
        read_case(tmp_path),
        PlantGoal(np.array([hours]), np.array([[low]]), np.array([[np.inf]]), np.array([np.inf])),
    )
    fleet = build_fleet(case, slice(0, 4), initial_state(case, 1), RiskSettings(), goal)
    assert has_schedule(subset(fleet, [0])).tolist() == [joins]
