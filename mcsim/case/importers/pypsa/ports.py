"""The buses that a link or process joins, and what it takes from or gives to each."""

import re
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import Component

DEFAULT_CARRIERS = ("", "AC")
CO2 = re.compile(r"co2|atmosphere", re.IGNORECASE)
CAPTURED = re.compile(r"stor|sequest|captur", re.IGNORECASE)


class Port(NamedTuple):
    link: Component
    number: int
    bus: str
    attribute: str  # that holds its rate; empty for a link's bus0

    @property
    def mean(self) -> float:
        """What the bus gets for each unit of the link's p. The port does not count as read."""
        return float(self.link.peek(self.attribute).mean()) if self.attribute else -1.0

    def read(self) -> Floats:
        """That rate by hour."""
        self.link.text(f"bus{self.number}")
        return self.link.hourly(self.attribute) if self.attribute else np.full(self.link.network.clock.hours, -1.0)


def ports_of(link: Component) -> list[Port]:
    ports = []
    for number in sorted(int(key[3:]) for key in link.static if re.fullmatch(r"bus\d+", key)):
        of_link = "" if number == 0 else "efficiency" if number == 1 else f"efficiency{number}"
        attribute, bus = of_link if link.kind == "Link" else f"rate{number}", link.static[f"bus{number}"]
        if isinstance(bus, str) and bus and (not attribute or attribute in link.static):
            ports.append(Port(link, number, bus, attribute))
        else:
            link.unread.discard(attribute)  # a rate without a bus means nothing
    return ports


def is_atmosphere(bus: str, carrier: str) -> bool:
    """Whether what flows to the bus is emitted CO2."""
    named = CO2.search(bus) if carrier in DEFAULT_CARRIERS else CO2.search(carrier) or CO2.match(bus)
    return bool(named) and not CAPTURED.search(f"{bus} {carrier}")
