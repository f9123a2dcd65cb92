"""The values of formulas, for whole arrays of their variables at once."""

from typing import TypeAlias, assert_never

import numpy as np

from sgcl.arithmetic.formula_balls import FormulaBalls
from sgcl.formulas import Formula, Function, Real, parts, varies
from sgcl.inference.densities.numerics.working import Exact, Values, Working

Known: TypeAlias = dict[Formula, Values]


def evaluated(work: Working, value: Real, known: Known) -> Values:
    """`known` has the variables and parameters, and gains every part that is worked out."""

    def of(operand: Real) -> Values:
        return known[operand] if isinstance(operand, Formula) else work.number(operand)

    for formula in parts([value], known):
        operation = formula.operation
        assert operation != "variable" and operation != "parameter"
        if not varies(formula):
            constant = FormulaBalls().of(formula)  # which raises the precision where it cancels
            known[formula] = constant if isinstance(work, Exact) else work.array(constant)[()]
        elif operation == "sum":
            terms = (known[term] * of(share) for term, share in formula.terms)
            known[formula] = sum(terms, of(formula.numbers[0]))
        else:
            known[formula] = _function(work, operation, *map(of, formula.operands))
    return of(value)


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
        case "log_rising" | "log_kummer":
            raise AssertionError("a model cannot write this function")
    assert_never(function)
