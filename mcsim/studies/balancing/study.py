"""The whole study, a period at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mcsim.case.pool import ZoneFile
from mcsim.findings import Findings
from mcsim.store.caveats import caveats
from mcsim.studies.balancing.activation import activate
from mcsim.studies.balancing.exchange import has_region, open_borders
from mcsim.studies.balancing.imbalances import Imbalances
from mcsim.studies.balancing.indicators import Sums, step_table, sums
from mcsim.studies.balancing.observed import read_observed
from mcsim.studies.balancing.offers import Offers
from mcsim.studies.balancing.period import open_run
from mcsim.studies.balancing.pricing import PRICED, auctions

Sink = Callable[[str, pd.DataFrame], None]  # takes the next rows of a long table, with the table's name


@dataclass(frozen=True)
class Choices:
    step: int  # minutes
    error_share: float
    seed: int
    scenario: str | None = None
    observed: tuple[ZoneFile, ...] = ()


class Totals(NamedTuple):
    sums: Sums
    bills: pd.DataFrame | None  # by product, if the run has any


class Study:
    """All input is checked when it is made."""

    def __init__(self, folder: Path, choices: Choices) -> None:
        self.run, self.choices, findings = open_run(folder, choices.scenario), choices, Findings()
        case = self.run.case
        self._observed = read_observed(choices.observed, case, choices.step, findings)
        self.observed_zones = [case.zones.names[zone] for zone in sorted(self._observed)]
        if len(case.zones.names) > 1 and not (open_borders(self.run).any() or has_region(self.run)):
            findings.warn("no flow may change after the day-ahead market, so integrated balancing is national too")
        self.warnings, self.notes = findings.warnings(), caveats(folder, self.run.results)

    def carry_out(self, sink: Sink | None = None) -> Totals:
        choices, added, bills = self.choices, [], []
        imbalances = Imbalances(self.run, self._observed, choices.step, choices.error_share, choices.seed)
        for period in self.run.periods():
            lack, offers = imbalances.by_source(period), Offers(period, imbalances.failures(period))
            designs = activate(period, offers, lack.sum(axis=0))
            added.append(sums(period, lack, offers.spot, designs))
            if sink:
                sink("steps", step_table(period, lack, offers.spot, designs))
            if period.case.products.names:
                bids, prices = auctions(period)
                bills.append(_bills(prices))
                if sink:
                    sink("bids", bids)
                    sink("reserve_prices", prices)
        return Totals(Sums(*map(_total, zip(*added, strict=True))), _total(tuple(bills)) if bills else None)


def _bills(prices: pd.DataFrame) -> pd.DataFrame:
    bills = prices.assign(awarded_mw_h=prices["awarded_mw"] * prices["hours"]).set_index("product")
    return bills[["awarded_mw_h", *(f"{rule}_eur" for rule in PRICED)]].groupby("product", sort=False).sum()


def _total(tables: tuple[pd.DataFrame, ...]) -> pd.DataFrame:
    return pd.concat(tables).groupby(level=tables[0].index.names, sort=False).sum()
