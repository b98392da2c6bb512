"""The command line."""

import gc
import io
import sys

from mcsim.cli.commands import app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a batch job's locale may lack the letters of a name
    # The libraries load many objects that last. Searching them for cycles, then and at exit, takes a second.
    gc.set_threshold(100_000)
    try:
        app(prog_name="mcsim")
    finally:
        gc.freeze()
