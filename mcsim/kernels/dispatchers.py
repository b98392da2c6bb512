"""Compiles a kernel apart for calls from Python and for calls from other kernels."""

from typing import Any

from numba import types
from numba.core.registry import CPUDispatcher


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels see it. It has no code to unpack Python's tuples, which is most of a small one's."""

    def get_call_template(self, args: tuple[Any, ...], kws: dict[str, Any]) -> Any:
        # Numba would compile anew for each constant, and for the first value of a counter.
        return super().get_call_template(tuple(map(_general, args)), {name: _general(kws[name]) for name in kws})


class Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python sees it."""

    def __init__(self, callee: Callee) -> None:
        self.callee = callee
        super().__init__(callee.py_func, targetoptions=callee.targetoptions | {"no_cpython_wrapper": False})

    @property
    def _numba_type_(self) -> Any:
        return self.callee._numba_type_

    def __reduce__(self) -> str:
        return str(self.py_func.__qualname__)  # by name, like a function


def _general(kind: Any) -> Any:
    return types.unliteral(kind) if isinstance(kind, types.IntegerLiteral) else kind
