"""Packs files as a release writes them, for later versions to open. Run it once for each release:

    PYTHONPATH=CLONE_OF_THE_RELEASE python tests/releases/make.py tests/releases/COMMIT.tar.xz

It imports nothing from the tests, since these belong to another version.
"""

import io
import json
import multiprocessing
import os
import signal
import sys
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mcsim

RELEASES = ["19df3db"]
PLACE = b"/PLACE"  # stands for the folder in which the files lie
HOURS = 180
FILES = {
    "reading.toml": """format_version = 1
time_zone = "Europe/Berlin"
[files."plants.csv"]
decimal = ","
encoding = "cp1252"
[files."series/wind.csv"]
columns.wind = ["onshore", "offshore"]
divide_by.wind = 400
""",
    "zones.csv": "zone,load_mw\nNorth,load_north\nSouth,load_south\n",
    "fuels.csv": "fuel,price_eur_mwh,co2_t_mwh,co2_price_eur_t\ncoal,9,0.34,25\ngas,22,0.2,25\n",
    "plants.csv": """\
plant;zone;fuel;p_max_mw;p_min_mw;efficiency;no_load_cost_eur_h;start_cost_eur;min_up_h;ramp_up_mw_h
Küste;North;coal;160;50;0,42;300;2500;4;60
Tal;South;gas;180;40;0,55;200;900;2;
Spitze;South;gas;150;;0,35;;;;
""",
    "renewables.csv": """renewable,zone,technology,capacity_mw,profile,curtail_cost_eur_mwh
wind,North,wind,400,wind,30
""",
    "storages.csv": """storage,zone,turbine_mw,pump_mw,energy_mwh,pump_efficiency,inflow_mw,downstream
battery,North,20,20,30,0.9,,
upper,South,15,,400,,6,lower
lower,South,20,,100,,2,
""",
    "borders.csv": "from,to,ntc_mw\nNorth,South,60\nSouth,North,60\n",
    "products.csv": "product,direction,block_h\nup,up,2\n",
    "reserves.csv": "product,zones,need_mw\nup,North+South,12\n",
    "scenarios.csv": "scenario,probability\nlow,0.4\nhigh,0.6\n",
    "run.toml": 'case = "."\n[scenarios]\nsource = "case"\n[slices]\nhours = 30\noverlap = 6\n',
}
SHORT = {"hours": 24, "slices.hours": 12, "slices.overlap": 2}
BY_PLANT = SHORT | {"hours": 12, "slices.hours": 6, "solver.engine": "benders", "solver.last_rounds": 3}
DRAWN = {"hours": 8, "scenarios.source": "model", "scenarios.model": "../model.json", "scenarios.count": 3}


def write_case(case):
    """The wind passes the load and the border in the first hours of each day, so that the price is negative."""
    for folder in ("series", "scenarios"):
        (case / folder).mkdir(parents=True)
    for name, text in FILES.items():
        (case / name).write_text(text, "cp1252")
    day = 2 * np.pi * np.arange(HOURS) / 24
    time = pd.date_range("2016-01-11 01:00", periods=HOURS, freq="h", name="time")
    load = pd.DataFrame({"load_north": 130 - 30 * np.cos(day), "load_south": 190 - 50 * np.cos(day)}, time)
    wind = pd.DataFrame({"onshore": 130 + 110 * np.cos(day - 1), "offshore": 50 + 30 * np.cos(day / 3)}, time)
    load.round(1).to_csv(case / "series/load.csv")
    wind.round(1).to_csv(case / "series/wind.csv")
    for name, factor in (("low", 0.94), ("high", 1.04)):
        (factor * load).round(1).to_csv(case / f"scenarios/{name}.csv")


def write_history(file):
    hours, rng = np.arange(1400), np.random.default_rng(1)
    forecast, error = 200 + 150 * np.sin(hours / 17), np.convolve(rng.normal(size=1400), 0.6 ** np.arange(9), "same")
    time = pd.date_range("2015-01-01", periods=1400, freq="h", name="time")
    pd.DataFrame({"wind_forecast": forecast, "wind_actual": forecast * (1 + 0.04 * error)}, time).to_csv(file)


def command(*arguments):
    from mcsim.cli.commands import app

    assert not app([str(argument) for argument in arguments], standalone_mode=False)


