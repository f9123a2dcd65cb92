"""Checks `counts ~ Multinomial(n, chances)`, and writes it as binomial draws."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from sgcl import core
from sgcl.analysis.checks import invalid_arguments, unfit_arguments, unsupported_distribution
from sgcl.analysis.names.scope import Missing
from sgcl.analysis.translation.cases import Cases
from sgcl.core import COUNT, PROBABILITY, Count
from sgcl.core.evaluation import Value, plain
from sgcl.distributions import DISTRIBUTIONS, Entry, Slot
from sgcl.distributions.counts.multinomial import shared_out
from sgcl.distributions.kinds import count
from sgcl.formulas import Real, bounds, total, variables_of, varies
from sgcl.syntax import tree

_WRITTEN = DISTRIBUTIONS["Multinomial"]
_TRIALS, _CHANCES = _WRITTEN.parameters
_OF_TOTAL = _WRITTEN._replace(parameters=(_TRIALS, _CHANCES._replace(meaning="sum of the chances")))
_CHANCE, _COUNT = Slot("p", "chance", PROBABILITY), Slot("k", "count", COUNT)
_ONE = Fraction(1)

Build = Callable[[Entry, tree.Call, list[Value]], core.Distribution]


def multinomial(cases: Cases, seen: tree.Expression, node: tree.Call, build: Build) -> core.Event:
    """A class whose count is missing joins those that are not seen."""
    scope, evaluator = cases.scope, cases.evaluator
    if node.bracket != "(":
        raise invalid_arguments.wrong_brackets(scope, node)
    if len(node.arguments) != 2:
        raise invalid_arguments.wrong_count(scope, _WRITTEN, node)
    trials, listed = node.arguments
    cells, shares = _elements(cases, seen, "counts"), _elements(cases, listed, "chances")
    if len(cells) != len(shares):
        raise unfit_arguments.unequal_lists(scope, listed, len(cells), len(shares))
    present = [evaluator.look_up(cell) is not None for cell in cells]
    if not any(present):
        return core.TRUE
    counts: list[Count] = []
    chances: list[Real] = []
    unseen: Value = 0
    for cell, share, is_present in zip(cells, shares, present, strict=True):
        if is_present:
            counts.append(count(_number(cases, node, _COUNT, cell)))
            chances.append(_number(cases, node, _CHANCE, share))
        else:
            with suppress(Missing):  # its covariate may be missing too
                unseen += cases.value(share)
    chance = total((each, _ONE) for each in chances)
    for known in (chance + unseen, chance):
        if not varies(known) and (bounds(known)[0] or 0) > 1:
            raise unfit_arguments.above_one(scope, listed, known)
    law, every = build(_OF_TOTAL, node, [cases.value(trials), plain(chance)]), count(sum(counts))
    if law.source is not None:
        most = every if isinstance(every, int) else cases.facts.interval(every)[1]
        cases.order += cases.within_order(int(most or 0), seen)
    make, interned = cases.interner.make, cases.interner.distribution
    events = [make(core.Drawn, own, interned(each)) for own, each in shared_out(counts, chances)]
    events.append(make(core.Drawn, every, law))
    return make(core.And, tuple(events)) if len(events) > 1 else events[0]


def _elements(cases: Cases, node: tree.Expression, what: str) -> tuple[tree.Expression, ...]:
    if not (found := cases.evaluator.spread(node)):
        cases.evaluator.look_up(node)  # a name that is unknown is the better complaint
        raise unfit_arguments.no_list(cases.scope, node, what)
    return found


def _number(cases: Cases, call: tree.Call, slot: Slot, node: tree.Expression) -> Real:
    value = written = cases.value(node)
    if variables_of(written):
        value = cases.substituted(written)
        if unbounded := cases.facts.unbounded(value):
            supports = cases.facts.supports(unbounded)
            raise unsupported_distribution.variable_argument(
                cases.scope, call, slot, node, supports
            )
        cases.note(node, written, variables_of(value), shown=True)
    return cases.suited(value, slot.domain, f"Each {slot.meaning} of `Multinomial`", node, written)
