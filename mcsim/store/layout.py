"""The names in a run folder, the variables of its store, and their versions."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcsim.errors import Finding, InputError

FORMAT_VERSION = 1  # of the run folder, its checkpoints and a sweep's folder
STORE_VERSION = 2  # 1 has no spill, and its storages could spill any amount

STORE_NAME = "results.zarr"
SETTINGS_NAME = "run.toml"
RECORD_NAME = "mcsim.json"
SWEEP_NAME = "sweep.json"  # in a folder of run folders
CHECKPOINTS_NAME = "checkpoints"
LOGS_NAME = "logs"
REPORT_NAME = "report.html"
PRIVATE_NAME = ".mcsim"  # for the following, and for the keys of a live run
STATUS_NAME = f"{PRIVATE_NAME}/status.json"
CLUSTER_NAME = f"{PRIVATE_NAME}/cluster.json"
LOCK_NAME = f"{PRIVATE_NAME}/lock"
CANCEL_NAME = f"{PRIVATE_NAME}/cancel"


@dataclass(frozen=True)
class Variable:
    table: str
    physical: bool  # whether it has a value for each scenario
    units: str
    long_name: str
    flow_based: bool = False  # whether only such a run has it
    by_product: bool = False  # whether it has a value for each reserve product
    since: int = 1  # the first version of the store that has it

    @property
    def dims(self) -> tuple[str, ...]:
        return (self.table, *["scenario"] * self.physical, *["product"] * self.by_product, "time")


VARIABLES = {
    "price_da": Variable("zone", False, "EUR/MWh", "day-ahead price (convex-hull price)"),
    "unserved_da": Variable("zone", False, "MW", "load not bought day-ahead"),
    "surplus_da": Variable("zone", False, "MW", "day-ahead sales beyond load"),
    "price_id": Variable("zone", True, "EUR/MWh", "intraday price (convex-hull price)"),
    "load": Variable("zone", True, "MW", "outturn of load"),
    "unserved": Variable("zone", True, "MW", "load not served"),
    "surplus": Variable("zone", True, "MW", "supply beyond load"),
    "on": Variable("plant", False, "1", "commitment: 1 on, 0 off, -1 not yet written"),
    "output_da": Variable("plant", False, "MW", "day-ahead position of the plant"),
    "output": Variable("plant", True, "MW", "physical output of the plant"),
    "renewable_output_da": Variable("renewable", False, "MW", "day-ahead position of the renewable"),
    "renewable_available": Variable("renewable", True, "MW", "outturn of the renewable before curtailment"),
    "renewable_output": Variable("renewable", True, "MW", "physical feed-in of the renewable"),
    "turbine_da": Variable("storage", False, "MW", "day-ahead turbine schedule"),
    "pump_da": Variable("storage", False, "MW", "day-ahead pump schedule"),
    "level_da": Variable("storage", False, "MWh", "level at the hour's end on the day-ahead schedule"),
    "spill_da": Variable("storage", False, "MW", "spill on the day-ahead schedule", since=2),
    "turbine": Variable("storage", True, "MW", "physical turbine output"),
    "pump": Variable("storage", True, "MW", "physical pump consumption"),
    "level": Variable("storage", True, "MWh", "physical level at the hour's end"),
    "spill": Variable("storage", True, "MW", "physical spill", since=2),
    "flow_da": Variable("border", False, "MW", "day-ahead flow"),
    "flow": Variable("border", True, "MW", "physical flow"),
    "net_position_da": Variable("zone", False, "MW", "day-ahead export into the flow-based region", True),
    "net_position": Variable("zone", True, "MW", "physical export into the flow-based region", True),
    "element_flow_da": Variable("element", False, "MW", "day-ahead flow on the element", True),
    "element_flow": Variable("element", True, "MW", "physical flow on the element", True),
    "shadow_price_da": Variable("element", False, "EUR/MWh", "day-ahead shadow price of the element's margin", True),
    "shadow_price_id": Variable("element", True, "EUR/MWh", "intraday shadow price of the element's margin", True),
    "reserve_price": Variable("zone", False, "EUR/MW/h", "price of reserve (convex-hull price)", by_product=True),
    "reserve_shortfall": Variable("zone", False, "MW", "reserve not bought, at a group's first zone", by_product=True),
    "plant_reserve": Variable("plant", False, "MW", "reserve awarded to the plant", by_product=True),
    "storage_reserve": Variable("storage", False, "MW", "reserve awarded to the storage", by_product=True),
}

# The course of each slice's solve, by step and slice. At each step one of the two is a number.
STEP_VARIABLES = {
    "step_residual": "estimated distance from an equilibrium after a round of pricing, as a share of cost",
    "step_gap": "proven gap of a schedule",
}
MOST_STEPS = 128  # a longer solve keeps its last ones

# What else results may hold. A sweep's dimensions must be called otherwise.
OTHER_NAMES = {
    *(dim for variable in VARIABLES.values() for dim in variable.dims),
    *("probability", "slice", "slice_cost", "slice_gap", "slice_start", "time_slice", "lost_opportunity"),
    *("step", *STEP_VARIABLES),
    *("run", "expected_cost", "gap", "complete"),
}


def variables_of(tables: Container[object], version: int = STORE_VERSION) -> dict[str, Variable]:
    """Those of a run in which these tables have rows."""
    return {
        name: variable
        for name, variable in VARIABLES.items()
        if variable.table in tables
        and variable.since <= version
        and ("element" in tables or not variable.flow_based)
        and ("product" in tables or not variable.by_product)
    }


def allows_any_spill(attributes: Mapping[Any, Any]) -> bool:
    """Whether a store with these attributes was begun under the storage rule of version 1."""
    return bool(attributes["format_version"] < 2)


def store_path(path: Path) -> Path:
    """The store, given either it or its run folder."""
    if (path / RECORD_NAME).exists() or (path / STORE_NAME).exists():
        return path / STORE_NAME
    return path if path.suffix == ".zarr" or (path / "zarr.json").exists() else path / STORE_NAME


def run_folder_of(path: Path) -> Path:
    """The run folder, given either it or its store."""
    return path.parent if path.name == STORE_NAME else path


def require_known_format(version: object, path: Path, newest: int = FORMAT_VERSION) -> None:
    if not isinstance(version, int):
        raise InputError([Finding("this was not written by mcsim: it has no format_version", str(path))])
    if version > newest:
        message = f"this has format version {version}, and this mcsim reads up to {newest}; upgrade mcsim"
        raise InputError([Finding(message, str(path))])
