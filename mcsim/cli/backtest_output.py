"""What `backtest` prints and writes."""

from pathlib import Path

import numpy as np
import typer

from mcsim.analysis.backtest import Backtest
from mcsim.cli.printing import figure, print_table
from mcsim.cli.tables import write_table

PRINTED_SHARES = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
WRITTEN_SHARES = np.arange(1001) / 1000


def print_backtest(tested: Backtest) -> None:
    typer.echo("Day-ahead prices in EUR/MWh, simulated and observed. Bias is simulated less observed.\n")
    headings = ["zone", "hours", "mean\nsim.", "mean\nobs.", "bias", "MAE", "corr.", "sd\nsim.", "sd\nobs."]
    scores = tested.scores().itertuples()
    print_table(headings, ([zone, str(hours), *(figure(x) for x in rest)] for zone, hours, *rest in scores))
    typer.echo("\nDuration curves: the price that this share of the hours exceeds.\n")
    curves = tested.duration_curves(PRINTED_SHARES)
    rows = ([zone, kind, *(figure(x, 1) for x in curves.loc[zone][kind])] for zone in tested.prices for kind in curves)
    print_table(["zone", "", *(f"{100 * share:g} %" for share in PRINTED_SHARES)], rows)


def write_backtest(tested: Backtest, scores: Path | None, curves: Path | None) -> None:
    if scores:
        write_table(tested.scores().reset_index(names="zone"), scores)
    if curves:
        write_table(tested.duration_curves(WRITTEN_SHARES).reset_index(), curves)
