"""A simulator of Europe's coupled day-ahead and intraday electricity markets.

The names in `__all__` are the public interface. The subpackages are internal, and are imported only when needed.
"""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcsim.errors import CaseWarning, Finding, InputError, McsimError, Note, SolveError

if TYPE_CHECKING:
    import xarray as xr

    from mcsim.case.editable import CaseTables
    from mcsim.studies.report.api import Report

__all__ = [
    "CaseTables",
    "CaseWarning",
    "InputError",
    "McsimError",
    "Report",
    "SolveError",
    "load_case",
    "new_case",
    "open_report",
    "open_results",
    "resume",
    "run",
    "sweep",
]
_CLASSES = {"CaseTables": "mcsim.case.editable", "Report": "mcsim.studies.report.api"}


def new_case(folder: Path | str) -> None:
    """Write the synthetic Europe, with a run.toml for one week, to a new or empty folder."""
    from mcsim.case.example import write_example

    write_example(Path(folder))


def load_case(folder: Path | str) -> CaseTables:
    """The tables and series of a case folder as DataFrames, to look at, change and save."""
    from mcsim.case.editable import load_tables

    tables, doubts = load_tables(Path(folder))
    _warn(doubts)
    return tables


def run(
    run_file: Path | str,
    out: Path | str,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: Path | str | None = None,
) -> xr.Dataset:
    """Simulate a run file into the folder `out`, and open the results.

    `overrides` takes dotted keys, as in `{"risk.beta": 0}`. Give either a number of local `workers` or a `cluster`
    file. Doubts about the case come as warnings.
    """
    from mcsim.farm.cluster import ALONE, choose_cluster
    from mcsim.sections import as_in_toml
    from mcsim.simulation.inputs import read_inputs
    from mcsim.simulation.run import simulate

    chosen = choose_cluster(workers, cluster) or ALONE
    settings, case = read_inputs(Path(run_file), as_in_toml(overrides or {}), Path(out), overwrite)
    _warn(case.warnings)
    simulate(case, settings, Path(out), cluster=chosen, overwrite=overwrite)
    return open_results(out)


def sweep(
    run_file: Path | str,
    out: Path | str,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: Path | str | None = None,
) -> xr.Dataset:
    """Run every combination of some settings, and open the results with a dimension for each.

    `vary` adds axes to those of the file's [sweep] section, as in `{"risk.beta": [0, 1, 5]}`. The rest is as for `run`.
    """
    from mcsim.farm.cluster import ALONE, choose_cluster
    from mcsim.sections import as_in_toml
    from mcsim.simulation.footprint import require_memory
    from mcsim.simulation.sweep import lay_out, resume_sweep
    from mcsim.simulation.sweep_grid import read_grid

    chosen = choose_cluster(workers, cluster) or ALONE
    grid = read_grid(Path(run_file), as_in_toml(vary or {}), as_in_toml(overrides or {}))
    _warn(grid.warnings)
    require_memory(grid.footprint, chosen)
    lay_out(Path(out), grid, overwrite)
    resume_sweep(Path(out), cluster=chosen)
    return open_results(out)


def resume(out: Path | str, *, workers: int | None = None, cluster: Path | str | None = None) -> xr.Dataset:
    """Go on with the run or sweep in `out`, by default on the workers that it last had, and open the results."""
    from mcsim.farm.cluster import choose_cluster
    from mcsim.simulation.sweep import resume_any

    resume_any(Path(out), cluster=choose_cluster(workers, cluster))
    return open_results(out)


def open_results(path: Path | str) -> xr.Dataset:
    """The results in a run folder, its store, or a sweep. Values are read from disk only when they are used.

    A gap far above its target is logged as a warning.
    """
    from mcsim.store import caveats, reader, sweep_reader, sweeps

    results = sweep_reader.open_sweep(Path(path)) if sweeps.is_sweep(Path(path)) else reader.open_results(path)
    caveats.warn_of_gap(Path(path), results.attrs)
    return results


def open_report(run_folder: Path | str) -> Report:
    """The tables and plots of a run's report. Values are read from disk only when they are used."""
    from mcsim.studies.report.api import Report

    return Report(run_folder)


def _warn(doubts: Iterable[Finding]) -> None:
    for doubt in doubts:
        if isinstance(doubt, Note):
            logging.getLogger(__name__).info("%s", doubt)
        else:
            warnings.warn(str(doubt), CaseWarning, stacklevel=3)


if not TYPE_CHECKING:  # or a type checker would take any misspelt name

    def __getattr__(name: str) -> type:
        if name not in _CLASSES:
            raise AttributeError(f"module 'mcsim' has no attribute {name!r}")
        return getattr(import_module(_CLASSES[name]), name)
