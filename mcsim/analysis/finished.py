"""The inputs of a complete run."""

from pathlib import Path

from mcsim.case.model import Case
from mcsim.case.reader import read_run_case
from mcsim.config import Settings
from mcsim.errors import Finding, InputError
from mcsim.store.folder import changed_case_files, read_run_settings, require_complete
from mcsim.store.layout import SETTINGS_NAME


def read_finished(folder: Path) -> tuple[Settings, Case]:
    """Costs come from the case, so that must be as it was."""
    settings = read_run_settings(folder)
    require_complete(folder)
    if not settings.case.is_dir():
        message = f"the case is no longer at {settings.case}; if it has moved, edit case"
        raise InputError([Finding(message, str(folder / SETTINGS_NAME))])
    if changed := changed_case_files(folder):
        raise InputError([Finding(f"the case has changed since this run: {', '.join(changed)}", str(folder))])
    return settings, read_run_case(settings)
