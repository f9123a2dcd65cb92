"""Turns one simple statement or condition into core statements.

Equal text is one tree node. Each is translated once for each set of values of its constants, and,
unless it has one of the paper's forms, of supports of its variables.
"""

from collections.abc import Hashable, Mapping
from fractions import Fraction
from typing import TypeAlias

from sgcl import core
from sgcl.analysis.checks import enumeration, non_affine, out_of_range
from sgcl.analysis.checks.constant_condition import UnmatchedTexts
from sgcl.analysis.checks.non_affine import Departure, Split
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.names.mentions import Written, base_name, target_of
from sgcl.analysis.names.scope import Misfit, Unusable
from sgcl.analysis.translation.cases import Cases, NeverInRange, Preparation
from sgcl.analysis.translation.distributions import Distributions
from sgcl.analysis.translation.events import Events, coin_of, is_flip
from sgcl.analysis.translation.keys import Key, key_of
from sgcl.analysis.translation.sums import Sum, Sums, is_affine
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import COUNT, FALSE, TRUE
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.distributions import Binomial
from sgcl.formulas import Formula, bounds, variables_of
from sgcl.syntax import tree, walk

_MOST_REMEMBERED = 100_000
_MOST_TRIED = 4  # counts, each of which might do alone if it were enumerated


class Translation:
    """Of a statement or a condition. Spans are relative to it."""

    __slots__ = (
        "enumerates", "event", "is_dependent", "is_plain", "order", "prelude", "reads",
        "requirements", "split", "statement", "subtracts", "target", "value", "warnings",
    )  # fmt: skip

    prelude: tuple[Preparation, ...]  # what runs first
    # None for a condition, and for an observation of a missing value.
    statement: core.Setting | core.Observe | None
    event: core.Event  # what is observed or tested
    target: str  # the variable that is set
    value: Value  # on the right of an assignment
    reads: tuple[tree.Name, ...]
    requirements: tuple[Requirement, ...]
    warnings: tuple[Diagnostic, ...]
    split: Split | None
    # If it needs `enumerate`: the error that it would have without, and the counts in question.
    enumerates: tuple[Diagnostic, frozenset[str]] | None
    order: int
    subtracts: bool  # whether it assigns a difference of variables
    is_dependent: bool  # whether it holds only for the supports that it was made with
    is_plain: bool  # whether it has no prelude, warning or split, and is not dependent


# What uses no constant, data or support, and so holds wherever its names are variables.
Settled: TypeAlias = Mapping[Written, Translation]


class _Memory:
    """The translations of one piece of text."""

    __slots__ = ("by_supports", "by_values", "key")

    def __init__(self, key: Key) -> None:
        self.key = key
        self.by_values: dict[Hashable, Translation] = {}
        self.by_supports: dict[tuple[Hashable, Hashable], Translation] = {}


