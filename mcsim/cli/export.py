"""The command that writes a run's results in other formats."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from mcsim.cli.common import clear_errors, parse_time, tell
from mcsim.errors import Finding, refuse

Format = Literal["csv", "parquet", "netcdf"]

app = typer.Typer()


@app.command()
def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run.")],
    form: Annotated[Format, typer.Option("--format", help="CSV and Parquet give a file for each variable.")] = "csv",
    variables: Annotated[
        list[str] | None,
        typer.Option(
            "--variable",
            metavar="NAME",
            help="Of the store, or a pattern such as 'price*'. Repeatable. Default: all, or none with --table.",
        ),
    ] = None,
    tables: Annotated[
        list[str] | None,
        typer.Option("--table", metavar="NAME", help="A table of the report, or a pattern such as '*'. Repeatable."),
    ] = None,
    expected: Annotated[bool, typer.Option("--expected", help="Expected values in place of all scenarios.")] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="DIMENSION=NAME", help="Keep these names, as in zone=DE or 'plant=DE_*'. Repeatable."),
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(metavar="TIME", parser=parse_time, help="The first hour, in UTC or with an offset."),
    ] = None,
    hours: Annotated[int | None, typer.Option(metavar="N", min=1, help="Default: to the run's end.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new or empty folder. Default: RUN/export.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier export in DIR.")] = False,
) -> None:
    """Write a run's variables, or its report's tables, as CSV, Parquet or netCDF.

    Example: mcsim export runs/first --variable 'price*' --table plants --expected --out tables
    """
    from mcsim.analysis.extract import Choice
    from mcsim.cli.export_folder import write_export
    from mcsim.store.layout import run_folder_of

    choice = Choice(variables or ([] if tables else ["*"]), only or [], start, hours, expected)
    folder = out or run_folder_of(run) / "export"
    with clear_errors():
        if tables and (only or start or hours):
            refuse("tables cover the whole run, so they take no --only, --start or --hours", "--table")
        if tables and form == "netcdf":
            refuse("tables are written as csv or parquet, not as netcdf", "--table")
        files, notes = write_export(run, choice, tables or [], form, folder, overwrite)
    tell("warning", map(Finding, notes))
    typer.echo(f"Wrote to {folder}: {', '.join(files)}")
