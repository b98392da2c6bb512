import os
import subprocess
import sys

import pytest
import typer

from mcsim.cli.common import clear_errors
from tests.cases import write_case


def test_a_command_ends_quietly_when_nobody_reads_on(tmp_path):
    case = write_case(
        tmp_path, zones=[{"zone": "A", "load_mw": 1}], plants=[{"plant": "p", "zone": "A", "p_max_mw": 1}]
    )
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        done = subprocess.run(
            [sys.executable, "-m", "mcsim", "check", case], stdout=closed, stderr=subprocess.PIPE, check=False
        )
    assert (done.returncode, done.stderr) == (1, b"")


def test_any_other_broken_pipe_is_told(capfd):
    with pytest.raises(typer.Exit), clear_errors():
        raise BrokenPipeError("to a worker")
    assert capfd.readouterr().err == "error: to a worker\n"
