"""The example's year: seasons, weekdays and weather, turned into load, wind, sun and water by country and hour."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from mcsim.arrays import Floats
from mcsim.case.example.countries import COUNTRIES

TIME = pd.date_range("2030-01-01", "2030-12-31 23:00", freq="h")
DAY = np.arange(len(TIME)) / 24
WINTER = np.cos(2 * np.pi * (DAY - 20) / 365)  # 1 in late January, -1 in late July
LATITUDE = np.array([[country.latitude] for country in COUNTRIES.values()])
LONGITUDE = np.array([[country.longitude] for country in COUNTRIES.values()])
SOLAR_HOUR = (TIME.hour.to_numpy() + 0.5 + LONGITUDE / 15) % 24
KM_PER_DEGREE = (111, 72)  # northwards and eastwards, in central Europe


def wander(rng: np.random.Generator, memory_h: float, count: int) -> Floats:
    """Independent paths of unit variance that forget their past within about `memory_h`."""
    kept = np.exp(-1 / memory_h)
    shocks = rng.standard_normal((count, len(TIME)))
    shocks[:, 1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], shocks)


def _anomaly(rng: np.random.Generator, memory_h: float, reach_km: float) -> Floats:
    """One path for each country, the more alike the closer two countries lie."""
    distance = np.hypot(KM_PER_DEGREE[0] * (LATITUDE - LATITUDE.T), KM_PER_DEGREE[1] * (LONGITUDE - LONGITUDE.T))
    return np.linalg.cholesky(np.exp(-distance / reach_km)) @ wander(rng, memory_h, len(COUNTRIES))


def load_mw(rng: np.random.Generator) -> Floats:
    mean = np.array([[1000 * country.mean_load_gw] for country in COUNTRIES.values()])
    heating = np.array([[country.heating] for country in COUNTRIES.values()])
    cold = WINTER + 0.15 * (1 + WINTER) * _anomaly(rng, memory_h=120, reach_km=1500)
    daily = np.interp(SOLAR_HOUR, [3, 5, 8, 11, 15, 18.5, 22], [0.8, 0.83, 1.07, 1.12, 1.06, 1.14, 0.96], period=24)
    weekday = np.array([1, 1.01, 1.01, 1.01, 0.99, 0.89, 0.84])[TIME.day_of_week]
    shape = (1 + heating * cold) * daily * np.convolve(np.pad(weekday, 3, "edge"), np.ones(7) / 7, "valid")
    return mean * shape / shape.mean(axis=1, keepdims=True)


def wind_profile(rng: np.random.Generator) -> Floats:
    northern = (LATITUDE - 48) / 25
    return 0.92 * expit(-1.15 + northern + 0.4 * WINTER + 1.15 * _anomaly(rng, memory_h=45, reach_km=700))


def solar_profile(rng: np.random.Generator) -> Floats:
    latitude, declination = np.radians(LATITUDE), np.radians(-23.4) * np.cos(2 * np.pi * (DAY + 10) / 365)
    hour_angle = np.pi * (SOLAR_HOUR - 12) / 12
    height = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    southern = (48 - LATITUDE) / 12
    clearness = 0.25 + 0.75 * expit(0.4 + southern + 1.2 * _anomaly(rng, memory_h=30, reach_km=500))
    return 0.85 * np.maximum(height, 0) * clearness


def runoff(rng: np.random.Generator) -> Floats:
    """Water flow as a multiple of its mean. It peaks with the thaw, which comes later in the north."""
    thaw = np.cos(2 * np.pi * (DAY - 150 - 2 * (LATITUDE - 47)) / 365)
    flow = np.exp(0.5 * thaw + 0.15 * _anomaly(rng, memory_h=400, reach_km=800))
    return flow / flow.mean(axis=1, keepdims=True)
