"""The answers of a model whose parameters have priors: each is averaged over their posterior."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.estimation import figures, questions
from sgcl.estimation.integration.agreement import Agreement
from sgcl.estimation.integration.averaging import averaged
from sgcl.estimation.integration.integral import Integral
from sgcl.estimation.integration.quantities import chart_of, posterior_of
from sgcl.estimation.integration.rules import Rule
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
_Quantity = tuple[Posterior, Posterior]  # as agreed, and by the rule alone


def _integral(program: core.Program, options: Options) -> Integral:
    return Integral(Likelihood(Model(program), options, Budget(options), with_prior=True))


class Integrated(Solution):
    def __init__(self, integral: Integral) -> None:
        self._integral, self._likelihood = integral, integral.likelihood
        self._model = integral.likelihood.model

    def _quantity(
        self, item: Returned, rules: list[Rule], agreement: Agreement, options: Options, shape: bool
    ) -> _Quantity:
        levels, coordinates = options.levels if options.masses else None, self._model.coordinates
        asked = *item, levels, shape
        found = [r.remember(asked, partial(posterior_of, r, coordinates, *asked)) for r in rules]
        return agreement.posterior(found), found[0]

    def _parameters(
        self, rules: list[Rule], agreement: Agreement, options: Options
    ) -> list[_Quantity]:
        declared = self._model.program.parameters
        items = (Returned(each.name, each.formula) for each in declared)
        return [self._quantity(item, rules, agreement, options, shape=False) for item in items]

    def _runs(self, query: Query, rules: list[Rule]) -> list[Inference]:
        """Empty where the query has no evidence."""
        coordinates, budget = self._model.coordinates, self._likelihood.budget
        runs = (r.remember(query, partial(averaged, query, r, coordinates, budget)) for r in rules)
        return [run for run in runs if run is not None]

    def infer(self, options: Options, estimate: Estimate) -> Inference:
        model, integral, budget = self._model, self._integral, self._likelihood.budget
        items = questions.asked(model.program, options)
        of_parameters = [item for item in items if not questions.read_by(item)]
        groups = questions.groups(model, filter(questions.read_by, items), options.sites)
        plain = options._replace(variable=None)
        queries = [engine.prepare(questions.program_of(model, g), plain, budget) for g in groups]

        def quantities(rules: list[Rule], agreement: Agreement) -> list[_Quantity]:
            returned = [self._quantity(i, rules, agreement, options, True) for i in of_parameters]
            return [*returned, *self._parameters(rules, agreement, options)]

        def variables(query: Query, rules: list[Rule], agreement: Agreement) -> Inference:
            return _agreed(self._runs(query, rules), agreement)

        # A variable's figures vary smoothly with the parameters, so they settle on coarser rules
        # than the parameters' own quantiles do.
        own = integral.settle(quantities)
        others = [integral.settle(partial(variables, query)) for query in queries]
        charted, runs = [_charted(*each) for each in own.answer], [e.answer for e in others]
        posteriors = (*charted[: len(of_parameters)], *(p for run in runs for p in run.posteriors))
        by_label = {posterior.variable: posterior for posterior in posteriors}
        parameters = tuple(
            IntegratedParameter(declared.origin, posterior, self._prior(declared, options))
            for declared, posterior in zip(
                model.program.parameters, charted[len(of_parameters) :], strict=True
            )
        )
        notices = [*integral.notices, *(notice for run in runs for notice in run.notices)]
        if own.is_short or any(each.is_short for each in others):
            notices.append(_shortfall(model.program.end))
        sites = (site for run in runs for site in run.sites)
        return Inference(
            *figures.evidence(own.stage.rule.log_evidence, own.log_evidence_error),
            tuple(by_label[item.label] for item in items),
            tuple(sorted(sites, key=lambda site: (site.origin.start, site.origin.passes))),
            "float",
            FLOAT_BITS,
            min([own.digits, *(each.digits for each in others)]),
            True,
            tuple(dict.fromkeys(notices)),
            estimate,
            tuple(sorted((e for run in runs for e in run.loops), key=lambda loop: loop.origin)),
            integration=Integration(own.stage.method, self._likelihood.evaluations, parameters),
        )

    def _prior(self, declared: core.Parameter, options: Options) -> Posterior | None:
        """For the editor's charts, which ask for every site."""
        assert declared.prior is not None
        linked = any(isinstance(a, Formula) and a.parameters for a in declared.prior.arguments)
        if linked or not (options.sites and options.masses):
            return None
        alone = core.Program(core.Block((), ()), (), self._model.program.end, {}, (declared,))
        other = Integrated(_integral(alone, options._replace(progress=None)))
        return _charted(*other._integral.settle(partial(other._parameters, options=options))[0][0])

    def _given(self, origin: Origin, given: Given, options: Options) -> Integral:
        """The parameters' posterior given only some observations."""
        program = self._model.program
        path = None if origin == program.end else rewriting.path_to(program.body, origin)
        if given == "all" or (given == "earlier" and path is None):
            return self._integral
        change = rewriting.without_observations if given == "none" else None
        body = rewriting.leading_to(path, [], change) if path else core.Block((), ())
        return _integral(replace(program, body=body), options)

    def _site(
        self,
        asked: SiteQuery | None,
        integral: Callable[[], Integral],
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


def _charted(agreed: Posterior, by_rule: Posterior) -> Posterior:
    return agreed._replace(density=chart_of(by_rule))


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


def _shortfall(origin: Origin) -> Notice:
    message = (
        "Integrating over the parameters leaves some figures with few digits or none, and only "
        "those that hold are shown. The posterior may have a long ridge or a heavy tail, which "
        "hits the kurtosis first, or a moment may be infinite. Tighter priors help."
    )
    return Notice("reduced-accuracy", message, origin)
