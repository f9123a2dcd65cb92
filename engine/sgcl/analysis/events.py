"""Checks a written condition, and makes its core event."""

from math import ceil, floor
from operator import eq, ge, gt, le, lt, ne

from sgcl import core
from sgcl.analysis.arithmetic import Affine, Evaluator
from sgcl.analysis.distributions import Distributions
from sgcl.analysis.interning import Interner
from sgcl.analysis.names.scope import Missing, Number, Problem, Unusable
from sgcl.analysis.needs import Need
from sgcl.common.diagnostics import Edit, Fix
from sgcl.common.limits import MAX_ORDER
from sgcl.distributions import DISTRIBUTIONS
from sgcl.syntax import tree

TRUE, FALSE = core.And(()), core.Or(())
_RELATIONS = {"=": eq, "!=": ne, "<": lt, "<=": le, ">": gt, ">=": ge}
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def truth(event: core.Event) -> bool | None:
    """Whether an event on constants holds; None for any other."""
    if isinstance(event, (core.And, core.Or)) and not event.events:
        return isinstance(event, core.And)
    return None


class Events:
    def __init__(self, evaluator: Evaluator, interner: Interner) -> None:
        self._evaluator, self._scope, self._make = evaluator, evaluator.scope, interner.make
        self.distributions = Distributions(evaluator, interner)
        # These are of the statement at hand; whoever lowers it resets them.
        self.needs = self.distributions.needs
        self.order = 0

    def observed(self, node: tree.Expression) -> core.Event | None:
        """As `lower`, but None where the observed value is missing."""
        try:
            return self.lower(node)
        except Missing:
            while isinstance(node, tree.Group):
                node = node.inner
            if isinstance(node, tree.Drawn) and self._is_missing(node.value):
                return None
            if isinstance(node, tree.Comparison) and node.operator.symbol == "=":
                for side, other in ((node.left, node.right), (node.right, node.left)):
                    if self._is_missing(side):
                        if not self._is_missing(other):
                            self._operand(other)
                        return None
            raise

    def _is_missing(self, node: tree.Expression) -> bool:
        while isinstance(node, tree.Group):
            node = node.inner
        if isinstance(node, tree.Index):
            return self._evaluator.element(node) is None
        if isinstance(node, tree.Name):
            try:
                self._evaluator.value(node)
            except Missing:
                return True
        return False

    def lower(self, node: tree.Expression) -> core.Event:
        if type(node) is tree.Drawn:
            return self._drawn(node)
        match node:
            case tree.Comparison():
                return self._comparison(node)
            case tree.Membership():
                event = self._membership(node)
                return self._not(event) if node.negated else event
            case tree.Logic():
                return self._logic(node)
            case tree.Not():
                return self._not(self.lower(node.operand))
            case tree.Group():
                return self.lower(node.inner)
            case tree.Call() if node.function.text == "flip" and node.bracket == "(":
                coin = self.distributions.build(DISTRIBUTIONS["Bernoulli"], node)
                return self._draws(1, coin, node)
        raise self._no_condition(node)

    def _no_condition(self, node: tree.Expression) -> Problem:
        scope = self._scope
        fixes = []
        if isinstance(node, tree.Call) and node.function.text in DISTRIBUTIONS:
            advice = f"Say which value is drawn, as in `1 ~ {scope.quote(node)[1:]}."
        elif scope.written(node).lower() in ("true", "false") and not (
            scope.written(node) in scope.variables or scope.written(node) in scope.bindings
        ):
            advice = "SGCL has no truth values. Compare a variable, as in `Done = 0`."
        else:
            self._evaluator.value(node)
            advice = "SGCL has no truth values. Compare it with something, as in `X != 0`."
            if isinstance(node, tree.Name):
                fixes.append(scope.replacing(node, f"{scope.written(node)} != 0"))
        message = f"{scope.quote(node)} is not a condition. {advice}"
        return scope.problem("syntax", message, node, *fixes)

    def _not(self, event: core.Event) -> core.Event:
        if event is TRUE or event is FALSE:
            return FALSE if event is TRUE else TRUE
        return event.event if isinstance(event, core.Not) else self._make(core.Not, event)

    def _logic(self, node: tree.Logic) -> core.Event:
        word = node.operators[0].symbol
        for operator in node.operators:
            if operator.symbol != word:
                raise self._ambiguous(node, operator)
        neutral, decisive = (TRUE, FALSE) if word == "and" else (FALSE, TRUE)
        events: list[core.Event] = []
        for operand in node.operands:
            # In `t > 1 and X = y[t - 1]`, the first part guards the second.
            if events == [decisive] and self._evaluator.bound:
                break
            event = self.lower(operand)
            if event is decisive:
                events = [event]
            elif event is not neutral and events != [decisive]:
                events.append(event)
        if len(events) < 2:
            return events[0] if events else neutral
        if word == "and":
            return self._make(core.And, tuple(events))
        return self._make(core.Or, tuple(events))

    def _ambiguous(self, node: tree.Logic, operator: tree.Operator) -> Problem:
        base, fixes = self._scope.base, []
        for word in ("and", "or"):
            joins = [False, *(each.symbol == word for each in node.operators), False]
            edits = []
            for index, operand in enumerate(node.operands):
                if joins[index] != joins[index + 1]:
                    at = base + (operand.end if joins[index] else operand.start)
                    edits.append(Edit(at, at, ")" if joins[index] else "("))
            fixes.append(Fix(f"Put parentheses around the `{word}`", tuple(edits)))
        message = (
            "This condition mixes `and` with `or`. Most languages read `a and b or c` as "
            "`(a and b) or c`, but Genfer reads `a and (b or c)`. Add parentheses to say which."
        )
        return self._scope.problem("ambiguous-condition", message, operator, *fixes)

    def _drawn(self, node: tree.Drawn) -> core.Event:
        distribution = self.distributions.lower(node.distribution, observed=True)
        value = self._evaluator.value(node.value)
        if isinstance(value, Affine):
            message = (
                "The value before `~` in a condition must be a constant, since it picks one "
                "coefficient of the generating function. To tie a bounded variable to a draw, "
                "draw `Y ~ …;` and then test `X = Y`."
            )
            raise self._scope.problem("unsupported-distribution", message, node.value)
        return self._draws(self._count(value, node.value), distribution, node.value)

    def _draws(
        self, value: int, distribution: core.Distribution, node: tree.Expression
    ) -> core.Event:
        if value:
            for field in distribution.__match_args__:
                if type(getattr(distribution, field)) is str:
                    self.order += self.within_order(value, node)
        return self._make(core.Drawn, value, distribution)

    def _count(self, value: Number, node: tree.Expression) -> int:
        if not isinstance(value, int):
            rule = "Only whole numbers can be observed"
            advice = (
                "Generating functions give the chances of counts, and no densities. Round the "
                "value, or count in smaller units."
            )
            raise self._evaluator.wrong_value("continuous-observation", rule, node, value, advice)
        if value < 0:
            rule = "An observed value must be 0 or more"
            advice = "Values are never negative in SGCL. Write NA for a missing one."
            raise self._evaluator.wrong_value("invalid-parameter", rule, node, value, advice)
        return value

    def within_order(self, value: int, node: tree.Expression) -> int:
        if value > MAX_ORDER:
            rule = f"A value that is observed, tested or subtracted can be at most {MAX_ORDER:,}"
            advice = "Each unit takes one more Taylor coefficient. Count in larger units."
            raise self._evaluator.wrong_value("limit-exceeded", rule, node, value, advice)
        return value

    def _operand(self, node: tree.Expression) -> Number | tree.Name:
        value = self._evaluator.value(node)
        if not isinstance(value, Affine):
            return value
        if value.variable is None:
            message = (
                f"A condition tests one variable alone, and {self._scope.quote(node)} is more. "
                f"Give it a name first, as in `S := {self._scope.quote(node)[1:-1]};`, and test "
                "that."
            )
            raise self._scope.problem("syntax", message, node)
        name = self._evaluator.read_of(value.variable)
        self.needs.append(Need("tested", name))
        return name

    def _comparison(self, node: tree.Comparison) -> core.Event:
        left, right = self._operand(node.left), self._operand(node.right)
        symbol = node.operator.symbol
        if isinstance(left, tree.Name):
            if isinstance(right, tree.Name):
                return self._between(left, symbol, right)
            return self._against(left.text, symbol, right, node.right)
        if isinstance(right, tree.Name):
            return self._against(right.text, _MIRRORED[symbol], left, node.left)
        return TRUE if _RELATIONS[symbol](left, right) else FALSE

    def _between(self, left: tree.Name, symbol: str, right: tree.Name) -> core.Event:
        if left.text == right.text:
            return TRUE if "=" in symbol and symbol != "!=" else FALSE
        self.needs.append(Need("compared", left, right))
        first, second = (right, left) if symbol in (">", "<=") else (left, right)
        relation = "=" if symbol in ("=", "!=") else "<"
        event = self._make(core.Compare, first.text, relation, second.text)
        return self._not(event) if symbol in ("!=", "<=", ">=") else event

    def _against(self, name: str, symbol: str, value: Number, node: tree.Expression) -> core.Event:
        if symbol in ("=", "!="):
            count = self._count(value, node)
            values = range(count, count + 1)
        else:
            values = range(ceil(value) if symbol in ("<", ">=") else floor(value) + 1)
        self.order += self.within_order(max(floor(value), 0), node)
        event = self._make(core.Among, name, values) if values else FALSE
        return self._not(event) if symbol in ("!=", ">", ">=") else event

    def _membership(self, node: tree.Membership) -> core.Event:
        element, collection = self._operand(node.element), node.collection
        if isinstance(collection, tree.Invalid):
            raise Unusable
        if not isinstance(collection, tree.Collection):
            message = (
                f"`in` takes a list of values, as in `X in [1, 2]`, not "
                f"{self._scope.quote(collection)}."
            )
            raise self._scope.problem("syntax", message, collection)
        listed = {
            self._evaluator.constant(item, "A value in a list"): item for item in collection.items
        }
        if not isinstance(element, tree.Name):
            return TRUE if element in listed else FALSE
        values = sorted(self._count(value, item) for value, item in listed.items())
        if not values:
            return FALSE
        self.order += self.within_order(values[-1], listed[values[-1]])
        span = range(values[0], values[-1] + 1)
        return self._make(
            core.Among, element.text, span if len(span) == len(values) else (*values,)
        )
