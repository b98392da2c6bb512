"""The plots of prices, scarcity and convergence. Each draws one table."""

from itertools import cycle

import numpy as np
import pandas as pd

from mcsim.analysis.summary import EVENT_MW
from mcsim.studies.report import colours
from mcsim.studies.report.colours import ALARM, DAY_AHEAD, FAINT, INTRADAY
from mcsim.studies.report.drawing import (
    FEW_POINTS,
    MOST_BARS,
    Spec,
    axis,
    bands,
    bar_figure,
    bars,
    figure,
    line,
    literal,
    named_bars,
    nothing,
    over_time,
    without_spikes,
)
from mcsim.studies.report.market_tables import RESERVE_PRICE
from mcsim.studies.report.source import Source
from mcsim.studies.report.units import multiple

LEAST_GAP = 1e-8  # a logarithmic axis has no place for 0


def prices(table: pd.DataFrame, source: Source) -> Spec:
    table, x, time = over_time(table, daily=False)
    width = 1.6 if len(table) < 1000 else 0.7
    traces = bands(x, table, "price_id_{}_eur_mwh", INTRADAY) if len(source.probability) > 1 else []
    traces.append(line("Intraday, expected", x, table["price_id_eur_mwh"], INTRADAY, width))
    traces.append(line("Day-ahead", x, table["price_da_eur_mwh"], DAY_AHEAD, width))
    return without_spikes(figure(traces, time, axis("Price, EUR/MWh")), table.quantile([0.01, 0.99]))


def price_duration(table: pd.DataFrame, _: Source) -> Spec:
    plot = _duration(table, ("Day-ahead", "Intraday, all scenarios"), "Price, EUR/MWh")
    return without_spikes(plot, table.loc[0.03:0.97])


def load_duration(table: pd.DataFrame, _: Source) -> Spec:
    size, unit = multiple(table, "MW")
    return _duration(table / size, ("Forecast", "Outturn, all scenarios"), f"Residual load, {unit}")


def _duration(table: pd.DataFrame, names: tuple[str, str], title: str) -> Spec:
    x = {"x0": 0, "dx": 100 * table.index[1]}
    curves = zip(names, table, (DAY_AHEAD, INTRADAY), strict=True)
    traces = [line(name, x, table[column], colour, 2) for name, column, colour in curves]
    return figure(traces[::-1], axis("Share of hours above, %", hoverformat=".1f", range=[-1, 101]), axis(title))


def spread(table: pd.DataFrame, _: Source) -> Spec:
    size, unit = multiple(table.index, "MW")
    x = {"x": table.index.to_numpy() / size}
    traces = [*bands(x, table, "spread_{}_eur_mwh", INTRADAY), line("Mean", x, table["spread_eur_mwh"], INTRADAY, 2)]
    plot = figure(
        traces, axis(f"Residual load, outturn less forecast, {unit}"), axis("Intraday less day-ahead, EUR/MWh")
    )
    return without_spikes(plot, table[["spread_eur_mwh", "spread_q25_eur_mwh", "spread_q75_eur_mwh"]])


def scarcity(table: pd.DataFrame, _: Source) -> Spec:
    if not table["shortage_probability"].any() and table["surplus_mw"].max() < EVENT_MW:
        return nothing("All load is served, and there is no surplus")
    table, x, time = over_time(table)
    size, unit = multiple(table[["unserved_mw", "surplus_mw"]], "MW")
    traces = [
        bars("Unserved", x, table["unserved_mw"] / size, ALARM),
        bars("Surplus", x, -table["surplus_mw"] / size, colours.STACKED["surplus"][1]),
    ]
    return figure(traces, time, axis(f"Expected power, {unit}", hoverformat=",.4~r"), barmode="relative")


def reserves(table: pd.DataFrame, source: Source) -> Spec:
    table, x, time = over_time(table)
    products = zip(source.names("product"), cycle(colours.PALETTE))
    traces = [line(literal(name), x, table[RESERVE_PRICE + name], colour) for name, colour in products]
    return figure(traces, time, axis("Price of reserve, EUR/MW/h", rangemode="tozero"))


def elements(table: pd.DataFrame, _: Source) -> Spec:
    hours = table["binding_da_h"] + table["binding_id_h"]
    if (table := table.loc[hours[hours > 0].nlargest(MOST_BARS).index]).empty:
        return nothing("No element binds")
    traces = [
        named_bars("Day-ahead", table.index, table["binding_da_h"], DAY_AHEAD),
        named_bars("Intraday, expected", table.index, table["binding_id_h"], INTRADAY),
    ]
    return bar_figure(traces, "Time with a shadow price, h")


def slices(table: pd.DataFrame, source: Source) -> Spec:
    x, target = {"x": table.index.to_numpy()}, 100 * source.settings.solver.gap
    notes = [f"from {row.start:%Y-%m-%d %H:%M} UTC, cost {row.cost_eur:,.0f} EUR" for row in table.itertuples()]
    gaps = bars("Proven gap", x, 100 * table["gap"], INTRADAY)
    gaps |= {"hovertext": notes, "hovertemplate": "%{y:.4f} %, %{hovertext}<extra></extra>", "width": 0.7}
    ends = [-0.5 - 2 * (len(table) == 1), len(table) - 0.5 + 2 * (len(table) == 1)]
    ticks = {"tickvals": x["x"]} if len(table) <= FEW_POINTS else {}
    along = axis("Slice", hoverformat="d", zeroline=False, showgrid=False, range=ends, **ticks)
    return figure([gaps, _target(ends, target)], along, axis("Gap, % of cost", rangemode="tozero"))


def convergence(table: pd.DataFrame, source: Source) -> Spec:
    """All slices lie over each other, since most take the same course."""
    steps = table.reset_index()
    last = steps["step"].max()
    breaks = np.flatnonzero(np.diff(steps["slice"])) + 1
    x = {"x": np.insert(steps["step"].to_numpy(float), breaks, np.nan)}
    notes = np.insert(steps["slice"].to_numpy(float), breaks, np.nan)
    traces = []
    for name, column, colour in (
        ("Pricing: estimated residual", "residual", FAINT),
        ("Schedule: proven gap", "gap", INTRADAY),
    ):
        values = np.insert(100 * steps[column].clip(LEAST_GAP).to_numpy(), breaks, np.nan)
        hover = {"customdata": notes, "hovertemplate": "slice %{customdata}, step %{x}: %{y:.3~r} %<extra></extra>"}
        traces.append(line(name, x, values, colours.translucent(colour, 0.75), 1) | {"mode": "lines+markers"} | hover)
    traces.append(_target([-0.5, last + 0.5], 100 * max(source.settings.solver.gap, LEAST_GAP)))
    along = axis("Step of the solve", hoverformat="d", zeroline=False, dtick=int(1 + last // 12))
    return figure(traces, along, axis("Share of cost, %", type="log", tickformat="~r"), hovermode="closest")


def _target(ends: list[float], percent: float) -> Spec:
    return line("Target", {"x": ends}, [percent] * 2, ALARM, dash="dash") | {"mode": "lines", "hoverinfo": "skip"}
