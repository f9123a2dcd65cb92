"""The cases of one statement: which variables it is split by, and which cases are forbidden."""

from collections.abc import Set
from fractions import Fraction
from itertools import product
from math import ceil, floor
from typing import TypeAlias

from sgcl import core
from sgcl.analysis.checks import non_affine, out_of_range, parameter_range
from sgcl.analysis.checks.non_affine import Departure, Split
from sgcl.analysis.checks.parameter_range import ParameterRanges
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.expressions.choices import Fault
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.scope import Misfit
from sgcl.analysis.supports.facts import Facts, Sign
from sgcl.analysis.supports.linear import linear
from sgcl.analysis.translation.interning import Interner
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.limits import MAX_CASES, MAX_ORDER
from sgcl.core import FALSE, TRUE, Domain
from sgcl.core.evaluation import Number, Value, plain, real
from sgcl.formulas import Formula, Real, apply, bounds, parameters_of, substitution, variables_of
from sgcl.syntax import tree

# Up to so many cases cost inference less than a temporary variable would.
FEW_CASES = 1000
# A formula with parameters is checked against their ranges in each of up to so many cases.
_CASES_WITH_PARAMETERS = 4
_IN_PLACE_OF_A_CONSTANT = "is random where a constant is expected"


# What runs before a statement. A branch here sets a temporary to whether its event happens.
Preparation: TypeAlias = core.Setting | core.Forbid | core.Branch


def indicator(target: str, event: core.Event, origin: core.Origin) -> core.Branch:
    yes, no = (core.Block((core.Assign(target, (), Fraction(n)),), (origin,)) for n in (1, 0))
    return core.Branch((core.Arm(event, yes, origin),), no)


def target_of_preparation(statement: core.Statement) -> str | None:
    """What it sets. Of branches, only those that `indicator` makes have a target."""
    if isinstance(statement, core.Branch):
        match statement.otherwise.statements:
            case [core.Assign(target)] if target[0] == "#" and target[1:].isdigit():
                return target
    return statement.target if isinstance(statement, core.Setting) else None


class NeverInRange(Exception):
    """Every case is forbidden, so the rest of the statement or condition needs no meaning."""


