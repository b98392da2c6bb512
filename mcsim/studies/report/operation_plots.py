"""The plots of generation, trade, storage and profits. Each draws one table."""

from collections.abc import Iterator

import pandas as pd

from mcsim.analysis.summary import EVENT_MW
from mcsim.studies.report.colours import DAY_AHEAD, EXPORT, IMPORT, INK, INTRADAY, STACKED, fuel_colours, translucent
from mcsim.studies.report.drawing import (
    MOST_BARS,
    Spec,
    area,
    axis,
    bar_figure,
    figure,
    line,
    literal,
    named_bars,
    nothing,
    over_time,
)
from mcsim.studies.report.operation import fuels_of
from mcsim.studies.report.source import Source
from mcsim.studies.report.units import multiple

NO_FUEL, NO_PLANTS = "Plants without a fuel", "There is no plant here"
# The store rounds each unit's values, so a sum that should be 0 is left with about this share of the load.
TRACE = 1e-6


def _layers(table: pd.DataFrame, source: Source, unit: str) -> Iterator[tuple[str, pd.Series, str, int]]:
    """The label, signed values, colour and sign of each part of a zone's balance that is ever used."""
    net = table[f"net_import_{unit}"]
    net = net.where(net.abs() > TRACE * table[f"load_{unit}"].abs(), 0)
    table = table.assign(**{f"import_{unit}": net.clip(lower=0), f"export_{unit}": (-net).clip(lower=0)})
    parts = {f"plants_{unit}:{fuel}": (label, colour, 1) for fuel, label, colour in _fuels(source)}
    for column, (label, colour, sign) in (parts | {f"{name}_{unit}": part for name, part in STACKED.items()}).items():
        if table[column].max() >= EVENT_MW:
            yield label, sign * table[column], colour, sign


def _fuels(source: Source) -> list[tuple[str, str, str]]:
    return [(fuel, literal(fuel) or NO_FUEL, colour) for fuel, colour in fuel_colours(fuels_of(source.case)).items()]


def generation(table: pd.DataFrame, source: Source) -> Spec:
    table, x, time = over_time(table)
    size, unit = multiple(table, "MW")
    layers = _layers(table, source, "mw")
    traces = [area(label, x, values / size, colour, str(sign)) for label, values, colour, sign in layers]
    traces.append(line("Load", x, table["load_mw"] / size, INK))
    return figure(traces, time, axis(f"Expected power, {unit}"), barmode="relative")


def energy(table: pd.DataFrame, source: Source) -> Spec:
    size, unit = multiple(table, "MWh")
    table = table.sort_values("load_mwh", ascending=False, kind="stable")
    layers = _layers(table, source, "mwh")
    traces = [named_bars(label, table.index, values / size, colour) for label, values, colour, _ in layers]
    load = {"type": "scatter", "mode": "markers", "marker": {"color": INK, "symbol": "diamond", "size": 7}}
    traces.append(named_bars("Load", table.index, table["load_mwh"] / size, INK) | load)
    return bar_figure(traces, f"Expected energy, {unit}", barmode="relative")


def trade(table: pd.DataFrame, _: Source) -> Spec:
    table, x, time = over_time(table)
    size, unit = multiple(table, "MW")
    traces = []
    for way, sign, colour in (("export", 1, EXPORT), ("import", -1, IMPORT)):
        physical, sold = (sign * table[f"{way}{stage}_mw"] / size for stage in ("", "_da"))
        traces.append(area(f"Physical {way}, expected", x, physical, translucent(colour, 0.4), way))
        traces.append(line(f"Day-ahead {way}", x, sold, colour))
    return figure(traces, time, axis(f"Export (+) and import (-), {unit}"), barmode="relative")


def borders(table: pd.DataFrame, _: Source) -> Spec:
    if table.empty:
        return nothing("There is no border here")
    table = table.nlargest(MOST_BARS, "flow_mwh")
    size, unit = multiple(table[["flow_da_mwh", "flow_mwh"]], "MWh")
    traces = [
        named_bars("Day-ahead", table.index, table["flow_da_mwh"] / size, DAY_AHEAD),
        named_bars("Physical, expected", table.index, table["flow_mwh"] / size, INTRADAY),
    ]
    return bar_figure(traces, f"Energy, {unit}")


def storage(table: pd.DataFrame, _: Source) -> Spec:
    sums = table.sum()
    table, x, time = over_time(table)
    traces = []
    for kind, label, colour in (("pumped", "Pumped", INTRADAY), ("reservoir", "Reservoirs", EXPORT)):
        if capacity := table[f"{kind}_capacity_mwh"].iloc[0]:
            size, unit = multiple(capacity, "MWh")
            physical, planned = (100 * table[f"{kind}_level{stage}_mwh"] / capacity for stage in ("", "_da"))
            name = f"{label}, {capacity / size:,.1f} {unit}"
            if (spill := sums.get(f"{kind}_spill_mw", 0)) >= EVENT_MW:
                size, unit = multiple(spill, "MWh")
                name += f"; {spill / size:,.1f} {unit} spilled"
            traces.append(line(name, x, physical, colour))
            traces.append(line("as planned day-ahead", x, planned, translucent(colour, 0.6), 1, "dot"))
    if not traces:
        return nothing("There is no storage here")
    return figure(traces, time, axis("Level, % of capacity", range=[-2, 102]))


def _per_capacity(table: pd.DataFrame) -> pd.DataFrame:
    """In EUR/MW."""
    table = table[table["p_max_mw"] > 0]
    return table[["profit_eur", "cvar_eur"]].div(table["p_max_mw"], axis=0)


def profits(table: pd.DataFrame, source: Source) -> Spec:
    if (by_fuel := _per_capacity(table.groupby("fuel").sum(numeric_only=True))).empty:
        return nothing(NO_PLANTS)
    by_fuel = by_fuel.loc[[fuel for fuel, *_ in _fuels(source) if fuel in by_fuel.index]]
    size, unit = multiple(by_fuel, "EUR")
    labels = [fuel or NO_FUEL for fuel in by_fuel.index]
    traces = [
        named_bars("Expected", labels, by_fuel["profit_eur"] / size, INTRADAY),
        named_bars(
            "In each plant's worst cases (CVaR)", labels, by_fuel["cvar_eur"] / size, translucent(INTRADAY, 0.4)
        ),
    ]
    return bar_figure(traces, f"Profit over the run, {unit}/MW")


def risk(table: pd.DataFrame, source: Source) -> Spec:
    if (money := _per_capacity(table)).empty:
        return nothing(NO_PLANTS)
    profit, at_risk, traces = money["profit_eur"], money["profit_eur"] - money["cvar_eur"], []
    (x_size, x_unit), (y_size, y_unit) = multiple(profit, "EUR"), multiple(at_risk, "EUR")
    for fuel, label, colour in _fuels(source):
        if len(own := money.index[table.loc[money.index, "fuel"] == fuel]):
            trace = {"type": "scatter", "mode": "markers", "name": label, "hovertext": list(map(literal, own))}
            trace |= {"x": profit[own].to_numpy() / x_size, "y": at_risk[own].to_numpy() / y_size}
            traces.append(trace | {"marker": {"color": colour, "size": 7, "opacity": 0.75}})
    x, y = axis(f"Expected profit, {x_unit}/MW"), axis(f"Expected profit less CVaR, {y_unit}/MW", rangemode="tozero")
    return figure(traces, x, y, hovermode="closest")
