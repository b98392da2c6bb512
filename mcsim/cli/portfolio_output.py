"""What `portfolio` prints."""

from collections.abc import Iterator

import numpy as np
import typer

from mcsim.arrays import Floats
from mcsim.case.stamps import stamp
from mcsim.cli.printing import figure, print_lines, print_table
from mcsim.errors import Finding
from mcsim.studies.portfolio.active_passive import BOTH
from mcsim.studies.portfolio.book import Plan
from mcsim.studies.portfolio.study import TOGETHER, Study


def print_study(study: Study) -> None:
    inputs, settings = study.inputs, study.inputs.settings
    days, seconds, weathers, hours = inputs.tree.shape
    lines = {
        "Hours": f"{hours}" + ("" if inputs.first_hour is None else f" from {stamp(inputs.first_hour)}"),
        "Scenarios": f"{days} day-ahead x {seconds} {settings.second_market} x {weathers} weather",
        "Risk": f"beta {settings.risk.beta:g}; CVaR is the mean of the worst {100 * (1 - settings.risk.alpha):g} %",
    }
    print_lines(lines)
    typer.echo("\nDay-ahead offers in MWh" + ", as expected over their curves" * (days > 1) + "\n")
    _print_hours(study)
    typer.echo()
    plans = *study.plans.values(), *study.apart.values()
    rows = [[plan.name, figure(plan.expected_profit), figure(plan.cvar), _percent(plan.gap)] for plan in plans]
    print_table(["", "expected profit\nEUR", "CVaR\nEUR", "proven gap\n%"], rows)
    if study.apart:
        typer.echo(f"\nBidding together gains {figure(study.gain)} EUR in expected profit{_gain_range(study)}.")
    if study.auctions:
        _print_auctions(study)


def shortfalls(study: Study) -> Iterator[Finding]:
    for name, plan in study.named.items():
        if not plan.reached:
            gap = f"{_percent(plan.gap)} % ({figure(plan.bound - plan.objective)} EUR)"
            yield Finding(f"{name} stopped short of its gap, at {gap}; raise solver.time_limit or use fewer scenarios")


def _print_hours(study: Study) -> None:
    columns = {name: _cells(plan.expected(plan.day_ahead)) for name, plan in study.plans.items()}
    if (free := study.plans.get(BOTH)) and free.active is not None:
        columns["chance of being\nactive, %"] = _cells(100 * free.expected(free.active), 0)
    hours = map(str, range(study.inputs.settings.hours))
    print_table(["hour", *columns], zip(hours, *columns.values(), strict=True))


def _gain_range(study: Study) -> str:
    """With risk aversion the bounds are on another figure."""
    together = study.plans[TOGETHER]
    low = study.gain - sum(plan.bound - plan.objective for plan in study.apart.values())
    high = study.gain + together.bound - together.objective
    open_ = not study.inputs.settings.risk.beta and high - low >= 0.01
    return f"; at the optima, {figure(low)} to {figure(high)}" if open_ else ""


def _print_auctions(study: Study) -> None:
    typer.echo("\nAuctions in turn. The last two columns hold at the outturn, if no later auction is used\n")
    rows = []
    for number, auction in enumerate(study.auctions, start=1):
        plan, settled = auction.plan, auction.settled
        foreseen = f"{auction.spread:,.2f}", figure(plan.expected_profit), _percent(plan.gap)
        came = _volume(settled, settled.imbalance), figure(settled.expected_profit)
        rows.append([f"{number}", f"{auction.first_hour}", *foreseen, _volume(plan, auction.trade), *came])
    headings = ["from\nhour", "forecast\nsd, MW", "expected\nprofit, EUR", "gap\n%", "traded\nMWh"]
    print_table(["", *headings, "imbalance\nMWh", "settled\nprofit, EUR"], rows)


def _volume(plan: Plan, energy: Floats) -> str:
    return f"{plan.expected(np.abs(energy)).sum():,.1f}"


def _cells(values: Floats, decimals: int = 2) -> list[str]:
    return [figure(value, decimals) for value in values]


def _percent(share: float) -> str:
    return f"{100 * share:z.3f}"
