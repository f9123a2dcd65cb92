"""Checks a written distribution against its entry, and makes its core node.

At most one argument stays a variable, the *source*. The statement is split by all other variables.
"""

from fractions import Fraction
from math import lcm

from sgcl import core
from sgcl.analysis.checks import (
    continuous_observation,
    invalid_arguments,
    out_of_range,
    parameter_range,
    random_position,
    unsupported_distribution,
)
from sgcl.analysis.checks.invalid_arguments import WEIGHT_TOLERANCE
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.names.scope import Problem, Series, real
from sgcl.analysis.supports.linear import linear
from sgcl.analysis.translation.cases import FEW_CASES, Cases
from sgcl.analysis.translation.sums import Sums, affine, is_affine
from sgcl.core.evaluation import Value
from sgcl.distributions import DISTRIBUTIONS, Categorical, Dirac, Entry, Poisson, Slot
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    bounds,
    parameters_of,
    parts,
    substitution,
    total,
    variables_of,
)
from sgcl.syntax import tree

# What `Uniform` means depends on its brackets.
_UNIFORM = DISTRIBUTIONS["Uniform"]
_BRACKETED = {"[": DISTRIBUTIONS["UniformCont"], "{": DISTRIBUTIONS["UniformDisc"]}
_ONE = Fraction(1)


