"""Writes a value as a sum of nonnegative multiples of variables, with temporaries where needed."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.checks import non_affine, out_of_range, parameter_range
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.supports.linear import Linear, Term, linear
from sgcl.analysis.translation.cases import FEW_CASES, Cases
from sgcl.common.limits import MAX_CASES
from sgcl.core import AMOUNT, PROBABILITY, Support, support
from sgcl.core.evaluation import Value, real
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    bounds,
    parameters_of,
    power,
    scaled_part,
    variables_of,
)
from sgcl.syntax import tree

_ZERO, _ONE = Fraction(0), Fraction(1)


class Sum(NamedTuple):
    """No part is negative. The coefficients and the constant may read bounded variables."""

    terms: Mapping[str, Real]
    constant: Real

    @property
    def variable(self) -> str | None:
        """The name, if this is a variable and no more."""
        if self.constant == 0 and list(self.terms.values()) == [1]:
            return next(iter(self.terms))
        return None


def _is_negative(value: Real) -> bool:
    low, high = bounds(value)
    return high is not None and high <= 0 and low != 0


def affine(value: Value) -> Linear | None:
    """The value if the paper's language has it, but that its constant may be negative."""
    form = linear(value, variables_of(value))
    return None if form is None or any(map(_is_negative, form.terms.values())) else form


def is_affine(value: Value) -> bool:
    return (form := affine(value)) is not None and not _is_negative(form.constant)


