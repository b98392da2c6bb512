"""The command line."""

import gc
import io
import sys

from mcsim.cli.commands import app
from mcsim.farm.process import tune_process


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a batch job's locale may lack the letters of a name
    tune_process()
    try:
        app(prog_name="mcsim")
    finally:
        gc.freeze()  # or the exit would search all objects for cycles
