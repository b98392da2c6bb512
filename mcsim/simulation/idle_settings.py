"""Warnings of settings and tables that a run makes no use of."""

from collections.abc import Iterable, Iterator, Sequence

from mcsim.case.columns import DOMAIN
from mcsim.case.folder import open_folder
from mcsim.config import Settings
from mcsim.errors import Finding, Note
from mcsim.findings import Findings
from mcsim.sections import Section

MILP_KEYS = {"backend", "dp_start", "time_limit", "absolute_tolerance", "relative_tolerance"}
IDLE_REGION = 'the settings for a flow-based region do nothing, since market.coupling is "ntc"'
IDLE_MILP = 'the settings for a MILP engine do nothing, since solver.engine is "dp"'
IDLE_MODEL = 'the settings for generated scenarios do nothing in this run, since scenarios.source is not "model"'
IDLE_DOMAIN = 'this is read only with market.coupling = "flow-based"'
OTHER_DOMAIN = "this is not read, since market.domain stands in its place"
IDLE_SCENARIOS = 'this is read only with scenarios.source = "case"'


def idle_settings(settings: Settings) -> Iterator[Finding]:
    market, scales = settings.market, {change.scale for change in settings.changes.values()}
    if market.coupling == "ntc" and (market.domain is not None or market.flow_based != "plain" or "ram" in scales):
        yield Finding(IDLE_REGION)
    keys = [f"solver.{key}" for key in _changed(settings.solver) if key in MILP_KEYS]
    keys += [f"benders.{key}" for key in _changed(settings.benders)]
    if keys and settings.solver.engine == "dp":
        yield Finding(IDLE_MILP, ", ".join(keys))
    keys = [f"scenarios.{key}" for key in _changed(settings.scenarios) if key != "source"]
    if keys and settings.scenarios.source != "model":
        yield Finding(IDLE_MODEL, ", ".join(keys))
    yield from _idle_tables(settings)


def _idle_tables(settings: Settings) -> Iterator[Finding]:
    """A warning if a default leaves the table out, and a note if the run file does."""
    market, scenarios, tables = settings.market, settings.scenarios, open_folder(settings.case, Findings()).tables
    if "scenarios" in tables and scenarios.source != "case":
        yield (Note if "source" in scenarios.model_fields_set else Finding)(IDLE_SCENARIOS, tables["scenarios"].name)
    if DOMAIN in tables and market.coupling == "ntc":
        yield (Note if "coupling" in market.model_fields_set else Finding)(IDLE_DOMAIN, tables[DOMAIN].name)
    elif DOMAIN in tables and market.domain and not tables[DOMAIN].samefile(market.domain):
        yield Note(OTHER_DOMAIN, tables[DOMAIN].name)


def idle_in_all(warnings: Iterable[Finding], points: Sequence[Settings]) -> tuple[Finding, ...]:
    """A sweep's warnings, without those of settings that some of its runs do use."""
    used = {
        IDLE_REGION: any(point.market.coupling == "flow-based" for point in points),
        IDLE_DOMAIN: any(point.market.coupling == "flow-based" for point in points),
        OTHER_DOMAIN: any(point.market.coupling == "flow-based" and not point.market.domain for point in points),
        IDLE_MODEL: any(point.scenarios.source == "model" for point in points),
        IDLE_SCENARIOS: any(point.scenarios.source == "case" for point in points),
        IDLE_MILP: any(point.solver.engine != "dp" for point in points),
    }
    return tuple(warning for warning in warnings if not used.get(warning.message))


def _changed(section: Section) -> list[str]:
    return list(section.model_dump(exclude_defaults=True))
