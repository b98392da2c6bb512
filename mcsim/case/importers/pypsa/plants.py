"""A generator's row in plants.csv, and its fuel."""

import math

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import ROUNDING, Component, varies
from mcsim.case.importers.pypsa.draft import Draft, Row, as_text
from mcsim.case.importers.pypsa.notes import Effect
from mcsim.case.importers.pypsa.offers import SWITCHES, Fuel, Offer
from mcsim.case.importers.pypsa.switch_costs import switch_costs
from mcsim.case.importers.pypsa.values import TIMES


class Fuels:
    """A fuel for each carrier. Only its price can vary over time, so it takes the varying part of a marginal cost."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.co2 = {carrier.name: carrier.number("co2_emissions") for carrier in draft.network.all("Carrier")}
        self.names: dict[tuple[str, float, bytes], str] = {}

    def costs(self, offer: Offer) -> Row:
        generator, carrier = offer.generator, offer.generator.text("carrier")
        fuel = offer.fuel or Fuel(carrier, generator.hourly("efficiency"), self.co2.get(carrier, 0.0))
        if (efficiency := generator.steady("efficiency", fuel.efficiency)) <= 0:
            generator.note(Effect.RESTATED, "efficiency", "it must be above 0, and is set to 1")
            efficiency = 1.0
        rest = (offer.cost - fuel.cost / efficiency).round(10) if offer.fuel else offer.cost
        price = fuel.price + (rest - rest.min()) * efficiency
        key = fuel.name, round(fuel.co2, 9), np.append(price, fuel.co2_price).round(9).tobytes()
        if key not in self.names and (fuel.name or price.any()):
            self.names[key] = self.draft.name("fuels", fuel.name or generator.name)
            row = {"fuel": self.names[key], "price_eur_mwh": price, "co2_t_mwh": fuel.co2}
            self.draft.add("fuels", row | ({"co2_price_eur_t": fuel.co2_price} if np.any(fuel.co2_price) else {}))
        labels = {"fuel": self.names.get(key, ""), "technology": as_text(carrier.strip())}
        return labels | {"efficiency": efficiency, "variable_cost_eur_mwh": float(rest.min())}


def add_plant(draft: Draft, offer: Offer, fuels: Fuels) -> None:
    row = {"plant": draft.name("plants", offer.generator.name), "zone": offer.zone, "p_max_mw": offer.capacity}
    row |= fuels.costs(offer) | _ramps(offer)
    if offer.committable:
        row |= _range(offer) | _times(offer.generator)
        row |= _switch_limits(offer, row) | switch_costs(draft, offer.generator, row)
    else:
        row |= {"availability": offer.share(offer.high), "must_run": 1, "min_output_mw": _least_output(offer, row)}
    row |= _initial_output(offer, row)
    _note_differences(offer, row)
    draft.add("plants", row)


def _ramps(offer: Offer) -> Row:
    generator, row = offer.generator, {}
    ramps = SWITCHES if offer.scale > 0 else reversed(SWITCHES)
    for attribute, column in zip(ramps, ("ramp_up_mw_h", "ramp_down_mw_h"), strict=True):
        share = offer.limit(attribute)
        if not np.isnan(share).all() and np.isfinite(offer.nominal):
            limit = generator.steady(attribute, np.nan_to_num(share, nan=1.0))
            row[column] = offer.nominal * limit / generator.network.clock.step
    return row


def _least_output(offer: Offer, row: Row) -> Floats:
    """In a case, a ramp gives way to a minimum that jumps. So the minimum gets the slopes that PyPSA's ramps force."""
    least = offer.low
    if not offer.generator.network.clock.is_hourly:
        return least
    for column, order in (("ramp_down_mw_h", 1), ("ramp_up_mw_h", -1)):
        if column in row:
            slope = row[column] * np.arange(len(least))
            forced = (np.maximum.accumulate(least[::order] + slope) - slope)[::order]
            least = np.where(forced > least + ROUNDING * slope[-1], forced, least)
    return np.minimum(least, offer.high)


def _range(offer: Offer) -> Row:
    """A plant's minimum load scales with its availability. Hours in which it exceeds the maximum are outages."""
    runs = (offer.high > 0) & (offer.low <= offer.high * (1 + ROUNDING))
    is_set = ~np.isnan(offer.generator.given("p_set"))
    free = runs & ~is_set
    ratio = np.minimum(offer.low[free] / offer.high[free], 1) if free.any() else np.zeros(1)
    if varies(ratio):
        reason = "a minimum load is a fixed share of what is available, so the mean of p_min_pu / p_max_pu is taken"
        offer.generator.note(Effect.APPROXIMATED, "p_min_pu", reason)
    least = min(ratio.mean() if varies(ratio) else ratio[0], 1) * offer.capacity
    return {"p_min_mw": least, "availability": offer.share(offer.high * runs), "min_output_mw": offer.high * is_set}


