"""Lays standardised errors on forecasts."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.scenarios.model import ErrorModel, Quantity, levels


class Uncertainty(NamedTuple):
    """Of one series by hour, or of several by (series, hour). In MW for load, else in shares of capacity."""

    expected: Floats  # the mean outturn
    size: Floats  # what a standardised error is multiplied by
    room: Floats  # the distance from the mean outturn to the nearer physical limit

    def errors(self, standard: Floats) -> Floats:
        """Outturn less its mean, in place of `standard`. It is cut off alike on both sides, so its mean stays 0."""
        standard *= self.size
        np.minimum(standard, self.room, out=standard)
        return np.maximum(standard, -self.room, out=standard)


def uncertainty(quantity: Quantity, model: ErrorModel, forecast: Floats, bias: bool) -> Uncertainty:
    level = levels(quantity, forecast)
    expected = forecast * np.maximum(1 + model.mean(level), 0) if bias else forecast
    if quantity == "load":
        room = np.abs(expected)
    else:
        expected = np.minimum(expected, np.maximum(forecast, 1))  # a profile may be forecast above its capacity
        room = np.minimum(expected, 1 - expected).clip(min=0)
    # Single precision halves the time for a year. Rounded down, the room lets no error pass a limit.
    size, room = (np.abs(forecast) * model.spread(level)).astype(np.float32), room.astype(np.float32)
    return Uncertainty(expected, size, np.nextafter(room, np.float32(0)))
