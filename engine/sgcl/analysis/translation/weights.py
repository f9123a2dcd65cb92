"""Checks that the chances of a `Categorical` add up to 1."""

from fractions import Fraction

from sgcl.analysis.checks import invalid_arguments, out_of_range, random_position
from sgcl.analysis.checks.invalid_arguments import WEIGHT_TOLERANCE
from sgcl.analysis.translation.cases import Cases
from sgcl.formulas import Real, apply, bounds, parameters_of, parts, substitution
from sgcl.syntax import tree

_ONE = Fraction(1)


class Weights:
    def __init__(self, cases: Cases) -> None:
        self._cases, self._scope, self._facts = cases, cases.scope, cases.facts
        self._probed: set[tree.Name] = set()  # calls, by their functions

    def check(self, node: tree.Call, weight: Real, shown: frozenset[str]) -> None:
        if weight == 1:
            return
        cases, varies = self._cases, bool(parameters_of(weight))
        if not varies and shown:
            self._check_cases(node, weight, shown)
            return
        if not varies or node.function not in self._probed:
            if varies:
                self._probed.add(node.function)
            low, high = bounds(self._somewhere(weight, variables=True) if varies else weight)
            if low is not None and high is not None and not low <= 1 <= high:
                cases.warn(invalid_arguments.weights_sum(self._scope, node, Fraction(low), varies))
        # That was one case, and the rows of a table have nothing to do with each other.
        if varies and any(
            d.what == random_position.DEPARTURE for d in cases.departures(node, shown)
        ):
            self._check_cases(node, self._somewhere(weight, variables=False), shown)

    def _check_cases(self, node: tree.Call, weight: Real, shown: frozenset[str]) -> None:
        cases = self._cases
        complaint = out_of_range.undefined(self._scope, node, "Chances must add up to 1")
        cases.forbid(WEIGHT_TOLERANCE - apply("abs", weight - 1), "<", complaint, shown)
        sums = map(Fraction, self._facts.outcomes(weight) or ())
        if near := [each for each in sums if 0 < abs(each - 1) <= WEIGHT_TOLERANCE]:
            cases.warn(invalid_arguments.weights_sum(self._scope, node, min(near), True))

    def _somewhere(self, value: Real, *, variables: bool) -> Real:
        """Its value at a point of no special kind. If that is 1, it is all but surely always 1.

        The point has values for the parameters, and on request for the `variables`.
        """
        point: dict[str, Real | int] = {}
        for formula in parts([value]):
            if formula.operation == "variable" and variables:
                point[formula.name] = self._facts.values(formula.name)[-1]
            elif formula.operation == "parameter":
                share, (low, high) = Fraction(7, 31 + 2 * len(point)), bounds(formula)
                if high is None:
                    point[formula.name] = (low or 0) + share
                else:
                    point[formula.name] = high - share * (1 if low is None else high - low)
        try:
            return substitution(point)(value)
        except ArithmeticError:
            return _ONE