class Cases:
    def __init__(self, evaluator: Evaluator, facts: Facts, ranges: ParameterRanges) -> None:
        self.evaluator, self.scope, self.facts = evaluator, evaluator.scope, facts
        self.interner, self._ranges = Interner(), ranges
        self.reset(0)

    def reset(self, base: int) -> None:
        """Begin on the statement at an offset."""
        self.evaluator.reset(base, self.facts)
        self.facts.consulted = self.facts.related = False
        self.facts.temporaries = {}
        self.prelude: list[Preparation] = []
        self.requirements: list[Requirement] = []
        self.warnings: list[Diagnostic] = []
        self.order = 0
        self.split: Split | None = None
        self.context: list[core.Event] = []  # what holds wherever the part at hand is evaluated
        self._split_by: frozenset[str] = frozenset()
        self._avoided: set[tuple[object, ...]] = set()

    def warn(self, diagnostic: Diagnostic) -> None:
        self.warnings.append(diagnostic._replace(severity="warning").shifted(-self.scope.base))

    def temporary(self) -> str:
        """A name for the next statement of the prelude to set."""
        return f"#{len(self.prelude) + 1}"

    def within_order(self, value: int, node: tree.Expression) -> int:
        if value > MAX_ORDER:
            rule = f"A value that is observed, tested or subtracted can be at most {MAX_ORDER:,}"
            advice = "Each unit takes one more Taylor coefficient. Count in larger units."
            raise self.evaluator.wrong_value("limit-exceeded", rule, node, value, advice)
        return value

    def value(self, node: tree.Expression) -> Value:
        value = self.evaluator.value(node)
        self.avoid_pitfalls(node)
        return value

    def avoid_pitfalls(self, node: tree.Expression) -> None:
        """Forbid the cases in which what has just been evaluated has no value."""
        pitfalls = self.evaluator.pitfalls
        while pitfalls:
            pitfall = pitfalls.pop(0)
            if isinstance(pitfall, Fault):
                self._avoid_fault(pitfall, node)
                continue
            written, sign, place, rule = pitfall
            value = self.substituted(written)
            if self.facts.decide(value, sign) is False:
                continue
            if unbounded := self.facts.unbounded(value):
                raise self.refusal(node, unbounded)
            if not parameters_of(value):
                self._count(variables_of(value), node)
                complaint = out_of_range.undefined(self.scope, place, rule)
                self.forbid(value, sign, complaint, written.variables)

    def _avoid_fault(self, fault: Fault, node: tree.Expression) -> None:
        if (key := (fault, *self.context)) not in self._avoided:  # a row's chances share theirs
            self._avoided.add(key)
            value = self.substituted(fault.value)
            self._count(variables_of(value), node)
            self.forbid(value, fault.sign, fault.complaint, variables_of(fault.value))

    def substituted(self, value: Value) -> Value:
        """With each variable that has one possible value replaced by that."""
        found = {name: self.facts.only_value(name) for name in variables_of(value)}
        known = {name: each for name, each in found.items() if each is not None}
        try:
            return plain(substitution(known)(real(value))) if known else value
        except ArithmeticError:  # only where a pitfall has been forbidden
            raise NeverInRange from None

    def note(self, node: tree.Expression, written: Value, split_by: Set[str], shown: bool) -> None:
        """The statement is computed for each case of these variables of a value as it is written.

        It is `shown` unless the paper's language could say the same with one more variable.
        """
        self._split_by |= split_by
        cases = self._count(self._split_by, node)
        if not shown:
            return
        fixed = {name for name in variables_of(written) if self.facts.only_value(name) is not None}
        if names := self._split_by or fixed:
            if self.split is None:
                part, what, *_ = self._departure(node, split_by | fixed)
                self.split = Split(part.start, part.end, what, 0, ())
            self.split = self.split._replace(cases=cases, variables=tuple(sorted(names)))

    def _count(self, names: Set[str], node: tree.Expression) -> int:
        if (cases := self.facts.count(names)) > MAX_CASES:
            raise non_affine.too_many_cases(self.scope, node, names, cases)
        return cases

    def departures(self, node: tree.Expression, names: Set[str]) -> list[Departure]:
        """The parts of an expression that are not affine in these variables."""
        return [
            each
            for each in self.evaluator.departures
            if node.start <= each.node.start and each.node.end <= node.end and each.concerns(names)
        ]

    def _departure(self, node: tree.Expression, names: Set[str]) -> Departure:
        every = {read.text for read in self.evaluator.reads}
        found = self.departures(node, names) or self.departures(node, every)
        return found[0] if found else Departure(node, _IN_PLACE_OF_A_CONSTANT, names)

    def refusal(self, node: tree.Expression, unbounded: Set[str]) -> Misfit:
        """The expression is not affine in these variables, and they have no cases."""
        parts = self.departures(node, unbounded)
        involved = unbounded & {
            n for each in parts for n in (*each.variables, *(each.others or ()))
        }
        supports = self.facts.supports(involved or unbounded)
        return non_affine.refusal(self.scope, self._departure(node, unbounded), supports)

    def event(self, value: Value, sign: Sign) -> core.Event:
        """That a value compares so with 0. Its variables are bounded, unless one stands alone."""
        form = linear(value, variables_of(value))
        shares = None if form is None else form.rational()
        if form is not None and shares and isinstance(form.constant, Fraction):
            if len(shares) == 1:
                ((name, share),) = shares.items()
                return self.among(name, sign, -form.constant / share, mirrored=share < 0)
            if len(shares) == 2 and not form.constant and not sum(shares.values()):
                right, left = sorted(shares, key=shares.__getitem__)
                return self.comparison(left, sign, right)
        pair = (0, value) if sign == "<=" else (value, 0)
        truth = apply("equal" if sign == "=" else "less", *pair)
        event: core.Event = TRUE if truth else FALSE
        if isinstance(truth, Formula):
            event = self.interner.make(core.Holds, truth)
        return self.interner.negation(event) if sign == "<=" else event

    def comparison(self, left: str, sign: Sign, right: str) -> core.Event:
        if sign == "<=":
            return self.interner.negation(self.interner.make(core.Compare, right, "<", left))
        return self.interner.make(core.Compare, left, sign, right)

    def among(self, name: str, sign: Sign, bound: Number, mirrored: bool = False) -> core.Event:
        """That a variable compares so with a bound, or if `mirrored`, the bound with it."""
        if sign == "=":
            values = range(max(ceil(bound), 0), floor(bound) + 1)
        else:
            values = range(ceil(bound) if (sign == "<") != mirrored else floor(bound) + 1)
        event = self.interner.make(core.Among, name, values) if values else FALSE
        return self.interner.negation(event) if mirrored and sign != "=" else event

    def forbid(self, value: Value, sign: Sign, complaint: str, shown: Set[str]) -> None:
        """The cases in which a value of bounded variables compares so with 0."""
        answer = self.facts.decide(value, sign)
        if answer is not False:
            self.forbid_event(TRUE if answer else self.event(value, sign), complaint, shown)

    def forbid_event(self, event: core.Event, complaint: str, shown: Set[str]) -> None:
        if event is FALSE:
            return
        parts = [*self.context, event] if event is not TRUE else self.context or [TRUE]
        whole = parts[0] if len(parts) == 1 else self.interner.make(core.And, tuple(parts))
        names = tuple(
            name for name in sorted(shown) if name[0] != "#" and self.facts.support(name).integer
        )
        self.prelude.append(self.interner.make(core.Forbid, whole, complaint, names))
        if event is TRUE:
            raise NeverInRange

    def suited(
        self, value: Value, domain: Domain, subject: str, node: tree.Expression, written: Value = 0
    ) -> Real:
        """A value that reads bounded variables at most, once it is sure to be within the domain.

        `subject` names its place, and `written` is what it was before any substitution.
        """
        if isinstance(value, Formula) and value.parameters:
            if domain.whole:
                raise parameter_range.misplaced(self.scope, node, value, "a count")
            for case in self._few_cases(value):
                self._ranges.require(case, domain, subject, node)
            return value
        shown = variables_of(value) | variables_of(written)
        if not shown:
            if not _holds(domain, value):
                rule = f"{subject} must be {domain.wording}"
                advice = "Values are never negative in SGCL." * ((bounds(value)[1] or 0) < 0)
                raise self.evaluator.wrong_value("invalid-parameter", rule, node, value, advice)
            return real(value)

        def forbid(bad: Value, sign: Sign, fault: str) -> None:
            complaint = out_of_range.outside(self.scope, node, subject, domain, fault)
            self.forbid(bad, sign, complaint, shown)

        forbid(value, *(("<=", "0 or less") if domain.positive else ("<", "negative")))
        if domain.at_most_one:
            forbid(1 - value, "<", "above 1")
        if domain.whole and not self.facts.is_whole(value):
            if not variables_of(value):  # an irrational constant
                forbid(-1, "<", "a fraction")
            forbid(apply("floor", value) - value, "<", "a fraction")
            return apply("floor", value)
        return real(value)

    def _few_cases(self, value: Formula) -> list[Formula]:
        names = sorted(value.variables)
        if not names or self.facts.count(names) > _CASES_WITH_PARAMETERS or self.facts.listed:
            return [value]
        found = []
        for case in product(*map(self.facts.values, names)):
            try:
                found.append(substitution(dict(zip(names, case, strict=True)))(value))
            except ArithmeticError:
                continue
        return [each for each in found if isinstance(each, Formula)]


def _holds(domain: Domain, constant: Value) -> bool:
    """An irrational constant passes unless its bounds show that it is outside."""
    if not isinstance(constant, Formula):
        return domain.holds(*constant.as_integer_ratio())
    low, high = bounds(constant)
    negative = high is not None and high < 0
    return not (domain.whole or negative or (domain.at_most_one and (low or 0) > 1))
