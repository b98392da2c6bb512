"""The command that settles a finished run."""

from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import OverwriteStudy, StudyOut, clear_errors

FORMAT_VERSION = 1

app = typer.Typer()


@app.command()
def settle(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")],
    out: StudyOut = None,
    overwrite: OverwriteStudy = False,
) -> None:
    """Work out each plant's revenue, cost, risk and side payments, and the prices at fixed commitment.

    Example: mcsim settle runs/first --out runs/settled
    """
    from mcsim.cli.settlement_report import print_settlement, tell_slice, write_settlement
    from mcsim.cli.study_folder import StudyFolder
    from mcsim.studies import settlement

    with clear_errors():
        folder = StudyFolder(out, "settlement", FORMAT_VERSION) if out else None
        if folder:
            folder.require_free(overwrite)
        settled = settlement.settle(run, tell_slice)
        if folder:
            write_settlement(settled, run, folder)
        print_settlement(settled, out)
