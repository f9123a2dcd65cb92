"""A part of a model that may be solved by factors, and what that has been found to cost."""

from collections.abc import Collection, Sequence

from sgcl.core import Block
from sgcl.inference.cost import timings
from sgcl.inference.cost.budget import Budget, TooDearError
from sgcl.inference.factors.cases import NotFiniteError
from sgcl.inference.factors.elimination import Elimination
from sgcl.inference.factors.network import Builder, Library, Watched
from sgcl.inference.factors.ordering import elimination_order
from sgcl.inference.lowering.steps import Place

# The first statements of a loop pay for the later ones, so they may run ahead of their share.
_HEAD_START = 0.25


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
        self._size = sum(library.patterns.of(each).size for each in block.statements)
        self.floor = timings.least_by_tables(len(block.statements), self._size)

    def build(self, allowance: float, budget: Budget) -> None:
        """Plans the elimination, unless making the factors takes longer than the allowance."""
        spent = 0.0

        def spend(seconds: float) -> None:
            nonlocal spent
            spent += seconds
            if spent > allowance * (_HEAD_START + builder.done / self._size):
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
        self.seconds = self.elimination.cost.seconds
