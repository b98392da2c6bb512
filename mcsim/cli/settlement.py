"""The command that settles a finished run."""

import typer

from mcsim.cli.common import FinishedRun, OverwriteStudy, StudyOut, clear_errors, tell
from mcsim.errors import Finding

FORMAT_VERSION = 1

app = typer.Typer()


@app.command()
def settle(
    run: FinishedRun,
    out: StudyOut = None,
    overwrite: OverwriteStudy = False,
) -> None:
    """Work out each plant's revenue, cost, risk and side payments.

    It also prices the run's commitment at marginal cost, beside the run's convex-hull prices. It prints the totals;
    --out writes them by plant, and the prices by hour.

    Example: mcsim settle runs/first --out runs/settled
    """
    from mcsim.cli.settlement_output import print_settlement, tell_slice, write_settlement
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
        tell("warning", map(Finding, settled.notes))
