"""Array types, and the decorators that compile kernels.

Axes always run in the order unit, scenario, hour, so that the innermost loop is long and contiguous.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with strict floating-point rules, so that infinity and NaN keep their meaning."""
    return _compiled(function)


def vector_kernel(function: Function) -> Function:
    """Compile for SIMD. Sums may be reordered, and every value must be finite."""
    return _compiled(function, fastmath=True)


def lean_kernel(function: Function) -> Function:
    """Compile a function that makes no arrays, without reference counts.

    Counting references to tuples of arrays can cost ten times the work of a small function that is called often.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    from numba import njit  # slow to import, and most users of this module only want the types

    return cast(Function, njit(cache=True, nogil=True, error_model="numpy", **options)(function))
