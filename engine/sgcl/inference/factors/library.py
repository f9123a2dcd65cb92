"""Keeps the terms of each statement, for all the statements that are like it."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from math import inf, prod
from typing import NamedTuple

from sgcl import core
from sgcl.core.parts import Footprints
from sgcl.core.patterns import Patterns
from sgcl.inference.cost import timings
from sgcl.inference.factors.cases import NotFiniteError
from sgcl.inference.factors.paths import PathFinder, TooManyPathsError, Values
from sgcl.inference.factors.terms import Terms, terms_of

# A factor that is far larger than its statement's text is mostly a product of smaller ones.
_CELLS_PER_SIZE = 32
_FEW_CELLS = 64
_MISSES_BEFORE_WIDENING = 3
_WIDE_SLACK = 8  # half as many values again, on each of five axes


class Request(NamedTuple):
    statement: core.Statement
    inputs: Mapping[str, Values]  # both in the order of the statement's pattern
    outputs: Sequence[str]
    watched: bool
    spend: Callable[[float], None]


class Library:
    def __init__(self) -> None:
        self.patterns = Patterns()
        self.footprints = Footprints()
        self._terms: dict[Hashable, Terms | None] = {}
        self._latest: dict[Hashable, tuple[Terms, float]] = {}  # and how many came before

    def terms(self, request: Request, whole: bool) -> Terms | None:
        """None if the statement is better split, unless it is wanted `whole`."""
        pattern = self.patterns.of(request.statement)
        kind = pattern.number, request.watched, *[n in request.outputs for n in pattern.names]
        key = kind, *request.inputs.values()
        if key not in self._terms:
            self._terms[key] = self._from_wider(kind, request) or self._made(kind, request, 1)
        if whole and self._terms[key] is None:
            self._terms[key] = self._made(kind, request, inf)
        return self._terms[key]

    def _from_wider(self, kind: Hashable, request: Request) -> Terms | None:
        """In a loop, a variable often has a few more values in each pass. Rather than begin anew
        each time, the terms are made for half as many again, and cut down.
        """
        if kind not in self._latest:
            return None
        wide, misses = self._latest[kind]
        pairs = list(zip(wide.values, request.inputs.values(), strict=False))
        if not all(set(old).issuperset(new) for old, new in pairs):
            if misses < _MISSES_BEFORE_WIDENING:
                return None
            inputs = dict(zip(request.inputs, (_widened(*pair) for pair in pairs), strict=True))
            found = None
            with suppress(NotFiniteError):
                found = self._made(kind, request._replace(inputs=inputs), _WIDE_SLACK)
            # A formula of parameters may have no meaning at values that cannot occur.
            if found is None or found.weights.reads_parameters:
                self._latest[kind] = wide, -inf
                return None
            wide = found
        count = wide.size + 10 * sum(map(len, wide.values))
        request.spend(2 * timings.TERMS + count * timings.NARROWED_TERM)
        narrow = wide.within((*request.inputs.values(), *wide.values[len(pairs) :]))
        return narrow.within((*request.inputs.values(), *narrow.possible[len(pairs) :]))

    def _made(self, kind: Hashable, request: Request, slack: float) -> Terms | None:
        statement, inputs, outputs, watched, spend = request
        most = max(_FEW_CELLS, _CELLS_PER_SIZE * self.patterns.of(statement).size)
        # No split gets below the values of one variable, before the statement and after it.
        width = max(map(len, inputs.values()), default=1)
        most_paths = slack * most * width
        if prod(map(len, inputs.values())) > most_paths:
            return None
        spend(timings.TERMS)
        try:
            paths = PathFinder(watched, most_paths, spend).paths(statement, inputs, outputs)
        except TooManyPathsError:
            return None
        terms = terms_of(paths, inputs, outputs, spend)
        if prod(map(len, terms.values)) > most_paths * width:
            return None
        self._latest[kind] = terms, self._latest.get(kind, (terms, 0))[1] + 1
        return terms


def _widened(old: Values, new: Values) -> Values:
    """Both, and if they are a run of counts that has grown, a longer run."""
    both = dict.fromkeys([*old, *new])
    counts = [value for value in both if isinstance(value, int)]
    if len(both) == len(old) or len(counts) < len(both):
        return tuple(both)
    low, high = min(counts), max(counts)
    if high - low >= 2 * len(counts):
        return tuple(both)
    more = len(counts) // 2 + 1
    low, high = low - more * (low not in old), high + more * (high not in old)
    return tuple(range(max(low, 0), high + 1))
