from datetime import UTC, datetime

import pytest

from mcsim.case.reader import check_case, read_run_case
from mcsim.config import Settings
from mcsim.errors import InputError
from tests.cases import write_case

HEADER = "element,time,ram_mw,ptdf_A,ptdf_B"


def read(tmp_path, text, start=datetime(2016, 1, 11, tzinfo=UTC), hours=2, intraday=True, **market):
    borders = [{"from": a, "to": b, "ntc_mw": 10, "intraday": intraday} for a, b in ("AB", "BA", "BC")]
    write_case(tmp_path, zones=[{"zone": zone, "load_mw": 1} for zone in "ABC"], borders=borders)
    if text is not None:
        (tmp_path / "flow_based.csv").write_text(text)
    settings = Settings(case=tmp_path, start=start, hours=hours, market={"coupling": "flow-based"} | market)
    return read_run_case(settings).elements


def test_a_row_without_a_time_holds_wherever_its_element_has_no_other(tmp_path):
    rows = "x,,100,0.1,0.2\nx,2016-01-11T01:00Z,50,0.3,0.4\ny,2016-01-11T02:00+01:00,70,1,0\nz,2020-01-01T00:00Z,1,1,1"
    elements = read(tmp_path, f"{HEADER}\n{rows}")
    assert (elements.names, elements.zones.tolist()) == (("x", "y"), [0, 1])
    assert elements.by_element(slice(2), elements.ram.T).tolist() == [[100, 50], [0, 70]]
    assert elements.ptdf[:, 0].tolist() == [[0.1, 0.2], [0.3, 0.4]]


def test_one_column_serves_both_directions_of_a_dc_link(tmp_path):
    elements = read(tmp_path, "Element;RAM_MW;PTDF_b;ptdf_A;ptdf_B>A;note\nx;9;0.5;0.25;0.1;cable")
    assert (elements.links.tolist(), elements.ptdf[1, 0].tolist()) == ([0, 1], [0.25, 0.5, -0.1, 0.1])


@pytest.mark.parametrize(
    ("day", "period", "hour"),
    [("06/08/2016", 1, "2016-08-05T22"), ("2016-12-10", 24.0, "2016-12-10T22"), ("30/10/2016", 25, "2016-10-30T22")],
)
def test_periods_count_from_midnight_in_central_europe(tmp_path, day, period, hour):
    (tmp_path / "cwe.txt").write_text(f"Date;Period;B;A;RAM\n{day};{period};0;-1;4400\n{day};{period};0.5;0;20\n")
    elements = read(tmp_path, None, datetime.fromisoformat(hour), 1, domain=str(tmp_path / "cwe.txt"))
    assert (elements.names, elements.ram.tolist()) == (("row 1", "row 2"), [[4400, 20]])
    assert elements.ptdf.tolist() == [[[-1, 0], [0, 0.5]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "flow_based.csv: flow-based coupling needs this file"),
        (f"{HEADER}\nx,2016-01-11T00:00Z,1,1,0", "no element for 2016-01-11T01:00Z"),
        (HEADER, "no element for 2016-01-11T00:00Z"),
        (f"{HEADER}\nx,,1,1,0\nx,,2,1,0", "row 3, column element: 'x' is already in row 2"),
        (f"{HEADER}\n,,1,1,0", "row 2, column element: this cell must not be empty"),
        (f"{HEADER}\nx,,1,,0", "row 2, column ptdf_A: this cell must not be empty"),
        (f"{HEADER}\nx,,inf,1,0", "column ram_mw: 'inf' is too large"),
        (f"{HEADER}\nx,11.01.2016,1,1,0", "column time: '11.01.2016' may have the day or the month first"),
        (f"{HEADER}\nx,2016-01-11T00:15Z,1,1,0", "is not a whole hour"),
        (f"{HEADER},ptdf_D\nx,,1,1,0,0", "'D' is neither a zone nor a border"),
        (f"{HEADER},ptdf_a\nx,,1,1,0,0", "the header has this column twice"),
        (f"{HEADER},C\nx,,1,1,0,0", "column C: unknown column; write PTDFs as ptdf_<zone>"),
        ("element,ptdf_A,ptdf_B\nx,1,0", "column ram_mw: this column is missing"),
        ("element,ram_mv,ptdf_A,ptdf_B\nx,1,1,0", "column ram_mv: unknown column; did you mean ram_mw"),
        ("element,ram_mw,ptdf_A\nx,1,0", "at least two zones"),
        (f"{HEADER},ptdf_B>C\nx,,1,1,0,0", "both its zones must be in the region"),
        (f"{HEADER},ptdf_A>B,ptdf_B>A\nx,,1,1,0,0.2,0.2", "must be opposite"),
        (f"{HEADER}\nx,,-5,1,0\ny,,4,0,1", r"no net positions keep all the margins, at 2016-01-11T00:00Z \(and 1 more"),
        (f"{HEADER}\nx,,-5,0.5,0.5", "no net positions keep all the margins"),
        (f'{HEADER}\n"x\ny",,1,1,0', "runs over several lines"),
        ("Date;Period;A;B;RAM\n27/03/2016;24;1;0;5", "is not a period of that day, from 1 to 23"),
        ("Date;Period;A;B;RAM\n01/13/2016;1;1;0;5", "is no day of the calendar, read day-first"),
        ("Date;Period;A;B;RAM\n31/12/9999;1;1;0;5", "is outside the years"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_domain_from_a_spreadsheet_is_read_by_the_settings_beside_it(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "reading.toml").write_text('date_order = "day-first"')
    rows = [f"x;11.01.2016 0{hour}:00;1.200,5;0,{hour};0" for hour in (1, 2)]
    (path := tmp_path / "elsewhere" / "d.csv").write_text(
        "\n".join(["Our domain", "Element;Time (CET/CEST);RAM MW;PTDF A;ptdf_B", *rows])
    )
    elements = read(tmp_path, None, domain=str(path))
    assert (elements.ram.tolist(), elements.ptdf[:, 0, 0].tolist()) == ([[1200.5]] * 2, [0.1, 0.2])


def test_what_a_region_cannot_do_is_refused(tmp_path):
    with pytest.raises(InputError, match="a negative margin forces an exchange"):
        read(tmp_path, f"{HEADER}\nx,,-5,1,0", flow_based="intuitive")
    with pytest.raises(InputError, match=r"borders\.csv, row 2, column intraday: a DC link with PTDFs"):
        read(tmp_path, f"{HEADER},ptdf_A>B\nx,,5,1,0,0", intraday=False)


def test_likely_slips_are_read_with_a_warning(tmp_path):
    read(tmp_path, f"{HEADER}\nx,,5,40,0\nTotal,,5,40,0")
    doubts = [str(doubt) for doubt in check_case(tmp_path).warnings if doubt.file == "flow_based.csv"]
    assert ["write 40 % as 0.4" in doubts[0], "row 3, column element: 'Total' is read as" in doubts[1]] == [True, True]


def test_ntc_coupling_does_not_read_the_file_but_a_check_does(tmp_path):
    assert read(tmp_path, f"{HEADER}\nx,,much,1,0", coupling="ntc").names == ()
    with pytest.raises(InputError, match="'much' is not a number"):
        check_case(tmp_path)


def test_each_element_has_autumn_s_repeated_hour_twice(tmp_path):
    rows = [f"{name},2016-10-30 02:00,{ram},1,0" for ram, name in enumerate("xyxy", 1)]
    elements = read(tmp_path, "\n".join([HEADER.replace("time", "time (CET)"), *rows]), datetime(2016, 10, 30))
    assert elements.ram.tolist() == [[1, 2], [3, 4]]
