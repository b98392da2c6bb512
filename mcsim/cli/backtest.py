"""The command that sets a run's prices beside observed ones."""

from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import (
    Reading,
    ReplaceFile,
    clear_errors,
    file_and_zone,
    require_new_file,
    tell,
)
from mcsim.errors import Finding, InputError

app = typer.Typer()


@app.command()
def backtest(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    prices: Annotated[
        list[str],
        typer.Argument(
            metavar="[ZONE=]PRICES",
            help="Tables with time and a column for each zone, or downloads from SMARD or ENTSO-E. "
            "A file whose one column names no zone needs ZONE= before it.",
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the scores as CSV.")] = None,
    curves: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the duration curves as CSV.")] = None,
    reading: Reading = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Judge a run's day-ahead prices against observed ones, by zone.

    Example: mcsim backtest runs/year history/prices_da.csv --curves curves.csv
    """
    from mcsim.analysis import backtest
    from mcsim.case.pool import ZoneFile
    from mcsim.cli.backtest_output import print_backtest, write_backtest
    from mcsim.tabular.settings import loose_file

    with clear_errors():
        files = [file for file in (out, curves) if file]
        observed = [ZoneFile(loose_file(path, reading or ()), zone) for path, zone in map(file_and_zone, prices)]
        if len({file.resolve() for file in files} - {given.file.path.resolve() for given in observed}) < len(files):
            raise InputError([Finding("PRICES, --out and --curves must be different files")])
        for file in files:
            require_new_file(file, overwrite)
        tested = backtest.backtest(run, observed)
        tell("warning", tested.warnings)
        print_backtest(tested)
        write_backtest(tested, out, curves)
