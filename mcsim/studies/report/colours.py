"""One colour for each thing, in all plots of a run."""

import re
from collections.abc import Iterable
from itertools import cycle

INK, FAINT, RULE, GRID = "#1c2733", "#66727f", "#b5bdc6", "#e6eaee"
DAY_AHEAD, INTRADAY, ALARM = "#1c2733", "#1f74b8", "#d1232a"
EXPORT, IMPORT = "#2a9d8f", "#c77dab"
PALETTE = ("#4c78a8", "#d16ba5", "#2a9d8f", "#b8a038", "#5b4fc4", "#e2725b", "#7d8f3a", "#8a949e")

# By a pattern in a fuel's name, and in the order of a stack from below.
FUELS = {
    "uran|nuclear": "#8e6bb8",
    "lignite|brown|peat|shale(?!.?gas)": "#8c6239",
    "bio|wood": "#4c9a52",
    "coal": "#4f555c",
    "waste": "#98985a",
    "hydro(?!gen)|water": "#3f8fc4",
    "gas(?!.?oil)|[co]cgt": "#ee8a3c",
    "oil|diesel": "#a3333d",
}
PALEST = 0.55  # the share of white in the last fuel of a large kind
# The other columns of the generation table that are stacked: their labels, colours and signs.
STACKED = {
    "other_renewables": ("Other renewables", "#8cc07a", 1),
    "wind": ("Wind", "#6fc2d0", 1),
    "solar": ("Solar", "#f6cf45", 1),
    "turbine": ("Storage output", "#2f66b0", 1),
    "import": ("Net import", "#e6c3dc", 1),
    "unserved": ("Unserved", ALARM, 1),
    "pump": ("Pumping", "#93b1dc", -1),
    "export": ("Net export", "#a9d8d1", -1),
    "surplus": ("Surplus", "#8a2466", -1),
}


def fuel_colours(fuels: Iterable[str]) -> dict[str, str]:
    """In the order of a stack. Fuels of one kind, such as gas at several hubs, get shades of one colour."""
    left, colours = sorted(set(fuels), key=lambda name: (len(name), name)), dict[str, str]()
    for pattern, colour in FUELS.items():
        kind = [name for name in left if re.search(pattern, name, re.IGNORECASE)]
        colours |= {name: _paler(colour, PALEST * place / max(len(kind) - 1, 2)) for place, name in enumerate(kind)}
        left = [name for name in left if name not in kind]
    return colours | dict(zip(left, cycle(PALETTE)))


def _paler(colour: str, white: float) -> str:
    return "#" + bytes(round(part + white * (255 - part)) for part in bytes.fromhex(colour[1:])).hex()


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
