"""What `balancing` prints and writes."""

from pathlib import Path

import numpy as np
import typer

from mcsim.cli.printing import figure, print_lines, print_table
from mcsim.cli.study_folder import StudyFolder
from mcsim.studies.balancing.activation import DESIGNS
from mcsim.studies.balancing.indicators import with_shares
from mcsim.studies.balancing.pricing import PRICED
from mcsim.studies.balancing.study import Study, Totals

# The heading, the unit's size and the decimals of each figure, in the order shown.
FIGURES = {
    "up_mwh": ("Called upward, GWh", 1e3, 2),
    "down_mwh": ("Called downward", 1e3, 2),
    "free_mwh": ("  of both, without an award", 1e3, 2),
    "netted_borders_mwh": ("Netted across borders", 1e3, 2),
    "shortfall_mwh": ("Not balanced, MWh", 1, 1),
    "cost_eur": ("Cost as offered, kEUR", 1e3, 1),
    "up_turnover_share": ("Upward turnover, % of day-ahead", 0.01, 3),
    "down_turnover_share": ("Downward turnover", 0.01, 3),
    "intraday_value_eur": ("Imbalances at intraday prices, kEUR", 1e3, 1),
    "one_price_eur": ("  settled at one price", 1e3, 1),
    "two_price_eur": ("  settled at two prices", 1e3, 1),
}


def write_study(study: Study, run: Path, folder: StudyFolder) -> Totals:
    with folder.filled(_record(study, run)) as files:
        totals = study.carry_out(files.append)
        for name, table in totals.sums._asdict().items():
            files.append(name, with_shares(table).reset_index())
    return totals


def _record(study: Study, run: Path) -> dict[str, object]:
    choices = study.choices
    return {
        "run": str(run.resolve()),
        "scenario": study.run.scenario_name,
        "step": choices.step,
        "error_share": choices.error_share,
        "seed": choices.seed,
        "observed_files": [str(observed.file.path.resolve()) for observed in choices.observed],
        "observed_settings": [observed.file.settings.model_dump(exclude_unset=True) for observed in choices.observed],
        "observed_zones": study.observed_zones,
        "notes": study.notes,
    }


def print_study(study: Study, totals: Totals, folder: Path | None) -> None:
    print_lines(_basis(study) | ({"Tables": str(folder)} if folder else {}))
    if totals.bills is not None:
        typer.echo("\nReserve: mean price in EUR/MW/h, and bill\n")
        bills = totals.bills[[f"{rule}_eur" for rule in PRICED]]
        prices = bills.div(totals.bills["awarded_mw_h"], axis=0)
        rows = [[product, *(figure(price) for price in own)] for product, own in prices.iterrows()]
        rows.append(["Bill, kEUR", *(figure(bill, 1, 1e3) for bill in bills.sum())])
        print_table(["", "cost-based\nCB", "last accepted\nMPLA", "first rejected\nMPFR", "the run's\nprice"], rows)

    whole = with_shares(totals.sums.zones.groupby("design").sum())
    sources = with_shares(totals.sums.sources.loc[DESIGNS[0]].groupby("source", sort=False).sum())
    typer.echo("\nImbalances, summed over the zones\n")
    present = sources[sources["short_mwh"] + sources["long_mwh"] > 0]
    rows = [
        [name, *(figure(own[f"{way}_mwh"], 2, 1e3) for way in ("short", "long"))]
        + [figure(own[f"{way}_share"], 3, 0.01) for way in ("short", "long")]
        for name, own in [*present.iterrows(), ("net of each other", whole.loc[DESIGNS[0]])]
    ]
    print_table(["", "short\nGWh", "long\nGWh", "short, % of\nconsumption", "long, % of\nconsumption"], rows)
    typer.echo("\nBalancing\n")
    rows = [
        [heading, *(figure(whole.loc[design, name], decimals, unit) for design in DESIGNS)]
        for name, (heading, unit, decimals) in FIGURES.items()
    ]
    print_table(["", *DESIGNS], rows)


def _basis(study: Study) -> dict[str, str]:
    case, choices = study.run.case, study.choices
    lines = {"Schedule": f"scenario {study.run.scenario_name}, {len(case.time)} h in steps of {choices.step} minutes"}
    if study.observed_zones:
        lines["Observed"] = ", ".join(study.observed_zones)
    if drawn := len(case.zones.names) - len(study.observed_zones):
        origin = "the scenario's own" if case.scenarios else "a path of the scenario model"
        lines["Drawn"] = f"{drawn} zone{'s' * (drawn > 1)}, seed {choices.seed}"
        lines["Forecast errors"] = f"{100 * choices.error_share:g} % of {origin}"
        lines["Outages"] = f"{np.count_nonzero(case.plants.outage_rate)} plants have an outage_rate"
    if not case.products.names:
        lines["Reserve"] = "the run has no products, so only free room is called"
    return lines
