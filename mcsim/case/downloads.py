"""What the columns of SMARD's and ENTSO-E's downloads hold: loads, wind and sun, and the prices of zones."""

import re

from mcsim.case.series import Series
from mcsim.case.units import heading
from mcsim.tabular.timeline import Timeline

# SMARD's forecasts and outturns have the same headers. Only the file's name tells them apart.
KINDS = {
    "forecast": re.compile(r"forecast|prognos|day.ahead", re.IGNORECASE),
    "actual": re.compile(r"actual|realisiert", re.IGNORECASE),
}
CONSUMPTION = re.compile(r"consumption|verbrauch", re.IGNORECASE)
SMARD_LOAD = re.compile(r"total|gesamt|(?:(?:total|gesamt) \()?(?:grid load|netzlast)\)?", re.IGNORECASE)
ENTSOE_LOAD = re.compile(r"total ?load|^(?:actual|forecasted) load$", re.IGNORECASE)
# The technology is the whole name, or ENTSO-E's measure follows. So a subtotal such as "Photovoltaik und Wind" is none.
WEATHER = re.compile(
    r"(?:generation - )?(wind o(?:n|ff)shore|solar|photovoltai(?:k|cs?))"
    r"(?=$| -| day| intraday| current)(?!.*consumption)",
    re.IGNORECASE,
)
# ENTSO-E's forecasts of wind and sun have these columns, and name the technology only in the file's name.
BARE_COLUMNS = ("day-ahead", "actual")
BOTH_IN_NAME = re.compile(r"wind[\W_]*(?:and)?[\W_]*solar")
SIDE_PRICE = re.compile(r"^intraday price| - sequence \w+", re.IGNORECASE)
LONG_NAME = re.compile(r" - Actual Aggregated|^(?:Gesamt|Total) \((Netzlast|grid load)\)$")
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
    if is_bare(series):
        name = BOTH_IN_NAME.sub("", _file_names(series).casefold())
        parts = [f"wind {word}" for word in ("onshore", "offshore") if word in name]
        parts = (parts or ["wind"] * ("wind" in name)) + ["solar"] * ("solar" in name)
        return (parts[0].split()[0], parts[0]) if len(parts) == 1 else None
    if series.source.layout.publisher == "SMARD":
        is_load = SMARD_LOAD.fullmatch(series.name) and CONSUMPTION.search(_file_names(series))
    else:
        is_load = ENTSOE_LOAD.search(series.name)
    return ("load", "load") if is_load else None


def held_in(series: Series) -> tuple[str, ...]:
    """The parts that a download's columns hold, whatever name the series was given."""
    columns = (Series(heading(h).name, part.source, (h,)) for part in series.parts for h in part.headers)
    found = {held[1] for column in columns if column.source.layout.publisher and (held := quantity_of(column))}
    return tuple(sorted(found))


def is_bare(series: Series) -> bool:
    """Whether it is from one of ENTSO-E's forecasts whose headers name no technology."""
    return series.source.layout.publisher == "ENTSO-E" and heading(series.headers[0]).name.casefold() in BARE_COLUMNS


def kind_of(series: Series) -> str | None:
    """Forecast or actual, if the download says which."""
    text, publisher = series.name, series.source.layout.publisher
    if publisher == "entsoe-py" and not any(words.search(text) for words in KINDS.values()):
        # Only wind and sun are forecast.
        text = _file_names(series) if all(map(WEATHER.match, series.source.cells)) else "actual"
    kinds = [
        kind for kind, words in KINDS.items() if words.search(_file_names(series) if publisher == "SMARD" else text)
    ]
    return kinds[0] if len(kinds) == 1 else None


def is_side_price(series: Series) -> bool:
    """Whether ENTSO-E gives it beside the price of the coupled day-ahead auction, and no setting has chosen it."""
    source = series.source
    is_open = source.layout.publisher == "ENTSO-E" and not source.sheet.source.settings.columns
    return is_open and bool(SIDE_PRICE.search(series.name)) and not all(map(SIDE_PRICE.search, source.cells))


def short_name(series: Series) -> str:
    """`Solar` for `Solar - Actual Aggregated`, and `Netzlast` for `Gesamt (Netzlast)`."""
    return LONG_NAME.sub(r"\1", series.own_name)


def _file_names(series: Series) -> str:
    return f"{series.source.sheet.source.path.name} {series.source.sheet.own_name}"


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
    others = {header: cells for header, cells in source.sheet.columns.items() if header not in source.layout.values}
    return [*others, *(cells[0].strip() for cells in others.values() if len(set(cells)) == 1)]
