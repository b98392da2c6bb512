"""Snapshots become hours, and shifts of their dates are listed."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from mcsim.case.importers.pypsa.clock import clock_of
from mcsim.case.importers.pypsa.notes import Effect, Notes
from mcsim.limits import LimitError
from tests.pypsa_import.networks import imported_cost, listed, network_of, part, solved


def dates(count, step):
    return pd.date_range("2016-02-28 18:00", periods=count, freq=step)


def read(stamps, weights):
    notes = Notes()
    return clock_of(pd.DataFrame({"objective": weights, "stores": weights}, stamps), notes), notes


@pytest.mark.parametrize(
    ("stamps", "weights", "hourly", "text"),
    [
        (dates(2, "3h"), 3, [0, 0, 0, 1, 1, 1], "repeated"),
        (dates(4, "h")[[0, 1, 3]], [1, 2, 1], [0, 1, 1, 2], "repeated"),
        (dates(2, "h"), 3, [0, 0, 0, 1, 1, 1], "2 hours late"),
        (pd.RangeIndex(2), [1.5, 2.5], [0, 0.5, 1, 1], "averaged"),
        (dates(8, "15min"), 0.25, [1.5, 5.5], "averaged"),
        (dates(36, "20min"), 0.333, list(range(1, 36, 3)), "running costs by 0.999"),
        (dates(3, "15min"), 0.25, [1.25], "the last gets 15 more"),
        (dates(3, "h"), [1, 0, 1], [0, 2], "dropped, 1 in all"),
        (dates(2, "3h"), 1, [0, 1], "2 hours early"),
        (dates(2, "h"), 0.5, [0, 1], "multiplies running costs by 0.5"),
        (dates(2, "h"), 1e9, [0, 1], "multiplies running costs by 1000000000"),
        (pd.Index(["now"]), 1, [0], "from 2020-01-01"),
    ],
)
def test_snapshots_become_hours(stamps, weights, hourly, text):
    clock, notes = read(stamps, weights)
    assert clock.hourly(np.arange(len(stamps), dtype=float)).tolist() == hourly
    assert text in notes.text()


@pytest.mark.parametrize(
    ("stamps", "weights", "text"),
    [
        (dates(32, "h")[[4, 5, 30, 31]], 1, "from 2016-03-01 00:00 on are dated one day early"),
        (dates(12, "3h")[[0, 1, 10, 11]], 3, "from 2016-03-01 00:00 on are dated one day early"),
        (dates(9, "h")[[0, 2, 8]], 1, "again at 2016-02-29 02:00, and the last is dated 6 hours early"),
        (dates(2, "h")[[0, 1, 1]], 1, "from 2016-02-28 19:00 on are dated one hour late"),
        (dates(2, "h") + pd.Timedelta(minutes=30), 1, "30 minutes early"),
    ],
)
def test_shifted_dates_are_listed_as_approximated(stamps, weights, text):
    ((effect, _, reason),) = (note for note in read(stamps, weights)[1].names if note.subject == "Snapshot dates")
    assert effect is Effect.APPROXIMATED
    assert text in reason


def test_snapshots_that_last_centuries_are_refused():
    with pytest.raises(LimitError, match="the snapshots last 1,752,000 hours"):
        read(dates(200, "8760h"), 8760)


def test_hours_in_a_row_need_no_note():
    assert not read(dates(48, "h"), 1 + 1e-12)[1].names


@pytest.mark.parametrize("has_storage", [True, False], ids=["all weightings", "only the objective's"])
def test_weightings_are_lengths_whatever_the_dates(has_storage, tmp_path):
    parts = [
        part("Bus", "a"),
        part("Load", "load", bus="a", p_set=[40, 140, 120]),
        part("Generator", "coal", bus="a", p_nom=100, marginal_cost=20),
        part("Generator", "gas", bus="a", p_nom=100, marginal_cost=70),
        *[part("StorageUnit", "battery", bus="a", p_nom=30, max_hours=1)] * has_storage,
    ]
    network = network_of(parts, 3)
    for column in network.snapshot_weightings if has_storage else ["objective"]:
        network.snapshot_weightings[column] = [3.0, 2.0, 4.0]
    cost, case, notes = imported_cost(solved(network), tmp_path)
    assert (len(case.time), cost) == (9, pytest.approx(network.objective))
    assert not listed(notes, Effect.LEFT_OUT)
    assert tomllib.loads((tmp_path / "case" / "run.toml").read_text())["hours"] == 9  # the levels have one more
