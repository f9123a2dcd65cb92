"""An arithmetic that runs a plan at many values of the parameters, the *nodes*, at once."""

from abc import abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from sgcl.arithmetic.interface import Array, Numbers
from sgcl.arithmetic.scalars import Scalar


class Averaging(Numbers):
    """`read` gives the weighted sum over the nodes, which is right for whatever is linear in the
    model's distribution: masses, and sums of powers. All else has to be read `at_nodes`.
    """

    log_weights: NDArray[np.float64]  # one for each node; the prior is in them

    @abstractmethod
    def at_nodes(
        self, compute: Callable[[Numbers], Array]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The signs of a computed vector, and the logs of its sizes, by node and then by entry."""

    @abstractmethod
    def scalars_at_nodes(self, scalars: Sequence[Scalar]) -> NDArray[np.float64]:
        """By node and then by entry. Unlike those of an `array`, they may be negative."""
