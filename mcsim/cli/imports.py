"""The commands that turn other formats into cases."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import clear_errors

app = typer.Typer(
    no_args_is_help=True, help="Write a case from another format.\n\nExample: mcsim import pglib ca.json ca"
)


@app.command()
def pglib(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance of pglib-uc, in JSON.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a unit commitment benchmark as a case, with a run file whose expected cost is its objective.

    Example: mcsim import pglib 2020-07-06.json rts
    """
    from mcsim.case.pglib import import_pglib

    with clear_errors():
        instance = import_pglib(file, folder)
    sizes = len(instance.thermal_generators), len(instance.renewable_generators), instance.time_periods
    typer.echo(f"Wrote {sizes[0]} plants, {sizes[1]} renewables and {sizes[2]} hours to {folder}. Run them with:")
    typer.echo(f"  mcsim run {shlex.quote(str(folder / 'run.toml'))}")
