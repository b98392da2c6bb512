"""The commands that write a case and check one."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import Overrides, clear_errors, tell
from mcsim.errors import Finding, InputError

app = typer.Typer()


@app.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Write a synthetic Europe as a case to edit, with a run file.

    It has twelve zones and a year of invented series. Its tables show the layout that your own case needs.

    Example: mcsim new europe
    """
    from mcsim.case.example import write_example

    with clear_errors():
        write_example(folder)
    typer.echo(f"Wrote a synthetic case to {folder}. Run it with:\n  mcsim run {shlex.quote(str(folder / 'run.toml'))}")


@app.command()
def check(
    path: Annotated[Path, typer.Argument(metavar="CASE", help="A case folder, or a run file.")],
    overrides: Overrides = None,
) -> None:
    """List all faults in a case, each with its file, row and column.

    Given a run file, it checks that too, and the case over the hours that it asks for. Nothing is solved. The exit
    status is 2 if there is a fault.

    Example: mcsim check europe
    """
    from mcsim.case.reader import check_case
    from mcsim.cli.printing import print_case
    from mcsim.config import parse_overrides
    from mcsim.simulation.footprint import footprint, tell_memory
    from mcsim.simulation.inputs import read_inputs
    from mcsim.simulation.sweep_grid import describes_sweep, read_grid

    with clear_errors():
        if path.is_file() and describes_sweep(path):
            grid = read_grid(path, {}, parse_overrides(overrides or []))
            tell("warning", grid.warnings)
            tell_memory(grid.footprint)
            typer.echo(f"No faults. The sweep has {len(grid.settings)} runs.")
            return
        if path.is_file() or path.suffix == ".toml":
            settings, case = read_inputs(path, parse_overrides(overrides or []))
            tell_memory(footprint(case, settings))
        elif overrides:
            raise InputError([Finding("it changes a run file, but a case folder was given", "--set")])
        else:
            case = check_case(path)
    tell("warning", case.warnings)
    print_case(case)
