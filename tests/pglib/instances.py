"""Tiny instances in the format of pglib-uc."""

import json

import numpy as np

from benchmarks.pglib import milp


def thermal(**changes):
    """A unit of 10 to 50 MW that ran at 20 MW, and that nothing else limits."""
    return {
        "must_run": 0,
        "power_output_minimum": 10.0,
        "power_output_maximum": 50.0,
        "ramp_up_limit": 50.0,
        "ramp_down_limit": 50.0,
        "ramp_startup_limit": 50.0,
        "ramp_shutdown_limit": 50.0,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 20.0,
        "unit_on_t0": 1,
        "time_up_t0": 1,
        "time_down_t0": 0,
        "startup": starts((1, 7.0)),
        "piecewise_production": curve((10.0, 100.0), (30.0, 300.0), (50.0, 700.0)),
    } | changes


def off_for(hours):
    return {"unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": hours, "power_output_t0": 0.0}


def starts(*pairs):
    return [{"lag": lag, "cost": cost} for lag, cost in pairs]


def curve(*pairs):
    return [{"mw": mw, "cost": cost} for mw, cost in pairs]


def renewable(least, most):
    return {"power_output_minimum": least, "power_output_maximum": most}


def instance_of(demand, reserves=None, renewables=None, **units):
    return {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0.0] * len(demand),
        "thermal_generators": units,
        "renewable_generators": renewables or {},
    }


def saved(instance, folder):
    (folder / "tiny.json").write_text(json.dumps(instance))
    return folder / "tiny.json"


def random_instance(seed, units=4, hours=8):
    """One that has a schedule, and its optimum."""
    rng = np.random.default_rng(seed)
    while True:
        instance = _draw(rng, units, hours)
        if (outcome := milp.solve(instance, 60, 0)).schedule:
            assert outcome.finished
            return instance, outcome


def _draw(rng, count, hours):
    units = {f"G{number}": _unit(rng) for number in range(count)}
    size = sum(unit["power_output_maximum"] for unit in units.values())
    wave = np.sin(rng.uniform(0, 6) + rng.uniform(0.7, 1.6) * np.arange(hours))  # so that units stop and start again
    demand = size * (0.42 + 0.2 * wave + rng.uniform(-0.04, 0.04, hours))
    reserves = size * rng.uniform(0, 0.1, hours) * (rng.random() < 0.8)
    renewables = {}
    for number in range(rng.integers(3)):
        most = size * rng.uniform(-0.03, 0.15, hours).clip(0)
        least = most * rng.choice([0, 0.5, 1], hours)
        renewables[f"W{number}"] = renewable(least.round(2).tolist(), most.round(2).tolist())
    return instance_of(demand.round(2).tolist(), reserves.round(2).tolist(), renewables, **units)


def _unit(rng):
    def some(*choices, p=None):
        return rng.choice(choices, p=p).item()

    high = round(rng.uniform(20, 100), 1)
    low = round(high * some(0, 0.2, 0.4, 0.6, 1, p=[0.1, 0.35, 0.3, 0.15, 0.1]), 1)
    power = np.linspace(low, high, rng.integers(2, 5) if high > low else 1).round(2)
    slopes = rng.uniform(10, 40) + rng.uniform(-8, 8, len(power) - 1)
    slopes = np.sort(slopes) if rng.random() < 0.8 else slopes
    costs = low * rng.uniform(10, 40) + rng.uniform(0, 200) + np.append(0, np.cumsum(slopes * np.diff(power)))
    down, categories, on = some(1, 1, 2, 3), some(1, 2, 3, 4), rng.random() < 0.55
    lags = down + np.append(0, rng.integers(1, 4, categories - 1).cumsum())
    limits = {
        f"ramp_{switch}_limit": some(0.5 * low, low, (low + high) / 2, 2 * high, p=[0.07, 0.25, 0.33, 0.35])
        for switch in ("startup", "shutdown")
    }
    first = {"time_up_t0": some(1, 2, 9), "power_output_t0": some(low, (low + high) / 2, high)}
    return thermal(
        must_run=int(rng.random() < 0.12),
        power_output_minimum=low,
        power_output_maximum=high,
        ramp_up_limit=round(high * some(0.2, 0.4, 1.5), 2),
        ramp_down_limit=round(high * some(0.2, 0.4, 1.5), 2),
        time_up_minimum=some(1, 1, 2, 4, 30, p=[0.3, 0.25, 0.25, 0.15, 0.05]),
        time_down_minimum=down,
        startup=starts(*zip(lags.tolist(), rng.uniform(0, 120, categories).cumsum().round(2).tolist(), strict=True)),
        piecewise_production=curve(*zip(power.tolist(), costs.tolist(), strict=True)),
        **limits,
        **(first if on else off_for(some(1, 2, 4, 20))),
    )
