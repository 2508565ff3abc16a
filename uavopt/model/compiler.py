"""How loops are compiled with Numba. Its cache on disk saves time, but no plan depends on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache

inlined = numba.njit(inline="always", error_model="numpy")


def kernel(function: Callable[..., Any]) -> Any:
    """A loop for our own threads. It takes no liberties with arithmetic, as proofs rest on some."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # Numba finds no folder that it can write
        compiled._cache = _ForgivingCache(function)  # `cache=True` would put its own here
    return compiled


class _ForgivingCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            self._forget()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            self._forget()  # the index is written first, and may now name an older release's code

    def _forget(self) -> None:
        with suppress(OSError):
            self.flush()
