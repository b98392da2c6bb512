"""The case of a stored run, as that run read it."""

import logging
from pathlib import Path

from mcsim.case.model import Case
from mcsim.case.reader import read_run_case
from mcsim.config import Settings
from mcsim.store.folder import unread_case_files

UNREAD = "the run was made without this, by a version that read no packed files; a new run reads it"

log = logging.getLogger(__name__)


def read_stored_case(folder: Path, settings: Settings) -> Case:
    for file in (unread := unread_case_files(folder, settings.case)):
        log.warning("%s: %s", file, UNREAD)
    return read_run_case(settings, unread)
