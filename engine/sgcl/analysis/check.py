"""From a tree to its diagnostics, its cost and its core program."""

import math
import os
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from sgcl import core
from sgcl.analysis.declarations import Given, Inputs
from sgcl.analysis.lowering import Settled
from sgcl.analysis.names.scope import Series
from sgcl.analysis.state import is_unknown
from sgcl.analysis.unrolling import Deferred
from sgcl.analysis.unused import unused
from sgcl.analysis.walker import Walker
from sgcl.common.diagnostics import Diagnostic
from sgcl.core import Support
from sgcl.core.support import ZERO
from sgcl.formulas import variable
from sgcl.syntax import tree


class Cost(NamedTuple):
    """The paper's n, s and d."""

    variables: int
    statements: int
    order: int

    @property
    def worst_case(self) -> float:
        """The common logarithm of s·d^(n+3), or of s·d³ for one variable."""
        power = 3 if self.variables == 1 else self.variables + 3
        return math.log10(max(self.statements, 1)) + power * math.log10(max(self.order, 1))


class Analysis:
    """What is known of a model before inference. It has a `program` unless it has an error."""

    def __init__(self, source: tree.Source, inputs: Inputs, earlier: Settled) -> None:
        walker = Walker(source, inputs, earlier)
        body = walker.body(source.body, 0)
        if walker.flow.non_affine:
            from sgcl.analysis.tables import offer_tables

            offer_tables(walker.flow)
        found = [*source.diagnostics, *inputs.undeclared(source), *walker.findings.diagnostics()]
        self.source = source
        self.variables = tuple(walker.scope.variables)
        self.cost = Cost(len(self.variables), walker.statements, walker.flow.order)
        self.data_files = tuple(walker.declarations.files)
        self.declared: Mapping[int, Fraction | Series] = walker.declared
        self.settled: Settled = walker.flow.lowering.settled
        self._program: core.Program | None = None
        self._deferred: Deferred = []
        if not any(diagnostic.severity == "error" for diagnostic in found):
            supports = {name: walker.state.supports.get(name, ZERO) for name in self.variables}
            name = walker.returned
            items = () if name is None else (core.Returned(name, variable(name)),)
            self._program = core.Program(body, items, walker.end, supports)
            self._deferred = walker.deferred
            found += unused(source, walker.flow.lowering, walker.returned is not None)
        self.diagnostics: tuple[Diagnostic, ...] = tuple(sorted(found, key=lambda d: d.start))
        self._inputs = inputs
        self._seen: dict[int, Support] | None = None

    @property
    def program(self) -> core.Program | None:
        """Equal passes of a loop are copied only now, since an editor needs none of them."""
        for work in self._deferred:
            work()
        self._deferred = []
        return self._program

    def support_at(self, offset: int) -> Support | None:
        """Of the variable whose name starts here: the value read or just set, in any pass."""
        if self._seen is None:
            walker = Walker(self.source, self._inputs, {}, recording=True)
            walker.body(self.source.body, 0)
            self._seen = walker.flow.seen or {}
        found = self._seen.get(offset)
        return None if found is None or is_unknown(found) else found


def check(
    source: tree.Source,
    *,
    folder: str | os.PathLike[str] | None = None,
    data: Mapping[str, Iterable[Given | None]] | None = None,
    constants: Mapping[str, Given] | None = None,
    unroll: int | None = None,
    strict: bool = False,
    earlier: Analysis | None = None,
) -> Analysis:
    """Check a model. Whatever is wrong with it comes back as a diagnostic.

    Paths in `csv` start at `folder`. `data` and `constants` take the place of what the model
    declares, and `unroll` is for each `while` that has none of its own. An `earlier` check of a
    tree from the same parser saves time, and changes no finding.
    """
    inputs = Inputs(folder, data or {}, constants or {}, unroll)
    return Analysis(source, inputs, earlier.settled if earlier else {})
