"""The best values seen for some instances. They are no official record.

From the repository DLWoodruff/new-aml-era: Gurobi 13 on 16 threads, to a gap of 0.01 %.
"""

from pathlib import Path
from typing import NamedTuple

CREDIT = "Best known: Gurobi 13 on 16 threads to a gap of 0.01 %, published in DLWoodruff/new-aml-era."


class Best(NamedTuple):
    bound: float
    cost: float


BEST = {
    "rts_gmlc_2020-01-27": Best(1_230_407.98, 1_230_475.37),
    "rts_gmlc_2020-07-06": Best(3_728_826.27, 3_729_194.92),
    "ca_2014-09-01_reserves_3": Best(48_404.47, 48_407.91),
    "ferc_2015-01-01_hw": Best(41_482_399.55, 41_483_053.56),
}
FAMILIES = ("ca", "ferc", "rts_gmlc")


def name_of(file: Path) -> str:
    """The library names a file's family only by its folder."""
    family = file.absolute().parent.name
    return f"{family}_{file.stem}" if family in FAMILIES and not file.stem.startswith(family) else file.stem