def killed(patterns, function, run_file, out, **options):
    """In a process that is killed as soon as `out` has a checkpoint for each pattern."""
    from mcsim.simulation import course, journal
    from mcsim.store.checkpoints import Checkpoints

    def save_and_die(*arguments, save=Checkpoints.save):
        save(*arguments)
        if all(any(out.glob(f"{pattern}.checkpoint.npz")) for pattern in patterns):
            os.kill(os.getpid(), signal.SIGKILL)

    def latest_first(self, ready=course.Course.ready):
        """As with many workers, later windows are solved before earlier ones, and wait in checkpoints."""
        return sorted(ready(self), key=lambda order: order.window.slices.start)[-1:]

    def work():
        Checkpoints.save, course.Course.ready, journal.SAVE_EVERY = save_and_die, latest_first, 0
        function(run_file, out, **options)

    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    process.join()
    assert process.exitcode == -signal.SIGKILL, f"{out.name} never had {patterns}"


def write_all(root, scratch):
    run_file = root / "case/run.toml"
    write_case(root / "case")
    kinds = ["position", *(f"slice-*-solved-as-{kind}" for kind in ("anchor", "bridge", "slice"))]
    killed([f"checkpoints/{name}" for name in kinds], mcsim.run, run_file, root / "killed")
    rounds = ["checkpoints/position", "checkpoints/slice-1-rounds-000001"]
    killed(rounds, mcsim.run, run_file, root / "killed-by-plant", overrides=BY_PLANT)
    write_history(scratch / "history.csv")
    fit = "scenarios", "fit", scratch / "history.csv", "--out", root / "model.json", "--wind-capacity", 400
    fitting = multiprocessing.get_context("fork").Process(target=command, args=fit)  # no threads before the last fork
    fitting.start()
    fitting.join()
    grid = {"vary": {"risk.beta": [0, 2]}, "overrides": DRAWN}
    killed(["2_*/checkpoints/plan"], mcsim.sweep, run_file, root / "sweep", **grid)

    mcsim.load_case(root / "case").save(root / "saved-case")
    results = mcsim.run(run_file, root / "complete", overrides=SHORT)
    command("export", root / "complete", "--variable", "price_da", "--table", "*", "--out", root / "export")
    command("settle", root / "complete", "--out", root / "settlement")
    sweep = mcsim.sweep(run_file, scratch / "sweep", **grid)
    facts = {
        "sums": {name: float(values.astype(float).sum()) for name, values in results.items()},
        "undisturbed_cost": {
            "complete": results.expected_cost,
            "killed": mcsim.run(run_file, scratch / "killed").expected_cost,
            "killed-by-plant": mcsim.run(run_file, scratch / "by-plant", overrides=BY_PLANT).expected_cost,
            "sweep": sweep.expected_cost.values.tolist(),
        },
        "drawn_wind": sweep.renewable_available.values[0].ravel().tolist(),
    }
    (root / "facts.json").write_text(json.dumps(facts, indent=2))


def pack(root, archive):
    """Without a trace of this machine: its paths, name, user and clock."""
    with tarfile.open(archive, "w:xz") as packed:
        for file in sorted(path for path in root.rglob("*") if path.is_file()):
            content = file.read_bytes().replace(bytes(root), PLACE)
            if file.name == "status.json":
                elsewhere = {"host": "node", "pid": 1, "process_began": 1e9, "heartbeat": 1e9}
                content = json.dumps(json.loads(content) | elsewhere, indent=2).encode()
            member = tarfile.TarInfo(file.relative_to(root).as_posix())
            member.size = len(content)
            packed.addfile(member, io.BytesIO(content))


def unpack(archive, root):
    with tarfile.open(archive) as packed:
        for member in packed:
            (root / member.name).parent.mkdir(parents=True, exist_ok=True)
            (root / member.name).write_bytes(packed.extractfile(member).read().replace(PLACE, bytes(root)))
    return root


if __name__ == "__main__":
    warnings.simplefilter("ignore", mcsim.CaseWarning)
    with tempfile.TemporaryDirectory() as files, tempfile.TemporaryDirectory() as others:
        write_all(Path(files).resolve(), Path(others))
        pack(Path(files).resolve(), sys.argv[1])
