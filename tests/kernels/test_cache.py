"""The cache of compiled kernels, as seen by new processes."""

import os
import subprocess
import sys

import pytest

INNER = """
from mcsim.kernels import kernel

@kernel
def inner(x):
    return x + {}
"""
OUTER = """
from inner import inner
from mcsim.kernels import kernel

@kernel
def outer(x):
    return 10 * inner(x)
"""
CALL = "from outer import outer; print(outer(1), 'loaded' if outer.stats.cache_hits else 'compiled')"


@pytest.fixture
def install(tmp_path):
    folder = tmp_path / "install"
    folder.mkdir()
    (folder / "inner.py").write_text(INNER.format(1))
    (folder / "outer.py").write_text(OUTER)
    return folder


def call(install, script=CALL, **variables):
    variables = {"XDG_CACHE_HOME": install.parent / "user", "NUMBA_CACHE_DIR": ""} | variables
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=install, env=environment, capture_output=True, text=True
    )
    return (done.stdout + done.stderr).strip()


def test_code_is_kept_until_it_is_damaged_or_a_kernel_that_it_calls_changes(install):
    assert [call(install), call(install)] == ["20 compiled", "20 loaded"]
    (install / "inner.py").write_text(INNER.format(2))
    assert call(install) == "30 compiled"
    files = list(install.glob("__pycache__/*"))
    assert len(files) == 2
    for file in files:
        file.write_bytes(file.read_bytes()[:-9])
    assert call(install) == "30 compiled"


@pytest.mark.slow
def test_an_install_that_cannot_be_written_uses_the_home(install):
    (install / "__pycache__").touch()  # unlike a missing permission, this stops root too
    assert [call(install), call(install)] == ["20 compiled", "20 loaded"]
    assert len(list(install.parent.glob("user/mcsim/*/*"))) == 2


@pytest.mark.slow
def test_what_came_with_the_install_is_read_although_new_code_goes_elsewhere(install):
    chosen = install.parent / "chosen"
    assert [call(install), call(install, NUMBA_CACHE_DIR=chosen)] == ["20 compiled", "20 loaded"]
    assert call(install, NUMBA_CACHE_DIR=chosen, NUMBA_CPU_NAME="generic") == "20 compiled"
    assert len(list(chosen.glob("mcsim/*/*"))) == 2


@pytest.mark.slow
def test_with_nowhere_to_write_it_runs_and_says_so_once(install):
    (install / "__pycache__").touch()
    (install.parent / "user").touch()
    answer, warning = call(install).splitlines()
    assert answer == "20 compiled"
    assert "NUMBA_CACHE_DIR" in warning


def test_code_is_not_reused_when_the_fields_of_a_nested_tuple_swap(install):
    tuples = "from collections import namedtuple\nPair = namedtuple('Pair', '{}')\nBox = namedtuple('Box', 'pair')"
    (install / "outer.py").write_text(OUTER.replace("10 * inner(x)", "x.pair.a"))
    script = "from tuples import *; from outer import outer; print(outer(Box(Pair(1, 2))))"
    for fields, answer in (("a b", "1"), ("b a", "2")):
        (install / "tuples.py").write_text(tuples.format(fields))
        assert call(install, script) == answer
