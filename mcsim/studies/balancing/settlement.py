"""What those who deviate from their schedule pay."""

import numpy as np

from mcsim.arrays import Floats


def one_price(lack: Floats, price: Floats) -> Floats:
    """Whoever is short buys at the balancing price, and whoever is long sells at it."""
    return lack * price


def two_price(lack: Floats, price: Floats, spot: Floats) -> Floats:
    """Each gets the worse of the balancing and the spot price, so a deviation that helps gains nothing."""
    return np.maximum(lack * price, lack * spot)
