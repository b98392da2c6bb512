"""Lists all that the import has not read. An attribute or a type that PyPSA gains later is thus listed too."""

from mcsim.case.importers.pypsa.component import Component, Network
from mcsim.case.importers.pypsa.notes import Effect

CARRIED = ("Bus", "Carrier", "Load", "Generator", "StorageUnit", "Store", "Link", "Process", "Line", "Transformer")
LABELS = "carrier type unit location x y color nice_name length terrain_factor weight active build_year lifetime"
POWER_FLOW = (
    "control q_set v_nom v_mag_pu_set v_mag_pu_min v_mag_pu_max r g b num_parallel tap_ratio tap_side tap_position"
)
INVESTMENT = "capital_cost overnight_cost discount_rate fom_cost max_growth max_relative_growth"
# These do not enter a dispatch at fixed capacities, or only through the voltage law, which has its own note.
WITHOUT_EFFECT = {
    *f"{LABELS} {POWER_FLOW} {INVESTMENT}".split(),
    *(f"{size}_nom_{bound}" for size in "pse" for bound in ("max", "set")),
    *("cyclic_state_of_charge_per_period", "state_of_charge_initial_per_period"),
    *("e_cyclic_per_period", "e_initial_per_period"),
}
COMMITMENT = {
    *("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"),
    *("up_time_before", "down_time_before", "ramp_limit_start_up", "ramp_limit_shut_down"),
}
REASONS = {
    ("Link", "efficiency"): "a border has no losses",
    ("Link", "marginal_cost"): "borders and storages have no running cost",
    ("StorageUnit", "marginal_cost"): "a storage has no running cost",
    ("Store", "marginal_cost"): "a storage has no running cost",
}


def note_leftovers(network: Network) -> None:
    for kind, components in network.components.items():
        idle: set[str] = set()
        for component in components:
            if kind not in CARRIED:
                _leave_out(component)
            without_effect = {attribute for attribute in component.unread if _is_idle(component, attribute)}
            for attribute in sorted(component.unread - without_effect):
                component.note(Effect.LEFT_OUT, attribute, REASONS.get((kind, attribute), "a case has no such rule"))
            idle |= without_effect
        if idle:
            reason = "these attributes are dropped, since they do not bear on the dispatch"
            network.notes.add(Effect.RESTATED, kind, reason, *sorted(idle))


def _is_idle(component: Component, attribute: str) -> bool:
    if attribute in COMMITMENT:
        return not component.static["committable"]
    # A generator's efficiency counts only towards emissions.
    return attribute in WITHOUT_EFFECT or (component.kind, attribute) == ("Generator", "efficiency")


def _leave_out(component: Component) -> None:
    if component.kind in ("Shape", "ShuntImpedance"):
        component.leave_out("it plays no part in PyPSA's optimisation", Effect.RESTATED)
    elif component.kind == "GlobalConstraint":
        price = component.number("mu")
        solved = f"; this one's shadow price was {price:.6g}" if component.network.solved and price else ""
        component.leave_out(f"a case has no limits on sums over time or the system{solved}")
    else:
        component.leave_out("a case has no such component")
