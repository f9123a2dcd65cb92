"""The checker's evaluator without its restrictions, and with draws and simulated cells."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.evaluator import Evaluator
from sgcl.analysis.names.mentions import mentions
from sgcl.analysis.names.scope import Datum, Scope, Series, Unusable
from sgcl.analysis.supports.facts import Facts, Sign
from sgcl.checking.scripts.cells import DataCell
from sgcl.checking.scripts.families import Family, named_family, written_family
from sgcl.checking.scripts.writer import Writer
from sgcl.core.evaluation import Value, plain
from sgcl.formulas import Formula, Interval, apply, variable
from sgcl.syntax import tree, walk

_Found = TypeVar("_Found")


def name_of(cell: DataCell) -> str:
    """Of the variable that holds a cell's simulated value."""
    return f"#{cell.name}"


class _AnyValue(Facts):
    """A random position may pick any cell. The checker has seen to it that it picks one."""

    def __init__(self) -> None:
        pass

    def unbounded(self, value: Value) -> frozenset[str]:
        return frozenset()

    def interval(self, value: Value) -> Interval:
        return None, None

    def is_whole(self, value: Value) -> bool:
        return True

    def outcomes(self, value: Value) -> None:
        return None

    def decide(self, value: Value, sign: Sign) -> bool:
        return False


class Expressions(Evaluator):
    def __init__(self, scope: Scope, writer: Writer, variables: Iterable[str]) -> None:
        super().__init__(scope)
        self._variables = frozenset(variables)
        self._writer, self._any_value = writer, _AnyValue()
        self.drawn: dict[str, DataCell] = {}  # by the names of their variables
        self.touched: list[DataCell] = []  # by the statement at hand
        self._mentioned: dict[tree.Expression, tuple[str, ...] | None] = {}
        self._results: dict[Hashable, Value] = {}
        self._distributions: dict[Hashable, tuple[Family, list[Value]]] = {}
        self._summed_up: set[int] = set()  # the cells that a remembered result depends on

    def reset(self, base: int, facts: Facts | None = None) -> None:
        super().reset(base, self._any_value)
        self.touched = []

    def now(self, datum: _Found) -> _Found | Formula:
        """A cell that has been simulated has its new value."""
        if isinstance(datum, DataCell):
            self.touched.append(datum)
            if self.drawn and (name := name_of(datum)) in self.drawn:
                return variable(name)
        return datum

    def as_declared(self, datum: Datum | None) -> Datum | None:
        """The reverse of `now`."""
        return self.drawn.get(datum.name, datum) if isinstance(datum, Formula) else datum

    def simulate(self, cell: DataCell, family: Family, arguments: Sequence[Value]) -> Formula:
        name, value = name_of(cell), self._writer.draw(family, arguments)
        self._writer.steps[-1].is_cell = True
        self.drawn[name], self._writer.unset[name] = cell, int(cell)
        self._writer.assign(name, value)
        if id(cell) in self._summed_up:
            self._kept.clear()
            self._summaries.clear()
        return value

    def holds(self, node: tree.Expression) -> Value:
        """A condition as 1 or 0."""
        return self._writer.current(self._remembered(node, self.truth))

    def _remembered(
        self, node: tree.Expression, work_out: Callable[[tree.Expression], Value]
    ) -> Value:
        """Arithmetic on the variables of loops, as in `y[i, 3 * t - 2]`, recurs at every site."""
        names, bindings = self._names_in(node), self.scope.bindings
        values = [bindings[name].value if name in bindings else None for name in names or ()]
        if names is None or any(type(each) is not int for each in values):
            return work_out(node)
        if (found := self._results.get(key := (node, *values))) is None:
            found = self._results[key] = work_out(node)
        return found

    def _names_in(self, node: tree.Expression) -> tuple[str, ...] | None:
        """None if it draws afresh."""
        if node not in self._mentioned:
            draws = any(
                isinstance(part, tree.Drawn | tree.Weight | tree.Known)
                or (isinstance(part, tree.Call) and part.function.text == "flip")
                for part in walk.subexpressions(node)
            )
            names = dict.fromkeys(name.text for name in mentions(node))
            self._mentioned[node] = None if draws else tuple(names)
        return self._mentioned[node]

    def distribution(self, call: tree.Call | tree.Name) -> tuple[Family, list[Value]]:
        """It is worked out once for all the passes in which its constants are the same."""
        if (names := self._names_in(call)) is None or self.drawn:
            return written_family(call, self)
        bindings = self.scope.bindings
        key = call, *[bindings[name].value for name in names if name in bindings]
        if (found := self._distributions.get(key)) is None:
            self.volatile, found = False, written_family(call, self)
            if not self.volatile:
                self._distributions[key] = found
        return found

    def listed(self, node: tree.Expression) -> list[Value]:
        return [self.value(each) for each in self.spread(node) or (node,)]

    def value(self, node: tree.Expression) -> Value:
        if type(node) is tree.Sum:
            return self.now(self._remembered(node, super().value))
        found = super().value(node)
        return self.now(found) if type(found) is DataCell else found

    def look_up(self, node: tree.Expression) -> Datum | Choice | None:
        try:
            found = super().look_up(node)
        except Unusable:
            if not isinstance(node, tree.Name | tree.Index) or self._is_declared(node):
                raise
            if (name := self.member(node)) not in self._variables:
                raise
            return variable(name)  # only code that never runs has set it so far
        return self.now(found) if type(found) is DataCell else found

    def _is_declared(self, node: tree.Name | tree.Index) -> bool:
        return (node if isinstance(node, tree.Name) else node.name).text in self.scope.bindings

    def picked(self, choice: Choice, of: Callable[[Datum | None], Value | None]) -> Value:
        return super().picked(choice, lambda datum: of(self.now(datum)))

    def fixed(self, value: Value, what: str) -> Value:
        return value  # here a normal effect and a simulated cell are variables

    def truth(self, node: tree.Expression) -> Value:
        return self.drawn_truth(node) if isinstance(node, tree.Weight) else super().truth(node)

    def as_truth(self, value: Value, node: tree.Expression) -> Value:
        return value

    def drawn_truth(self, node: tree.Expression) -> Value:
        if isinstance(node, tree.Call):
            chance = self.value(node.arguments[0])
            return self._writer.draw(named_family("Bernoulli"), [chance], "try")
        assert isinstance(node, tree.Drawn)
        seen, holds = self.many(node.value), plain(apply("equal", 0, 0))
        family, arguments = self.distribution(node.distribution)
        for each in seen.cells() if isinstance(seen, Series) else [seen]:
            if each is not None:
                drawn = self._writer.draw(family, arguments, "try")
                holds = holds * apply("equal", drawn, self.number(self.now(each), node.value))
        return holds

    def _numbers(self, series: Series, node: tree.Expression) -> Sequence[Value]:
        numbers = super()._numbers(series, node)
        self._summed_up.update(map(id, numbers))
        return [self.now(each) for each in numbers]

    def _keep(self, key: Hashable, make: Callable[[], Any]) -> Any:
        before = len(self.touched)
        found = super()._keep(key, make)
        self._summed_up.update(map(id, self.touched[before:]))
        return found

    def _values_of_names(self, node: tree.Expression, but: str = "") -> Hashable | None:
        """Two cells with one value are not the same."""
        key = super()._values_of_names(node, but)
        if not isinstance(key, tuple):
            return key
        return (*key, *(id(each) for each in key if type(each) is DataCell))
