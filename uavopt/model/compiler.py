"""How loops are compiled with Numba. Its cache on disk saves time, but no plan depends on it."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.extending import intrinsic, register_jitable

_COMPILING = "compiling the inner loops, which takes some seconds but only after installing"
_NO_CACHE = "compiling the inner loops; set NUMBA_CACHE_DIR to a writable folder to keep them"
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

inlined = numba.njit(inline="always", error_model="numpy")


def kernel(function: Callable[..., Any]) -> Any:
    """A loop for our own threads. It takes no liberties with arithmetic, as proofs rest on some."""
    compiled: Any = numba.njit(**_OPTIONS)(function)
    try:
        compiled._cache = _ForgivingCache(function)  # `cache=True` would put its own here
    except (RuntimeError, OSError):
        _say(_NO_CACHE)
    return compiled


def shared(formula: Callable[..., Any]) -> Any:
    """A formula that was written for NumPy's arrays, which loops may now call with numbers."""
    return register_jitable(error_model="numpy")(formula)


def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded only once."""
    return a(a, a, a), lambda context, builder, signature, values: builder.fma(*values)


fused: Any = intrinsic(_fused)


@cache
def _say(notice: str) -> None:
    """Once in a process. Unless logging is set up otherwise, it goes to standard error."""
    logging.getLogger("uavopt").warning(notice)


class _ForgivingCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            found = None
            self._forget()
        if found is None:
            _say(_COMPILING)
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # the index is written first, and may now name an older release's code

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()
