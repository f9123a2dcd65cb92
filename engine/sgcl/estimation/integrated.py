"""The answers of a model whose parameters have priors: each is averaged over their posterior."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.estimation import figures, questions
from sgcl.estimation.integration.agreement import Agreed, Agreement
from sgcl.estimation.integration.averaging import averaged
from sgcl.estimation.integration.integral import Integral, Staged
from sgcl.estimation.integration.quantities import Distribution
from sgcl.estimation.integration.rules import Stage
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.solutions import Solution
from sgcl.formulas import Formula
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine, rewriting
from sgcl.inference.queries.engine import Given, SiteQuery
from sgcl.inference.queries.query import Query
from sgcl.results import (
    FLOAT_BITS,
    Estimate,
    Figure,
    Inference,
    IntegratedParameter,
    Integration,
    Notice,
    Options,
    Posterior,
)

_Answer = TypeVar("_Answer")
_MOST_CHARTS = 60  # of a longer list, each is drawn when it is asked for by name
_NOTHING = Figure(None, 0)


def by_quadrature(program: core.Program, options: Options) -> Staged:
    return Integral(Likelihood(Model(program), options, Budget(options), with_prior=True))


class Integrated(Solution):
    def __init__(
        self, integral: Staged, again: Callable[[core.Program, Options], Staged] = by_quadrature
    ) -> None:
        """`again` solves the same model with fewer observations."""
        self._integral, self._likelihood, self._again = integral, integral.likelihood, again
        self._model = integral.likelihood.model

    def _runs(self, query: Query, stage: Stage) -> list[Inference]:
        """Empty where the query has no evidence."""
        coordinates, budget = self._model.coordinates, self._likelihood.budget
        rules = stage.rule, *stage.checks
        runs = (r.remember(query, partial(averaged, query, r, coordinates, budget)) for r in rules)
        return [run for run in runs if run is not None]

    def infer(self, options: Options, estimate: Estimate) -> Inference:
        model, integral, budget = self._model, self._integral, self._likelihood.budget
        items = questions.asked(model.program, options)
        of_parameters = [item for item in items if not questions.read_by(item)]
        groups = questions.groups(model, filter(questions.read_by, items), options.sites)
        plain = options._replace(variable=None)
        queries = [engine.prepare(questions.program_of(model, g), plain, budget) for g in groups]
        reported = questions.reported_parameters(model.program)

        def variables(query: Query, stage: Stage, agreement: Agreement) -> Inference:
            return _agreed(self._runs(query, stage), agreement)

        # A variable's figures vary smoothly with the parameters, so they settle on coarser rules
        # than the parameters' own quantiles do.
        asked = [*of_parameters, *(item for item, _ in reported)]
        levels = options.levels if options.masses else None
        own = integral.quantities(asked, levels, len(of_parameters))
        others = [integral.settle(partial(variables, query)) for query in queries]
        runs, count = [each.answer for each in others], len(of_parameters)
        posteriors = (*_charted(own.answer[:count]), *(p for run in runs for p in run.posteriors))
        by_label = {posterior.variable: posterior for posterior in posteriors}
        declared = {each.name: each for each in model.program.parameters}
        with_priors = options.sites and options.masses and len(reported) <= _MOST_CHARTS
        priors: dict[object, Posterior | None] = {}
        parameters = []
        for (item, origin), posterior in zip(reported, _charted(own.answer[count:]), strict=True):
            prior = None
            if with_priors and (each := declared.get(item.label)):
                if (key := (each.prior, each.low, each.high)) not in priors:
                    priors[key] = self._prior(each, options)
                prior = (found := priors[key]) and found._replace(variable=item.label)
            parameters.append(IntegratedParameter(origin, posterior, prior))
        notices = [*integral.notices, *(notice for run in runs for notice in run.notices)]
        if short := [each for each in (own, *others) if each.is_short]:
            causes = [cause for each in short for cause in each.causes]
            notices.append(_shortfall(model.program.end, causes))
        sites = (site for run in runs for site in run.sites)
        evidence = figures.evidence(own.stage.rule.log_evidence, own.log_evidence_error)
        return Inference(
            *((_NOTHING, _NOTHING) if integral.sampling else evidence),
            tuple(by_label[item.label] for item in items),
            tuple(sorted(sites, key=lambda site: (site.origin.start, site.origin.passes))),
            "float",
            FLOAT_BITS,
            min([own.digits, *(each.digits for each in others)]),
            True,
            tuple(dict.fromkeys(notices)),
            estimate,
            tuple(sorted((e for run in runs for e in run.loops), key=lambda loop: loop.origin)),
            integration=Integration(
                own.stage.method,
                self._likelihood.evaluations,
                tuple(parameters),
                integral.sampling,
                sum(each.is_effect for each in model.program.parameters),
            ),
        )

    def _prior(self, declared: core.Parameter, options: Options) -> Posterior | None:
        """For the editor's charts, which ask for every site."""
        assert declared.prior is not None
        numbers = *declared.prior.arguments, declared.low, declared.high
        if any(isinstance(each, Formula) and each.parameters for each in numbers):
            return None
        alone = core.Program(core.Block((), ()), (), self._model.program.end, {}, (declared,))
        other = by_quadrature(alone, options._replace(progress=None))
        item = Returned(declared.name, declared.formula)
        return _charted(other.quantities([item], options.levels, 0).answer)[0]

    def _given(self, origin: Origin, given: Given, options: Options) -> Staged:
        """The parameters' posterior given only some observations."""
        program = self._model.program
        path = None if origin == program.end else rewriting.path_to(program.body, origin)
        if given == "all" or (given == "earlier" and path is None):
            return self._integral
        change = rewriting.without_observations if given == "none" else None
        body = rewriting.leading_to(path, [], change) if path else core.Block((), ())
        return self._again(replace(program, body=body), options)

    def _site(
        self,
        asked: SiteQuery | None,
        integral: Callable[[], Staged],
        agreed: Callable[[SiteQuery, list[Inference], Agreement], _Answer | None],
    ) -> _Answer | None:
        if asked is None:
            return None
        return integral().settle(lambda r, a: agreed(asked, self._runs(asked.query, r), a)).answer

    def posterior_at(
        self, origin: Origin, given: Given, options: Options, variable: str | None
    ) -> Posterior | None:
        def agreed(asked: SiteQuery, runs: list[Inference], by: Agreement) -> Posterior | None:
            found = [each for run in runs if (each := asked.posterior(run))]
            return by.posterior(found) if len(found) > 1 else None

        program = questions.program_at(self._model, origin, variable)
        if program is None:
            return None
        asked = engine.prepare_posterior_at(program, origin, given, options, variable)
        return self._site(asked, lambda: self._given(origin, given, options), agreed)

    def observation_probability(self, origin: Origin, options: Options) -> Figure | None:
        def agreed(asked: SiteQuery, runs: list[Inference], by: Agreement) -> Figure | None:
            return by.chance([asked.probability(run) for run in runs]) if runs else None

        program = questions.program_at(self._model, origin, None)
        if program is None:
            return None
        asked = engine.prepare_observation_probability(program, origin, options)
        return self._site(asked, lambda: self._given(origin, "earlier", options), agreed)


