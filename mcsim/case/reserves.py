"""Reserve products, and what each zone or group of zones needs of them."""

import numpy as np

from mcsim.case.model import Case, Hourly, Needs, Products
from mcsim.case.tables import Tables
from mcsim.config import SliceSettings
from mcsim.findings import Findings


def build_reserves(tables: Tables, need: Hourly) -> tuple[Products, Needs]:
    """Only the products that are needed somewhere: upward ones first, and each way the fastest first."""
    listed, table = tables["products"], tables["reserves"]
    numbers, up = listed.numbers, np.array(listed.text["direction"]) == "up"
    order = np.lexsort((numbers["activation_min"], ~up))
    order = order[np.isin(order, table.positions["product"])]
    products = Products(
        names=tuple(listed.names[row] for row in order),
        up=up[order],
        activation=numbers["activation_min"][order],
        standing=numbers["standing"][order] == 1,
        block=numbers["block_h"][order].astype(np.int64),
        by_owner=np.array(listed.text["held_by"])[order] == "owner",
        storage_hours=numbers["storage_hours"][order],
    )
    product = np.array([order.tolist().index(row) for row in table.positions["product"]], np.int64)
    covered = np.zeros((len(product), len(tables["zones"].lines)), np.bool_)
    for row, zones in enumerate(table.groups["zones"]):
        covered[row, zones] = True
    power = need.window()
    for row, length in enumerate(products.block[product]):
        block = np.arange(power.shape[1]) // length
        power[row] = np.maximum.reduceat(power[row], np.arange(0, len(block), length))[block] * (power[row] > 0)
    home = np.array([zones[0] for zones in table.groups["zones"]], np.int64)
    hourly = Hourly(power, np.arange(len(power)))
    return products, Needs(product, covered, home, hourly, table.numbers["shortfall_price_eur_mw"])


def require_whole_blocks(case: Case, slices: SliceSettings) -> None:
    """A block that two slices shared would have to be decided twice."""
    cut = (min(slices.hours, len(case.time)) % case.products.block != 0) & (slices.hours < len(case.time))
    findings = Findings()
    for name, block in zip(np.array(case.products.names)[cut], case.products.block[cut], strict=True):
        message = f"slices.hours ({slices.hours}) must be a multiple of the {block} hours in a block of {name}"
        findings.fault(message, "products.csv", column="block_h")
    findings.raise_faults()
