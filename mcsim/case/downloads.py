"""What the columns of SMARD's and ENTSO-E's downloads hold: loads, wind and sun, and the prices of zones."""

import re

from mcsim.case.series import Series
from mcsim.tabular.timeline import Timeline

# SMARD's forecasts and outturns have the same headers. Only the file's name tells them apart.
KINDS = {
    "forecast": re.compile(r"forecast|prognos|day.ahead", re.IGNORECASE),
    "actual": re.compile(r"actual|realisiert", re.IGNORECASE),
}
CONSUMPTION = re.compile(r"consumption|verbrauch", re.IGNORECASE)
SMARD_LOAD = re.compile(r"total|gesamt|(?:(?:total|gesamt) \()?(?:grid load|netzlast)\)?", re.IGNORECASE)
ENTSOE_LOAD = re.compile(r"total load", re.IGNORECASE)
WEATHER = re.compile(r"(?:generation - )?(wind o(?:n|ff)shore|solar|photovolta)(?!.*consumption)", re.IGNORECASE)
ENTSOE_AREA = re.compile(r"(?:BZN|CTA|CTY)\|(.+)| \(([A-Z]{2})\)$")

# The zones that have the price of an area, by SMARD's English and German name for it.
SMARD_AREAS = {
    ("Germany/Austria/Luxembourg", "Deutschland/Österreich/Luxemburg", "DE/AT/LU"): "DE-AT-LU",
    ("Germany/Luxembourg", "Deutschland/Luxemburg"): "DE-LU",
    ("Austria", "Österreich"): "AT",
    ("Belgium", "Belgien"): "BE",
    ("Czech Republic", "Tschechien"): "CZ",
    ("Denmark 1", "Dänemark 1"): "DK1",
    ("Denmark 2", "Dänemark 2"): "DK2",
    ("France", "Frankreich"): "FR",
    ("Hungary", "Ungarn"): "HU",
    ("Netherlands", "Niederlande"): "NL",
    ("Northern Italy", "Italien (Nord)"): "IT-North",
    ("Norway 2", "Norwegen 2"): "NO2",
    ("Poland", "Polen"): "PL",
    ("Slovenia", "Slowenien"): "SI",
    ("Sweden 4", "Schweden 4"): "SE4",
    ("Switzerland", "Schweiz"): "CH",
}
JOINT_AREAS = ("DE-AT-LU", "DE-LU")


def quantity_of(series: Series) -> tuple[str, str] | None:
    """Load, wind or solar, and which part of it, if the column of a download holds one."""
    if match := WEATHER.match(series.name):
        part = match[1].casefold()
        return ("wind", part) if part.startswith("wind") else ("solar", "solar")
    if series.source.layout.publisher == "SMARD":
        is_load = SMARD_LOAD.fullmatch(series.name) and CONSUMPTION.search(series.source.sheet.source.path.name)
    else:
        is_load = ENTSOE_LOAD.search(series.name)
    return ("load", "load") if is_load else None


def kind_of(series: Series) -> str | None:
    """Forecast or actual, if the download says which."""
    text = series.source.sheet.source.path.name if series.source.layout.publisher == "SMARD" else series.name
    kinds = [kind for kind, words in KINDS.items() if words.search(text)]
    return kinds[0] if len(kinds) == 1 else None


def area_of(series: Series) -> str | None:
    """Its code, if the download names it."""
    if series.source.layout.publisher == "SMARD":
        name = series.name.casefold()
        return next((code for names, code in SMARD_AREAS.items() if name in map(str.casefold, names)), None)
    matches = (ENTSOE_AREA.search(text) for text in (series.name, *_labels(series.source)))
    return next((match[1] or match[2] for match in matches if match), None)


def zones_in(area: str) -> list[str]:
    """The names of the zones that have an area's price. A part of a country does not stand for the whole."""
    return [area, *area.split("-")] if area in JOINT_AREAS else [area]


def _labels(source: Timeline) -> list[str]:
    """ENTSO-E names the area in a header of its own, or in every cell of a column."""
    others = {header: cells for header, cells in source.sheet.columns.items() if header not in source.cells}
    return [*others, *(cells[0].strip() for cells in others.values() if len(set(cells)) == 1)]
