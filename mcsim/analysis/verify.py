"""Checks a finished run against every rule of the model. It shares no code with the optimiser."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from mcsim.analysis.blocks import finite, run_blocks
from mcsim.analysis.rules import contents, money, operation, outturns, region, reserves, storages, totals
from mcsim.analysis.rules.block import Run
from mcsim.analysis.rules.commitment import Spells
from mcsim.analysis.violations import Audit, Violation
from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.errors import Finding, InputError
from mcsim.store.caveats import caveats
from mcsim.store.folder import changed_case_files, read_run_settings
from mcsim.store.layout import RECORD_NAME, STORE_NAME, allows_any_spill
from mcsim.store.reader import open_results, read_values
from mcsim.store.stored_case import read_stored_case

HOURLY_RULES = (
    operation.check_plant_ranges,
    operation.check_ramps,
    operation.check_renewables,
    storages.check_storages,
    storages.check_end_levels,
    reserves.check_reserves,
    operation.check_borders,
    region.check_region,
    operation.check_balances,
    outturns.check_outturns,
    money.check_prices,
)


@dataclass(frozen=True)
class Verification:
    violations: tuple[Violation, ...]
    rules: tuple[str, ...]  # those that were checked
    expected_cost: float | None  # recomputed; None if the store is incomplete or does not fit the case
    changed_files: tuple[str, ...]  # of the case, since the run; the rules were checked against the present files
    notes: tuple[str, ...] = ()  # on an earlier release's rules, by which it was judged, and on a far gap

    @property
    def ok(self) -> bool:
        return not self.violations


def verify_run(folder: Path) -> Verification:
    """Check the run in a run folder."""
    if folder.name == STORE_NAME and (folder.parent / RECORD_NAME).exists():
        folder = folder.parent
    settings, changed = read_run_settings(folder), changed_case_files(folder)
    case, audit, cost = _read_case(folder, settings, changed), Audit(), None
    with open_results(folder) as results:
        any_spill, notes = allows_any_spill(results.attrs), caveats(folder, results)
        audit.record("complete", list(contents.completeness_faults(results)))
        audit.record("layout", list(contents.layout_faults(results, case, settings)))
        if not audit.violations:
            scenarios, probability = tuple(results.indexes["scenario"]), finite(read_values(results["probability"]))
            cost = _check(Run(settings, case, scenarios, probability, audit, any_spill), results)
    return Verification(audit.violations, audit.rules, cost, changed, notes)


def _read_case(folder: Path, settings: Settings, changed: tuple[str, ...]) -> Case:
    try:
        return read_stored_case(folder, settings)
    except InputError as error:
        if not changed:
            raise
        note = Finding(f"the case has changed since the run: {', '.join(changed)}", str(settings.case))
        raise InputError([note, *error.findings]) from None


def _check(run: Run, results: xr.Dataset) -> float:
    """Apply all rules, and return the expected cost."""
    spells, blocks = Spells(run.case.plants), reserves.Blocks(run.case)
    accounts = totals.Recomputed(*np.zeros((5, len(run.case.time))))
    for block in run_blocks(run, results):
        start_costs = spells.check(block).sum(axis=0)
        for check in HOURLY_RULES:
            check(block)
        blocks.check(block)
        cost, turnover = money.running_costs(block)
        accounts.cost[block.hours] = cost + start_costs
        accounts.turnover[block.hours] = turnover + start_costs
        accounts.bid_regret[block.hours] = money.forecast_bid_regret(block)
        accounts.region_regret[block.hours] = region.regret(block)
        accounts.reserve_regret[block.hours] = reserves.regret(block)
    totals.check_probabilities(run)
    totals.check_costs(run, results, accounts)
    totals.check_gaps(run, results)
    if run.settings.market.day_ahead_bids == "forecast":
        totals.check_regret(run, results, accounts, accounts.bid_regret, "forecast bids", "the day-ahead bids")
    if run.case.elements.names and run.settings.market.method == "single-stage":
        totals.check_regret(run, results, accounts, accounts.region_regret, "shadow prices", "the region")
    if run.case.products.names:
        totals.check_regret(run, results, accounts, accounts.reserve_regret, "reserve prices", "the reserve's buyers")
    return float(accounts.cost.sum())
