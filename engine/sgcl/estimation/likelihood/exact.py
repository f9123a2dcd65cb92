"""Parts of a model at given values of the parameters, answered by the ordinary engine."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from sgcl import core
from sgcl.core.parts import independent_parts, only
from sgcl.core.rewriter import Rewriter
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import substitution
from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine
from sgcl.inference.reading.questions import NoEvidenceError
from sgcl.results import FLOAT_BITS, InferenceError, Notice, Options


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

    def _part_at(self, part: int, point: Floats) -> core.Block:
        coordinates = self.coordinates
        given = substitution(dict(zip(coordinates.inputs, map(Fraction, point), strict=True)))
        rewriter = Rewriter(lambda formula: given(coordinates.placed(formula)))
        return rewriter.block(self.block([part]))

    def log_evidence(self, part: int, point: Floats, budget: Budget) -> float:
        """Of one part, to a float's full precision. It is slow."""
        body = self._part_at(part, point)
        options = Options(masses=False, precision=FLOAT_BITS)
        try:
            found = engine.prepare(self.bare(body), options, budget).run().log_total.value
        except NoEvidenceError:
            return -np.inf
        return np.nan if found is None else float(found)

    def examine(self, part: int, point: Floats, options: Options) -> tuple[Notice, ...]:
        """Raises what a run of one part would, such as an impossible observation."""
        body = self._part_at(part, point)
        plain = Options(
            masses=False, time_limit=options.time_limit, memory_limit=options.memory_limit
        )
        found = engine.infer(self.bare(body), plain)
        if not found.finished:
            loops = (n for n, each in enumerate(body.statements) if isinstance(each, core.While))
            message = (
                "With `unroll`, this loop leaves only bounds on the likelihood, and parameters "
                "need its value. Leave `unroll` out, so that the loop is solved exactly, or give "
                "the parameters values with `--set`."
            )
            raise InferenceError("unbounded-loop", message, body.origins[next(loops, 0)])
        return tuple(each for each in found.notices if each.code == "unbounded-loop")
