"""Compiled lanes against numpy, and against the same function in plain Python."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import TypingError, njit

from mcsim.kernels.lanes import blocks, double, fetch, first, highest, inside, single, total, where
from tests.systems import random_system


def everything(a, b, flags, out, marks, begin, end):
    summed, top, found = 0.0, -1e9, -1
    fetch(a[1])
    for h in blocks(begin, end):
        change = a[1, h + 1] - a[1, h]
        chosen = (flags[h] & (change > 0)) | (b[0, 1, h] <= -1)
        out[h] = where(chosen, min(change, 0.5) * 2, -abs(change) / 4) + max(1, double(a[0, h])) * single(b[0, 1, h])
        marks[h] = chosen
        summed += change * flags[h]
        top = max(top, where(inside(h), -abs(a[0, h]), -1e9))
        found = first(a[0, h] < 0.5, h) if found < 0 else found
    return total(summed), highest(top), found


COMPILED = njit(everything)


@pytest.mark.parametrize(("begin", "end"), [(0, 1), (0, 15), (0, 16), (0, 17), (3, 40), (5, 5)])
@pytest.mark.parametrize("function", [everything, COMPILED], ids=["plain", "compiled"])
def test_blocks_do_what_numpy_does_and_touch_nothing_beyond_their_end(function, begin, end):
    rng, span = np.random.default_rng(end), slice(begin, end)
    a, b, flags = rng.normal(2, 1, (2, 60)).astype(np.float32), rng.normal(size=(1, 2, 60)), rng.random(60) < 0.5
    out, marks = np.full(60, 7.0), np.ones(60, bool)
    summed, top, found = function(a, b, flags, out, marks, begin, end)

    change, expected, expected_marks = np.diff(a[1])[span], np.full(60, 7.0), np.ones(60, bool)
    expected_marks[span] = chosen = (flags[span] & (change > 0)) | (b[0, 1, span] <= -1)
    expected[span] = np.where(chosen, np.minimum(change, 0.5) * 2, -np.abs(change) / 4)
    expected[span] += np.maximum(1, a[0, span]) * b[0, 1, span]
    assert out == pytest.approx(expected, abs=1e-5)
    assert marks.tolist() == expected_marks.tolist()
    assert summed == pytest.approx(change @ flags[span], abs=1e-5)
    assert top == (-np.abs(a[0, span])).max(initial=-1e9)
    assert found == next(iter(begin + np.flatnonzero(a[0, span] < 0.5)), -1)


@pytest.mark.slow
def test_a_processor_without_masked_moves_gives_the_same():
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "compiled and numpy", "-p", "no:cacheprovider"]
    done = subprocess.run(command, env=os.environ | {"NUMBA_CPU_NAME": "generic"}, capture_output=True, text=True)
    assert "6 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("array", [np.zeros((4, 40))[:, ::2], np.zeros((4, 20), int), np.zeros(20)])
def test_an_array_that_blocks_would_misread_is_refused(array):
    @njit
    def clear(array):
        for h in blocks(0, 20):
            array[1, h] = 0

    with pytest.raises(TypingError):
        clear(array)


@pytest.mark.slow
def test_the_loop_gives_the_same_prices_in_plain_python(tmp_path):
    path = random_system(tmp_path, 1, plants=4, hours=5, scenarios=2)
    script = f"""
import json, pathlib
from mcsim.market.loop import Loop
from mcsim.participants.dp import DynamicProgramme
from tests.systems import posed
loop, engine = Loop(posed(pathlib.Path({str(path)!r}))[1]), DynamicProgramme()
loop.commit(engine.offer(loop.problem.fleet, loop.quote()), 4)
loop.run_to_mean(40, engine)
print(json.dumps(loop.market.price.ravel().tolist()))
"""
    root = Path(__file__).parents[2]
    compiled, plain = (
        subprocess.check_output([sys.executable, "-c", script], cwd=root, env=os.environ | {"NUMBA_DISABLE_JIT": off})
        for off in "01"
    )
    assert json.loads(compiled) == pytest.approx(json.loads(plain), abs=0.01)
