"""The plots that `portfolio` writes. They show no text of the user's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mcsim.studies.portfolio.active_passive import BOTH
from mcsim.studies.portfolio.curves import Curve, offer_curves
from mcsim.studies.portfolio.study import Study

PANELS_ACROSS = 6
# Told apart without colour too, and thinner in turn, since curves often lie on each other.
COLOURS = ("#e69f00", "#56b4e9", "#000000", "#d55e00", "#009e73", "#cc79a7", "#0072b2")
DASHES = ("-", "--", "-", ":", "-.")


def plots(study: Study) -> dict[str, Figure]:
    tree, curves = study.inputs.tree, list(offer_curves(study))
    likeliest = int(tree.price_probability.sum(axis=(1, 2, 3)).argmax()) + 1
    first = [(curve.strategy, curve) for curve in curves if curve.scenario is None]
    later = [(c.strategy if BOTH in study.plans else c.market, c) for c in curves if c.scenario == likeliest]
    market = study.inputs.settings.second_market
    after = f"{market.capitalize()} offers after day-ahead scenario {likeliest}, the likeliest"
    figures = {
        "day_ahead_offers": _panels("Day-ahead offers", first, tree.shape[-1], list(study.plans)),
        f"{market}_offers": _panels(after, later, tree.shape[-1], list(study.plans) if BOTH in study.plans else []),
        "profits": _profits(study),
    }
    return figures | ({"chance_active": _chance(study)} if BOTH in study.plans else {})


def _style(place: int) -> dict[str, Any]:
    width = max(3.0 - 0.9 * place, 1.2)
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": DASHES[place % len(DASHES)], "linewidth": width}


def _panels(title: str, curves: list[tuple[str, Curve]], hours: int, order: list[str]) -> Figure:
    across, down = min(hours, PANELS_ACROSS), -(-hours // PANELS_ACROSS)
    figure = Figure(figsize=(max(2.2 * across, 7), 2 * down + 1.6), layout="constrained")
    labels = list(dict.fromkeys([*order, *(label for label, _ in curves)]))
    panels = [figure.add_subplot(down, across, hour + 1) for hour in range(hours)]
    for hour, panel in enumerate(panels):
        panel.set_title(f"hour {hour}", fontsize=9)
        panel.tick_params(labelsize=8)
    for label, curve in curves:
        _steps(panels[curve.hour], curve, _style(labels.index(label)))
    for panel in panels:
        middle, (low, high) = np.mean(panel.get_xlim()), panel.get_xlim()
        panel.set_xlim(min(low, middle - 1), max(high, middle + 1))
    shown = [label for label in labels if any(label == own for own, _ in curves)]
    handles = [Line2D([], [], **_style(labels.index(label))) for label in shown]
    figure.legend(handles, shown, loc="outside right upper", frameon=False)
    figure.suptitle(title)
    figure.supxlabel("MWh sold; negative is bought", fontsize=10)
    figure.supylabel("EUR/MWh", fontsize=10)
    return figure


def _steps(panel: Axes, curve: Curve, style: dict[str, Any]) -> None:
    """A sale holds from its price upward, and a purchase from its price downward."""
    prices, quantities = curve.prices, curve.quantities
    between = np.clip(0, quantities[:-1], quantities[1:])
    path = np.append(np.column_stack([quantities[:-1], between, between]), quantities[-1])
    heights = np.append(np.column_stack([prices[:-1], prices[:-1], prices[1:]]), prices[-1])
    panel.plot(path, heights, marker="o", markevery=3, markersize=2.4 * style["linewidth"], **style)


def _profits(study: Study) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    panel = figure.add_subplot(title="Profit", xlabel="EUR", ylabel="chance of at most this profit")
    for place, (name, plan) in enumerate(study.plans.items()):
        panel.ecdf(plan.profit.ravel(), plan.tree.probability.ravel(), label=name, **_style(place))
    panel.legend(frameon=False)
    return figure


def _chance(study: Study) -> Figure:
    plan, figure = study.plans[BOTH], Figure(figsize=(7, 4), layout="constrained")
    assert plan.active is not None
    panel = figure.add_subplot(title="Chance of being active", xlabel="hour", ylabel="%", ylim=(0, 100))
    panel.bar(range(plan.tree.shape[-1]), 100 * plan.expected(plan.active), color=COLOURS[1])
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
