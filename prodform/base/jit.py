"""How kernels are compiled. There is no fastmath, so every machine rounds alike."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache that is damaged, full or read-only costs only the time to compile."""

    def load_overload(self, *args: Any) -> Any:
        try:
            # numba's own method would first load all that it needs to compile, which takes longer
            # than a small run. A kernel that does not allocate calls none of that.
            return self._load_overload(*args)
        except Exception:  # damage takes many forms, and all mean the same
            with suppress(OSError):
                self.flush()  # so that the next save mends it
            return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            super().save_overload(*args)


def kernel(function: Function) -> Function:
    """Compile a loop over arrays. It may not allocate: that spares it all reference counting."""
    compiled = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    with suppress(RuntimeError, OSError):  # no folder can be written, so compile in every process
        compiled._cache = _ForgivingCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small helper into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
