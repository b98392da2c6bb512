"""Cases made from another. Its tables must be separated by commas."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from mcsim.case.reader import check_case

GROWTH = {"wind": 3, "solar": 4}
RESERVES = (
    ("secondary", 5, "up", 1),
    ("secondary", 5, "down", 1),
    ("tertiary", 15, "up", 2),
    ("tertiary", 15, "down", 1),
)


def future(case: Path, folder: Path) -> Path:
    """Three times the wind, four times the solar, and no German nuclear or lignite."""
    _copy(case, folder)
    plants, renewables = _read(case / "plants.csv"), _read(case / "renewables.csv")
    closed = (plants.zone == "DE") & plants.fuel.str.contains("uranium|nuclear|lignite", na=False)
    plants[~closed].to_csv(folder / "plants.csv", index=False)
    renewables["capacity_mw"] = renewables.capacity_mw.astype(float) * renewables.technology.map(GROWTH).fillna(1)
    renewables.to_csv(folder / "renewables.csv", index=False)
    return folder


def split_plants(case: Path, folder: Path, parts: int) -> Path:
    """Each plant as so many smaller ones. Their costs differ by cents, or they would all tie."""
    _copy(case, folder)
    plants = _read(case / "plants.csv")
    plants = plants.loc[plants.index.repeat(parts)]
    part = plants.groupby(level=0).cumcount()
    for column in plants.columns[plants.columns.str.endswith(("_mw", "_mw_h", "_eur", "_eur_h"))]:
        plants[column] = plants[column].astype(float) / parts
    cost = plants.reindex(columns=["variable_cost_eur_mwh"]).iloc[:, 0].astype(float).fillna(0)
    plants["variable_cost_eur_mwh"] = cost + np.random.default_rng(0).uniform(0, 0.2, len(plants))
    plants["plant"] += " " + part.astype(str)
    plants.to_csv(folder / "plants.csv", index=False)
    return folder


def with_reserves(case: Path, folder: Path, block: int = 1, held_by: str = "unit") -> Path:
    """Secondary and tertiary reserve, both ways, in each zone. Gas turbines and oil plants can stand by.

    The secondary need follows the UCTE's rule for a zone's peak load. The tertiary one is twice that upward, and the
    same downward. Each fuel in a zone has one owner, and so have its storages.
    """
    _copy(case, folder)
    whole = check_case(case)
    need = np.sqrt(10 * whole.zones.load.window().max(axis=1) + 150**2) - 150
    plants, storages = _read(case / "plants.csv"), _read(case / "storages.csv")
    quick = (whole.plants.min_up == 1) & (whole.plants.min_down == 1) & (whole.plants.p_max <= 300)
    plants.assign(owner=plants.fuel, start_time_min=np.where(quick, "10", "")).to_csv(
        folder / "plants.csv", index=False
    )
    storages.assign(owner="hydro").to_csv(folder / "storages.csv", index=False)
    products, needs = [], []
    for kind, minutes, direction, times in RESERVES:
        name, standing = f"{kind} {direction}", int(kind == "tertiary" and direction == "up")
        products.append([name, direction, minutes, standing, block, held_by])
        needs += [[name, zone, round(times * mw)] for zone, mw in zip(whole.zones.names, need, strict=True)]
    columns = ["product", "direction", "activation_min", "standing", "block_h", "held_by"]
    pd.DataFrame(products, columns=columns).to_csv(folder / "products.csv", index=False)
    pd.DataFrame(needs, columns=["product", "zones", "need_mw"]).to_csv(folder / "reserves.csv", index=False)
    return folder


def _copy(case: Path, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    for table in [*case.glob("*.csv"), *case.glob("series/*.csv")]:  # without permissions that may forbid writing
        (copy := folder / table.relative_to(case)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(table, copy)


def _read(table: Path) -> pd.DataFrame:
    return pd.read_csv(table, dtype=str, keep_default_na=False, na_values=[""])
