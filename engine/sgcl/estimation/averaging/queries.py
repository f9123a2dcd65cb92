"""Runs a query of the ordinary engine on all the points of a rule, and averages what it reads."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np
from flint import arb

from sgcl import core
from sgcl.arithmetic.indices import Mask
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.scalars import BallScalars, Scalar
from sgcl.core.walk import formulas_in
from sgcl.estimation.averaging.clouds import Cloud, Effects
from sgcl.estimation.circuits.circuit import Circuit, State
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.circuits.tracing import Traced, Tracing
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.formulas import narrowed
from sgcl.estimation.integration.modes import Tails
from sgcl.estimation.integration.rules import HEAVY_TAIL, Rule, Stage, beyond_rim
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.likelihood import ROUNDING, Likelihood, formula_nodes
from sgcl.formulas import parameters_of
from sgcl.inference.densities.mixtures import Thinnable
from sgcl.inference.queries.query import Query
from sgcl.results import Inference, InferenceError

_MOST_POINTS, _FEWEST_POINTS = 150_000, 64  # with the nodes of effects; a larger rule is thinned
_MANY_DENSITIES, _FEW_DENSITIES = 512, 160  # a mixture of more is thinned
_POINT_SECONDS, _SWEEPS = 1e-6, 4
_TOLD_ONCE = ("unbounded-loop", "may-not-end")  # by the likelihood
_KEPT_FLOATS = 20_000_000  # the nodes are kept from one reading to the next if they are no more
# A long list of masses is given up past both of these, the second against the first reading.
_LISTING_SECONDS = 20.0
_LISTING_FACTOR = 30


class Averaged(Tracing, Thinnable):
    def __init__(
        self,
        points: Points,
        coordinates: Coordinates,
        nodes: Floats,
        log_weights: Floats,
        rim: Mask,
        beyond: int,
        likelihood: Likelihood,
        thinning: Callable[[], Floats],
    ) -> None:
        """The last so many nodes lie `beyond` the rule. What they hold only counts as error.

        `thinning` gives the factors that turn the weights into those of a rule on few nodes.
        """
        self._thinning = thinning
        budget, self._room = likelihood.budget, likelihood.options.memory_limit // 50  # floats
        super().__init__(points, formula_nodes(coordinates), coordinates.placed, budget)
        self.read_scalars = BallScalars(points)
        self._at, self._weights, self._rim = nodes, log_weights, rim
        self._within = len(nodes) - beyond
        self.log_weights = log_weights[: self._within]
        self._circuit = Circuit(self._builder, budget.check_time)
        self._kept: list[State] = []
        self._done = 0
        self._allowance = 0.0

    @property
    def seconds(self) -> float:
        return self._circuit.seconds(len(self._at))

    def few_log_weights(self) -> Floats:
        found: Floats = self.log_weights + np.log(self._thinning())
        return found

    def _states(self) -> Iterator[State]:
        circuit = self._circuit
        circuit.extend()
        seconds = circuit.seconds(len(self._at))
        self._allowance = self._allowance or max(_LISTING_SECONDS, _LISTING_FACTOR * seconds)
        if seconds > self._allowance:
            message = "Averaging this over the parameters would take too long."
            raise InferenceError("limit-exceeded", message)
        floats = circuit.rows * len(self._at) * (1 + 2 * circuit.signed)
        keeps = floats <= min(_KEPT_FLOATS, self._room)
        kept, done = self._kept, self._done
        self._kept, self._done = [], len(circuit.layers) * keeps
        starts = kept or (
            circuit.started(self._at[part]) for part in circuit.batches(len(self._at))
        )
        for start in starts:
            state = circuit.forward(start, done)
            self._kept += [state] * keeps
            yield state

    def _read(self, vector: Traced) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each batch, by entry and node: signs, logs, and the logs with no sign anywhere."""
        rows = self.rows_of(vector)
        absent = np.where(rows == 0, -np.inf, 0)[:, None]
        for nodes, negative, sizes in self._states():
            logs = nodes[rows] + absent
            if negative is None or sizes is None:
                yield np.ones(logs.shape), logs, logs
            else:
                yield 1 - 2 * negative[rows], logs, sizes[rows] + absent

    def at_nodes(self, compute: Callable[[Numbers], Array]) -> tuple[Floats, Floats]:
        signs, logs, _ = map(np.hstack, zip(*self._read(compute(self)), strict=True))
        return signs.T[: self._within], logs.T[: self._within]

    def scalars_at_nodes(self, scalars: Sequence[Scalar]) -> Floats:
        rows = [self._nodes.value(scalar).row for scalar in scalars]
        return np.hstack([state.nodes[rows] for state in self._states()]).T[: self._within]

    def read(self, compute: Callable[[Numbers], Array]) -> list[Scalar]:
        tops, sums, start, missed = [], [], 0, np.array(-np.inf)
        for signs, logs, sizes in self._read(compute(self)):
            batch = slice(start, start := start + logs.shape[1])
            weights, rim = self._weights[batch], self._rim[batch]
            is_far = np.arange(batch.start, batch.stop) >= self._within
            far = np.nan_to_num(
                (logs + weights)[:, is_far], nan=-np.inf, posinf=np.inf, neginf=-np.inf
            )
            missed = np.logaddexp(missed, np.logaddexp.reduce(far, axis=1, initial=-np.inf))
            logs[:, is_far] = sizes[:, is_far] = -np.inf
            top = np.maximum((sizes + weights).max(axis=1, keepdims=True), -1e300)
            terms = signs * np.exp(logs + weights - top), np.exp(sizes + weights - top)
            tops.append(top[:, 0])
            sums.append([each.sum(axis=1) for each in (*terms, np.abs(terms[0][:, rim]))])
        top = np.max(tops, axis=0)
        values, sizes, in_rim = (np.array(sums) * np.exp(tops - top)[:, None]).sum(axis=0)
        errors = ROUNDING * sizes + beyond_rim(in_rim, np.abs(values))
        far = np.exp(np.minimum(missed - top, 700))
        errors += np.where((sizes > 0) & (far > HEAVY_TAIL * sizes), far, 0)
        return [
            arb(value, error) * arb(log).exp() if error else arb(0)
            for value, error, log in zip(
                values.tolist(), errors.tolist(), top.tolist(), strict=True
            )
        ]


