"""The outturns of wind, sun and load that a run faces."""
