"""What a report is made from. Each part is read when it is first needed, and then kept."""

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from mcsim.analysis.blocks import hour_blocks
from mcsim.analysis.finished import read_unchanged
from mcsim.analysis.rules.block import Run
from mcsim.analysis.rules.contents import layout_faults
from mcsim.analysis.summary import EVENT_MW, Summary, summarise
from mcsim.analysis.violations import Audit
from mcsim.arrays import Floats
from mcsim.case.model import Case
from mcsim.errors import Finding, InputError
from mcsim.store.folder import first_settings, read_record
from mcsim.store.layout import allows_any_spill, run_folder_of
from mcsim.store.reader import lacking_values, open_results, read_finite, read_values, stored_part
from mcsim.studies.report.operation import Columns, Operation, read_operation


class Source:
    """A run's stored hours. A `zone` of None stands for the whole system."""

    def __init__(self, folder: Path) -> None:
        self.folder = run_folder_of(folder)
        whole = open_results(folder)
        self.results, self.planned_hours = stored_part(whole, folder), whole.sizes["time"]
        self.record = read_record(self.folder)
        self.settings = first_settings(self.record)
        self.zones, self.time = self.names("zone"), self.results.indexes["time"]
        self.probability = read_values(self.results["probability"])

    def names(self, dim: str) -> tuple[str, ...]:
        return tuple(map(str, self.results.indexes.get(dim, ())))

    def of_zone(self, values: Floats, zone: str | None, over_zones: Callable[..., Floats] = np.sum) -> Floats:
        return over_zones(values, axis=0) if zone is None else values[self.zones.index(zone)]

    def hourly(self, columns: Columns, zone: str | None) -> pd.DataFrame:
        """From values by zone and hour that add up."""
        return pd.DataFrame({name: self.of_zone(values, zone) for name, values in columns.items()}, self.time)

    def blocks(self, name: str) -> Iterator[Floats]:
        for hours in hour_blocks(self.results, [name]):
            yield read_finite(self.results[name].isel(time=hours))

    @cached_property
    def price_da(self) -> Floats:
        return np.hstack(list(self.blocks("price_da")))

    @cached_property
    def price_id(self) -> Floats:
        return np.dstack(list(self.blocks("price_id")))

    @cached_property
    def reserve(self) -> Columns:
        return {name: np.dstack(list(self.blocks(f"reserve_{name}"))) for name in ("price", "shortfall")}

    @cached_property
    def scarcity(self) -> tuple[Columns, Floats, Floats]:
        """Expected power by zone and hour; the chance of a shortage by zone and hour; that of one anywhere, by hour."""
        mean = self.probability
        parts = [
            (mean @ x, mean @ (x >= EVENT_MW), mean @ (x >= EVENT_MW).any(axis=0)) for x in self.blocks("unserved")
        ]
        unserved, own, anywhere = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        surplus = np.hstack([mean @ values for values in self.blocks("surplus")])
        return {"unserved_mw": unserved, "surplus_mw": surplus}, own, anywhere

    @cached_property
    def summary(self) -> Summary:
        """The stored hours count as a run of their own."""
        return summarise(self.results.assign_attrs(complete=True))

    @cached_property
    def _case_or_faults(self) -> tuple[Case | None, tuple[Finding, ...]]:
        try:
            settings, case = read_unchanged(self.folder)
        except InputError as error:
            return None, error.findings
        faults = layout_faults(open_results(self.folder), case, settings)
        findings = tuple(Finding(f"the store does not fit the case: {fault}", str(self.folder)) for fault in faults)
        return None if findings else case, findings

    @property
    def case_faults(self) -> tuple[Finding, ...]:
        """Why the case cannot be taken for the one that was run."""
        return self._case_or_faults[1]

    @property
    def case(self) -> Case:
        case, faults = self._case_or_faults
        if case is None:
            raise InputError(faults)
        return case

    @cached_property
    def operation(self) -> Operation:
        any_spill = allows_any_spill(self.results.attrs)
        run = Run(self.settings, self.case, self.names("scenario"), self.probability, Audit(), any_spill)
        operation = read_operation(run, self.results)
        for violation in run.audit.violations:
            if violation.rule in ("finite values", "on is 0 or 1"):
                raise lacking_values(violation.examples[0].subject)
        return operation
