"""The reserve step of the units: each moves what it holds, and the energy steps get what that leaves."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.kernels import kernel, lean_kernel
from mcsim.kernels.lanes import blocks, highest, single, where
from mcsim.market.reserves import NO_NEED, Reserves
from mcsim.market.steps.chain import Chain, fill_costs, new_chain, step_chain
from mcsim.market.steps.mix import Mix
from mcsim.market.steps.outputs import NEVER, Outputs
from mcsim.participants.engine import Quote
from mcsim.participants.fleet import Fleet
from mcsim.participants.ladder import Ladder, fill_ladder, new_ladder
from mcsim.participants.reservoirs import Reservoirs
from mcsim.participants.valuation import ladder_for

OFF = 1e-4  # a smaller share on says nothing about a plant's range
BARRED = -100.0  # EUR/MW; the offer of a product that a plant cannot hold while it is off
SLIVER = 1e-4
NOTABLE = 1e-2  # MW


class Holdings(NamedTuple):
    """By unit, product and hour, float32. Plants' totals are those of the whole plant, on or off."""

    totals: Floats  # as in a chain
    standing: Floats  # the same for plants that are off, and upward products only
    shift: Floats  # on the price, towards a constant holding in each block; no products if there are no blocks
    awards: Floats  # this and the next are written only if they have products
    costs: Floats  # less the price
    step: Floats  # by unit, MW for each EUR/MW
    pace: Floats  # (zone, hour), on the step
    supply: Floats  # (need, 1, hour); the steps add to it


class Margins(NamedTuple):
    """What the storages earn and pay in one market."""

    price: Floats  # (row, scenario, hour)
    row: Ints  # by storage
    weights: Floats  # (storage, scenario)
    water_value: Floats  # (storage, scenario, hour)
    last: Floats  # (storage, scenario): the level to end on


@kernel
def step_plants(fleet: Fleet, reserves: Reserves, quote: Quote, mix: Mix, holdings: Holdings) -> None:
    (_, products, hours), ups = holdings.totals.shape, reserves.ups
    ladder, chain, off = ladder_for(fleet, quote), new_chain(products, mix.on.shape[1]), np.empty(hours, np.float32)
    for k, z in enumerate(fleet.zone):
        spins, stands = fleet.holds[k] and mix.running[k], ups > 0 and fleet.standing[k].max() > 0
        if holdings.awards.shape[1]:
            holdings.awards[k] = 0
        if not (spins or stands):
            continue
        for h in blocks(0, hours):
            chain.step[h] = holdings.step[k] * holdings.pace[z, h]
        if spins:
            fill_ladder(fleet, quote, k, ladder)
            _fit_to_mix(fleet, mix, k, ladder, chain)
            step_chain(ladder, fleet.kinks[k] + 1, ups, chain, holdings.totals[k])
            _sell(reserves, holdings, k, z, holdings.totals[k], mix.on[k])
            if holdings.costs.shape[1]:
                fill_costs(ladder, fleet.kinks[k] + 1, ups, chain, holdings.totals[k], holdings.costs[k])
        if stands:
            _stand_by(fleet, quote, k, ladder, chain)
            step_chain(ladder, 0, ups, chain, holdings.standing[k])
            for h in blocks(0, hours):
                off[h] = 1 - mix.on[k, h]
            _sell(reserves, holdings, k, z, holdings.standing[k], off)


@lean_kernel
def _fit_to_mix(fleet: Fleet, mix: Mix, k: int, ladder: Ladder, chain: Chain) -> None:
    """The mean range of the schedules that are on in each hour, or the whole range if none is."""
    kinks, hours = fleet.kinks[k], len(chain.top)
    for h in blocks(0, hours):
        on, span, floor, ceiling = mix.on[k, h], single(fleet.span[k, h]), ladder.floor[h], ladder.ceiling[h]
        runs, whole = on > OFF, 1 / max(on, OFF)
        room = max(min(where(runs, mix.room[k, h] * whole, span), ceiling) - floor, 0)
        top = max(min(where(runs, mix.top[k, h] * whole, span), ceiling) - floor, room)
        chain.top[h], ladder.edge[kinks, h] = top, room
        for j in range(kinks):
            ladder.edge[j, h] = min(max(where(runs, mix.kink[k, j, h] * whole, ladder.edge[j, h]) - floor, 0), room)
        for q in range(fleet.caps.shape[1]):
            reach = where(runs, mix.reach[k, q, h] * whole, fleet.caps[k, q])
            chain.reach[q, h] = min(reach, top if q < fleet.standing.shape[1] else room)