class Distributions:
    def __init__(self, cases: Cases, sums: Sums) -> None:
        self._cases, self._sums = cases, sums
        self._scope, self._facts = cases.scope, cases.facts
        self._valid: dict[tuple[object, ...], core.Distribution] = {}
        self._probed: set[tree.Name] = set()  # calls, by their functions

    def translate(self, node: tree.Call | tree.Name, observed: bool) -> core.Distribution:
        scope = self._scope
        entry = DISTRIBUTIONS.get(node.function.text) if isinstance(node, tree.Call) else None
        if entry is None or isinstance(node, tree.Name):
            raise unsupported_distribution.unknown(scope, node, observed)
        if node.bracket != "(":
            if entry is not _UNIFORM:
                raise invalid_arguments.wrong_brackets(scope, node)
            entry = _BRACKETED[node.bracket]
        if observed and not entry.discrete:
            raise continuous_observation.observed(scope, node)
        distribution = self.build(entry, node, observed)
        if (
            observed
            and type(distribution) is Dirac
            and not self._facts.is_whole(distribution.value)
        ):
            raise continuous_observation.observed(scope, node)
        return distribution

    def build(self, entry: Entry, node: tree.Call, observed: bool) -> core.Distribution:
        cases, scope, arguments = self._cases, self._scope, node.arguments
        if entry.variadic and len(arguments) == 1:
            arguments = self._spread(arguments[0])
            node = tree.Call(node.start, node.end, node.function, arguments, node.bracket)
        for argument in arguments:
            if isinstance(argument, tree.Comparison | tree.Collection):
                invalid_arguments.refuse_foreign(scope, entry, argument)
        slots = entry.parameters * len(arguments) if entry.variadic else entry.parameters
        if len(arguments) != len(slots) or not arguments:
            raise invalid_arguments.wrong_count(scope, entry, node)
        written = [cases.value(argument) for argument in arguments]
        if node.bracket == "(" and (simple := self._of_fractions(entry, slots, written)):
            return simple
        if entry is _UNIFORM and (
            warning := invalid_arguments.plain_uniform(scope, node, *written)
        ):
            cases.warn(warning)
        random = [at for at, value in enumerate(written) if variables_of(value)]
        values, source = written, random[0] if random else None
        if len(random) > 1 or (random and not _is_plain(slots[random[0]], written[random[0]])):
            values = [cases.substituted(value) for value in written]
            source = self._source(node, slots, values, observed)
        built: list[Real | str] = []
        for at, (slot, argument) in enumerate(zip(slots, arguments, strict=True)):
            if at == source:
                built.append("")
                continue
            if at in random:
                shown = len(random) > 1 or not (slot.variable and _is_sum(slot, written[at]))
                cases.note(argument, written[at], variables_of(values[at]), shown)
            built.append(self._number(entry, node, slot, argument, values[at], written[at]))
        if node.bracket == "{":  # it includes its upper end
            built[1] = real(built[1]) + 1  # type: ignore[arg-type]  # it takes no variable
        distribution: core.Distribution
        if source is None:
            distribution = entry.build(*built)
        else:
            distribution = self._compound(entry, node, source, written[source], built)
        self._check_together(node, distribution, frozenset().union(*map(variables_of, written)))
        return cases.interner.distribution(distribution)

    def _spread(self, argument: tree.Expression) -> tuple[tree.Expression, ...]:
        """The values of a list, a series or a row of a table, each as an argument of its own."""
        if isinstance(argument, tree.Collection) and argument.bracket == "[":
            return argument.items
        if not isinstance(argument, tree.Name | tree.Index):
            return (argument,)
        name, positions = (
            (argument, ())
            if isinstance(argument, tree.Name)
            else (argument.name, argument.positions)
        )
        if name.text not in self._scope.bindings:
            return (argument,)
        found = self._cases.evaluator.look_up(argument)
        series = found.row if isinstance(found, Choice) else found
        if not isinstance(series, Series) or series.is_table:
            return (argument,)
        start, end = argument.start, argument.end
        return tuple(
            tree.Index(start, end, name, (*positions, tree.Number(end, end, Fraction(position))))
            for position in range(1, len(series.values) + 1)
        )

    def _of_fractions(
        self, entry: Entry, slots: tuple[Slot, ...], values: list[Value]
    ) -> core.Distribution | None:
        """A short cut for valid fractions. Networks have thousands of such distributions."""
        ratios = [value.as_integer_ratio() for value in values if not isinstance(value, Formula)]
        if len(ratios) < len(values) or entry is _UNIFORM:
            return None
        key = (entry.name, *ratios)
        if (known := self._valid.get(key)) is not None:
            return known
        if not all(slot.domain.holds(*ratio) for slot, ratio in zip(slots, ratios, strict=True)):
            return None
        if entry.variadic:
            common = lcm(*[bottom for _, bottom in ratios])
            if sum([top * (common // bottom) for top, bottom in ratios]) != common:
                return None
        distribution = entry.build(*map(real, values))
        if distribution.ordered():
            return None
        return self._valid.setdefault(key, self._cases.interner.distribution(distribution))

    def _number(
        self,
        entry: Entry,
        node: tree.Call,
        slot: Slot,
        argument: tree.Expression,
        value: Value,
        written: Value,
    ) -> Real:
        try:
            return self._cases.suited(value, slot.domain, _subject(node, slot), argument, written)
        except Problem:
            if entry.variadic and (
                comma := invalid_arguments.decimal_comma(self._scope, entry, node)
            ):
                raise comma from None
            raise

    def _source(
        self, node: tree.Call, slots: tuple[Slot, ...], values: list[Value], observed: bool
    ) -> int | None:
        """The position of the argument that stays a variable."""
        cases, facts, scope = self._cases, self._facts, self._scope
        unbounded = {at: names for at, v in enumerate(values) if (names := facts.unbounded(v))}
        for at, names in unbounded.items():
            slot, argument = slots[at], node.arguments[at]
            if not (slot.variable or (observed and slot.domain is core.CHANCE)):
                if linear(values[at], names) is None and cases.departures(argument, names):
                    raise cases.refusal(argument, names)
                supports = facts.supports(names)
                raise unsupported_distribution.variable_argument(
                    scope, node, slot, argument, supports
                )
        if len(unbounded) > 1:
            (_, first), (second, _) = unbounded.items()
            argument, supports = node.arguments[second], facts.supports(first)
            raise unsupported_distribution.two_variables(scope, node, argument, supports)
        if unbounded:
            return next(iter(unbounded))
        for at, (slot, value) in enumerate(zip(slots, values, strict=True)):
            if slot.variable not in (None, "unit") and (names := variables_of(value)):
                many = slot.variable == "any" or facts.count(names) > FEW_CASES
                whole = slot.variable != "integer" or facts.is_whole(value)
                if _is_plain(slot, value) or (many and whole and _is_sum(slot, value)):
                    return at
        return None

    def _compound(
        self, entry: Entry, node: tree.Call, at: int, written: Value, built: list[Real | str]
    ) -> core.Distribution:
        cases, sums = self._cases, self._sums
        slot, argument = entry.parameters[at], node.arguments[at]
        subject = _subject(node, slot)
        name = written.name if isinstance(written, Formula) else ""
        if slot.variable is None:
            self._check_successes(node, built[:at])
        if name:
            read = cases.evaluator.read_of(name)
            if slot.variable in ("integer", "unit", None):
                use = "counted" if slot.variable == "integer" else "chance"
                cases.requirements.append(Requirement(use, read))  # type: ignore[arg-type]
        elif slot.variable == "integer":
            name = sums.count(written, argument, subject)
        elif slot.variable in ("unit", None):
            name = sums.chance(written, argument, subject)
        else:
            multiple = slot.variable == "multiple"
            value = sums.amount(written, argument, subject, complements=multiple)
            if multiple and len(value.terms) == 1 and value.constant == 0:
                ((name, rate),) = value.terms.items()
                return Poisson(rate, name)
            name = sums.named(value)
        return entry.build(*built[:at], name, *built[at + 1 :])

    def _check_successes(self, node: tree.Call, successes: list[Real | str]) -> None:
        for value, argument in zip(successes, node.arguments, strict=False):
            if isinstance(value, str) or not self._facts.is_whole(value):
                raise unsupported_distribution.fractional_count(self._scope, node, argument)

    def _check_together(
        self, node: tree.Call, distribution: core.Distribution, shown: frozenset[str]
    ) -> None:
        scope = self._scope
        for smaller, larger, rule in distribution.ordered():
            for end in (smaller, larger):
                if parameters_of(end):
                    raise parameter_range.misplaced(scope, node, end, "a bound")
            if shown:
                complaint = out_of_range.undefined(scope, node, rule)
                self._cases.forbid(larger - smaller, "<", complaint, shown)
            elif (bounds(larger - smaller)[1] or 0) < 0:
                raise invalid_arguments.out_of_order(scope, node, rule, smaller, larger)
        if type(distribution) is Categorical:
            self._check_weights(node, total((each, _ONE) for each in distribution.weights), shown)

    def _check_weights(self, node: tree.Call, weight: Real, shown: frozenset[str]) -> None:
        if weight == 1:
            return
        cases, varies = self._cases, bool(parameters_of(weight))
        if not varies and shown:
            self._check_cases(node, weight, shown)
            return
        if not varies or node.function not in self._probed:
            if varies:
                self._probed.add(node.function)
            low, high = bounds(self._somewhere(weight, variables=True) if varies else weight)
            if low is not None and high is not None and not low <= 1 <= high:
                cases.warn(invalid_arguments.weights_sum(self._scope, node, Fraction(low), varies))
        # That was one case, and the rows of a table have nothing to do with each other.
        if varies and any(
            d.what == random_position.DEPARTURE for d in cases.departures(node, shown)
        ):
            self._check_cases(node, self._somewhere(weight, variables=False), shown)

    def _check_cases(self, node: tree.Call, weight: Real, shown: frozenset[str]) -> None:
        cases = self._cases
        complaint = out_of_range.undefined(self._scope, node, "Chances must add up to 1")
        cases.forbid(WEIGHT_TOLERANCE - apply("abs", weight - 1), "<", complaint, shown)
        sums = map(Fraction, self._facts.outcomes(weight) or ())
        if near := [each for each in sums if 0 < abs(each - 1) <= WEIGHT_TOLERANCE]:
            cases.warn(invalid_arguments.weights_sum(self._scope, node, min(near), True))

    def _somewhere(self, value: Real, *, variables: bool) -> Real:
        """Its value at a point of no special kind. If that is 1, it is all but surely always 1.

        The point has values for the parameters, and on request for the `variables`.
        """
        point: dict[str, Real | int] = {}
        for formula in parts([value]):
            if formula.operation == "variable" and variables:
                point[formula.name] = self._facts.values(formula.name)[-1]
            elif formula.operation == "parameter":
                share, (low, high) = Fraction(7, 31 + 2 * len(point)), bounds(formula)
                if high is None:
                    point[formula.name] = (low or 0) + share
                else:
                    point[formula.name] = high - share * (1 if low is None else high - low)
        try:
            return substitution(point)(value)
        except ArithmeticError:
            return _ONE


def _subject(node: tree.Call, slot: Slot) -> str:
    return f"The {slot.meaning} of `{node.function.text}`"


def _is_plain(slot: Slot, value: Value) -> bool:
    """Whether the paper has this argument as it stands, whatever the supports are."""
    if slot.variable is None or not isinstance(value, Formula):
        return False
    if value.operation == "variable" or slot.variable != "multiple":
        return value.operation == "variable"
    form = affine(value)
    return form is not None and len(form.terms) == 1 and form.constant == 0


def _is_sum(slot: Slot, value: Value) -> bool:
    """Whether one more variable would make it plain. A count may have a whole number taken off."""
    return affine(value) is not None if slot.variable == "integer" else is_affine(value)
