"""One slice's reserve market. Its *units* are the plants, then the storages. Awards are by unit, product and hour."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case

NO_NEED = -1


class Reserves(NamedTuple):
    """A *holder* keeps its total constant over a block. It is one unit, or an owner's units that serve one need."""

    ups: int  # the first products are the upward ones
    storage_hours: Floats  # by product, 0 for the downward ones
    need_of: Ints  # (zone, product)
    product: Ints  # by need, as are the next four
    home: Ints
    shortfall_price: Floats
    need: Floats  # also by hour, MW
    block: Ints  # also by hour: the first hour of its block, or NO_NEED
    first_holder: Ints  # by need, and one more
    first_unit: Ints  # by holder, and one more: a place in `units`
    units: Ints

    @property
    def products(self) -> int:
        return len(self.storage_hours)

    @property
    def has_blocks(self) -> bool:
        return bool(((self.block != NO_NEED) & (self.block != np.arange(self.block.shape[1]))).any())

    @property
    def block_numbers(self) -> Ints:
        """By need and hour, a number for each block. An hour without the need is in none, and gets the last."""
        first = np.arange(0, self.block.size, self.block.shape[1])[:, None]
        return np.where(self.block == NO_NEED, self.block.size, first + self.block)

    @property
    def block_hours(self) -> Ints:
        numbers = self.block_numbers
        return np.where(self.block == NO_NEED, 1, np.bincount(numbers.ravel())[numbers])

    def units_of(self, need: int) -> Ints:
        return self.units[self.first_unit[self.first_holder[need]] : self.first_unit[self.first_holder[need + 1]]]

    def excess(self, awards: Floats) -> Floats:
        """What is bought beyond each need, by hour. Below 0 it is a shortfall."""
        bought = [awards[self.units_of(need), q].sum(axis=0) for need, q in enumerate(self.product)]
        return np.array(bought) - self.need

    def shortfall(self, awards: Floats) -> Floats:
        return np.maximum(-self.excess(awards), 0)

    def by_zone(self, values: Floats) -> Floats:
        """From (need, hour) to (zone, product, hour)."""
        return np.vstack([values, np.zeros_like(values[:1])])[self.need_of]

    def block_means(self, need: int, values: Floats) -> Floats:
        """Of hourly `values`, in each hour. Hours that lack the need get 0."""
        block = self.block[need]
        shares = (block[:, None] == block) & (block != NO_NEED)
        return values @ (shares / np.maximum(shares.sum(axis=0), 1))

    def totals(self, awards: Floats) -> tuple[Floats, Floats]:
        """Upward and downward, by unit and hour."""
        return awards[:, : self.ups].sum(axis=1), awards[:, self.ups :].sum(axis=1)


def build_reserves(case: Case, hours: slice) -> Reserves | None:
    products, needs = case.products, case.needs
    if not products.names:
        return None
    need_of = np.full((len(case.zones.names), len(products.names)), NO_NEED)
    row, zone = np.nonzero(needs.zones)
    need_of[zone, needs.product[row]] = row
    need, length = needs.power.window(hours), products.block[needs.product, None]
    first_hour = np.maximum(np.arange(hours.start, hours.stop) // length * length - hours.start, 0)
    zones, owners = np.append(case.plants.zone, case.storages.zone), case.plants.owner + case.storages.owner
    holders: list[list[list[int]]] = []
    for covered, q in zip(needs.zones, needs.product, strict=True):
        pooled, groups = products.by_owner[q] and products.block[q] > 1, dict[str | int, list[int]]()
        for unit in np.flatnonzero(covered[zones]).tolist():
            groups.setdefault(owners[unit] if pooled and owners[unit] else unit, []).append(unit)
        holders.append(list(groups.values()))
    flat = [units for of_need in holders for units in of_need]
    return Reserves(
        ups=int(products.up.sum()),
        storage_hours=products.storage_hours * products.up,
        need_of=need_of,
        product=needs.product.copy(),
        home=needs.home.copy(),
        shortfall_price=needs.shortfall_price.copy(),
        need=need,
        block=np.where(need > 0, first_hour, NO_NEED),
        first_holder=np.cumsum([0, *map(len, holders)]),
        first_unit=np.cumsum([0, *map(len, flat)]),
        units=np.array([unit for units in flat for unit in units], np.int64),
    )
