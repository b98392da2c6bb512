"""Runs commands on one case, and prints a table row for each."""

import json
import sys
from pathlib import Path

import tomli_w

import mcsim
from benchmarks.timing import Usage, timed
from mcsim.simulation.inputs import read_inputs

NEUTRAL = {"risk.beta": 0, "market.day_ahead_bids": "free"}
CERTAIN = {"scenarios.source": "none"}
HEADER = "| run | time | in Y | memory | cost, EUR | gap |\n|---|---:|---:|---:|---:|---:|"


class Bench:
    """Unless a run says otherwise, it is the week from 11 January with the default settings."""

    def __init__(self, case: Path, folder: Path, limit: float) -> None:
        self.case, self.folder, self.limit = case.resolve(), folder, limit
        folder.mkdir(parents=True, exist_ok=True)
        self.run_file = folder / "run.toml"
        self.run_file.write_text(tomli_w.dumps({"case": str(self.case)}))
        self.whole, _ = read_inputs(self.run_file, {})
        self.yardstick = float("nan")

    def day(self, date: str) -> str:
        return f"{self.whole.start.year}-{date}T00:00:00Z"

    def warm_up(self) -> None:
        """Compile every kernel. The target is out of reach, so that the search is compiled too."""
        self.mcsim("warm-up", {"hours": 30, "slices.hours": 24, "slices.overlap": 0, "solver.gap": 1e-6}, show=False)

    def measure_yardstick(self, command: list[str]) -> None:
        relaxed = ["relaxed", self.run_file, "inf", *self._settings(NEUTRAL | CERTAIN | {"hours": 24})]
        self.yardstick = timed(*(command or [sys.executable, "-m", "benchmarks.rival", *relaxed])).seconds
        print(f"| Y | {self.yardstick:.1f} s | 1 | | | |", flush=True)

    def mcsim(self, name: str, settings: dict, workers: int = 1, show: bool = True) -> Usage:
        """Only a run that passes `mcsim verify` is shown."""
        out, program = self.out(name), [sys.executable, "-m", "mcsim"]
        options = [f"--set={each}" for each in self._settings(settings)] + [f"--workers={workers}"]
        usage = timed(*program, "run", self.run_file, "--out", out, "--overwrite", *options)
        if show:
            timed(*program, "verify", out)
            results = mcsim.open_results(out)
            self._show(name, usage, results.expected_cost, results.gap)
        return usage

    def rival(self, name: str, kind: str, settings: dict) -> bool:
        """Whether it reaches mcsim's target gap within the limit."""
        arguments = kind, self.run_file, self.limit, *self._settings(settings)
        usage = timed(sys.executable, "-m", "benchmarks.rival", *arguments)
        result = json.loads(usage.output.splitlines()[-1])
        self._show(name if result["finished"] else f"{name}, stopped", usage, result.get("cost"), result.get("gap"))
        return result["finished"]

    def out(self, name: str) -> Path:
        return self.folder / "-".join(name.lower().replace(",", "").split())

    def _settings(self, settings: dict) -> list[str]:
        return [f"{key}={value}" for key, value in ({"start": self.day("01-11"), "hours": 168} | settings).items()]

    def _show(self, name: str, usage: Usage, cost: float | None, gap: float | None) -> None:
        result = "none found | " if cost is None else f"{cost:,.0f} | {100 * gap:.3f} %"
        time = f"{usage.seconds:.1f} s | {usage.seconds / self.yardstick:.2f}"
        print(f"| {name} | {time} | {usage.gigabytes:.1f} GB | {result} |", flush=True)