class Translator:
    def __init__(self, cases: Cases, earlier: Settled) -> None:
        self.cases, self.evaluator = cases, cases.evaluator
        self._scope, self._facts, self._make = cases.scope, cases.facts, cases.interner.make
        self._earlier = earlier  # from before the last edit
        self.sums = Sums(cases)
        self._distributions = Distributions(cases, self.sums)
        self._events = Events(cases, self.sums, self._distributions)
        self.unmatched = UnmatchedTexts(self._scope)
        # A name that has been a variable stays one, so these hold for good.
        self.settled: dict[Written, Translation] = {}
        self.literals: list[tree.Observe] = []
        self._memories: dict[Written, _Memory] = {}
        self._remembered = 0
        self.top = 0  # the offset of the first statement, where a declaration can be put

    def translate(self, written: Written, base: int) -> Translation:
        """Raises `Unusable` if it has a mistake."""
        found = self.settled.get(written)
        if found is not None:
            return found
        self._scope.base = base
        memory, key = self._memories.get(written), None
        if memory is None:
            found = self._earlier.get(written)
            if found is not None and self._names_are_variables(found):
                self.settled[written] = found
                return found
        elif not self.evaluator.blind and (key := memory.key()) is not None:
            found = memory.by_values.get(key)
            if found is not None and found.is_dependent:
                found = memory.by_supports.get((key, self._snapshot(found)))
            if found is not None:
                return found
        try:
            found = self._afresh(written, base)
        except Misfit as misfit:
            found = self._enumerating(written, base, misfit)
        if self.evaluator.volatile:
            return found
        if not (self.evaluator.bound or found.is_dependent):
            self.settled[written] = found
        elif memory is None:
            self._memories[written] = _Memory(key_of(written, self.evaluator))
        elif key is not None and not self._facts.related:
            self._remember(memory, key, found)
        return found

    def _enumerating(self, written: Written, base: int, misfit: Misfit) -> Translation:
        """Case by case over the enumerated counts. If more of them would do, the error says so."""
        facts, refusal = self._facts, misfit.diagnostic
        counts = facts.open_counts(read.text for read in self.evaluator.reads)
        implied = misfit.implies
        declared = implied.union(filter(facts.is_enumerated, counts))
        while declared:
            try:
                found = self._listing(written, base, declared)
            except Misfit as other:  # it may have got further, to more variables
                counts |= facts.open_counts(read.text for read in self.evaluator.reads)
                misfit, earlier, implied = other, declared, implied | other.implies
                if (declared := implied.union(filter(facts.is_enumerated, counts))) == earlier:
                    break
            else:
                facts.implied |= implied
                found.enumerates, found.split = (refusal.shifted(-base), declared), None
                found.is_plain, found.is_dependent = False, True
                return found
        if not all(facts.is_integer(read.text) for read in self.evaluator.reads):
            raise misfit  # a real variable has no cases, and a parameter is the better cure
        families = sorted({base_name(name) for name in counts - declared})
        for chosen in [[name] for name in families[:_MOST_TRIED]] + [families] * (
            len(families) > 1
        ):
            try:
                self._listing(
                    written, base, declared | {n for n in counts if base_name(n) in chosen}
                )
            except Unusable:
                continue
            raise Misfit(enumeration.offered(self._scope.text, self.top, misfit.diagnostic, chosen))
        raise misfit

    def _listing(self, written: Written, base: int, counts: frozenset[str]) -> Translation:
        self._facts.listed = counts
        try:
            return self._afresh(written, base)
        finally:
            self._facts.listed = frozenset()

    def _snapshot(self, translation: Translation) -> Hashable:
        names = [read.text for read in translation.reads]
        return (*names, self._facts.snapshot([*names, translation.target]))

    def _remember(self, memory: _Memory, key: Hashable, translation: Translation) -> None:
        self._remembered += 1
        if not self._remembered % _MOST_REMEMBERED:
            self._memories.clear()
        memory.by_values[key] = translation
        if translation.is_dependent:
            memory.by_supports[key, self._snapshot(translation)] = translation

    def _names_are_variables(self, translation: Translation) -> bool:
        variables, bindings = self._scope.variables, self._scope.bindings
        for name in translation.reads:
            if name.text not in variables or name.text in bindings:
                return False
        return (
            translation.target not in bindings
            and translation.target not in self._scope.effect_names
        )

    def literal(self, written: tree.Observe) -> core.Observe | None:
        """A short cut for a valid `observe 1 ~ Bernoulli(0.3)`. Classifiers have thousands."""
        drawn = written.event
        if type(drawn) is not tree.Drawn:
            return None
        number, call = drawn.value, drawn.distribution
        if type(call) is not tree.Call or call.function.text != "Bernoulli":
            return None
        if type(number) is not tree.Number or len(call.arguments) != 1 or call.bracket != "(":
            return None
        chance = call.arguments[0]
        if type(chance) is not tree.Number:
            return None
        value, bottom = number.value.as_integer_ratio()
        numerator, denominator = chance.value.as_integer_ratio()
        if bottom != 1 or numerator > denominator:
            return None
        self.literals.append(written)
        return core.Observe(core.Drawn(value, Binomial(1, chance.value)))

    def _afresh(self, written: Written, base: int) -> Translation:
        cases = self.cases
        cases.reset(base)
        made = Translation()
        made.statement, made.event, made.target, made.value = None, TRUE, "", 0
        made.subtracts, made.enumerates = False, None
        try:
            self._fill(made, written)
        except NeverInRange:
            made.event = FALSE
            if isinstance(written, tree.Draw | tree.Assign | tree.Observe):
                made.statement = self._make(core.Observe, FALSE)
        if self.evaluator.bound:
            for warning in self.unmatched.warnings(written):
                cases.warn(warning)
        made.prelude, made.split, made.order = tuple(cases.prelude), cases.split, cases.order
        made.reads, made.requirements = tuple(self.evaluator.reads), tuple(cases.requirements)
        made.warnings, made.is_dependent = tuple(cases.warnings), self._facts.consulted
        made.is_plain = not (made.prelude or made.split or made.warnings or made.is_dependent)
        return made

    def _fill(self, made: Translation, written: Written) -> None:
        if isinstance(written, (tree.Observe, tree.Fail)):
            event = self._events.observed(written.event) if type(written) is tree.Observe else FALSE
            if event is None or event is TRUE:
                self.cases.requirements.clear()
            if event is not None:
                made.statement, made.event = self._make(core.Observe, event), event
        elif isinstance(written, (tree.Draw, tree.Assign)):
            symbol = written.operator.symbol
            self._scope.check_unbound(written.target, drawn=symbol == "~")
            made.target = self.evaluator.member(target_of(written))
            if isinstance(written, tree.Draw):
                distribution = self._distributions.translate(written.distribution, observed=False)
                made.statement = self._make(core.Draw, made.target, distribution, symbol == "+~")
            elif symbol != "-=" and is_flip(value := walk.ungrouped(written.value)):
                coin = coin_of(self._events.translate(value))
                assert coin is not None
                made.statement = self._make(core.Draw, made.target, coin, symbol == "+=")
            elif symbol == "-=":
                made.statement = self._decrement(made, written)
            else:
                made.statement = self._assignment(made, written)
        else:
            made.event = self._events.translate(written)

    def _assignment(self, made: Translation, written: tree.Assign) -> core.Assign:
        node, target, adds = written.value, made.target, written.operator.symbol == "+="
        made.value = value = self.cases.value(node)
        if not variables_of(value) and (bounds(value)[1] or 0) < 0:
            rule = "Values are never negative in SGCL, so this must be 0 or more"
            advice = f"To subtract, write `{target} -= {summarize(-value)};`, which stops at 0."
            advice = advice if adds and isinstance(value, int) else ""
            raise self.evaluator.wrong_value("invalid-parameter", rule, node, value, advice)
        if variables_of(value) and not is_affine(value):
            made.subtracts = len(variables_of(value)) + adds > 1 and any(
                each.what == non_affine.SUBTRACTS for each in self.evaluator.departures
            )
            if adds and self._facts.decide(self.cases.substituted(value), "<") is not False:
                value, adds = value + self.evaluator.read(target, target_of(written)), False
        terms, constant = self.sums.amount(value, node, out_of_range.VARIABLE)
        if adds:
            terms = {**terms, target: terms.get(target, Fraction(0)) + 1}
        return self.sums.assignment(target, Sum(terms, constant))

    def _decrement(self, made: Translation, written: tree.Assign) -> core.Decrement:
        cases, node, subject = self.cases, written.value, "What `-=` subtracts"
        self.evaluator.value(target_of(written))
        cases.requirements.append(Requirement("decremented", self.evaluator.reads[-1]))
        made.value = cases.value(node)
        value = cases.substituted(made.value)
        if names := variables_of(made.value):
            self.evaluator.departures.insert(0, Departure(node, non_affine.SUBTRACTS, names))
            if unbounded := self._facts.unbounded(value):
                raise cases.refusal(node, unbounded)
            cases.note(node, made.value, variables_of(value), shown=True)
            made.subtracts = True
        amount = cases.suited(value, COUNT, subject, node, made.value)
        cases.within_order(int(self._facts.interval(amount)[1] or 0), node)
        whole = amount if isinstance(amount, Formula) else int(amount)
        return self._make(core.Decrement, made.target, whole)
