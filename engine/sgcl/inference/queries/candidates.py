"""A part of a model that may be solved by factors, and what that has been found to cost."""

from collections.abc import Collection, Sequence

from sgcl.core import Block
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget, TooDearError
from sgcl.inference.factors.cases import NotFiniteError
from sgcl.inference.factors.elimination import Elimination
from sgcl.inference.factors.library import Library
from sgcl.inference.factors.network import Builder, Watched
from sgcl.inference.factors.ordering import elimination_order
from sgcl.inference.lowering.steps import Place

# Making factors may run this far ahead of its share of the allowance. In a loop it may use all of
# it at once, as the first passes pay for the later ones.
_HEAD_START = 0.25
_PASSES_OF_A_LOOP = 10
# With parameters, one sweep serves many of their values, so cells count for more than operations.
_POINTS_IN_A_SWEEP = 100
_FEW_VALUES = 128  # a variable with more is first offered to the tables, which are not dense


class Candidate:
    def __init__(
        self,
        block: Block,
        powers: Sequence[int],
        results: Collection[str],
        watched: Watched | None,
        library: Library,
    ) -> None:
        self.elimination: Elimination | None = None
        self.hopeless = False
        self.seconds = 0.0  # to run the elimination
        self._block, self._powers, self._results = block, powers, results
        self._watched = watched
        self._library = library
        patterns = [library.patterns.of(each) for each in block.statements]
        self._size = sum(pattern.size for pattern in patterns)
        loops = len(patterns) >= _PASSES_OF_A_LOOP * len({each.number for each in patterns})
        self._head_start = 1 if loops else _HEAD_START
        self.floor = timings.least_by_tables(len(block.statements), self._size)

    def build(self, allowance: float, budget: Budget) -> None:
        """Plans the elimination, unless making the factors takes longer than the allowance."""
        spent = 0.0

        def spend(seconds: float) -> None:
            nonlocal spent
            spent += seconds
            too_wide = builder.widest > _FEW_VALUES and allowance <= self.floor
            if too_wide or spent > allowance * (self._head_start + builder.done / self._size):
                raise TooDearError
            budget.work(seconds)

        builder = Builder(self._library, self._watched, spend)
        budget.place = Place(self._block, len(self._block.statements) - 1)
        try:
            network = builder.network(self._block, self._powers, self._results)
        except TooDearError:
            return
        except NotFiniteError:
            self.hopeless = True
            return
        sizes = network.sizes
        scopes = {tuple([a for a in each.axes if sizes[a] > 1]) for each in network.factors}
        order = elimination_order(sorted(scopes), sizes, budget.work)
        self.elimination = Elimination(network, order.axes, budget)
        self.seconds, cells, _ = self.elimination.cost
        if any(each.terms.weights.reads_parameters for each in network.factors):
            self.seconds += cells * timings.CELL * _POINTS_IN_A_SWEEP
