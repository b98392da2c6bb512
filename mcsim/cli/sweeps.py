"""The commands that run many settings, and set their results side by side."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcsim.cli.common import (
    ClusterFile,
    Overrides,
    ReplaceFile,
    Workers,
    clear_errors,
    require_new_file,
    run_folder,
    tell,
)
from mcsim.errors import Finding, InputError

if TYPE_CHECKING:
    from mcsim.farm.cluster import Cluster

app = typer.Typer()

Variations = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="KEY=V,V,...", help="A key and its values, as in risk.beta=0,1,5. Repeatable."),
]


def lay_out_sweep(
    run_file: Path,
    folder: Path,
    variations: list[str],
    overrides: list[str],
    overwrite: bool,
    cluster: "Cluster",
    submitted: bool = False,
) -> None:
    from mcsim.config import parse_overrides
    from mcsim.simulation.footprint import require_memory
    from mcsim.simulation.sweep import lay_out
    from mcsim.simulation.sweep_grid import parse_variations, read_grid
    from mcsim.store.sweeps import require_free_for_sweep

    require_free_for_sweep(folder, overwrite)  # early too, since reading a large grid takes long
    grid = read_grid(run_file, parse_variations(variations), parse_overrides(overrides))
    tell("warning", grid.warnings)
    require_memory(grid.footprint, cluster, submitted=submitted)
    lay_out(folder, grid, overwrite)


@app.command()
def sweep(
    run_file: Annotated[
        Path, typer.Argument(metavar="RUN.toml", help="A run file. A [sweep] section in it acts as --vary.")
    ],
    variations: Variations = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The sweep's folder. Default: runs/<name of the run file>.")
    ] = None,
    overrides: Overrides = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier sweep in DIR.")] = False,
    workers: Workers = None,
    cluster_file: ClusterFile = None,
) -> None:
    """Run every combination of some settings.

    Each gets a run folder inside DIR, and all share the same workers. mcsim compare DIR sets them side by side, and
    mcsim resume DIR goes on after a stop.

    Example: mcsim sweep europe/run.toml --vary risk.beta=0,1,5 --out runs/risk
    """
    from mcsim.cli.progress import progress_display
    from mcsim.cli.sweep_output import print_sweep
    from mcsim.farm.cluster import ALONE, choose_cluster
    from mcsim.simulation.sweep import resume_sweep
    from mcsim.store.caveats import warn_of_gap

    folder = run_folder(out, run_file)
    with clear_errors():
        cluster = choose_cluster(workers, cluster_file) or ALONE
        lay_out_sweep(run_file, folder, variations or [], overrides or [], overwrite, cluster)
        with progress_display() as report:
            resume_sweep(folder, cluster=cluster, report=report)
        print_sweep(folder)
        warn_of_gap(folder)


@app.command()
def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR", help="The folders of complete runs or sweeps.")],
    zones: Annotated[
        list[str] | None,
        typer.Option("--zone", metavar="NAME", help="Show this zone instead of the whole system. Repeatable."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the figures of all zones as CSV.")] = None,
    overwrite: ReplaceFile = False,
) -> None:
    """Set runs side by side: cost, prices, trade, CO2 and rents.

    The figures are expected values over each run's scenarios. A sweep stands for all its runs.

    Example: mcsim compare runs/first runs/neutral --zone DE
    """
    from mcsim.analysis.comparison import read_accounts
    from mcsim.cli.sweep_output import Compared, print_comparison, write_comparison
    from mcsim.findings import did_you_mean, quoted
    from mcsim.store.sweeps import is_sweep, read_sweep

    with clear_errors():
        if out:
            require_new_file(out, overwrite)
        runs: list[Compared] = []
        spans = set()
        for folder in folders:
            first = len(runs)
            grid = read_sweep(folder) if is_sweep(folder) else None
            for run, point in zip(grid.runs, grid.points, strict=True) if grid else [(folder, {})]:
                runs.append(Compared(run, point, accounts := read_accounts(run)))
                for zone in (zone for zone in zones or () if zone not in accounts.zones.index):
                    hint = did_you_mean(zone, accounts.zones.index, cutoff=0.5)
                    raise InputError([Finding(f"there is no zone {quoted(zone)} in this run{hint}", str(run))])
            spans.add(frozenset((run.accounts.time[0], run.accounts.time[-1]) for run in runs[first:]))
        if len(spans) > 1:  # within one sweep, that is meant
            tell("warning", [Finding("the runs cover different hours")])
        for place, shown in enumerate(list(dict.fromkeys(zones or ())) or [None]):
            typer.echo("\n" * bool(place), nl=False)
            print_comparison(runs, shown)
        if out:
            write_comparison(runs, out)
        tell("warning", (Finding(note, str(run.folder)) for run in runs for note in run.accounts.notes))
