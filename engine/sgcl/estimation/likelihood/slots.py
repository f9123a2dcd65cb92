"""A *slot* is a number that may differ between statements of one kind.

It is an observed count, a column of data, or a *predictor*: a sum of multiples of parameters, which
is where covariates enter. In each execution a slot has a *code* and a *row*. With the code `VARIES`
it is the circuit's node in that row. Any other code gives its value, on which a plan may depend.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sgcl.arithmetic.indices import Ints, group_columns
from sgcl.core.evaluation import Value, real
from sgcl.core.plates import COLUMN, Plate
from sgcl.estimation.circuits.builder import Builder, Node
from sgcl.estimation.circuits.functions import Floats, evaluated
from sgcl.estimation.circuits.scalars import Form, FormulaNodes
from sgcl.estimation.likelihood.coordinates import Coordinates
from sgcl.formulas import Formula, Real, bounds, parameter, parameters_of, varies

# A code of 0 or more is that count, and one below these is among `Slots.options`.
MISSING, VARIES = -1, -2
_FEW_FORMULAS = 64  # a column of so few is put in by value, which keeps their form and their digits

_Form = tuple[Any, list[tuple[Any, Any]]]  # a constant, plus rows times coefficients, by pass


class SlotNodes(FormulaNodes):
    def __init__(self, coordinates: Coordinates) -> None:
        self._named = {name: Node(row, 0) for row, name in enumerate(coordinates.inputs, 1)}
        super().__init__(Builder(len(self._named)), self._named)
        self._logs: dict[tuple[Formula, bool], Form] = {}
        self._own_logs: dict[tuple[Formula, bool], Form] = {}

    def name(self, name: str, node: Node) -> None:
        """From now on, a leaf of this name is that node in all copies."""
        self._named[name] = node

    def log(self, value: Real) -> Form:
        if not isinstance(value, Formula):
            return super().log(value)
        known = self._logs if value.parameters.isdisjoint(self._slots) else self._own_logs
        if (key := (value, value in self.written)) not in known:
            known[key] = super().log(value)
        return known[key]

    def start_copies(self, slots: Mapping[str, Node], copies: int) -> None:
        self._own_logs = {}
        super().start_copies(slots, copies)


class Slots:
    def __init__(self, nodes: SlotNodes, placed: Callable[[Real], Real]) -> None:
        self.nodes, self.placed = nodes, placed
        self.depth = 0  # of the deepest row so far
        self._operand_depth = 0  # of those that read no column
        self._options: dict[Real, int] = {}
        self._listed: list[Real] = []
        self._rows: dict[Real, int] = {}
        self._formulas: dict[int, Real] = {}
        self._data: dict[tuple[Plate, str], Floats | None] = {}
        self._known: dict[tuple[Plate, Formula, bool], tuple[Ints, Ints]] = {}

    def code(self, value: Real) -> int:
        if value not in self._options:
            self._options[value] = VARIES - 1 - len(self._listed)
            self._listed.append(value)
        return self._options[value]

    def row(self, value: Real) -> int:
        """Of a number that reads no column."""
        if value not in self._rows:
            row, depth = self.nodes.value(self.placed(value))
            self._rows[value], self._formulas[row] = row, value
            self._operand_depth = max(self._operand_depth, depth)
            self.depth = max(self.depth, depth)
        return self._rows[value]

    def filled(
        self, leaves: Sequence[Formula], codes: Sequence[int], rows: Ints, own: dict[bytes, Formula]
    ) -> dict[str, Value | None]:
        """What to put for slots with these codes, given their rows by copy and slot.

        One that differs between the copies becomes a leaf, which is added to `own` by its rows.
        """
        found: dict[str, Value | None] = {}
        same = (rows == rows[0]).all(axis=0).tolist()
        for slot, (leaf, code, row) in enumerate(zip(leaves, codes, rows[0].tolist(), strict=True)):
            if code != VARIES:
                value = self._listed[VARIES - 1 - code] if code < VARIES else code
                found[leaf.name] = None if code == MISSING else value
            elif not same[slot]:
                made = parameter(f"{COLUMN}own{len(own)}", *bounds(leaf))
                found[leaf.name] = own.setdefault(rows[:, slot].tobytes(), made)
            elif row in self._formulas:
                found[leaf.name] = self._formulas[row]
            else:
                self.nodes.name(name := f"{COLUMN}row{row}", Node(row, self.depth))
                found[leaf.name] = parameter(name, *bounds(leaf)) if row else 0
        return found

    def start(self, own: Mapping[bytes, Formula], copies: int) -> None:
        """Begin on the copies for which `filled` has made these leaves."""
        rows = {leaf.name: np.frombuffer(key, np.int64) for key, leaf in own.items()}
        nodes = {name: self.nodes.builder.gathered(each, self.depth) for name, each in rows.items()}
        self.nodes.start_copies(nodes, copies)

    def data(self, plate: Plate, name: str) -> Floats | None:
        """A column as floats, with NaN for None, unless it has parameters or counts."""
        if name not in plate.numbers:
            return None
        if (plate, name) not in self._data:
            values, found = plate.numbers[name], None
            formulas = {each for each in values if type(each) is Formula}
            if not any(formula.parameters for formula in formulas):
                known: dict[Any, float] = {each: evaluated(each, {}) for each in formulas}
                found = np.array(
                    [known[v] if type(v) is Formula else v for v in values] if known else values,
                    np.float64,
                )
            self._data[plate, name] = found
        return self._data[plate, name]

    def is_data(self, plate: Plate | None, value: Real) -> bool:
        """Whether it is a number in each pass."""
        if not isinstance(value, Formula) or not varies(value):
            return True
        if value.variables or plate is None:
            return False
        return all(self.data(plate, name) is not None for name in value.parameters)

    def in_passes(self, plate: Plate, slot: Formula, exposed: bool) -> tuple[Ints, Ints]:
        """The codes and the rows. If it is `exposed`, being 0 or 1 may change what can happen."""
        if (plate, slot, exposed) not in self._known:
            self._known[plate, slot, exposed] = self._afresh(plate, slot, exposed)
        return self._known[plate, slot, exposed]

    def _afresh(self, plate: Plate, slot: Formula, exposed: bool) -> tuple[Ints, Ints]:
        count = len(plate.passes)
        codes, rows = np.full(count, VARIES), np.zeros(count, np.int64)
        if slot.name in plate.counts:
            return np.array([MISSING if n is None else n for n in plate.counts[slot.name]]), rows
        if slot.parameters.isdisjoint(plate.numbers):
            return codes, rows + self.row(slot)
        if slot.name and self.data(plate, slot.name) is None:
            values = plate.numbers[slot.name]
            options = {each: real(each) for each in set(values) if each is not None}
            if len(options) <= _FEW_FORMULAS and not all(map(is_unbounded, options.values())):
                return np.array(
                    [MISSING if v is None else self.code(options[v]) for v in values]
                ), rows
        constant, terms = self._form(plate, slot)
        table = np.array(np.broadcast_arrays(constant, *(x for term in terms for x in term), codes))
        table = table[:-1].astype(np.float64)
        codes[np.isnan(table).any(axis=0)] = MISSING
        if exposed:
            for value in (0, 1):
                plain = (codes == VARIES) & (table[0] == value) & ~table[2::2].any(axis=0)
                codes[plain] = self.code(Fraction(value))
        table = table[:, codes == VARIES]
        if len(terms) == 1 and not table[0].any() and (table[2] == 1).all():
            rows[codes == VARIES] = table[1]
        elif table.size:
            ranks = np.array([np.unique(each, return_inverse=True)[1] for each in table])
            examples, places = group_columns(ranks)
            table = table[:, examples]
            depth = self._operand_depth + 1
            made = self.nodes.builder.linear_rows(table[0], table[1::2].T, table[2::2].T, depth)
            rows[codes == VARIES], self.depth = made[places], max(self.depth, depth)
        return codes, rows

    def _form(self, plate: Plate, value: Real) -> _Form:
        if self.is_data(plate, value):
            columns: dict[str, Any] = {
                name: self.data(plate, name) for name in parameters_of(value)
            }
            gaps = sum(np.where(np.isnan(each), np.nan, 0) for each in columns.values())
            return evaluated(value, columns) + gaps, []
        assert isinstance(value, Formula)
        if value.name in plate.numbers:
            values = plate.numbers[value.name]
            rows = {
                each: self.row(real(each)) for each in dict.fromkeys(values) if each is not None
            }
            return 0.0, [(np.array([rows.get(each, np.nan) for each in values]), 1.0)]  # type: ignore[arg-type]
        if value.name:
            return 0.0, [(self.row(value), 1.0)]
        if value.operation == "sum":
            constant = float(value.numbers[0])
            scaled = [(self._form(plate, term), float(share)) for term, share in value.terms]
        else:
            first, second = value.operands
            first, second = (first, second) if self.is_data(plate, first) else (second, first)
            constant, scaled = 0.0, [(self._form(plate, second), self._form(plate, first)[0])]
        constant += sum(form[0] * factor for form, factor in scaled)
        return constant, [(row, by * factor) for form, factor in scaled for row, by in form[1]]


def groups_of(codes: Ints) -> Iterator[Ints]:
    """The numbers of the lines that are equal."""
    places = group_columns(codes.T)[1] if codes.size else np.zeros(len(codes), np.int64)
    order = places.argsort(kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(places[order])) + 1)


def is_unbounded(value: Real) -> bool:
    """Whether it is a number, or a parameter that is its own coordinate."""
    return not isinstance(value, Formula) or (bool(value.name) and bounds(value) == (None, None))