def _charted(posteriors: Sequence[Posterior]) -> list[Posterior]:
    def charted(posterior: Posterior) -> Posterior:
        by_rule = (
            posterior.distribution.by_rule if isinstance(posterior.distribution, Agreed) else None
        )
        is_known = isinstance(by_rule, Distribution) and any(
            each.value is not None
            for each in (posterior.mean, *(posterior.quantiles or {}).values())
        )
        return posterior._replace(density=by_rule.chart()) if is_known else posterior  # type: ignore[union-attr]

    return list(map(charted, posteriors) if len(posteriors) <= _MOST_CHARTS else posteriors)


def _agreed(runs: Sequence[Inference], agreement: Agreement) -> Inference:
    """The run by a rule, with the digits that the runs by its checks bear out."""
    loops = tuple(
        each[0]._replace(passes=each[0].passes and agreement.figure([e.passes for e in each]))
        for each in zip(*(run.loops for run in runs), strict=True)
    )
    return runs[0]._replace(
        posteriors=tuple(map(agreement.posterior, zip(*(r.posteriors for r in runs), strict=True))),
        sites=tuple(map(agreement.site, zip(*(run.sites for run in runs), strict=True))),
        loops=loops,
        notices=tuple(notice for notice in runs[0].notices if notice.code != "unbounded-loop"),
    )


def _shortfall(origin: Origin, causes: Sequence[str]) -> Notice:
    cause = " ".join(list(dict.fromkeys(causes))[:3]) or (
        "The posterior may have a long ridge or a heavy tail, which hits the kurtosis first, or a "
        "moment may be infinite. Tighter priors help."
    )
    message = (
        "Integrating over the parameters leaves some figures with few digits or none, and only "
        f"those that hold are shown. {cause}"
    )
    return Notice("reduced-accuracy", message, origin)
