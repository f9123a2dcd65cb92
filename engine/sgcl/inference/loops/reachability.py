"""Which states of a chain can get to some others."""

from collections.abc import Callable

import numpy as np

from sgcl.arithmetic.indices import Mask
from sgcl.inference.loops.sparse import Pattern


def reaching(moves: Pattern, goals: Mask, is_possible: Callable[[int], bool]) -> Mask:
    """The states with a path to a goal. A move goes from its row to its column.

    A move's chance may turn out to be 0, so `is_possible` is asked of those that the search needs.
    """
    by_target = moves.columns.argsort(kind="stable")
    sources = moves.rows[by_target]
    starts = moves.columns[by_target].searchsorted(np.arange(len(goals) + 1)).tolist()
    found = goals.copy()
    pending = found.nonzero()[0].tolist()
    while pending:
        target = pending.pop()
        first = starts[target]
        for place in (first + (~found[sources[first : starts[target + 1]]]).nonzero()[0]).tolist():
            if is_possible(by_target.item(place)):
                pending.append(sources.item(place))
                found[pending[-1]] = True
    return found
