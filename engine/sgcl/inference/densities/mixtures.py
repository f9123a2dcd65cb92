"""Reads a trace in one arithmetic, as the weights and the parameters of a finite mixture."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from sgcl.arithmetic.averaging import Averaging
from sgcl.arithmetic.indices import Ints, Mask, distinct, greatest, group_columns
from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.scalars import BallScalars, Scalar
from sgcl.formulas import Formula, Interval, Real, bounds, parts, variable, varies
from sgcl.inference.densities.numerics.algebra import reads, replaced
from sgcl.inference.densities.numerics.curves import Family, Stretch
from sgcl.inference.densities.numerics.evaluation import evaluated
from sgcl.inference.densities.numerics.working import (
    Doubles,
    Exact,
    Long,
    NoDensityError,
    Spend,
    Values,
    Working,
    floats,
)
from sgcl.inference.densities.tracing import Form, Trace, complement_name, count_name, draw_name
from sgcl.inference.reading.rows import Rows

NODE_ERROR = 1e-13  # relative, of a weight at one node; the error of the nodes' rule is told apart
# How far past a window a formula is tried: at each of the first values, and then more sparsely.
_STEPS = np.unique(np.append(np.arange(1, 33), np.geomspace(32, 2.0**40, 48).astype(np.int64)))
_MOST_FOLLOWED = 4  # of the terms at a window's end
_MIDDLING = 0.618
_NEGLIGIBLE_LOG = -80  # a node's term that is this much smaller than the largest is left out


class Thinnable(Averaging):
    @abstractmethod
    def few_log_weights(self) -> Values:
        """Those of a rule on few of the nodes, for a mixture that has a density at each."""


class Draw(NamedTuple):
    name: str
    family: Family
    parameters: Values  # the rows a, b and t of `curves`, with a column for each density
    chosen: Ints  # the density of each term
    stretch: Stretch = None


class RandomShape(NamedTuple):
    """The shape of a part's one draw, a Gamma, is its `a` plus a multiple of another draw."""

    source: Draw
    slopes: Values  # for each density of the Gamma


class Part(NamedTuple):
    """Terms that share a formula. In each, the draws are independent."""

    value: Real  # of the draws and the constants
    draws: tuple[Draw, ...]
    constants: dict[Formula, Values]  # by case; fractions where they can be
    cases: Ints  # of each term
    weights: Values  # balls or fractions, or floats for the nodes of parameters
    errors: Values
    at_edge: Mask  # the terms with a count that is near an end of its window
    reads_parameters: bool
    random_shape: RandomShape | None


class Mixture(NamedTuple):
    parts: Sequence[Part]
    unlisted: arb  # the share of the mass that the counts' windows leave out
    beyond: Sequence[tuple[Values, Values]]  # values past those windows, with their rough masses
    may_vary: bool  # the formula may have other values outside the windows than at their ends


class _Terms(NamedTuple):
    form: Form
    columns: dict[str, Ints]  # with the node, and the points as places in `logs`
    logs: Values  # of the points, by node
    weights: Values
    errors: Values

    def where(self, chosen: Mask) -> "_Terms":
        columns = {name: column[chosen] for name, column in self.columns.items()}
        return _Terms(self.form, columns, self.logs, self.weights[chosen], self.errors[chosen])


_NODE = "node"


def _point_name(number: int) -> str:
    return f"point {number}"


def mixture(trace: Trace, numbers: Numbers, points: Points, total: Scalar, spend: Spend) -> Mixture:
    reading = _Reading(numbers, points, spend)
    terms = [(form, rows) for form, rows in trace.terms if rows.values(numbers) is not None]
    found, listed = reading.terms(terms, total)
    unlisted = arb(1 - listed / total)
    if not trace.truncated and abs(unlisted) > 1e-6:
        raise NoDensityError("its draws could not all be traced")
    alike: dict[object, list[Part]] = {}
    for each in found:
        for part in reading.parts(each) if len(each.weights) else ():
            key = part.value, part.reads_parameters, *((*d[:2], d.stretch) for d in part.draws)
            alike.setdefault(id(part) if part.random_shape else key, []).append(part)
    beyond = [far for each in found if len(each.weights) for far in reading.beyond(each)]
    merged = [*map(_merged, alike.values())]
    return Mixture(merged, unlisted if trace.truncated else arb(0), beyond, reading.may_vary)


def _masses(rows: Rows, places: Ints, count: int, numbers: Numbers) -> Array:
    products = rows.weights(numbers) * rows.values(numbers)
    return numbers.scatter(products, places, count, greatest(np.bincount(places)))


