"""What `mcsim plant` prints and writes."""

from __future__ import annotations

from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import typer

from mcsim.cli.printing import print_lines, print_table
from mcsim.cli.tables import rounded, write_table
from mcsim.hours import hour_text

if TYPE_CHECKING:
    from mcsim.simulation.one_plant import PlantStudy

MOST_HOURS_LISTED = 48


def print_study(study: PlantStudy) -> None:
    response, time, solver = study.response, study.prices.time, study.settings.solver
    engine = "dp" if solver.engine == "dp" else f"{solver.engine} on {solver.backend}"
    print_lines(
        {
            "Plant": f"{study.name} in {study.zone}, alpha {study.alpha:g}, beta {study.beta:g}",
            "Hours": f"{len(time)} from {hour_text(time[0])}",
            "Scenarios": str(len(study.prices.scenarios)),
            "Engine": engine + (f", {study.settings.benders.cuts} cuts" if solver.engine == "benders" else ""),
        }
    )
    for table in (_print_hours if len(time) <= MOST_HOURS_LISTED else _print_spells, _print_steps):
        typer.echo()
        table(study)
    typer.echo()
    ending = "; stopped at solver.time_limit" if response.timed_out else ""
    print_lines(
        {
            "Expected profit": f"{response.expected_profit:z,.2f} EUR",
            "CVaR of profit": f"{response.cvar:z,.2f} EUR, the mean over the worst {100 * (1 - study.alpha):.4g} %",
            "Objective": f"{response.objective:z,.2f} EUR, the risk-weighted loss",
            "Proven bound": f"{response.bound:z,.2f} EUR{ending}",
        }
    )


def write_hours(study: PlantStudy, path: Path) -> None:
    write_table(rounded(study.hourly().reset_index()), path)


def _print_hours(study: PlantStudy) -> None:
    response, prices = study.response, study.prices
    columns = {
        "day-ahead\nEUR/MWh": prices.day_ahead,
        "intraday\nmean": prices.probability @ prices.intraday,
        "sold\nMW": response.position,
        "output\nmean": prices.probability @ response.output,
        "output\nleast": response.output.min(axis=0),
        "output\nmost": response.output.max(axis=0),
    }
    rows = (
        [hour_text(hour), "on" if on else "off", *(f"{value:z.1f}" for value in values)]
        for hour, on, *values in zip(prices.time, response.on, *columns.values(), strict=True)
    )
    print_table(["hour", "", *columns], rows)


def _print_spells(study: PlantStudy) -> None:
    response, prices, rows = study.response, study.prices, []
    for on, spell in groupby(range(len(response.on)), key=response.on.item):
        hours = list(spell)
        energies = response.position[hours].sum(), (prices.probability @ response.output[:, hours]).sum()
        rows.append(
            [hour_text(prices.time[hours[0]]), "on" if on else "off", str(len(hours))]
            + [f"{energy:z,.0f}" for energy in energies]
        )
    print_table(["from", "", "hours", "sold day-ahead\nMWh", "expected output\nMWh"], rows)


def _print_steps(study: PlantStudy) -> None:
    def money(value: float) -> str:
        return f"{value:z,.2f}" if np.isfinite(value) else "-"

    rows = []
    for step in study.response.steps:
        cuts = f"{step.feasibility_cuts} feasibility" if step.feasibility_cuts else str(step.optimality_cuts or "")
        rows.append([step.problem, str(step.iteration or ""), money(step.lower), money(step.upper), cuts])
    print_table(["solved", "iteration", "lower bound\nEUR", "upper bound\nEUR", "cut rows"], rows)
