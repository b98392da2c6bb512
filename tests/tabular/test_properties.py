"""Seeded: a table reads back equal in any dialect, and any bytes give a result or an InputError."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from mcsim.case.pool import read_series
from mcsim.case.ranges import ANY
from mcsim.case.stamps import ALL_HOURS
from mcsim.errors import InputError
from mcsim.findings import Findings
from mcsim.tabular.settings import loose_file
from tests.tabular.files import save_workbook, saved

STARTS = [datetime(2016, *day, 22, tzinfo=UTC) for day in ((3, 26), (10, 29), (2, 1), (12, 31))]
SPELLINGS = {
    "%Y-%m-%d %H:%M": "day-first",
    "%d.%m.%Y %H:%M:%S": "day-first",
    "%m/%d/%Y %I:%M %p": "month-first",
    "%b %d, %Y %H:%M": "month-first",
    "%d/%m/%y %H:%M%z": "day-first",
}
NAMES = ["NO", "NA", "Süd"]
DEBRIS = [
    *(b"", b" ", b",", b";", b"\t", b"\n", b"\r", b'"', b"\0", b"\xff\xfe", b"\xe4", b"-", b" - ", b".", b":", b"0"),
    *(b"99", b"1e999", b"9" * 5000, b"[MWh]", b"(CET)", b"PM", b"Date;", b"MTU", b"+14:00", "²٣".encode(), b"note"),
]


def written(rng, folder):
    """A file in a random dialect, the options that state it, and its values."""
    start, step, zone = rng.choice(STARTS), rng.choice([15, 60]), rng.choice(["UTC", "Europe/Berlin", "Europe/Dublin"])
    times = [(start + timedelta(minutes=minute)).astimezone(ZoneInfo(zone)) for minute in range(0, 360, step)]
    values = [[round(rng.uniform(-1, 1) * 10 ** rng.randrange(7), rng.randrange(4)) for _ in NAMES] for _ in times]
    (spelling, order), decimal = rng.choice(list(SPELLINGS.items())), rng.choice(".,")
    marks = str.maketrans({".": decimal, ",": rng.choice(["", " ", "'", ",."[decimal == ","]])})
    rows = [
        [time.strftime(spelling), *(f"{value:,}".translate(marks) for value in own)]
        for time, own in zip(times, values, strict=True)
    ][:: rng.choice([1, -1])]
    rows.insert(rng.randrange(len(rows)), [""] * 4)
    rows = [*rng.choice([[], [["Our data"], []]]), [rng.choice(["time", " TIME ", "Timestamp"]), *NAMES], *rows]
    if rng.random() < 0.05:
        path = save_workbook(folder / "file.xlsx", rows)
    else:
        separator, end = rng.choice(",;\t|"), rng.choice(["\n", "\r\n", "\r"])
        text = end.join(separator.join(f'"{cell}"' if separator in cell else cell for cell in row) for row in rows)
        path = saved(folder, text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])))
    hourly = np.reshape(values, (6, -1, len(NAMES))).mean(axis=1).T
    return path, [f"time_zone={zone}", f"date_order={order}", f"decimal={decimal}"], start, hourly


def read(path, options):
    findings = Findings()
    pool = read_series([loose_file(path, options)], findings)
    found = {name: series.samples(ALL_HOURS, ANY, findings) for name, series in pool.by_name.items()}
    findings.raise_faults()
    return {name: samples.by_hour() for name, samples in found.items()}


def test_a_table_reads_back_equal_and_without_settings_is_never_misread(tmp_path):
    rng, unaided = random.Random(0), 0
    for _ in range(120):
        path, options, start, hourly = written(rng, tmp_path)
        readings = [read(path, options)]
        try:
            readings.append(read(path, options[:1]))
        except InputError as error:
            advice = str(error)
        else:
            advice, unaided = "--read", unaided + 1
        assert "--read" in advice
        for found in readings:
            assert list(found) == NAMES
            assert found["NO"].minutes.tolist() == [start.timestamp() / 60 + 60 * hour for hour in range(6)]
            assert np.array([samples.values for samples in found.values()]) == pytest.approx(hourly)
    assert 40 < unaided < 120


def test_any_bytes_give_a_result_or_a_clear_error(tmp_path):
    rng, outcomes = random.Random(1), set()
    for _ in range(400):
        path, options, *_ = written(rng, tmp_path)
        content = bytearray(path.read_bytes() if rng.random() < 0.95 else rng.randbytes(rng.randrange(1, 99)))
        for _ in range(rng.choice([1, 1, 5])):
            at = int(len(content) * rng.random() ** 3)
            content[at : at + rng.choice([0, 1, 1, 20, 9999])] = rng.choice(DEBRIS)
        path.write_bytes(content)
        try:
            found = read(path, rng.sample(options, rng.randrange(4)))
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all((np.isfinite(samples.values) != samples.gap).all() for samples in found.values())
    assert outcomes == {"read", "refused"}
