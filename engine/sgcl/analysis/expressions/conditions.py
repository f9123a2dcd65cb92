"""Comparisons of numbers and of texts, and conditions as 1 or 0. `Evaluator` adds arithmetic."""

from collections.abc import Sequence
from functools import cache, partial

from sgcl.analysis.checks import ambiguous_condition, parameter_range
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.lookup import Lookup
from sgcl.analysis.names.scope import Datum, Problem, Scope, Unusable
from sgcl.core.evaluation import Value, plain
from sgcl.formulas import Formula, apply, parameters_of, varies
from sgcl.syntax import tree

_LESS, _EQUAL, _MORE = ("<", "<=", "!="), ("=", "<=", ">="), (">", ">=", "!=")


class Conditions(Lookup):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.reporting = False  # in `return`, conditions and steps may take parameters

    def _steady(self, value: Value, node: tree.Expression, place: str) -> None:
        """The value is to be cut into steps."""
        if parameters_of(value) and not self.reporting:
            raise parameter_range.misplaced(self.scope, node, value, place)

    def sides(self, left: tree.Expression, symbol: str, right: tree.Expression) -> list[Value]:
        """The two sides of a comparison. Texts become numbers that compare alike."""
        first, second = self.present(left), self.present(right)
        if isinstance(first, Choice) or isinstance(second, Choice):
            texts = isinstance(first, str | Choice) and isinstance(second, str | Choice)
            if texts and symbol in ("=", "!="):
                return [1, self._same_text(first, second)]
        first = self.number(first, left) if isinstance(first, Choice) else first
        second = self.number(second, right) if isinstance(second, Choice) else second
        if isinstance(first, str) or isinstance(second, str):
            return self._texts([(first, left), (second, right)], symbol in ("=", "!="))
        for value, node in ((first, left), (second, right)):
            self._steady(value, node, "part of a condition")
        return [first, second]

    def _same_text(self, first: Datum | Choice | None, second: Datum | Choice | None) -> Value:
        """1 where two texts are equal, and 0 elsewhere. Either may be at a random position."""
        for choice, other in ((first, second), (second, first)):
            if isinstance(choice, Choice):
                return self.picked(choice, cache(partial(self._if_text, other)))
        return int(str(first).strip() == str(second).strip())

    def _if_text(self, other: Datum | Choice | None, cell: Datum | None) -> Value | None:
        return self._same_text(cell, other) if isinstance(cell, str) else None

    def _texts(self, sides: list[tuple[Value | str, tree.Expression]], equal: bool) -> list[Value]:
        from sgcl.files import truth_value

        texts = [side.strip() for side, _ in sides if isinstance(side, str)]
        if len(texts) == 2 and equal:
            return [0, int(texts[0] != texts[1])]
        numbers: list[Value] = []
        for side, node in sides:  # a column of yes and no has been read as 1 and 0
            answer = truth_value(side) if isinstance(side, str) and len(texts) == 1 else None
            numbers.append(self.number(side if answer is None else answer, node))
        return numbers

    def compare(self, left: Value, symbol: str, right: Value, node: tree.Expression) -> Value:
        """1 where it holds, and 0 elsewhere."""
        if not (isinstance(left, Formula) or isinstance(right, Formula)):
            return int(symbol in (_EQUAL if left == right else _LESS if left < right else _MORE))
        first, second = (right, left) if symbol in (">", "<=") else (left, right)
        holds = apply("equal" if symbol in ("=", "!=") else "less", first, second)
        if isinstance(holds, Formula) and not varies(holds):
            message = (
                f"The two sides of {self.scope.quote(node)} agree to 50 digits, and whether they "
                "are equal cannot be told. Compare numbers that differ."
            )
            raise self.scope.problem("invalid-parameter", message, node)
        return plain(1 - holds if symbol in ("!=", "<=", ">=") else holds)

    def items(self, node: tree.Membership) -> Sequence[tree.Expression]:
        collection = node.collection
        if isinstance(collection, tree.Invalid):
            raise Unusable
        if not isinstance(collection, tree.Collection):
            message = (
                f"`in` takes a list of values, as in `X in [1, 2]`, not "
                f"{self.scope.quote(collection)}."
            )
            raise self.scope.problem("syntax", message, collection)
        return collection.items

    def _truth(self, node: tree.Expression) -> Value:
        """A condition as 1 or 0."""
        if isinstance(node, tree.Comparison):
            left, right = self.sides(node.left, node.operator.symbol, node.right)
            return self.compare(left, node.operator.symbol, right, node)
        if isinstance(node, tree.Membership):
            pairs = [self.sides(node.element, "=", item) for item in self.items(node)]
            fails: Value = 1
            for left, right in pairs:
                fails = fails * self.compare(left, "!=", right, node)
            return fails if node.negated else 1 - fails
        if isinstance(node, tree.Not):
            return 1 - self._truth(node.operand)
        if isinstance(node, tree.Group):
            return self._truth(node.inner)
        if isinstance(node, tree.Logic):
            every = ambiguous_condition.connective(self.scope, node) == "and"
            goes_on: Value = 1
            for operand in node.operands:
                if goes_on != 0:
                    holds = self._truth(operand)
                    goes_on = goes_on * (holds if every else 1 - holds)
            return goes_on if every else 1 - goes_on
        value = self.value(node)
        if not (isinstance(node, tree.Call) and node.function.text == "missing"):
            raise self.no_condition(node)
        return value

    def no_condition(self, node: tree.Expression) -> Problem:
        scope = self.scope
        message = (
            f"{scope.quote(node)} is not a condition. SGCL has no truth values. Compare it with "
            "something, as in `X != 0`."
        )
        simple = isinstance(node, tree.Name | tree.Index)
        fixes = [scope.replacing(node, f"{scope.written(node)} != 0")] * simple
        return scope.problem("syntax", message, node, *fixes)
