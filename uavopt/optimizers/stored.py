"""An optimizer's name that comes from a file, and so may make nothing but an optimizer."""

import inspect
import pkgutil
import re
import sys

from uavopt.errors import InputError
from uavopt.optimizers.names import NAMES
from uavopt.optimizers.pymoo_parts import is_algorithm


class Stored(str):
    """A name that the user has not given. It is checked when it is about to be used."""

    def checked(self) -> str:
        """The plain name, if it is a listed one or the import path of an optimizer's class."""
        if self.lower() in NAMES or self._is_an_optimizer_class():
            return str(self)
        name = str(self)[:200]
        raise InputError(
            f"the tuning names {name!r}, which is neither a listed optimizer nor an optimizer's "
            f"class that can be imported, so it is not run. If it is your own function, add "
            f"--trust {name!r}, or in Python use load_tuning(path, trust={name!r})"
        )

    def _is_an_optimizer_class(self) -> bool:
        if not re.fullmatch(r"[\w.]+(:[\w.]+)?", self):
            return False
        # Importing runs a module. Python's own hold no optimizer, and a `__main__` is a program.
        package, *within = re.split("[.:]", self)
        if package in sys.stdlib_module_names or any(part.startswith("__") for part in within):
            return False
        try:
            target = pkgutil.resolve_name(self)
        except (ImportError, AttributeError, ValueError, SyntaxError):
            return False
        if not inspect.isclass(target):
            return False
        search = inspect.getattr_static(target, "search", None)
        takes = list(inspect.signature(search).parameters) if inspect.isfunction(search) else []
        return is_algorithm(target) or takes[1:] == ["tracker", "seed"]
