import pytest

from mcsim.case.reader import read_case
from mcsim.case.reserves import require_whole_blocks
from mcsim.config import SliceSettings
from mcsim.errors import InputError

PLANT = {"plant": "coal", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 20}
UP, NEED = {"product": "up", "direction": "up"}, {"product": "up", "zones": "A", "need_mw": 5}
SEGMENT = {"plant": "coal", "above_mw": 50, "variable_cost_eur_mwh": 30}
START = {"plant": "coal", "after_h": 1, "cost_eur": 10}
TABLES = {"plants": [PLANT], "products": [UP], "reserves": [NEED], "segments": [SEGMENT], "starts": [START]}


@pytest.mark.parametrize(
    ("table", "rows", "column", "words"),
    [
        ("products", [UP | {"direction": "upp"}], "direction", "up"),
        ("products", [UP | {"direction": "down", "standing": 1}], "standing", "only upward"),
        ("products", [UP | {"activation_min": 0}], "activation_min", "above 0"),
        ("products", [UP | {"block_h": 1.5}], "block_h", "whole"),
        ("reserves", [NEED, NEED | {"product": "upp"}], "product", "did you mean up?"),
        ("reserves", [NEED | {"zones": "A+B"}], "zones", "'B' is not in zones.csv"),
        ("reserves", [NEED, NEED], "zones", "A already needs up in row 2"),
        ("reserves", [NEED | {"need_mw": -1}], "need_mw", "at least 0"),
        ("segments", [SEGMENT | {"above_mw": 100}], "above_mw", "not below p_max_mw"),
        ("segments", [SEGMENT, SEGMENT], "above_mw", "already in row 2"),
        ("segments", [SEGMENT | {"variable_cost_eur_mwh": 19}], "above_mw", "falls by up to 1 EUR/MWh"),
        ("starts", [START, START | {"after_h": 4, "cost_eur": 9}], "cost_eur", "must not fall"),
        ("starts", [START, START], "after_h", "already in row 2"),
        ("plants", [PLANT | {"start_cost_eur": 5}], "start_cost_eur", "has its start costs in starts.csv"),
        ("plants", [PLANT | {"min_output_mw": 101}], "min_output_mw", "above p_max_mw"),
    ],
)
def test_a_fault_is_named(write, faults, table, rows, column, words):
    write(**TABLES | {table: rows})
    (fault,) = faults()
    assert (fault.file, fault.row, fault.column) == (f"{table}.csv", len(rows) + 1, column)
    assert words in fault.message


def test_products_are_ordered_by_direction_and_speed_and_unneeded_ones_left_out(write):
    products = [UP | {"product": "down", "direction": "down"}, UP, UP | {"product": "fast", "activation_min": 5}]
    needs = [NEED | {"product": product["product"]} for product in products]
    case = read_case(write(products=[*products, UP | {"product": "idle"}], reserves=needs))
    assert case.products.names == ("fast", "up", "down")
    assert "nobody buys it" in case.warnings[0].message


def test_a_block_buys_its_highest_need_and_no_slice_may_cut_it(write):
    case = read_case(write({"need": [3, 7, 4]}, products=[UP | {"block_h": 2}], reserves=[NEED | {"need_mw": "need"}]))
    assert case.needs.power.window().tolist() == [[7, 7, 4]]
    with pytest.raises(InputError, match=r"slices.hours \(1\) must be a multiple of the 2 hours"):
        require_whole_blocks(case, SliceSettings(hours=1))


def test_every_product_whose_blocks_are_cut_is_named(write):
    products = [UP | {"product": name, "block_h": 2} for name in "ab"]
    case = read_case(write(products=products, reserves=[NEED | {"product": name} for name in "ab"]))
    with pytest.raises(InputError, match=r"block of a\n.*block of b"):
        require_whole_blocks(case, SliceSettings(hours=1))
