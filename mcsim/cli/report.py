"""The command that shows a run in a browser."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import RunFolder, clear_errors, tell
from mcsim.errors import Finding, refuse

app = typer.Typer()


@app.command()
def report(
    folder: RunFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The page. Default: DIR/report.html.")] = None,
) -> None:
    """Write a run's plots and tables as one web page that works offline. It replaces an earlier report.

    A sweep gets a page for each run, and one that lists them.

    Example: mcsim report runs/first
    """
    from mcsim.store.sweeps import is_sweep
    from mcsim.studies.report.api import Report
    from mcsim.studies.report.sweep_page import write_sweep_pages

    with clear_errors():
        if not is_sweep(folder):
            made = Report(folder)
            _tell_page(made.write_html(out), made.notes)
        elif out:
            refuse("a sweep's pages link to each other, so they stay in its folder", "--out")
        else:
            _tell_page(write_sweep_pages(folder, _tell_page), ())


def _tell_page(file: Path, notes: Iterable[str]) -> None:
    tell("warning", map(Finding, notes))
    typer.echo(f"Wrote {file}")
