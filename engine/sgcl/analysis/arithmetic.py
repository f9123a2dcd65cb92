"""Evaluates expressions exactly, to a number or to an affine function of variables."""

from fractions import Fraction
from typing import NamedTuple, TypeAlias

from sgcl.analysis.names.scope import (
    MISSING,
    Binding,
    Missing,
    Number,
    Problem,
    Scope,
    Series,
    Undefined,
    Unusable,
    plain,
)
from sgcl.common.limits import MAX_CONSTANT_DIGITS
from sgcl.common.wording import brief, counted
from sgcl.distributions import DISTRIBUTIONS
from sgcl.syntax import tree

_MOST_BITS = int(MAX_CONSTANT_DIGITS * 3.321928095) + 1
AFFINE_RULE = (
    "SGCL allows only sums of nonnegative multiples of variables, because only those keep the "
    "generating function in closed form."
)
_TABLE = "If a variable in it is a bounded integer, write one `if` for each of its values."


class Affine(NamedTuple):
    terms: dict[str, Number]  # never empty; coefficients are above 0
    constant: Number

    @property
    def variable(self) -> str | None:
        """The name, if this is a variable and no more."""
        name, coefficient = next(iter(self.terms.items()))
        return name if len(self.terms) == 1 and coefficient == 1 and not self.constant else None


Value: TypeAlias = Number | Affine


def too_long(value: Number) -> bool:
    top, bottom = value.as_integer_ratio()
    return top.bit_length() > _MOST_BITS or bottom.bit_length() > _MOST_BITS


