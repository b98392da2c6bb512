"""Tables and headline figures as the text that the page shows."""

from typing import Any, NamedTuple

import pandas as pd

from mcsim.store.caveats import standing
from mcsim.store.folder import software_text
from mcsim.studies.report.sections import Listed
from mcsim.studies.report.source import Source
from mcsim.studies.report.units import multiple, unit_of

MOST_ROWS = 10
SUMMED = ("costs", "accounts")  # tables whose columns add up over zones


class Headline(NamedTuple):
    label: str
    value: str
    unit: str
    remark: str


def listing(table: pd.DataFrame, listed: Listed, with_reserve: bool) -> dict[str, Any]:
    """The columns of one unit share its multiple, so that they can be compared at a glance."""
    headings = {name: text for name, text in listed.headings.items() if with_reserve or not name.startswith("reserve")}
    shown = (table.nlargest(MOST_ROWS, listed.ranked) if listed.ranked else table)[list(headings)]
    labels, total = list(shown.index), listed.name in SUMMED and len(shown) > 1
    if total:
        shown, labels = pd.concat([shown, shown.sum().to_frame().T]), [*labels, "Sum"]
    columns = [{"heading": str(table.index.name).capitalize(), "unit": "", "cells": labels}]
    for name, heading in headings.items():
        cells, unit = list(shown[name]), unit_of(name)
        if unit:
            size, unit = multiple(shown[[other for other in shown if unit_of(other) == unit]], unit)
            decimals = 2 if (shown[name] % size).any() else 0
            cells = [f"{value / size:z,.{decimals}f}" for value in cells]
        columns.append({"heading": heading, "unit": unit, "cells": cells})
    return {"columns": columns, "total": total}


def headlines(source: Source) -> list[Headline]:
    summary, figures, target = source.summary, source.summary.overall, source.settings.solver.gap
    side, spill = standing(summary.gap, target), summary.spill_mwh
    return [
        Headline("Expected cost", *_amount(summary.expected_cost, "EUR"), f"{summary.expected_cost:z,.0f} EUR"),
        Headline("Proven gap", f"{100 * summary.gap:.3f}", "%", f"{side} the target of {100 * target:g} %"),
        Headline("Day-ahead price", f"{figures.price_da:z,.2f}", "EUR/MWh", "mean of hours and zones"),
        Headline(
            "Intraday spread", f"{figures.spread:+z,.2f}", "EUR/MWh", f"standard deviation {figures.spread_sd:,.2f}"
        ),
        Headline("Unserved energy", *_amount(figures.unserved_mwh, "MWh"), "expected"),
        Headline("Surplus energy", *_amount(figures.surplus_mwh, "MWh"), "expected"),
        *([] if spill is None else [Headline("Storage spill", *_amount(spill, "MWh"), "expected")]),
    ]


def _amount(value: float, unit: str) -> tuple[str, str]:
    size, name = multiple(value, unit)
    return f"{value / size:z,.1f}", name


def description(source: Source) -> dict[str, str]:
    """The run in a few lines."""
    settings, market, sizes = source.settings, source.settings.market, source.results.sizes
    kinds = ("zone", "plant", "renewable", "storage", "border", "element", "product")
    drawn = settings.scenarios
    origin = {
        "model": f"drawn from {drawn.model} with seed {drawn.seed}",
        "case": "from the case",
        "none": "the forecast",
    }
    coupling = "NTC" if market.coupling == "ntc" else f"{market.flow_based} flow-based"
    return {
        "Case": f"{settings.case}" + "".join(f", changed by {name}" for name in settings.changes),
        "System": ", ".join(counted(sizes[kind], kind) for kind in kinds if kind in sizes),
        "Hours": f"{span(source)}, in {counted(sizes['slice'], 'slice')}",
        "Scenarios": f"{sizes['scenario']:,}, {origin[drawn.source]}",
        "Risk": f"alpha {settings.risk.alpha:g} and beta {settings.risk.beta:g}, unless a unit has its own",
        "Market": f"{coupling} coupling, {market.method}, {'with' if market.intraday_trade else 'without'} intraday "
        f"trade, {market.day_ahead_bids} bids, prices from {market.price_floor:,g} to {market.price_cap:,g} EUR/MWh",
        "Engine": settings.solver.engine,
        "Software": software_text(source.record).replace("\n", "; resumed with "),
    }


def span(source: Source) -> str:
    return f"{counted(len(source.time), 'hour')} from {source.time[0]:%Y-%m-%d %H:%M} UTC"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
