"""Single numbers while a plan is traced: formulas, and the nodes that compute them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from math import inf, log

from sgcl import formulas
from sgcl.arithmetic.formula_balls import FormulaBalls
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.scalars import ImpreciseError, LogScalars
from sgcl.estimation.circuits.builder import Builder, Node
from sgcl.estimation.circuits.functions import Differences, Elementwise
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    is_nonnegative,
    log_of,
    scaled_part,
    steadied,
    total,
    varies,
)
from sgcl.formulas.balls import working_at

Form = tuple[float, list[tuple[Node, float]]]  # a constant, plus nodes times coefficients

_ONE = Fraction(1)
_FLOAT_BITS = 53
_EXACT_FACTORS = 24  # a longer product of fractions is taken through the gamma function


def _float(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        raise ImpreciseError from None


def _difference(value: Real) -> Formula | None:
    """The sum whose terms may cancel, if the value is one, or is 0 just where one is.

    A linear predictor is left out: its rounding is no worse than that of the parameters.
    """
    if isinstance(value, Formula) and (inner := scaled_part(value)[1]).operation == "expm1":
        value = inner.operands[0]
    if not isinstance(value, Formula) or value.operation != "sum":
        return None
    if value.numbers[0] >= 0 and all(is_nonnegative(term * share) for term, share in value.terms):
        return None
    return None if all(term.name for term, _ in value.terms) else value


class FormulaNodes:
    """Gives each formula a node, and each log of a formula a linear form."""

    def __init__(self, builder: Builder, inputs: Mapping[str, Node]) -> None:
        self.builder = builder
        self.written: set[Formula] = set()  # the model's own numbers, as against the engine's
        self.differences = Differences()
        self._inputs = inputs
        self._constants = FormulaBalls()
        self._slots: Mapping[str, Node] = {}
        self._shared: dict[object, Node] = {}
        self._own: dict[object, Node] = {}

    def start_copies(self, slots: Mapping[str, Node], copies: int) -> None:
        """What follows has so many copies, in each of which a slot has a value of its own."""
        self._slots, self._own, self.builder.copies = slots, {}, copies

    def _remembered(self, key: object, of: Real, make: Callable[[bool], Node]) -> Node:
        shared = not isinstance(of, Formula) or of.parameters.isdisjoint(self._slots)
        known = self._shared if shared else self._own
        node = known.get(key)
        if node is None:
            node = known[key] = make(shared)
        return node

    def linear(self, value: Real) -> Form:
        return self._linear(steadied(value))

    def value(self, value: Real) -> Node:
        return self._value(steadied(value))

    def _linear(self, value: Real) -> Form:
        if not isinstance(value, Formula) or not varies(value):
            return self._constant(value), []
        if value.operation != "sum":
            return 0.0, [(self._value(value), 1.0)]
        constant, terms = _float(value.numbers[0]), []
        for term, share in value.terms:
            if varies(term):
                terms.append((self._value(term), _float(share)))
            else:
                constant += self._constant(term) * _float(share)
        return constant, terms

    def _constant(self, value: Real) -> float:
        if not isinstance(value, Formula):
            return _float(value)
        with working_at(_FLOAT_BITS):
            return float(self._constants.of(value))

    def _value(self, value: Real) -> Node:
        if isinstance(value, Formula) and value.operation == "parameter":
            return self._slots.get(value.name) or self._inputs[value.name]
        return self._remembered(value, value, lambda shared: self._made(value, shared))

    def _made(self, value: Real, shared: bool) -> Node:
        if not isinstance(value, Formula) or value.operation == "sum" or not varies(value):
            return self.builder.linear(*self._linear(value), shared)
        if value.operation == "rest":
            negated = self._value(apply("expm1", value.operands[0]))
            return self.builder.linear(0.0, [(negated, -1.0)], shared)
        operands = list(map(self._value, value.operands))
        made = self.builder.function(value.operation, operands, shared)
        if value.operation == "log" and (difference := _difference(value.operands[0])):
            self._watch(made, difference, shared)
        return made

    def _watch(self, log: Node, difference: Formula, shared: bool) -> None:
        terms = (
            (term if is_nonnegative(term) else apply("abs", term), abs(share))
            for term, share in difference.terms
        )
        size = total([(abs(difference.numbers[0]), _ONE), *terms])
        rows = log.row, self._value(difference).row, self._value(size).row
        self.differences.add(rows, 1 if shared else self.builder.copies)

    def _applied(self, function: Elementwise, value: Real) -> Node:
        def make(shared: bool) -> Node:
            return self.builder.function(function, [self._value(value)], shared)

        return self._remembered((function, value), value, make)

    def log(self, value: Real) -> Form:
        """Products and powers are taken apart, so that none is ever computed, or overflows.

        A number of the model that may be negative is left whole, and is NaN where it is.
        """
        constant, terms = 0.0, dict[Node, float]()
        pending: list[tuple[Real, float, Elementwise]] = [(steadied(value), 1.0, "log")]
        while pending:
            part, exponent, kind = pending.pop()
            if not isinstance(part, Formula):
                if not part:
                    return -inf, []
                constant += exponent * (log(abs(part.numerator)) - log(part.denominator))
                continue
            whole = kind == "log" and part in self.written and not is_nonnegative(part)
            kind = "log_abs" if part in self.written and not whole else kind
            (factor, rest), operands = scaled_part(part), part.operands
            form: Form = 0.0, []
            if whole or (rest is not part and factor < 0):
                form = self._log_of_factor(part, kind)
            elif rest is not part:
                pending += (factor, exponent, kind), (rest, exponent, kind)
            elif part.operation == "product":
                pending += [(each, exponent, kind) for each in operands]
            elif part.operation == "power" and isinstance(operands[1], Fraction):
                pending.append((operands[0], exponent * _float(operands[1]), kind))
            else:
                form = self._log_of_factor(part, kind)
            constant += exponent * form[0]
            for node, coefficient in form[1]:
                terms[node] = terms.get(node, 0.0) + exponent * coefficient
        return constant, [term for term in terms.items() if term[1]]

    def _log_of_factor(self, factor: Formula, kind: Elementwise) -> Form:
        if kind == "log" or is_nonnegative(factor):
            return self._linear(log_of(factor))
        return 0.0, [(self._applied(kind, factor), 1.0)]


class TracedScalars(LogScalars):
    def __init__(self, points: Points, nodes: FormulaNodes, placed: Callable[[Real], Real]) -> None:
        """`placed` writes a formula of parameters as one of the circuit's inputs."""
        super().__init__(points)
        self._nodes, self._placed = nodes, placed

    def of(self, value: Real | int) -> Real:
        found = Fraction(value) if isinstance(value, int) else steadied(self._placed(value))
        if isinstance(found, Formula):
            self._nodes.written.add(found)
        return found

    def exp(self, value: Real) -> Real:
        return apply("exp", value)

    def ln(self, value: Real) -> Real:
        return self._with_node(apply("log", value))

    def log1p(self, value: Real) -> Real:
        return self._with_node(apply("log1p", value))

    def expm1(self, value: Real) -> Real:
        return self._with_node(apply("expm1", value))

    def _with_node(self, value: Real) -> Real:
        """Made at once, a long chain of points never needs a deep stack."""
        self._nodes.value(value)
        return steadied(value)

    def power(self, base: Real, exponent: Real | int) -> Real:
        if base == 0 and isinstance(exponent, Formula):
            return base
        return formulas.power(base, self.of(exponent))

    def rising(self, first: Real | int, count: int) -> Real:
        start = self.of(first)
        if count > (1 if isinstance(start, Formula) else _EXACT_FACTORS) and start != 0:
            return apply("exp", apply("log_rising", start, count))
        product: Real = _ONE
        for step in range(min(count, _EXACT_FACTORS)):
            product *= start + step
        return product

    def applied(self, function: Elementwise, *operands: Real) -> Real:
        return apply(function, *operands)

    def beta_transform(self, alpha: Real, beta: Real, point: int) -> Real:
        arguments = self.of(alpha), self.of(alpha + beta), self.log(point)
        return _ONE if arguments[2] == 0 else apply("exp", apply("log_kummer", *arguments))
