"""Who may hold how much reserve, whether the needs are met, and whether blocks stay constant.

The ramps that count reserve are with the other ramps.
"""

import numpy as np
import pandas as pd

from mcsim.analysis.rules.block import STAGES, Block, column
from mcsim.analysis.violations import Axes, tolerance
from mcsim.arrays import Bools, Floats
from mcsim.case.model import Case, Products


def check_reserves(block: Block) -> None:
    if block.run.case.products.names:
        _check_plants(block)
        _check_storages(block)
        _check_needs(block)


def regret(block: Block) -> Floats:
    """By hour, what shortfalls cost beyond the price of reserve, and beyond rounding."""
    needs = block.run.case.needs
    price, short = (block[name][needs.home, needs.product] for name in ("reserve_price", "reserve_shortfall"))
    dearer = needs.shortfall_price[:, None] - price
    return (np.maximum(short - tolerance(0), 0) * np.maximum(dearer - tolerance(price), 0)).sum(axis=0)


def _check_plants(block: Block) -> None:
    plants, products, awards = block.run.case.plants, block.run.case.products, block["plant_reserve"]
    on, (up, down) = block["on"] == 1, block.reserve("plant")
    low, high = (limit[:, None] for limit in plants.output_range(block.hours))
    for name in (f"output{stage}" for stage in STAGES):
        block.limit("plant range with reserve", name, (block[name] + up - high) * on, high)
        block.limit("plant range with reserve", name, (low - block[name] + down) * on, high)

    rate = np.where(products.up, plants.reserve_rise[:, None], plants.reserve_fall[:, None])
    starts = products.standing & (rate > 0) & (plants.start_time[:, None] <= products.activation)
    starts &= plants.start_time[:, None] < np.inf
    running = _deliverable(rate, products.activation - np.where(starts, plants.start_time[:, None], 0))
    idle = np.minimum((plants.p_min[:, None] + running)[..., None], high)
    most = np.where(on, _deliverable(rate, products.activation)[..., None], np.where(starts[..., None], idle, np.inf))
    block.limit("reserve within its activation time", "plant_reserve", _with_faster(products, awards) - most, awards)
    block.within("reserve only while on, or standing", "plant_reserve", 0, np.where(on | starts[..., None], np.inf, 0))


def _check_storages(block: Block) -> None:
    storages, products, awards = block.run.case.storages, block.run.case.products, block["storage_reserve"]
    up, down = block.reserve("storage")
    most = _deliverable(storages.reserve_ramp[:, None], products.activation)[..., None]
    block.limit("reserve within its activation time", "storage_reserve", _with_faster(products, awards) - most, awards)
    block.within("storage range with reserve", "storage_reserve", 0, np.inf)
    water = ((products.storage_hours * products.up)[:, None] * awards).sum(axis=1, keepdims=True)
    for stage in STAGES:
        name, size = f"turbine{stage}", column(storages.turbine + storages.pump)
        block.limit("storage range with reserve", name, block[name] + up - column(storages.turbine), size)
        lowest = block[name] - block[f"pump{stage}"] - down
        block.limit("storage range with reserve", name, -column(storages.pump) - lowest, size)
        block.limit("water kept for reserve", f"level{stage}", water - block[f"level{stage}"], water)


def _check_needs(block: Block) -> None:
    """A group's awards, need and shortfall are gathered at its first zone."""
    case, needs = block.run.case, block.run.case.needs
    held = sum(block.by_zone(getattr(case, f"{x}s").zone, block[f"{x}_reserve"]) for x in ("plant", "storage"))
    gathered, (wanted, highest, price) = np.array(held), np.zeros((3, *block["reserve_price"].shape))
    for zones, home, q, power, penalty in zip(
        needs.zones, needs.home, needs.product, needs.power.window(block.hours), needs.shortfall_price, strict=True
    ):
        gathered[zones, q], gathered[home, q], wanted[home, q] = 0, gathered[zones, q].sum(axis=0), power
        highest[zones, q], price[zones, q] = penalty * (power > 0), block["reserve_price"][home, q]
    block.limit("reserve need", "reserve_shortfall", np.abs(gathered + block["reserve_shortfall"] - wanted), wanted)
    block.within("reserve need", "reserve_shortfall", 0, np.inf)
    block.within("reserve price limits", "reserve_price", 0, highest)
    block.within("one reserve price in a group", "reserve_price", price, price)


def _deliverable(rate: Floats, minutes: Floats) -> Floats:
    with np.errstate(invalid="ignore"):  # infinity times 0
        return np.where(rate == np.inf, np.inf, np.where(rate == 0, 0, rate * minutes))


def _with_faster(products: Products, awards: Floats) -> Floats:
    """Each product with those before it that go the same way."""
    place = np.arange(len(products.names))
    return (1.0 * ((products.up[:, None] == products.up) & (place <= place[:, None]))) @ awards


class Blocks:
    """Follows what each holder has, and the price, through the blocks of each need."""

    def __init__(self, case: Case) -> None:
        self._case, self._first = case, dict[int, tuple[int, Floats]]()  # by need: its present block and first hour

    def check(self, block: Block) -> None:
        case, needs, hour = self._case, self._case.needs, np.arange(block.hours.start, block.hours.stop)
        awards, power = np.vstack([block["plant_reserve"], block["storage_reserve"]]), needs.power.window(block.hours)
        for need in np.flatnonzero(case.products.block[needs.product] > 1).tolist():
            q = needs.product[need]
            held = pd.DataFrame(awards[:, q]).groupby(self._holders(needs.zones[need], q), sort=False).sum()
            values = np.vstack([held.to_numpy(), block["reserve_price"][needs.home[need], q]])
            change = np.zeros(values.shape)
            for t in np.flatnonzero(power[need] > 0).tolist():
                number = hour[t] // case.products.block[q]
                if self._first.get(need, (None,))[0] != number:
                    self._first[need] = number, values[:, t]
                change[:, t] = np.abs(values[:, t] - self._first[need][1])
            names = [*held.index.str.removeprefix("owner "), f"the price in {case.zones.names[needs.home[need]]}"]
            axes = Axes(case.products.names[q], "", names, (), case.time[block.hours])
            block.run.audit.forbid("reserve constant in its block", axes, change > tolerance(values), change)

    def _holders(self, zones: Bools, q: int) -> pd.Series:
        """A name for each unit's holder, and none for units in other zones."""
        case, pooled = self._case, self._case.products.by_owner[q]
        names = [
            (f"owner {owner}" if owner and pooled else f"{kind} {name}") if zones[zone] else None
            for kind, units in (("plant", case.plants), ("storage", case.storages))
            for name, owner, zone in zip(units.names, units.owner, units.zone, strict=True)
        ]
        return pd.Series(names, dtype=object)
