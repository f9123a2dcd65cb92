"""What `sgcl.infer` returns."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sgcl.api import arrays, notebook
from sgcl.api.errors import Diagnostic, located
from sgcl.api.model import Model
from sgcl.api.posterior import Posterior, as_number, axes_or_new, bounds_of
from sgcl.common.diagnostics import LineIndex
from sgcl.presentation import figures, report
from sgcl.presentation.exports import result_table
from sgcl.presentation.frames import Table
from sgcl.presentation.methods import methods
from sgcl.results import BranchSite, LoopSite

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 16


class Site(NamedTuple):
    """One execution of a statement, given all observations and given that it is reached.

    A "value" site has the moments of the value just set, a "branch" site the probability that its
    `if` is taken, and a "loop" site the expected passes of its `while`. The rest is None.
    """

    line: int
    column: int
    iteration: int | None  # the statement's executions count from 1; None outside loops
    passes: tuple[int, ...]  # of each loop around it, outermost first
    kind: Literal["value", "branch", "loop"]
    reached: bool
    variable: str | None = None
    mean: float | None = None
    variance: float | None = None
    stddev: float | None = None
    skewness: float | None = None
    kurtosis: float | None = None
    probability: float | None = None
    bounds: dict[str, tuple[float, float]] | None = None
    expected_passes: float | None = None


class Result(Posterior):
    """The posterior of the returned variable, and what else a run of the model tells.

    `result["X"]` is the posterior of any other variable, parameter or returned item. Other
    variables and `sites` are computed on first use.
    """

    def __init__(self, model: Model) -> None:
        posteriors = model.inference.posteriors
        super().__init__(model, posteriors[0] if len(posteriors) == 1 else None)
        integration = model.inference.integration
        parameters = [each.posterior for each in integration.parameters] if integration else []
        self._others = {p.variable: Posterior(model, p) for p in (*posteriors, *parameters)}

    @property
    def _named(self) -> report.Named:
        inference = self._model.inference
        evidence = {"evidence": inference.total, "log_evidence": inference.log_total}
        return evidence if self._posterior is None else {**evidence, **super()._named}

    @property
    def evidence(self) -> float:
        """The probability of the observations. Below 1e-308 it is 0.0: use `log_evidence`."""
        return as_number(self._model.inference.total)

    @property
    def log_evidence(self) -> float:
        return as_number(self._model.inference.log_total, places=True)

    @property
    def arithmetic(self) -> Literal["float", "ball", "rational"]:
        return self._model.inference.arithmetic

    @property
    def digits(self) -> int:
        """The significant digits that hold in the least accurate figure."""
        return self._model.inference.digits

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The warnings and hints."""
        return located(self._model.run)

    @property
    def variables(self) -> tuple[str, ...]:
        return self._model.run.analysis.variables

    @property
    def returned(self) -> tuple[Posterior, ...]:
        """The posterior of each item of `return`, in order; with no `return`, of each variable."""
        return tuple(self._others[each.variable] for each in self._model.inference.posteriors)

    @property
    def parameters(self) -> Mapping[str, Any]:
        """The `Posterior` of each parameter, by name."""
        integration = self._model.inference.integration
        names = [each.posterior.variable for each in integration.parameters] if integration else []
        return {name: self._others[name] for name in names}

    def __getitem__(self, variable: str) -> Posterior:
        name = self._name_of(variable)
        if name is None:
            known = [*dict.fromkeys((*self._others, *self.variables))]
            listed = ", ".join(known[:_MOST_NAMED]) + ", …" * (len(known) > _MOST_NAMED)
            raise KeyError(f"{variable!r} is not among the variables {listed}")
        if name not in self._others:
            model = self._model.again(self._model.run.options._replace(variable=name))
            self._others[name] = Posterior(model, model.inference.posteriors[0])
        return self._others[name]

    def __contains__(self, variable: object) -> bool:
        return self._name_of(variable) is not None

    def _name_of(self, written: object) -> str | None:
        """The name as the model has it: spaces do not count in `N[1, 2]` or `B - A`."""
        if not isinstance(written, str):
            return None
        if written in self._others:
            return written
        bare = "".join(written.split())
        names = (*self._others, *self.variables)
        return next((name for name in names if "".join(name.split()) == bare), None)

    __iter__ = None  # or Python would try result[0], result[1], …

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """The posterior at each statement that sets a variable, `if` and `while`, in file order."""
        run = self._model.run
        inference = self._model.again(run.options._replace(sites=True, masses=False)).inference
        lines = LineIndex(run.text)
        return tuple(_site(*each, lines) for each in report.numbered(report.every_site(inference)))

    @property
    def methods(self) -> dict[str, str | None]:
        """How the "variables", the "parameters" and the "effects" were dealt with."""
        return methods(self._model.inference)

    @property
    def draws(self) -> dict[str, NDArray[np.float64]] | None:
        """Of each parameter and effect, an array by chain and draw. None if nothing was sampled."""
        integration = self._model.inference.integration
        return dict(integration.sampling.draws) if integration and integration.sampling else None

    def to_arviz(self) -> Any:
        """The draws as ArviZ takes them, with each array's elements along its own dimensions."""
        if (draws := self.draws) is None:
            raise ValueError("nothing was sampled: ask `infer` for draws with `sample=True`")
        return arrays.to_arviz(draws)

    def table(self, name: str | None = None) -> Table:
        """A row for each parameter and reported quantity, or for the elements of one array."""
        found = result_table(self._model.inference, name)
        if name is not None and not len(found):
            raise KeyError(f"{name!r} is neither a parameter nor among the reported quantities")
        return found

    def plot(self, ax: "Axes | None" = None, name: str | None = None) -> "Axes":
        """Draw the returned variable, or the array or list of this `name` with its intervals."""
        from sgcl.presentation import bands

        found = bands.of(self._model.inference)
        if name is None and (self._posterior is not None or not found):
            return super().plot(ax)
        if name is not None and name not in found:
            raise KeyError(f"{name!r} is not among the arrays and lists {', '.join(found)}".strip())
        ax = axes_or_new(ax)
        bands.draw(found[name or next(reversed(found))], ax)
        return ax

    def to_json(self) -> dict[str, Any]:
        """The object that `sgcl run --json` writes."""
        return report.to_json(self._model.run)

    def __repr__(self) -> str:
        inference = self._model.inference
        shown = [*(each._own for each in self.parameters.values()), *inference.posteriors]
        parts = [f"{p.variable}: {figures.mean_and_spread(p)}" for p in shown[:_MOST_NAMED]]
        parts += ["…"] * (len(shown) > _MOST_NAMED)
        if report.has_evidence(inference):
            parts.append(f"log evidence {figures.show(inference.log_total, places=True)}")
        return f"<Result {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        return notebook.html(self._model.inference.posteriors, self._model.inference)


def _site(site: report.AnySite, iteration: int | None, lines: LineIndex) -> Site:
    line, column = lines.position(site.origin.start)
    place = (line + 1, column + 1, iteration, site.origin.passes)
    if isinstance(site, BranchSite):
        found = Site(*place, "branch", site.probability is not None)
        named = {"probability": site.probability}
    elif isinstance(site, LoopSite):
        found = Site(*place, "loop", site.passes is not None)
        named = {"expected_passes": site.passes}
    else:
        found = Site(*place, "value", site.posterior is not None, site.variable)
        named = figures.moments(site.posterior) if site.posterior else {}
    numbers = report.convert(
        named, lambda name, figure: as_number(figure, places=name == "skewness"), lambda _: True
    )
    return found._replace(**numbers, bounds=bounds_of(named) or None)
