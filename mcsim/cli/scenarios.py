"""The commands for forecast errors."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mcsim.cli.common import Overrides, Reading, clear_errors, require_new_file, tell
from mcsim.errors import Finding, InputError

app = typer.Typer(
    no_args_is_help=True,
    help="""Fit forecast errors, and generate scenarios from them.

    A run generates its scenarios by itself, from a preset. These commands let you use your own history, or look first.

    Example: mcsim scenarios generate europe/run.toml
    """,
)

Capacity = Annotated[
    float | None, typer.Option(metavar="MW", help="Installed, as the history's mean. Default: its highest value.")
]


@app.command()
def fit(
    history_files: Annotated[
        list[Path],
        typer.Argument(
            metavar="HISTORY",
            help="Tables with time, and any of wind, solar and load as _forecast and _actual; "
            "or downloads of forecasts and outturns from SMARD or ENTSO-E.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The model file to write, in JSON.")],
    wind_capacity: Capacity = None,
    solar_capacity: Capacity = None,
    description: Annotated[str, typer.Option(metavar="TEXT", help="Kept in the file; credit your data here.")] = "",
    holdout: Annotated[
        bool, typer.Option("--holdout", help="Also fit on every other month and judge on the rest.")
    ] = False,
    reading: Reading = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")] = False,
) -> None:
    """Fit a model of forecast errors to past forecasts and outturns, and test it.

    Example: mcsim scenarios fit history.csv --out errors.json --wind-capacity 50000 --solar-capacity 40000
    """
    from mcsim.cli.scenario_output import print_comparisons, print_fit
    from mcsim.scenarios.fitting.chain import fit_errors
    from mcsim.scenarios.fitting.cleaning import read_cleaned
    from mcsim.scenarios.fitting.validation import compare, hold_out
    from mcsim.scenarios.model import FORMAT_VERSION, ModelFile
    from mcsim.scenarios.model_file import model_text
    from mcsim.store.files import write_whole
    from mcsim.tabular.settings import loose_file

    with clear_errors():
        if out.exists() and any(path.exists() and out.samefile(path) for path in history_files):
            raise InputError([Finding("this is the history itself; name another file", "--out")])
        require_new_file(out, overwrite)
        files = [loose_file(path, reading or ()) for path in history_files]
        histories = read_cleaned(files, {"wind": wind_capacity, "solar": solar_capacity})
        models = {}
        for history in histories:
            fitted = fit_errors(history)
            models[history.quantity] = fitted.model
            print_fit(history, fitted)
            tell("warning", (Finding(f"{history.quantity}: {doubt}") for doubt in fitted.doubts))
        print_comparisons(
            "On the history that was fitted", {h.quantity: compare(h, models[h.quantity]) for h in histories}
        )
        if holdout:
            held = {f"{h.quantity}, {months}": judged for h in histories for months, judged in hold_out(h).items()}
            print_comparisons("On months that were left out of a fit", held)
        about = (
            (description or f"Fitted to {', '.join(path.name for path in history_files)}")
            .encode(errors="replace")
            .decode()
        )
        whole = {"format_version": FORMAT_VERSION, "description": about}
        write_whole(out, model_text(ModelFile.model_validate(whole | models)))
        typer.echo(f"\nWrote {out}. Name it in a run file as model under [scenarios].")


@app.command()
def generate(
    source: Annotated[Path, typer.Argument(metavar="RUN", help="A run file, or a case folder with default settings.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a copy of the case, with these scenarios as its own.")
    ] = None,
    overrides: Overrides = None,
    hellinger: Annotated[
        bool, typer.Option("--hellinger", help="Show how more samples or scenarios would better the fit.")
    ] = False,
) -> None:
    """Generate the scenarios that a run would face, and show how well they stand for their pool.

    Example: mcsim scenarios generate europe/run.toml --set scenarios.count=10 --hellinger --out europe-10
    """
    from mcsim.case.drafting import require_empty
    from mcsim.cli.scenario_output import print_curve, print_generation
    from mcsim.config import case_settings, load_settings, parse_overrides
    from mcsim.farm.cluster import ALONE
    from mcsim.scenarios import generation
    from mcsim.scenarios.hellinger import cluster_curve, sample_curve
    from mcsim.simulation.footprint import require_memory, scenario_footprint
    from mcsim.simulation.inputs import read_inputs
    from mcsim.store.files import require_writable
    from mcsim.store.layout import SETTINGS_NAME
    from mcsim.store.scenario_case import write_scenario_case

    with clear_errors():
        if out:
            require_empty(out)
            require_writable(out)
        given = parse_overrides(overrides or [])
        if given.setdefault("scenarios.source", "model") != "model":
            raise InputError([Finding('only the source "model" generates scenarios', "--set")])
        settings, case = read_inputs(source, given, load=case_settings if source.is_dir() else load_settings)
        if out and any(change.scale == "load" for change in settings.changes.values()):
            raise InputError([Finding("the copy would have its load scaled twice; leave out that change", "--out")])
        tell("warning", case.warnings)
        require_memory(scenario_footprint(case, settings), ALONE)
        made = generation.generate(case, settings.scenarios)
        print_generation(made)
        if hellinger:
            print_curve("samples", "a second pool", sample_curve(made, settings.scenarios))
            print_curve("clusters", "their pool", cluster_curve(made, settings.scenarios))
        if out:
            added = write_scenario_case(out, settings, case, made.scenarios)
            if added:
                typer.echo(f"\n{added} loads or profiles were numbers or shared, and now have series of their own.")
            typer.echo(f"\nWrote the case to {out}. Run it with:\n  mcsim run {shlex.quote(str(out / SETTINGS_NAME))}")
