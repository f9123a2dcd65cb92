"""Evaluates expressions for all the passes of a plate."""

import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.expressions.functions import FUNCTIONS
from sgcl.analysis.expressions.positions import Positions
from sgcl.analysis.names.mentions import mentions
from sgcl.analysis.names.scope import (
    Binding,
    Cell,
    Datum,
    Missing,
    Series,
    Unusable,
    Whole,
    indexed,
)
from sgcl.analysis.plates.columns import FAULT, Columns, Differs, Entries
from sgcl.analysis.plates.names import Names
from sgcl.analysis.supports.facts import Sign
from sgcl.core.evaluation import Value
from sgcl.formulas import Formula, bounds, variables_of
from sgcl.syntax import tree, walk

_Found = TypeVar("_Found")

# What is missing in one of these makes the whole missing. So it does in a function of one number.
_ARITHMETIC = (tree.Sum, tree.Product, tree.Power, tree.Negative, tree.Group)
_ELEMENTS = (tree.Name, tree.Index, tree.Pick, tree.Known)
_SEVERAL = (tree.Range, tree.ColumnRange)
_LARGEST_INDEX = 10**18
_RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip


@contextmanager
def each_pass(bindings: Mapping[Binding, Entries]) -> Iterator[Callable[[int], bool]]:
    """Gives what binds the names to one pass's values, and tells whether they all have one."""
    before = [(binding, binding.value) for binding in bindings]
    pairs = list(bindings.items())

    def enter(row: int) -> bool:
        for binding, entries in pairs:
            binding.value = entries[row]
        return all(binding.value is not FAULT for binding, _ in pairs)

    try:
        yield enter
    finally:
        for binding, value in before:
            binding.value = value


