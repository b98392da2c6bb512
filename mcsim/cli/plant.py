"""The command that solves one plant by itself."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from mcsim.cli.common import Overrides, Reading, ReplaceFile, clear_errors, parse_time, require_new_file, tell
from mcsim.errors import Finding

app = typer.Typer()


@app.command()
def plant(
    source: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder, or a run file with --prices.")],
    name: Annotated[str, typer.Argument(metavar="PLANT", help="The plant's name in plants.csv.")],
    prices: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH",
            help="Take prices from another run folder, or a CSV file with time, price_da and price_id_<scenario>.",
        ),
    ] = None,
    probabilities: Annotated[
        str | None,
        typer.Option(metavar="P,P,...", help="The probabilities of the CSV file's scenarios. Default: equal."),
    ] = None,
    engine: Annotated[
        Literal["dp", "benders", "extensive"] | None,
        typer.Option(help="dp is quick; the other two are exact MILPs. Default: the run's."),
    ] = None,
    start: Annotated[
        datetime | None,
        typer.Option(
            metavar="TIME",
            parser=parse_time,
            help="The first hour, in UTC or with an offset. Default: the prices' first.",
        ),
    ] = None,
    hours: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Hours to solve. Default: a slice and its look-ahead, or all of a file."),
    ] = None,
    overrides: Overrides = None,
    reading: Reading = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the hourly schedule as CSV.")] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Find one plant's best answer to given prices.

    It shows the plant's schedule, its expected profit and CVaR, and the solver's bounds. The prices are those of RUN
    unless --prices gives others. The run is not changed.

    Example: mcsim plant runs/first DE_ccgt_03 --engine benders --set risk.beta=3
    """
    from mcsim.cli.plant_output import print_study, write_hours
    from mcsim.config import parse_overrides
    from mcsim.simulation.one_plant import study_plant

    shorthands = {"solver.engine": engine, "start": start, "hours": hours}
    with clear_errors():
        if out:
            require_new_file(out, overwrite)
        given = parse_overrides(overrides or [])
        own = {key: value for key, value in shorthands.items() if value is not None}
        for key in (key for key in own if key in given):
            tell("warning", [Finding(f"{key} is ignored, since --{key.rpartition('.')[2]} is given too", "--set")])
        given |= own
        study = study_plant(source, name, prices, probabilities, given, reading or ())
        tell("warning", study.warnings)
        print_study(study)
        if out:
            write_hours(study, out)
