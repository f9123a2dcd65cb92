"""From a tree to its diagnostics, its cost and its core program."""

import os
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from threading import Lock
from typing import TypeVar

from sgcl import core
from sgcl.analysis.checks.parameter_fix import ParameterFixes
from sgcl.analysis.checks.unused_variable import unused
from sgcl.analysis.cost import Cost, largest_part
from sgcl.analysis.execution.blocks import Deferred
from sgcl.analysis.execution.flow import Flow, RelationsNeeded
from sgcl.analysis.execution.walker import Walker
from sgcl.analysis.expressions.inputs import Given, GivenData, Inputs, Store
from sgcl.analysis.names.mentions import Written
from sgcl.analysis.names.scope import Scope, Series
from sgcl.analysis.plates.places import PlaceWalker, Reached
from sgcl.analysis.plates.plating import PlatingWalker
from sgcl.analysis.supports.widening import is_unknown
from sgcl.analysis.translation.translator import Settled
from sgcl.common.diagnostics import Diagnostic, Fix
from sgcl.core import Support
from sgcl.core.evaluation import real
from sgcl.core.plates import PlatedBlock
from sgcl.formulas import Real
from sgcl.syntax import parse, tree

__all__ = ["Analysis", "Cost", "check"]

_Walker = TypeVar("_Walker", bound=Walker)

_COPYING = Lock()  # not one for each analysis, which has to be pickled


class Analysis:
    """What is known of a model before inference. It has a `program` unless it has an error."""

    def __init__(self, source: tree.Source, inputs: Inputs, earlier: Settled) -> None:
        walker = _walk(PlatingWalker, source, inputs, earlier)
        translator = walker.flow.translator
        found = _diagnostics(source, inputs, walker)
        self.source, self.inputs = source, inputs
        self.variables = tuple(walker.scope.variables)
        # At the end of the model. A variable that a mistake has left unknown has none.
        self.supports: Mapping[str, Support] = {
            name: each for name in self.variables if not is_unknown(each := walker.state[name])
        }
        self.parameters = tuple(walker.declarations.parameters)  # those without a given value
        self.cost = Cost(len(self.variables), walker.statements, walker.flow.order)
        self.data_files = tuple(walker.declarations.data.files)
        # By the offset of a declared name. None is a missing value.
        self.declared: Mapping[int, Real | str | Series | None] = {
            at: real(value) if isinstance(value, int) else value
            for at, value in walker.declarations.values.items()
        }
        self.settled: Settled = translator.settled
        self._program: core.Program | None = None
        self._deferred: Deferred = []
        self._seen: dict[int, Support] | None = None
        self._plain = found
        if any(diagnostic.severity == "error" for diagnostic in found):
            found = list(map(self._parameter_fixes.offered, found))
        else:
            assert not walker.findings.failed, "a statement was dropped without an error"
            body = walker.program
            if (outline := walker.outline()) is not None:
                body = PlatedBlock(outline, partial(_written_out, source, inputs))
            self._program = core.Program(
                body,
                walker.items,
                walker.end,
                self.supports,
                self.parameters,
                tuple(walker.declarations.determined),
                walker.enumerated,
            )
            self._deferred = walker.deferred
            reads: dict[Written, tuple[tree.Name, ...]] = dict.fromkeys(translator.literals, ())
            reads |= {written: each.reads for written, each in self.settled.items()}
            found = found + unused(walker.source, reads, walker.inliner.called, bool(walker.items))
        self.diagnostics: tuple[Diagnostic, ...] = tuple(sorted(found, key=lambda d: d.start))

    @cached_property
    def _parameter_fixes(self) -> ParameterFixes:
        def check_text(text: str) -> list[Diagnostic]:
            source = parse(text)
            return _diagnostics(source, self.inputs, _walk(PlatingWalker, source, self.inputs, {}))

        return ParameterFixes(self.source, self._plain, check_text)

    def parameter_fix(self, name: str) -> Fix | None:
        """The edit that makes this variable a parameter, if the model then gets no new error."""
        return self._parameter_fixes.fix_for(name)

    @property
    def program(self) -> core.Program | None:
        """Equal passes of a loop are copied only now, since an editor needs none of them."""
        if self._deferred:
            with _COPYING:
                for work in self._deferred:
                    work()
                self._deferred = []
        return self._program

    @cached_property
    def largest_part(self) -> Cost | None:
        """The cost of the dearest independent part. None if there is an error, or only one part."""
        return None if self.program is None else largest_part(self.program)

    def place_of(self, origin: core.Origin) -> str:
        """A sentence on the passes that an execution is in, or nothing if it is in no loop."""
        if origin.passes:
            try:
                _walk(partial(PlaceWalker, origin), self.source, self.inputs, {})
            except Reached as reached:
                return reached.place
        return ""

    def support_at(self, offset: int) -> Support | None:
        """Of the variable whose name starts here: the value read or just set, in any pass."""
        if self._seen is None:
            self._seen = (
                _walk(PlatingWalker, self.source, self.inputs, {}, recording=True).flow.seen or {}
            )
        found = self._seen.get(offset)
        return None if found is None or is_unknown(found) else found


def _walk(
    kind: Callable[[tree.Source, Flow, Inputs], _Walker],
    source: tree.Source,
    inputs: Inputs,
    earlier: Settled,
    recording: bool = False,
) -> _Walker:
    """Linear relations slow each statement down, so only a model that needs them has them."""

    def attempt(related: bool) -> _Walker:
        scope, strict = Scope(source.text), inputs.strict
        flow = Flow(scope, earlier, strict=strict, related=related, recording=recording)
        return kind(source, flow, inputs)

    try:
        return attempt(related=False)
    except RelationsNeeded:
        return attempt(related=True)


def _written_out(source: tree.Source, inputs: Inputs) -> core.Block:
    walker = _walk(Walker, source, inputs, {})
    for work in walker.deferred:
        work()
    return walker.program


def _diagnostics(source: tree.Source, inputs: Inputs, walker: Walker) -> list[Diagnostic]:
    found = [*source.diagnostics, *inputs.undeclared(source), *walker.diagnostics()]
    return sorted(found, key=lambda diagnostic: diagnostic.start)


def check(
    source: tree.Source,
    *,
    folder: str | os.PathLike[str] | None = None,
    data: Mapping[str, GivenData] | None = None,
    constants: Mapping[str, Given] | None = None,
    unroll: int | None = None,
    strict: bool = False,
    earlier: Analysis | None = None,
) -> Analysis:
    """Check a model. Whatever is wrong with it comes back as a diagnostic.

    Paths in `csv` start at `folder`. `data` and `constants` take the place of what the model
    declares, and `unroll` is for each `while` that has none of its own. With `strict`, what the
    paper's language leaves out is an error. An `earlier` check of a tree from the same parser saves
    time, and changes no finding.
    """
    inputs = Inputs(folder, data or {}, constants or {}, unroll, strict)
    inputs.store = Store(earlier.inputs.store if earlier else None)
    return Analysis(source, inputs, earlier.settled if earlier else {})
