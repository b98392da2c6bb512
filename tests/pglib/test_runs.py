"""A run of an imported instance solves the benchmark's own problem."""

import shutil
import sys
from contextlib import redirect_stdout
from functools import cache
from io import StringIO

import pytest

import mcsim
from benchmarks.pglib import __main__ as benchmark
from benchmarks.pglib import milp
from benchmarks.pglib.check import check
from benchmarks.pglib.published import BEST, Best, name_of
from benchmarks.pglib.results import PRECISION, bound_of, objections, schedule_of
from benchmarks.timing import Usage
from mcsim.case.importers.pglib import import_pglib
from tests.cli.calls import mcsim as command_line
from tests.pglib.instances import curve, instance_of, off_for, random_instance, renewable, saved, starts, thermal

SEEDS = (1, 2, 3, 13)  # few that together use every feature
drawn = cache(random_instance)


def solved(instance, folder):
    import_pglib(saved(instance, folder), folder / "case")
    return mcsim.run(folder / "case" / "run.toml", folder / "run").compute()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_instance_is_solved_to_the_optimum_of_the_independent_milp(tmp_path, seed):
    instance, optimum = drawn(seed)
    verdict = check(instance, optimum.schedule)
    assert (verdict.violations, verdict.objective) == ([], pytest.approx(optimum.cost))
    results = solved(instance, tmp_path)
    assert objections(instance, results) == []
    assert bound_of(results) <= optimum.cost * (1 + 1e-7)
    assert -1e-7 <= results.expected_cost / optimum.cost - 1 <= 5e-4


def test_the_path_of_large_systems_keeps_the_units_rules_and_brackets_the_optimum(tmp_path, large):
    """Without the closed MILP, so few units may miss the balance."""
    instance, optimum = drawn(SEEDS[0])
    results = solved(instance, tmp_path)
    assert {each.unit for each in check(instance, schedule_of(results), PRECISION).violations} <= {"the system"}
    assert 0.9 * optimum.cost < bound_of(results) <= optimum.cost * (1 + 1e-7)
    assert results.expected_cost >= optimum.cost * (1 - 1e-7)


def test_the_seeds_use_every_feature():
    instances = [drawn(seed)[0] for seed in SEEDS]
    units = [unit for instance in instances for unit in instance["thermal_generators"].values()]
    assert {unit["must_run"] for unit in units} == {unit["unit_on_t0"] for unit in units} == {0, 1}
    assert {len(unit["startup"]) for unit in units} == {1, 2, 3, 4}
    assert {len(unit["piecewise_production"]) for unit in units} == {1, 2, 3, 4}
    for key in ("ramp_startup_limit", "ramp_shutdown_limit"):
        assert any(unit[key] < unit["power_output_minimum"] for unit in units)
    assert {any(instance["reserves"]) for instance in instances} == {True, False}
    assert {bool(instance["renewable_generators"]) for instance in instances} == {True, False}


@pytest.mark.parametrize(
    "key",
    [f"ramp_{kind}_limit" for kind in ("up", "down", "startup", "shutdown")] + ["time_up_minimum", "time_down_minimum"],
)
def test_each_kind_of_limit_binds_for_some_seed(key):
    def saving(instance, optimum):
        free = {
            name: unit | {key: 1e3 if "ramp" in key else 1} for name, unit in instance["thermal_generators"].items()
        }
        return optimum.cost - milp.solve(instance | {"thermal_generators": free}, 60, 0).cost

    assert any(saving(*drawn(seed)) > 1 for seed in SEEDS)


