"""The values of names and of their elements. `Evaluator` adds arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from sgcl.analysis.checks import misused_data, parameter_range, random_position
from sgcl.analysis.checks.undefined_variable import undefined_member
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.names.scope import (
    MISSING,
    Binding,
    Cell,
    Datum,
    Problem,
    Scope,
    Series,
    Undefined,
    Unusable,
    indexed,
)
from sgcl.analysis.supports.facts import Facts
from sgcl.common.diagnostics import Related
from sgcl.common.wording import brief
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.formulas import Formula, parameters_of, variable, variables_of
from sgcl.syntax import tree

_LARGEST_INDEX = 10**18


class Lookup(ABC):
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.reads: list[tree.Name] = []  # the variables met; an indexed one is spelt `N[3]`
        self.bound = False  # whether anything but plain variables and numbers was met
        self.blind = False  # in code that never runs, declared names have no values
        self.facts: Facts | None = None  # None in what is fixed before inference

    @abstractmethod
    def value(self, node: tree.Expression) -> Value:
        """A number, or a formula of parameters and variables."""

    @abstractmethod
    def picked(self, choice: Choice, of: Callable[[Datum | None], Value | None]) -> Value:
        """A function of the cell or row at a random position. It gives None where it has none."""

    def datum(self, node: tree.Expression) -> Datum | None:
        """As `value`, but it may be text, a series, or None for a value that is missing."""
        found = self.look_up(node)
        return self.number(found, node) if isinstance(found, Choice) else found

    def look_up(self, node: tree.Expression) -> Datum | Choice | None:
        """As `datum`, but what a random position picks is left open."""
        if type(node) is tree.Name:
            return self._name(node)
        if type(node) is tree.Index:
            return self._element(node)
        if type(node) is tree.Group:
            return self.look_up(node.inner)
        return node.value if type(node) is tree.String else self.value(node)

    def present(self, node: tree.Expression) -> Value | str | Choice:
        """A choice stays one only if it may be text."""
        datum = self.look_up(node)
        if isinstance(datum, str) or (isinstance(datum, Choice) and datum.has_text):
            return datum
        return self.number(datum, node)

    def number(self, datum: Datum | Choice | None, node: tree.Expression) -> Value:
        if isinstance(datum, Choice):
            return self._picked_number(datum, node)
        if datum is None:
            raise misused_data.missing(self.scope, node, self.cell(node))
        if isinstance(datum, (str, Series)):
            raise misused_data.not_a_number(self.scope, node, datum, self.cell(node))
        return datum

    def _picked_number(self, choice: Choice, node: tree.Expression) -> Value:
        if choice.row is not None:
            raise random_position.whole_row(self.scope, choice.node)
        if all(_as_number(datum) is None for datum, _ in choice.options()):
            for datum, cell in choice.options():
                if isinstance(datum, str):
                    raise misused_data.not_a_number(self.scope, node, datum, cell)
        return self.picked(choice, _as_number)

    def fixed(self, value: Value, what: str) -> Value:
        """The value, which may read parameters but no variable."""
        if isinstance(value, Formula) and value.variables:
            name = next(read for read in self.reads if read.text in value.variables)
            message = (
                f"{what} is fixed before inference, so it cannot depend on the variable "
                f"`{name.text}`. Use a number or a `const`, or choose between cases with `if`."
            )
            raise self.scope.problem("invalid-parameter", message, name)
        return value

    def constant(self, node: tree.Expression, what: str) -> Value:
        return self.fixed(self.value(node), what)

    def whole(self, node: tree.Expression, what: str, *, signed: bool = False) -> int:
        value = self.value(node)
        if isinstance(value, int) and (value >= 0 or signed):
            return value
        self.fixed(value, what)
        if isinstance(value, Formula) and value.parameters:
            raise parameter_range.misplaced(self.scope, node, value, "a count or an index")
        rule = f"{what} must be a whole number{'' if signed else ', 0 or more'}"
        raise self.wrong_value("invalid-parameter", rule, node, value)

    def series(self, node: tree.Expression) -> Series:
        if isinstance(datum := self.datum(node), Series):
            return datum
        raise misused_data.not_a_series(self.scope, node)

    def read_of(self, name: str) -> tree.Name:
        return next(read for read in reversed(self.reads) if read.text == name)

    def wrong_value(
        self, code: str, rule: str, node: tree.Expression, value: Value, advice: str = ""
    ) -> Problem:
        """The value breaks the rule. Says where it came from, down to the row of a file."""
        scope = self.scope
        binding = scope.bindings.get(node.text) if isinstance(node, tree.Name) else None
        cell = self.cell(node)
        subject = cell[0].place(cell[1]) if cell else scope.quote(node)
        if scope.written(node) == summarize(value) or isinstance(node, tree.Number):
            message = f"{rule}, not {subject}."
        else:
            message = f"{rule}, but {subject} is {summarize(value)}."
        related: tuple[Related, ...] = (
            (binding.declared_here(scope.written(node)),) if binding else ()
        )
        related += cell[0].links(cell[1]) if cell else ()
        diagnostic = scope.error(code, f"{message} {advice}".strip(), node, related=related)
        return Problem(diagnostic, cell or (binding and (binding.start, value)))

    def cell(self, node: tree.Expression) -> Cell | None:
        """Where in the data the value of a name or an element is."""
        name = node.name if isinstance(node, tree.Index) else node
        binding = self.scope.bindings.get(name.text) if isinstance(name, tree.Name) else None
        if binding is None:
            return None
        if isinstance(node, tree.Index):
            found = self._locate(node, binding.value)
            return None if isinstance(found, Choice) else found
        return (binding.series, binding.position) if binding.series else None

    def member(self, node: tree.Name | tree.Index) -> str:
        """The name of a variable, with the values of its indices."""
        if isinstance(node, tree.Name):
            return node.text
        self.bound = True
        indices = [self.whole(each, "An index", signed=True) for each in node.positions]
        for index, position in zip(indices, node.positions, strict=True):
            if abs(index) > _LARGEST_INDEX:
                rule = f"An index can be at most {brief(_LARGEST_INDEX)}"
                raise self.wrong_value("invalid-parameter", rule, position, index)
        return indexed(node.name.text, indices)

    def read(self, name: str, node: tree.Expression) -> Formula:
        same = type(node) is tree.Name and node.text == name
        self.reads.append(node if same else tree.Name(node.start, node.end, name))  # type: ignore[arg-type]
        return variable(name)

    def _binding(self, name: tree.Name) -> Binding | None:
        binding = self.scope.bindings.get(name.text)
        if binding is not None:
            self.bound = True
            if self.blind or not binding.known:
                raise Unusable
        return binding

    def _name(self, name: tree.Name) -> Datum | None:
        if (binding := self._binding(name)) is not None:
            return binding.value
        if name.text in self.scope.variables:
            return self.read(name.text, name)
        if name.text == MISSING:
            self.bound = True
            return None
        if name.text in self.scope.families:
            raise self._undefined(name, name.text, name.text)
        raise Undefined

    def _element(self, node: tree.Index) -> Datum | Choice | None:
        scope, family = self.scope, node.name.text
        if (binding := self._binding(node.name)) is not None:
            found = self._locate(node, binding.value)
            return found if isinstance(found, Choice) else found[0].values[found[1] - 1]
        if family not in scope.families:
            raise misused_data.not_a_series(scope, node.name) if scope.knows(family) else Undefined
        if (name := self.member(node)) not in scope.variables:
            raise self._undefined(node, name, family)
        return self.read(name, node)

    def _undefined(self, node: tree.Expression, name: str, family: str) -> Unusable:
        if self.blind or family in self.scope.doubtful:
            return Unusable()
        return undefined_member(self.scope, node, name, family)

    def _locate(self, node: tree.Index, datum: Datum | None) -> Cell | Choice:
        levels: list[Series] = []
        positions: list[Value] = []
        facts = None
        for depth, written in enumerate(node.positions):
            if not isinstance(series := datum, Series):
                raise misused_data.too_many_positions(self.scope, node, depth)
            position = self.value(written)
            levels.append(series)
            positions.append(position)
            if not isinstance(position, int):
                if names := variables_of(position):
                    if (facts := self.facts) is None:
                        read = next(read for read in self.reads if read.text in names)
                        raise random_position.too_early(self.scope, read)
                    if parameters_of(position):
                        raise parameter_range.misplaced(self.scope, written, position, "an index")
                    datum = series.values[0] if series.values else None  # all rows are alike
                    continue
                position = self.whole(written, "A position", signed=True)
            if not 1 <= position <= len(series.values):
                if facts is not None:
                    raise random_position.no_such_column(self.scope, written, series, position)
                raise misused_data.no_such_position(self.scope, written, series, position)
            datum, cell = series.values[position - 1], (series, position)
        return cell if facts is None else Choice(self.scope, facts, node, levels, positions)


def _as_number(datum: Datum | None) -> Value | None:
    return None if isinstance(datum, str | Series) else datum
