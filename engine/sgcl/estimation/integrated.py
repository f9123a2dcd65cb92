"""The answers of a model whose parameters have priors: each is averaged over their posterior."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property

from sgcl import core
from sgcl.core import Origin, Returned
from sgcl.estimation import figures
from sgcl.estimation.averaging.averager import Averager, asked
from sgcl.estimation.integration.integral import Integral, Staged
from sgcl.estimation.integration.quantities import MOST_CHARTS, charted
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.estimation.solutions import Solution, shortfall
from sgcl.formulas import parameters_of
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries.engine import Given
from sgcl.results import (
    FLOAT_BITS,
    Estimate,
    Figure,
    Inference,
    IntegratedParameter,
    Integration,
    Options,
    Posterior,
)

_NOTHING = Figure(None, 0)
_USUAL_CAUSES = (
    "The posterior may have a long ridge or a heavy tail, which hits the kurtosis first, or a "
    "moment may be infinite. Tighter priors help."
)


def by_quadrature(program: core.Program, options: Options) -> Staged:
    return Integral(Likelihood(Model(program), options, Budget(options), with_prior=True))


def _reported(program: core.Program) -> list[tuple[Returned, Origin]]:
    """The free parameters and those that they determine, in the order of their declarations."""
    found = [
        (place + 0.5, Returned(each.name, each.formula), each.origin)
        for place, each in enumerate(program.parameters)
        if not each.is_effect
    ]
    found += [(e.position, Returned(e.name, e.value), e.origin) for e in program.determined]
    return [entry[1:] for entry in sorted(found, key=lambda entry: entry[0])]


class Integrated(Solution):
    def __init__(
        self, staged: Staged, again: Callable[[core.Program, Options], Staged] = by_quadrature
    ) -> None:
        """`again` solves the same model with fewer observations."""
        self.staged, self._likelihood, self._again = staged, staged.likelihood, again
        self._program = staged.likelihood.model.program

    @cached_property
    def _given_all(self) -> Averager:
        return Averager(self.staged, self._program, self._layout)

    def _averager(self, options: Options, origin: Origin, given: Given = "all") -> Averager:
        if (fewer := self._program_given(origin, given)) is None:
            return self._given_all
        return Averager(self._again(fewer, options), self._program, self._layout)

    def infer(self, options: Options, estimate: Estimate) -> Inference:
        program, staged = self._program, self.staged
        items, reported = asked(program, options), _reported(program)
        alone, others = self._given_all.sorted(items)
        # A variable's figures vary smoothly with the parameters, so they settle on coarser rules
        # than the parameters' own quantiles do.
        levels, count = options.levels if options.masses else None, len(alone)
        own = staged.quantities([*alone, *(item for item, _ in reported)], levels, count)
        found = self._given_all.answers(others, options)
        found.add(charted(own.answer[:count]), (), ())
        found.count(own)
        found.notices += shortfall(
            found, "Integrating over the parameters", _USUAL_CAUSES, program.end
        )
        columns = [origin for _, origin in reported], charted(own.answer[count:])
        parameters = map(IntegratedParameter, *columns, self._priors(reported, options))
        effects = sum(each.is_effect for each in program.parameters)
        evidence = figures.evidence(own.stage.rule.log_evidence, own.log_evidence_error)
        bare = Inference(
            *((_NOTHING, _NOTHING) if staged.sampling else evidence),
            (), (), "float", FLOAT_BITS, own.digits, True, tuple(staged.notices), estimate,
        )  # fmt: skip
        evaluations, method = self._likelihood.evaluations, own.stage.method
        return found.within(bare, items)._replace(
            integration=Integration(
                method, evaluations, tuple(parameters), staged.sampling, effects
            ),
            route="window" if self._given_all.is_windowed else "exact",
        )

    def _priors(
        self, reported: Sequence[tuple[Returned, Origin]], options: Options
    ) -> Iterator[Posterior | None]:
        """For the editor's charts, which ask for every site. One that reads another has none."""
        is_asked = options.sites and options.masses and len(reported) <= MOST_CHARTS
        declared = {each.name: each for each in self._program.parameters} if is_asked else {}
        known: dict[Hashable, Posterior] = {}
        for item, _ in reported:
            each = declared.get(item.label)
            numbers = (*each.prior.arguments, each.low, each.high) if each and each.prior else ()
            if each is None or any(parameters_of(number or 0) for number in numbers):
                yield None
                continue
            if (key := (each.prior, each.low, each.high)) not in known:
                alone = core.Program(core.Block((), ()), (), self._program.end, {}, (each,))
                other = by_quadrature(alone, options._replace(progress=None))
                (known[key],) = charted(other.quantities([item], options.levels, 0).answer)
            yield known[key]._replace(variable=item.label)
