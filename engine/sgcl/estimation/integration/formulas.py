"""Many formulas of the parameters at many points, by one circuit."""

from collections.abc import Iterable, Sequence

import numpy as np

from sgcl.arithmetic.indices import Ints
from sgcl.estimation.circuits.circuit import Circuit
from sgcl.estimation.circuits.functions import Floats
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.estimation.likelihood.likelihood import formula_nodes
from sgcl.formulas import Real, parameters_of
from sgcl.inference.cost.budget import Budget

_FEW = 32  # parameters, among which it saves nothing to choose


def narrowed(coordinates: Coordinates, names: Iterable[str]) -> tuple[Coordinates, Ints]:
    """The coordinates that some parameters need, with their columns among all."""
    if len(coordinates.names) <= _FEW:
        return coordinates, np.arange(len(coordinates.names))
    needed, columns = set(names), []
    for column in reversed(range(len(coordinates.names))):
        if (each := coordinates.parameters[column]).name in needed:
            columns.append(column)
            needed.update(parameters_of(each.low or 0), parameters_of(each.high or 0))
    columns = columns[::-1] or [0]
    return Coordinates([coordinates.parameters[n] for n in columns]), np.array(columns)


class Formulas:
    def __init__(
        self,
        coordinates: Coordinates,
        formulas: Sequence[Real],
        budget: Budget,
        placed: bool = False,
    ) -> None:
        """`placed` formulas are written in the coordinates already."""
        self._columns = np.arange(len(coordinates.names))
        if not placed:
            names = (name for each in formulas for name in parameters_of(each))
            coordinates, self._columns = narrowed(coordinates, names)
            formulas = list(map(coordinates.placed, formulas))
        self._nodes, self._formulas = formula_nodes(coordinates), formulas
        self._rows = [self._nodes.value(each).row for each in formulas]
        self._circuit = Circuit(self._nodes.builder, budget.check_time)

    def seconds(self, points: float) -> float:
        return self._circuit.seconds(points)

    def at(self, points: Floats) -> Floats:
        """By formula and point."""
        return self._read(self._rows, points)

    def log_sizes(self, points: Floats) -> Floats:
        """The logs of their absolute values, also where those are too large for a float."""
        values = np.log(np.abs(self.at(points)))
        if (values < np.inf).all():
            return values
        builder, forms = self._nodes.builder, map(self._nodes.log, self._formulas)
        rows = [builder.linear(*form, shared=True).row for form in forms]
        self._circuit.extend()
        return np.where(values < np.inf, values, self._read(rows, points))

    def _read(self, rows: Sequence[int], points: Floats) -> Floats:
        circuit, found = self._circuit, np.empty((len(rows), len(points)))
        for batch in circuit.batches(len(points)):
            state = circuit.forward(circuit.started(points[batch][:, self._columns]))
            found[:, batch] = state.nodes[rows]
        return found
