"""The path of large systems, at sizes where blocks of hours end badly and whole tables are missing."""

import pytest

from tests.seeds import slow
from tests.systems import NEUTRAL, random_system, verified_run

TABLES = ("storages", "borders", "renewables", "plants")


@pytest.mark.parametrize(
    ("hours", "scenarios", "missing"),
    [(1, 1, None), slow(2, 17, None), slow(16, 16, None), (17, 2, None), *(slow(17, 2, table) for table in TABLES)],
)
def test_every_rule_holds_and_neither_path_beats_the_others_bound(tmp_path, hasty, request, hours, scenarios, missing):
    path = random_system(tmp_path, 2, plants=6, hours=hours, scenarios=scenarios)
    if missing:
        (path.parent / f"{missing}.csv").unlink()
    closed = verified_run(path, NEUTRAL)
    least, most = closed.expected_cost * (1 - closed.gap), closed.expected_cost
    request.getfixturevalue("large")
    routed = verified_run(path, NEUTRAL)
    assert routed.expected_cost * (1 - routed.gap) <= most * (1 + 1e-6)
    assert least * (1 - 1e-6) <= routed.expected_cost
    assert verified_run(path).complete
