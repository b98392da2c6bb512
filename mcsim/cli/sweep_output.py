"""What `sweep` and `compare` print and write."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import typer

from mcsim.analysis.comparison import Accounts
from mcsim.cli.printing import figure, print_table
from mcsim.cli.tables import write_table
from mcsim.store.caveats import gap_warning
from mcsim.store.folder import store_attributes
from mcsim.store.sweeps import Label, read_sweep

SIDE_BY_SIDE = 4  # runs in one table

# The heading, the unit's size and the decimals of each figure, in the order shown.
FIGURES = {
    "cost_eur": ("Expected cost, kEUR", 1e3, 1),
    "gap": ("Proven gap, %", 0.01, 3),
    "price_da_eur_mwh": ("Day-ahead price, EUR/MWh", 1, 2),
    "price_sd_eur_mwh": ("  standard deviation", 1, 2),
    "price_id_eur_mwh": ("Intraday price", 1, 2),
    "spread_eur_mwh": ("Intraday less day-ahead", 1, 2),
    "abs_spread_eur_mwh": ("  without its sign", 1, 2),
    "border_spread_eur_mwh": ("Spread across borders", 1, 2),
    "trade_da_mwh": ("Day-ahead exports, GWh", 1e3, 2),
    "trade_id_mwh": ("Intraday exports", 1e3, 2),
    "net_export_mwh": ("Physical net export", 1e3, 2),
    "unserved_mwh": ("Unserved energy, MWh", 1, 1),
    "co2_t": ("CO2, kt", 1e3, 2),
    "consumer_bill_eur": ("Consumers' bill, kEUR", 1e3, 1),
    "consumer_rent_eur": ("Consumer rent", 1e3, 1),
    "producer_rent_eur": ("Producer rent", 1e3, 1),
    "congestion_rent_eur": ("Congestion rent", 1e3, 1),
}


class Compared(NamedTuple):
    folder: Path
    point: dict[str, Label]  # in its sweep, if it has one
    accounts: Accounts


def print_sweep(folder: Path) -> None:
    sweep, rows = read_sweep(folder), []
    for run, point in zip(sweep.runs, sweep.points, strict=True):
        totals = store_attributes(run)
        gap = "far above target: " * bool(gap_warning(run, totals)) + f"{100 * totals['gap']:.3f}"
        rows.append([*map(_shown, point.values()), f"{totals['expected_cost']:,.0f}", gap])
    print_table([*sweep.axes, "expected cost\nEUR", "gap\n%"], rows)
    typer.echo(f"\nAll {len(rows)} runs are complete. For more figures:\n  mcsim compare {shlex.quote(str(folder))}")


def print_comparison(runs: Sequence[Compared], zone: str | None) -> None:
    for first in range(0, len(runs), SIDE_BY_SIDE):
        group = runs[first : first + SIDE_BY_SIDE]
        figures = [run.accounts.whole if zone is None else run.accounts.zones.loc[zone] for run in group]
        axes = dict.fromkeys(axis for run in group for axis in run.point)
        rows = [[axis, *(_shown(run.point.get(axis, "")) for run in group)] for axis in axes]
        for name, (heading, unit, decimals) in FIGURES.items():
            if name in figures[0]:
                rows.append([heading, *(figure(own[name], decimals, unit) for own in figures)])
        names = [_heading(run, alone=len({run.folder.parent for run in runs}) == 1) for run in group]
        typer.echo("\n" * bool(first), nl=False)
        print_table([zone or "all zones", *names], rows)


def write_comparison(runs: Sequence[Compared], file: Path) -> None:
    """The row of a whole system has no zone."""
    axes = {axis: f"sweep_{axis}" if axis in FIGURES else axis for run in runs for axis in run.point}
    rows = [
        {"run": str(run.folder), **{axes[axis]: label for axis, label in run.point.items()}, "zone": zone, **figures}
        for run in runs
        for zone, figures in [("", run.accounts.whole), *run.accounts.zones.iterrows()]
    ]
    write_table(pd.DataFrame(rows, columns=["run", *axes.values(), "zone", *FIGURES]), file)


def _heading(run: Compared, alone: bool) -> str:
    """A sweep's run goes by its number, since its labels stand below."""
    number = run.folder.name.partition("_")[0]
    return str(run.folder) if not run.point else number if alone else str(run.folder.parent / number)


def _shown(label: Label) -> str:
    return str(label).lower() if isinstance(label, bool) else str(label).removesuffix("T00:00:00Z")
