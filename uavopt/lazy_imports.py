"""The libraries that are slow to import and that many modules use. Each loads on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["affine", "filelock", "highspy", "pandas", "pyogrio", "rasterio", "scipy", "shapely"]


class _Library:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # such a look comes from a tool that inspects our modules
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import affine
    import filelock
    import highspy
    import pandas
    import pyogrio
    import rasterio
    import scipy
    import shapely
else:
    globals().update({name: _Library(name) for name in __all__})
