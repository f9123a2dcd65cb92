"""Checks a written distribution against its entry, and makes its core node.

At most one argument stays a variable, the *source*. The statement is split by all other variables.
"""

from fractions import Fraction
from functools import partial
from math import lcm

from sgcl import core
from sgcl.analysis.checks import (
    continuous_observation,
    invalid_arguments,
    out_of_range,
    parameter_range,
    unfit_arguments,
    unsupported_distribution,
)
from sgcl.analysis.checks.requirements import Requirement
from sgcl.analysis.names.scope import Misfit, Problem
from sgcl.analysis.supports.linear import linear
from sgcl.analysis.translation.cases import FEW_CASES, Cases
from sgcl.analysis.translation.multinomials import multinomial
from sgcl.analysis.translation.sums import Sums, affine, is_affine
from sgcl.analysis.translation.weights import Weights
from sgcl.analysis.translation.written_laws import UNIFORM, entry_of, size_and_mean
from sgcl.core.evaluation import Value, real
from sgcl.distributions import (
    PRIORS,
    Categorical,
    Dirac,
    Entry,
    NegBinomial,
    Offspring,
    Poisson,
    Slot,
    Truncated,
    truncated,
)
from sgcl.distributions.kinds import Discrete
from sgcl.formulas import (
    Formula,
    Real,
    apply,
    bounds,
    parameters_of,
    total,
    variables_of,
)
from sgcl.syntax import tree

_ONE = Fraction(1)
_SIZE, _MEAN = Slot("size", "size", core.POSITIVE), Slot("mean", "mean", core.AMOUNT)


