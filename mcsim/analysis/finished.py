"""The inputs of a run, read again."""

from pathlib import Path

from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.errors import Finding, InputError
from mcsim.store.folder import (
    changed_case_files,
    edited_settings,
    moved_case,
    read_run_settings,
    require_complete,
    require_run,
)
from mcsim.store.stored_case import read_stored_case


def read_finished(folder: Path) -> tuple[Settings, Case]:
    require_run(folder)
    require_complete(folder)
    return read_unchanged(folder)


def read_unchanged(folder: Path) -> tuple[Settings, Case]:
    """Costs come from the case and the settings, so these must be as they were."""
    settings = read_run_settings(folder)
    if edits := edited_settings(folder, settings):
        raise InputError(edits)
    if not settings.case.is_dir():
        raise InputError([moved_case(folder, settings)])
    if changed := changed_case_files(folder):
        raise InputError([Finding(f"the case has changed since this run: {', '.join(changed)}", str(folder))])
    return settings, read_stored_case(folder, settings)
