"""Parts of a model at given values of the parameters, answered by the ordinary engine."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

import numpy as np

from sgcl import core
from sgcl.core.parts import independent_parts, only
from sgcl.core.rewriter import Rewriter
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import Real, substitution
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine
from sgcl.inference.reading.questions import NoEvidenceError
from sgcl.results import InferenceError, Notice, Options

_FLOAT_BITS = 53


class Model:
    """A program with its parts and coordinates."""

    def __init__(self, program: core.Program) -> None:
        self.program = program
        self.parts = independent_parts(program.body)
        self.coordinates = Coordinates(program.parameters)

    def block(self, parts: Iterable[int]) -> core.Block:
        members = self.parts.members
        return only(self.program.body, sorted(n for part in parts for n in members[part]))

    def bare(self, body: core.Block) -> core.Program:
        """A program that asks for the evidence alone."""
        return core.Program(body, (), self.program.end, {})

    def _at(self, point: Floats) -> Callable[[Real], Real]:
        coordinates = self.coordinates
        values: Mapping[str, Fraction] = {
            name: Fraction(value) for name, value in zip(coordinates.inputs, point, strict=True)
        }
        given = substitution(values)
        return lambda formula: given(coordinates.placed(formula))

    def log_evidence(self, part: int, point: Floats, budget: Budget) -> float:
        """Of one part, to a float's full precision. It is slow."""
        body = Rewriter(self._at(point)).block(self.block([part]))
        options = Options(masses=False, precision=_FLOAT_BITS)
        try:
            found = engine.prepare(self.bare(body), options, budget).run().log_total.value
        except NoEvidenceError:
            return -np.inf
        return float(Decimal("NaN") if found is None else found)

    def examine(self, part: int, point: Floats, options: Options) -> tuple[Notice, ...]:
        """Raises what a run of one part would, such as an impossible observation."""
        body = Rewriter(self._at(point)).block(self.block([part]))
        plain = Options(masses=False, time_limit=options.time_limit)
        found = engine.infer(self.bare(body), plain._replace(memory_limit=options.memory_limit))
        if not found.finished:
            loops = (n for n, each in enumerate(body.statements) if isinstance(each, core.While))
            message = (
                "With `unroll`, this loop leaves only bounds on the likelihood, and parameters "
                "need its value. Leave `unroll` out, so that the loop is solved exactly, or give "
                "the parameters values with `--set`."
            )
            raise InferenceError("unbounded-loop", message, body.origins[next(loops, 0)])
        return tuple(each for each in found.notices if each.code == "unbounded-loop")
