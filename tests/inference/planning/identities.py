"""Checks a rule's identity at single states: (rule f)(x) is the mean of f after the statement."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import ctx
from scipy import stats

from sgcl import core
from sgcl.arithmetic.points import ONE, ZERO, Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import BallScalars
from sgcl.core import Support
from sgcl.distributions import Beta, Binomial, Gamma, NegBinomial, Poisson, UniformCont
from sgcl.formulas import substitution
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.lowering.steps import Probe
from sgcl.inference.planning.planner import Planner
from sgcl.inference.planning.table import Table, complement, is_complement
from sgcl.inference.planning.tape import Tape
from sgcl.results import Options
from tests.inference.planning import enumeration
from tests.inference.planning.programs import block, draw

COUNT, REAL, CHANCE = Support(True, 0, None), Support(False, 0, None), Support(False, 0, 1)
_PRIORS = {COUNT: Poisson(Fraction(1)), REAL: Gamma(Fraction(1), Fraction(1))}
_PRIORS[CHANCE] = Beta(Fraction(1), Fraction(1))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(120)


def _spread(density, low, high):
    places = low + (high - low) * (_NODES + 1) / 2
    return dict(zip(places, density(places) * _WEIGHTS * (high - low) / 2, strict=True))


def masses(law, state):
    """Of any distribution. A real one is given by the nodes of a quadrature."""

    def of(value):
        return float(state[value] if isinstance(value, str) else substitution(state)(value))

    counts = np.arange(150)
    match law:
        case Poisson(rate, times):
            found = stats.poisson.pmf(counts, of(rate) * of(times or 1))
        case NegBinomial(successes, chance) if of(successes):
            found = stats.nbinom.pmf(counts, of(successes), of(chance))
        case Gamma(shape, rate) if of(shape):
            return _spread(stats.gamma(of(shape), scale=1 / of(rate)).pdf, 0, 70 / of(rate))
        case NegBinomial() | Gamma():
            return {0: 1}
        case Beta(alpha, beta):
            return _spread(stats.beta(of(alpha), of(beta)).pdf, 0, 1)
        case UniformCont(low, high):
            return _spread(lambda _: 1 / of(high - low), of(low), of(high))
        case _:
            return enumeration.masses(law, state)
    return dict(enumerate(found))


def _after(statements, state, function):
    if not statements:
        return function(state)
    steps = enumeration.successors(statements[0], state, masses)
    return sum(float(p) * _after(statements[1:], later, function) for later, p in steps if p)


def function_of(table, numbers):
    """The sum of the table's rows times their weights."""
    if not table.size:
        return lambda _: 0.0
    table = table.marked()
    table.tape.forget()
    weights = [float(each) for each in table.tape.weights(numbers, table.node)]
    columns = {
        name: [
            (point, float(numbers.scalars.value(point)), order)
            for point, order in zip(
                table.points(name).tolist(), table.orders(name).tolist(), strict=True
            )
        ]
        for name in table.names
    }

    def factor(name, state, point, value, order):
        if is_complement(name):
            return float(1 - state[name.removeprefix(complement(""))]) ** order
        x = state[name]
        if point == ZERO:
            return x == order
        if name in table.powers or not order:
            return float(x) ** order * value ** float(x)
        return math.comb(int(x), order) * value ** float(x - order)

    return lambda state: math.fsum(
        weight * math.prod(factor(name, state, *rows[row]) for name, rows in columns.items())
        for row, weight in enumerate(weights)
    )


def rows_of(tape, bases):
    """For each variable, a few functions of one kind, and all their products."""
    table = Table.unit(tape, lambda numbers: numbers.integers(np.ones(1, np.int64)))
    near = tape.points.bernoulli(ZERO, Fraction(1, 4))
    for name, basis in bases.items():
        rows = {
            "values": [(ZERO, 0), (ZERO, 1), (ZERO, 4)],
            "mixed": [(ZERO, 2), (near, 1), (ONE, 2)],
            "moments": [(ONE, 0), (ONE, 3)],
            "chances": [(ONE, 0), (ONE, 2), (ONE, 3)],
            "long": [(near, order) for order in range(60)],
        }.get(basis, [(ONE, 0), (ONE, 2), (near, 0), (near, 1), (near, 3)])
        table, _, places = table.repeated(0, len(rows) - 1)
        points, orders = np.array(rows)[places].T
        table = table.rekeyed(name, points, orders, basis in ("powers", "moments", "chances"))
        if basis == "chances":
            table = table.rekeyed(complement(name), orders=np.array([2, 0, 4])[places])
    shares = np.arange(table.size) % 7 + 1
    return table.scaled(lambda numbers: numbers.integers(shares)).compact()


def check(statements, supports, bases, values=None):
    """`supports` hold before the statements, and `bases` name the kinds of rows after them."""
    budget = Budget(Options())
    priors = [
        draw(name, _PRIORS.get(support) or Binomial(support.high, Fraction(1, 2)))
        for name, support in supports.items()
    ]
    program = block([*priors, core.Normalize((), block(statements))])
    lowered = lower(program, list(bases), None, budget)
    steps = [step for step in lowered.rescales[0].body if not isinstance(step, Probe)]
    tape = Tape(Points(budget), budget)
    after = rows_of(tape, bases)
    before = Planner(None, None).block(steps, after)
    with ctx.workprec(256):
        numbers = Precise(BallScalars(tape.points), budget.check_time)
        later, earlier = function_of(after, numbers), function_of(before, numbers)
    for state in product(*(values or _some_values(support) for support in supports.values())):
        state = dict(zip(supports, state, strict=True))
        assert earlier(state) == pytest.approx(_after(statements, state, later), 1e-8, 1e-11), state


def _some_values(support):
    if support.integer:
        return [value for value in (0, 1, 2, 5) if support.high is None or value <= support.high]
    return [Fraction(1, 3), Fraction(9, 10)] if support.high else [Fraction(1), Fraction(3)]
