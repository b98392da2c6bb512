import pytest

from mcsim.analysis.observed_prices import prices_by_zone
from mcsim.case.pool import ZoneFile
from mcsim.errors import InputError
from mcsim.findings import Findings
from mcsim.tabular.settings import loose_file
from tests.case.downloads import entsoe, smard

ZONES = ["AT", "DE", "DK_1", "IT", "NO"]
AREAS = ["Germany/Austria/Luxembourg", "Denmark 1", "Northern Italy"]


def found(path, zone=None, *options):
    findings = Findings()
    prices = prices_by_zone([ZoneFile(loose_file(path, options), zone)], ZONES, findings)
    findings.raise_faults()
    return {zone: series.headers[0].partition("[")[0] for zone, (series,) in prices.items()}, findings.warnings()


def test_areas_stand_for_their_zones_but_a_part_not_for_its_country(tmp_path):
    path = smard(tmp_path, "prices.csv", {f"{area}[Euro/MWh]": [1] for area in AREAS})
    prices, (warning,) = found(path)
    assert prices == {"AT": AREAS[0], "DE": AREAS[0], "DK_1": AREAS[1]}
    assert "--read 'columns.ZONE=Northern Italy'" in warning.message
    assert found(path, None, "columns.IT=Northern Italy") == (prices | {"IT": AREAS[2]}, ())
    with pytest.raises(InputError, match="DE= needs a file with one column of prices, but this has 3"):
        found(path, "DE")


def test_entsoe_may_name_the_area_in_a_column(tmp_path):
    assert list(found(entsoe(tmp_path, "a.csv", {"Area": ["BZN|DK1"], "Day-ahead Price (EUR/MWh)": [1]}))[0]) == [
        "DK_1"
    ]


@pytest.mark.parametrize(
    ("header", "zone", "message"),
    [
        ("Day-ahead Price [EUR/MWh]", None, "names no zone of the run; give the file with its zone, as in AT=FILE"),
        ("Day-ahead Price [EUR/MWh]", "DEU", "no zone 'DEU'; did you mean DE"),
        ("Day-ahead Price [GBP/MWh]", "NO", "is in GBP/MWh, but is used as EUR/MWh"),
        ("Actual Total Load [MW]", "NO", "is in MW, but is used as EUR/MWh"),
    ],
)
def test_unclear_prices_are_refused(tmp_path, header, zone, message):
    with pytest.raises(InputError, match=message):
        found(entsoe(tmp_path, "prices.csv", {header: [1]}), zone)
