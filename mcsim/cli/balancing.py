"""The command that studies the balancing of a finished run."""

from typing import Annotated

import typer

from mcsim.cli.common import FinishedRun, OverwriteStudy, Reading, StudyOut, clear_errors, file_and_zone, tell
from mcsim.errors import Finding, InputError

FORMAT_VERSION = 1

app = typer.Typer()


@app.command()
def balancing(
    run: FinishedRun,
    observed: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[ZONE=]FILE",
            help="Imbalances in place of drawn ones: a CSV file of time and MW by zone, or a zone and "
            "SMARD's download of balancing energy. Repeatable.",
        ),
    ] = None,
    step: Annotated[int, typer.Option(metavar="MINUTES", help="The length of a step: 5 or 15.")] = 15,
    error_share: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of a day-ahead forecast error that intraday trade leaves.")
    ] = 0.3,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of outages and forecast errors.")] = 1,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="The scenario to start from. Default: the likeliest.")
    ] = None,
    reading: Reading = None,
    out: StudyOut = None,
    overwrite: OverwriteStudy = False,
) -> None:
    """Price a run's reserve, and balance imbalances within the hour.

    It lays outages and forecast errors, or observed imbalances, on one scenario of the run. They are balanced and
    settled twice: in each zone alone, and in all zones together. The run is not changed.

    Example: mcsim balancing runs/first --step 5 --out runs/balanced
    """
    from mcsim.case.pool import ZoneFile
    from mcsim.cli.balancing_output import print_study, write_study
    from mcsim.cli.study_folder import StudyFolder
    from mcsim.studies.balancing.study import Choices, Study
    from mcsim.tabular.settings import loose_file

    with clear_errors():
        if step not in (5, 15):
            raise InputError([Finding(f"it must be 5 or 15 minutes, not {step}", "--step")])
        if not 0 <= error_share <= 1:
            raise InputError([Finding(f"it must be between 0 and 1, not {error_share:g}", "--error-share")])
        folder = StudyFolder(out, "balancing", FORMAT_VERSION) if out else None
        if folder:
            folder.require_free(overwrite)
        if reading and not observed:
            tell("warning", [Finding("this does nothing without --observed", "--read")])
        files = tuple(
            ZoneFile(loose_file(path, reading or ()), zone) for path, zone in map(file_and_zone, observed or [])
        )
        study = Study(run, Choices(step, error_share, seed, scenario, files))
        tell("warning", study.warnings)
        print_study(study, write_study(study, run, folder) if folder else study.carry_out(), out)
        tell("warning", map(Finding, study.notes))