class Evaluator:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.reads: list[tree.Name] = []  # the variables met
        self.bound = False  # whether a name that is no variable was met
        self.blind = False  # in code that never runs, such names have no values

    def value(self, node: tree.Expression) -> Value:
        if type(node) is tree.Number:
            value = node.value
            return value.numerator if value.denominator == 1 else value
        if type(node) is tree.Name:
            return self._name(node)
        match node:
            case tree.Index():
                return self._present(self.element(node), node)
            case tree.Product():
                return self._product(node)
            case tree.Sum():
                return self._sum(node)
            case tree.Group():
                return self.value(node.inner)
            case tree.Negative():
                return self._scaled(self.value(node.operand), -1, node)
            case tree.Power():
                return self._power(node)
            case tree.Call():
                return self.call(node)
            case tree.Invalid():
                raise Unusable
            case tree.String() | tree.Collection():
                message = (
                    f"{self.scope.quote(node)} is not a number. Text and lists belong in a "
                    'declaration, as in `data xs = [1, 2];` or `data xs = csv("file", "column");`.'
                )
                raise self.scope.problem("syntax", message, node)
        message = (
            f"{self.scope.quote(node)} is a condition, not a number. To turn it into one, write "
            "`if … { X := 1; } else { X := 0; }`."
        )
        raise self.scope.problem("syntax", message, node)

    def constant(self, node: tree.Expression, what: str) -> Number:
        value = self.value(node)
        if isinstance(value, Affine):
            name = self.read_of(next(iter(value.terms)))
            message = (
                f"{what} is fixed before inference, so it cannot depend on the variable "
                f"`{name.text}`. Use a number or a `const`, or choose between cases with `if`."
            )
            raise self.scope.problem("invalid-parameter", message, name)
        return value

    def whole(self, node: tree.Expression, what: str, *, signed: bool = False) -> int:
        value = self.constant(node, what)
        if not isinstance(value, int) or (value < 0 and not signed):
            rule = f"{what} must be a whole number{'' if signed else ', 0 or more'}"
            raise self.wrong_value("invalid-parameter", rule, node, value)
        return value

    def read_of(self, variable: str) -> tree.Name:
        return next(name for name in reversed(self.reads) if name.text == variable)

    def wrong_value(
        self, code: str, rule: str, node: tree.Expression, value: Number, advice: str = ""
    ) -> Problem:
        """The value breaks the rule. Says where it came from, down to the row of a file."""
        scope = self.scope
        binding = scope.bindings.get(node.text) if isinstance(node, tree.Name) else None
        cell = self._cell(node)
        subject = cell[0].place(cell[1]) if cell else scope.quote(node)
        if scope.written(node) == brief(value) or isinstance(node, tree.Number):
            message = f"{rule}, not {subject}."
        else:
            message = f"{rule}, but {subject} is {brief(value)}."
        related = (binding.declared_here(scope.written(node)),) if binding else ()
        diagnostic = scope.error(code, f"{message} {advice}".strip(), node, related=related)
        return Problem(diagnostic, cell or (binding and (binding.start, value)))

    def _cell(self, node: tree.Expression) -> tuple[Series, int] | None:
        if isinstance(node, tree.Index):
            return self.series(node.name), self.whole(node.position, "A position")
        binding = self.scope.bindings.get(node.text) if isinstance(node, tree.Name) else None
        return (binding.series, binding.position) if binding and binding.series else None

    def _binding(self, name: tree.Name) -> Binding | None:
        binding = self.scope.bindings.get(name.text)
        if binding is not None:
            self.bound = True
            if self.blind or not binding.known:
                raise Unusable
        return binding

    def _name(self, name: tree.Name) -> Value:
        binding = self._binding(name)
        if binding is not None:
            if isinstance(binding.value, Series):
                message = (
                    f"`{name.text}` is a whole series, and one number is needed here. Write "
                    f"`{name.text}[i]`, or go through it with `for value in {name.text} {{ … }}`."
                )
                raise self.scope.problem("invalid-parameter", message, name)
            return self._present(binding.value, name)
        if name.text in self.scope.variables:
            self.reads.append(name)
            return Affine({name.text: 1}, 0)
        if name.text != MISSING:
            raise Undefined
        self.bound = True
        return self._present(None, name)

    def _present(self, value: Number | None, node: tree.Expression) -> Number:
        if value is not None:
            return value
        cell = self._cell(node)
        subject = cell[0].place(cell[1]) if cell else "This value"
        message = (
            f"{subject} is missing. Observing a missing value is skipped, but here a number is "
            "needed. Fill it in, or use it only as in `observe value ~ …` or `observe X = value`."
        )
        raise Missing(self.scope.error("invalid-parameter", message, node), cell)

    def series(self, node: tree.Expression) -> Series:
        if isinstance(node, tree.Name):
            binding = self._binding(node)
            if binding is not None and isinstance(binding.value, Series):
                return binding.value
            if binding is None and node.text not in self.scope.variables:
                raise Undefined
        elif isinstance(node, tree.Invalid):
            raise Unusable
        message = (
            f"{self.scope.quote(node)} is not the name of a data series, and only those have "
            "elements. Declare one, as in `data counts = [3, 1, 4];`."
        )
        raise self.scope.problem("invalid-parameter", message, node)

    def element(self, node: tree.Index) -> Number | None:
        series = self.series(node.name)
        position = self.whole(node.position, "A position", signed=True)
        if not 1 <= position <= len(series.values):
            message = (
                f"There is no `{series.name}[{brief(position)}]`: positions count from 1, and "
                f"`{series.name}` has {counted(len(series.values), 'value')}. To go through them "
                f"all, write `for i in 1..len({series.name})`."
            )
            error = self.scope.error("invalid-parameter", message, node.position)
            raise Problem(error, (series, position))
        return series.values[position - 1]

    def _non_affine(self, node: tree.Expression, what: str, advice: str = _TABLE) -> Problem:
        message = f"{self.scope.quote(node)} {what}. {AFFINE_RULE} {advice}"
        return self.scope.problem("non-affine", message, node)

    def _limited(self, value: Number, node: tree.Expression) -> Number:
        if too_long(value):
            raise self._too_long(node)
        return plain(value)

    def _too_long(self, node: tree.Expression) -> Problem:
        message = (
            f"{self.scope.quote(node)} needs more than {MAX_CONSTANT_DIGITS:,} digits as an exact "
            "fraction, which is the limit. Write a rounded decimal instead."
        )
        return self.scope.problem("limit-exceeded", message, node)

    def _scaled(self, value: Value, factor: Number, node: tree.Expression) -> Value:
        if not isinstance(value, Affine):
            return self._limited(value * factor, node)
        if factor < 0:
            raise self._non_affine(node, "is a negative multiple of a variable")
        if factor == 0:
            return 0
        terms = {name: self._limited(old * factor, node) for name, old in value.terms.items()}
        return Affine(terms, value.constant and self._limited(value.constant * factor, node))

    def _sum(self, node: tree.Sum) -> Value:
        terms: dict[str, Number] = {}
        constant: Number = 0
        for index, operand in enumerate(node.operands):
            value = self.value(operand)
            subtracts = index > 0 and node.operators[index - 1].symbol == "-"
            if isinstance(value, Affine):
                if subtracts:
                    part = tree.Invalid(node.operands[index - 1].start, operand.end, ())
                    raise self._non_affine(part, "subtracts a variable")
                for name, coefficient in value.terms.items():
                    terms[name] = self._limited(terms.get(name, 0) + coefficient, node)
                value = value.constant
            constant = self._limited(constant - value if subtracts else constant + value, node)
        return Affine(terms, constant) if terms else constant

    def _product(self, node: tree.Product) -> Value:
        total = self.value(node.operands[0])
        since = node.start  # where the factor that has a variable begins
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            value = self.value(operand)
            if isinstance(value, Affine):
                if operator.symbol == "/" or isinstance(total, Affine):
                    what = "divides by a variable" if operator.symbol == "/" else None
                    part = tree.Invalid(since, operand.end, ())
                    raise self._non_affine(part, what or "multiplies two variables")
                total, since = self._scaled(value, total, node), operand.start
            elif operator.symbol == "*":
                total = self._scaled(total, value, node)
            elif value == 0:
                raise self.wrong_value("invalid-parameter", "A divisor must be nonzero", operand, 0)
            else:
                total = self._scaled(total, Fraction(value.denominator, value.numerator), node)
        return total

    def _power(self, node: tree.Power) -> Number:
        base, exponent = self.value(node.base), self.value(node.exponent)
        if isinstance(base, Affine) or isinstance(exponent, Affine):
            raise self._non_affine(node, "is a power with a variable in it")
        if not isinstance(exponent, int):
            rule = "Constants are exact fractions, so an exponent must be a whole number"
            advice = "Write the result as a decimal."
            raise self.wrong_value("invalid-parameter", rule, node.exponent, exponent, advice)
        if base == 0 and exponent < 0:
            raise self.wrong_value("invalid-parameter", "A divisor must be nonzero", node.base, 0)
        bits = max(part.bit_length() for part in base.as_integer_ratio()) - 1
        if bits * abs(exponent) > _MOST_BITS:
            raise self._too_long(node)
        return self._limited(Fraction(base) ** exponent, node)

    def call(self, node: tree.Call) -> Value:
        scope, name = self.scope, node.function.text
        if name == "len" and node.bracket == "(":
            if len(node.arguments) != 1:
                message = "`len` takes one data series, as in `len(counts)`."
                raise scope.problem("invalid-parameter", message, node)
            return len(self.series(node.arguments[0]).values)
        if name in DISTRIBUTIONS or name == "flip":
            message = (
                f"{scope.quote(node)} is random, and a number is needed here. Draw into a variable "
                f"first, as in `Y ~ {'Bernoulli' if name == 'flip' else name}(…);`, and use that."
            )
            raise scope.problem("syntax", message, node)
        if name == "csv":
            message = 'A file is read only in a declaration: `data name = csv("file", "column");`.'
            raise scope.problem("syntax", message, node)
        if name in scope.bindings or name in scope.variables or node.bracket != "(":
            message = (
                f"`{name}` is no function. Write `{name} * (…)` for a product, or `{name}[i]` for "
                "one value of a data series."
            )
            raise scope.problem("syntax", message, node.function)
        if name in ("length", "size", "nrow"):
            message = f"SGCL has no function `{name}`. The length of a data series is `len(name)`."
            raise scope.problem(
                "syntax", message, node.function, scope.replacing(node.function, "len")
            )
        for argument in node.arguments:
            binding = scope.bindings.get(argument.text) if type(argument) is tree.Name else None
            if not (binding and binding.kind == "data") and type(self.value(argument)) is Affine:
                raise self._non_affine(node, "is a function of a variable")
        message = (
            f"SGCL has no function `{name}`: constants are exact fractions, made with `+ - * / ^` "
            "and `len`. Write the value as a decimal."
        )
        raise scope.problem("invalid-parameter", message, node.function)
