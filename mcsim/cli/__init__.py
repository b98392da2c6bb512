"""The command line."""

import gc
import io
import os
import sys

from mcsim.cli.commands import app
from mcsim.cli.common import FAILED
from mcsim.errors import NO_ROOM, cannot_write
from mcsim.farm.process import tune_process


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a batch job's locale may lack the letters of a name
    tune_process()
    try:
        app(prog_name="mcsim")
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        print(f"error: {cannot_write('the output', error)}", file=sys.stderr)
        sys.exit(FAILED)
    finally:
        _drop_unwritten_output()
        gc.freeze()  # or the exit would search all objects for cycles


def _drop_unwritten_output() -> None:
    """Its failure has been told. Python would try again at its exit, and change the status."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
