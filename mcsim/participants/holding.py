"""What is left of plants and storages once their reserve is fixed. The result has no reserve of its own to sell."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.participants.fleet import Fleet
from mcsim.participants.reservoirs import Reservoirs


def plants_holding(fleet: Fleet, up: Floats, down: Floats) -> Fleet:
    """Spinning reserve is by plant and hour. Downward reserve joins the minimum, and both leave the headroom."""
    both, earlier = up + down, np.pad(down[:, :-1], ((0, 0), (1, 0)))
    stop_room = np.maximum(np.minimum(fleet.stop_room, fleet.stop_top - up) - down, 0)
    last_low = np.maximum(fleet.last_low - down[:, -1:], 0)
    return fleet._replace(
        minimum=fleet.minimum + down,
        kink=fleet.kink - down[:, None],
        span=np.maximum(fleet.span - both, 0),
        start_room=np.maximum(fleet.start_room - both, 0),
        stop_room=stop_room,
        stop_top=stop_room,
        rise=fleet.rise - both + earlier,
        fall=fleet.fall - earlier,
        first_high=np.maximum(fleet.first_high - both[:, :1], fleet.first_low),
        last_low=last_low,
        last_high=np.maximum(np.minimum(fleet.last_high - down[:, -1:], stop_room[:, -1:]), last_low),
    )


def storages_holding(reservoirs: Reservoirs, up: Floats, down: Floats, water: Floats) -> Reservoirs:
    """All by storage and hour. A storage goes down by pumping more, and beyond that by turbining less."""
    most_turbine = np.maximum(reservoirs.turbine[:, None] - up, 0)
    return reservoirs._replace(
        least_turbine=np.clip(down - reservoirs.pump[:, None], 0, most_turbine),
        most_turbine=most_turbine,
        most_pump=np.maximum(reservoirs.pump[:, None] - down, 0),
        least_level=np.minimum(water, reservoirs.energy[:, None]),
    )
