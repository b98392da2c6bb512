"""The parameters of the forecast errors. They are set to match German day-ahead forecasts of 2016, not fitted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ErrorModel:
    """One quantity's error: an hourly ARMA(1,1)-GARCH(1,1) process of variance 1, times a size.

    The size is the standard deviation at a forecast level, linear between `levels` and constant beyond them.
    """

    ar: float
    ma: float
    arch: float
    garch: float
    degrees_of_freedom: float  # of the Student-t noise
    zone_correlation: float  # between any two zones
    levels: tuple[float, ...]
    sizes: tuple[float, ...]


# Levels and sizes are shares of capacity. The lag-1 autocorrelation is 0.94.
WIND = ErrorModel(
    ar=0.913,
    ma=0.25,
    arch=0.15,
    garch=0.70,
    degrees_of_freedom=6,
    zone_correlation=0.2,
    levels=(0.0, 0.2, 0.5),
    sizes=(0.01, 0.03, 0.045),
)

# Levels and sizes are shares of capacity. The lag-1 autocorrelation is 0.90.
SOLAR = ErrorModel(
    ar=0.855,
    ma=0.25,
    arch=0.12,
    garch=0.78,
    degrees_of_freedom=6,
    zone_correlation=0.15,
    levels=(0.0, 0.1, 0.4),
    sizes=(0.0, 0.013, 0.03),
)

# The size is a share of the forecast. The lag-1 autocorrelation is 0.95.
LOAD = ErrorModel(
    ar=0.94,
    ma=0.1,
    arch=0.15,
    garch=0.50,
    degrees_of_freedom=8,
    zone_correlation=0.15,
    levels=(0.0,),
    sizes=(0.02,),
)