class PlateEvaluator(Evaluator):
    def __init__(self, single: Evaluator, columns: Columns, names: Names) -> None:
        """`single` is the ordinary evaluator, for one pass at a time."""
        super().__init__(single.scope)
        self._single, self.columns, self.names = single, columns, names
        self._summaries, self._positions = single._summaries, _Positions(self)
        self.may_miss = False  # a `const` may be missing in the passes that do not use it
        self.met: list[Formula] = []  # the leaves that the statement at hand has used as numbers
        self._by_pass: dict[tuple[Any, ...], Datum | None] = {}
        self._mentioned: dict[tree.Expression, tuple[list[str], bool]] = {}

    def reset(self, base: int, facts: Any = None) -> None:
        super().reset(base, facts)
        self.met = []

    def varying(self, node: tree.Expression) -> list[Binding]:
        """The names in it that differ between passes, unless it is random."""
        if node not in self._mentioned:
            parts = list(walk.subexpressions(node))
            is_opaque = any(isinstance(part, tree.Drawn | tree.Known) for part in parts) or any(
                isinstance(part, tree.Call) and part.function.text == "flip" for part in parts
            )
            self._mentioned[node] = list({n.text: None for n in mentions(node)}), is_opaque
        (names, is_opaque), scope = self._mentioned[node], self.scope
        if is_opaque or any(name not in scope.bindings and scope.knows(name) for name in names):
            return []
        bindings = (scope.bindings[name] for name in names if name in scope.bindings)
        return [binding for binding in bindings if self.columns.varies(binding.value)]

    def value(self, node: tree.Expression) -> Value:
        found = self._either_way(node, super().value)
        return self.number(found, node)

    def look_up(self, node: tree.Expression) -> Datum | Choice | None:
        return self._either_way(node, super().look_up)

    def _either_way(
        self, node: tree.Expression, symbolic: Callable[[tree.Expression], _Found]
    ) -> _Found | Datum | None:
        """With columns as if they were parameters, and if that fails, pass by pass."""
        may_miss = self.may_miss
        is_plain = isinstance(node, _ARITHMETIC + _ELEMENTS) or (
            isinstance(node, tree.Call) and _is_of_one_number(node)
        )
        self.may_miss &= is_plain
        try:
            found = symbolic(node)
            if not is_plain:
                self.columns.require_numbers(found)
            return found
        except (Whole, Missing):
            raise
        except Unusable as why:
            is_gap = isinstance(why, _Gap) and is_plain
            if is_gap or not (bindings := self.varying(node)):
                raise
            return self._for_each_pass(node, bindings, self._single.datum)
        finally:
            self.may_miss = may_miss

    def _for_each_pass(
        self, node: tree.Expression, bindings: list[Binding], of: Callable[[tree.Expression], Any]
    ) -> Datum | None:
        key = (
            node,
            of,
            *(
                each.value
                for each in map(self.scope.bindings.get, self._mentioned[node][0])
                if each
            ),
        )
        if key not in self._by_pass:
            self._by_pass[key] = self.columns.add(self._entries(node, bindings, of))
        self.bound = True
        return self._by_pass[key]

    def _entries(
        self, node: tree.Expression, bindings: list[Binding], of: Callable[[tree.Expression], Any]
    ) -> Entries:
        match node:
            case tree.Call(function=tree.Name(text="missing"), arguments=(tree.Index() as cell,)):
                cells = self.columns.entries(self.look_up(cell))
                if not {Series, object} & set(map(type, cells)):
                    return [int(each is None) for each in cells]
        found: list[Any] = []
        self._single.reset(self.scope.base)
        with each_pass({each: self.columns.entries(each.value) for each in bindings}) as enter:
            for row in range(self.columns.count):
                try:
                    found.append(of(node) if enter(row) else FAULT)
                except Missing:
                    found.append(None)
                except Unusable:
                    found.append(FAULT)
        return found

    def number(self, datum: Datum | Choice | None, node: tree.Expression) -> Value:
        found = super().number(datum, node)
        try:
            self.columns.require_numbers(found, self.may_miss)
        except Differs as differs:
            raise _Gap(differs.keys) from None
        if isinstance(node, _ELEMENTS):
            self.met += [column.leaf for column in self.columns.read_by(found)]
        return found

    def _use(self, found: Datum | Choice | None, array: Binding) -> None:
        entries = self.columns.entries(found) if self.columns.read_by(found) else None
        for each in {entries[row] for row in self.columns.active} if entries else [found]:
            super()._use(each, array)

    def whole(self, node: tree.Expression, what: str, *, signed: bool = False) -> int:
        if self.columns.is_data(value := self.value(node)) and not variables_of(value):
            raise Differs(self.columns.entries(value))
        return super().whole(node, what, signed=signed)

    def comprehension(self, node: tree.Comprehension) -> Series:
        if any(clause.condition and self.varying(clause.condition) for clause in node.clauses):
            raise Differs
        return super().comprehension(node)

    def truth(self, node: tree.Expression) -> Value:
        if (entries := self.condition(node)) is None:
            return super().truth(node)
        if len(answers := {entries[row] for row in self.columns.active}) > 1:
            raise Differs(entries)
        return int(answers.pop())

    def condition(self, node: tree.Expression) -> Entries | None:
        """1 or 0 for each pass at hand. None unless it is on the data, and differs between them."""
        if not (bindings := self.varying(node)):
            return None
        entries = self._compared(node)
        if entries is None:
            entries = self.columns.entries(self._for_each_pass(node, bindings, self._single.truth))
        if not {entries[row] for row in self.columns.active} <= {0, 1}:
            raise Differs
        self.bound = True
        return entries

    def _compared(self, node: tree.Expression) -> Entries | None:
        """A short cut for the commonest conditions."""
        if isinstance(node, tree.Not):
            inner = self._compared(walk.ungrouped(node.operand))
            return inner and [1 - each if type(each) is int else each for each in inner]
        if isinstance(node, tree.Call) and node.function.text == "missing":
            return self.columns.entries(self.look_up(node))
        if not isinstance(node, tree.Comparison):
            return None
        if not all(isinstance(side, (*_ELEMENTS, tree.Number)) for side in (node.left, node.right)):
            return None
        left, right = (self.columns.entries(self.look_up(side)) for side in (node.left, node.right))
        if not {*map(type, left), *map(type, right)} <= {int, Fraction, type(None), object}:
            return None
        holds, exact = _RELATIONS[node.operator.symbol], (int, Fraction)
        return [
            int(holds(a, b)) if type(a) in exact and type(b) in exact else FAULT
            for a, b in zip(left, right, strict=True)
        ]

    def _avoid(self, value: Value, sign: Sign, node: tree.Expression, rule: str, of: Value) -> None:
        if not isinstance(value, Formula) or not self.columns.read_by(value):
            super()._avoid(value, sign, node, rule, of)
            return
        low, high = bounds(value)
        if (low is not None and (low > 0 or (low == 0 and sign == "<"))) or (
            sign == "=" and high is not None and high < 0
        ):
            return
        pitfalls = len(self.pitfalls)
        for sample in self.columns.samples(value, every=self.columns.is_data(value)):
            super()._avoid(sample, sign, node, rule, sample)
        if len(self.pitfalls) > pitfalls:
            raise Differs(self.columns.entries(value))

    def member(self, node: tree.Name | tree.Index) -> str:
        if isinstance(node, tree.Name) or not any(map(self.varying, node.positions)):
            return super().member(node)
        self.bound, indices = True, [self.look_up(each) for each in node.positions]
        if not any(map(self.columns.varies, indices)):
            return super().member(node)
        family, key = node.name.text, (node.name.text, *indices)
        if key not in self.names.by_indices:
            rows = zip(*map(self.columns.entries, indices), strict=True)
            self.names.add(key, family, [_element(family, row) for row in rows])
        name = self.names.by_indices[key]
        if any(self.names.columns[name][row] is None for row in self.columns.active):
            raise Differs
        return name

    def read(self, name: str, node: tree.Expression) -> Formula:
        self.names.note_read(name)
        return super().read(name, node)

    def _named(self, name: str, node: tree.Expression, family: str) -> Formula:
        if family in self.scope.effect_names:
            self.bound = self.volatile = True
            if (effect := self.names.effect(name)) is not None:
                return effect
        return super()._named(name, node, family)

    def family(self, node: tree.Expression) -> Series | None:
        """Which members there are may depend on the pass."""
        name = node.name if isinstance(node, tree.Index) else node
        text, scope = name.text if isinstance(name, tree.Name) else "", self.scope
        if text in scope.bindings or not (text in scope.families or text in scope.effect_names):
            return None
        if not isinstance(node, tree.Index):
            raise Differs
        if not any(isinstance(each, tree.Range) for each in node.positions):
            own = self.member(node)
            if own not in scope.variables and self.names.effect(own) is None:
                raise Differs
        return None


