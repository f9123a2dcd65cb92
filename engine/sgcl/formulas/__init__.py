"""Numbers that are not known fractions: irrational, or functions of parameters or variables."""

from sgcl.formulas.functions import UndefinedError, apply, is_whole, power, substitution, varies
from sgcl.formulas.intervals import Interval, bounds
from sgcl.formulas.nodes import (
    Bound,
    Formula,
    Function,
    Operation,
    Real,
    parameter,
    parameters_of,
    parts,
    scaled_part,
    total,
    variable,
    variables_of,
)

__all__ = [
    "Bound",
    "Formula",
    "Function",
    "Interval",
    "Operation",
    "Real",
    "UndefinedError",
    "apply",
    "bounds",
    "is_whole",
    "parameter",
    "parameters_of",
    "parts",
    "power",
    "scaled_part",
    "substitution",
    "total",
    "variable",
    "variables_of",
    "varies",
]
