"""What a command is given and does not use, it names."""

import re
import shutil

import pytest

from tests.cases import write_case
from tests.cli.calls import TOP, mcsim, parse

VALUES = {"--format": "csv", "--engine": "dp", "--start": "2016-01-11"}
OWN, REGION = 'scenarios.source = "case"', 'market.coupling = "flow-based"'


def leaves(command=TOP, words=()):
    if not hasattr(command, "commands"):
        yield words, command
    for name, member in getattr(command, "commands", {}).items():
        yield from leaves(member, (*words, name))


def test_no_command_drops_a_repeated_value_silently(capsys):
    tried = set()
    for words, command in leaves():
        options = [each for each in command.params if each.param_type_name == "option" and not each.is_flag]
        needed = ["x" for each in command.params if each.param_type_name == "argument"]
        for option in (option for option in options if not option.multiple):
            others = [word for other in options if other.required and other != option for word in (other.opts[0], "1")]
            name, value = option.opts[0], VALUES.get(option.opts[0], "1")
            parse([*words, *needed, *others, name, value, f"{name}={value}"])
            assert capsys.readouterr().err == (
                f"warning: {name}: this is given 2 times, and only the last counts: {value!r}\n"
            )
            tried.add(name)
    assert {"--out", "--workers", "--scenario"} <= tried


@pytest.mark.parametrize(("command", "option"), [("run", "--set"), ("sweep", "--vary"), ("portfolio", "--read")])
def test_a_key_that_is_given_again_is_named(capsys, command, option):
    parse([command, "x", option, "a=1", option, "b=2", option, "a =3"])
    assert capsys.readouterr().err == f"warning: {option}: 'a=1' is ignored, since 'a =3' follows\n"


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ([], ["warning: scenarios.csv", "warning: flow_based.csv"]),
        (['scenarios.source = "none"', 'market.coupling = "ntc"'], ["note: scenarios.csv", "note: flow_based.csv"]),
        ([OWN, REGION, 'solver.backend = "highs"', "scenarios.count = 20"], []),
        ([OWN, REGION, 'solver.backend = "gurobi"', "benders.gamma = 3"], ["warning: solver.backend, benders.gamma"]),
        ([OWN, REGION, "scenarios.count = 5", "scenarios.seed = 2"], ["warning: scenarios.count, scenarios.seed"]),
        ([OWN, REGION, 'market.domain = "flow_based.csv"'], []),
        ([OWN, REGION, 'market.domain = "notes.csv"'], ["note: flow_based.csv"]),
        (["scenarios.count = 5", f"[sweep.all]\na = {{}}\nb = {{{OWN}, {REGION}}}"], []),
    ],
)
def test_settings_and_tables_that_a_run_does_not_use_are_named(tmp_path, settings, told):
    write_case(
        tmp_path,
        zones=[{"zone": zone, "load_mw": "load"} for zone in "AB"],
        plants=[{"plant": zone, "zone": zone, "p_max_mw": 9} for zone in "AB"],
        borders=[{"from": "A", "to": "B", "ntc_mw": 1}],
        flow_based=[{"element": "line", "ram_mw": 5, "ptdf_A": 0.5, "ptdf_B": 0}],
        series={"load": [1]},
        scenario_series={"high": {"load": [2]}},
    )
    shutil.copy(tmp_path / "flow_based.csv", tmp_path / "notes.csv")
    (tmp_path / "run.toml").write_text("\n".join(['case = "."', *settings]))
    result = mcsim("check", tmp_path / "run.toml")
    assert result.exit_code == 0
    assert re.findall(r"^\w+: [^:\n]+", result.stderr, re.MULTILINE) == told
