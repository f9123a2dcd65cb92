"""The cells of one part by a run of the ordinary engine at each point, on whichever route it takes.

That suits what cannot be traced, such as large counts. It is slow, so it gets few points.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from sgcl import core
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import formulas_in
from sgcl.estimation.averaging.moments import ENTRIES
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.integration.formulas import narrowed
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import Real, UndefinedError, is_whole, parameters_of, substitution, variables_of
from sgcl.inference.queries import engine
from sgcl.results import BranchSite, Figure, Inference, InferenceError, Options, Posterior

_USUAL_SECONDS = 0.01
_POINTLESS = ("impossible-observation", "out-of-range", "invalid-parameter")


def _with_error(figure: Figure | None, least: float = 0.0) -> tuple[float, float]:
    if figure is None:
        return 0.0, 0.0
    if figure.value is None or not figure.value.is_finite():
        return 0.0, np.inf
    value = float(figure.value)
    return value, max(abs(value), least) * 10.0 ** (1 - figure.digits) / 3


def _moments(found: Posterior) -> list[float]:
    (mean, first), (variance, second) = _with_error(found.mean), _with_error(found.variance)
    shapes = _with_error(found.skewness, 1.0), _with_error(found.kurtosis)
    (third, by_third), (fourth, by_fourth) = np.array(shapes) * variance ** np.array([[1.5], [2]])
    return [1.0, mean, variance, third, fourth, first, second, by_third, by_fourth]


class Pointwise:
    def __init__(
        self,
        coordinates: Coordinates,
        whole: core.Program,
        block: core.Block,
        values: Sequence[Real],
        is_watched: bool,
        options: Options,
    ) -> None:
        names = set[str]().union(*map(variables_of, values))
        items = tuple(core.Returned(f"#{n}", value) for n, value in enumerate(values))
        supports = {name: whole.supports.get(name, core.support.COUNTS) for name in names}
        self._program = core.Program(block, items, whole.end, supports, enumerated=whole.enumerated)
        read = {name for each in (*formulas_in(block), *values) for name in parameters_of(each)}
        self._coordinates, self._columns = narrowed(coordinates, read)
        limits = {"time_limit": options.time_limit, "memory_limit": options.memory_limit}
        self._options = Options(masses=False, levels=(), **limits)  # type: ignore[arg-type]
        # Within a branch, the points would need weights by how often it is reached.
        self.places: list[tuple[core.Origin, str | None]] = []
        for step, origin in zip(block.statements, block.origins, strict=True) if is_watched else ():
            if isinstance(step, core.Branch):
                self.places.append((step.arms[0].origin, None))
            elif isinstance(step, core.Setting) and not step.target.startswith("#"):
                self.places.append((origin, step.target))
        self.integer = [is_whole(value, lambda name: supports[name].integer) for value in values]
        self.integer += [
            not n or whole.supports.get(n, core.support.COUNTS).integer for _, n in self.places
        ]
        self.windows: list[range] = []
        self.seconds = _USUAL_SECONDS  # for each point; the first run tells it better
        self._latest: tuple[bytes, Floats] | None = None

    def _runs(self, points: Floats, options: Options) -> Iterator[Inference | None]:
        """None where the part is impossible or out of range, unless it is so at every point."""
        names, failures = self._coordinates.names, 0
        for row in self._coordinates.declared(points[:, self._columns]) if names else points:
            try:
                numbers = [Fraction(f"{value:.15g}") for value in row.tolist()]
                put = substitution(dict(zip(names, numbers, strict=True)))
                items = tuple(replace(each, value=put(each.value)) for each in self._program.items)
                body = Rewriter(put).block(self._program.body)
                found = engine.infer(replace(self._program, body=body, items=items), options)
            except (UndefinedError, ValueError):  # a number is infinite
                found = None
            except InferenceError as error:
                found, failures = None, failures + 1
                if error.code not in _POINTLESS or (failures == len(points) and not self._latest):
                    raise
            if found and not self._latest:
                self.seconds = max(found.estimate.seconds, _USUAL_SECONDS / 4)
            yield found

    def moments(self, points: Floats) -> Floats:
        key = points[:, self._columns].tobytes()
        if self._latest is None or self._latest[0] != key:
            found = np.zeros((len(self.integer), ENTRIES, len(points)))
            options = self._options._replace(sites=bool(self.places))
            for column, run in enumerate(self._runs(points, options)):
                for cell, own in enumerate(self._read(run) if run else ()):
                    found[cell, :, column] = own
            self._latest = key, found
        return self._latest[1]

    def _read(self, run: Inference) -> Iterator[Sequence[float]]:
        yield from map(_moments, run.posteriors[: len(self._program.items)])
        sites = {site.origin: site for site in run.sites}
        for origin, _ in self.places:
            site = sites.get(origin)
            if isinstance(site, BranchSite) and site.probability:
                chance, error = _with_error(site.probability)
                spread = chance * (1 - chance)
                yield [1, chance, spread, spread * (1 - 2 * chance), spread, *[error] * 4]
            elif site is not None and not isinstance(site, BranchSite) and site.posterior:
                yield _moments(site.posterior)
            else:
                yield [0.0] * ENTRIES

    def masses(self, points: Floats) -> Iterator[tuple[int, int, Floats]]:
        """For each cell that has a window: its number, its first value, and masses by point."""
        wanted = [(n, w, np.zeros((len(w), len(points)))) for n, w in enumerate(self.windows) if w]
        if not wanted:
            return
        limit = max(*(window.stop for _, window, _ in wanted), 1)
        for column, run in enumerate(
            self._runs(points, self._options._replace(masses=True, limit=limit))
        ):
            for number, window, table in wanted if run else ():
                first, listed = (run and run.posteriors[number].masses) or (0, ())
                for value, figure in enumerate(listed, first):
                    if value in window:
                        table[value - window.start, column] = float(figure.value or 0)
        yield from ((number, window.start, table) for number, window, table in wanted)