@lean_kernel
def _stand_by(fleet: Fleet, quote: Quote, k: int, ladder: Ladder, chain: Chain) -> None:
    cap = 0.0
    for q in range(fleet.standing.shape[1]):
        cap = max(cap, fleet.standing[k, q])
        for h in blocks(0, len(chain.top)):
            chain.top[h] = capacity = single(fleet.minimum[k, h] + fleet.span[k, h])
            chain.reach[q, h], price = min(capacity, cap), quote.reserve_price[fleet.zone[k], q, h]
            if quote.reserve_shift.shape[1]:
                price += quote.reserve_shift[k, q, h]
            ladder.offer[q, h] = price if fleet.standing[k, q] > 0 else BARRED


@lean_kernel
def _sell(reserves: Reserves, holdings: Holdings, unit: int, z: int, totals: Floats, share: Floats) -> None:
    for q in range(len(totals)):
        need = reserves.need_of[z, q]
        for h in blocks(0, len(share) if need != NO_NEED else 0):
            sold = share[h] * (totals[q, h] if q in (0, reserves.ups) else totals[q, h] - totals[q - 1, h])
            holdings.supply[need, 0, h] += sold
            if holdings.awards.shape[1]:
                holdings.awards[unit, q, h] += sold


@kernel
def leave_to_energy(fleet: Fleet, mix: Mix, totals: Floats, outputs: Outputs, net: Mix) -> None:
    """Write the mix less its reserve, as `plants_holding` does for a schedule."""
    (_, products, hours), ups = totals.shape, fleet.standing.shape[1]
    both, down = np.zeros(hours, np.float32), np.zeros(hours, np.float32)
    for k in range(len(fleet.zone)):
        if not mix.running[k]:
            continue
        for h in blocks(0, hours):
            on = mix.on[k, h]
            lower = on * totals[k, products - 1, h] if ups < products else 0.0
            upper = on * totals[k, ups - 1, h] if ups else 0.0
            both[h], down[h] = upper + lower, lower
            net.least[k, h], net.span[k, h] = mix.least[k, h] + lower, max(mix.span[k, h] - both[h], 0)
            room = min(mix.room[k, h], mix.top[k, h] - upper) if fleet.holds[k] else mix.room[k, h]
            net.room[k, h] = room = max(room - lower, 0)
            for j in range(fleet.kinks[k]):
                net.kink[k, j, h] = min(max(mix.kink[k, j, h] - lower, 0), room)
        net.held[k, 0], net.held[k, 1], overrun = both[0], down[hours - 1], 0.0
        for h in blocks(0, hours - 1 if fleet.ramp_limited[k] else 0):
            net.fall[k, h + 1] = fall = mix.fall[k, h + 1] - down[h]
            least = SLIVER * (mix.rise[k, h + 1] + mix.fall[k, h + 1]) - fall  # with no range, a ramp has no price
            net.rise[k, h + 1] = rise = max(mix.rise[k, h + 1] - both[h + 1] + down[h], least)
            change = net.room[k, h + 1] - net.room[k, h]
            overrun = max(overrun, max(change - rise, -change - fall))
        if highest(overrun) > NOTABLE:  # using all the room no longer keeps the ramps
            outputs.full_above[k] = NEVER


@kernel
def step_storages(
    reservoirs: Reservoirs, reserves: Reserves, price: Floats, intraday: Margins, ahead: Margins, holdings: Holdings
) -> None:
    """A storage's range runs from pumping its most to turbining its most, with a kink between the two."""
    (units, products, hours), ups = holdings.totals.shape, reserves.ups
    ladder, chain, whole = new_ladder(1, products, hours), new_chain(products, hours), np.ones(hours, np.float32)
    keeping = np.empty(hours, np.float32)
    for i, z in enumerate(reservoirs.zone):
        unit, pump = units - len(reservoirs.zone) + i, reservoirs.pump[i]
        ladder.free[:], ladder.made[:], keeping[:] = 0, 0, 0
        ladder.edge[0], ladder.edge[1], chain.top[:] = pump, pump + reservoirs.turbine[i], pump + reservoirs.turbine[i]
        _add_margins(reservoirs, intraday, i, ladder, keeping)
        _add_margins(reservoirs, ahead, i, ladder, keeping)
        for h in blocks(0, hours):
            chain.step[h] = holdings.step[unit] * holdings.pace[z, h]
            for q in range(products):
                chain.reach[q, h] = reservoirs.caps[i, q]
                ladder.offer[q, h] = price[z, q, h] - reserves.storage_hours[q] * keeping[h]
                if holdings.shift.shape[1]:
                    ladder.offer[q, h] += holdings.shift[unit, q, h]
        step_chain(ladder, 2, ups, chain, holdings.totals[unit])
        if holdings.awards.shape[1]:
            holdings.awards[unit] = 0
        _sell(reserves, holdings, unit, z, holdings.totals[unit], whole)
        if holdings.costs.shape[1]:
            fill_costs(ladder, 2, ups, chain, holdings.totals[unit], holdings.costs[unit])


