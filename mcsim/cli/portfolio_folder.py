"""The folder that `portfolio` writes."""

from pathlib import Path

from mcsim.cli.portfolio_plots import plots
from mcsim.cli.portfolio_tables import summary, tables
from mcsim.cli.study_folder import StudyFolder
from mcsim.errors import Finding, InputError
from mcsim.studies.portfolio.inputs import Inputs
from mcsim.studies.portfolio.study import Study

FORMAT_VERSION = 1
FILES = (
    *(f"{name}.csv" for name in ("summary", "offers", "hours", "profits", "schedules")),
    *(
        f"{name}.png"
        for name in ("day_ahead_offers", "balancing_offers", "intraday_offers", "profits", "chance_active")
    ),
)


def require_room(out: Path, overwrite: bool, inputs: Inputs) -> None:
    _folder(out).require_free(overwrite)
    written = {(out / name).resolve() for name in FILES}
    for file in inputs.files:
        if file.resolve() in written:
            raise InputError([Finding("the study would replace this input; name another folder", str(file))])


def write_study(study: Study, file: Path, out: Path) -> None:
    settings = study.inputs.settings
    unused = "balancing" if settings.model == "sequential" else "intraday"
    record = {
        "file": str(file.resolve()),
        "settings": settings.model_dump(mode="json", exclude={unused}, exclude_none=True),
        "read": list(study.inputs.reading),
        "plans": summary(study),
    }
    with _folder(out).filled(record) as files:
        for name, table in tables(study).items():
            files.append(name, table)
        for name, figure in plots(study).items():
            figure.savefig(files.stream(f"{name}.png"), format="png", dpi=110)


def _folder(out: Path) -> StudyFolder:
    return StudyFolder(out, "portfolio", FORMAT_VERSION)
