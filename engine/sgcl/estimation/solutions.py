"""A model whose parameters have been fitted or integrated over, and the answers that it gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.core.rewriter import Rewriter
from sgcl.estimation import figures, questions
from sgcl.estimation.fitting.fit import fit
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.questions import Group
from sgcl.formulas import Real, UndefinedError, substitution
from sgcl.inference.queries import engine
from sgcl.inference.queries.engine import Given
from sgcl.results import Estimate, Figure, FittedParameter, Inference, Options, Posterior

_Answer = TypeVar("_Answer")


class Solution(ABC):
    @abstractmethod
    def infer(self, options: Options, estimate: Estimate) -> Inference: ...

    @abstractmethod
    def posterior_at(
        self, origin: Origin, given: Given, options: Options, variable: str | None
    ) -> Posterior | None: ...

    @abstractmethod
    def observation_probability(self, origin: Origin, options: Options) -> Figure | None: ...


class AtEstimates(Solution):
    """Its posteriors are the ordinary engine's, with the estimates as constants."""

    def __init__(self, likelihood: Likelihood, profile: bool) -> None:
        self._model, self._fitted = likelihood.model, fit(likelihood, profile)
        self._number = substitution(self._fitted.values)
        self._rewriter = Rewriter(self._number)
        self._undefined: set[str] = set()  # items such as `log(p)`, where `p` is estimated as 0

    def _fixed(self, program: core.Program) -> core.Program:
        items = tuple(Returned(item.label, self._value(item)) for item in program.items)
        body = self._rewriter.block(program.body)
        return replace(program, body=body, items=items, parameters=(), determined=())

    def _value(self, item: Returned) -> Real:
        """0 stands in for one that is undefined, until `_shown` replaces its posterior."""
        try:
            return self._number(item.value)
        except UndefinedError:
            self._undefined.add(item.label)
            return Fraction(0)

    def _shown(self, posterior: Posterior) -> Posterior:
        if posterior.variable not in self._undefined:
            return posterior
        nothing = Figure(Decimal("NaN"), figures.MOST_DIGITS)
        return Posterior(posterior.variable, nothing, nothing, nothing, None, None, False, None)

    def infer(self, options: Options, estimate: Estimate) -> Inference:
        model, fitted = self._model, self._fitted
        items = list(questions.asked(model.program, options))
        parts = set[int]().union(*(g.parts for g in questions.groups(model, items, options.sites)))
        program = self._fixed(questions.program_of(model, Group(parts, items)))
        found = engine.infer(program, options._replace(variable=None))
        found = found._replace(posteriors=tuple(map(self._shown, found.posteriors)))
        total, log_total = figures.evidence(fitted.log_likelihood, fitted.error)
        return found._replace(
            total=total,
            log_total=log_total,
            digits=min(found.digits, total.digits),
            notices=tuple(dict.fromkeys((*fitted.notices, *found.notices))),
            estimate=estimate,
            fit=fitted.fit._replace(derived=tuple(self._derived(options, found))),
        )

    def _derived(self, options: Options, found: Inference) -> Iterator[FittedParameter]:
        program, delta_method = self._model.program, self._fitted.delta_method
        values = {posterior.variable: posterior.mean for posterior in found.posteriors}
        for label, formula in questions.functions_of_parameters(self._model, options).items():
            yield delta_method.described(label, program.end, formula, values[label])

    def _at(
        self, origin: Origin, variable: str | None, ask: Callable[[core.Program], _Answer | None]
    ) -> _Answer | None:
        program = questions.program_at(self._model, origin, variable)
        return None if program is None else ask(self._fixed(program))

    def posterior_at(
        self, origin: Origin, given: Given, options: Options, variable: str | None
    ) -> Posterior | None:
        found = self._at(
            origin, variable, lambda p: engine.posterior_at(p, origin, given, options, variable)
        )
        return found and self._shown(found)

    def observation_probability(self, origin: Origin, options: Options) -> Figure | None:
        return self._at(origin, None, lambda p: engine.observation_probability(p, origin, options))
