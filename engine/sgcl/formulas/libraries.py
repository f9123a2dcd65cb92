"""numpy, scipy and flint, each imported when it is first used. Most checking needs none."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["flint", "np", "special"]


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = self.__dict__[name] = getattr(import_module(self._module), name)
        return found


if TYPE_CHECKING:
    import flint
    import numpy as np
    from scipy import special
else:
    flint, np, special = _Lazy("flint"), _Lazy("numpy"), _Lazy("scipy.special")
