"""Loops whose number of passes is random, and what the figures of a line in one stand for."""

from enum import Enum, auto

from sgcl.syntax import tree, walk
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.snapshot import Snapshot


class Passes(Enum):
    POOLED = auto()  # a `while` that is solved exactly: one figure, in which each pass counts once
    LAST = auto()  # `loop N` for an unbounded N: one figure, for whichever pass is the last
    EACH_IF_MADE = auto()  # `loop N` for a bounded N: a figure for each pass, given that it is made


# Of a line in these, the engine gives only the value that it sets, given all observations.
SOLVED_WHOLE = (Passes.POOLED, Passes.LAST)


def passes_of(snapshot: Snapshot, statement: tree.Statement, start: int) -> Passes | None:
    """None for a loop with a fixed number of passes, and for what is no loop."""
    if isinstance(statement, tree.While):
        is_solved = statement.unroll is None and snapshot.settings.unroll is None
        return Passes.POOLED if is_solved else None
    if not isinstance(statement, tree.Loop):
        return None
    names = (part for part in walk.subexpressions(statement.count) if isinstance(part, tree.Name))
    supports = [snapshot.analysis.support_at(start + name.start) for name in names]
    highs = [each.high for each in supports if each and each.low != each.high]
    return None if not highs else Passes.LAST if None in highs else Passes.EACH_IF_MADE


def passes_around(snapshot: Snapshot, place: Place) -> Passes | None:
    """Of the outermost loop around the place that is solved whole, or else of a random one."""
    kinds = [
        passes_of(snapshot, statement, start)
        for statement, start in walk.statements_at(snapshot.source.body, place.start)
        if start < place.start < start + statement.length
    ]
    return min(filter(None, kinds), key=lambda kind: kind not in SOLVED_WHOLE, default=None)
