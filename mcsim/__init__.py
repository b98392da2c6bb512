"""A simulator of Europe's coupled day-ahead and intraday electricity markets.

`run`, `resume`, `open_results`, the errors and the warning are the public interface. The subpackages are internal.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcsim.errors import CaseWarning, InputError, McsimError, SolveError

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["CaseWarning", "InputError", "McsimError", "SolveError", "open_results", "resume", "run"]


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
    from mcsim.simulation.inputs import read_inputs
    from mcsim.simulation.run import simulate

    chosen = choose_cluster(workers, cluster) or ALONE
    settings, case = read_inputs(Path(run_file), overrides or {}, Path(out), overwrite)
    for doubt in case.warnings:
        warnings.warn(str(doubt), CaseWarning, stacklevel=2)
    simulate(case, settings, Path(out), cluster=chosen, overwrite=overwrite)
    return open_results(out)


def resume(out: Path | str, *, workers: int | None = None, cluster: Path | str | None = None) -> xr.Dataset:
    """Go on with the run or sweep in `out`, by default on the workers that it last had, and open the results."""
    from mcsim.farm.cluster import choose_cluster
    from mcsim.simulation.sweep import resume_any

    resume_any(Path(out), cluster=choose_cluster(workers, cluster))
    return open_results(out)


def open_results(path: Path | str) -> xr.Dataset:
    """The results in a run folder, its store, or a sweep. Values are read from disk only when they are used."""
    from mcsim.store import reader, sweep_reader, sweeps

    return sweep_reader.open_sweep(Path(path)) if sweeps.is_sweep(Path(path)) else reader.open_results(path)
