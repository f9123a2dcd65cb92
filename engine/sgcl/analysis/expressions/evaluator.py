"""Evaluates expressions exactly, to a number or to a formula of parameters and variables."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, assert_never

from sgcl.analysis.checks import (
    misused_data,
    non_affine,
    random_position,
)
from sgcl.analysis.checks.non_affine import Departure
from sgcl.analysis.checks.unknown_function import unknown_function
from sgcl.analysis.expressions.choices import Choice, Fault
from sgcl.analysis.expressions.functions import FUNCTIONS, Function, remainder
from sgcl.analysis.expressions.lists import Lists
from sgcl.analysis.names.scope import Datum, Missing, Problem, Scope, Series, Unusable
from sgcl.analysis.supports.facts import Facts, Sign
from sgcl.common.limits import MAX_CONSTANT_DIGITS
from sgcl.core.evaluation import Value, plain, real
from sgcl.formulas import (
    Formula,
    Real,
    UndefinedError,
    apply,
    bounds,
    parameters_of,
    power,
    total,
    variables_of,
    varies,
)
from sgcl.syntax import tree

_MOST_BITS = int(MAX_CONSTANT_DIGITS * 3.321928095) + 1
_ONE = Fraction(1)
_MOST_SUMMARIES = 512
_FUNCTION = "is a function of a variable"


class Pitfall(NamedTuple):
    """An expression has no value in the cases in which `value` compares so with 0."""

    value: Formula
    sign: Sign
    node: tree.Expression
    rule: str


def too_long(value: Value) -> bool:
    if isinstance(value, Formula):
        return any(map(too_long, value.numbers))
    top, bottom = value.as_integer_ratio()
    return top.bit_length() > _MOST_BITS or bottom.bit_length() > _MOST_BITS


def _may_be_negative(value: Value) -> bool:
    low = bounds(value)[0]
    return low is None or low < 0


class Evaluator(Lists):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        # These are of the statement at hand; `reset` clears them.
        self.departures: list[Departure] = []
        self.pitfalls: list[Pitfall | Fault] = []  # inner ones first
        self._summaries: dict[tuple[str, Series], Real | None] = {}

    def reset(self, base: int, facts: Facts | None = None) -> None:
        """Begin on the statement at an offset. Only with `facts` can a position be random."""
        self.scope.base, self.bound, self.facts = base, False, facts
        self.reads, self.departures, self.pitfalls = [], [], []
        self.volatile = False

    def value(self, node: tree.Expression) -> Value:
        if isinstance(node, tree.Number):
            value = node.value
            return value.numerator if value.denominator == 1 else value
        binding = self.scope.bindings.get(node.text) if type(node) is tree.Name else None
        if binding and isinstance(binding.value, (int, Formula)) and not self.blind:  # a short cut
            self.bound = True
            return binding.value
        match node:
            case tree.Name() | tree.Index() | tree.String() | tree.Known() | tree.Pick():
                return self.number(self.look_up(node), node)
            case tree.Product():
                return self._limited(self._times(*self._product(node)), node)
            case tree.Sum():
                return self._sum(node)
            case tree.Group():
                return self.value(node.inner)
            case tree.Negative():
                return self._noted(-self.value(node.operand), node, non_affine.SUBTRACTS)
            case tree.Power():
                return self._power(node)
            case tree.Call():
                return self.number(self.compound(node), node)
            case tree.Comparison() | tree.Membership() | tree.Not() | tree.Logic():
                return self._noted(self.truth(node), node, non_affine.CONDITION)
            case tree.Drawn():
                return self.drawn_truth(node)
            case tree.Collection() | tree.Comprehension() | tree.Conditional():
                return self.number(self.compound(node), node)
            case tree.Invalid() | tree.Absent():
                raise Unusable
            case tree.Range() | tree.ColumnRange():
                message = (
                    f"{self.scope.quote(node)} is a range, and one number is needed here. A range "
                    "is written as in `for i in 1..6`, `y[2..5]` or `Uniform{1..6}`."
                )
                raise self.scope.problem("syntax", message, node)
        assert_never(node)

    def compound(self, node: tree.Expression) -> Datum | Choice | None:
        if isinstance(node, tree.Call):
            return self._call(node)
        if isinstance(node, tree.Collection):
            return self.collection(node)
        if isinstance(node, tree.Comprehension):
            return self.comprehension(node)
        assert isinstance(node, tree.Conditional)
        holds = self.truth(node.condition)
        if not isinstance(holds, Formula):
            return self.look_up(node.yes if holds else node.no)
        self._noted(holds, node, non_affine.CHOOSES)
        return self.mixed(node, holds, self.value)

    def picked(self, choice: Choice, of: Callable[[Datum | None], Value | None]) -> Value:
        value = choice.formula(of)
        self.pitfalls += choice.faults
        self.departures.append(Departure(choice.node, random_position.DEPARTURE, choice.variables))
        return value

    def _noted(self, value: Value, node: tree.Expression, what: str) -> Value:
        if names := variables_of(value):
            self.departures.append(Departure(node, what, names))
        return plain(value)

    def _limited(self, value: Value, node: tree.Expression) -> Value:
        if too_long(value):
            raise self._too_long(node)
        return plain(value)

    def _too_long(self, node: tree.Expression) -> Problem:
        message = (
            f"{self.scope.quote(node)} needs more than {MAX_CONSTANT_DIGITS:,} digits as an exact "
            "fraction, which is the limit. Write a rounded decimal instead."
        )
        return self.scope.problem("limit-exceeded", message, node)

    def _avoid(self, value: Value, sign: Sign, node: tree.Expression, rule: str, of: Value) -> None:
        """There is no result where the value compares so with 0, and `node`, being `of`, is why."""
        if isinstance(value, Formula) and varies(value):
            if not value.parameters:
                self.pitfalls.append(Pitfall(value, sign, node, rule))
            return
        low, high = bounds(value)
        above, below = low is not None and low > 0, high is not None and high < 0
        if not (above or (sign == "=" and below) or (sign == "<" and not below)):
            raise self.wrong_value("invalid-parameter", rule, node, of)

    def _sum(self, node: tree.Sum) -> Value:
        terms: list[tuple[Value, Fraction]] = []
        constant: Value = 0
        for index, operand in enumerate(node.operands):
            factor, formula = self._factored(operand)
            if index > 0 and node.operators[index - 1].symbol == "-":
                factor = -factor
                if formula is not None and formula.variables:
                    part = self.scope.between(node.operands[index - 1].start, operand.end, node)
                    self._noted(formula, part, non_affine.SUBTRACTS)
            if formula is None:
                constant = self._limited(constant + factor, node)
            else:
                terms.append((formula, Fraction(factor) if isinstance(factor, int) else factor))
        if not terms:
            return constant
        return plain(total([*terms, (constant, _ONE)] if constant else terms))

    def _factored(self, node: tree.Expression) -> tuple[int | Fraction, Formula | None]:
        """The value as a number times a formula, which spares making that product."""
        if type(node) is tree.Product:
            return self._product(node)
        value = self.value(node)
        return (1, value) if isinstance(value, Formula) else (value, None)

    @staticmethod
    def _times(factor: int | Fraction, formula: Formula | None) -> Value:
        return factor if formula is None else formula * factor

    def _product(self, node: tree.Product) -> tuple[int | Fraction, Formula | None]:
        match node.operands:
            case (tree.Number(value=top), tree.Number(value=bottom)) if (
                bottom and node.operators[0].symbol == "/"
            ):  # a fraction, of which a model may have thousands
                return top / bottom, None
        factor, formula = self._factored(node.operands[0])
        since = node.start  # where the factor that has a variable begins
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            value, symbol = self.value(operand), operator.symbol
            if symbol != "*":
                value = self.guarded(value, 1)
                self._avoid(value, "=", operand, "A divisor must be nonzero", value)
            if symbol == "%":
                dividend = self._times(factor, formula)
                self._steady(dividend, node, "part of a remainder")
                self._steady(value, operand, "part of a remainder")
                part = self.scope.between(node.start, operand.end, node)
                value = self._noted(remainder(dividend, value), part, "is a remainder")
                factor, formula = 1, None
            elif isinstance(value, Formula):
                earlier = variables_of(formula or 0)
                part = self.scope.between(since, operand.end, node)
                if symbol == "/":
                    self._noted(value, part, "divides by a variable")
                elif value.variables and earlier:
                    what = "multiplies two variables"
                    self.departures.append(Departure(part, what, earlier, value.variables))
                since = since if earlier else operand.start
                left = formula or 1
                value, formula = left * value if symbol == "*" else left / value, None
            elif symbol == "/":
                value = Fraction(value.denominator, value.numerator)
            if isinstance(value, Formula):
                formula = value
            elif factor == 1:
                factor = value
            elif too_long(factor := factor * value):
                raise self._too_long(node)
        if formula is not None and formula.variables and factor < 0:
            self._noted(formula, node, "is a negative multiple of a variable")
        return factor, formula

    def _power(self, node: tree.Power) -> Value:
        base, exponent = self.value(node.base), self.value(node.exponent)
        if not isinstance(exponent, int) or exponent < 0:
            base = self.guarded(base, 1)
        if not isinstance(exponent, Formula):
            if exponent < 0:
                self._avoid(base, "=", node.base, "A divisor must be nonzero", base)
        elif (base == 0 or variables_of(base)) and _may_be_negative(exponent):
            both = apply("less", exponent, 0) * apply("equal", base, 0)
            self._avoid(1 - both, "=", node, "A divisor must be nonzero", base)
        if not isinstance(exponent, int):
            self._check_root(node, base, exponent)
        elif not isinstance(base, Formula):
            bits = max(part.bit_length() for part in base.as_integer_ratio()) - 1
            if bits * abs(exponent) > _MOST_BITS:
                raise self._too_long(node)
            return self._limited(base**exponent if exponent > 0 else real(base) ** exponent, node)  # type: ignore[operator]
        return self._noted(power(base, exponent), node, "is a power with a variable in it")

    def _check_root(self, node: tree.Power, base: Value, exponent: Value) -> None:
        rule = "Only a whole power can be taken of a negative number"
        if not variables_of(exponent) or parameters_of(exponent):
            self._avoid(base, "<", node.base, f"{rule}, so the base must be 0 or more", base)
        elif _may_be_negative(base):
            both = apply("less", base, 0) * apply("less", apply("floor", exponent), exponent)
            self._avoid(1 - both, "=", node, rule, base)

    def _call(self, node: tree.Call) -> Value | Series:
        scope, name, arguments = self.scope, node.function.text, node.arguments
        function = FUNCTIONS.get(name)
        if name == "flip" and node.bracket == "(":
            return self.drawn_truth(node)
        if name == "levels" and len(arguments) == 1:
            return self.levels(arguments[0])
        if function is None or node.bracket != "(" or name in ("csv", "histories"):
            raise unknown_function(scope, node, FUNCTIONS)
        if function.variadic and function.of_data and len(arguments) > 1:
            found = function.of_data([self.value(argument) for argument in arguments])
            return self._noted(found or 0, node, _FUNCTION)
        if len(arguments) != 1:
            ((wanted, meaning), *_) = function.parameters.items()
            message = f"`{name}({wanted})` takes one argument, not {len(arguments)}. {meaning}"
            raise scope.problem("invalid-parameter", message, node)
        if function.of_number is not None:
            return self._of_number(function, node)
        if function.of_data is not None:
            summary = partial(self._of_data, function, node)
            return self._once(node, summary) if self._open else summary()
        if name == "len":
            return self._of_series(arguments[0], lambda series: len(series.values)) or 0
        return self._is_missing(arguments[0])

    def _is_missing(self, node: tree.Expression) -> Value:
        try:
            datum = self.look_up(node)
        except Missing:
            return 1
        if isinstance(datum, Choice) and datum.row is None:
            return self.picked(datum, lambda cell: int(cell is None))
        if datum is not None and not isinstance(datum, str):
            self.fixed(self.number(datum, node), "Whether a value is missing")
        return int(datum is None)

    def _of_series(
        self, node: tree.Expression, of: Callable[[Series], Value | None]
    ) -> Value | None:
        """A function of a series or a table, or of the row at a random position."""
        found = self.family(node) or self.many(node)
        if isinstance(found, Choice) and found.row is not None:
            return self.picked(found, lambda row: of(row) if isinstance(row, Series) else None)
        if isinstance(found, Series):
            return of(found)
        raise misused_data.not_a_series(self.scope, node)

    def _of_number(self, function: Function, node: tree.Call) -> Value:
        assert function.of_number is not None
        (argument,) = node.arguments
        value = real(self.value(argument))
        if function.domain is not None:
            value = real(self.guarded(value, _ONE / 2))
        if not function.smooth:
            self._steady(value, argument, "rounded")
        for positive in function.domain(value) if function.domain else ():
            wanted = next(iter(function.parameters.values()))
            rule = f"The argument of `{node.function.text}` must be a{wanted[1:-1]}"
            self._avoid(positive, "<" if function.at_zero else "<=", argument, rule, value)
        try:
            return self._noted(function.of_number(value), node, _FUNCTION)
        except UndefinedError as error:
            message = f"{self.scope.quote(node)} has no value: it is {error}."
            raise self.scope.problem("invalid-parameter", message, node) from None

    def _of_data(self, function: Function, node: tree.Call) -> Value:
        assert function.of_data is not None
        scope, name, (argument,) = self.scope, node.function.text, node.arguments
        found = self._of_series(argument, lambda series: self._summary(name, series, argument))
        if found is None:
            raise misused_data.missing(scope, node, None)
        return self._limited(
            found if name in ("sum", "mean") else self._noted(found, node, _FUNCTION), node
        )

    def _summary(self, name: str, series: Series, node: tree.Expression) -> Real | None:
        if (name, series) not in self._summaries:
            of_data = FUNCTIONS[name].of_data
            assert of_data is not None
            if len(self._summaries) >= _MOST_SUMMARIES:
                self._summaries.clear()
            self._summaries[name, series] = of_data(self._numbers(series, node))
        return self._summaries[name, series]

    def _numbers(self, series: Series, node: tree.Expression) -> Sequence[Value]:
        numbers = []
        for cell in series.cells():
            if isinstance(cell, str):
                message = f"{self.scope.quote(node)} holds text, which can only be compared."
                raise self.scope.problem("invalid-parameter", message, node)
            if cell is not None:
                numbers.append(cell)
        return numbers
