"""Formulas on arrays of floats."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sgcl.formulas import DEFINITIONS, Function, Real, in_floats, steadied
from sgcl.formulas.floats import log_rising as log_rising

Floats: TypeAlias = NDArray[np.float64]
Elementwise: TypeAlias = Function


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
