"""The values of formulas, for whole arrays of their variables at once."""

from typing import TypeAlias

import numpy as np
from flint import arb

from sgcl.arithmetic.formula_balls import FormulaBalls
from sgcl.formulas import DEFINITIONS, Formula, Function, Real, fold, parts, varies
from sgcl.inference.densities.numerics.working import Doubles, Exact, Values, Working

Known: TypeAlias = dict[Formula, Values]


def evaluated(work: Working, value: Real, known: Known) -> Values:
    """`known` has the variables and parameters, and gains every part that is worked out."""

    def applied(formula: Formula, *operands: Values) -> Values:
        return _function(work, formula.operation, *operands)

    for formula in parts([value], known):
        if not varies(formula):
            constant = FormulaBalls().of(formula)  # which raises the precision where it cancels
            known[formula] = constant if isinstance(work, Exact) else work.array(constant)[()]
    return fold(value, known, work.number, applied)


def _function(work: Working, function: Function, first: Values, *rest: Values) -> Values:
    match function:
        case "product":
            return first * rest[0]
        case "power":
            return work.power(first, rest[0])
        case "exp" | "expm1" | "log" | "log1p" | "floor":
            return work.apply(function, first)
        case "logistic":
            return work.logistic(first)
        case "abs":
            return abs(first)
        case "min":
            return np.where(rest[0] < first, rest[0], first)
        case "max":
            return np.where(first < rest[0], rest[0], first)
        case "mod":
            quotient = first * work.power(rest[0], work.number(-1))
            return first - rest[0] * work.apply("floor", quotient)
        case "less":
            return np.where(first < rest[0], work.number(1), work.number(0))
        case "equal":
            return np.where(first == rest[0], work.number(1), work.number(0))
    definition = DEFINITIONS[function]
    if isinstance(work, Doubles):
        return definition.value(first, *rest)
    each = np.frompyfunc(lambda *given: definition.ball(*map(arb, given)), 1 + len(rest), 1)
    return np.asarray(each(first, *rest), object)
