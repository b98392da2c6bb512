from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

from mcsim.analysis import blocks
from mcsim.analysis.summary import Event, summarise
from mcsim.errors import InputError
from mcsim.store.reader import open_results
from tests.analysis.runs import TWO_ZONE_COSTS, save_run, two_zones


@pytest.fixture(params=[4, 10**6])
def results(request, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", request.param)
    return open_results(save_run(tmp_path, two_zones(tmp_path), TWO_ZONE_COSTS, gaps=[0.01, 0.01]))


def test_figures_weigh_scenarios_by_probability(results):
    results["price_da"] = results.price_da - [[0], [2]]
    summary = summarise(results)
    assert (summary.expected_cost, summary.gap) == pytest.approx((17_749, 0.01))
    # The spread of A is -6 with probability 0.25 and else 2; that of B is always 2.
    assert astuple(summary.zones["A"]) == pytest.approx((30, 30, 0, 12**0.5, 0, 0))
    assert astuple(summary.zones["B"]) == pytest.approx((38, 40, 2, 0, 0.5, 3))
    assert astuple(summary.overall) == pytest.approx((34, 35, 1, 7**0.5, 0.5, 3))
    assert summary.shortages == (Event("B", pd.Timestamp("2016-01-11T05"), "low", 2),)
    assert summary.surpluses == (Event("B", pd.Timestamp("2016-01-11T00"), "high", 4),)


def test_the_worst_events_come_first_with_one_scenario_each(results):
    results["unserved"] = results.unserved + np.array([[[1, 9, 3, 0, 7, 5], [2, 8, 4, 0, 6, 6]], [[0] * 6] * 2])
    worst = [(event.hour.hour, event.scenario, event.mw) for event in summarise(results).shortages]
    assert worst == [(1, "low", 9), (4, "low", 7), (5, "high", 6), (2, "high", 4), (0, "high", 2)]


def test_an_unfinished_run_has_no_summary(results):
    with pytest.raises(InputError, match="not complete"):
        summarise(results.assign_attrs(complete=False))