class _Gap(Differs):
    """A column is no number in a pass that needs one."""


def _is_of_one_number(call: tree.Call) -> bool:
    function = FUNCTIONS.get(call.function.text)
    return function is not None and function.of_number is not None


def _element(family: str, indices: tuple[Any, ...]) -> str | None:
    if len(indices) == 1 and type(index := indices[0]) is int and abs(index) <= _LARGEST_INDEX:
        return f"{family}[{index}]"
    if all(type(i) is str or (type(i) is int and abs(i) <= _LARGEST_INDEX) for i in indices):
        return indexed(family, [i.strip() if type(i) is str else i for i in indices])
    return None


class _Positions(Positions):
    def __init__(self, evaluator: PlateEvaluator) -> None:
        super().__init__(evaluator)
        self._evaluator, self._columns = evaluator, evaluator.columns
        self._picked: dict[tuple[Series, object], Datum | None] = {}

    def locate(
        self,
        node: tree.Index | tree.Pick,
        datum: Datum | Choice | None,
        binding: Binding | None = None,
    ) -> tuple[Datum | Choice | None, Cell | None]:
        for depth, written in enumerate(node.positions):
            if isinstance(written, tree.Range):
                break
            if isinstance(written, _SEVERAL) or not self._evaluator.varying(written):
                continue
            key = self._evaluator.look_up(written)
            if not self._columns.read_by(key):
                continue
            series = super().locate(
                replace(node, positions=node.positions[:depth]), datum, binding
            )[0]
            if not isinstance(series, Series) or (series.axis is not None and series.axis.faults):
                raise Differs(self._columns.entries(key))
            if (series, key) not in self._picked:
                self._picked[series, key] = self._columns.add(self._cells(series, key))
            rest = replace(node, positions=node.positions[depth + 1 :])
            return self.locate(rest, self._picked[series, key])[0], None
        return super().locate(node, datum, binding)

    def _cells(self, series: Series, key: object) -> Entries:
        keys, values = self._columns.entries(key), series.values
        is_plain = series.axis is None and not self._columns.varies(series)
        if (
            is_plain
            and set(map(type, keys)) == {int}
            and 1 <= min(keys) <= max(keys) <= len(values)
        ):
            return [values[at - 1] for at in keys]
        return list(map(_cell, self._columns.entries(series), keys))


def _cell(series: Any, key: Any) -> Any:
    if key is None:
        return None
    if series is FAULT or type(key) not in (int, Fraction, str):
        return FAULT
    if isinstance(key, str) and series.columns is not None:
        raise Differs  # whole columns, which the ordinary evaluator checks
    position = series.position(key)
    return FAULT if position is None else series.values[position - 1]
