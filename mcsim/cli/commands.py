"""The app with all its commands. Each imports the rest of the package late, so that `--help` is instant."""

from typing import Annotated, Any

import typer

from mcsim.cli import (
    backtest,
    balancing,
    cases,
    export,
    imports,
    jobs,
    plant,
    portfolio,
    report,
    runs,
    scenarios,
    settlement,
    sweeps,
)
from mcsim.cli.help_pages import HelpPages
from mcsim.cli.repeats import watch_repeats


class Commands(HelpPages):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        watch_repeats(self)


app = typer.Typer(
    cls=Commands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"mcsim {version('mcsim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate coupled day-ahead and intraday electricity markets.

    A case is a folder of tables: zones, plants, borders and hourly series. A run file, in TOML, names a case and
    says how to simulate it. A run writes its results to a run folder, which other commands read.

    Start with a synthetic case. Each command has a --help of its own.

    Example: mcsim new europe
    """


# In the order of a user's work, which is that of --help.
app.add_typer(cases.app)
app.add_typer(imports.app, name="import")
app.add_typer(scenarios.app, name="scenarios")
app.add_typer(runs.app)
app.add_typer(report.app)
app.add_typer(export.app)
app.add_typer(sweeps.app)
app.add_typer(backtest.app)
app.add_typer(plant.app)
app.add_typer(settlement.app)
app.add_typer(balancing.app)
app.add_typer(portfolio.app)
app.add_typer(jobs.app)