@lean_kernel
def _add_margins(reservoirs: Reservoirs, margins: Margins, i: int, ladder: Ladder, keeping: Floats) -> None:
    """Water that is worth more before an hour's end than after it is costly to keep in store."""
    price, row, weights, water_value, last = margins
    below, hours = reservoirs.rivers.below[i], len(keeping)
    for s in range(weights.shape[1]):
        weight = weights[i, s]
        for h in blocks(0, hours):
            water = water_value[i, s, h]
            if below >= 0:
                water -= reservoirs.rivers.ratio[i] * water_value[below, s, h]
            for j in range(2):
                margin = price[row[i], s, h] - water * (1.0 if j else reservoirs.efficiency[i])
                ladder.free[j, h] += weight * max(margin, 0)
                ladder.made[j, h] += weight * margin
        for h in blocks(0, hours - 1):
            keeping[h] += weight * max(water_value[i, s, h] - water_value[i, s, h + 1], 0)
        if reservoirs.least_level[i, hours - 1] > last[i, s]:
            keeping[hours - 1] += weight * max(water_value[i, s, hours - 1], 0.0)


@kernel
def limit_storages(reserves: Reserves, totals: Floats, out: Reservoirs) -> None:
    """As `storages_holding`, in place."""
    (units, products, hours), ups = totals.shape, reserves.ups
    for i in range(len(out.zone)):
        unit = units - len(out.zone) + i
        for h in blocks(0, hours):
            up = water = 0.0
            for q in range(ups):
                water, up = water + reserves.storage_hours[q] * (totals[unit, q, h] - up), totals[unit, q, h]
            down = totals[unit, products - 1, h] if ups < products else 0.0
            out.most_turbine[i, h] = most = max(out.turbine[i] - up, 0)
            out.least_turbine[i, h] = min(max(down - out.pump[i], 0), most)
            out.most_pump[i, h], out.least_level[i, h] = max(out.pump[i] - down, 0), min(water, out.energy[i])


@kernel
def step_shifts(reserves: Reserves, holdings: Holdings, last: Floats, stride: float) -> None:
    """Pay each holder more in the hours of a block in which it holds less. `last` is its total in the step before."""
    hours = last.shape[1]
    held, mean, count = np.empty(hours, np.float32), np.empty(hours), np.zeros(hours)
    for need, q in enumerate(reserves.product):
        block, count[:] = reserves.block[need], 0
        for t in range(hours):
            count[block[t]] += block[t] != NO_NEED
        for holder in range(reserves.first_holder[need], reserves.first_holder[need + 1] if count.max() > 1 else 0):
            units, steps, largest = (
                reserves.units[reserves.first_unit[holder] : reserves.first_unit[holder + 1]],
                0.0,
                0.0,
            )
            held[:] = 0
            for unit in units:
                steps += holdings.step[unit]
                for h in blocks(0, hours):
                    held[h] += holdings.awards[unit, q, h]
            for h in blocks(0, hours):
                held[h], last[holder, h] = held[h] + held[h] - last[holder, h], held[h]
                largest += where(held[h] != 0, 1, 0)
            if highest(largest) == 0:
                continue
            mean[:] = 0
            for t in range(hours):
                mean[block[t]] += held[t] if block[t] != NO_NEED else 0.0
            for t in range(hours):
                held[t] = mean[block[t]] / count[block[t]] - held[t] if block[t] != NO_NEED else 0.0
            for unit in units:
                for h in blocks(0, hours):
                    holdings.shift[unit, q, h] += stride / steps * held[h]
