"""The commands for runs that go on without the user's shell."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import ClusterFile, Out, Overrides, Overwrite, RunFolder, clear_errors, run_folder, tell
from mcsim.cli.sweeps import Variations, lay_out_sweep
from mcsim.errors import Finding, InputError

app = typer.Typer()
cluster_app = typer.Typer(
    no_args_is_help=True,
    help="""Try a cluster file before a long run.

    A cluster file says where workers come from: this machine, SLURM, PBS or a running dask scheduler. The folder
    cluster/ has one of each kind to copy.

    Example: mcsim cluster check cluster/slurm.toml
    """,
)
app.add_typer(cluster_app, name="cluster")


@app.command()
def submit(
    source: Annotated[Path, typer.Argument(metavar="RUN", help="A run file, or the folder of a stopped run or sweep.")],
    cluster_file: ClusterFile = None,
    out: Out = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
    variations: Variations = None,
) -> None:
    """Start or resume a run or sweep as a SLURM or PBS job.

    The job starts the workers' jobs, and submits itself again before its walltime ends, so you can log out. A new run
    needs --cluster. Follow it with mcsim status.

    Example: mcsim submit europe/run.toml --cluster cluster/slurm.toml --out runs/year
    """
    from mcsim.config import parse_overrides
    from mcsim.farm.cluster import ALONE, choose_cluster
    from mcsim.simulation import control
    from mcsim.simulation.footprint import footprint, require_memory
    from mcsim.simulation.inputs import read_inputs
    from mcsim.simulation.sweep_grid import describes_sweep

    with clear_errors():
        cluster = choose_cluster(None, cluster_file)
        if source.is_dir():
            if out or overrides or overwrite or variations:
                raise InputError([Finding("a run goes on as it began, without --out, --set, --vary or --overwrite")])
            folder, job = source, control.submit(source, cluster)
        elif variations or describes_sweep(source):
            folder, cluster = run_folder(out, source), control.require_batch(cluster or ALONE)
            lay_out_sweep(source, folder, variations or [], overrides or [], overwrite, cluster, submitted=True)
            job = control.submit(folder, cluster)
        else:
            folder = run_folder(out, source)
            settings, case = read_inputs(source, parse_overrides(overrides or []), folder, overwrite)
            tell("warning", case.warnings)
            require_memory(footprint(case, settings), cluster or ALONE, submitted=True)
            job = control.submit(folder, cluster or ALONE, settings, overwrite)
    typer.echo(f"Submitted job {job}. Follow it with:\n  mcsim status {shlex.quote(str(folder))}")


@app.command()
def status(
    folder: RunFolder,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for scripts.")] = False,
) -> None:
    """Show a run's state, progress, gap, jobs and time left.

    It works from any shell that sees the folder, while the run is live and after it has ended.

    Example: mcsim status runs/year
    """
    from mcsim.cli.progress import print_status
    from mcsim.simulation.control import report

    with clear_errors():
        facts = report(folder)
    if as_json:
        typer.echo(json.dumps(facts, indent=2))
    else:
        print_status(facts, folder)


@app.command()
def cancel(folder: RunFolder) -> None:
    """End a run and all its jobs.

    What is done is kept. mcsim resume or mcsim submit goes on from there.

    Example: mcsim cancel runs/year
    """
    from mcsim.simulation import control

    with clear_errors():
        found = control.cancel(folder)
    typer.echo("Cancelled. No job or process of the run is left." if found else "The run has no job or process.")


@app.command(hidden=True)
def job(folder: Path, job_id: str, began: float) -> None:
    """What the coordinator's job script runs."""
    from mcsim.cli.progress import progress_display
    from mcsim.simulation.control import await_licences, walltime_of
    from mcsim.simulation.sweep import resume_any
    from mcsim.simulation.watch import StoppedError
    from mcsim.store.caveats import warn_of_gap

    with clear_errors(), progress_display() as show:
        walltime = walltime_of(folder, job_id, began)
        await_licences(folder, walltime)
        try:
            resume_any(folder, walltime=walltime, report=show)
        except StoppedError as stop:
            if stop.state != "queued":
                raise
            typer.echo(str(stop))
        else:
            warn_of_gap(folder)


@cluster_app.command()
def check(file: Annotated[Path, typer.Argument(metavar="FILE", help="A cluster file.")]) -> None:
    """Validate a cluster file, show its job scripts, and try one worker and a coordinator's job.

    Run it in a folder that the nodes can see.

    Example: mcsim cluster check cluster/slurm.toml
    """
    from mcsim.farm.cluster import Batch, load_cluster
    from mcsim.farm.trial import try_cluster
    from mcsim.simulation.control import job_script
    from mcsim.simulation.run import TASK_MODULE

    with clear_errors():
        cluster = load_cluster(file)
        if isinstance(cluster, Batch):
            typer.echo(f"The coordinator's job script, for mcsim submit:\n\n{job_script(cluster, Path('RUN'))}")
        try_cluster(cluster, TASK_MODULE, typer.echo)
