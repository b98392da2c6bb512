"""One colour for each thing, in all plots of a run."""

from collections.abc import Iterable
from itertools import cycle

INK, FAINT, GRID = "#1c2733", "#66727f", "#e6eaee"
DAY_AHEAD, INTRADAY, ALARM = "#1c2733", "#1f74b8", "#d1232a"
EXPORT, IMPORT = "#2a9d8f", "#c77dab"
PALETTE = ("#4c78a8", "#e8853a", "#54a24b", "#b279a2", "#72b7b2", "#9d755d", "#e377a0", "#a8a13a", "#6f63bb", "#8a949e")

# By a word in a fuel's name, and in the order of a stack from below.
FUELS = {
    ("uran", "nuclear"): "#8e6bb8",
    ("lignite", "brown"): "#8c6239",
    ("coal",): "#4f555c",
    ("bio", "wood"): "#4c9a52",
    ("waste",): "#98985a",
    ("hydro", "water"): "#3f8fc4",
    ("gas", "ccgt", "ocgt"): "#ee8a3c",
    ("oil", "diesel"): "#a3333d",
}
# The other columns of the generation table that are stacked: their labels, colours and signs.
STACKED = {
    "other_renewables": ("Other renewables", "#8cc07a", 1),
    "wind": ("Wind", "#6fc2d0", 1),
    "solar": ("Solar", "#f6cf45", 1),
    "turbine": ("Storage output", "#2f66b0", 1),
    "import": ("Net import", "#c9ced4", 1),
    "unserved": ("Unserved", ALARM, 1),
    "pump": ("Pumping", "#93b1dc", -1),
    "export": ("Net export", "#aab1b9", -1),
    "surplus": ("Surplus", "#e58fb4", -1),
}


def fuel_colours(fuels: Iterable[str]) -> dict[str, str]:
    """In the order of a stack. Of two fuels of one kind, the second gets a spare colour."""
    left, known = list(dict.fromkeys(fuels)), {}
    for words, colour in FUELS.items():
        if fuel := next((name for name in left if any(word in name.lower() for word in words)), None):
            known[fuel] = colour
            left.remove(fuel)
    return known | dict(zip(left, cycle(PALETTE)))


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
