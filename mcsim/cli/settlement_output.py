"""What `settle` prints and writes."""

from pathlib import Path

import typer

from mcsim.cli.printing import figure, print_lines, print_table
from mcsim.cli.study_folder import StudyFolder
from mcsim.studies.settlement import Settlement

HEADINGS = {
    "day_ahead_eur": "Day-ahead revenue",
    "intraday_eur": "Intraday revenue",
    "reserve_eur": "Reserve revenue",
    "cost_eur": "Cost",
    "profit_eur": "Profit",
    "cvar_eur": "  in each plant's worst cases (CVaR)",
    "make_whole_eur": "Make-whole payments",
    "lost_opportunity_eur": "Lost-opportunity payments",
    "fixed_revenue_eur": "At fixed commitment: revenue",
    "fixed_make_whole_eur": "  make-whole payments",
    "oneill_eur": "  O'Neill payments",
}


def tell_slice(done: int, slices: int) -> None:
    if slices > 1:
        typer.echo(f"slice {done + 1}/{slices}  pricing its commitment", err=True)


def write_settlement(settlement: Settlement, run: Path, folder: StudyFolder) -> None:
    record = {"run": str(run.resolve()), "gap_eur": settlement.gap, "fixed_gap": settlement.fixed_gap}
    with folder.filled(record | {"notes": settlement.notes}) as files:
        files.append("plants", settlement.plants)
        files.append("prices", settlement.prices)
        if len(settlement.reserve_prices):
            files.append("reserve_prices", settlement.reserve_prices)


def print_settlement(settlement: Settlement, folder: Path | None) -> None:
    typer.echo("All plants, expected\n")
    sums = settlement.plants[list(HEADINGS)].sum()
    print_table(["", "kEUR"], [[heading, figure(sums[name], 1, 1e3)] for name, heading in HEADINGS.items()])
    typer.echo("\nMean prices, EUR/MWh\n")
    means = settlement.prices.drop(columns="time").groupby("zone", sort=False).mean()
    rows = [[zone, *(figure(price) for price in own)] for zone, own in means.iterrows()]
    print_table(["zone", "convex hull,\nday-ahead", "convex hull,\nintraday", "fixed\ncommitment"], rows)
    if len(reserve := settlement.reserve_prices):
        typer.echo("\nMean reserve prices where there is a need, EUR/MW/h\n")
        means = reserve.drop(columns=["time", "zone", "need_mw"]).groupby("product", sort=False).mean()
        rows = [[product, *(figure(price) for price in own)] for product, own in means.iterrows()]
        print_table(["product", "convex hull", "fixed commitment"], rows)
    typer.echo()
    lines = {
        "The run's gap": f"{figure(settlement.gap, 1, 1e3)} kEUR; lost opportunities are the plants' share of it",
        "Fixed prices": f"gap {100 * settlement.fixed_gap:.4f} % at most",
    }
    print_lines(lines | ({"Tables": str(folder)} if folder else {}))
