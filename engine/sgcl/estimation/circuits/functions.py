"""Formulas on arrays of floats."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sgcl.formulas import DEFINITIONS, Function, Real, in_floats, steadied
from sgcl.formulas.floats import log_rising as log_rising

Floats: TypeAlias = NDArray[np.float64]
Elementwise: TypeAlias = Function

_ROUNDING = 2.0**-52
_NEGLIGIBLE = 1e-13
_WHOLE_RANGE = 700.0  # how far off the log of a sum may be once it has no digit left


class Rule(NamedTuple):
    value: Callable[..., Any]
    slopes: Callable[..., tuple[Any, ...]]  # given the value, then the operands
    name: Function


def rule(function: Elementwise) -> Rule:
    definition = DEFINITIONS[function]
    return Rule(definition.value, definition.slopes, function)


def evaluated(value: Real, parameters: Mapping[str, Floats]) -> Any:
    """One formula on arrays, with no circuit. It is a float if it reads no parameter."""
    return in_floats(steadied(value), lambda leaf: parameters[leaf.name], {})


class Differences:
    """The sums under logs that `steadied` could not keep from cancelling."""

    def __init__(self) -> None:
        self._rows = np.zeros((3, 0), np.int64)  # of the logs, the sums, and their terms' sizes

    def add(self, rows: tuple[int, int, int], copies: int) -> None:
        self._rows = np.hstack((self._rows, np.add.outer(rows, np.arange(copies))))

    def errors(self, nodes: Floats, slopes: Callable[[], Floats]) -> Any:
        """What their rounding adds to a result at each point, given its slopes by all nodes.

        Those are only asked for where some sum has lost many digits.
        """
        if not self._rows.size:
            return 0.0
        logs, sums, sizes = self._rows
        relative = _ROUNDING * nodes[sizes] / np.abs(nodes[sums])
        if not (relative > _NEGLIGIBLE).any():
            return 0.0
        lost = np.where(relative < 1, np.nan_to_num(relative), _WHOLE_RANGE * (nodes[sizes] > 0))
        return np.nansum(lost * np.abs(slopes()[logs]), axis=0)
