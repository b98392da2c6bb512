"""The parts of plotly figures, as plain dictionaries. plotly's own objects are too slow for hundreds of figures."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mcsim.studies.report.colours import FAINT, GRID, INK, RULE, translucent

Spec = dict[str, Any]

MOST_HOURS = 31 * 24  # of a longer span, single hours are narrower than a pixel
FEW_POINTS = 24  # so few get markers or bars, since a line cannot show a single one
MOST_BARS = 16
SPIKE = 3  # times the range of the usual values
AXIS = {"gridcolor": GRID, "zerolinecolor": RULE, "linecolor": RULE, "automargin": True}


def literal(name: str) -> str:
    """plotly reads tags, entities, TeX and templates in any text, but shows a numbered entity as its character."""
    return re.sub(r"[&<>$%{}\"']", lambda mark: f"&#{ord(mark[0])};", name)


def figure(traces: list[Spec], x: Spec, y: Spec, **layout: Any) -> Spec:
    base = {
        "template": {"layout": {"paper_bgcolor": "white", "plot_bgcolor": "white"}},
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 10, "r": 14, "t": 44, "b": 10},
        "height": 370 + 4 * len(traces),  # with room for the legend
        "showlegend": True,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1, "bgcolor": "white", "bordercolor": GRID, "font": {"color": INK}},
        "xaxis": AXIS | x,
        "yaxis": AXIS | y,
    }
    return {"data": traces, "layout": base | layout}


def axis(title: str, **more: Any) -> Spec:
    return {"title": {"text": title, "standoff": 8}, "hoverformat": ",.2f", "exponentformat": "none"} | more


def name_axis(**more: Any) -> Spec:
    """Names such as 2030 must not be taken for numbers or dates."""
    return {"type": "category", "showgrid": False, "dtick": 1} | more


def line(name: str, x: Spec, values: Any, colour: str, width: float = 1.5, dash: str = "solid") -> Spec:
    mode = "lines+markers" if len(values) <= FEW_POINTS else "lines"
    style = {"mode": mode, "line": {"color": colour, "width": width, "dash": dash}}
    return {"type": "scatter", "name": name, **x, "y": np.asarray(values), **style}


def bars(name: str, x: Spec, values: Any, colour: str) -> Spec:
    width = {"width": 0.9 * x["dx"]} if "dx" in x else {}  # a single hour's would be a millisecond
    marker = {"color": colour, "line": {"width": 0}}
    return {"type": "bar", "name": name, **x, "y": np.asarray(values), "marker": marker, **width}


def named_bars(name: str, labels: Iterable[str], values: Any, colour: str) -> Spec:
    """Lying, so that long names fit."""
    return bars(name, {"x": np.asarray(values)}, [], colour) | {"y": list(map(literal, labels)), "orientation": "h"}


def bar_figure(traces: list[Spec], title: str, **layout: Any) -> Spec:
    rows = len(traces[0]["y"])
    height = 130 + max(18 * rows, min(50 * rows, 240)) + 4 * len(traces)
    return figure(traces, axis(title), name_axis(autorange="reversed"), hovermode="y unified", height=height, **layout)


def area(name: str, x: Spec, values: Any, colour: str, stack: str) -> Spec:
    if len(values) <= FEW_POINTS:
        return bars(name, x, values, colour)
    return line(name, x, values, colour, width=0) | {"stackgroup": stack, "fillcolor": colour}


def bands(x: Spec, table: pd.DataFrame, column: str, colour: str) -> list[Spec]:
    """The fan of the quantiles whose columns are named by the pattern `column`."""
    traces = []
    for low, high, opacity in ((5, 95, 0.16), (25, 75, 0.3)):
        fill = translucent(colour, opacity)
        lower, upper = (line("", x, table[column.format(f"q{share:02}")], fill, width=0) for share in (low, high))
        for trace, share in ((lower, low), (upper, high)):
            trace |= {"legendgroup": str(low), "hovertemplate": f"{share} % quantile: %{{y:,.2f}}<extra></extra>"}
            trace |= {"name": f"{low} to {high} % of outcomes", "mode": trace["mode"] if len(table) == 1 else "lines"}
        traces += [lower | {"showlegend": False}, upper | {"fill": "tonexty", "fillcolor": fill}]
    return traces


def over_time(table: pd.DataFrame, *, daily: bool = True) -> tuple[pd.DataFrame, Spec, Spec]:
    """An hourly table as it is drawn, the times of its traces, and their axis. A long one gives daily means."""
    daily = daily and len(table) > MOST_HOURS
    shown = table.resample("D").mean() if daily else table
    x = {"x0": shown.index[0].isoformat(), "dx": 3_600_000 * (24 if daily else 1)}
    title, stamp = ("Day, UTC (daily means)", "%a %d %b %Y") if daily else ("Hour, UTC", "%a %d %b %Y, %H:%M")
    time = axis(title, type="date", hoverformat=stamp)
    if len(shown) == 1:
        time["range"] = [(shown.index[0] + pd.Timedelta(hours=side)).isoformat() for side in (-1, 1)]
    return shown, x, time


def without_spikes(plot: Spec, usual: ArrayLike) -> Spec:
    """Cut the vertical axis to the `usual` values if a few others would flatten them, and say so."""
    values = np.concatenate([trace["y"] for trace in plot["data"]])
    low, high = float(np.min(usual)), float(np.max(usual))
    span = max(high - low, 0.2 * abs(high), 1)
    if np.ptp(values) <= SPIKE * span:
        return plot
    plot["layout"]["yaxis"]["range"] = [low - 0.25 * span, high + 0.25 * span]
    text = f"The axis is cut: values run from {values.min():z,.0f} to {values.max():z,.0f}"
    plot["layout"]["annotations"] = [_remark(text, 11, x=0, y=1, yanchor="bottom")]
    return plot


def nothing(text: str) -> Spec:
    return figure([], {"visible": False}, {"visible": False}, annotations=[_remark(text, 14, x=0.5, y=0.6)], height=140)


def _remark(text: str, size: int, **place: Any) -> Spec:
    font = {"color": FAINT, "size": size}
    return {"text": text, "font": font, "xref": "paper", "yref": "paper", "showarrow": False, **place}
