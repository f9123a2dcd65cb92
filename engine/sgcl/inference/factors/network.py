"""Turns statements into factors. Each value that a variable is given gets an *axis* of its own.

The evidence is the sum, over all values of all axes, of the product of the factors.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from sgcl import core
from sgcl.arithmetic.indices import LARGEST
from sgcl.core import Block, Origin
from sgcl.inference.cost import timings
from sgcl.inference.factors.cases import NotFiniteError
from sgcl.inference.factors.library import Library, Request
from sgcl.inference.factors.paths import Address, Values
from sgcl.inference.factors.splitting import UNWRITTEN, Splitter
from sgcl.inference.factors.terms import Terms
from sgcl.inference.lowering.steps import Place

Watched: TypeAlias = Callable[[Origin], bool]


class _ImpossibleError(Exception):
    pass


class Factor(NamedTuple):
    terms: Terms
    axes: tuple[int, ...]
    power: int  # how often an observation is repeated
    place: Place
    watched: bool


class Tallies(NamedTuple):
    """Where the masses of one site are to be found, among those of a factor's."""

    factor: int
    places: slice
    values: tuple[int, ...]


class Sites(NamedTuple):
    """What is asked of a network. None stands for a site that no path passes."""

    results: dict[str, Tallies | None]
    values: dict[Origin, tuple[str, Tallies | None]]
    chains: dict[tuple[Origin, ...], list[Tallies | None]]  # each arm, and then the `else`


class Network(NamedTuple):
    factors: list[Factor]  # none at all where the observations are seen to be impossible
    sizes: list[int]  # of each axis
    names: list[str]  # of the variable that each axis is a value of
    sites: Sites


class Site(NamedTuple):
    address: Address
    origins: tuple[Origin, ...]  # that of a statement that sets a variable, or those of arms
    variable: str | None

    def is_among(self, watched: Watched) -> bool:
        return any(map(watched, self.origins))


def sites_within(block: Block, number: int, address: Address = ()) -> Iterator[Site]:
    statement = block.statements[number]
    bodies: Sequence[Block] = ()
    if isinstance(statement, core.Branch):
        bodies = [*(each.body for each in statement.arms), statement.otherwise]
        if statement.arms[0].origin != UNWRITTEN:
            yield Site(address, tuple(arm.origin for arm in statement.arms), None)
    elif isinstance(statement, core.While):
        bodies = statement.passes
    elif isinstance(statement, core.Compound):
        bodies = [statement.body]
        if isinstance(statement, core.SolvedWhile):
            yield Site(address, (statement.origin,), None)
    elif isinstance(statement, core.Setting) and not statement.target.startswith("#"):
        yield Site(address, (block.origins[number],), statement.target)
    for arm, body in enumerate(bodies):
        for inner in range(len(body.statements)):
            yield from sites_within(body, inner, (*address, arm, inner))