class Distributions:
    def __init__(self, cases: Cases, sums: Sums) -> None:
        self._cases, self._sums = cases, sums
        self._scope, self._facts = cases.scope, cases.facts
        self._valid: dict[tuple[object, ...], core.Distribution] = {}
        self._weights = Weights(cases)

    def joint(self, node: tree.Drawn) -> core.Event:
        """An observation of several counts at once."""
        assert isinstance(node.distribution, tree.Call)
        return multinomial(self._cases, node.value, node.distribution, self._of_values)

    def translate(
        self, node: tree.Call | tree.Name, observed: bool, *, by_cases: bool = False
    ) -> core.Distribution:
        """`by_cases` leaves no source: every variable stays within a formula."""
        scope = self._scope
        entry = entry_of(scope, node, observed)
        assert isinstance(node, tree.Call)
        if observed and not entry.discrete:
            raise continuous_observation.observed(scope, node)
        if entry.name == "Multinomial":
            raise unfit_arguments.only_observed(scope, node)
        try:
            return self._law(_within_truncated(entry) if by_cases else entry, node, observed)
        except Misfit as misfit:
            if entry.enumerates:
                reads = self._cases.evaluator.reads
                own = (read.text for read in reads if node.start <= read.start < node.end)
                misfit.implies = frozenset(self._facts.open_counts(own))
            raise

    def _law(self, entry: Entry, node: tree.Call, observed: bool) -> core.Distribution:
        scope = self._scope
        if entry.name == "Truncated":
            return self._truncated(entry, node)
        if named := size_and_mean(scope, node):
            return self._by_mean(entry, _with_arguments(node, named), observed)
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
            listed = cases.evaluator.spread(arguments[0])
            arguments = arguments if listed is None else listed
            node = _with_arguments(node, arguments)
        for argument in arguments:
            if isinstance(argument, tree.Comparison | tree.Collection):
                invalid_arguments.refuse_foreign(scope, entry, argument)
        if not (arguments and (entry.variadic or len(arguments) == len(entry.parameters))):
            raise invalid_arguments.wrong_count(scope, entry, node)
        written = [_literal(each) or cases.value(each) for each in arguments]
        return self._of_values(entry, node, written, observed)

    def _of_values(
        self, entry: Entry, node: tree.Call, written: list[Value], observed: bool = True
    ) -> core.Distribution:
        cases, scope, arguments = self._cases, self._scope, node.arguments
        slots = entry.parameters * len(arguments) if entry.variadic else entry.parameters
        if node.bracket == "(" and (simple := self._of_fractions(entry, slots, written)):
            return simple
        if entry.name == UNIFORM.name and (
            warning := invalid_arguments.plain_uniform(scope, node, *written)
        ):
            cases.warn(warning)
        random = [at for at, value in enumerate(written) if variables_of(value)]
        values, source = written, random[0] if random else None
        if len(random) > 1 or (random and not _is_plain(slots[random[0]], written[random[0]])):
            values = [cases.substituted(value) for value in written]
            source = self._source(entry, node, slots, values, observed)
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

    def _of_fractions(
        self, entry: Entry, slots: tuple[Slot, ...], values: list[Value]
    ) -> core.Distribution | None:
        """A short cut for valid fractions. Networks have thousands of such distributions."""
        ratios = [value.as_integer_ratio() for value in values if not isinstance(value, Formula)]
        if len(ratios) < len(values) or entry.name == UNIFORM.name:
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
        self,
        entry: Entry,
        node: tree.Call,
        slots: tuple[Slot, ...],
        values: list[Value],
        observed: bool,
    ) -> int | None:
        """The position of the argument that stays a variable."""
        cases, facts, scope = self._cases, self._facts, self._scope
        unbounded = {at: names for at, v in enumerate(values) if (names := facts.unbounded(v))}
        for at, names in unbounded.items():
            slot, argument = slots[at], node.arguments[at]
            if entry.is_truncated:
                raise unsupported_distribution.truncated_by(scope, argument, facts.supports(names))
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
        elif entry.name == "NegBinomial" and at == 0 and self._is_fractional_multiple(written):
            return self._offspring(written, argument, subject, real(built[1]))  # type: ignore[arg-type]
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

    def _is_fractional_multiple(self, size: Value) -> bool:
        """Whether it is a sum of multiples of counts that need not be whole."""
        form, facts = affine(size), self._facts
        if form is None or form.constant != 0 or facts.is_whole(size):
            return False
        return all(facts.support(term.name).integer for term in form.terms)

    def _offspring(
        self, size: Value, node: tree.Expression, subject: str, chance: Real
    ) -> core.Distribution:
        value = self._sums.amount(size, node, subject)
        if len(value.terms) == 1 and value.constant == 0:
            ((name, each),) = value.terms.items()
            if each == 1 and self._facts.support(name).integer:
                return NegBinomial(name, chance)
            return Offspring(each, chance, name)
        return Offspring(_ONE, chance, self._sums.named(value))

    def _by_mean(self, entry: Entry, node: tree.Call, observed: bool) -> core.Distribution:
        """The chance is size / (size + mean), from which a common factor drops out."""
        cases, (first, second) = self._cases, node.arguments
        size, mean = cases.value(first), cases.value(second)
        each = _for_each_parent(size, mean) if entry.parameters[0].variable else None
        if each is not None:
            own = cases.suited(each[0], core.POSITIVE, _subject(node, _SIZE), first)
            expected = cases.suited(each[1], core.AMOUNT, _subject(node, _MEAN), second)
            chance = apply("share", own, expected)
            found = self._offspring(size, first, _subject(node, _SIZE), chance)
            return cases.interner.distribution(found)
        values = [cases.substituted(size), cases.substituted(mean)]
        for value, argument in zip(values, node.arguments, strict=True):
            if names := self._facts.unbounded(value):
                supports = self._facts.supports(names)
                raise unsupported_distribution.not_proportional(self._scope, argument, supports)
        # A size that is 0 in some cases is a multiple of a count, as the mean then has to be.
        slots = (_SIZE._replace(domain=core.AMOUNT) if variables_of(size) else _SIZE, _MEAN)
        by_mean = entry._replace(name="by mean", parameters=slots, build=_with_mean)
        if variables_of(values[0]) and not parameters_of(values[0] - values[1]):
            complaint = out_of_range.undefined(self._scope, node, "The size must be above 0")
            positive = apply("equal", values[0], 0) * apply("less", 0, values[1])
            cases.forbid(1 - positive, "=", complaint, variables_of(size) | variables_of(mean))
        return self._of_values(by_mean, node, [size, mean], observed)

    def _truncated(self, entry: Entry, node: tree.Call) -> core.Distribution:
        cases, scope = self._cases, self._scope
        if len(node.arguments) not in (2, 3) or tree.Comparison in map(type, node.arguments):
            raise unfit_arguments.truncation_form(scope, node)
        inner, *limits = node.arguments
        if not isinstance(inner, tree.Call | tree.Name):
            raise unfit_arguments.truncation_form(scope, node)
        name = (inner.function if isinstance(inner, tree.Call) else inner).text
        if name in (*PRIORS, "Multinomial") or not entry_of(scope, inner, False).discrete:
            raise unfit_arguments.not_truncatable(scope, inner)
        whole = self.translate(inner, observed=False, by_cases=True)
        if not isinstance(whole, Discrete) or (
            type(whole) is Dirac and not self._facts.is_whole(whole.value)
        ):
            raise unfit_arguments.not_truncatable(scope, inner)
        within = entry._replace(
            name=f"Truncated {id(whole)}",  # the interner keeps the law, and so its id
            parameters=entry.parameters[1 : 1 + len(limits)],
            build=partial(truncated, whole),
        )
        ends = [cases.value(limit) for limit in limits]
        found = self._of_values(within, _with_arguments(node, tuple(limits)), ends, False)
        assert isinstance(found, Discrete)
        try:
            chance = found.chance_within if isinstance(found, Truncated) else _ONE
        except OverflowError:
            raise unfit_arguments.too_wide(scope, node) from None
        if chance == 0:
            raise unfit_arguments.nothing_within(scope, node)
        if (shown := variables_of(chance)) and not parameters_of(chance):
            complaint = out_of_range.undefined(scope, node, "Some value must lie within the limits")
            cases.forbid(chance, "=", complaint, shown)
        return found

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
            self._weights.check(node, total((each, _ONE) for each in distribution.weights), shown)


