"""The command that works out a virtual power plant's offers."""

from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import OverwriteStudy, Reading, clear_errors, tell
from mcsim.errors import Finding

app = typer.Typer()


@app.command()
def portfolio(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="A portfolio file: units, forecasts and prices.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write offers, schedules and plots to a new or empty folder.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the file, as in risk.beta=1. Repeatable."),
    ] = None,
    reading: Reading = None,
    overwrite: OverwriteStudy = False,
) -> None:
    """Find the best offer curves of a virtual power plant.

    Its renewables, plants, storages and loads bid day-ahead, and then in the balancing market or in intraday auctions.
    Prices come from a run or from CSV files. docs/portfolio.md describes the file.

    Example: mcsim portfolio configs/portfolio-example.toml --set risk.beta=1 --out runs/offers
    """
    from mcsim.cli.portfolio_folder import require_room, write_study
    from mcsim.cli.portfolio_output import print_study, shortfalls
    from mcsim.config import parse_overrides
    from mcsim.studies.portfolio.inputs import read_inputs
    from mcsim.studies.portfolio.study import carry_out

    with clear_errors():
        inputs = read_inputs(file, parse_overrides(overrides or []), reading or ())
        if out:
            require_room(out, overwrite, inputs)
        tell("warning", inputs.warnings)
        if reading and not inputs.files:
            tell("warning", [Finding("this does nothing, since the portfolio names no table", "--read")])
        study = carry_out(inputs)
        print_study(study)
        tell("warning", shortfalls(study))
        if out:
            write_study(study, file, out)
            typer.echo(f"\nTables and plots are in {out}")
