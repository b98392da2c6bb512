"""Whether a flow-based domain leaves any exchange. With no negative margin, exchanging nothing is always allowed."""

import numpy as np

from mcsim.case.columns import DOMAIN
from mcsim.case.model import Case
from mcsim.config import MarketSettings
from mcsim.errors import Finding, InputError
from mcsim.findings import and_more
from mcsim.hours import hour_text


def require_exchange(case: Case, market: MarketSettings) -> None:
    hours = np.flatnonzero((case.elements.ram < 0).any(axis=1)).tolist()
    if market.intuitive:
        cause = 'a negative margin forces an exchange whatever the prices, which "intuitive" cannot allow'
    else:
        hours, cause = [hour for hour in hours if _is_empty(case, hour)], "no net positions keep all the margins"
    if hours:
        message = f"{cause}, at {hour_text(case.time[hours[0]])}{and_more(len(hours), 'hour')}"
        raise InputError([Finding(message, market.domain or f"{DOMAIN}.csv")])


def _is_empty(case: Case, hour: int) -> bool:
    from scipy.optimize import linprog  # slow to load, and seldom needed

    elements, ntc = case.elements, case.borders.ntc.window(slice(hour, hour + 1))[:, 0]
    limits = [(None, None)] * len(elements.zones) + [(0, most) for most in ntc[elements.links]]
    is_zone = np.arange(len(limits)) < len(elements.zones)
    found = linprog(np.zeros(len(limits)), elements.ptdf[hour], elements.ram[hour], [1.0 * is_zone], [0], limits)
    return not found.success