class _Reading:
    def __init__(self, numbers: Numbers, points: Points, spend: Spend) -> None:
        self._numbers = numbers
        self.may_vary = False
        self._balls = BallScalars(points)
        self._exact = Exact(spend, 64)
        self._work: Working = Doubles(spend) if isinstance(numbers, Averaging) else self._exact

    def terms(
        self, traced: Sequence[tuple[Form, Rows]], total: Scalar
    ) -> tuple[list[_Terms], Scalar]:
        """With weights that sum to 1 but for what is unlisted, and the mass that they hold."""
        numbers, found, listed = self._numbers, [], 0 * total
        at_nodes = []

        def weights_of(averaging: Averaging) -> Values:
            if isinstance(averaging, Thinnable) and any(form.draws for form, _ in traced):
                return averaging.few_log_weights()
            return averaging.log_weights

        for form, rows in traced:
            columns, points = _columns(form, rows)
            examples, places = group_columns(np.stack([*columns.values()]))
            columns = {name: column[examples] for name, column in columns.items()}
            compute = partial(_masses, rows, places, len(examples))
            self._exact.charge(10 * len(examples))
            masses = numbers.read(compute)
            listed = sum(masses, listed)
            if isinstance(numbers, Averaging):
                signs, sizes = numbers.at_nodes(compute)
                logs = numbers.scalars_at_nodes([numbers.scalars.log(point) for point in points])
                at_nodes.append((form, columns, logs, signs, sizes + weights_of(numbers)[:, None]))
                continue
            weights = np.array([mass / total for mass in masses], object)
            errors = np.array([arb(weight).rad() for weight in weights], object)
            logs = np.array([[self._balls.log(point) for point in points]], object)
            found.append(_Terms(form, columns, logs, weights, errors).where(~(weights == 0)))
        top = max((np.nanmax(each[-1], initial=-np.inf) for each in at_nodes), default=0)
        for form, columns, logs, signs, sizes in at_nodes:
            nodes, chosen = (sizes - top > _NEGLIGIBLE_LOG).nonzero()
            columns = {name: column[chosen] for name, column in columns.items()} | {_NODE: nodes}
            weights = signs[nodes, chosen] * np.exp(sizes[nodes, chosen] - top)
            found.append(_Terms(form, columns, logs, weights, NODE_ERROR * abs(weights)))
        if at_nodes:
            scale = float(listed / total) / sum(each.weights.sum() for each in found)
            found = [t._replace(weights=t.weights * scale, errors=t.errors * scale) for t in found]
        return found, listed

    def _on_cases(
        self,
        work: Working,
        terms: _Terms,
        values: Sequence[Real],
        also: Sequence[str] = (),
        like: Sequence[Real] = (),
    ) -> tuple[list[Values], Ints, Ints]:
        """Formulas in each distinct case of what they read; a term of each case; each's case.

        The cases also differ by the columns `also`, and are those of the formulas `like`, if given.
        """
        leaves = [each for each in parts(like or values) if each.name not in ("", draw_name(1))]
        counts = [leaf for leaf in leaves if leaf.variables]
        parameters = [leaf for leaf in leaves if leaf.parameters]
        names = [*(leaf.name for leaf in counts), *also, *[_NODE] * bool(parameters)]
        keys = [terms.columns[name] for name in names] or [np.zeros(len(terms.weights), np.int64)]
        examples, cases = group_columns(np.stack(keys))
        work.charge(len(examples) * (len(leaves) + len(values)) * 4)
        known = {}
        for leaf in counts:
            found, places = distinct(terms.columns[leaf.name][examples])
            known[leaf] = np.array([work.number(value) for value in found.tolist()])[places]
        if parameters:
            numbers = self._numbers
            assert isinstance(numbers, Averaging)
            table = numbers.scalars_at_nodes([numbers.scalars.of(each) for each in parameters])
            at_cases = work.array(table[terms.columns[_NODE][examples]])
            known |= zip(parameters, at_cases.T, strict=True)
        results = [np.broadcast_to(evaluated(work, each, known), examples.shape) for each in values]
        return results, examples, cases

    def beyond(self, terms: _Terms) -> Iterator[tuple[Values, Values]]:
        """What the formula does past each end at which a count's window was cut.

        The masses there are taken to fall no faster than they do at that end. No law of a count
        has a tail that is heavier than geometric.
        """
        form, work = terms.form, Long(self._exact.spend, 64)
        for number, inner in enumerate(form.counts):
            counts = terms.columns[name := count_name(number)]
            for side, outer in ((1, counts >= inner.stop), (-1, counts < inner.start)):
                if not (outer.any() and reads(form.value, [name])):
                    continue
                places, sizes = side * counts[outer], abs(terms.weights[outer])
                self.may_vary |= _may_vary(terms, np.flatnonzero(outer)[sizes.argmax()], name, side)
                last, half = greatest(places), max(int(np.ptp(places) + 1) // 2, 1)
                at_end = places > last - half
                near, before = arb(sizes[at_end].sum()), arb(sizes[~at_end].sum())
                if not (near > 0 and before > near):
                    continue  # what is unlisted then counts against the digits
                ratio = (near / before).mid() ** (arb(1) / half)
                steps = _STEPS[side * (last + _STEPS) >= 0]
                falls: Values = np.array([ratio**step for step in steps.tolist()])
                masses = falls * np.diff(steps, prepend=0)
                shown = np.flatnonzero(outer)[at_end]
                for term in shown[np.argsort(-floats(sizes[at_end]))[:_MOST_FOLLOWED]].tolist():
                    work.charge(20 * len(steps))
                    known = self._known_at(work, terms, term)
                    known[variable(name)] = work.array(side * (last + steps))
                    values = np.broadcast_to(evaluated(work, form.value, known), steps.shape)
                    yield values, masses * near / half

    def _known_at(self, work: Working, terms: _Terms, term: int) -> dict[Formula, Values]:
        """The formula's leaves in one term. A draw is given a middling value."""
        known: dict[Formula, Values] = {}
        draws = {draw_name(number) for number in range(len(terms.form.draws))}
        for leaf in (each for each in parts([terms.form.value]) if each.name):
            value: Scalar = _MIDDLING
            if leaf.parameters:
                numbers = self._numbers
                assert isinstance(numbers, Averaging)
                table = numbers.scalars_at_nodes([numbers.scalars.of(leaf)])
                value = table[terms.columns[_NODE][term], 0]
            elif leaf.name not in draws:
                value = int(terms.columns[leaf.name][term])
            known[leaf] = work.array(value)[()]
        return known

    def parts(self, terms: _Terms) -> Iterator[Part]:
        form = terms.form
        names = [draw_name(number) for number in range(len(form.draws))]
        used = [number for number, name in enumerate(names) if reads(form.value, [name])]
        draws = [self._draw(terms, number) for number in used]
        random_shape = None
        if 0 in used and reads(form.draws[0].first, names):
            if len(used) > 1:
                raise NoDensityError("it depends on both a Gamma and the real shape of that Gamma")
            slopes = self._draw(terms, 0, at=1).parameters[0] - draws[0].parameters[0]
            random_shape = RandomShape(self._draw(terms, 1), slopes)
        constants = _constant_parts(form.value, names)
        values, _, cases = self._on_cases(self._exact, terms, constants)
        # A factor of 0, or a shape of 0, makes a point mass of what is a density in other cases.
        shapes = [draw.parameters[0] for draw in draws]
        if random_shape:
            if (vanishes := (random_shape.source.parameters[0] == 0)).any():
                yield from self._split(
                    terms, variable(names[1]), 0, vanishes[random_shape.source.chosen]
                )
                return
            shapes = [shapes[0] + random_shape.slopes]
        special: list[tuple[Real, int, Mask]] = [
            (variable(draw.name), 0, (shape == 0)[draw.chosen])
            for draw, shape in zip(draws, shapes, strict=True)
        ]
        if draws:
            pairs = zip(constants, values, strict=True)
            special += [(part, n, (value == n)[cases]) for part, value in pairs for n in (0, 1)]
        for part, number, chosen in special:
            if chosen.any():
                yield from self._split(terms, part, number, chosen)
                return
        leaves: list[Formula] = [
            variable(f"#constant {number}") for number in range(len(constants))
        ]
        at_edge = np.zeros(len(cases), np.bool_)
        for number, inner in enumerate(form.counts):
            count = terms.columns[count_name(number)]
            at_edge |= (count < inner.start) | (count >= inner.stop)
        named = zip(constants, leaves, strict=True)
        as_leaves = {each: leaf for each, leaf in named if isinstance(each, Formula)}
        yield Part(
            replaced(form.value, as_leaves) if draws else leaves[0],
            tuple(draws),
            dict(zip(leaves, values, strict=True)),
            cases,
            terms.weights,
            terms.errors,
            at_edge,
            isinstance(form.value, Formula) and bool(form.value.parameters),
            random_shape,
        )

    def _split(self, terms: _Terms, part: Real, number: int, chosen: Mask) -> Iterator[Part]:
        """In the chosen terms, a part of the formula is this number."""
        assert isinstance(part, Formula)
        try:
            form = terms.form.replaced({part: Fraction(number)})
        except ArithmeticError as error:
            raise NoDensityError(f"in some outcome it is {error}") from None
        yield from self.parts(terms.where(chosen)._replace(form=form))
        if not chosen.all():
            yield from self.parts(terms.where(~chosen))

    def _draw(self, terms: _Terms, number: int, at: int = 0) -> Draw:
        """Gamma(a, b) times x^k·e^(tx) is Gamma(a + k, b − t), and Beta(a, b) likewise.

        If the shape reads the other draw, that is taken to be `at` this value.
        """
        work, written = self._work, terms.form.draws[number]
        prior = written._replace(
            first=replaced(written.first, {variable(draw_name(1)): Fraction(at)})
        )
        also = draw_name(number), complement_name(number), _point_name(number), _NODE
        (a, b), examples, chosen = self._on_cases(work, terms, prior[1:3], also, written[1:3])
        orders, complements, points, nodes = (terms.columns[name][examples] for name in also)
        logs = terms.logs[nodes, points]
        a, b = a + orders.astype(a.dtype), b + complements.astype(b.dtype)
        rows = [a, b - logs, 0 * logs] if prior.family == "gamma" else [a, b, logs]
        return Draw(draw_name(number), prior.family, np.stack(rows), chosen, prior.stretch)


def _may_vary(terms: _Terms, term: int, name: str, side: int) -> bool:
    """As one count goes on from its value in a term."""
    counts = map(count_name, range(len(terms.form.counts)))
    ranges: dict[str, Interval] = {n: (int(terms.columns[n][term]),) * 2 for n in counts}
    ranges[name] = (ranges[name][0], None) if side > 0 else (0, ranges[name][1])
    low, high = bounds(terms.form.value, ranges)
    return low is None or low != high


def _columns(form: Form, rows: Rows) -> tuple[dict[str, Ints], list[int]]:
    table, numbers = rows.weighted, range(len(form.draws))
    names = [count_name(number) for number in range(len(form.counts))]
    names += [name(number) for number in numbers for name in (draw_name, complement_name)]
    columns = {name: table.orders(name) for name in [*names, _NODE]}
    points, places = distinct(np.stack([table.points(draw_name(n)) for n in numbers or [0]]))
    return columns | {_point_name(number): places[number] for number in numbers}, points.tolist()


def _constant_parts(value: Real, draws: Sequence[str]) -> list[Real]:
    """The largest parts of a formula that differ from case to case, but read no draw."""
    if not reads(value, draws):
        return [value]
    operands = (o for part in parts([value]) if reads(part, draws) for o in part.operands)
    varying = filter(varies, operands)
    return [*dict.fromkeys(operand for operand in varying if not reads(operand, draws))]


def _merged(alike: Sequence[Part]) -> Part:
    first = alike[0]
    if len(alike) == 1:
        return first

    def renumbered(numbers: Sequence[Ints]) -> Ints:
        starts = np.cumsum([0, *(greatest(each) + 1 for each in numbers[:-1])])
        return np.concatenate([each + start for each, start in zip(numbers, starts, strict=True)])

    draws = [
        same[0]._replace(
            parameters=np.concatenate([draw.parameters for draw in same], axis=1),
            chosen=renumbered([draw.chosen for draw in same]),
        )
        for same in zip(*(part.draws for part in alike), strict=True)
    ]
    cases = [part.cases for part in alike]
    return first._replace(
        draws=tuple(draws),
        constants={c: np.concatenate([p.constants[c] for p in alike]) for c in first.constants},
        cases=renumbered(cases) if first.constants else np.concatenate(cases),
        weights=np.concatenate([part.weights for part in alike]),
        errors=np.concatenate([part.errors for part in alike]),
        at_edge=np.concatenate([part.at_edge for part in alike]),
    )


def as_fraction(value: Scalar) -> Fraction:
    """A fraction as it is, and the midpoint of a ball."""
    if isinstance(value, fmpq):
        return Fraction(int(value.p), int(value.q))
    whole, exponent = map(int, arb(value).mid().man_exp())
    return whole * Fraction(2) ** exponent
