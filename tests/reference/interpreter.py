"""The standard measure semantics of SGCL, by enumeration of states. No generating functions.

It follows the appendix "Standard measure semantics" of Zaiser, Murawski and Ong (NeurIPS 2023).
A measure is a table of states with weights. Each remembers which states its mass came from, so
that one backward sweep tells how much of every state's mass is left at the end of the program.
"""

import math
import operator
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tests.reference import laws
from tests.reference import programs as p
from tests.reference.laws import OutOfReach

MOST_PASSES = 400

_RELATIONS = {
    "=": operator.eq,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "in": lambda values, listed: np.array([value in listed for value in values], bool),
    "not in": lambda values, listed: np.array([value not in listed for value in values], bool),
}
_FUNCTIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "^": operator.pow,
    "min": np.minimum,
    "max": np.maximum,
    "abs": abs,
    "floor": lambda values: values - values % 1,
}
IRRATIONAL = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "logistic": lambda values: 1 / (1 + np.exp(-values)),
}


def is_irrational(item):
    if not isinstance(item, p.Expression):
        return False
    root = item.operator == "^" and getattr(item.operands[1], "denominator", 1) > 1
    return root or item.operator in IRRATIONAL


class Resolution(NamedTuple):
    cut: float  # an infinite draw drops the states with less than this share of the mass
    nodes: int  # of a quadrature rule
    budget: int  # states that one run may make


EXACT = Resolution(0, 0, 20_000)


class Measure:
    def __init__(self, columns, weights, sources=()):
        self.columns = columns  # a variable without a column is 0, or is never read again
        self.weights = weights
        self.sources = sources  # (measure, its rows, rows here, factors)
        self.future = np.zeros_like(weights)

    def __getitem__(self, variable):
        return self.columns.get(variable, 0 * self.weights)

    @property
    def total(self):
        return self.weights.sum()


class Flow(NamedTuple):
    """The mass of some rows of a measure, times factors, with some variables set anew."""

    source: Measure
    rows: np.ndarray
    factors: np.ndarray
    changes: dict


def _scaled(measure, factors=1, **changes):
    rows = np.arange(len(measure.weights))
    return Flow(measure, rows, np.ones_like(measure.weights) * factors, changes)


def _names(*items):
    """Every word in the items: the variables that they read, and more that does no harm."""
    return {word for word in p.walk(items) if isinstance(word, str)}


def _needed_before(block, needed):
    for statement in reversed(block):
        match statement:
            case p.Draw(target, source, False) | p.Assign(target, source, False):
                needed = needed - {target} | _names(source)
            case p.If(event, body, otherwise):
                branches = _needed_before(body, needed) | _needed_before(otherwise, needed)
                needed = branches | _names(event)
            case _:
                needed = needed | _names(statement)
    return needed


