"""Follows a quantity back through the program, to the draws and counts that it is made of.

Each row of a table is marked with a *form*: the quantity as a formula of the variables at that
point. An assignment substitutes into the form. At a continuous draw, the row's function of the
drawn value, x^k · (1 − x)^b · w^x, is copied to columns that no rule reads, and a count is split
by value in the same way. Once its form reads no variable, a row's weight times its value is the
mass of one term of a mixture: that in which each draw has its prior's density times that function.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, assert_never

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask, distinct
from sgcl.core import Support, Supports, support
from sgcl.distributions import Beta, Dirac, Gamma, UniformCont
from sgcl.formulas import Formula, Real, variable
from sgcl.inference.densities.numerics.algebra import replaced
from sgcl.inference.densities.numerics.curves import Family, Stretch
from sgcl.inference.densities.numerics.working import NoDensityError
from sgcl.inference.lowering.functions import Multiple
from sgcl.inference.lowering.steps import (
    Choice,
    EqualSites,
    Guard,
    Loop,
    Probe,
    Repetition,
    Require,
    Rescale,
    Sample,
    SolvedLoop,
    Step,
    Weigh,
)
from sgcl.inference.planning.bases import by_value, union, width_of
from sgcl.inference.planning.products import TEMPORARY, split, without_complement
from sgcl.inference.planning.table import Table, complement
from sgcl.inference.planning.value_tests import among
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.rows import Rows

MOST_DRAWS = 2
_MOST_COUNTS = 12
_MOST_FORMS = 20_000
_WHOLE_RANGE = 2048  # a count with no more values than this is not cut to a window
_IN_A_LOOP = "a loop of random length changes it"
_FORM, _ADDED, _KEPT = "#form", "#added", "#kept "

Rule = Callable[[Step, Table], Table]


def draw_name(number: int) -> str:
    """Of its variable in a form, and of the column with its point and its order."""
    return f"{_KEPT}draw {number}"


def complement_name(number: int) -> str:
    return f"{_KEPT}complement {number}"


def count_name(number: int) -> str:
    return f"{_KEPT}count {number}"


class Target(NamedTuple):
    """A formula of variables, at some probes or else at the end of the program."""

    value: Real
    supports: Supports
    probes: Sequence[Probe] | None
    spreads: Mapping[str, tuple[int, int]]  # the mean and standard deviation of counts, if known


class Prior(NamedTuple):
    family: Family
    first: Real
    second: Real
    stretch: Stretch = None


class Form(NamedTuple):
    value: Real
    draws: tuple[Prior, ...] = ()
    # For each count, the values that are well within its window.
    counts: tuple[range, ...] = ()

    @property
    def waiting(self) -> set[str]:
        """The variables of the program that it still reads."""
        numbers = [self.value, *(number for draw in self.draws for number in draw[1:3])]
        read = (name for each in numbers if isinstance(each, Formula) for name in each.variables)
        return {name for name in read if not name.startswith(_KEPT)}

    def with_value(self, name: str, value: Real) -> "Form":
        return self.replaced({variable(name): value})

    def replaced(self, new: Mapping[Formula, Real]) -> "Form":
        draws = [Prior(kind, replaced(a, new), replaced(b, new), s) for kind, a, b, s in self.draws]
        return Form(replaced(self.value, new), tuple(draws), self.counts)


class Trace(NamedTuple):
    terms: Sequence[tuple[Form, Rows]]
    truncated: bool  # some count was cut to a window


def traced(plans: Plans, target: Target, reach: int) -> Trace:
    """A wide count is followed over a window, of `reach` standard deviations where it has one."""
    tracer, start = _Tracer(target, reach), Probe()
    tape = plans.new_tape()

    def at_probe(probe: Probe, table: Table) -> Table:
        if probe is start:
            return tracer.at_start(table)
        if probe in (target.probes or ()) and (own := plans.table_at(probe, tape)):
            return union([table, tracer.begin(own)])
        return table

    last = tracer.begin(plans.table_at_end(tape)) if target.probes is None else Table.empty(tape)
    plans.plan_again(last, at_probe, tracer, start)
    return Trace(tracer.terms, tracer.truncated)


class _Tracer:
    def __init__(self, target: Target, reach: int) -> None:
        self.names = set(target.supports)
        self.terms: list[tuple[Form, Rows]] = []
        self.truncated = False
        self._target, self._reach = target, reach
        self._supports = dict(target.supports)
        self._numbers: dict[Form, int] = {}  # 0 marks the rows that are followed no more
        self._forms = [Form(Fraction(0))]
        self._waiting: list[set[str]] = [set()]

    def begin(self, table: Table) -> Table:
        return self._harvested(table.rekeyed(_FORM, orders=self._number(Form(self._target.value))))

    def at_start(self, table: Table) -> Table:
        def with_zeros(form: Form) -> Form:
            for name in form.waiting:
                form = form.with_value(name, Fraction(0))
            return form

        followed, others = table.partition(table.orders(_FORM) > 0)
        return union([self._harvested(self._changed(followed, with_zeros)), others]).without(_FORM)

    def through(self, step: Step, after: Table, rule: Rule) -> Table:
        match step:
            case Probe() | Weigh() | Require() | Guard() | Choice() | Rescale() | Loop():
                return rule(step, after)  # it changes no value but by the steps within it
            case Sample():
                followed, others = after.partition(self._reading(after, step.target))
                if not followed.size:
                    return rule(step, after)
                before = self._sampled(step, followed, rule)
                return union([before, rule(step, others)]) if others.size else before
            case EqualSites() | Repetition() | SolvedLoop():
                return self._through_closed(step, after, rule)
        assert_never(step)

    def _through_closed(self, step: Step, table: Table, rule: Rule) -> Table:
        """A step that is solved as a whole. Only the counts that it sets can be followed."""
        for name in sorted(self.names.intersection(step.writes)):
            followed, others = table.partition(self._reading(table, name))
            if followed.size:
                if not self._supports[name].integer:
                    raise NoDensityError(_IN_A_LOOP)
                counted = self._counted(followed, name, self._supports[name])
                table = union([self._harvested(counted), others]).compact()
        table = rule(step, table) if table.size or step.probed else table
        if any(self._reading(table, name).any() for name in self.names.intersection(step.writes)):
            raise NoDensityError(_IN_A_LOOP)  # from a probe within
        return table

    def _sampled(self, step: Sample, table: Table, rule: Rule) -> Table:
        name, law = step.target, step.law
        for read, held in step.supports.items():
            self._supports[read] = support.join(self._supports.get(read, held), held)
        kept = variable(name) if step.adds else Fraction(0)
        if step.after.integer and not isinstance(law, Dirac):
            table = self._harvested(self._counted(table, name, step.after))
            return rule(step, table) if table.size else table
        if isinstance(law, Dirac | Multiple):
            new = law.value if isinstance(law, Dirac) else law.coefficient * variable(law.variable)
            table = self._changed(table, lambda form: form.with_value(name, kept + new))
            return rule(step, self._harvested(table))
        if step.adds:  # the draw gets a column of its own
            table = without_complement(table, name, step.after).compact()
            if name in table.names:
                table = split(table, name, step.supports[name], step.drawn)
            table = table.renamed(TEMPORARY, _ADDED)
            table = self._changed(table, lambda f: f.with_value(name, kept + variable(_ADDED)))
            name = _ADDED
            step = Sample(name, law, False, step.supports, step.drawn, step.drawn, step.cases)
        if step.drawn.integer:
            table = self._counted(table, name, step.drawn)
        elif isinstance(law, Gamma):
            shape = variable(law.shape) if isinstance(law.shape, str) else law.shape
            table = self._drawn(table, name, Prior("gamma", shape, law.rate))
        elif isinstance(law, Beta):
            table = self._drawn(table, name, Prior("beta", law.alpha, law.beta))
        elif isinstance(law, UniformCont):
            assert isinstance(law.low, Fraction) and isinstance(law.high, Fraction)
            value = law.low + (law.high - law.low) * variable(name)
            table = self._changed(table, lambda form: form.with_value(name, value))
            one = Fraction(1)
            table = self._drawn(table, name, Prior("beta", one, one, (law.low, law.high)))
        else:
            raise NoDensityError("it is not a sum of draws")
        table = self._harvested(table).compact()
        return rule(step, table) if table.size else table

    def _drawn(self, table: Table, name: str, prior: Prior) -> Table:
        if prior.family == "gamma":
            table = without_complement(table, name, support.REALS).compact()

        def with_draw(form: Form) -> Form:
            form = form.with_value(name, variable(draw_name(len(form.draws))))
            return form._replace(draws=(*form.draws, prior))

        parts = []
        for number, rows in self._by(table, lambda form: len(form.draws)):
            if number == MOST_DRAWS:
                raise NoDensityError("it depends on more than two continuous draws")
            kept = rows.rekeyed(draw_name(number), rows.points(name), rows.orders(name))
            parts.append(kept.rekeyed(complement_name(number), 0, rows.orders(complement(name))))
        return self._changed(union(parts or [table]), with_draw)

    def _counted(self, table: Table, name: str, held: Support) -> Table:
        if held.low == held.high:
            return self._changed(table, lambda form: form.with_value(name, Fraction(held.low)))
        window, inner = self._window(name, held)
        table = among(without_complement(table, name, held), name, window, held, True)
        if table.size and not table.all_by_value(name):
            table = by_value(table, name, held)

        def with_count(form: Form) -> Form:
            form = form.with_value(name, variable(count_name(len(form.counts))))
            return form._replace(counts=(*form.counts, inner))

        parts = []
        for number, rows in self._by(table, lambda form: len(form.counts)):
            if number == _MOST_COUNTS:
                raise NoDensityError(f"it depends on more than {_MOST_COUNTS} counts")
            parts.append(rows.rekeyed(count_name(number), 0, rows.orders(name)))
        return self._changed(union(parts or [table]), with_count)

    def _window(self, name: str, held: Support) -> tuple[range, range]:
        """The values to follow, and those of them that are not near an end that was cut."""
        low, width = int(held.low), width_of(held)
        if width is not None and width <= _WHOLE_RANGE:
            return range(low, low + width), range(low, low + width)
        mean, deviation = self._target.spreads.get(name, (low, self._reach))
        start, stop = mean - self._reach * deviation, mean + self._reach * deviation
        margin = self._reach * deviation // 8
        starts = (low, low) if start <= low else (start, start + margin)
        stops = (stop, stop - margin)
        if width is not None and stop >= low + width:
            stops = low + width, low + width
        self.truncated |= starts[0] != starts[1] or stops[0] != stops[1]
        return range(starts[0], stops[0]), range(starts[1], stops[1])

    def _number(self, form: Form) -> int:
        if form not in self._numbers:
            if len(self._forms) > _MOST_FORMS:
                raise NoDensityError("it is made in too many different ways")
            self._numbers[form] = len(self._forms)
            self._forms.append(form)
            self._waiting.append(form.waiting)
            self.names |= self._waiting[-1]
        return self._numbers[form]

    def _each(self, table: Table, of_number: Callable[[int], int]) -> Ints:
        numbers, places = distinct(table.orders(_FORM))
        table.tape.budget.work(2e-5 * len(numbers))
        return np.array([of_number(number) for number in numbers.tolist()])[places]

    def _reading(self, table: Table, name: str) -> Mask:
        if not table.size:
            return np.zeros(0, np.bool_)
        return self._each(table, lambda number: name in self._waiting[number]).astype(np.bool_)

    def _changed(self, table: Table, change: Callable[[Form], Form]) -> Table:
        if not table.size:
            return table
        try:
            numbers = self._each(table, lambda number: self._number(change(self._forms[number])))
        except ArithmeticError as error:
            raise NoDensityError(f"in some outcome it is {error}") from None
        return table.rekeyed(_FORM, orders=numbers, one_to_one=False)

    def _by(self, table: Table, key: Callable[[Form], int]) -> list[tuple[int, Table]]:
        if not table.size:
            return []
        keys = self._each(table, lambda number: key(self._forms[number]))
        return [(each, table.where(keys == each)) for each in distinct(keys)[0].tolist()]

    def _harvested(self, table: Table) -> Table:
        """Notes the rows whose forms are complete, and unmarks them."""
        if not table.size:
            return table
        parts = []
        for number, rows in self._by(table, lambda f: 0 if f.waiting else self._numbers[f]):
            if number:
                rows = rows.compact().marked()
                self.terms.append((self._forms[number], Rows(rows, rows)))
                for name in [name for name in rows.names if name.startswith(_KEPT)]:
                    rows = rows.without(name)
                rows = rows.without(_FORM)
            parts.append(rows)
        return union(parts).compact()
