"""TOML and JSON that people type, and that goes past the limits."""

import itertools
import json
import tomllib

import pytest

from mcsim.config import load_settings, parse_overrides
from mcsim.errors import InputError
from mcsim.sections import as_in_toml, read_json, read_toml
from tests.cli.calls import mcsim

NESTED, LONG = "limit of 32 levels of nesting", "limit of 200 digits"


def fault(read, path, text):
    path.write_text(text, encoding="utf-8", newline="")
    with pytest.raises(InputError) as raised:
        read(path, "file")
    (finding,) = raised.value.findings
    return finding


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("a = “dp”", "curly"),
        ('a = "dp”', "curly"),
        ("a = [\u2018x\u2019]", "curly"),
        ("a\xa0= 1", "no-break space (U+00A0)"),
        ("a = 1\xa0", "no-break space"),
        ("a = 3\u202f000", "narrow no-break space"),
        ("\u200ba = 1", "zero width space"),
        ("a = \u2212500", "no minus sign"),
        ("a = True", "true or false"),
        ("a = [true, FALSE]", "true or false"),
        ("a = 0,9", "decimal point and no comma"),
        ("a = {b = 0,9}", "decimal point and no comma"),
        ("a = .9", "digit on both sides"),
        ("a = 90 %", "without %"),
        ("a = 168h", "without a unit"),
        ("a = 11.01.2016", "write a date"),
        ("a = 2016/01/11", "write a date"),
        ("a = dp", "needs quotation marks"),
        ("a = ../case", "needs quotation marks"),
        ("a: 1", "write ="),
        ("a = 1 // b", "begins with #"),
        ("a = None", "no empty value"),
        ('a = "C:\\data"', "paths with /"),
        ("first = 2", "stands twice"),
        pytest.param("a = " + "[" * 600 + "]" * 600, NESTED, id="arrays"),
        pytest.param("a = " + "{b=" * 600 + "1" + "}" * 600, NESTED, id="tables"),
        pytest.param("a" + '."a"' * 2000 + " = 1", NESTED, id="key"),
        pytest.param("[a" + ".a" * 2000 + "]", NESTED, id="section"),
        pytest.param("a = " + "9" * 5000, LONG, id="number"),
        pytest.param("a = 0x" + "f" * 5000, LONG, id="hexadecimal"),
    ],
)
def test_a_fault_in_toml_has_its_line_and_cause(tmp_path, line, cause):
    found = fault(read_toml, tmp_path / "a.toml", f"first = 'a\\b' # “True” 0,9\r\n{line}\r\nlast = 1\r\n")
    assert cause in found.message
    assert found.row == 2


def test_keys_and_brackets_add_up_to_one_depth(tmp_path):
    key = ".".join("a" * 20)
    assert NESTED in fault(read_toml, tmp_path / "a.toml", f"[{key}]\n{key} = 1").message


def test_texts_and_comments_count_for_no_limit(tmp_path):
    noise = "[{." * 50 + "9" * 300
    text = f'a = "\\"{noise}" # {noise}\nb = \'\'\'\n\'{noise}\'\'\'\nc = """\n"{noise}"""\nd = [{"0.5, " * 99}]'
    (tmp_path / "a.toml").write_text(text)
    assert read_toml(tmp_path / "a.toml", "file").table == tomllib.loads(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{“a”: 1}", "curly"),
        ('{"a": True}', "true or false"),
        ('{"a": 0,9}', "no comma"),
        (json.dumps({"a\x1b[2J": 1}), "control character U+001B"),
        pytest.param("[" * 40 + "]" * 40, NESTED, id="deep"),
        pytest.param("[" * 100_000, NESTED, id="deeper than the stack"),
        pytest.param("9" * 5000, LONG, id="number"),
    ],
)
def test_a_fault_in_json_has_its_cause(tmp_path, text, cause):
    assert cause in fault(read_json, tmp_path / "a.json", text).message


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--set=risk.alpha=0,9", "no comma"),
        ('--set=risk.alpha="0.9"', "without quotation marks"),
        ("--set=scenarios.bias=True", "true or false"),
        ("--set=solver.engine=“dp”", "curly"),
        ("--set=changes.\x1b[2J.factor=1", "control character U+001B"),
        pytest.param("--set=hours=" + "9" * 5000, LONG, id="number"),
        pytest.param("--set=hours=" + "[" * 600, NESTED, id="brackets"),
        pytest.param("--set=a" + ".a" * 400 + "=1", NESTED, id="key"),
        pytest.param("--vary=hours=" + "[" * 600, NESTED, id="brackets to vary"),
    ],
)
def test_an_option_is_held_to_the_same(tmp_path, option, cause):
    (tmp_path / "run.toml").write_text('case = "."')
    result = mcsim("sweep" if "vary" in option else "run", tmp_path / "run.toml", option, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert cause in result.stderr
    assert "\x1b" not in result.stderr


def test_values_from_python_are_too(tmp_path):
    (tmp_path / "run.toml").write_text('case = "."')
    with pytest.raises(InputError, match=LONG):
        load_settings(tmp_path / "run.toml", {"hours": 10**5000})
    with pytest.raises(InputError, match="limit of 200,000 values"):
        as_in_toml({"hours": itertools.count()})


def test_faults_by_the_hundred_are_counted(tmp_path):
    (tmp_path / "run.toml").write_text('case = "."\n' + "".join(f"key{n} = 1\n" for n in range(300)))
    with pytest.raises(InputError, match=r"and 250 more faults$"):
        load_settings(tmp_path / "run.toml", parse_overrides([]))