def _literal(node: tree.Expression) -> Value | None:
    """A short cut for a short fraction such as `3/50`, of which a network has thousands."""
    if type(node) is not tree.Product or len(node.operands) != 2:
        return None
    top, bottom = node.operands
    if type(top) is not tree.Number or type(bottom) is not tree.Number:
        return None
    (a, b), (c, d) = top.value.as_integer_ratio(), bottom.value.as_integer_ratio()
    is_short = node.operators[0].symbol == "/" and 0 < a * d < b * c < 1 << 62
    return Fraction(a * d, b * c) if is_short else None


def _with_arguments(node: tree.Call, arguments: tuple[tree.Expression, ...]) -> tree.Call:
    return tree.Call(node.start, node.end, node.function, arguments, node.bracket)


def _within_truncated(entry: Entry) -> Entry:
    slots = tuple(slot._replace(variable=None) for slot in entry.parameters)
    return entry._replace(parameters=slots, is_truncated=True)


def _with_mean(size: Real, mean: Real) -> NegBinomial:
    return NegBinomial(size, apply("share", size, mean))


def _for_each_parent(size: Value, mean: Value) -> tuple[Real, Real] | None:
    """Their coefficients, if both are multiples of one sum of variables."""
    sizes, means = affine(size), affine(mean)
    if not (sizes and means and sizes.terms) or sizes.terms.keys() != means.terms.keys():
        return None
    (own, expected), *others = [(share, means.terms[term]) for term, share in sizes.terms.items()]
    if sizes.constant != 0 or means.constant != 0:
        return None
    return (own, expected) if all(s * expected == m * own for s, m in others) else None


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
