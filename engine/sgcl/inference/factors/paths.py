"""Lists every way through one statement, given the few values that its variables may have.

A condition only splits the values that it tests into those that pass and those that fail, so a
tree of `if`s has as many paths as it has leaves, however many cases each leaf stands for.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, assert_never

from sgcl import core
from sgcl.core.parts import read_by
from sgcl.distributions import Categorical, Dirac
from sgcl.formulas import Formula, Real
from sgcl.inference.cost import timings
from sgcl.inference.factors.cases import (
    UNDEFINED,
    NotFiniteError,
    Value,
    computed,
    holds_in,
    plain,
    read_to_compute,
    read_to_draw,
    value_in,
    with_values,
)
from sgcl.inference.planning.expectations import simple_mass, total_weight

Values: TypeAlias = tuple[Value, ...]
# Where a site is within a statement: the number of an arm and of a statement in it, by turns.
Address: TypeAlias = tuple[int, ...]


class TooManyPathsError(Exception):
    pass


class Mass(NamedTuple):
    """The chance that a draw from a constant distribution is the value, or that it is not."""

    distribution: core.Distribution
    value: int
    holds: bool


Chance: TypeAlias = Real | int | Mass


class Path(NamedTuple):
    before: Mapping[str, Values]  # the values with which each variable enters this path
    after: Mapping[str, Value]  # of the variables that the path sets
    chances: tuple[Chance, ...]  # whose product is its weight
    visits: tuple[tuple[Address, Value], ...]  # each site on it, and the value that is set there


def is_finite(distribution: core.Distribution) -> bool:
    """Whether a draw has finitely many values, if the variables that it reads do."""
    if isinstance(distribution, Categorical | Dirac):
        return True
    drawn = distribution.support({})
    return drawn.integer and drawn.high is not None


class PathFinder:
    def __init__(self, watches: bool, most_paths: float, spend: Callable[[float], None]) -> None:
        self._watches = watches
        self._most_paths = most_paths
        self._spend = spend
        self._constants: dict[tuple[core.Distribution, Values], core.Distribution] = {}
        self._outcomes: dict[core.Distribution, list[tuple[Value, tuple[Chance, ...]]]] = {}

    def paths(
        self, statement: core.Statement, before: Mapping[str, Values], outputs: Sequence[str]
    ) -> list[Path]:
        """Each path has a value for all the `outputs`, also for those that it leaves alone."""
        paths = self._run(statement, [Path(before, {}, (), ())], ())
        found = []
        for path in paths:
            if unset := [name for name in outputs if name not in path.after]:
                found += [
                    case._replace(after={**case.after, **known})
                    for case, known in self._cases(path, unset)
                ]
            else:
                found.append(path)
        return found

    def _admit(self, count: int) -> None:
        if count > self._most_paths:
            raise TooManyPathsError
        self._spend(count * timings.PATH)

    def _run(self, statement: core.Statement, paths: list[Path], address: Address) -> list[Path]:
        match statement:
            case core.Draw():
                return self._drawn(statement, paths, address)
            case core.Branch():
                return self._branched(statement, paths, address)
            case core.Observe():
                return self._tested(statement.event, paths)[0]
            case core.Assign() | core.Decrement() | core.Interpolate() | core.Exponentiate():
                names = read_to_compute(statement)
                return [
                    self._set(case, statement.target, value, (), address)
                    for path in paths
                    for case, known in self._cases(path, names)
                    if (value := computed(statement, known)) is not None
                ]
            case core.Forbid():
                return self._tested(statement.event, paths)[1]
            case core.Normalize() | core.While() | core.SolvedWhile() | core.Repeat():
                raise NotFiniteError
        assert_never(statement)

    def _branched(self, branch: core.Branch, paths: list[Path], address: Address) -> list[Path]:
        found: list[Path] = []
        for number, arm in enumerate(branch.arms):
            taken, paths = self._tested(arm.event, paths)
            found += self._block(arm.body, taken, (*address, number))
        return found + self._block(branch.otherwise, paths, (*address, len(branch.arms)))

    def _block(self, block: core.Block, paths: list[Path], address: Address) -> list[Path]:
        if self._watches:
            paths = [Path(*path[:3], (*path.visits, (address, 0))) for path in paths]
        for number, statement in enumerate(block.statements):
            if not paths:
                break
            paths = self._run(statement, paths, (*address, number))
            self._admit(len(paths))
        return paths

    def _set(
        self, path: Path, name: str, value: Value, chances: tuple[Chance, ...], address: Address
    ) -> Path:
        visits = (*path.visits, (address, value)) if self._watches else ()
        return Path(path.before, {**path.after, name: value}, path.chances + chances, visits)

    def _cases(self, path: Path, names: Iterable[str]) -> list[tuple[Path, dict[str, Value]]]:
        """The path, split up until these variables have one value each."""
        cases: list[tuple[Path, dict[str, Value]]] = [(path, {})]
        for name in names:
            if name in path.after:
                cases = [(case, {**known, name: path.after[name]}) for case, known in cases]
                continue
            self._admit(len(cases) * len(path.before[name]))
            cases = [
                (Path({**case.before, name: (value,)}, *case[1:]), {**known, name: value})
                for case, known in cases
                for value in path.before[name]
            ]
        return cases

    def _drawn(self, draw: core.Draw, paths: list[Path], address: Address) -> list[Path]:
        target, found = draw.target, list[Path]()
        read = read_to_draw(draw.distribution)
        for path in paths:
            for case, known in self._cases(path, sorted({*read, target}) if draw.adds else read):
                outcomes = self._outcomes_of(self._constant(draw.distribution, read, known))
                if draw.adds:
                    outcomes = [(plain(known[target] + n), chances) for n, chances in outcomes]
                self._admit(len(outcomes))
                found += [self._set(case, target, *outcome, address) for outcome in outcomes]
                if len(found) > self._most_paths:
                    raise TooManyPathsError
        return found

    def _constant(
        self, law: core.Distribution, read: Sequence[str], known: Mapping[str, Value]
    ) -> core.Distribution:
        if not read:
            return law
        key = law, tuple([known[name] for name in read])
        if key not in self._constants:
            self._spend(timings.CASE)
            self._constants[key] = with_values(law, known)
        return self._constants[key]

    def _outcomes_of(self, law: core.Distribution) -> list[tuple[Value, tuple[Chance, ...]]]:
        if isinstance(law, Categorical):
            return [(value, (weight,)) for value, weight in enumerate(law.weights) if weight]
        if isinstance(law, Dirac):
            return [(plain(law.value), ())]
        if law not in self._outcomes:
            integer, low, high = law.support({})
            if high is None or not integer:
                raise NotFiniteError
            self._admit(min(int(high - low) + 1, timings.BEYOND_REACH))
            chances = ((n, self._chance(law, n, True)) for n in range(int(low), int(high) + 1))
            self._outcomes[law] = [(n, (chance,)) for n, chance in chances if chance]
        return self._outcomes[law]

    def _chance(self, law: core.Distribution, value: int, holds: bool) -> Chance:
        """It is false just where it is known to be 0."""
        simple = simple_mass(law, value) if value >= 0 else 0
        if simple is None:
            return Mass(law, value, holds)
        return simple if holds else total_weight(law) - simple

    def _tested(self, event: core.Event, paths: list[Path]) -> tuple[list[Path], list[Path]]:
        """The paths on which the event holds, and those on which it does not."""
        if not paths:
            return [], []
        match event:
            case core.Among():
                return _among(event, paths)
            case core.Drawn():
                return self._drawn_equal(event, paths)
            case core.Not():
                return self._tested(event.event, paths)[::-1]
            case core.And() | core.Or():
                # The parts are tried in order until one decides.
                decided: list[Path] = []
                order = 1 if isinstance(event, core.And) else -1
                for part in event.events:
                    paths, ended = self._tested(part, paths)[::order]
                    decided += ended
                    self._admit(len(paths) + len(ended))
                return (paths, decided) if order > 0 else (decided, paths)
            case core.Compare() | core.Holds():
                return self._compared(event, paths)
        assert_never(event)

    def _compared(
        self, event: core.Compare | core.Holds, paths: list[Path]
    ) -> tuple[list[Path], list[Path]]:
        by_formula = isinstance(event, core.Holds)
        sides: tuple[list[Path], list[Path]] = [], []
        for path in paths:
            for case, known in self._cases(path, sorted(read_by(event))):
                self._spend(timings.CASE * by_formula)
                sides[not holds_in(event, known)].append(case)
        return sides

    def _drawn_equal(self, event: core.Drawn, paths: list[Path]) -> tuple[list[Path], list[Path]]:
        sides: tuple[list[Path], list[Path]] = [], []
        read, value = read_to_draw(event.distribution), event.value
        for path in paths:
            names = sorted({*read, *value.variables}) if isinstance(value, Formula) else read
            for case, known in self._cases(path, names):
                law = self._constant(event.distribution, read, known)
                try:
                    seen = value_in(value, known)
                except UNDEFINED:
                    continue
                if not isinstance(seen, int):
                    raise NotFiniteError
                for side, holds in zip(sides, (True, False), strict=True):
                    if chance := self._chance(law, seen, holds):
                        side.append(Path(*case[:2], (*case.chances, chance), case.visits))
        return sides


def _among(event: core.Among, paths: list[Path]) -> tuple[list[Path], list[Path]]:
    name, wanted = event.variable, event.values
    sides: tuple[list[Path], list[Path]] = [], []
    for path in paths:
        values = (path.after[name],) if name in path.after else path.before[name]
        inside = tuple([value for value in values if value in wanted])
        if not inside or len(inside) == len(values):
            sides[not inside].append(path)
            continue
        outside = tuple([value for value in values if value not in wanted])
        sides[0].append(Path({**path.before, name: inside}, *path[1:]))
        sides[1].append(Path({**path.before, name: outside}, *path[1:]))
    return sides
