"""The commands: parse, call, print. The rest of the package is imported late, so that `--help` is instant."""

import shlex
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from mcsim.cli import balancing, imports, jobs, portfolio, scenarios, settlement, studies
from mcsim.cli.common import (
    FAILED,
    ClusterFile,
    Out,
    Overrides,
    Overwrite,
    Reading,
    RunFolder,
    Workers,
    clear_errors,
    require_new_file,
    run_folder,
    tell,
)
from mcsim.errors import Finding, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"mcsim {version('mcsim')}")
        raise typer.Exit


def _time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a time such as 2016-01-11T00:00:00Z") from None


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate coupled day-ahead and intraday electricity markets.

    Start with: mcsim new europe && mcsim run europe/run.toml --out runs/first
    """


@app.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]) -> None:
    """Write a synthetic Europe as a case to edit, with a run file.

    Example: mcsim new europe
    """
    from mcsim.case.example import write_example

    with clear_errors():
        write_example(folder)
    typer.echo(f"Wrote a synthetic case to {folder}. Run it with:\n  mcsim run {shlex.quote(str(folder / 'run.toml'))}")


@app.command()
def check(
    path: Annotated[Path, typer.Argument(metavar="CASE", help="A case folder, or a run file and its case.")],
    overrides: Overrides = None,
) -> None:
    """List all the faults in a case, each with file, row and column.

    Example: mcsim check europe
    """
    from mcsim.case.reader import check_case
    from mcsim.cli.printing import print_case
    from mcsim.config import parse_overrides
    from mcsim.simulation.inputs import read_inputs
    from mcsim.simulation.sweep_grid import describes_sweep, read_grid

    with clear_errors():
        if path.is_file() and describes_sweep(path):
            grid = read_grid(path, {}, parse_overrides(overrides or []))
            tell("warning", grid.warnings)
            typer.echo(f"No faults. The sweep has {len(grid.settings)} runs.")
            return
        if path.is_file() or path.suffix == ".toml":
            _, case = read_inputs(path, parse_overrides(overrides or []))
        elif overrides:
            raise InputError([Finding("it changes a run file, but a case folder was given", "--set")])
        else:
            case = check_case(path)
    tell("warning", case.warnings)
    print_case(case)


@app.command()
def run(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    out: Out = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    cluster_file: ClusterFile = None,
) -> None:
    """Simulate the markets, and write DIR/results.zarr.

    Example: mcsim run europe/run.toml --out runs/neutral --set risk.beta=0 --workers 2
    """
    from mcsim.cli.progress import progress_display
    from mcsim.config import parse_overrides
    from mcsim.farm.cluster import ALONE, choose_cluster
    from mcsim.simulation.inputs import read_inputs

    folder = run_folder(out, run_file)
    with clear_errors():
        cluster = choose_cluster(workers, cluster_file) or ALONE
        settings, case = read_inputs(run_file, parse_overrides(overrides or []), folder, overwrite)
        tell("warning", case.warnings)
        from mcsim.simulation.run import simulate

        with progress_display() as report:
            simulate(case, settings, folder, cluster=cluster, overwrite=overwrite, report=report)
        _sum_up(folder)


@app.command()
def resume(folder: RunFolder, workers: Workers = None, cluster_file: ClusterFile = None) -> None:
    """Go on from a run's last checkpoint, by default on the workers that it last had.

    Example: mcsim resume runs/year --workers 8
    """
    from mcsim.cli.progress import progress_display
    from mcsim.cli.study_report import print_sweep
    from mcsim.farm.cluster import choose_cluster
    from mcsim.simulation.sweep import resume_any
    from mcsim.store.sweeps import is_sweep

    with clear_errors():
        with progress_display() as report:
            resume_any(folder, cluster=choose_cluster(workers, cluster_file), report=report)
        (print_sweep if is_sweep(folder) else _sum_up)(folder)


@app.command()
def verify(folder: RunFolder) -> None:
    """Check a run against every rule of the model, and recompute its cost.

    The exit status is 1 if a rule is broken. Example: mcsim verify runs/neutral
    """
    from mcsim.store.folder import holds_results
    from mcsim.store.sweeps import is_sweep, runs_in

    with clear_errors():
        verdicts = [] if is_sweep(folder) else [_verified(folder)]
        for run in runs_in(folder) if is_sweep(folder) else []:
            begun = holds_results(run)
            typer.echo(f"{run.name}: {'' if begun else 'it has not begun'}", nl=not begun)
            verdicts.append(begun and _verified(run))
    if not all(verdicts):
        raise typer.Exit(FAILED)


def _verified(folder: Path) -> bool:
    from mcsim.analysis.verify import verify_run
    from mcsim.cli.printing import print_verification

    verification = verify_run(folder)
    tell("warning", (Finding("this file has changed since the run", name) for name in verification.changed_files))
    print_verification(verification)
    return verification.ok


@app.command()
def plant(
    source: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder, or a run file with --prices.")],
    name: Annotated[str, typer.Argument(metavar="PLANT", help="The plant's name.")],
    prices: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="Another run folder, or a CSV file: time, price_da, price_id_<scenario>..."),
    ] = None,
    probabilities: Annotated[
        str | None, typer.Option(metavar="P,P,...", help="Of the CSV file's scenarios. Default: equal.")
    ] = None,
    engine: Annotated[Literal["dp", "benders", "extensive"] | None, typer.Option(help="Default: the run's.")] = None,
    start: Annotated[
        datetime | None,
        typer.Option(metavar="TIME", parser=_time, help="In UTC or with an offset. Default: the prices' first."),
    ] = None,
    hours: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Default: a slice with its look-ahead, or the rest of a file."),
    ] = None,
    overrides: Overrides = None,
    reading: Reading = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the hourly schedule as CSV.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Solve one plant against given prices, and show its schedule, profit, CVaR and bounds.

    Example: mcsim plant runs/first DE_ccgt_03 --engine benders --set risk.beta=3
    """
    from mcsim.cli.plant_report import print_study, write_hours
    from mcsim.config import parse_overrides
    from mcsim.simulation.one_plant import study_plant

    shorthands = {"solver.engine": engine, "start": start, "hours": hours}
    with clear_errors():
        if out:
            require_new_file(out, overwrite)
        given = parse_overrides(overrides or []) | {
            key: value for key, value in shorthands.items() if value is not None
        }
        study = study_plant(source, name, prices, probabilities, given, reading or ())
        tell("warning", study.warnings)
        print_study(study)
        if out:
            write_hours(study, out, overwrite)


def _sum_up(folder: Path) -> None:
    from mcsim.analysis.summary import summarise
    from mcsim.cli.printing import print_summary
    from mcsim.store.folder import read_run_settings
    from mcsim.store.reader import open_results

    with open_results(folder) as results:
        print_summary(summarise(results), read_run_settings(folder).solver.gap, folder)


app.add_typer(studies.app)
app.add_typer(settlement.app)
app.add_typer(balancing.app)
app.add_typer(imports.app, name="import")
app.add_typer(jobs.app)
app.add_typer(scenarios.app, name="scenarios")
app.add_typer(portfolio.app)
