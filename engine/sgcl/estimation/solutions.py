"""A model whose parameters have been fitted or integrated over, and the answers that it gives."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.core.rewriter import Rewriter
from sgcl.estimation import figures
from sgcl.estimation.averaging.approximation import AboutPoint
from sgcl.estimation.averaging.averager import Averager, Found, asked
from sgcl.estimation.averaging.layout import Layout
from sgcl.estimation.averaging.lines import Lines
from sgcl.estimation.circuits.functions import Floats, evaluated
from sgcl.estimation.effects.marginal import Marginal
from sgcl.estimation.fitting.fit import fit
from sgcl.estimation.integration.integral import AtPoint
from sgcl.estimation.integration.quantities import charted
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import ROUNDING, Likelihood
from sgcl.estimation.likelihood.weights import IMPOSSIBLE
from sgcl.estimation.tape import Tape
from sgcl.formulas import (
    Formula,
    Real,
    UndefinedError,
    is_whole,
    parameters_of,
    parts,
    substitution,
)
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine, rewriting
from sgcl.inference.queries.engine import Given
from sgcl.results import (
    FLOAT_BITS,
    Estimate,
    Figure,
    Inference,
    InferenceError,
    Notice,
    Options,
    Posterior,
)

_EXACT_PARTS = 300  # of all formulas; longer ones are worked out in floats
_AT_END = 800.0  # a coordinate at which the distance from the end of a range underflows to 0
_EFFECTS_TOLERANCE = 1e-8
_USUAL_CAUSE = "A moment may be infinite, or a variable may be all but certain."
_NO_UNCERTAINTY = (
    "The posteriors leave the uncertainty of the estimates out, as the fit has no normal "
    "approximation: it did not converge, or some parameter is not identified."
)


class Solution(ABC):
    _likelihood: Likelihood

    @abstractmethod
    def infer(self, options: Options, estimate: Estimate) -> Inference: ...

    @abstractmethod
    def _averager(self, options: Options, origin: Origin, given: Given = "all") -> Averager:
        """For a question at a line, where only some observations may count."""

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._likelihood.model.executions)

    def _lines(self, options: Options, origin: Origin) -> Lines:
        return Lines(
            self._averager(options, origin), lambda at, given: self._averager(options, at, given)
        )

    def _program_given(self, origin: Origin, given: Given) -> core.Program | None:
        """With only the observations that count, unless all do."""
        program = self._likelihood.model.program
        if given == "all":
            return None
        path = None if origin == program.end else rewriting.path_to(program.body, origin)
        if given == "earlier" and path is None:
            return None
        change = rewriting.without_observations if given == "none" else None
        body = rewriting.leading_to(path, [], change) if path else core.Block((), ())
        return replace(program, body=body)

    def posterior_at(
        self, origin: Origin, given: Given, options: Options, variable: str | None
    ) -> Posterior | None:
        program = self._likelihood.model.program
        effects = (each for each in program.parameters if each.is_effect and each.origin == origin)
        items = [
            Returned(each.name.partition("@")[0], each.formula) for each in effects if not variable
        ]
        if origin == program.end and (variable or program.returned):
            own = asked(program, options._replace(variable=variable or program.returned))
            items = self._averager(options, origin).sorted(own)[0]
        if items:
            # An effect is drawn before any observation reads it.
            given = given if origin == program.end or given == "all" else "none"
            return self._of_parameters(
                self._averager(options, program.end, given), items[:1], options
            ).posteriors[items[0].label]
        return self._lines(options, origin).posterior_at(origin, given, options, variable)

    def observation_probability(self, origin: Origin, options: Options) -> Figure | None:
        return self._lines(options, origin).observation_probability(origin, options)

    def _of_parameters(self, over: Averager, items: Sequence[Returned], options: Options) -> Found:
        found = Found()
        if items:
            levels = options.levels if options.masses else None
            found.count(settled := over.staged.quantities(items, levels, len(items)))
            found.add(charted(settled.answer), (), ())
        return found


def shortfall(found: Found, done: str, usual: str, origin: Origin) -> list[Notice]:
    cause = " ".join(list(dict.fromkeys(found.causes))[:3]) or usual
    message = (
        f"{done} leaves some figures with few digits or none, and only those that hold are shown. "
        f"{cause}"
    )
    return [Notice("reduced-accuracy", message, origin)] * found.is_short


class AtEstimates(Solution):
    """Its posteriors have the estimates as constants, unless they are asked for with those
    estimates' uncertainty.
    """

    def __init__(self, likelihood: Likelihood, profile: bool) -> None:
        self._likelihood, self._fitted = likelihood, fit(likelihood, profile)
        self._number = substitution(self._fitted.values)
        self._rewriter = Rewriter(self._number)
        self._undefined: set[str] = set()  # items such as `log(p)`, where `p` is estimated as 0
        self._averagers: dict[bool, Averager] = {}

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

    @cached_property
    def _point(self) -> Floats:
        """The search stops short of a boundary, which would leave a certain count in doubt."""
        point, values = self._fitted.point.copy(), self._fitted.values
        spreads = {
            name
            for each in self._likelihood.model.program.parameters
            if each.is_effect and each.prior
            for name in parameters_of(each.prior.arguments[1])
        }
        for axis, each in enumerate(self._likelihood.coordinates.parameters):
            for end, side in ((each.low, -1), (each.high, 1)):
                is_at_end = end is not None and self._number(end) == values[each.name]
                if is_at_end and each.name not in spreads:  # whose nodes need some width
                    point[axis] = side * _AT_END
        return point

    def _is_uncertain(self, options: Options) -> bool:
        covariance = self._fitted.covariance
        return options.with_uncertainty and covariance is not None and bool(covariance.any())

    def _averager(self, options: Options, origin: Origin, given: Given = "all") -> Averager:
        likelihood, fitted, is_uncertain = (
            self._likelihood,
            self._fitted,
            self._is_uncertain(options),
        )
        program, has_effects = likelihood.model.program, isinstance(likelihood, Marginal)
        fewer = self._program_given(origin, given) if has_effects else None
        if fewer is not None:  # the effects' own posterior is then another
            likelihood = with_effects(fewer, likelihood, fitted.point)
        elif is_uncertain in self._averagers:
            return self._averagers[is_uncertain]
        if is_uncertain:
            assert fitted.covariance is not None
            found = Averager(
                AboutPoint(likelihood, self._point, fitted.covariance), program, self._layout
            )
        else:
            fixing = None if has_effects else self._fixed
            found = Averager(AtPoint(likelihood, self._point), program, self._layout, fixing)
        return found if fewer else self._averagers.setdefault(is_uncertain, found)

    def _of_parameters(self, over: Averager, items: Sequence[Returned], options: Options) -> Found:
        """One that reads no effect is a number here. Its uncertainty is its standard error."""
        fixed = [item for item in items if over.effects.names.isdisjoint(parameters_of(item.value))]
        labels = {item.label for item in fixed}
        found = super()._of_parameters(over, [i for i in items if i.label not in labels], options)
        formulas, names = [item.value for item in fixed], list(self._fitted.values)
        if sum(1 for _ in parts(formulas)) > _EXACT_PARTS:
            tape = Tape(formulas, names)
            point = np.array([[_float(self._fitted.values[name]) for name in names]])
            with np.errstate(all="ignore"):
                (values,) = tape.values(point)
            pairs = zip(fixed, values.tolist(), strict=True)
            found.add((_constant(item, value, options) for item, value in pairs), (), ())
        elif fixed:
            program = self._fixed(over.program_of((), fixed))
            run = engine.infer(program, options._replace(variable=None, sites=False))
            found.add(map(self._shown, run.posteriors), (), run.notices)
            found.digits = min(found.digits, run.digits)
        return found

    def infer(self, options: Options, estimate: Estimate) -> Inference:
        program, fitted = self._likelihood.model.program, self._fitted
        items, over = asked(program, options), self._averager(options, program.end)
        alone, others = over.sorted(items)
        found, own = over.answers(others, options), self._of_parameters(over, alone, options)
        found.merge(own)
        found.posteriors = {label: self._shown(each) for label, each in found.posteriors.items()}
        is_uncertain = self._is_uncertain(options)
        done = (
            "Averaging over the estimates' uncertainty" if is_uncertain else "Adding up the parts"
        )
        found.notices += shortfall(found, done, _USUAL_CAUSE, program.end)
        if options.with_uncertainty and fitted.covariance is None:
            found.notices.append(Notice("reduced-accuracy", _NO_UNCERTAINTY, program.end))
        names = {each.name for each in program.parameters} | {e.name for e in program.determined}
        derived = (
            fitted.delta_method.described(label, program.end, formula, found.posteriors[label].mean)
            for label, formula in (alone if options.variable or program.items else ())
            if isinstance(formula, Formula) and formula.parameters and label not in names
            if over.effects.names.isdisjoint(formula.parameters)
        )
        total, log_total = figures.evidence(fitted.log_likelihood, fitted.error)
        bare = Inference(
            total,
            log_total,
            (),
            (),
            "float",
            FLOAT_BITS,
            total.digits,
            True,
            tuple(fitted.notices),
            estimate,
        )
        if run := found.run:
            bare = bare._replace(arithmetic=run.arithmetic, bits=run.bits, finished=run.finished)
        is_windowed = "window" in (getattr(self._likelihood, "route", ""), run and run.route)
        return found.within(bare, items)._replace(
            fit=fitted.fit._replace(derived=tuple(derived), with_uncertainty=is_uncertain),
            route="window" if is_windowed else "exact",
        )

    def posterior_at(
        self, origin: Origin, given: Given, options: Options, variable: str | None
    ) -> Posterior | None:
        found = super().posterior_at(origin, given, options, variable)
        return found and self._shown(found)


class WithoutParameters(Solution):
    """For the sake of its totals. The point that it is averaged over has no coordinates."""

    def __init__(self, program: core.Program, options: Options, budget: Budget) -> None:
        model = Model(program)
        try:
            self._likelihood = likelihood = Likelihood(model, options, budget)
            (self._log_evidence,), (self._error,), _ = likelihood.evaluate(np.zeros((1, 0)))
            if not self._log_evidence > IMPOSSIBLE:
                raise likelihood.out_of_range(np.zeros(0), "")
        except InferenceError as error:
            # The engine's own message is the better, as it does not speak of parameters.
            parts = Layout(model.executions).parts
            for part in range(parts.count * (error.code != "limit-exceeded")):
                engine.infer(model.bare(parts.block([part])), Options(masses=False))
            raise
        staged = AtPoint(likelihood, np.zeros(0))
        self._over = Averager(staged, program, self._layout, lambda each: each)

    def _averager(self, options: Options, origin: Origin, given: Given = "all") -> Averager:
        return self._over

    def _of_parameters(self, over: Averager, items: Sequence[Returned], options: Options) -> Found:
        return over.answers(items, options._replace(sites=False))

    def infer(self, options: Options, estimate: Estimate) -> Inference:
        program, over = self._over.program, self._over
        items = asked(program, options)
        alone, others = over.sorted(items)
        found = over.answers([*alone, *others], options)
        found.notices += shortfall(found, "Adding up the parts", _USUAL_CAUSE, program.end)
        error = self._error + 16 * ROUNDING * (abs(self._log_evidence) + 1)
        total, log_total = figures.evidence(self._log_evidence, error)
        notices = tuple(self._likelihood.examine(np.zeros(0)))
        bare = Inference(
            total, log_total, (), (), "float", FLOAT_BITS, total.digits, True, notices, estimate
        )
        return found.within(bare, items)._replace(route=self._likelihood.route)  # type: ignore[arg-type]


def with_effects(program: core.Program, like: Likelihood, point: Floats) -> Likelihood:
    """The likelihood of another program, with its effects integrated out well at one point."""
    found = Marginal(Likelihood(Model(program), like.options, like.budget))
    found.refine(point[None], np.array([_EFFECTS_TOLERANCE]))
    return found


def _float(value: Real) -> float:
    return float(value if isinstance(value, Fraction) else evaluated(value, {}))


def _constant(item: Returned, value: float, options: Options) -> Posterior:
    mean, none = figures.figure(value, 1e4 * ROUNDING * abs(value)), figures.figure(0.0, 0.0)
    quantiles = dict.fromkeys(options.levels, mean) if options.masses else None
    return Posterior(
        item.label, mean, none, none, None, None, is_whole(item.value, bool), None, quantiles
    )