class Run:
    """Runs a model. A place is a line with the pass of each loop around it.

    `watched` is a variable to be known at every place. Observations for whose place `heeds`
    is false are skipped.
    """

    def __init__(self, model, resolution, watched=None, heeds=lambda place: True):
        self.model = model
        self.resolution = resolution
        self.exact = resolution is EXACT
        self.watched = {watched} - {None}
        self.heeds = heeds
        self.budget = resolution.budget
        self.measures = []
        # A `normalize` runs its block once for each value, so a place can have many measures.
        self.before = defaultdict(list)
        self.after = defaultdict(list)  # for an `if`, on entering its first branch
        self.statements = {}  # by place, in the order of execution
        self.passes = ()

        self.reported = (model.returned,) if model.returned else model.variables
        start = Measure({}, self.constant(1, 1))
        self.end = self.block(model.body, start, set(self.reported) | self.watched)
        self.end.future += 1
        for measure in reversed(self.measures):
            for source, rows, targets, factors in measure.sources:
                np.add.at(source.future, rows, factors * measure.future[targets])

    def constant(self, value, length):
        if self.exact:
            return np.full(length, Fraction(value), object)
        return np.full(length, float(value))

    def value(self, item, measure):
        if isinstance(item, p.Expression):
            if self.exact and is_irrational(item):
                raise OutOfReach("a number is irrational")
            operands = (self.value(operand, measure) for operand in item.operands)
            return (_FUNCTIONS | IRRATIONAL)[item.operator](*operands)
        return measure[item] if isinstance(item, str) else self.constant(item, len(measure.weights))

    def parameters(self, law, measure):
        found = [self.value(item, measure) for item in law.parameters]
        if not self.exact:  # rounding must not take a chance out of its range
            found = [
                np.where(abs(x - x.round()) < 1e-15, x.round(), x)
                if isinstance(item, p.Expression)
                else x
                for x, item in zip(found, law.parameters, strict=True)
            ]
        if not laws.in_range(law.name, found).all():
            raise laws.OutOfRange(self.place)
        return found

    def spend(self, states):
        self.budget -= states
        if self.budget < 0:
            raise OutOfReach("too many states")

    def gather(self, flows, needed):
        """The sum of the flows as a measure on the needed variables, with equal states merged."""
        weights = np.concatenate([flow.source.weights[flow.rows] * flow.factors for flow in flows])
        self.spend(len(weights))
        kept = np.flatnonzero(weights > 0)
        known = {name for flow in flows for name in (*flow.source.columns, *flow.changes)}
        columns = {}
        state = np.zeros(len(kept), int)
        for name in sorted(known & (needed | self.watched)):
            parts = [flow.changes.get(name, flow.source[name][flow.rows]) for flow in flows]
            columns[name] = np.concatenate(parts)[kept]
            values, ranks = np.unique(columns[name], return_inverse=True)
            state = np.unique(state * len(values) + ranks, return_inverse=True)[1]
        merged = self.constant(0, state.max(initial=-1) + 1)
        np.add.at(merged, state, weights[kept])
        example = np.zeros(len(merged), int)
        example[state] = np.arange(len(state))

        targets = np.full(len(weights), -1)
        targets[kept] = state
        ends = np.cumsum([len(flow.rows) for flow in flows])
        sources = [
            (flow.source, flow.rows[to >= 0], to[to >= 0], flow.factors[to >= 0])
            for flow, to in zip(flows, np.split(targets, ends[:-1]), strict=True)
        ]
        columns = {name: column[example] for name, column in columns.items()}
        self.measures.append(Measure(columns, merged, sources))
        return self.measures[-1]

    def chances(self, event, measure):
        """For each state, the chance that the event holds and the chance that it does not."""
        match event:
            case None:
                return 0, 1
            case p.Relation(left, relation, right):
                other = right if isinstance(right, tuple) else self.value(right, measure)
                holds = _RELATIONS[relation](self.value(left, measure), other).astype(int)
                return holds.astype(measure.weights.dtype), (1 - holds).astype(
                    measure.weights.dtype
                )
            case p.Drawn(value, law):
                chance = laws.mass(law.name, self.parameters(law, measure), self.constant(value, 1))
                chance = chance.astype(measure.weights.dtype)
                return chance, 1 - chance
            case p.Logic("not", (inner,)):
                return self.chances(inner, measure)[::-1]
        order = 1 if event.operator == "and" else -1
        undecided, decided = 1, 0
        for inner in event.events:
            goes_on, decides = self.chances(inner, measure)[::order]
            undecided, decided = undecided * goes_on, decided + undecided * decides
        return (undecided, decided)[::order]

    def split(self, event, measure):
        return [
            self.gather([_scaled(measure, chance)], set(measure.columns))
            for chance in self.chances(event, measure)
        ]

    def draw(self, statement, measure):
        if not len(measure.weights):
            return _scaled(measure)
        law = statement.law
        parameters = self.parameters(law, measure)
        ranks = [np.unique(column, return_inverse=True)[1] for column in parameters]
        _, examples, kinds = np.unique(ranks, axis=1, return_index=True, return_inverse=True)
        self.spend(len(examples) * self.resolution.nodes * (50 if law.name == "Gamma" else 4))
        parameters = [column[examples] for column in parameters]
        values, chances = laws.outcomes(law.name, parameters, *self.resolution[:2])
        self.spend(len(kinds) * chances.shape[1] // 8)
        infinite = law.name in laws.UNBOUNDED + laws.CONTINUOUS
        least = self.resolution.cut * measure.total if infinite else 0
        rows, picks = np.nonzero(measure.weights[:, None] * chances[kinds] > least)
        drawn = values[kinds[rows], picks]
        if statement.adds:
            drawn = drawn + measure[statement.target][rows]
        return Flow(measure, rows, chances[kinds[rows], picks], {statement.target: drawn})

    def assign(self, statement, measure):
        terms = [*statement.terms, *[(1, statement.target)] * statement.adds]
        value = sum(
            self.value(coefficient, measure) * self.value(variable or 1, measure)
            for coefficient, variable in terms
        )
        if (value < 0).any():
            raise laws.OutOfRange(self.place)
        if not self.exact:
            # Rounding must not turn a chance of 1 into nearly 1.
            value = np.where(abs(value - 1) < 1e-15, 1.0, value)
        return _scaled(measure, **{statement.target: value})

    def block(self, block, measure, needed):
        for index, statement in enumerate(block):
            unneeded = set(measure.columns) - _needed_before(block[index:], needed) - self.watched
            if unneeded:
                measure = self.gather([_scaled(measure)], set(measure.columns) - unneeded)
            self.place = place = self.model.lines[statement], self.passes
            self.statements[place] = statement
            self.before[place].append(measure)
            later = _needed_before(block[index + 1 :], needed)
            measure = self.statement(statement, place, measure, later)
        return measure

    def statement(self, statement, place, measure, needed):
        match statement:
            case p.Draw():
                flow = self.draw(statement, measure)
            case p.Assign():
                flow = self.assign(statement, measure)
            case p.Decrement(target, amount):
                flow = _scaled(measure, **{target: np.maximum(measure[target] - amount, 0)})
            case p.Observe(event) if self.heeds(place):
                return self.gather([_scaled(measure, self.chances(event, measure)[0])], needed)
            case p.If(event, body, otherwise):
                taken, other = self.split(event, measure)
                self.after[place].append(taken)
                ends = self.block(body, taken, needed), self.block(otherwise, other, needed)
                return self.gather([_scaled(end) for end in ends], needed)
            case p.Loop(count):
                for number in range(1, count + 1):
                    measure = self.one_pass(statement, number, measure, needed)
                return measure
            case p.RandomLoop():
                return self.random_loop(statement, measure, needed)
            case p.While():
                return self.repeat(statement, measure, needed)
            case p.Normalize():
                return self.normalize(statement, measure, needed)
            case _:
                return measure
        self.after[place].append(self.gather([flow], needed | {statement.target}))
        return self.after[place][-1]

    def one_pass(self, loop, number, measure, needed):
        self.passes += (number,)
        measure = self.block(loop.body, measure, needed | _names(loop))
        self.passes = self.passes[:-1]
        return measure

    def random_loop(self, loop, measure, needed):
        exits = []
        for number in range(1, MOST_PASSES):
            measure, left = self.split(p.Relation(loop.count, ">=", number), measure)
            exits.append(_scaled(left))
            if number > (loop.most or 0) and not len(measure.weights):
                return self.gather(exits, needed)
            measure = self.one_pass(loop, number, measure, needed)
        raise OutOfReach("too many passes")

    def repeat(self, loop, measure, needed):
        """Runs on past the unrolling, until what is left in the loop is negligible."""
        exits = []
        negligible = self.resolution.cut * measure.total
        for number in range(1, MOST_PASSES):
            measure, left = self.split(loop.event, measure)
            exits.append(_scaled(left))
            if number > loop.unroll and measure.total <= negligible:
                return self.gather(exits, needed)
            if self.exact and number > loop.unroll + 8:
                break
            self.spend(1000 * (not self.exact))
            measure = self.one_pass(loop, number, measure, needed)
        raise OutOfReach("the loop does not end")

    def normalize(self, statement, measure, needed):
        entries = zip(*(measure[name] for name in statement.variables), strict=True)
        ends = []
        for entry in sorted(set(entries)) or [()]:
            same = [measure[n] == v for n, v in zip(statement.variables, entry, strict=False)]
            share = np.asarray(math.prod(same)).astype(int).astype(measure.weights.dtype)
            part = self.gather([_scaled(measure, share)], set(measure.columns))
            end = self.block(statement.body, part, needed)
            ends.append(_scaled(end, part.total / end.total if end.total else 0))
        return self.gather(ends, needed)
