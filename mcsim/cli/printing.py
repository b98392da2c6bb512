"""What the commands print. Names from a case are never read as markup."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mcsim.hours import hour_text

if TYPE_CHECKING:
    from mcsim.analysis.summary import Figures, Summary
    from mcsim.analysis.verify import Verification
    from mcsim.case.model import Case
    from mcsim.participants.engine import Tally


def print_table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    for column, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(highlight=False).print(table)


def figure(value: float, decimals: int = 2, unit: float = 1) -> str:
    return "-" if math.isnan(value) else f"{value / unit:z,.{decimals}f}"


def print_lines(lines: Mapping[str, str]) -> None:
    for label, text in lines.items():
        typer.echo(f"{label:<16} {text}")


def print_case(case: Case) -> None:
    tables = {
        name: getattr(case, name) for name in ("zones", "plants", "renewables", "storages", "borders", "scenarios")
    } | {"elements": case.elements.names and case.elements}
    counts = ", ".join(f"{name} {len(table.names)}" for name, table in tables.items() if table)
    typer.echo(f"No faults. The case has: {counts}.")


def print_summary(summary: Summary, tally: Tally, target_gap: float, folder: Path) -> None:
    from mcsim.store.caveats import standing

    prices = [f"{heading}\nEUR/MWh" for heading in ("day-ahead", "intraday", "spread", "spread sd")]
    print_table(["zone", *prices, "unserved\nMWh"], ([zone, *_cells(row)] for zone, row in summary.zones.items()))

    if summary.reserves:
        typer.echo()
        rows = [
            [name, f"{own.highest_price:.2f}", f"{own.shortfall_mw_h:,.1f}"] for name, own in summary.reserves.items()
        ]
        print_table(["reserve", "highest price\nEUR/MW/h", "shortfall\nMW h"], rows)

    overall, side = summary.overall, standing(summary.gap, target_gap)
    above = f" ({side} solver.gap, {100 * target_gap:g} %)" if summary.gap > target_gap else ""
    lines = {
        "Expected cost": f"{summary.expected_cost:,.2f} EUR",
        "Proven gap": f"{100 * summary.gap:.3f} %{above}",
        "Mean prices": f"{overall.price_da:.2f} day-ahead, {overall.price_id:.2f} intraday, EUR/MWh (convex-hull)",
        "Intraday spread": f"{overall.spread:+z.2f} EUR/MWh, standard deviation {overall.spread_sd:.2f}",
        "Unserved energy": f"{overall.unserved_mwh:,.1f} MWh expected",
        "Surplus energy": f"{overall.surplus_mwh:,.1f} MWh expected",
    }
    if summary.spill_mwh is not None:
        lines["Storage spill"] = f"{summary.spill_mwh:,.1f} MWh expected"
    if tally.milp_solves:
        lines["Plant MILPs"] = (
            f"{tally.milp_solves:,} solves, {tally.benders_iterations:,} Benders iterations, "
            f"{tally.hybrid_switches:,} switched to closed, {tally.time_limited_solves:,} at the time limit"
        )
    lines["Results"] = str(folder / "results.zarr")
    typer.echo()
    print_lines(lines)
    for heading, events in (("Largest shortages", summary.shortages), ("Largest surpluses", summary.surpluses)):
        if events:
            typer.echo(f"\n{heading}")
        for event in events:
            typer.echo(f"  {event.zone}, {hour_text(event.hour)}, scenario {event.scenario}: {event.mw:,.2f} MW")


def _cells(figures: Figures) -> list[str]:
    prices = f"{figures.price_da:.2f}", f"{figures.price_id:.2f}", f"{figures.spread:+z.2f}", f"{figures.spread_sd:.2f}"
    return [*prices, f"{figures.unserved_mwh:,.1f}"]


def print_verification(verification: Verification) -> None:
    for violation in verification.violations:
        typer.echo(str(violation))
    if verification.ok:
        typer.echo(f"All {len(verification.rules)} rules hold. Expected cost: {verification.expected_cost:,.2f} EUR.")
    else:
        typer.echo(f"Broken: {len(verification.violations)} of {len(verification.rules)} rules checked.")
