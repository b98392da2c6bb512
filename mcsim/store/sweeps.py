"""A sweep's folder: a run folder for each point of a grid, and a record of which is which."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from mcsim.config import Settings
from mcsim.errors import Finding, InputError
from mcsim.store.files import read_json, write_whole, writing
from mcsim.store.folder import (
    create_run_folder,
    holds_results,
    remove_report,
    remove_run,
    require_free,
    require_run,
    store_attributes,
)
from mcsim.store.layout import FORMAT_VERSION, RECORD_NAME, SWEEP_NAME, require_known_format

Label = bool | int | float | str
LONGEST_LABEL = 24  # in a folder's name


@dataclass(frozen=True)
class Sweep:
    axes: dict[str, list[Label]]  # by dimension; the last one varies fastest
    runs: list[Path]

    @property
    def points(self) -> list[dict[str, Label]]:
        return [dict(zip(self.axes, labels, strict=True)) for labels in product(*self.axes.values())]


def is_sweep(folder: Path) -> bool:
    return (folder / SWEEP_NAME).is_file()


def runs_in(folder: Path) -> list[Path]:
    """A sweep's run folders, or the one that `folder` is."""
    if not is_sweep(folder):
        require_run(folder)
        return [folder]
    runs = read_sweep(folder).runs
    if gone := [run for run in runs if not (run / RECORD_NAME).exists()]:
        message = "this run of the sweep is gone; restore it, or start the sweep anew with --overwrite"
        raise InputError(Finding(message, str(run)) for run in gone)
    return runs


def require_no_member(folder: Path) -> None:
    """The sweep would show another run under this one's labels."""
    if is_sweep(folder.parent) and folder in read_sweep(folder.parent).runs:
        raise InputError([Finding("this run belongs to a sweep; name another folder", str(folder))])


def unfinished_runs(folder: Path) -> list[Path]:
    return [run for run in runs_in(folder) if not store_attributes(run).get("complete")]


def read_sweep(folder: Path) -> Sweep:
    file = folder / SWEEP_NAME
    try:
        record = read_json(file)
        require_known_format(record.get("format_version"), file)
        sweep = Sweep(dict(record["axes"]), [folder / Path(name).name for name in record["runs"]])
        if len(sweep.points) != len(sweep.runs):
            raise ValueError("its runs do not fill its grid")
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError([Finding(f"cannot read the sweep's record: {error!r}", str(file))]) from error
    return sweep


def require_free_for_sweep(folder: Path, overwrite: bool) -> list[Path]:
    """Return the runs that a new sweep in `folder` would replace."""
    if (folder / RECORD_NAME).exists():
        raise InputError([Finding("this folder holds a single run; name another for the sweep", str(folder))])
    if not is_sweep(folder):
        require_free(folder)
        return []
    earlier = read_sweep(folder).runs
    if any(map(holds_results, earlier)) and not overwrite:
        message = "this folder already holds a sweep; go on with mcsim resume, name another, or add --overwrite"
        raise InputError([Finding(message, str(folder))])
    for run in earlier:
        require_free(run, overwrite)
    return earlier


def create_sweep(
    folder: Path, axes: dict[str, list[Label]], settings: Sequence[Settings], earlier: list[Path], overwrite: bool
) -> None:
    """The own files of the `earlier` runs go, and no others."""
    width = len(str(len(settings)))
    runs = [folder / _name(f"{n:0{width}}", labels) for n, labels in enumerate(product(*axes.values()), 1)]
    for run in runs:
        require_free(run, overwrite)
    for run in earlier:
        remove_run(run, keep_record=run in runs)
    record = {"format_version": FORMAT_VERSION, "axes": axes, "runs": [run.name for run in runs]}
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        remove_report(folder)
    write_whole(folder / SWEEP_NAME, json.dumps(record, indent=2) + "\n")
    for run, own in zip(runs, settings, strict=True):
        create_run_folder(run, own, overwrite=overwrite)


def _name(number: str, labels: Sequence[Label]) -> str:
    """The labels only help the eye, so they lose all that a shell or a file system could take amiss."""
    texts = (str(label).removesuffix("T00:00:00Z")[-LONGEST_LABEL:] for label in labels)
    plain = ("".join(c if c.isascii() and (c.isalnum() or c in ".-") else "-" for c in text) for text in texts)
    return "_".join([number, *plain])[:120].rstrip(".")
