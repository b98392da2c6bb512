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
    from mcsim.store.layout import REPORT_NAME
    from mcsim.store.sweeps import is_sweep
    from mcsim.studies.report.catalogue import notes_on
    from mcsim.studies.report.page import write_run_page
    from mcsim.studies.report.source import Source
    from mcsim.studies.report.sweep_page import write_sweep_pages

    with clear_errors():
        if not is_sweep(folder):
            source = Source(folder)
            write_run_page(source, file := out or source.folder / REPORT_NAME)
            _tell_page(file, notes_on(source))
        elif out:
            refuse("a sweep's pages link to each other, so they stay in its folder", "--out")
        else:
            _tell_page(write_sweep_pages(folder, _tell_page), ())


def _tell_page(file: Path, notes: Iterable[str]) -> None:
    tell("warning", map(Finding, notes))
    typer.echo(f"Wrote {file}")
