"""Takes the data out of the shape of parts whose variables all have few values.

There an observation only multiplies each case of its variables by a number, its *weight*. The
weights of all executions of a kind are computed first, each distinct one once. The statement then
reads them from slots, whatever was observed, and with a weight of 1 where nothing was. A condition
on the data is likewise a fair coin, with the weight 2 on one side and 0 on the other. So all
occupancy histories, capture histories or rows of a regression share one plan.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import inf, log, prod
from typing import Any

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints, Mask, group_columns
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.scalars import ImpreciseError
from sgcl.core import support
from sgcl.core.parts import read_by
from sgcl.core.plates import COLUMN, Filling, is_column, observed_column
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import formulas_in, nodes_in
from sgcl.distributions import Binomial
from sgcl.distributions.kinds import Discrete
from sgcl.estimation.circuits.scalars import TracedScalars
from sgcl.estimation.likelihood.executions import Parts
from sgcl.estimation.likelihood.kinds import Kind
from sgcl.estimation.likelihood.slots import VARIES, Slots, groups_of
from sgcl.formulas import Formula, Interval, Real, apply, bounds, parameter, substitution, variable
from sgcl.inference.cost.budget import Budget
from sgcl.inference.planning.cases.rows import law_in
from sgcl.inference.planning.expectations import mass

NEVER = -1e200  # the log of a weight of 0: finite, so that no sum of such terms is NaN
IMPOSSIBLE = -1e100  # a log below this is one of 0

_FEW_VALUES = 32  # of a variable, and of the cases of one observation
_ROUNDS = 4  # a bound that still grows after so many is taken to have none
_UNWEIGHABLE = (core.Forbid, core.Normalize, core.While, core.SolvedWhile, core.Repeat)


def weighed(kinds: Sequence[Kind], parts: Parts, slots: Slots, budget: Budget) -> list[Kind]:
    if not any(map(_has_data, kinds)):
        return list(kinds)
    highs = highest_values(kinds, len(parts.executions.variables))
    finite = np.ones(parts.count, np.bool_)
    for kind in kinds:
        plain = not any(isinstance(node, _UNWEIGHABLE) for node in nodes_in(tuple(kind.statements)))
        small = (highs[kind.variables] < _FEW_VALUES).all(axis=1) & plain
        finite[parts.labels[kind.executions[~small]]] = False
    found, weights = [], _Weights(slots, budget)
    for kind in kinds:
        chosen = finite[parts.labels[kind.executions]]
        if not (chosen.any() and _has_data(some := _only(kind, chosen))):
            found.append(kind)
            continue
        most = dict(zip(kind.names, map(int, highs[some.variables].max(axis=0)), strict=True))
        try:
            found.append(_Weighing(some, most, weights).kind())
        except ImpreciseError:
            found.append(some)
        found += [] if chosen.all() else [_only(kind, ~chosen)]
    return found


def _has_data(kind: Kind) -> bool:
    return bool((kind.codes != kind.codes[0]).any())


def _only(kind: Kind, chosen: Mask) -> Kind:
    arrays = (each[chosen] for each in (kind.executions, kind.variables, kind.codes, kind.rows))
    return Kind(kind.statements, kind.names, kind.leaves, *arrays)


def highest_values(kinds: Sequence[Kind], count: int) -> Any:
    """By variable, anywhere in the program. It is infinite but for a small whole number."""
    highs, rounds, grew = np.zeros(count), 0, True
    settings = [[s for s, _ in kind.runs() if isinstance(s, core.Setting)] for kind in kinds]
    while grew:
        rounds, grew = rounds + 1, False
        for kind, own in zip(kinds, settings, strict=True):
            for setting in own:
                known = zip(kind.names, highs[kind.variables].max(axis=0).tolist(), strict=True)
                supports = {
                    name: support.REALS if high == inf else core.Support(True, 0, int(high))
                    for name, high in known
                }
                integer, _, high = support.after(setting, supports)
                most = float(high) if integer and high is not None and high < _FEW_VALUES else inf
                targets = kind.variables[:, kind.names.index(setting.target)]
                if len(lower := targets[highs[targets] < most]):
                    highs[lower], grew = most if rounds <= _ROUNDS else inf, True
    return highs


class _Weights:
    """Gives the rows that hold the logs of weights. Row 0 is that of a weight of 1."""

    def __init__(self, slots: Slots, budget: Budget) -> None:
        self._slots, self._nodes, self._budget = slots, slots.nodes, budget
        builder, nothing = slots.nodes.builder, np.zeros((2, 0), np.int64)
        self.twice, one = builder.linear_rows(
            np.array([log(2), 1.0]), nothing, np.zeros((2, 0)), 1
        ).tolist()
        # A coefficient, since the size of a layer's constants is the scale of its errors.
        factor = np.array([[one]]), np.array([[NEVER]])
        (self.never,) = builder.linear_rows(np.zeros(1), *factor, 2).tolist()
        self._depth = max(slots.depth, 2)  # of the slots that weights are made from
        slots.depth = self._depth

    def of(
        self, event: core.Drawn, cases: Sequence[dict[str, int]], kind: Kind, runs: Mask
    ) -> Ints:
        """By execution and case."""
        found = np.zeros((len(runs), len(cases)), np.int64)
        if not runs.any():
            return found
        used = _used(kind, event)
        codes, rows = kind.codes[runs][:, used], kind.rows[runs][:, used]
        examples, places = group_columns(np.hstack((codes, rows)).T)
        codes, rows, made = codes[examples], rows[examples], found[: len(examples)].copy()
        leaves, deepest = [kind.leaves[slot] for slot in used], self._slots.depth
        for members in groups_of(codes):
            self._budget.check_time()
            self._slots.depth, own = self._depth, dict[bytes, Formula]()
            values: Any = self._slots.filled(leaves, codes[members[0]].tolist(), rows[members], own)
            self._slots.start(own, len(members))
            for number, case in enumerate(cases):
                made[members, number], depth = self._one(event, values, case, len(members))
                deepest = max(deepest, depth)
        self._slots.depth = deepest
        found[runs] = made[places]
        return found

    def _one(
        self, event: core.Drawn, values: dict[str, Real], case: dict[str, int], copies: int
    ) -> tuple[Any, int]:
        assert isinstance(event.distribution, Discrete) and isinstance(event.value, Formula)
        given: Any = event.distribution.by_cases().mapped(substitution(values))
        law, seen = law_in(given, tuple(case.items())), values[event.value.name]
        if not isinstance(law, Discrete):
            return self.never, 0
        low, high = law.outcomes()
        if isinstance(low, Formula) or isinstance(high, Formula) or not isinstance(seen, int):
            raise ImpreciseError
        if seen < low or (high is not None and seen > high):
            return self.never, 0
        scalars = TracedScalars(Points(self._budget), self._nodes, self._slots.placed)
        constant, terms = self._nodes.log(mass(scalars, law, seen))
        if constant == -inf or not (constant or terms):
            return self.never if constant else 0, 0
        row, depth = self._nodes.builder.linear(constant, terms, shared=False)
        return row + np.arange(copies), depth


def _leaves_in(node: object) -> set[str]:
    return set[str]().union(*(formula.parameters for formula in formulas_in(node)))


def _used(kind: Kind, node: object) -> list[int]:
    names = _leaves_in(node)
    return [slot for slot, leaf in enumerate(kind.leaves) if leaf.name in names]


class _Weighing(Rewriter):
    def __init__(self, kind: Kind, highs: dict[str, int], weights: _Weights) -> None:
        super().__init__(lambda value: value)
        self._kind, self._highs, self._weights = kind, highs, weights
        self._runs: dict[object, Mask] = {}
        for node, mask in kind.runs():
            self._runs[node] = self._runs.get(node, mask) | mask
        self._leaves, self._codes, self._rows = list(kind.leaves), [kind.codes], [kind.rows]
        self._coins: list[core.Statement] = []  # for the conditions of the branch at hand

    def kind(self) -> Kind:
        kind, nowhere = self._kind, core.Origin(0, 0)
        whole = core.Block(kind.statements, [nowhere] * len(kind.statements))
        statements = self.block(whole).statements
        names = _leaves_in(tuple(statements))
        used = [slot for slot, leaf in enumerate(self._leaves) if leaf.name in names]
        tables = (np.column_stack(each)[:, used] for each in (self._codes, self._rows))
        leaves = [self._leaves[slot] for slot in used]
        return Kind(statements, kind.names, leaves, kind.executions, kind.variables, *tables)

    def _leaf(self, codes: Ints, rows: Ints, ends: Interval = (None, None)) -> Formula:
        self._leaves.append(parameter(f"{COLUMN}{len(self._leaves)}", *ends))
        self._codes.append(codes)
        self._rows.append(rows)
        return self._leaves[-1]

    def _anywhere(self, statement: core.Statement, runs: Mask) -> core.Statement:
        """An arm that the data rule out is now followed too, with the numbers of one that ran."""
        if runs.all():
            return statement
        kind, sources = self._kind, np.where(runs, np.arange(len(runs)), runs.argmax())
        leaves = {
            kind.leaves[slot].name: self._leaf(
                kind.codes[sources, slot], kind.rows[sources, slot], bounds(kind.leaves[slot])
            )
            for slot in _used(kind, statement)
        }
        return Filling(leaves, {}).statement(statement)

    def _condition(self, event: core.Event, runs: Mask) -> core.Event:
        if not runs.any():
            return core.FALSE
        made = self._anywhere(core.Observe(self._event(event)), runs)
        assert isinstance(made, core.Observe)
        return made.event

    def block(self, block: core.Block) -> core.Block:
        statements: list[core.Statement] = []
        origins: list[core.Origin] = []
        for statement, origin in zip(block.statements, block.origins, strict=True):
            made = self._rewritten(statement)
            statements += made
            origins += [origin] * len(made)
        return core.Block(statements, origins)

    def _rewritten(self, statement: core.Statement) -> list[core.Statement]:
        if not isinstance(statement, core.Branch) and not self._runs[statement].any():
            return []
        self._coins = coins = list[core.Statement]()
        if isinstance(statement, core.Branch):
            events = [self._condition(arm.event, self._runs[arm.event]) for arm in statement.arms]
            pairs = zip(events, statement.arms, strict=True)
            arms = tuple(core.Arm(event, self.block(arm.body), arm.origin) for event, arm in pairs)
            return [*coins, core.Branch(arms, self.block(statement.otherwise))]
        if not isinstance(statement, core.Observe):
            return [self._anywhere(statement, self._runs[statement])]
        event = statement.event
        if observed_column(statement) is None or not isinstance(event, core.Drawn):
            event = self._condition(event, self._runs[statement])
            return [*coins, core.Observe(event)]
        names = sorted(read_by(event))
        values = [range(self._highs[name] + 1) for name in names]
        if prod(map(len, values)) > _FEW_VALUES or not isinstance(event.distribution, Discrete):
            raise ImpreciseError
        cases = [dict(zip(names, case, strict=True)) for case in product(*values)]
        return [
            self._score(cases, self._weights.of(event, cases, self._kind, self._runs[statement]))
        ]

    def _event(self, event: core.Event) -> core.Event:
        if not (isinstance(event, core.Holds) and is_column(event.formula)):
            return super()._event(event)
        name, weights = f"#coin{len(self._coins)}", self._weights
        holds = self._kind.codes[:, self._kind.slot(event.formula.name)] == 1
        rows = np.where(np.column_stack((~holds, holds)), weights.twice, weights.never)
        coin = core.Draw(name, Binomial(1, Fraction(1, 2)), False)
        self._coins += coin, self._score([{name: 0}, {name: 1}], rows)
        return core.Among(name, (1,))

    def _score(self, cases: Sequence[dict[str, int]], rows: Ints) -> core.Statement:
        total: Real = Fraction(0)
        for case, own in zip(cases, rows.T, strict=True):
            if (own == self._weights.never).all():
                continue
            leaf = self._leaf(np.full(len(own), VARIES), own)
            tests = [apply("equal", variable(name), value) for name, value in case.items()]
            total += prod(tests, start=apply("exp", leaf))
        return core.Observe(core.Drawn(1, Binomial(1, total)))
