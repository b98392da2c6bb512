"""The commands that start a run, go on with it, and verify it."""

from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import (
    FAILED,
    ClusterFile,
    Out,
    Overrides,
    Overwrite,
    RunFolder,
    Workers,
    clear_errors,
    run_folder,
    tell,
)
from mcsim.errors import Finding

app = typer.Typer()


@app.command()
def run(
    run_file: Annotated[
        Path, typer.Argument(metavar="RUN.toml", help="The run file, which names a case and its settings.")
    ],
    out: Out = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    workers: Workers = None,
    cluster_file: ClusterFile = None,
) -> None:
    """Simulate the markets, and write the results to a run folder.

    It prints the expected cost, the proven gap and the mean prices. All hourly results go to DIR/results.zarr. The
    first run after an install compiles for a minute or two. A run that is stopped goes on with mcsim resume.

    Example: mcsim run europe/run.toml --out runs/neutral --set risk.beta=0
    """
    from mcsim.cli.progress import progress_display
    from mcsim.config import parse_overrides
    from mcsim.farm.cluster import ALONE, choose_cluster
    from mcsim.simulation.inputs import read_inputs
    from mcsim.store.caveats import warn_of_gap

    folder = run_folder(out, run_file)
    with clear_errors():
        cluster = choose_cluster(workers, cluster_file) or ALONE
        settings, case = read_inputs(run_file, parse_overrides(overrides or []), folder, overwrite)
        tell("warning", case.warnings)
        from mcsim.simulation.run import simulate

        with progress_display() as report:
            simulate(case, settings, folder, cluster=cluster, overwrite=overwrite, report=report)
        _sum_up(folder)
        warn_of_gap(folder)


@app.command()
def resume(folder: RunFolder, workers: Workers = None, cluster_file: ClusterFile = None) -> None:
    """Go on with a run or sweep that was stopped.

    It starts from the last checkpoint, by default on the workers that it last had. Its case and settings must not have
    changed.

    Example: mcsim resume runs/year --workers 8
    """
    from mcsim.cli.progress import progress_display
    from mcsim.cli.sweep_output import print_sweep
    from mcsim.farm.cluster import choose_cluster
    from mcsim.simulation.sweep import resume_any
    from mcsim.store.caveats import warn_of_gap
    from mcsim.store.sweeps import is_sweep

    with clear_errors():
        with progress_display() as report:
            resume_any(folder, cluster=choose_cluster(workers, cluster_file), report=report)
        (print_sweep if is_sweep(folder) else _sum_up)(folder)
        warn_of_gap(folder)


@app.command()
def verify(folder: RunFolder) -> None:
    """Check a run against every rule of the model.

    It recomputes limits, balances and cost from the results, with no code of the optimiser, and names the unit and hour
    of what is broken. The exit status is then 1.

    Example: mcsim verify runs/neutral
    """
    from mcsim.store.sweeps import is_sweep, runs_in

    with clear_errors():
        verdicts = [_verified_in_sweep(run) for run in runs_in(folder)] if is_sweep(folder) else [_verified(folder)]
    if not all(verdicts):
        raise typer.Exit(FAILED)


def _verified_in_sweep(folder: Path) -> bool:
    from mcsim.store.folder import holds_results

    typer.echo(f"{folder.name}: ", nl=False)
    if not holds_results(folder):
        typer.echo("it has not begun")
        return False
    return _verified(folder)


def _verified(folder: Path) -> bool:
    from mcsim.analysis.verify import verify_run
    from mcsim.cli.printing import print_verification

    verification = verify_run(folder)
    tell("warning", (Finding("this file has changed since the run", name) for name in verification.changed_files))
    print_verification(verification)
    tell("warning", map(Finding, verification.notes))
    return verification.ok


def _sum_up(folder: Path) -> None:
    from mcsim.analysis.summary import summarise
    from mcsim.cli.printing import print_summary
    from mcsim.participants.engine import Tally
    from mcsim.store.folder import read_run_settings
    from mcsim.store.reader import open_results

    with open_results(folder) as results:
        print_summary(summarise(results), Tally.stored_in(results.attrs), read_run_settings(folder).solver.gap, folder)
