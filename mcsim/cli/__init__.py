"""The command line."""

import io
import sys

from mcsim.cli.commands import app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a batch job's locale may lack the letters of a name
    app(prog_name="mcsim")
