"""Writes a PyPSA network as a case with the same optimum, and lists where it falls short of that."""

from pathlib import Path

from mcsim.case.drafting import require_empty
from mcsim.case.importers.pypsa.conversion import convert
from mcsim.case.importers.pypsa.notes import Notes
from mcsim.case.importers.pypsa.opening import open_network
from mcsim.case.model import Case
from mcsim.case.writing import write_checked_case


def import_pypsa(
    path: Path, folder: Path, zones: str | None = None, period: int | None = None, scenario: str | None = None
) -> tuple[Case, Notes]:
    """`zones` is the column by which buses are grouped. The folder must be new or empty, and stays so on a fault."""
    require_empty(folder)
    network = open_network(path, period, scenario)
    return write_checked_case(folder, convert(network, zones, path.resolve().name), str(path)), network.notes
