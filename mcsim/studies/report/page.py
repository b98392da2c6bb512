"""Writes a run's report as one HTML file that needs nothing else."""

import base64
import json
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from mcsim.errors import refuse
from mcsim.store.files import require_writable, write_whole
from mcsim.store.folder import is_report
from mcsim.studies.report import catalogue
from mcsim.studies.report.catalogue import PLOTS, TABLES
from mcsim.studies.report.listing import counted, description, headlines, listing, span
from mcsim.studies.report.sections import SECTIONS, Listed, Shown
from mcsim.studies.report.source import Source

ALL_ZONES = "all zones"
DIGITS = 6  # of the largest value in a long series; more would only make the file larger
LONG_SERIES = 100

Panel = Shown | Listed

_templates = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)


def require_replaceable(file: Path) -> None:
    if file.exists() and not is_report(file):
        refuse("this exists, and is not a report of mcsim; name another file", file)
    if not file.parent.is_dir():
        refuse("there is no such folder to write to", file.parent)
    require_writable(file.parent)


def write_page(template: str, file: Path, **contents: Any) -> None:
    write_whole(file, _templates.get_template(template).render(version=version("mcsim"), **contents))


def write_run_page(source: Source, file: Path) -> None:
    from plotly.offline import get_plotlyjs

    require_replaceable(file)
    sections = _sections(source)
    panels = [panel for own in sections.values() for panel in own]
    zones = [None, *source.zones] if len(source.zones) > 1 else list(source.zones)
    zonal = [panel for panel in panels if _follows_selector(panel)]
    write_page(
        "run.html",
        file,
        name=source.folder.resolve().name,
        outline=f"{span(source)}, {counted(len(source.zones), 'zone')}, {counted(len(source.probability), 'scenario')}",
        notes=catalogue.notes_on(source),
        sections={title: [_frame(panel) for panel in own] for title, own in sections.items()},
        common=_packed(source, [panel for panel in panels if panel not in zonal], None),
        views=[(zone or ALL_ZONES, _packed(source, zonal, zone)) for zone in zones],
        headlines=headlines(source),
        description=description(source),
        record=source.record,
        plotly=get_plotlyjs(),
    )


def _sections(source: Source) -> dict[str, list[Panel]]:
    names = {Shown: catalogue.plots_of(source), Listed: catalogue.tables_of(source)}
    kept = {title: [panel for panel in own if panel.name in names[type(panel)]] for title, own in SECTIONS.items()}
    return {title: own for title, own in kept.items() if own}


def _follows_selector(panel: Panel) -> bool:
    if isinstance(panel, Shown):
        return panel.by_zone and TABLES[PLOTS[panel.name].table].zone is not None
    return panel.ranked is not None and TABLES[panel.name].zone is not None


def _key(panel: Panel) -> str:
    return f"{'plot' if isinstance(panel, Shown) else 'table'}-{panel.name}"


def _frame(panel: Panel) -> dict[str, Any]:
    frame = {"key": _key(panel), "caption": panel.caption, "zonal": _follows_selector(panel)}
    if isinstance(panel, Shown):
        return frame | {"title": PLOTS[panel.name].title, "plot": True, "wide": panel.wide}
    return frame | {"title": panel.title, "plot": False, "wide": True}


def _packed(source: Source, panels: list[Panel], zone: str | None) -> str:
    """Compressed, so that the page is small and the browser parses only the zone that is chosen."""
    contents = {}
    for panel in panels:
        if isinstance(panel, Shown):
            plot = PLOTS[panel.name]
            contents[_key(panel)] = plot.draw(TABLES[plot.table].make(source, zone), source)
        else:
            contents[_key(panel)] = listing(
                TABLES[panel.name].make(source, zone), panel, catalogue.has(source, "reserve")
            )
    text = json.dumps(contents, default=_plain, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()


def _plain(values: np.ndarray | np.generic) -> Any:
    if values.dtype.kind != "f" or not values.ndim:
        return values.tolist()
    if np.isnan(values).any():
        return np.where(np.isnan(values), np.array(None), values).tolist()
    if values.size > LONG_SERIES and (largest := np.abs(values).max()):
        values = np.round(values, DIGITS - 1 - int(np.floor(np.log10(largest))))
    return values.tolist()
