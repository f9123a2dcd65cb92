"""Comparisons of numbers and of texts, and conditions as 1 or 0. `Evaluator` adds arithmetic."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial

from sgcl.analysis.checks import ambiguous_condition, parameter_range
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.lookup import Lookup
from sgcl.analysis.names.scope import Datum, Misfit, Problem, Scope, Series, Unusable
from sgcl.core.evaluation import Value, plain
from sgcl.core.writing import summarize
from sgcl.formulas import Formula, apply, parameters_of, variables_of, varies
from sgcl.syntax import tree, walk

_LESS, _EQUAL, _MORE = ("<", "<=", "!="), ("=", "<=", ">="), (">", ">=", "!=")


class Conditions(Lookup):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        # Whoever translates statements gives what `drawn_truth` needs.
        self.indicator: Callable[[tree.Expression], Value] | None = None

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
        collection = walk.ungrouped(node.collection)
        if isinstance(collection, tree.Invalid):
            raise Unusable
        if isinstance(collection, tree.Collection) and tree.Range not in map(
            type, collection.items
        ):
            return collection.items
        if not isinstance(series := self.many(collection), Series):
            message = (
                f"`in` takes a list of values, as in `X in [1, 2]`, not "
                f"{self.scope.quote(collection)}."
            )
            raise self.scope.problem("syntax", message, collection)
        span = collection.start, collection.end
        return [tree.Known(*span, each, None) for each in series.cells() if each is not None]

    def truth(self, node: tree.Expression) -> Value:
        """A condition as 1 or 0."""
        if isinstance(node, tree.Comparison):
            left, right = self.sides(node.left, node.operator.symbol, node.right)
            return self._in_cases(self.compare(left, node.operator.symbol, right, node), node)
        if isinstance(node, tree.Membership):
            fails: Value = 1
            for item in self.items(node):
                left, right = self.sides(node.element, "=", item)
                fails = fails * self.compare(left, "!=", right, node)
            return self._in_cases(fails if node.negated else 1 - fails, node)
        if isinstance(node, tree.Not):
            return 1 - self.truth(node.operand)
        if isinstance(node, tree.Group):
            return self.truth(node.inner)
        if isinstance(node, tree.Logic):
            every = ambiguous_condition.connective(self.scope, node) == "and"
            goes_on: Value = 1
            for operand in node.operands:
                if goes_on != 0:
                    with self.only_if(goes_on):
                        holds = self.truth(operand)
                    goes_on = plain(goes_on * (holds if every else 1 - holds))
            return goes_on if every else 1 - goes_on
        if isinstance(node, tree.Conditional):
            return self.chosen(node, self.truth)
        if isinstance(node, tree.Drawn):
            return self.drawn_truth(node)
        return self.as_truth(self.value(node), node)

    def as_truth(self, value: Value, node: tree.Expression) -> Value:
        """A number is a condition if it can only be 1 or 0."""
        self._steady(value, node, "part of a condition")
        if not variables_of(value):
            if value not in (0, 1):
                raise self.no_condition(node, f"is {summarize(value)}")
        elif (facts := self.facts) is not None and not (
            isinstance(node, tree.Call) and node.function.text in ("missing", "flip")
        ):
            low, high = facts.interval(value)
            within = low is not None and high is not None and low >= 0 and high <= 1
            if not (within and facts.is_whole(value)) and not (facts.outcomes(value) or {2}) <= {
                0,
                1,
            }:
                raise Misfit(self.no_condition(node, "can be other than 1 and 0").diagnostic)
        return value

    def _in_cases(self, holds: Value, node: tree.Expression) -> Value:
        """A test of an unbounded variable has no cases, so a temporary takes its answer."""
        facts = self.facts
        if facts is None or self.reporting or not variables_of(holds):
            return holds
        if all(facts.only_value(name) is not None for name in facts.unbounded(holds)):
            return holds
        return self.drawn_truth(node)

    def drawn_truth(self, node: tree.Expression) -> Value:
        """A temporary variable that is 1 if an event happens."""
        if self.indicator is None or self.facts is None or self.reporting:
            place = "an item of `return`" if self.reporting else "what is fixed before inference"
            message = (
                f"{self.scope.quote(node)} draws afresh, which {place} cannot. Set a variable "
                f"first, as in `Z := {self.scope.quote(node)[1:-1]};`, and use that."
            )
            raise self.scope.problem("syntax", message, node)
        return self.indicator(node)

    @contextmanager
    def only_if(self, holds: Value) -> Iterator[None]:
        """What is evaluated within this needs a value only in the cases in which `holds` is 1."""
        outer = self.guard
        self.guard = plain(outer * holds)
        try:
            yield
        finally:
            self.guard = outer

    def chosen(self, node: tree.Conditional, evaluate: Callable[[tree.Expression], Value]) -> Value:
        return self.mixed(node, self.truth(node.condition), evaluate)

    def mixed(
        self, node: tree.Conditional, holds: Value, evaluate: Callable[[tree.Expression], Value]
    ) -> Value:
        """The side that is taken, which is each side times whether it is, if that is random."""
        if not isinstance(holds, Formula):
            return evaluate(node.yes if holds else node.no)
        with self.only_if(holds):
            yes = evaluate(node.yes)
        with self.only_if(1 - holds):
            no = evaluate(node.no)
        return plain(apply("equal", holds, 1) * yes + apply("equal", holds, 0) * no)

    def no_condition(self, node: tree.Expression, fault: str) -> Problem:
        scope = self.scope
        message = (
            f"{scope.quote(node)} is not a condition: it {fault}, and only 1 and 0 are true and "
            "false. Compare it with something, as in `X != 0`."
        )
        simple = isinstance(node, tree.Name | tree.Index)
        fixes = [scope.replacing(node, f"{scope.written(node)} != 0")] * simple
        return scope.problem("syntax", message, node, *fixes)
