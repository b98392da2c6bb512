"""The case while it is put together: its rows, series and names."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component, Network, varies
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.writing import unused_name
from mcsim.tabular.formulas import is_like_a_formula

Row = dict[str, Any]


class Draft:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.zone_of: dict[str, str] = {}  # by bus, if that carries electricity
        self.load: dict[str, Floats] = {}  # by zone
        self.fixed_cost = 0.0  # EUR of PyPSA's objective that no row of the case accounts for
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self._series: dict[str, dict[str, Floats]] = defaultdict(dict)
        self._taken: dict[str, set[str]] = defaultdict(set)

    def zone(self, component: Component, port: str = "bus") -> str | None:
        """None, with the component left out, if its bus belongs to no zone."""
        if (zone := self.zone_of.get(component.text(port))) is None:
            component.leave_out("its bus is in no zone")
        return zone

    def name(self, table: str, wanted: str) -> str:
        """One that is unique in the table, and stays text in a spreadsheet."""
        name = "".join(letter if letter.isprintable() else " " for letter in wanted).strip()
        name = name.replace(">", "_") if table == "zones" else name  # a border is called from>to
        name = unused_name(as_text(name) or "_", self._taken[table])
        if name != wanted:
            reason = "a name must be unique in any letter case, plain, and no formula"
            self.network.notes.add(Effect.RESTATED, f"Names in {table}.csv", reason, f"{wanted} is now {name}")
        return name

    def add(self, table: str, row: Row) -> None:
        """Cells that hold hourly values become a number or a series."""
        owner = "_".join(row[key] for key in ("from", "to")) if table == "borders" else next(iter(row.values()))
        self.rows[table].append({column: self._cell(column, owner, value) for column, value in row.items()})

    def ample(self) -> float:
        """MW that no plant or border has use for: all that the system can take up."""
        loads = sum(np.abs(load).max() for load in self.load.values())
        return float(loads + sum(storage["pump_mw"] for storage in self.rows["storages"]))

    def bounded(self, component: Component, power: Floats, ample: float) -> Floats:
        """A stand-in for no limit, such as 1e9, would inflate the gap. Real sizes stay."""
        if power.max() <= 1000 * max(ample, 1000):
            return power
        component.note(Effect.RESTATED, "capacity", "it is as good as unlimited, and is cut to what all zones can use")
        return np.minimum(power, ample)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {table: pd.DataFrame(rows) for table, rows in self.rows.items()}

    def series(self) -> dict[str, pd.DataFrame]:
        frames = {column: pd.DataFrame(series) for column, series in self._series.items()}
        return {column: frame.set_axis(self.network.clock.time(len(frame))) for column, frame in frames.items()}

    def _cell(self, column: str, owner: str, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        # Load is always a series, so that the case has dates.
        if not varies(value) and column != "load_mw":
            return float(value[0])
        name = unused_name(re.sub(r"\W+", "_", f"{column}_{owner}"), self._taken["series"])
        self._series[column][name] = value
        return name


def as_text(text: str) -> str:
    return f"_{text}" if is_like_a_formula(text) else text