def _times(generator: Component) -> Row:
    up, down, was_up, was_down = (
        math.ceil(generator.number(attribute) * generator.network.clock.step - ROUNDING) for attribute in TIMES
    )
    # As in PyPSA, a time off overrules a time on, and without either the generator has been off for ever.
    return {"min_up_h": max(up, 1), "min_down_h": max(down, 1), "initial_hours": -was_down or was_up or -max(down, 1)}


def _switch_limits(offer: Offer, row: Row) -> Row:
    generator, limits = offer.generator, {}
    least = row["p_min_mw"] * row["availability"].max()
    for attribute, column, time, ramp in (
        ("ramp_limit_start_up", "start_limit_mw", "min_down_h", "ramp_limit_up"),
        ("ramp_limit_shut_down", "stop_limit_mw", "min_up_h", "ramp_limit_down"),
    ):
        limit = offer.nominal * offer.limit(attribute)[0]
        is_too_low = limit < offer.low[offer.high > 0].min(initial=offer.capacity) * (1 - ROUNDING)
        if is_too_low and generator.network.solved and not generator.network.linearised:
            _note_forbidden_switch(generator, attribute, time, row)
            limits[time] = abs(row["initial_hours"]) + generator.network.clock.hours
        elif is_too_low:
            reason = (
                "it is below p_min_pu and is raised to that, so the plant can start and stop. In PyPSA it cannot, but "
                "linearized_unit_commitment lets it fade out and in as long as it is never fully off"
            )
            generator.note(Effect.APPROXIMATED, attribute, reason)
            limits[column] = row["p_min_mw"] * row["availability"][row["availability"] > 0].min(initial=1)
        elif not np.isnan(limit):
            limits[column] = limit
        if (np.nan_to_num(limit, nan=offer.nominal) - offer.nominal * offer.limit(ramp) > least + ROUNDING).any():
            reason = f"PyPSA also asks for an output of {attribute} less {ramp} at the opposite switch; mcsim does not"
            generator.note(Effect.APPROXIMATED, ramp, reason)
    return limits


def _note_forbidden_switch(generator: Component, attribute: str, time: str, row: Row) -> None:
    switch = "stop" if time == "min_up_h" else "start"
    reason = (
        f"it is below p_min_pu and the network was solved with whole commitments, so as in PyPSA the plant can never "
        f"{switch}: {time} outlasts the run. Shorten that to let it {switch}, which may lower the cost by much"
    )
    if switch == "stop" and row["initial_hours"] > 0 and np.isnan(generator.number("p_init")):
        reason += ". PyPSA still allows a stop in the first hour"
    generator.note(Effect.APPROXIMATED, attribute, reason)


def _initial_output(offer: Offer, row: Row) -> Row:
    generator, share = offer.generator, row["availability"][0]
    output = generator.number("p_init") * offer.scale + offer.raised_by
    if np.isnan(output) or row.get("initial_hours", 1) < 0 or not _is_ramped(row):
        return {}
    if not row.get("p_min_mw", 0) * share - ROUNDING <= output <= row["p_max_mw"] * share + ROUNDING:
        generator.note(Effect.LEFT_OUT, "p_init", "it lies outside the plant's range in the first hour")
        return {}
    return {"initial_hours": row.get("initial_hours", 1), "initial_output_mw": output}


def _is_ramped(row: Row) -> bool:
    return bool(row.keys() & {"ramp_up_mw_h", "ramp_down_mw_h", "start_limit_mw", "stop_limit_mw"})


def _note_differences(offer: Offer, row: Row) -> None:
    generator, availability = offer.generator, row["availability"]
    if (offer.committable or _is_ramped(row)) and not generator.network.clock.is_hourly:
        reason = "ramps and times are turned from snapshots into hours, and the plant may move in any hour"
        generator.note(Effect.APPROXIMATED, "", reason)
    if offer.committable and generator.network.linearised:
        reason = (
            "PyPSA solved with linearised commitment, where part of a plant may be on; whole plants tend to cost more"
        )
        generator.note(Effect.APPROXIMATED, "committable", reason)
    if _is_ramped(row) and varies(availability):
        generator.note(Effect.APPROXIMATED, "ramp limits", "they do not hold into an hour in which p_max_pu changes")
    if offer.committable and (availability == 0).any() and (row["min_up_h"] > 1 or 0 in offer.low[availability == 0]):
        reason = "an outage switches the plant off, even within its minimum up time, where PyPSA may keep it on"
        generator.note(Effect.APPROXIMATED, "p_max_pu", reason)
