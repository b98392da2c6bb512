"""The tables and plots by name, and what a run must have for each."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import pandas as pd

from mcsim.errors import refuse
from mcsim.findings import quoted
from mcsim.store.caveats import caveats
from mcsim.studies.report import market_plots, market_tables, operation_plots, operation_tables
from mcsim.studies.report.drawing import Spec
from mcsim.studies.report.source import Source

TableName = Literal[
    "zones", "prices", "price_duration", "load_duration", "spread", "generation", "energy", "trade", "borders",
    "storage", "plants", "costs", "accounts", "scarcity", "reserves", "elements", "slices", "convergence",
]  # fmt: skip
PlotName = Literal[
    "prices", "price_duration", "load_duration", "spread", "generation", "energy", "trade", "borders",
    "storage", "profits", "risk", "scarcity", "reserves", "elements", "slices", "convergence",
]  # fmt: skip

# What a run may lack, in the words of an error, and the test for it.
FEATURES: dict[str, Callable[[Source], bool]] = {
    "plants": lambda source: "plant" in source.results.dims,
    "storages": lambda source: "storage" in source.results.dims,
    "borders": lambda source: "border" in source.results.dims,
    "trade": lambda source: "border" in source.results.dims or "element" in source.results.dims,
    "reserve": lambda source: "product" in source.results.dims,
    "flow-based region": lambda source: "element" in source.results.dims,
    "scenarios": lambda source: len(source.probability) > 1,
    "record of its steps": lambda source: "step_gap" in source.results and bool(source.results["step_gap"].count()),
}


class Table(NamedTuple):
    make: Callable[[Source, str | None], pd.DataFrame]
    needs: str | None = None  # one of the features
    # A zone changes the values, picks rows, or does not matter.
    zone: Literal["values", "rows"] | None = "values"

    @property
    def needs_case(self) -> bool:
        return self.make.__module__ == operation_tables.__name__


class Plot(NamedTuple):
    title: str
    table: TableName
    draw: Callable[[pd.DataFrame, Source], Spec]
    needs: str | None = None  # beyond what its table does


TABLES: dict[TableName, Table] = {
    "zones": Table(market_tables.zones, zone="rows"),
    "prices": Table(market_tables.prices),
    "price_duration": Table(market_tables.price_duration),
    "load_duration": Table(operation_tables.load_duration),
    "spread": Table(operation_tables.spread, "scenarios"),
    "generation": Table(operation_tables.generation),
    "energy": Table(operation_tables.energy, zone="rows"),
    "trade": Table(operation_tables.trade, "trade"),
    "borders": Table(operation_tables.borders, "borders", "rows"),
    "storage": Table(operation_tables.storage, "storages"),
    "plants": Table(operation_tables.plants, "plants", "rows"),
    "costs": Table(operation_tables.costs, zone="rows"),
    "accounts": Table(operation_tables.accounts, zone="rows"),
    "scarcity": Table(market_tables.scarcity),
    "reserves": Table(market_tables.reserves, "reserve"),
    "elements": Table(market_tables.elements, "flow-based region", None),
    "slices": Table(market_tables.slices, zone=None),
    "convergence": Table(market_tables.convergence, "record of its steps", None),
}

PLOTS: dict[PlotName, Plot] = {
    "prices": Plot("Day-ahead and intraday prices", "prices", market_plots.prices),
    "price_duration": Plot("Price duration curves", "price_duration", market_plots.price_duration),
    "load_duration": Plot("Residual load duration curves", "load_duration", market_plots.load_duration),
    "spread": Plot("Spread against forecast error", "spread", market_plots.spread),
    "generation": Plot("Generation by fuel", "generation", operation_plots.generation),
    "energy": Plot("Energy by fuel", "energy", operation_plots.energy),
    "trade": Plot("Exports and imports", "trade", operation_plots.trade),
    "borders": Plot("The busiest borders", "borders", operation_plots.borders),
    "storage": Plot("Storage levels", "storage", operation_plots.storage),
    "profits": Plot("Profit by fuel", "plants", operation_plots.profits),
    "risk": Plot("Profit and risk by plant", "plants", operation_plots.risk, "scenarios"),
    "scarcity": Plot("Unserved load and surplus", "scarcity", market_plots.scarcity),
    "reserves": Plot("Reserve prices", "reserves", market_plots.reserves),
    "elements": Plot("The elements that bind most often", "elements", market_plots.elements),
    "slices": Plot("Gap by slice", "slices", market_plots.slices),
    "convergence": Plot("The course of each solve", "convergence", market_plots.convergence),
}


def has(source: Source, need: str | None) -> bool:
    return need is None or FEATURES[need](source)


def require(source: Source, name: str, need: str | None) -> None:
    if not has(source, need):
        refuse(f"this run has no {need}, which {quoted(name)} needs", source.folder)


def tables_of(source: Source) -> tuple[TableName, ...]:
    usable = {name: table for name, table in TABLES.items() if not (table.needs_case and source.case_faults)}
    return tuple(name for name, table in usable.items() if has(source, table.needs))


def plots_of(source: Source) -> tuple[PlotName, ...]:
    tables = tables_of(source)
    return tuple(name for name, plot in PLOTS.items() if plot.table in tables and has(source, plot.needs))


def notes_on(source: Source, with_case: bool = True) -> list[str]:
    """What a reader must know before trusting the figures."""
    notes = [f"{note[0].upper()}{note[1:]}." for note in reversed(caveats(source.folder, source.results))]
    stored = len(source.time)
    if not source.results.attrs["complete"]:
        notes.append(
            f"This run is not complete. All figures cover the first {stored:,} of its {source.planned_hours:,} hours. "
            "If it has stopped, go on with mcsim resume."
        )
    if with_case and source.case_faults:
        notes.append(
            "Generation, trade, storage, profits, costs and forecast errors are left out, because they need the case "
            f"as it was run: {'; '.join(map(str, source.case_faults))}."
        )
    return notes
