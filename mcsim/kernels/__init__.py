"""The decorators that compile functions to machine code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import config

from mcsim.kernels.cache import KernelCache
from mcsim.kernels.dispatchers import Callee, Entry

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
    return _compiled(function, counted=False)


def _compiled(function: Function, fastmath: bool = False, counted: bool = True) -> Function:
    if config.DISABLE_JIT:
        return function
    # An option that is not given would come from whichever caller is compiled first.
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": fastmath, "_nrt": counted}
    callee = Callee(function, targetoptions=options | {"no_cfunc_wrapper": True, "no_cpython_wrapper": True})
    entry = Entry(callee)
    callee._cache, entry._cache = KernelCache(function, "callee"), KernelCache(function, "entry")
    return cast(Function, entry)
