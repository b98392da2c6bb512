"""Sixteen hours at a time, in the processor's vector registers.

Left to itself, the compiler vectorises a week's 168 hours only in part, and checks before every loop whether its arrays
overlap. So the hottest kernels say what they mean:

    for h in blocks(0, hours):
        share[k, s, h] = min(share[k, s, h] + step * (price[z, s, h] - cost[k, h]), 1)

In plain Python, `h` is one hour. Compiled, it is a block of them, and what it reads are *lanes*.

- A block indexes the last axis of a C-ordered array of floats or booleans. `h + 1` is the same block an hour later.
- Lanes take `+ - * /`, `min`, `max`, `abs`, comparisons, `&` and `|`. A number beside them takes their precision.
- Lanes past the end of a short last block are read as 0 and not written. A sum over blocks starts as 0, needs terms
  that are 0 where all their inputs are, and ends with `total`.
"""

from collections.abc import Iterable
from typing import Any

from mcsim.kernels import indexing, vectors

Lanes = Any
Block = Any


def blocks(begin: int, end: int) -> Iterable[Block]:
    return range(begin, end)


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return chosen if condition else otherwise


def single(lanes: Lanes) -> Lanes:
    """In single precision."""
    return float(lanes)


def double(lanes: Lanes) -> Lanes:
    """In double precision."""
    return float(lanes)


def total(lanes: Lanes) -> float:
    return lanes


def highest(lanes: Lanes) -> float:
    return lanes


def inside(block: Block) -> Lanes:
    """False past the end of a short last block."""
    return True


def first(condition: Lanes, block: Block) -> int:
    """The first hour of the block in which `condition` holds, or -1."""
    return block if condition else -1


def fetch(row: Any) -> None:
    """Begin to load a contiguous array into the cache. The processor foresees long streams, but not short rows."""


indexing.teach(blocks, inside, first, fetch)
vectors.teach(where, single, double, total, highest)
