"""Numbers that are not known fractions: irrational, or functions of parameters or variables."""

from sgcl.formulas.functions import (
    PI,
    UndefinedError,
    apply,
    in_floats,
    is_whole,
    power,
    substitution,
    varies,
)
from sgcl.formulas.intervals import bounds, is_chance, is_nonnegative
from sgcl.formulas.logs import log_of
from sgcl.formulas.nodes import (
    Formula,
    Function,
    Operation,
    Real,
    fold,
    parameter,
    parameters_of,
    parts,
    scaled_part,
    total,
    variable,
    variables_of,
)
from sgcl.formulas.ranges import Bound, Interval
from sgcl.formulas.steadying import steadied
from sgcl.formulas.table import DEFINITIONS

__all__ = [
    "DEFINITIONS",
    "PI",
    "Bound",
    "Formula",
    "Function",
    "Interval",
    "Operation",
    "Real",
    "UndefinedError",
    "apply",
    "bounds",
    "fold",
    "in_floats",
    "is_chance",
    "is_nonnegative",
    "is_whole",
    "log_of",
    "parameter",
    "parameters_of",
    "parts",
    "power",
    "scaled_part",
    "steadied",
    "substitution",
    "total",
    "variable",
    "variables_of",
    "varies",
]
