"""Parts of a model at given values of the parameters, answered by the ordinary engine."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from sgcl import core
from sgcl.arithmetic.indices import Ints
from sgcl.core.parts import Footprints
from sgcl.core.rewriter import Rewriter
from sgcl.core.walk import formulas_in
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.executions import Executions, Parts
from sgcl.formulas import parameters_of, substitution
from sgcl.inference.cost.budget import Budget, TooDearError
from sgcl.inference.queries import engine
from sgcl.inference.queries.rewriting import path_to
from sgcl.inference.reading.questions import NoEvidenceError
from sgcl.results import FLOAT_BITS, Inference, InferenceError, Notice, Options

# A difference over this step, in so many bits, is as near to the slope as a float can be.
_NUDGE = Fraction(1, 2**64)
_SLOPE_BITS = 160
_EXACT_SECONDS = 2.0  # past this, a part with no parameter may take another route


class Model:
    """A program with its parts and coordinates."""

    def __init__(self, program: core.Program) -> None:
        self.program = program
        self.coordinates = Coordinates(program.parameters)
        self.axes = {name: axis for axis, name in enumerate(self.coordinates.inputs)}

    @cached_property
    def executions(self) -> Executions:
        return Executions(self.program.body)

    @cached_property
    def parts(self) -> Parts:
        return self.executions.parts()

    def block(self, parts: Iterable[int]) -> core.Block:
        """Only these parts are written out."""
        return self.parts.block(parts)

    def parts_at(self, origin: core.Origin, names: Iterable[str]) -> list[int] | None:
        """Those that hold an execution, and the values of some variables there.

        None if there is no such execution. The program's `end` is one.
        """
        executions, own = self.executions, list[int]()
        if origin != self.program.end and not (own := executions.holding(origin)):
            return None
        own += [executions.setter(name, own[0] if own else executions.count) for name in names]
        return sorted({int(self.parts.labels[each]) for each in own if each >= 0})

    def bare(self, body: core.Block) -> core.Program:
        """A program that asks for the evidence alone."""
        return core.Program(body, (), self.program.end, {}, enumerated=self.program.enumerated)

    def is_enumerated(self, part: core.Block) -> bool:
        """Whether it sets a count that is declared with `enumerate`, which no plan can take."""
        names = self.program.enumerated
        return bool(names) and not names.isdisjoint(Footprints().of_block(part).writes)

    def axes_of(self, part: core.Block) -> Ints:
        """The coordinates that a part reads, be it through the ends of a range."""
        placed = map(self.coordinates.placed, formulas_in(part))
        names = set[str]().union(*map(parameters_of, placed))
        return np.array(sorted(self.axes[name] for name in names), np.int64)

    def _at(self, part: core.Block, point: Floats, nudged: int | None = None) -> core.Block:
        inputs, placed = self.coordinates.inputs, self.coordinates.placed
        axes = self.axes_of(part).tolist()
        given = substitution({inputs[n]: Fraction(point[n]) + _NUDGE * (n == nudged) for n in axes})
        return Rewriter(lambda formula: given(placed(formula))).block(part)

    def _log_evidence(self, body: core.Block, bits: int, budget: Budget) -> Decimal:
        options = Options(masses=False, precision=bits)
        try:
            found = engine.prepare(self.bare(body), options, budget).run().log_total.value
        except NoEvidenceError:
            return Decimal("-Infinity")
        return Decimal("NaN") if found is None else found

    def log_evidence(self, part: core.Block, point: Floats, budget: Budget) -> float:
        """Of one part, to a float's full precision. It is slow."""
        return float(self._log_evidence(self._at(part, point), FLOAT_BITS, budget))

    def constant(self, part: core.Block, options: Options, budget: Budget) -> float:
        """The log evidence of a part that reads no parameter, by whichever route suits it."""
        if not self.is_enumerated(part):
            with suppress(TooDearError, InferenceError), budget.optional(_EXACT_SECONDS):
                if (found := self.log_evidence(part, np.zeros(0), budget)) > -np.inf:
                    return found
        total = self._run(part, part, options).log_total.value
        return np.nan if total is None else float(total)

    def with_slopes(self, part: core.Block, point: Floats, budget: Budget) -> tuple[float, Floats]:
        """The same, with its slopes along `axes_of`. They too have a float's full precision."""
        axes = self.axes_of(part).tolist()
        here = self._log_evidence(self._at(part, point), _SLOPE_BITS, budget)
        if not here.is_finite():
            return float(here), np.zeros(len(axes))
        nudged = (self._log_evidence(self._at(part, point, n), _SLOPE_BITS, budget) for n in axes)
        return float(here), np.array([float(each - here) / float(_NUDGE) for each in nudged])

    def _run(self, part: core.Block, body: core.Block, options: Options) -> Inference:
        """`body` is the part with values for its parameters."""
        plain = Options(
            masses=False, time_limit=options.time_limit, memory_limit=options.memory_limit
        )
        try:
            found = engine.infer(self.bare(body), plain)
        except InferenceError as error:
            if error.code != "impossible-observation" or "This loop" in error.message:
                raise
            raise _impossible(part, error) from None
        return found

    def examine(self, part: core.Block, point: Floats, options: Options) -> tuple[Notice, ...]:
        """Raises what a run of one part would, such as an impossible observation."""
        found = self._run(part, body := self._at(part, point), options)
        if not found.finished:
            loops = (n for n, each in enumerate(body.statements) if isinstance(each, core.While))
            message = (
                "With `unroll`, this loop leaves only bounds on the likelihood, and parameters "
                "need its value. Leave `unroll` out, so that the loop is solved exactly, or give "
                "the parameters values with `--set`."
            )
            raise InferenceError("unbounded-loop", message, body.origins[next(loops, 0)])
        where = f" That is where {self.coordinates.described(point)}."
        return tuple(
            each._replace(message=each.message + where * (each.code == "may-not-end"))
            for each in found.notices
            if each.code in ("unbounded-loop", "may-not-end")
        )


def _impossible(part: core.Block, error: InferenceError) -> InferenceError:
    """No prior is to blame, since the parameters were given values of no special kind."""
    subject = "This observation"
    if error.origin is not None and (path := path_to(part, error.origin)):
        match path[-1].block.statements[path[-1].number]:
            case core.Observe(core.Drawn(int(value)) | core.Among(_, range() | (_,) as value)):
                values = [value] if isinstance(value, int) else value
                subject = f"The observed value {values[0]:,}" if len(values) == 1 else subject
    message = (
        f"{subject} has probability 0 whatever the parameters are, given the earlier "
        "observations. Check the data, or change the model so that it allows this."
    )
    return InferenceError(error.code, message, error.origin)
