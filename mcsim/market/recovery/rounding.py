"""From each plant's mix to one schedule."""

import numpy as np

from mcsim.arrays import Bools
from mcsim.market import tuning
from mcsim.market.loop import Loop
from mcsim.participants.engine import PlantEngine


def round_commitment(loop: Loop, engine: PlantEngine) -> Bools:
    """Go on with a growing penalty on being half on, so that the others make up for each plant that decides.

    In the end every hour with more than a trace on is kept: too much capacity costs far less than too little.
    """
    problem, on = loop.problem, loop.mix.on
    scale = problem.typical_price * problem.fleet.size[:, None]
    share = tuning.RESERVE_PUSH_SHARE if problem.reserves else tuning.PUSH_SHARE
    rounds = min(round(share * loop.iterations / tuning.OFFER_EVERY), tuning.MOST_PUSHES)
    for push in np.geomspace(tuning.FIRST_PUSH, tuning.LAST_PUSH, 0 if problem.linear else rounds):
        loop.surcharge[:] = push * scale * (1 - 2 * on)
        loop.run(tuning.OFFER_EVERY, engine)
    loop.surcharge[:] = 0
    compulsion = problem.compulsion(problem.fleet)
    surcharge = np.where((on > tuning.TRACE) | problem.linear, -2 * on.shape[1] * compulsion, compulsion)
    return engine.offer(problem.fleet, loop.quote()._replace(surcharge=surcharge))
