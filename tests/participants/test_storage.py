import numpy as np
import pytest
from scipy.optimize import linprog

from mcsim.participants.reservoirs import Reservoirs, build_rivers
from mcsim.participants.storage import best_profits, build_ends, obey_levels


def random_storages(seed, count=60, hours=20):
    rng = np.random.default_rng(seed)

    def some(most, shape=count):
        return rng.uniform(0, most, shape) * (rng.random(shape) < 0.8)

    zeros, energy = np.zeros(count), some(300)
    turbine, pump, hourly = some(50), some(50), np.zeros((count, hours))
    reservoirs = Reservoirs(
        zeros.astype(int),
        turbine,
        pump,
        energy,
        rng.uniform(0.6, 1, count),
        some(15, (count, hours)),
        zeros,
        zeros,
        np.empty((count, 0)),
        *(hourly + limit[:, None] for limit in (zeros, turbine, pump, zeros)),
        build_rivers(np.full(count, -1), np.ones(count)),
    )
    ends = build_ends(reservoirs, (some(1) * energy)[:, None], (np.minimum(some(1.3), 1) * energy)[:, None])
    return rng, reservoirs, ends


def test_best_profits_equal_an_lp():
    rng, reservoirs, ends = random_storages(1)
    count, hours = reservoirs.inflow.shape
    price = rng.normal(25, 40, (count, 1, hours))
    profits = best_profits(reservoirs, ends, price)[:, 0]
    so_far = np.tril(np.ones((hours, hours)))
    for i in range(count):
        drawn = np.hstack([so_far, -reservoirs.efficiency[i] * so_far, so_far])  # turbine, pump, spill
        untouched = ends.first[i] + reservoirs.inflow[i].cumsum()
        least = np.append(np.zeros(hours - 1), ends.last[i])
        lp = linprog(
            np.concatenate([-price[i, 0], price[i, 0], np.zeros(hours)]),
            np.vstack([drawn, -drawn]),
            np.concatenate([untouched - least, reservoirs.energy[i] - untouched]),
            bounds=[(0, reservoirs.turbine[i])] * hours + [(0, reservoirs.pump[i])] * hours + [(0, None)] * hours,
        )
        assert profits[i] == pytest.approx(-lp.fun, abs=1e-4)


def test_any_schedule_is_moved_within_the_limits():
    rng, reservoirs, ends = random_storages(2)
    shape = (len(reservoirs.zone), 1, reservoirs.inflow.shape[1])
    turbine, pump = (rng.random(shape) * most[:, None, None] for most in (reservoirs.turbine, reservoirs.pump))
    level = obey_levels(reservoirs, ends, turbine, pump)
    gain = reservoirs.inflow[:, None] + reservoirs.efficiency[:, None, None] * pump - turbine
    kept = np.concatenate([ends.first[..., None], level[..., :-1]], axis=2) + gain
    assert level == pytest.approx(np.minimum(kept, reservoirs.energy[:, None, None]), abs=1e-9)
    assert level.min() >= 0
    assert (level[..., -1] >= ends.last - 1e-9).all()
    assert (pump <= reservoirs.pump[:, None, None]).all()
    assert np.minimum(turbine, pump).max() == 0
