"""From each plant's mix to one schedule."""

import numpy as np

from mcsim.arrays import Bools
from mcsim.market import tuning
from mcsim.market.loop import Loop
from mcsim.participants.engine import PlantEngine


def round_commitment(loop: Loop, engine: PlantEngine) -> Bools:
    problem, mix = loop.problem, loop.mix
    size = problem.fleet.size[:, None]
    push = tuning.FIRST_PUSH * problem.typical_price
    held = np.zeros(mix.on.shape, np.bool_)
    force = problem.compulsion(problem.fleet)

    def run(iterations: int) -> None:
        for _ in range(iterations):
            loop.surcharge[:] = push * size * (1 - 2 * mix.on) - force * held
            loop.run(1, engine)

    for _ in range(tuning.PUSH_ROUNDS):
        run(5)
        push *= tuning.PUSH_GROWTH
    push = tuning.MOST_PUSH * problem.typical_price
    for _ in range(tuning.DIVE_ROUNDS):
        undecided = (mix.on > tuning.TRACE) & (mix.on < 1 - tuning.TRACE)
        held |= undecided
        run(tuning.DIVE_ITERATIONS)
    held |= mix.on > tuning.TRACE
    loop.surcharge[:] = np.where(held, -force, force / problem.shape[2])
    on = engine.offer(problem.fleet, loop.quote())
    loop.surcharge[:] = 0
    return on
