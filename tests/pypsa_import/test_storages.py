"""At negative prices, storages differ from PyPSA's in what the import lists, and in nothing else."""

import pytest

from mcsim.case.importers.pypsa.notes import Effect
from tests.pypsa_import.networks import imported_cost, network_of, part, solved

pytestmark = pytest.mark.slow

FULL = {"bus": "a", "p_nom": 20, "max_hours": 2, "state_of_charge_initial": 40}
WINDY = [
    part("Bus", "a"),
    part("Load", "load", bus="a", p_set=[30, 40, 30]),
    part("Generator", "wind", bus="a", carrier="wind", p_nom=200, marginal_cost=-25),
]


def approximated(notes):
    own = {note: names for note, names in notes.names.items() if note.effect is Effect.APPROXIMATED}
    return {note.reason.split(",")[0]: names for note, names in own.items()}


def share_the_hour(network, _):
    pump, turbine = (network.model[f"StorageUnit-{way}"].sel(name="battery") for way in ("p_store", "p_dispatch"))
    network.model.add_constraints(pump + turbine <= FULL["p_nom"])


def test_only_a_lossy_storage_differs_and_only_by_the_shared_hour(tmp_path):
    parts = [
        *WINDY,
        part("StorageUnit", "battery", **FULL, efficiency_store=0.8, efficiency_dispatch=0.75),
        part("StorageUnit", "lossless", **FULL),
        part("StorageUnit", "lake", **FULL, p_min_pu=0, efficiency_dispatch=0.9, inflow=[30, 0, 5]),
    ]
    network = solved(network_of(parts, 3), extra_functionality=share_the_hour)
    cost, _, notes = imported_cost(network, tmp_path)
    assert cost == pytest.approx(network.objective, abs=0.01)
    assert cost < -25 * 100 - 1  # so the battery does burn energy
    assert approximated(notes) == {"pump and turbine share each hour": ["battery"]}


def test_a_storage_may_end_above_the_level_that_pypsa_fixes(tmp_path):
    battery = part("StorageUnit", "battery", **FULL, state_of_charge_set=[float("nan"), float("nan"), 10])
    network = solved(network_of([*WINDY, battery], 3))
    cost, _, notes = imported_cost(network, tmp_path)
    assert cost == pytest.approx(network.objective - 25 * (40 - 10), abs=0.01)
    assert approximated(notes) == {"it may end above its last level": ["battery"]}
