from typing import get_args

import numpy as np
import pandas as pd
import pytest

from mcsim.errors import InputError
from mcsim.studies.report.catalogue import PlotName, TableName
from mcsim.studies.report.colours import fuel_colours
from mcsim.studies.report.drawing import figure, line, over_time, without_spikes
from mcsim.studies.report.sections import SECTIONS, Shown


def test_every_plot_is_valid_has_units_and_is_on_the_page(full):
    assert full.tables == get_args(TableName)
    assert full.plots == get_args(PlotName)
    assert {panel.name for own in SECTIONS.values() for panel in own if isinstance(panel, Shown)} == set(full.plots)
    for name in full.plots:
        layout = full.plot(name).layout
        for axis in (layout.xaxis, layout.yaxis):
            assert axis.type == "category" or axis.title.text.startswith(("Slice", "Step")) or ", " in axis.title.text


def test_the_stack_adds_up_to_the_load(hand):
    *layers, load = hand.plot("generation", "B").data
    assert [layer.name for layer in layers] == [
        "Wind",
        "Storage output",
        "Net import",
        "Unserved",
        "Pumping",
        "Surplus",
    ]
    assert sum(layer.y for layer in layers).tolist() == load.y.tolist() == [30, 40, 50, 40, 40, 40]


def test_profits_are_per_megawatt(hand):
    expected, worst = hand.plot("profits").data
    assert expected.y == ("coal", "Plants without a fuel")
    assert [*expected.x, *worst.x] == pytest.approx([105 / 100, -1150 / 50, 30 / 100, -1150 / 50])
    coal = hand.plot("risk").data[0]
    assert [*coal.x, *coal.y] == pytest.approx([1.05, 0.75])


def test_a_plot_may_be_cut_to_some_hours(hand):
    load = hand.plot("generation", "B", start="2016-01-11T02:00+01:00", end="2016-01-11 02:00").data[-1]
    assert (load.x0, load.y.tolist()) == ("2016-01-11T01:00:00", [40, 50])
    assert len(hand.plot("prices", end="2016-01-11").data[-1].y) == 6


def test_a_long_run_shows_daily_means():
    hours = pd.DataFrame({"mw": np.arange(40 * 24.0)}, pd.date_range("2030-01-01", periods=40 * 24, freq="h"))
    shown, x, axis = over_time(hours)
    assert (shown.mw.tolist()[:2], x["dx"]) == ([11.5, 35.5], 86_400_000)
    assert "daily means" in axis["title"]["text"]


def test_an_axis_is_cut_only_for_spikes_and_says_so():
    spiky, calm = (without_spikes(figure([line("", {}, [20, 60, top], "")], {}, {}), [20, 60]) for top in (3000, 90))
    assert spiky["layout"]["yaxis"]["range"] == [10, 70]
    assert "20 to 3,000" in spiky["layout"]["annotations"][0]["text"]
    assert "range" not in calm["layout"]["yaxis"]


def test_a_fuel_keeps_its_colour_and_shares_it_with_no_other():
    colours = fuel_colours(["peat", "Natural gas", "hard coal", "gas boiler", "biogas", "gasoil", "argon"])
    assert list(colours) == ["peat", "biogas", "hard coal", "gas boiler", "Natural gas", "gasoil", "argon"]
    assert len(set(colours.values())) == 7
    assert [colours["gas boiler"], colours["gasoil"]] == list(fuel_colours(["gas", "oil"]).values())


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda report: report.table("price"), "did you mean prices"),
        (lambda report: report.plot("prices", "C"), "no zone 'C'; there are A, B"),
        (lambda report: report.plot("reserves"), "this run has no reserve"),
        (lambda report: report.plot("profits", start="2016-01-11"), "takes no start"),
        (lambda report: report.plot("prices", start="2017-01-01"), "from 2016-01-11T00:00Z to 2016-01-11T05:00Z"),
        (lambda report: report.plot("prices", start="soon"), "must be times"),
    ],
)
def test_a_wrong_request_names_its_fault(hand, ask, message):
    with pytest.raises(InputError, match=message):
        ask(hand)
