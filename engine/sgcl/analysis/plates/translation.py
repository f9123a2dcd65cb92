"""Translates statements whose numbers are columns, and checks those numbers in every pass."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from sgcl import core
from sgcl.analysis.checks.parameter_range import ParameterRanges
from sgcl.analysis.names.mentions import Written, mentions
from sgcl.analysis.names.scope import Whole
from sgcl.analysis.plates.columns import Differs
from sgcl.analysis.plates.evaluation import PlateEvaluator
from sgcl.analysis.supports.facts import Facts
from sgcl.analysis.translation.cases import Cases
from sgcl.analysis.translation.events import JOINT, Events
from sgcl.analysis.translation.translator import Translation, Translator
from sgcl.common.limits import MAX_ORDER
from sgcl.core import FALSE, TRUE, Domain
from sgcl.core.evaluation import Value, real
from sgcl.core.plates import COLUMN, is_column, observed_column
from sgcl.core.rewriter import Rewriter
from sgcl.core.support import COUNTS
from sgcl.core.walk import formulas_in, nodes_in
from sgcl.distributions import Categorical, Dirac
from sgcl.formulas import Formula, Real, variables_of
from sgcl.syntax import tree, walk

_LARGEST_COUNT = 2**53


class PlateCases(Cases):
    def __init__(self, evaluator: PlateEvaluator, facts: Facts, ranges: ParameterRanges) -> None:
        super().__init__(evaluator, facts, ranges)
        self._columns = evaluator.columns
        self.takes_counts = False  # whether a column of counts would leave all supports alike

    def suited(
        self, value: Value, domain: Domain, subject: str, node: tree.Expression, written: Value = 0
    ) -> Real:
        columns = self._columns
        if not isinstance(value, Formula) or not columns.read_by(value):
            return super().suited(value, domain, subject, node, written)
        if domain.whole:
            entries = columns.entries(value)
            counts = [entries[row] for row in columns.active]
            if not self.takes_counts or set(map(type, counts)) != {int}:
                raise Differs(entries)
            if max(counts) > _LARGEST_COUNT:
                raise Differs
            super().suited(min(counts), domain, subject, node)
            return columns.count_of(entries, max(counts))
        low, high = self.facts.interval(value)
        within = low is not None and low >= 0
        within &= not domain.at_most_one or (high is not None and high <= 1)
        if not within or (domain.positive and low == 0):
            # With parameters, only a column's being 0 or a sum's lone parameter can be at fault.
            every = columns.is_data(value) or not (within or _is_nonlinear(value))
            prelude = len(self.prelude)
            for sample in columns.samples(value, every):
                super().suited(sample, domain, subject, node, written)
            if len(self.prelude) > prelude:
                raise Differs(columns.entries(value))
        return real(value)


def _is_nonlinear(value: Formula) -> bool:
    """Whether it is sure to be more than a parameter, scaled and shifted, once columns are in."""
    if value.operation == "sum" and not value.variables:
        terms = [term for term, _ in value.terms if _named(term)]
        return len(_named(value)) > 1 or (len(terms) == 1 and _is_nonlinear(terms[0]))
    if value.operation == "product":
        named = [each for each in value.operands if isinstance(each, Formula) and _named(each)]
        return len(named) > 1 or any(map(_is_nonlinear, named))
    return (not value.name and value.operation not in ("sum", "power")) or len(_named(value)) > 1


def _named(value: Formula) -> list[str]:
    return [name for name in value.parameters if not name.startswith(COLUMN)]


class PlateEvents(Events):
    _cases: PlateCases
    _evaluator: PlateEvaluator

    def observed(self, node: tree.Expression) -> core.Event | None:
        inner = walk.ungrouped(node)
        if type(inner) is not tree.Drawn:
            return super().observed(node)
        if isinstance(inner.distribution, tree.Call) and inner.distribution.function.text in JOINT:
            return self._jointly(node)
        entries = self._seen(inner.value)
        columns = self._evaluator.columns
        rows = [row for row in columns.active if entries[row] is not None] if entries else []
        if entries is None:
            return super().observed(node)
        if not rows:
            return None
        values = [entries[row] for row in rows]
        if set(map(type, values)) != {int} or min(values) < 0 or max(values) > MAX_ORDER:
            raise Differs
        self._cases.takes_counts = True
        try:
            with columns.within(rows):
                law = self._distributions.translate(inner.distribution, observed=True)
                for formula in formulas_in(law):
                    columns.require_numbers(formula)
        finally:
            self._cases.takes_counts = False
        if type(law) is Categorical and len(law.weights) in values:
            raise Differs(entries)
        if law.source is not None:
            self._cases.order += _mean(values, len(columns.active))
        return core.Drawn(columns.count_of(entries), law)

    def _jointly(self, node: tree.Expression) -> core.Event | None:
        """Its counts, and the sums of them that it makes, become columns."""
        cases, columns = self._cases, self._evaluator.columns
        order, cases.takes_counts = cases.order, True
        try:
            event = super().observed(node)
        finally:
            cases.takes_counts = False
        if event is None or core.truth(event) is not None:
            return event
        rewritten = Rewriter(columns.as_one_count).statement(core.Observe(event))
        assert isinstance(rewritten, core.Observe)
        for each in nodes_in(rewritten):
            if isinstance(each, core.Drawn) and each.distribution.source and is_column(each.value):
                seen = columns.counts[each.value.name]  # type: ignore[union-attr]
                cases.order = order + _mean(list(filter(None, seen)), len(columns.active))
        return rewritten.event

    def _seen(self, node: tree.Expression) -> Sequence[Any] | None:
        """The observed value in each pass, if it is a column."""
        evaluator = self._evaluator
        if not (isinstance(node, tree.Known) or evaluator.varying(node)):
            return None
        # Only a missing value itself leaves an observation out, and not arithmetic on one.
        try:
            found = evaluator.look_up(node)
        except Whole:
            return None
        if not evaluator.columns.read_by(found) or variables_of(found):  # type: ignore[arg-type]
            return None
        return evaluator.columns.entries(found)

    def translate(self, node: tree.Expression) -> core.Event:
        columns = self._evaluator.columns
        if (entries := self._evaluator.condition(node)) is None:
            self._require_unguarded(node)
            return super().translate(node)
        if len(answers := {entries[row] for row in columns.active}) == 1:
            return TRUE if answers.pop() else FALSE
        return core.Holds(columns.count_of(entries, 1))

    def _require_unguarded(self, node: tree.Expression) -> None:
        """In `x[i] <= 1 and flip(x[i])`, the data say in which passes the rest needs a meaning."""
        columns, bindings = self._evaluator.columns, self._scope.bindings
        guards = formulas_in(tuple(self._cases.context))
        for guard in (columns.counts[each.name] for each in guards if each.name in columns.counts):
            names = (name.text for name in mentions(node) if name.text in bindings)
            if any(columns.varies(bindings[name].value) for name in names):
                raise Differs(guard)


def _mean(values: Sequence[int], passes: int) -> Any:
    """The checker counts the order of one pass, so in a plate that may be a fraction."""
    return Fraction(sum(values), passes)


class PlateTranslator(Translator):
    """It remembers nothing, as what holds depends on the passes at hand."""

    def __init__(self, cases: PlateCases, evaluator: PlateEvaluator) -> None:
        super().__init__(cases, {})
        self._columns, self._plate_cases = evaluator.columns, cases
        self._events = PlateEvents(cases, self.sums, self._distributions)

    def translate(self, written: Written, base: int) -> Translation:
        self._memories.clear()
        self.settled.clear()
        found = super().translate(written, base)
        made = [
            *found.prelude,
            *[found.statement or found.event] * (observed_column(found.statement) is None),
        ]
        for formula in formulas_in(tuple(made)):
            self._columns.require_numbers(formula)
        self._require_alike_supports(found.statement)
        return found

    def _decrement(self, made: Translation, written: tree.Assign) -> core.Decrement:
        """What is taken from a count that may be anything leaves it so."""
        self._plate_cases.takes_counts = self._facts.support(made.target) == COUNTS
        try:
            return super()._decrement(made, written)
        finally:
            self._plate_cases.takes_counts = False

    def _require_alike_supports(self, statement: core.Statement | None) -> None:
        """Whether `X := c[i] * Y` is a count depends on the pass."""
        is_value = isinstance(statement, core.Draw) and type(statement.distribution) is Dirac
        if is_value or isinstance(statement, core.Assign):
            for formula in filter(self._columns.is_data, formulas_in(statement)):
                raise Differs(self._columns.entries(formula))
