"""The commands that turn other formats into cases."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import clear_errors

app = typer.Typer(
    no_args_is_help=True, help="Write a case from another format.\n\nExample: mcsim import pglib ca.json ca"
)

NewFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]
NAMES_SHOWN = 4


@app.command()
def pypsa(
    network: Annotated[Path, typer.Argument(metavar="NETWORK", help="A .nc or .h5 file, or a folder of CSV files.")],
    folder: NewFolder,
    zones: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Group buses by this column. Default: each bus is a zone.")
    ] = None,
    period: Annotated[int | None, typer.Option(metavar="YEAR", help="One of several investment periods.")] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="One of a stochastic network's.")] = None,
) -> None:
    """Write a PyPSA network as a case, with a run file for its dispatch. All that is left out or changed is listed.

    Example: mcsim import pypsa network.nc europe --zones country
    """
    from mcsim.case.importers.pypsa import import_pypsa

    with clear_errors():
        case, notes = import_pypsa(network, folder, zones, period, scenario)
    if notes.names:
        typer.echo(notes.text(NAMES_SHOWN))
        typer.echo(f"{folder / 'README.md'} has this list with all names.")
    tables = {table: getattr(case, table) for table in ("zones", "plants", "renewables", "storages", "borders")}
    sizes = ", ".join(f"{len(units.names)} {table}" for table, units in tables.items())
    _tell_written(f"{sizes} and {len(case.time)} hours", folder)


@app.command()
def pglib(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An instance of pglib-uc, in JSON.")],
    folder: NewFolder,
) -> None:
    """Write a unit commitment benchmark as a case, with a run file whose expected cost is its objective.

    Example: mcsim import pglib 2020-07-06.json rts
    """
    from mcsim.case.importers.pglib import import_pglib

    with clear_errors():
        instance = import_pglib(file, folder)
    sizes = len(instance.thermal_generators), len(instance.renewable_generators), instance.time_periods
    _tell_written(f"{sizes[0]} plants, {sizes[1]} renewables and {sizes[2]} hours", folder)


def _tell_written(what: str, folder: Path) -> None:
    typer.echo(f"Wrote {what} to {folder}. Run them with:")
    typer.echo(f"  mcsim run {shlex.quote(str(folder / 'run.toml'))}")
