"""The price branches of the tree: from the portfolio file and its CSV files, or from a run."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.prices import PRICE
from mcsim.case.stamps import stamp
from mcsim.errors import refuse
from mcsim.findings import did_you_mean, quoted
from mcsim.store.folder import require_complete
from mcsim.store.reader import open_results, read_values
from mcsim.studies.portfolio.copula import Copula
from mcsim.studies.portfolio.forecasts import Forecast, read_quantiles, weighted
from mcsim.studies.portfolio.settings import Run, Settings
from mcsim.studies.portfolio.sources import Sources
from mcsim.studies.portfolio.tree import PRICE_DECIMALS, Paths, alike_in_number, choose, equally_likely, reduced

Branches = tuple[Paths, list[Paths]]  # day-ahead, and what may follow each of its paths


def read_price_forecast(sources: Sources, settings: Settings, section: str) -> Forecast | None:
    market = getattr(settings, section)
    key = "spreads" if market.prices is None else "prices"
    values = sources.paths(f"{section}.{key}", getattr(market, key), PRICE, bool(market.quantiles))
    if values is None:
        return None
    known: Floats | Copula = values[:, None]
    if market.quantiles:
        quantiles = read_quantiles(sources, f"{section}.{key}", values, market.quantiles, PRICE)
        known = Copula([quantiles], settings.sampling.correlation_hours)
    return Forecast(section, weighted(sources, section, known, market), market.count, settings.sampling)


def own_branches(settings: Settings, day_ahead: Forecast, second: Forecast) -> Branches:
    """Quantiles of the second market are drawn anew for each day-ahead path."""
    first, as_spreads = day_ahead.branches(), getattr(settings, settings.second_market).prices is None
    following = []
    for stream, path in enumerate(first.values[:, 0]):
        paths = second.branches(stream)
        following.append(Paths(paths.values[:, 0] + as_spreads * path, paths.probability))
    return Paths(first.values[:, 0], first.probability), alike_in_number(following)


def run_branches(sources: Sources, settings: Settings, run: Run) -> Branches:
    """Each day is a day-ahead scenario, followed by that day's intraday prices in the run's scenarios."""
    folder = sources.file.parent / run.folder
    with open_results(folder) as results:
        require_complete(folder)
        zones = list(results.indexes["zone"])
        if run.zone not in zones:
            hint = did_you_mean(run.zone, zones, cutoff=0.5) or f"; its first is {zones[0]}"
            refuse(f"run.zone: the run has no zone {quoted(run.zone)}{hint}", sources.file)
        held = results["time"].to_numpy().astype("datetime64[h]").astype(np.int64)
        sources.first = int(held[0]) if sources.first is None else sources.first
        wanted = sources.first + 24 * np.arange(run.days)[:, None] + np.arange(settings.hours)
        if wanted.min() < held[0] or wanted.max() > held[-1]:
            needed = f"start, hours and run.days need {stamp(wanted.min())} to {stamp(wanted.max())}"
            refuse(f"the run covers {stamp(held[0])} to {stamp(held[-1])}, but {needed}", sources.file)
        zone = results.sel(zone=run.zone).isel(time=(wanted - held[0]).ravel())
        day_ahead = read_values(zone["price_da"]).reshape(wanted.shape)
        intraday = read_values(zone["price_id"].transpose("scenario", "time")).reshape(-1, *wanted.shape)
        probability = read_values(results["probability"])
    if not all(np.isfinite(values).all() for values in (day_ahead, intraday, probability)):
        refuse("the store is damaged: it lacks prices; see mcsim verify", folder)

    # Days are kept as they are, since their intraday prices belong to them.
    seed, count = settings.sampling.seed, getattr(settings, settings.second_market).count
    day_ahead, possible = day_ahead.round(PRICE_DECIMALS), probability > 0
    days, chance = choose(equally_likely(day_ahead), settings.day_ahead.count or run.days, seed)
    following = []
    for day in days:
        # Days with the same day-ahead prices are one scenario, or offers would know which of them it is.
        alike = (day_ahead == day_ahead[day]).all(axis=1)
        weight = probability[possible].repeat(alike.sum())
        following.append(Paths(intraday[:, alike][possible].reshape(len(weight), -1), weight / weight.sum()))
    return Paths(day_ahead[days], chance), alike_in_number([reduced(paths, count, seed) for paths in following])
