"""What the commands for forecast errors print."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import typer

from mcsim.cli.common import tell
from mcsim.cli.printing import print_lines, print_table
from mcsim.errors import Finding
from mcsim.scenarios.model import QUANTITIES, smallest_root

if TYPE_CHECKING:
    from mcsim.scenarios.fitting.chain import Fit
    from mcsim.scenarios.fitting.cleaning import Cleaned
    from mcsim.scenarios.fitting.validation import Comparison
    from mcsim.scenarios.generation import Generation
    from mcsim.scenarios.hellinger import Point

BAR_WIDTH = 30  # characters for a distance of 1


def print_fit(history: Cleaned, fit: Fit) -> None:
    model, steps = fit.model, history.counts
    arma, garch = model.arma, model.garch
    levels = np.nanquantile(history.level[np.isfinite(history.error)], [0.1, 0.5, 0.9])
    of = f"{history.capacity:,.0f} MW" if history.capacity else "the mean forecast"

    def at_levels(values: list[float], form: str) -> str:
        return ", ".join(format(value, form) for value in values)

    typer.echo(history.quantity.upper())
    lines = {
        "Steps": f"{steps['used']:,} of {model.step_minutes} minutes; left out are "
        f"{steps['low']:,} at night or near 0, and {steps['outliers']:,} outliers",
        "At the levels": f"{at_levels(levels.tolist(), '.2f')} of {of}",
        "  mean error": f"{at_levels(model.mean(levels).tolist(), '+.1%')} ({len(model.mean.hinges)} hinges)",
        "  spread": f"{at_levels(model.spread(levels).tolist(), '.1%')} ({len(model.spread.hinges)} hinges)",
        "ARMA": f"({len(arma.ar)},{len(arma.ma)}), the lowest BIC of {fit.orders_tried} orders",
        "GARCH(1,1)": f"omega {garch.omega:.4g}, alpha {garch.alpha:.3f}, beta {garch.beta:.3f}; "
        f"Student-t with {garch.degrees_of_freedom:.1f} degrees of freedom",
        "Stationarity": f"smallest AR root {smallest_root(arma.ar):.4f} (above 1), alpha + beta "
        f"{garch.alpha + garch.beta:.3f} (below 1), Dickey-Fuller p {fit.unit_root_p:.3f}",
    }
    print_lines(lines)
    print_table(
        ["", "Ljung-Box", "p", "largest\nautocorrelation", "ARCH", "p"],
        ([stage, *map(format, tests, (",.0f", ".3f", ".3f", ",.0f", ".3f"))] for stage, tests in fit.tests.items()),
    )
    typer.echo()


def print_comparisons(title: str, comparisons: Mapping[str, Comparison]) -> None:
    typer.echo(f"\n{title}: hourly errors, as observed and as simulated")
    headings = ["", "sd, MW\nobs.", "\nsim.", "lag-1\nobs.", "\nsim.", "within\n5-95 %", "Hellinger\ndistance"]
    forms = ",.0f", ",.0f", ".3f", ".3f", ".1%", ".3f"
    print_table(headings, ([name, *map(format, figures, forms)] for name, figures in comparisons.items()))
    for name, figures in comparisons.items():
        if figures.misses:
            tell("warning", [Finding(f"{name}: the model misses the observed {' and '.join(figures.misses)}")])


def print_generation(made: Generation) -> None:
    probability, pool = made.scenarios.probability, made.survey
    mean, spread = made.net_load_mean, made.net_load_spread
    lines = {
        "Scenarios": f"{len(probability)} of {len(pool.features):,} paths over {len(mean):,} hours",
        "Probabilities": f"{probability.min():.3g} to {probability.max():.3g}",
        "Net-load error": f"standard deviation {spread:,.1f} MW; {pool.net_load_spread:,.1f} MW in the pool",
        "  its mean": f"{mean.mean():+z,.1f} MW over the run; at most {np.abs(mean).max():,.1f} MW in an hour",
    }
    for quantity in QUANTITIES:
        rows = [at for at, series in enumerate(made.pool.series) if series.quantity == quantity and pool.spread[at]]
        if rows:
            kept = made.spread[rows] / pool.spread[rows]
            lines[quantity.capitalize()] = f"{len(rows)} series keep {kept.min():.1%} to {kept.max():.1%} of the spread"
    print_lines(lines)


def print_curve(kind: str, reference: str, points: list[Point]) -> None:
    typer.echo(f"\nHellinger distance of the net-load error in so many {kind} from that in {reference}")
    print_table(
        [kind, "all hours\ntogether", "within\nan hour", ""],
        (
            [f"{paths:,}", f"{pooled:.3f}", f"{hourly:.3f}", ("#" * round(BAR_WIDTH * hourly)).ljust(BAR_WIDTH, ".")]
            for paths, hourly, pooled in points
        ),
    )
