import numpy as np
import pytest
from scipy.optimize import linprog

from mcsim.participants.reservoirs import Reservoirs, build_rivers
from mcsim.participants.storage import best_profits, build_ends, obey_levels


def random_storages(seed, exact, count=60, hours=20):
    rng = np.random.default_rng(seed)

    def some(most, shape=count):
        return rng.uniform(0, most, shape) * (rng.random(shape) < 0.8)

    zeros, energy = np.zeros(count), some(300)
    turbine, pump, hourly = some(50), some(50), np.zeros((count, hours))
    inflow = some(15, (count, hours)) * (rng.random((count, 1)) < 0.6)
    reservoirs = Reservoirs(
        zeros.astype(int),
        turbine,
        pump,
        energy,
        rng.uniform(0.6, 1, count),
        inflow,
        zeros,
        zeros,
        np.empty((count, 0)),
        *(hourly + limit[:, None] for limit in (zeros, turbine, pump, zeros)),
        inflow,
        build_rivers(np.full(count, -1), np.ones(count)),
    )
    first, wanted = (some(1) * energy)[:, None], (np.minimum(some(1.3), 1) * energy)[:, None]
    return rng, reservoirs, build_ends(reservoirs, first, wanted, exact)


@pytest.mark.parametrize("exact", [False, True])
def test_best_profits_equal_an_lp(exact):
    rng, reservoirs, ends = random_storages(1, exact)
    count, hours = reservoirs.inflow.shape
    price = rng.normal(15, 40, (count, 1, hours))
    profits = best_profits(reservoirs, ends, price)[:, 0]
    so_far, each = np.tril(np.ones((hours, hours))), np.eye(hours)
    for i, (turbine, pump, full) in enumerate(zip(reservoirs.turbine, reservoirs.pump, reservoirs.energy, strict=True)):
        drawn = np.hstack([so_far, -reservoirs.efficiency[i] * so_far, so_far])  # turbine, pump, spill
        untouched = ends.first[i] + reservoirs.inflow[i].cumsum()
        least, most = np.append(np.zeros(hours - 1), ends.last[i]), np.append(np.full(hours - 1, full), ends.most[i])
        lp = linprog(
            np.concatenate([-price[i, 0], price[i, 0], np.zeros(hours)]),
            np.vstack([drawn, -drawn, np.hstack([pump * each, turbine * each, 0 * each])]),
            np.concatenate([untouched - least, most - untouched, np.full(hours, pump * turbine)]),
            bounds=[(0, turbine)] * hours + [(0, pump)] * hours + [(0, inflow) for inflow in reservoirs.inflow[i]],
        )
        assert profits[i] == pytest.approx(-lp.fun, abs=1e-4)


@pytest.mark.parametrize("exact", [False, True])
def test_any_schedule_is_moved_within_the_rule(exact):
    rng, reservoirs, ends = random_storages(2, exact)
    shape, sizes = (len(reservoirs.zone), 1, reservoirs.inflow.shape[1]), (reservoirs.turbine, reservoirs.pump)
    turbine, pump = (rng.random(shape) * most[:, None, None] for most in sizes)
    level = obey_levels(reservoirs, ends, turbine, pump)
    gain = reservoirs.inflow[:, None] + reservoirs.efficiency[:, None, None] * pump - turbine
    spill = gain - np.diff(level, prepend=ends.first[..., None])
    assert spill == pytest.approx(np.clip(spill, 0, reservoirs.inflow[:, None]), abs=1e-9)
    assert level == pytest.approx(np.clip(level, 0, reservoirs.energy[:, None, None]), abs=1e-9)
    assert level[..., -1] == pytest.approx(np.clip(level[..., -1], ends.last, ends.most), abs=1e-9)
    shares = [used / np.maximum(size, 1e-12)[:, None, None] for used, size in zip((turbine, pump), sizes, strict=True)]
    assert sum(shares).max() <= 1 + 1e-9
    assert min(turbine.min(), pump.min()) >= 0


def test_a_storage_with_room_does_not_run_both_machines():
    rng, reservoirs, ends = random_storages(3, False)
    roomy, shape = reservoirs._replace(energy=reservoirs.energy + 1e4), (len(reservoirs.zone), 1, 20)
    turbine, pump = (rng.random(shape) * most[:, None, None] for most in (reservoirs.turbine, reservoirs.pump))
    obey_levels(roomy, build_ends(roomy, ends.first, ends.last), turbine, pump)
    assert np.minimum(turbine, pump).max() == 0