class Builder:
    """Raises `NotFiniteError` for statements that have no factors, and whatever `spend` raises."""

    def __init__(
        self, library: Library, watched: Watched | None, spend: Callable[[float], None]
    ) -> None:
        self.done = 0  # the size of the statements that have their factors
        self.widest = 1  # the most values of any axis
        self._library = library
        self._watched = watched
        self._spend = spend
        self._splitter = Splitter()
        self._factors: list[Factor] = []
        self._values: list[Values] = [(0,)]  # of each axis; the first is that of unset variables
        self._names = ["#unset"]
        self._axes: dict[str, int] = {}
        self._sites = Sites({}, {}, {})

    def network(self, block: Block, powers: Sequence[int], results: Collection[str]) -> Network:
        try:
            self._add_all(block, results, powers, counts=True)
            for name in results:
                unchanged = core.Assign(name, ((name, Fraction(1)),), Fraction(0))
                self._add(Place(Block([unchanged], [UNWRITTEN]), 0), (), 1, result=name)
            self._rule_out()
        except _ImpossibleError:
            return Network([], [], [], Sites({}, {}, {}))
        return Network(self._factors, list(map(len, self._values)), self._names, self._sites)

    def _add_all(
        self, block: Block, needed: Collection[str], powers: Sequence[int], counts: bool = False
    ) -> None:
        for number, outputs in enumerate(self._outputs(block, needed)):
            if counts:
                self.done += self._library.patterns.of(block.statements[number]).size
            self._add(Place(block, number), outputs, powers[number])

    def _outputs(self, block: Block, needed: Collection[str]) -> list[frozenset[str]]:
        """For each statement, the variables that it sets and that something later reads."""
        live, found = set(needed), []
        for statement in reversed(block.statements):
            reads, writes = self._library.footprints.of(statement)
            found.append(writes & live)
            live -= writes
            live |= reads
        return found[::-1]

    def _add(
        self, place: Place, needed: Collection[str], power: int, result: str | None = None
    ) -> None:
        statement = place.block.statements[place.number]
        pattern = self._library.patterns.of(statement)
        reads, writes = self._library.footprints.of(statement)
        axes = {name: self._axes.get(name, 0) for name in pattern.names if name in reads}
        outputs = [name for name in pattern.names if name in needed]
        sites = [] if result else self._watched_sites(place)
        watched = bool(sites or result)
        self._spend(timings.FACTOR)
        inputs = {name: self._values[axis] for name, axis in axes.items()}
        request = Request(statement, inputs, outputs, watched, self._spend)
        terms = self._library.terms(request, whole=False)
        if terms is None and power == 1 and (pieces := self._splitter.split(*place)):
            for name in writes - reads:
                self._axes.pop(name, None)
            self._add_all(pieces, needed, [1] * len(pieces.statements))
            return
        terms = terms or self._library.terms(request, whole=True)
        assert terms is not None
        if not terms.size:
            raise _ImpossibleError
        for axis, possible in zip(axes.values(), terms.possible, strict=False):
            self._values[axis] = possible
        for name in writes:
            self._axes.pop(name, None)
        for name, values in zip(outputs, terms.values[len(axes) :], strict=True):
            self._axes[name] = len(self._values)
            self._values.append(values)
            self._names.append(name)
            self.widest = max(self.widest, len(values))
        every_axis = (*axes.values(), *[self._axes[name] for name in outputs])
        self._factors.append(Factor(terms, every_axis, power, place, watched))
        self._note(sites, result)

    def _watched_sites(self, place: Place) -> list[Site]:
        watched = self._watched
        return [site for site in sites_within(*place) if site.is_among(watched)] if watched else []

    def _note(self, sites: Sequence[Site], result: str | None) -> None:
        visits = self._factors[-1].terms.visits

        def tallies(address: Address) -> Tallies | None:
            if visits is None or address not in visits.tallies:
                return None
            places, values = visits.tallies[address]
            counts = tuple([each for each in values if isinstance(each, int) and each < LARGEST])
            if len(counts) < len(values):
                raise NotFiniteError  # the quantiles of a real variable are read from tables
            return Tallies(len(self._factors) - 1, places, counts)

        if result is not None:
            self._sites.results[result] = tallies(())
        for address, origins, variable in sites:
            if variable is None:
                arms = range(len(origins) + 1)
                self._sites.chains[origins] = [tallies((*address, arm)) for arm in arms]
            else:
                self._sites.values[origins[0]] = variable, tallies(address)

    def _rule_out(self) -> None:
        """Drops each value of an axis that some factor has no term for, until none is left to drop.

        So an observed variable costs nothing, and nor does one that the observations force.
        """
        factors, values = self._factors, self._values
        users: list[list[int]] = [[] for _ in values]
        for number, factor in enumerate(factors):
            for axis in factor.axes:
                users[axis].append(number)
        waiting = dict.fromkeys(range(len(factors)))
        while waiting:
            number, _ = waiting.popitem()
            factor = factors[number]
            terms = factor.terms.within(tuple([values[axis] for axis in factor.axes]))
            if not terms.size:
                raise _ImpossibleError
            if terms is not factor.terms:
                factors[number] = factor._replace(terms=terms)
            for axis, possible in zip(factor.axes, terms.possible, strict=True):
                if len(possible) < len(values[axis]):
                    self._spend(timings.FACTOR * len(users[axis]))
                    values[axis] = possible
                    waiting.update(dict.fromkeys(users[axis]))
