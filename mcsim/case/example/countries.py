"""The example's map. All figures are invented, and only roughly in proportion to the real countries."""

from typing import NamedTuple


class Country(NamedTuple):
    latitude: float
    longitude: float
    mean_load_gw: float
    heating: float  # how far load rises in midwinter, as a share of its mean
    plants: dict[str, int]  # count by technology
    wind_gw: float
    solar_gw: float
    river_gw: float
    pumped_gw: float
    reservoir_gw: float


COUNTRIES = {
    "AT": Country(47.5, 14.5, 7.5, 0.10, {"ccgt": 6, "ocgt": 2}, 4, 4, 5, 3, 4),
    "BE": Country(50.6, 4.6, 9.5, 0.09, {"nuclear": 3, "ccgt": 7, "ocgt": 3, "oil": 1}, 5, 6, 0, 1.2, 0),
    "CH": Country(46.8, 8.2, 6.8, 0.12, {"nuclear": 2, "ocgt": 1}, 0.3, 4, 3.5, 2.5, 7),
    "CZ": Country(49.8, 15.5, 7.3, 0.12, {"nuclear": 3, "lignite": 6, "ccgt": 2, "ocgt": 1}, 0.6, 3, 0.4, 1.1, 0),
    "DE": Country(51.5, 10, 57, 0.08, {"lignite": 17, "coal": 20, "ccgt": 35, "ocgt": 14, "oil": 4}, 62, 55, 4, 7, 0),
    "ES": Country(40.3, -3.7, 28, 0.04, {"nuclear": 5, "coal": 4, "ccgt": 25, "ocgt": 5, "oil": 2}, 27, 20, 3, 4, 8),
    "FR": Country(46.8, 2.4, 53, 0.22, {"nuclear": 39, "coal": 2, "ccgt": 19, "ocgt": 9, "oil": 4}, 20, 14, 9, 4, 10),
    "GB": Country(53.5, -1.8, 34, 0.14, {"nuclear": 5, "coal": 4, "ccgt": 37, "ocgt": 10, "oil": 3}, 26, 14, 1, 3, 0),
    "IT": Country(43, 12, 34, 0.03, {"coal": 7, "ccgt": 35, "ocgt": 7, "oil": 3}, 12, 24, 7, 5, 6),
    "NL": Country(52.3, 5.5, 13, 0.08, {"coal": 4, "ccgt": 14, "ocgt": 3}, 9, 12, 0, 0, 0),
    "NO": Country(61, 8.5, 15, 0.25, {"ccgt": 1, "ocgt": 1}, 5, 0.3, 5, 1, 26),
    "PL": Country(52, 19.3, 18.5, 0.09, {"lignite": 9, "coal": 18, "ccgt": 4, "ocgt": 2, "oil": 1}, 8, 8, 0.5, 1.7, 0),
}

# Transfer capacity, the same in both directions.
LINKS_MW = {
    ("AT", "CH"): 1200,
    ("AT", "CZ"): 900,
    ("AT", "DE"): 4500,
    ("AT", "IT"): 500,
    ("BE", "DE"): 1000,
    ("BE", "FR"): 2800,
    ("BE", "GB"): 1000,
    ("BE", "NL"): 2000,
    ("CH", "DE"): 3500,
    ("CH", "FR"): 2800,
    ("CH", "IT"): 3500,
    ("CZ", "DE"): 2300,
    ("CZ", "PL"): 900,
    ("DE", "FR"): 3500,
    ("DE", "NL"): 4000,
    ("DE", "NO"): 1400,
    ("DE", "PL"): 2000,
    ("ES", "FR"): 2800,
    ("FR", "GB"): 3000,
    ("FR", "IT"): 3000,
    ("GB", "NL"): 1000,
    ("GB", "NO"): 1400,
    ("NL", "NO"): 700,
}
DAY_AHEAD_ONLY = {("GB", "NO"), ("NL", "NO")}
