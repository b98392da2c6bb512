"""Whatever happens to the files, the outcome is a usable case or an InputError."""

import random
import re

import numpy as np
import pytest

from mcsim.case.reader import check_case, read_case
from mcsim.errors import InputError
from tests.seeds import seeds

DEBRIS = [
    *(b"", b" ", b",", b";", b"\t", b"\n", b"\r", b'"', b"\0", b"\xff\xfe", b"\xe4", b"\xef\xbb\xbf", b"sep=;\n"),
    *(b"0", b"-1", b"0.5", b"1e999", b"1e12", b"nan", b"-inf", b"9" * 400, b"true", b"none", b"..", b"note"),
    *(b"A", b"load", b"level", b"time", b"zone", b"2016-01-11T01:00Z", b"2016-01-11T09", b"9999-12-31T23:00-05:00"),
]


def mangle(content, rng):
    pieces = re.split(rb"([,\n])", content) if rng.random() < 0.7 else content.splitlines(keepends=True) or [b""]
    at = rng.randrange(len(pieces))
    debris = rng.choice(DEBRIS)
    pieces[at : rng.choice([at + 1] * 9 + [None])] = rng.choice([[debris], [debris, pieces[at]], [pieces[at]] * 2, []])
    return b"".join(pieces)


@pytest.mark.parametrize("seed", seeds(4))
def test_mangled_files_never_crash_the_reader(write, seed):
    folder = write(
        series={"up": [1, 0, 1], "wind": [0.1, 0.2, 0.3], "level": [4, 5, 6]},
        zones=[{"zone": "A", "load_mw": "load"}, {"zone": "B", "load_mw": 5}],
        fuels=[{"fuel": "gas", "price_eur_mwh": 20}],
        plants=[{"plant": "p", "zone": "A", "fuel": "gas", "p_max_mw": 9, "min_up_h": 2, "availability": "up"}],
        renewables=[{"renewable": "w", "zone": "B", "technology": "wind", "capacity_mw": 9, "profile": "wind"}],
        storages=[{"storage": "s", "zone": "B", "turbine_mw": 1, "energy_mwh": 9, "level_mwh": "level"}],
        borders=[{"from": "A", "to": "B", "ntc_mw": 3, "intraday": "false"}],
        scenario_series={"a": {"load": [1, 2, 3]}, "b": {"wind": [0, 0, 1]}},
    )
    rng, outcomes = random.Random(seed), set()
    originals = {path: path.read_bytes() for path in sorted(folder.rglob("*.csv"))}
    for _ in range(100):
        mangled = rng.choices(list(originals), k=rng.choice([1, 1, 3]))
        for path in mangled:
            path.write_bytes(mangle(path.read_bytes(), rng))
        try:
            case = check_case(folder) if rng.random() < 0.5 else read_case(folder, hours=2, with_scenarios=True)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert_usable(case)
        for path in mangled:
            path.write_bytes(originals[path])
    assert outcomes == {"read", "refused"}


def assert_usable(case):
    arrays = [case.marginal_cost(), case.plants.p_max, case.storages.first_level, case.storages.last_level]
    hourly = [case.zones.load, case.plants.availability, case.renewables.profile, case.borders.ntc]
    if case.scenarios:
        hourly += [case.scenarios.load, case.scenarios.profile]
    assert all(np.isfinite(array).all() for array in arrays + [column.window() for column in hourly])
    for zone in (case.plants.zone, case.renewables.zone, case.storages.zone, case.borders.source, case.borders.sink):
        assert set(zone) <= set(range(len(case.zones.names)))