def test_the_corners_of_the_model_are_kept(tmp_path):
    """The first unit serves hours 2 and 3 alone. In the others, each runs at 50 MW if it may."""
    flat = curve((10, 3000), (50, 3000))
    units_and_costs = {
        "no stop": (thermal(ramp_shutdown_limit=9, power_output_t0=10, piecewise_production=flat), 4 * 3000),
        "no restart": (thermal(ramp_startup_limit=9), 700),
        "no start": (thermal(ramp_startup_limit=9, **off_for(5)), 0),
        "no stop once started": (thermal(ramp_shutdown_limit=9, **off_for(5)), 700 + 7),
        "equal points": (thermal(piecewise_production=curve((10, 150), (10, 100), (50, 900), (50, 500))), 1000 + 7),
        "equal lags": (thermal(startup=starts((1, 1), (2, 5), (2, 10), (4, 100))), 1400 + 10),
        "early restart": (thermal(startup=starts((1, 1), (2, 10), (6, 100)), **off_for(9)), 1400 + 2 * 100),
    }
    units = {name: unit for name, (unit, _) in units_and_costs.items()}
    rest = thermal(power_output_minimum=0, must_run=1, piecewise_production=curve((0, 0), (50, 5000)))
    instance = instance_of([290, 10, 10, 290], rest=rest, **units)
    results, cost = solved(instance, tmp_path), sum(cost for _, cost in units_and_costs.values()) + 2 * 4000
    assert objections(instance, results) == []
    assert results.expected_cost == pytest.approx(cost) == milp.solve(instance, 60, 0).cost


def test_shedding_is_objected_to(tmp_path):
    instance = instance_of([60, 10, 40], [0, 0, 15], {"W": renewable([0, 3, 0], [0, 3, 0])}, G=thermal(must_run=1))
    found = objections(instance, solved(instance, tmp_path))
    assert found[:3] == ["unserved is up to 10 MW", "surplus is up to 3 MW", "reserve_shortfall is up to 5 MW"]


@pytest.mark.skipif(not shutil.which("taskset"), reason="the benchmark pins processes with taskset")
def test_the_benchmark_prints_a_table_and_trusts_no_stated_value(tmp_path, monkeypatch, capsys):
    def timed(*command):
        """In this process, since starting five would take longer than all these tests."""
        words = list(map(str, command))
        module, *arguments = words[words.index("-m") + 1 :]
        calls.append((words[0] == "taskset", arguments[0] if module == "mcsim" else float(arguments[1])))
        if module == "mcsim":
            assert command_line(*arguments).exit_code == 0
            return Usage(3.0, 0, "")
        monkeypatch.setattr(sys, "argv", [module, *arguments])
        with redirect_stdout(StringIO()) as output:
            milp.main()
        return Usage(1.0, 0, output.getvalue())

    calls, instance = [], instance_of([20, 40], G=thermal())
    options = ["--no-warm-up", "--limit=5", f"--out={tmp_path}"]
    monkeypatch.setattr(sys, "argv", ["pglib", str(saved(instance, tmp_path)), *options])
    monkeypatch.setattr(benchmark, "timed", timed)
    monkeypatch.setitem(BEST, "tiny", Best(bound=400, cost=500))
    with pytest.raises(SystemExit, match=r"a bound of 700\.00 is above a cost of 500\.00"):
        benchmark.main()
    assert calls == [(False, "import"), (True, "run"), (False, "verify"), (True, 3), (True, 5)]
    assert capsys.readouterr().out.splitlines()[-3:] == [
        "| tiny | mcsim | 3.0 s | 700.00 | 700.00 | 0.000 % | 40.000 % |",
        "|  | HiGHS, given 3.0 s | 1.0 s | 700.00 | 700.00 | 0.000 % | 40.000 % |",
        "|  | HiGHS, given 5.0 s | 1.0 s | 700.00 | 700.00 | 0.000 % | 40.000 % |",
    ]
    understated = mcsim.open_results(tmp_path / "tiny" / "run").assign_attrs(expected_cost=699.99)
    assert objections(instance, understated) == ["expected_cost is 699.990000, but the objective is 700.000000"]


def test_an_instance_is_known_by_its_folder_or_its_prefix(tmp_path):
    assert name_of(tmp_path / "ferc" / "2015-01-01_hw.json") == name_of(tmp_path / "ferc_2015-01-01_hw.json") in BEST
