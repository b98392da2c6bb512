"""How much of each reserve product a unit can deliver in time.

A cap holds a product together with all faster ones of its direction, since they share the same minutes of ramping.
"""

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.case.model import Case


def plant_caps(case: Case) -> tuple[Floats, Floats]:
    """By plant and product while on, and by plant and upward product while off."""
    plants, products = case.plants, case.products
    rate = np.where(products.up, plants.reserve_rise[:, None], plants.reserve_fall[:, None])
    bought = _bought(case, plants.zone)
    spinning = np.minimum(ramp_within(rate, products.activation), plants.p_max[:, None]) * bought
    starts = products.standing & (plants.start_time[:, None] <= products.activation) & bought
    starts &= np.isfinite(plants.start_time)[:, None] & (rate > 0)
    left = products.activation - np.where(starts, plants.start_time[:, None], 0)
    standing = np.minimum(plants.p_min[:, None] + ramp_within(rate, left), plants.p_max[:, None]) * starts
    return spinning, np.ascontiguousarray(standing[:, products.up])


def storage_caps(case: Case) -> Floats:
    storages, products = case.storages, case.products
    most = storages.turbine[:, None] + storages.pump[:, None] * ~products.up
    return np.minimum(ramp_within(storages.reserve_ramp[:, None], products.activation), most) * _bought(
        case, storages.zone
    )


def ramp_within(rate: Floats, minutes: Floats | float) -> Floats:
    """MW. No rate gives nothing in any time, and a rate without limit gives all at once."""
    return np.where(rate > 0, rate * np.where((rate > 0) & (rate < np.inf), minutes, 1), 0)


def _bought(case: Case, zone: Ints) -> Bools:
    """By unit and product, whether its zone needs any reserve of that direction."""
    up = case.products.up
    return (case.needs.zones.T @ (up[case.needs.product, None] == up))[zone]