class Sums:
    def __init__(self, cases: Cases) -> None:
        self._cases, self._facts, self._scope = cases, cases.facts, cases.scope
        self._make = cases.interner.make

    def assignment(self, target: str, value: Sum) -> core.Assign:
        return self._make(core.Assign, target, tuple(sorted(value.terms.items())), value.constant)

    def named(self, value: Sum) -> str:
        """A variable that holds the sum."""
        return value.variable or self._temporary(value)

    def _temporary(self, value: Sum) -> str:
        self._cases.prelude.append(self.assignment(name := self._cases.temporary(), value))
        return name

    def support(self, value: Sum) -> Support:
        supports = self._facts.supports({read.text for read in self._cases.evaluator.reads})
        for statement in self._cases.prelude:
            if isinstance(statement, core.Setting):
                supports[statement.target] = support.after(statement, supports)
        return support.after(self.assignment("", value), supports)

    def amount(
        self, written: Value, node: tree.Expression, subject: str, *, complements: bool = False
    ) -> Sum:
        """With `complements`, a bounded real variable may be subtracted, as in `1 - P`."""
        cases = self._cases
        if not isinstance(written, Formula):
            return Sum({}, cases.suited(written, AMOUNT, subject, node))
        form = affine(written)
        if form is not None and not (form.terms and _is_negative(form.constant)):
            return self._checked(form, node, subject, 0, complements)
        lessened = form is not None and self._lessening(form) is not None
        value = cases.substituted(written)
        kept = self._kept(value, lessened)
        if (form := linear(value, kept)) is None:
            raise cases.refusal(node, kept)
        cases.note(node, written, variables_of(value) - kept, shown=not lessened)
        return self._checked(form, node, subject, written, complements)

    def _kept(self, value: Value, lessened: bool) -> frozenset[str]:
        """The variables that stay in the sum. The statement is split by all the others."""
        facts, names = self._facts, variables_of(value)
        kept = facts.unbounded(value)
        if lessened:
            return names if kept or facts.count(names) > FEW_CASES else kept
        for name in sorted(names - kept, key=lambda name: (-facts.count([name]), name)):
            if (form := linear(value, kept | {name})) is None:
                continue
            share = form.terms.get(Term(name), _ZERO)
            rest = facts.interval(form.constant)[0]
            wanted = not variables_of(share) and rest is not None and rest >= 0
            if not _is_negative(share) and (wanted or facts.count(names - kept) > MAX_CASES):
                kept |= {name}
        return kept

    def _checked(
        self, form: Linear, node: tree.Expression, subject: str, written: Value, complements: bool
    ) -> Sum:
        cases, facts = self._cases, self._facts
        terms: dict[str, Real] = {}
        constant = form.constant
        for (name, _), share in form.terms.items():
            low, high = facts.interval(share)
            if high is None or high > 0 or low == 0:
                terms[name] = cases.suited(share, AMOUNT, f"The coefficient of `{name}`", node)
                continue
            integer, _, top = facts.support(name)
            if integer or top is None or not complements:
                others = (term.name for term, each in form.terms.items() if _is_negative(each))
                raise cases.refusal(node, {name, *others})
            size = -share * top
            terms[self._interpolated(self._scaled(name, top), size, _ZERO)] = _ONE
            constant = constant - size
        if terms and not parameters_of(constant) and facts.decide(constant, "<") is not False:
            if len(terms) != len(form.terms) or (scale := self._lessening(form)) is None:
                raise non_affine.below_zero(self._scope, node)
            return Sum({self._lessened(form, scale, node, subject): scale}, _ZERO)
        constant = cases.suited(constant, AMOUNT, subject, node, 0 if terms else written)
        return Sum(terms, self._evidently_whole(constant))

    def _evidently_whole(self, value: Real) -> Real:
        """Such as `N * (N + 1) / 2`, whose form does not show it."""
        if not variables_of(value) or self._facts.is_whole(value):
            return value
        outcomes = self._facts.outcomes(value)
        whole = outcomes and all(each.denominator == 1 for each in outcomes)
        return apply("floor", value) if whole else value

    def _lessening(self, form: Linear) -> Real | None:
        """The factor c if the sum is c times a count less a whole number."""
        facts = self._facts
        if not all(facts.support(term.name).integer for term in form.terms):
            return None
        if all(map(facts.is_whole, (*form.terms.values(), form.constant))):
            return _ONE
        (share, *others) = form.terms.values()
        ratio = None if others else _ratio(form.constant, share)
        return share if ratio is not None and facts.is_whole(ratio) else None

    def _lessened(self, form: Linear, scale: Real, node: tree.Expression, subject: str) -> str:
        cases, facts = self._cases, self._facts
        terms = {term.name: share if scale == 1 else _ONE for term, share in form.terms.items()}
        taken = -(_ratio(form.constant, scale) or _ZERO)
        count = Sum(terms, _ZERO)
        if facts.decide(taken, "<") is not False:
            count, taken = Sum(terms, apply("max", -taken, 0)), apply("max", taken, 0)
        most = cases.within_order(int(facts.interval(taken)[1] or 0), node)
        least, source = self.support(count).low, self.named(count)
        if least < most:
            event: core.Event = self._make(core.Among, source, range(most))
            if isinstance(taken, Formula):
                amount = taken.name or self._temporary(Sum({}, taken))
                event = cases.comparison(source, "<", amount)
            complaint = out_of_range.outside(self._scope, node, subject, AMOUNT, "negative")
            shown = variables_of(taken).union(filter(None, [count.variable]))
            cases.forbid_event(event, complaint, shown)
        return self._decremented(source, taken)

    def _decremented(self, source: str, amount: Real | int) -> str:
        name = source if source.startswith("#") else self._temporary(Sum({source: _ONE}, _ZERO))
        whole = amount if isinstance(amount, Formula) else int(amount)
        self._cases.prelude.append(self._make(core.Decrement, name, whole))
        return name

    def count(self, written: Value, node: tree.Expression, subject: str) -> str:
        """A variable that holds the value, which must be an integer."""
        cases = self._cases
        if parameters_of(written):
            raise parameter_range.misplaced(self._scope, node, written, "a count")
        value = self.amount(written, node, subject)
        reals = [n for n in value.terms if n[0] != "#" and not self._facts.support(n).integer]
        for name in reals:
            cases.requirements.append(Requirement("counted", cases.evaluator.read_of(name)))
        if not (reals or self.support(value).integer):
            raise out_of_range.no_count(self._scope, node, subject)
        return self.named(value)

    def chance(self, written: Value, node: tree.Expression, subject: str) -> str:
        """A variable within [0, 1] that holds a value with real or unbounded variables."""
        cases, facts = self._cases, self._facts
        value = cases.substituted(written)
        unbounded = facts.unbounded(value)
        form = linear(value, unbounded, powers=True)
        if form is None or len(form.terms) != 1:
            total = self.amount(written, node, subject, complements=True)
            if (high := self.support(total).high) is None or high > 1:
                raise out_of_range.no_chance(self._scope, node, subject)
            return self.named(total)
        cases.note(node, written, variables_of(value) - unbounded, shown=not is_affine(written))
        (((name, base), share),), start = form.terms.items(), form.constant
        integer, low, high = facts.support(name)
        if base is not None:
            if not integer or self._is_no_chance(base):
                raise cases.refusal(node, {name})
            base = cases.suited(base, PROBABILITY, "The base of a power of a count", node)
            if low and self._is_no_chance(start + share):
                name, share = self._decremented(name, low), share * power(base, low)
            source = cases.temporary()
            cases.prelude.append(self._make(core.Exponentiate, source, base, name))
        elif high is None:
            raise out_of_range.no_chance(self._scope, node, subject)
        elif high > 1 or self._is_no_chance(start + share):
            source, share = self._scaled(name, high), share * high
        else:
            source = name
        if self._is_no_chance(start) or self._is_no_chance(start + share):
            raise out_of_range.no_chance(self._scope, node, subject)
        ends = [cases.suited(end, PROBABILITY, subject, node) for end in (start, start + share)]
        return self._interpolated(source, *ends)

    def _is_no_chance(self, value: Real) -> bool:
        """Whether it is outside [0, 1] in every case."""
        low, high = self._facts.interval(value)
        return (low is not None and low > 1) or (high is not None and high < 0)

    def _scaled(self, name: str, high: int | Fraction) -> str:
        return self.named(Sum({name: _ONE / high}, _ZERO))

    def _interpolated(self, source: str, at_zero: Real, at_one: Real) -> str:
        if at_zero == 0 and at_one == 1:
            return source
        name = self._cases.temporary()
        self._cases.prelude.append(self._make(core.Interpolate, name, source, at_zero, at_one))
        return name


def _ratio(top: Real, bottom: Real) -> Real | None:
    """Their quotient, if the bottom is a fraction or cancels."""
    if not isinstance(bottom, Formula):
        return real(top / bottom)
    if not isinstance(top, Formula):
        return None
    (left, first), (right, second) = scaled_part(top), scaled_part(bottom)
    return left / right if first is second else None
