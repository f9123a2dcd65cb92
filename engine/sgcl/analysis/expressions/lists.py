"""Lists, levels, and the values of a series one by one. `Evaluator` adds arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, TypeAlias

from sgcl.analysis.checks import misused_data
from sgcl.analysis.expressions.cellwise import cell_by_cell, is_draw
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.conditions import Conditions
from sgcl.analysis.names.mentions import mentions
from sgcl.analysis.names.scope import Binding, Missing, Scope, Unusable, Whole
from sgcl.analysis.names.series import Cell, Datum, Key, Series
from sgcl.common.limits import MAX_LIST_VALUES
from sgcl.common.wording import counted, shortened
from sgcl.formulas import Formula
from sgcl.syntax import tree, walk

_Item: TypeAlias = tuple[Datum | None, Cell | None]
_MOST_KEPT = 256


class Lists(Conditions):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._names: dict[tree.Expression, tuple[str, ...] | None] = {}
        self._kept: dict[Hashable, Any] = {}  # what depends only on the values of declared names
        self._picks: dict[tuple[tree.Expression, int], tree.Pick] = {}
        self._open = 0  # how many lists are around the place
        self._room = 0  # the values that the outermost of them may still go through

    def many(self, node: tree.Expression) -> Datum | Choice | None:
        node = walk.ungrouped(node)
        if isinstance(node, tree.Range):
            return Series.computed(self.scope.written(node), self.span(node))
        is_plain = isinstance(node, tree.Name) and node.text in self.scope.variables
        if not is_plain and (family := self.family(node)) is not None:
            return family
        try:
            return self.look_up(node)
        except Whole:
            if isinstance(node, tree.Name | tree.Index | tree.Collection | tree.Comprehension):
                raise
            if (found := self._once(node, lambda: cell_by_cell(self, node))) is None:
                raise
            return found  # type: ignore[no-any-return]

    def spread(self, node: tree.Expression) -> tuple[tree.Expression, ...] | None:
        """An expression for each value of a list, a series or a row; None for anything else."""
        found = self.elements(node)
        return None if found is None or found[1] else found[0]

    def elements(self, node: tree.Expression) -> tuple[tuple[tree.Expression, ...], bool] | None:
        """As `spread`, but a table gives its rows, and then says so."""
        inner = walk.ungrouped(node)
        is_flat = {tree.Range, tree.Collection}.isdisjoint(map(type, walk.children(inner)))
        if isinstance(inner, tree.Collection) and inner.bracket == "[" and is_flat:
            return inner.items, False
        if not self._may_be_several(inner):
            return None
        found = self.many(inner)
        series = found.row if isinstance(found, Choice) else found
        if not isinstance(series, Series):
            return None
        positions = range(1, len(series.values) + 1)
        name = inner.name if isinstance(inner, tree.Index) else inner
        is_data = isinstance(name, tree.Name) and name.text in self.scope.bindings
        if is_data or isinstance(found, Choice):
            return tuple(self._pick(node, at) for at in positions), series.is_table
        span = node.start, node.end
        known = (tree.Known(*span, series.values[at - 1], series.origin(at)) for at in positions)
        return tuple(known), series.is_table

    def _may_be_several(self, node: tree.Expression) -> bool:
        """A draw must not be made only to find out that it is one value."""
        pending = [node]
        while pending:
            part = pending.pop()
            if isinstance(part, tree.Comprehension):
                return True
            if is_draw(part):
                return False
            pending += walk.children(part)
        return True

    def _pick(self, whole: tree.Expression, at: int) -> tree.Pick:
        if (whole, at) not in self._picks:
            position = tree.Ordinal(whole.end, whole.end, Fraction(at))
            pick = self._picks[whole, at] = tree.Pick(whole.start, whole.end, whole, (position,))
            if whole in self.scope.inlined:
                self.scope.inlined[pick] = self.scope.inlined[whole]
        return self._picks[whole, at]

    def depends_on(self, node: tree.Expression) -> Hashable | None:
        """A key that is the same only where the value is. None if there is no such key."""
        return self._values_of_names(node)

    def _values_of_names(self, node: tree.Expression, but: str = "") -> Hashable | None:
        """All that its value depends on, or None if it reads a variable or an effect."""
        if node not in self._names:
            draws = any(is_draw(p) or type(p) is tree.Known for p in walk.subexpressions(node))
            self._names[node] = None if draws else (*{name.text: 0 for name in mentions(node)},)
        if (names := self._names[node]) is None or self.blind:
            return None
        scope, values = self.scope, []
        for name in names:
            if name == but:
                continue
            if (binding := scope.bindings.get(name)) is not None and binding.known:
                values.append(binding.value)
            elif scope.knows(name):
                return None
        return node, self.reporting, *values

    def _once(self, node: tree.Expression, make: Callable[[], Any]) -> Any:
        """So that `mean(d.a * d.b)` in a loop is worked out in its first pass only."""
        self.bound = True
        if isinstance(self.guard, Formula) or (key := self._values_of_names(node)) is None:
            return make()
        return self._keep(key, make)

    def _keep(self, key: Hashable, make: Callable[[], Any]) -> Any:
        kept = self._kept
        kept[key] = found = kept.pop(key) if key in kept else make()
        if len(kept) > _MOST_KEPT:
            del kept[next(iter(kept))]  # the one that has gone unused the longest
        return found

    def _item(self, node: tree.Expression, with_cell: bool = True) -> _Item:
        try:
            datum = self.many(node)
            if isinstance(datum, Choice):
                return self.number(datum, node), None
        except Missing as missing:
            return None, missing.cause if isinstance(missing.cause, tuple) else None
        with_cell = with_cell and not isinstance(datum, Formula | Series)
        return datum, self.cell(node) if with_cell else None

    def _series(self, node: tree.Expression, items: Sequence[_Item]) -> Series:
        widths = [len(each.values) if isinstance(each, Series) else None for each, _ in items]
        self.check_shape(widths, [node])
        if any(isinstance(each, Series) and each.is_table for each, _ in items):
            message = "A list holds values, or rows of values, and is nested no deeper."
            raise self.scope.problem("invalid-parameter", message, node)
        name, cells = shortened(self.scope.written(node)), [cell for _, cell in items]
        return Series.computed(name, (datum for datum, _ in items), cells)

    def check_shape(self, widths: Sequence[int | None], places: Sequence[tree.Expression]) -> None:
        """A width is None for what is no row. There is a place for each row, or one for all."""
        for number, width in enumerate(widths):
            if width != widths[0]:
                first, this = (
                    "no list" if each is None else counted(each, "value")
                    for each in (widths[0], width)
                )
                message = (
                    f"All rows of a table are equally long, but row 1 has {first} and row "
                    f"{number + 1} has {this}. Fill the gaps with NA."
                )
                raise self.scope.problem("invalid-parameter", message, places[number % len(places)])

    @contextmanager
    def _counting(self) -> Iterator[None]:
        if not self._open:
            self._room = MAX_LIST_VALUES
        self._open += 1
        try:
            yield
        finally:
            self._open -= 1

    def _count(self, values: int, node: tree.Expression) -> None:
        self._room -= values
        if self._room < 0:
            raise misused_data.too_long(self.scope, node)

    def collection(self, node: tree.Collection) -> Series:
        items: list[_Item] = []
        with self._counting():
            for item in node.items:
                if isinstance(item, tree.Range):
                    self._count(len(values := self.span(item)), node)
                    items += [(value, None) for value in values]
                else:
                    items.append(self._item(item))
        return self._series(node, items)

    def comprehension(self, node: tree.Comprehension) -> Series:
        def make() -> Series:
            items: list[_Item] = []
            with self._counting():
                self._fill(node, 0, items)
            return self._series(node, items)

        return self._once(node, make)  # type: ignore[no-any-return]

    def _fill(self, node: tree.Comprehension, depth: int, items: list[_Item]) -> None:
        if depth == len(node.clauses):
            is_summed_up = node.start == node.item.start  # it has no brackets of its own
            items.append(self._item(node.item, with_cell=not is_summed_up))
            return
        clause, scope = node.clauses[depth], self.scope
        scope.check_new(clause.variable)
        source = self.many(clause.source) if not isinstance(clause.source, tree.Range) else None
        if isinstance(clause.source, tree.Range):
            values: Sequence[Datum | None] = self.span(clause.source)
        elif isinstance(source, Series):
            values = source.values
        else:
            raise misused_data.not_a_series(scope, clause.source)
        binding = scope.bindings[clause.variable.text] = Binding(
            "loop", clause.variable, scope.base
        )
        binding.series, binding.known = source if isinstance(source, Series) else None, True
        try:
            positions = self._candidates(clause, binding, values)
            # Those that a lone equation has picked need no second test.
            is_tested = (
                isinstance(positions, range) or type(clause.condition) is not tree.Comparison
            )
            self._count(len(positions), node)
            for number, binding.position in enumerate(positions):
                binding.value, room = values[binding.position - 1], self._room
                if clause.condition is None or not is_tested or self._passes(clause.condition):
                    self._fill(node, depth + 1, items)
                # Lists within the first pass tell at once whether all passes will fit.
                if not number and (room - self._room) * len(positions) > 2 * MAX_LIST_VALUES:
                    raise misused_data.too_long(scope, node)
        finally:
            del scope.bindings[clause.variable.text]

    def _passes(self, condition: tree.Expression) -> bool:
        """What is missing meets no condition."""
        try:
            holds = self.truth(condition)
        except Missing:
            return False
        if isinstance(holds, Formula):
            message = (
                f"{self.scope.quote(condition)} is random, but which values a list has is fixed "
                "before inference. To add up some of them, write `sum(if c then x else 0 for …)`."
            )
            raise self.scope.problem("invalid-parameter", message, condition)
        return bool(holds)

    def _candidates(
        self, clause: tree.Over, binding: Binding, values: Sequence[Datum | None]
    ) -> Sequence[int]:
        """The positions that may pass. For `if row.site = s`, the rows are grouped once."""
        every, name = range(1, len(values) + 1), clause.variable.text
        for grouped, wanted in _equations(clause.condition):
            if self._values_of_names(wanted) is None or name in (self._names[wanted] or ()):
                continue
            if (depends := self._values_of_names(grouped, but=name)) is None:
                continue
            key = "groups", binding.series or values, depends
            groups = self._keep(key, lambda: self._groups(grouped, binding, values))  # noqa: B023
            try:
                level = _as_key(self.look_up(wanted))
            except Unusable:
                continue
            is_alike = isinstance(level, str) == isinstance(next(iter(groups), None), str)
            if groups and level is not None and is_alike:
                return groups.get(level, ())  # type: ignore[no-any-return]
        return every

    def _groups(
        self, node: tree.Expression, binding: Binding, values: Sequence[Datum | None]
    ) -> dict[Key, list[int]]:
        """Empty unless all values are numbers, or all are text."""
        groups: dict[Key, list[int]] = {}
        for binding.position, binding.value in enumerate(values, 1):
            try:
                found = self.look_up(node)
            except Missing:
                continue
            except Unusable:
                return {}
            if found is not None:
                if (level := _as_key(found)) is None:
                    return {}
                groups.setdefault(level, []).append(binding.position)
        return groups if len({isinstance(level, str) for level in groups}) == 1 else {}

    def levels(self, node: tree.Expression) -> Series:
        """The distinct values of a series, sorted, without the missing ones."""
        series = self.series(node)

        def make() -> Series:
            first: dict[Key, Cell | None] = {}
            for row in series.rows or [series]:
                for at, value in enumerate(row.values, 1):
                    if value is not None:
                        if (level := _as_key(value)) is None:
                            message = (
                                f"Levels are texts or exact numbers, and {self.scope.quote(node)} "
                                "has values that are neither. Round them, as with `floor`."
                            )
                            raise self.scope.problem("invalid-parameter", message, node)
                        first.setdefault(level, row.origin(at))
            ordered = sorted(first, key=_order)
            return Series.computed(f"levels({series.name})", ordered, [first[k] for k in ordered])

        return series.kept("levels", make)


def _as_key(value: object) -> Key | None:
    if isinstance(value, str):
        return value.strip()
    return value if isinstance(value, int | Fraction) else None


def _order(level: Key) -> tuple[int | Fraction | float, str, str]:
    """Numbers first, and texts as a dictionary has them."""
    return (float("inf"), level.casefold(), level) if isinstance(level, str) else (level, "", "")


def _equations(
    condition: tree.Expression | None,
) -> Iterator[tuple[tree.Expression, tree.Expression]]:
    """The two sides, either way round, of each `=` that the condition needs."""
    match condition and walk.ungrouped(condition):
        case tree.Comparison(left=left, operator=tree.Operator(symbol="="), right=right):
            yield from ((left, right), (right, left))
        case tree.Logic(operands=operands, operators=operators):
            if all(each.symbol == "and" for each in operators):
                for operand in operands:
                    yield from _equations(operand)
