"""Checks a written condition, and makes its core event."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from sgcl import core
from sgcl.analysis.checks import (
    ambiguous_condition,
    constant_condition,
    continuous_observation,
    parameter_range,
    unsupported_distribution,
    variable_comparison,
)
from sgcl.analysis.checks.requirements import Question, Requirement
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.names.scope import Missing, Whole
from sgcl.analysis.supports.facts import Sign
from sgcl.analysis.supports.linear import Linear, linear
from sgcl.analysis.translation.cases import FEW_CASES, Cases, NeverInRange, indicator
from sgcl.analysis.translation.distributions import Distributions
from sgcl.analysis.translation.sums import Sum, Sums
from sgcl.core import COUNT, FALSE, TRUE, Support
from sgcl.core.evaluation import Value, plain
from sgcl.distributions import DISTRIBUTIONS, Categorical, UniformDisc
from sgcl.formulas import Formula, Real, apply, parameters_of, variable, variables_of
from sgcl.syntax import tree, walk

# Stands for a condition that has a mistake: it may hold or not, and tells nothing.
UNTOLD = core.Drawn(0, UniformDisc(0, 1))

# Each operator as the sign of left − right, and whether the condition is the opposite of that.
_SIGNS: dict[str, tuple[Sign, bool]] = {
    "=": ("=", False),
    "!=": ("=", True),
    "<": ("<", False),
    ">=": ("<", True),
    "<=": ("<=", False),
    ">": ("<=", True),
}
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_ZERO = Fraction(0)
JOINT = frozenset({"Multinomial"})  # the distributions of a whole series


class Several(Exception):
    """What is observed is a series or a table: each of these values is an observation."""

    def __init__(self, drawn: tree.Drawn, values: Sequence[tree.Expression]) -> None:
        self.drawn, self.values = drawn, values


class Events:
    def __init__(self, cases: Cases, sums: Sums, distributions: Distributions) -> None:
        self._cases, self._sums, self._distributions = cases, sums, distributions
        self._evaluator, self._scope, self._facts = cases.evaluator, cases.scope, cases.facts
        self._make, self._not = cases.interner.make, cases.interner.negation
        self._evaluator.indicator = self._indicator

    def observed(self, node: tree.Expression) -> core.Event | None:
        """As `translate`, but None where the observed value is missing."""
        node = walk.ungrouped(node)
        try:
            if isinstance(node, tree.Conditional):
                if (chosen := self.translate(node.condition)) is TRUE or chosen is FALSE:
                    return self.observed(node.yes if chosen is TRUE else node.no)
                return self._conditional(node, chosen)
            return self._drawn(node) if type(node) is tree.Drawn else self.translate(node)
        except Missing:
            if self._sees_nothing(node):
                return None
            raise

    def _sees_nothing(self, node: tree.Expression) -> bool:
        node = walk.ungrouped(node)
        if isinstance(node, tree.Conditional):
            return self._sees_nothing(node.yes) and self._sees_nothing(node.no)
        if isinstance(node, tree.Comparison) and node.operator.symbol == "=":
            for side, other in ((node.left, node.right), (node.right, node.left)):
                if self._is_missing(side):
                    self._is_missing(other)  # which must still have a meaning
                    return True
        return isinstance(node, tree.Drawn) and self._is_missing(node.value)

    def _is_missing(self, node: tree.Expression) -> bool:
        return self._evaluator.look_up(node) is None

    def translate(self, node: tree.Expression) -> core.Event:
        if type(node) is tree.Drawn:
            return self._all_drawn(node)
        if isinstance(node, tree.Conditional):
            return self._conditional(node, self.translate(node.condition))
        if isinstance(node, tree.Comparison):
            return self._comparison(node, node.left, node.operator.symbol, node.right)
        if isinstance(node, tree.Membership):
            event = self._membership(node)
            return self._not(event) if node.negated else event
        if isinstance(node, tree.Logic):
            return self._logic(node)
        if isinstance(node, tree.Not):
            return self._not(self.translate(node.operand))
        if isinstance(node, tree.Group):
            return self.translate(node.inner)
        if isinstance(node, tree.Call) and (is_flip(node) or isinstance(node, tree.Weight)):
            coin = self._distributions.build(DISTRIBUTIONS["Bernoulli"], node, observed=True)
            return self._draws(1, coin, node)
        self._refuse_no_condition(node)
        value = self._evaluator.as_truth(self._cases.value(node), node)
        if not variables_of(value):
            return TRUE if value else FALSE
        if name := _bare(value):
            return self._against(name, "=", 1, node)
        return self._general(node, 1 - value, "=", None)

    def _refuse_no_condition(self, node: tree.Expression) -> None:
        scope = self._scope
        fixes = []
        if isinstance(node, tree.Call) and node.function.text in DISTRIBUTIONS:
            advice = f"Say which value is drawn, as in `1 ~ {scope.quote(node)[1:]}."
            if node.function.text == "Bernoulli":
                fixes.append(scope.replacing(node.function, "flip"))
        elif (word := scope.written(node)).lower() in ("true", "false") and not scope.knows(word):
            advice = "True is written `1`, and false `0`."
            fixes.append(scope.replacing(node, str(int(word.lower() == "true"))))
        else:
            return
        message = f"{scope.quote(node)} is not a condition. {advice}"
        raise scope.problem("syntax", message, node, *fixes)

    def _indicator(self, node: tree.Expression) -> Value:
        """1 if the event happens, and else 0. The prelude finds out which."""
        cases, evaluator = self._cases, self._evaluator
        cases.avoid_pitfalls(node)
        depth, guard = len(cases.context), evaluator.guard
        if isinstance(guard, Formula):
            cases.context.append(cases.event(1 - guard, "="))
        try:
            event = self.translate(node)
        except NeverInRange:
            event = FALSE
        finally:
            del cases.context[depth:]
        return self._held(event, node)

    def _held(self, event: core.Event, node: tree.Expression) -> Value:
        cases = self._cases
        if event is TRUE or event is FALSE:
            return int(event is TRUE)
        name, coin = cases.temporary(), coin_of(event)
        if coin is not None:
            cases.prelude.append(self._make(core.Draw, name, coin, False))
        else:
            cases.prelude.append(indicator(name, event, core.Origin(0, 0)))
        self._facts.temporaries[name], self._facts.consulted = Support(True, 0, 1), True
        return self._evaluator.read(name, node)

    def _conditional(self, node: tree.Conditional, holds: core.Event) -> core.Event:
        if holds is TRUE or holds is FALSE:
            return self.translate(node.yes if holds is TRUE else node.no)
        if _draws_afresh(holds):  # it is tested twice, and must be drawn once
            holds = self._cases.event(1 - self._held(holds, node.condition), "=")
        context, depth = self._cases.context, len(self._cases.context)
        ways = []
        for taken, side in ((holds, node.yes), (self._not(holds), node.no)):
            context.append(taken)
            try:
                event = self.translate(side)
            except NeverInRange:
                event = FALSE
            del context[depth:]
            if event is not FALSE:
                ways.append(taken if event is TRUE else self._make(core.And, (taken, event)))
        return self._joined(ways, every=False)

    def _all_drawn(self, node: tree.Drawn) -> core.Event:
        """Within a larger condition, a series is drawn if each of its values is."""
        try:
            return self._drawn(node)
        except Several as several:
            present = (each for each in several.values if not self._is_missing(each))
            draws = (tree.Drawn(node.start, node.end, each, node.distribution) for each in present)
            return self._joined([self._all_drawn(each) for each in draws], every=True)

    def _logic(self, node: tree.Logic) -> core.Event:
        every = ambiguous_condition.connective(self._scope, node) == "and"
        neutral, decisive = (TRUE, FALSE) if every else (FALSE, TRUE)
        context, depth = self._cases.context, len(self._cases.context)
        events: list[core.Event] = []
        for operand in node.operands:
            # In `t > 1 and X = y[t - 1]`, the first part guards the second.
            if events == [decisive] and (self._evaluator.bound or self._facts.consulted):
                break
            inner = len(context)
            try:
                event = self.translate(operand)
            except NeverInRange:
                event = decisive
                del context[inner:]
            if event is decisive:
                events = [event]
            elif event is not neutral and events != [decisive]:
                events.append(event)
            if event is not neutral and not _draws_afresh(event):
                context.append(event if every else self._not(event))
        del context[depth:]
        return self._joined(events, every)

    def _joined(self, events: list[core.Event], every: bool) -> core.Event:
        if len(events) < 2:
            return events[0] if events else TRUE if every else FALSE
        if every:
            return self._make(core.And, tuple(events))
        return self._make(core.Or, tuple(events))

    def _drawn(self, node: tree.Drawn) -> core.Event:
        cases = self._cases
        call = node.distribution
        if isinstance(call, tree.Call) and call.function.text in JOINT:
            return self._distributions.joint(node)
        try:
            written = cases.value(node.value)
        except Whole:
            if (found := self._evaluator.elements(node.value)) is None:
                raise
            raise Several(node, found[0]) from None
        distribution = self._distributions.translate(node.distribution, observed=True)
        if not variables_of(written):
            seen = self._count(written, node.value)
            if type(distribution) is Categorical and seen == len(distribution.weights):
                cases.warn(constant_condition.past_last_category(self._scope, node.value, seen))
            return self._draws(seen, distribution, node.value)
        value = cases.substituted(written)
        if unbounded := self._facts.unbounded(value):
            supports = self._facts.supports(unbounded)
            raise unsupported_distribution.variable_value(self._scope, node.value, supports)
        cases.note(node.value, written, variables_of(value), shown=True)
        count = cases.suited(value, COUNT, "An observed value", node.value, written)
        if not isinstance(count, Formula):
            return self._draws(int(count), distribution, node.value)
        if distribution.source is not None:
            cases.order += cases.within_order(int(self._facts.interval(count)[1] or 0), node.value)
        return self._make(core.Drawn, count, distribution)

    def _draws(
        self, value: int, distribution: core.Distribution, node: tree.Expression
    ) -> core.Event:
        if value and distribution.source is not None:
            self._cases.order += self._cases.within_order(value, node)
        return self._make(core.Drawn, value, distribution)

    def _count(self, value: Value, node: tree.Expression) -> int:
        if parameters_of(value):
            raise parameter_range.misplaced(self._scope, node, value, "an observed value")
        if not isinstance(value, int):
            rule, advice = continuous_observation.WHOLE_VALUES
            raise self._evaluator.wrong_value(
                continuous_observation.CODE, rule, node, value, advice
            )
        if value < 0:
            rule = "An observed value must be 0 or more"
            advice = "Values are never negative in SGCL. Write NA for a missing one."
            raise self._evaluator.wrong_value("invalid-parameter", rule, node, value, advice)
        return value

    def _tested(self, name: str, question: Question | None = None) -> tree.Name:
        read = self._evaluator.read_of(name)
        self._cases.requirements.append(Requirement("tested", read, question=question))
        return read

    def _comparison(
        self, node: tree.Expression, first: tree.Expression, symbol: str, second: tree.Expression
    ) -> core.Event:
        left, right = self._evaluator.sides(first, symbol, second)
        self._cases.avoid_pitfalls(node)
        if not (variables_of(left) or variables_of(right)):
            return TRUE if self._evaluator.compare(left, symbol, right, node) else FALSE
        question = None if symbol in ("=", "!=") else (left, symbol, right)
        if not variables_of(left):
            left, right, second, symbol = right, left, first, _MIRRORED[symbol]
        sign, negated = _SIGNS[symbol]
        name, other = _bare(left), _bare(right)
        if name and other:
            pair = self._tested(name, question), self._tested(other, question)
            event = self._between(*pair, sign)
        elif name and not variables_of(right):
            self._tested(name, question)
            event = self._against(name, sign, right, second)
            if event is FALSE and _is_literal(second):
                self._cases.warn(constant_condition.below_zero(self._scope, node, name, negated))
        else:
            event = self._general(node, plain(left - right), sign, question)
        return self._not(event) if negated else event

    def _between(self, left: tree.Name, right: tree.Name, sign: Sign) -> core.Event:
        if left.text == right.text:
            return FALSE if sign == "<" else TRUE
        self._cases.requirements.append(Requirement("compared", left, right))
        return self._cases.comparison(left.text, sign, right.text)

    def _against(self, name: str, sign: Sign, bound: Value, node: tree.Expression) -> core.Event:
        if sign == "=":
            bound = self._count(bound, node)
        whole = bound if isinstance(bound, int) else plain(apply("floor", bound))
        if not isinstance(whole, int):
            rule = "A bound must be far enough from a whole number to be told from it"
            raise self._evaluator.wrong_value("invalid-parameter", rule, node, bound)
        self._cases.order += self._cases.within_order(max(whole, 0), node)
        return self._cases.among(name, sign if whole == bound else "<=", whole)

    def _general(
        self, node: tree.Expression, written: Value, sign: Sign, question: Question | None
    ) -> core.Event:
        """That a value with variables compares so with 0."""
        cases, facts = self._cases, self._facts
        is_sum = (form := linear(written, variables_of(written))) and form.rational() is not None
        value = cases.substituted(written)
        if parameters_of(value):
            raise parameter_range.misplaced(self._scope, node, value, "part of a condition")
        names = variables_of(value)
        for name in sorted(names):
            if not facts.support(name).integer:
                self._tested(name, question)
                return UNTOLD
        unbounded = facts.unbounded(value)
        if not unbounded and (not is_sum or facts.count(names) <= FEW_CASES):
            cases.note(node, written, names, shown=not is_sum)
            if names:
                return cases.event(value, sign)
            return TRUE if self._evaluator.compare(value, sign, 0, node) else FALSE
        kept = names if is_sum else unbounded
        if (form := linear(value, kept)) is None:
            raise cases.refusal(node, unbounded)
        cases.note(node, written, names - kept, shown=not is_sum)
        return self._of_sums(node, form, sign)

    def _of_sums(self, node: tree.Expression, form: Linear, sign: Sign) -> core.Event:
        """Each side gets the terms that are positive there, scaled to whole numbers."""
        cases, facts, sums = self._cases, self._facts, self._sums
        form = form.times(Fraction(lcm(*map(_denominator, form.terms.values()))))
        sides: tuple[dict[str, Real], dict[str, Real]] = ({}, {})
        for (name, _), share in form.terms.items():
            rises = facts.decide(share, "<") is False
            if not (facts.is_whole(share) and (rises or facts.decide(share, "<="))):
                raise cases.refusal(node, {name})
            sides[not rises][name] = share if rises else -share
        # For a whole number w: w + c < 0 if w + floor(c) < 0, and w + c ≤ 0 if w + ceil(c) ≤ 0.
        constant = form.constant
        exact: core.Event = TRUE
        if not facts.is_whole(constant):
            rounded = apply("floor", constant) if sign == "<" else -apply("floor", -constant)
            exact = cases.event(rounded - constant, "=") if sign == "=" else TRUE
            constant = rounded
        if exact is FALSE:
            return FALSE
        if not isinstance(constant, Formula) and not all(sides):
            cases.order += cases.within_order(int(abs(constant)), node)
            name = sums.named(Sum(sides[0] or sides[1], _ZERO))
            return cases.event(_signed(name, bool(sides[0])) + constant, sign)
        left, right = (
            Sum(terms, apply("max", each, 0))
            for terms, each in zip(sides, (constant, -constant), strict=True)
        )
        highs = [high for side in (left, right) if (high := sums.support(side).high) is not None]
        if not highs:
            open_ended = facts.supports(name for name in right.terms if not facts.is_bounded(name))
            texts = (" + ".join(side.terms) for side in (left, right))
            message = variable_comparison.both_unbounded(next(texts), next(texts), open_ended)
            raise self._scope.misfit(variable_comparison.CODE, message, node)
        cases.order += cases.within_order(int(min(highs)), node)
        event = cases.comparison(sums.named(left), sign, sums.named(right))
        return event if exact is TRUE else self._make(core.And, (exact, event))

    def _membership(self, node: tree.Membership) -> core.Event:
        evaluator, items = self._evaluator, self._evaluator.items(node)
        element = evaluator.present(node.element)
        name = None if isinstance(element, str | Choice) else _bare(element)
        if name is None:
            self._cases.avoid_pitfalls(node)
            for item in items:
                if not isinstance(value := evaluator.present(item), str | Choice):
                    evaluator.fixed(value, "A value in a list")
            events = [self._comparison(node, node.element, "=", item) for item in items]
            if TRUE in events:
                return TRUE
            return self._joined([event for event in events if event is not FALSE], every=False)
        self._tested(name)
        listed = {self._count(evaluator.constant(i, "A value in a list"), i): i for i in items}
        if not (values := sorted(listed)):
            return FALSE
        self._cases.order += self._cases.within_order(values[-1], listed[values[-1]])
        span = range(values[0], values[-1] + 1)
        return self._make(
            core.Among, name, span if span.stop - span.start == len(values) else (*values,)
        )


def is_flip(node: tree.Expression) -> bool:
    return isinstance(node, tree.Call) and node.function.text == "flip" and node.bracket == "("


def coin_of(event: core.Event) -> core.Distribution | None:
    """If the event is a `flip`: the Bernoulli distribution whose draw says whether it happens."""
    match event:
        case core.Drawn(1, coin) if coin.written()[0] == "Bernoulli":
            return coin
    return None


def _is_literal(node: tree.Expression) -> bool:
    return isinstance(node.operand if isinstance(node, tree.Negative) else node, tree.Number)


def _bare(value: Value) -> str | None:
    return value.name if isinstance(value, Formula) and value.operation == "variable" else None


def _signed(name: str, positive: bool) -> Real:
    return variable(name) if positive else -variable(name)


def _denominator(share: Real) -> int:
    numbers = share.numbers if isinstance(share, Formula) else (share,)
    return lcm(*(number.denominator for number in numbers))


def _draws_afresh(event: core.Event) -> bool:
    if isinstance(event, core.And | core.Or):
        return any(map(_draws_afresh, event.events))
    return _draws_afresh(event.event) if isinstance(event, core.Not) else type(event) is core.Drawn