class Averages:
    """A query may be on a part of the model: its own evidence is taken out of the weights."""

    def __init__(
        self, query: Query, program: core.Program, likelihood: Likelihood, effects: Effects
    ) -> None:
        self._query, self._effects, self._likelihood = query, effects, likelihood
        formulas = *formulas_in(program.body), *(item.value for item in program.items)
        self._names = {name for each in formulas for name in parameters_of(each)}
        self._coordinates, self._columns = narrowed(likelihood.model.coordinates, self._names)
        self._kept: dict[tuple[Rule, bool], Inference | None] = {}
        self._seconds = _POINT_SECONDS  # for each point of a cloud; the first run tells it better

    def runs(self, stage: Stage, by: Agreement) -> list[Inference]:
        """By the rule and then by its checks. It is empty where the query has no evidence."""
        found, effects = [], self._effects
        has_effects = not effects.names.isdisjoint(self._names)
        most = max(_MOST_POINTS // effects.joint_count(self._names), _FEWEST_POINTS)
        for number, rule in enumerate((stage.rule, *stage.checks)):
            cloud = Cloud.of(rule, bool(number % 2) and has_effects)
            if has_effects and len(rule.points) > most:
                by.is_final = True
                if not stage.is_pooled:
                    cloud = cloud.recombined(most)
                elif number:
                    cloud = cloud.shortened(most // len(stage.checks))
                else:
                    cloud = Cloud.pooled(stage.checks, most)
            if (key := (rule, cloud.is_check)) not in self._kept:
                # Their weights stay logs: what outweighs them may be too large for a float.
                far, logs = (each[: 0 if has_effects else None] for each in rule.beyond)
                beyond = Tails(effects.widened(far)[:, self._columns], logs)
                few = None if has_effects else partial(_few, stage, rule)
                flat = effects.flattened(cloud, self._names, self._columns)
                self._kept[key] = self._run(flat, beyond, few)
            by.seconds += self._seconds * len(cloud.points) * effects.joint_count(self._names)
            found.append(self._kept[key])
        return [run for run in found if run is not None]

    def _run(self, cloud: Cloud, far: Tails, few: Callable[[], Cloud] | None) -> Inference | None:
        nodes = np.vstack((cloud.points, far.points))
        weights = np.append(np.log(cloud.weights), far.log_weights)
        rim, beyond = np.append(cloud.rim, np.zeros(len(far.points), np.bool_)), 0

        @cache
        def thinning() -> Floats:
            factors = np.ones(len(cloud.points))
            if few is not None and len(cloud.points) > _MANY_DENSITIES:
                factors = (
                    self._effects.flattened(few(), (), self._columns).on(cloud) / cloud.weights
                )
            kept: Floats = factors[finite[: len(factors)]]
            return kept

        def arithmetic(points: Points) -> Averaged:
            return Averaged(
                points, self._coordinates, nodes, weights, rim, beyond, self._likelihood, thinning
            )

        own = self._query.evidence(arithmetic)
        if own is None or not own.present.any():
            return None
        logs = own.numbers.at_nodes(lambda _: own)[1][:, 0]
        self._seconds = _POINT_SECONDS + _SWEEPS * own.numbers.seconds / len(nodes)
        finite = np.isfinite(logs) & np.isfinite(weights)
        beyond = int(finite[len(cloud.points) :].sum())
        nodes, weights, rim = nodes[finite], (weights - logs)[finite], rim[finite]
        return self._query.run(arithmetic) if len(nodes) > beyond else None


def _few(stage: Stage, rule: Rule) -> Cloud:
    if not stage.is_pooled:
        return Cloud.of(rule, False).recombined(_FEW_DENSITIES)
    if rule is stage.rule:
        return Cloud.pooled(stage.checks, _MANY_DENSITIES)
    return Cloud.of(rule, False).shortened(_MANY_DENSITIES // len(stage.checks))


def agreed(averages: Averages, stage: Stage, by: Agreement) -> Inference:
    """The run by a rule, with the digits that the runs by its checks bear out."""
    runs = averages.runs(stage, by)
    loops = tuple(
        each[0]._replace(passes=each[0].passes and by.figure([e.passes for e in each]))
        for each in zip(*(run.loops for run in runs), strict=True)
    )
    return runs[0]._replace(
        posteriors=tuple(map(by.posterior, zip(*(r.posteriors for r in runs), strict=True))),
        sites=tuple(map(by.site, zip(*(run.sites for run in runs), strict=True))),
        loops=loops,
        notices=tuple(notice for notice in runs[0].notices if notice.code not in _TOLD_ONCE),
    )
