"""What every reader of a run must be told: a gap far above its target, and a rule of an earlier release."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcsim.errors import Finding, InputError
from mcsim.store.folder import first_settings, read_record, store_attributes
from mcsim.store.layout import allows_any_spill, run_folder_of
from mcsim.store.sweeps import is_sweep, read_sweep

if TYPE_CHECKING:
    import xarray as xr

FAR = 10  # times the target
LEAST_TARGET = 1e-5  # a lower one, such as 0, asks for the best that can be had, and would make rounding far

EARLIER_STORAGE_RULE = (
    "this run was made under the rules of store format 1, and is judged by those: a storage could spill any "
    "amount, so a full one could go on buying, and the spill is not stored. Negative prices and curtailment may be "
    "too rare; run it again for today's rule"
)

log = logging.getLogger(__name__)


def caveats(folder: Path, results: "xr.Dataset") -> tuple[str, ...]:
    earlier = "storage" in results.dims and allows_any_spill(results.attrs)
    return tuple(filter(None, [EARLIER_STORAGE_RULE if earlier else None, gap_warning(folder, results.attrs)]))


def is_far(gap: float, target: float) -> bool:
    return gap > FAR * max(target, LEAST_TARGET)


def standing(gap: float, target: float) -> str:
    """In words that go before the target."""
    return "far above" if is_far(gap, target) else "above" if gap > target else "within"


def gap_warning(path: Path, attributes: Mapping[Any, Any] | None = None) -> str | None:
    """Of a run or a sweep. A store that is open, or only a part of one, gives its `attributes`."""
    if not is_sweep(path):
        return _run_warning(run_folder_of(path), store_attributes(path) if attributes is None else attributes)
    runs = {run: store_attributes(run) for run in read_sweep(path).runs}
    if not (far := {run: warning for run, own in runs.items() if (warning := _run_warning(run, own))}):
        return None
    worst = max(far, key=lambda run: runs[run]["gap"])
    return f"{len(far)} of {len(runs)} runs ended far from the target. In {worst.name}, {far[worst]}"


def warn_of_gap(path: Path, attributes: Mapping[Any, Any] | None = None) -> None:
    """In the log. A Python warning would end a program that takes those for errors."""
    if warning := gap_warning(path, attributes):
        log.warning("%s", Finding(warning, str(path)))


def _run_warning(folder: Path, attributes: Mapping[Any, Any]) -> str | None:
    if "gap" not in attributes:
        return None
    gap, target = attributes["gap"], attributes.get("target_gap")
    if target is None:
        with suppress(InputError, ValueError):  # an earlier release's store opens without its folder too
            target = first_settings(read_record(folder)).solver.gap
    if target is None or not is_far(gap, target):
        return None
    return (
        f"the proven gap, {100 * gap:,.3f} %, is far above the target of {100 * target:g} % (solver.gap). The cost may "
        "be that far from the optimum, and the prices far from an equilibrium. With only a few plants, even the "
        "optimum can have such a gap"
    )
