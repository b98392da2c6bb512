"""Cases made from another."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

import mcsim
from mcsim.case.reader import check_case

SIZES = ("_mw", "_mw_h", "_mw_min", "_eur", "_eur_h", "_fuel_mwh")  # the endings of columns that grow with a plant
GROWTH = {"wind": 3, "solar": 4}
RESERVES = (
    ("secondary", 5, "up", 1),
    ("secondary", 5, "down", 1),
    ("tertiary", 15, "up", 2),
    ("tertiary", 15, "down", 1),
)


def future(case: Path, folder: Path) -> Path:
    """Three times the wind, four times the solar, and no German nuclear or lignite."""
    tables = mcsim.load_case(case)
    plants, renewables = tables.plants, tables.renewables
    closed = plants.index[(plants.zone == "DE") & plants.fuel.str.contains("uranium|nuclear|lignite")]
    tables.plants = plants.drop(closed)
    tables.segments, tables.starts = (rows[~rows.plant.isin(closed)] for rows in (tables.segments, tables.starts))
    renewables["capacity_mw"] *= [GROWTH.get(technology, 1) for technology in renewables.technology]
    return _saved(tables, folder)


def split_plants(case: Path, folder: Path, parts: int) -> Path:
    """Each plant as so many smaller ones. Their costs differ by cents, or they would all tie."""
    tables = mcsim.load_case(case)
    plants, tables.segments, tables.starts = (
        _split(rows, tables, parts) for rows in (tables.plants.reset_index(), tables.segments, tables.starts)
    )
    dearer = pd.Series(np.random.default_rng(0).uniform(0, 0.2, len(plants)), plants.plant)
    plants["variable_cost_eur_mwh"] = plants.variable_cost_eur_mwh.fillna(0) + dearer.to_numpy()
    tables.segments["variable_cost_eur_mwh"] += dearer[tables.segments.plant].to_numpy()  # an empty one stays as below
    tables.plants = plants
    return _saved(tables, folder)


def _split(rows: pd.DataFrame, tables: mcsim.CaseTables, parts: int) -> pd.DataFrame:
    """Series that give a size are added to `tables` in the smaller size."""

    def smaller(cell: float | str) -> float | str:
        if not isinstance(cell, str):
            return cell / parts
        tables.series[name := f"{cell}_in_{parts}"] = tables.series[cell] / parts
        return name

    sizes = {column: rows[column].map(smaller) for column in rows if column.endswith(SIZES)}
    rows = rows.assign(**sizes).loc[rows.index.repeat(parts)]
    return rows.assign(plant=rows.plant + " " + rows.groupby(level=0).cumcount().astype(str)).reset_index(drop=True)


def with_reserves(case: Path, folder: Path, block: int = 1, held_by: str = "unit") -> Path:
    """Secondary and tertiary reserve, both ways, in each zone. Gas turbines and oil plants can stand by.

    The secondary need follows the UCTE's rule for a zone's peak load. The tertiary one is twice that upward, and the
    same downward. Each fuel in a zone has one owner, and so have its storages.
    """
    tables, whole = mcsim.load_case(case), check_case(case)
    need = np.sqrt(10 * whole.zones.load.window().max(axis=1) + 150**2) - 150
    quick = (whole.plants.min_up == 1) & (whole.plants.min_down == 1) & (whole.plants.p_max <= 300)
    tables.plants = tables.plants.assign(owner=tables.plants.fuel, start_time_min=np.where(quick, 10, np.nan))
    tables.storages["owner"] = "hydro"
    products, needs = [], []
    for kind, minutes, direction, times in RESERVES:
        name, standing = f"{kind} {direction}", int(kind == "tertiary" and direction == "up")
        products.append([name, direction, minutes, standing, block, held_by])
        needs += [[name, zone, round(times * mw)] for zone, mw in zip(whole.zones.names, need, strict=True)]
    columns = ["product", "direction", "activation_min", "standing", "block_h", "held_by"]
    tables.products = pd.DataFrame(products, columns=columns)
    tables.reserves = pd.DataFrame(needs, columns=["product", "zones", "need_mw"])
    return _saved(tables, folder)


def _saved(tables: mcsim.CaseTables, folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    return tables.save(folder)
