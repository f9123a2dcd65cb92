"""The values of names and of their elements. `Evaluator` adds arithmetic."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from sgcl.analysis.checks import misused_data, normal_effects, parameter_range, random_position
from sgcl.analysis.checks.undefined_variable import undefined_member
from sgcl.analysis.expressions.choices import Choice
from sgcl.analysis.expressions.positions import Positions
from sgcl.analysis.names.scope import (
    MISSING,
    PI_NAME,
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
from sgcl.analysis.names.series import Key
from sgcl.analysis.supports.facts import Facts
from sgcl.common.diagnostics import Related
from sgcl.common.limits import MAX_LIST_VALUES
from sgcl.common.wording import brief
from sgcl.core.evaluation import Value
from sgcl.core.writing import summarize
from sgcl.formulas import PI, Formula, apply, variable, varies
from sgcl.syntax import tree, walk

_LARGEST_INDEX = 10**18


class Lookup(ABC):
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.reads: list[tree.Name] = []  # the variables met; an indexed one is spelt `N[3]`
        self.bound = False  # whether anything but plain variables and numbers was met
        self.blind = False  # in code that never runs, declared names have no values
        self.facts: Facts | None = None  # None in what is fixed before inference
        self.volatile = False  # whether an effect or a whole family was met, which may change
        self.guard: Value = 1  # 1 in the cases in which the part at hand is needed, and else 0
        self.reporting = False  # in `return`, conditions and steps may take parameters
        self._positions = Positions(self)

    @abstractmethod
    def value(self, node: tree.Expression) -> Value:
        """A number, or a formula of parameters and variables."""

    @abstractmethod
    def picked(self, choice: Choice, of: Callable[[Datum | None], Value | None]) -> Value:
        """A function of the cell or row at a random position. It gives None where it has none."""

    @abstractmethod
    def many(self, node: tree.Expression) -> Datum | Choice | None:
        """As `look_up`, but arithmetic on series gives a series, and so does a family's name."""

    @abstractmethod
    def compound(self, node: tree.Expression) -> Datum | Choice | None:
        """What `look_up` gives for a list, a choice or a call."""

    def guarded(self, value: Value, safe: Value) -> Value:
        """The value where it is needed. Elsewhere it is one that is sure to have a result."""
        if not isinstance(self.guard, Formula) or not varies(value):
            return value
        return apply("equal", self.guard, 1) * value + apply("equal", self.guard, 0) * safe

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
        if isinstance(node, tree.String):
            return node.value
        if isinstance(node, tree.Known):
            self.bound = True
            return node.value  # type: ignore[no-any-return]
        if isinstance(node, tree.Pick):
            return self._positions.locate(node, self.many(node.whole))[0]
        if isinstance(node, tree.Collection | tree.Comprehension | tree.Conditional | tree.Call):
            return self.compound(node)
        return self.value(node)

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

    def fixed_series(self, series: Series, what: str) -> Series:
        for cell in series.cells() if self.reads and not series.is_declared else ():
            if isinstance(cell, Formula):
                self.fixed(cell, what)
        return series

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
        if isinstance(datum := self.many(node), Series):
            return self.fixed_series(datum, "This list")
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
        subject = misused_data.place(node, cell) if cell else scope.quote(node)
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
        """Where in the declared data the value of a name or an element is."""
        node = walk.ungrouped(node)
        if isinstance(node, tree.Known):
            return node.cell  # type: ignore[no-any-return]
        if isinstance(node, tree.Pick):
            return self._positions.locate(node, self.many(node.whole))[1]
        name = node.name if isinstance(node, tree.Index) else node
        binding = self.scope.bindings.get(name.text) if isinstance(name, tree.Name) else None
        if binding is None:
            return None
        if isinstance(node, tree.Index):
            return self._positions.locate(node, binding.value, binding)[1]
        return binding.series.origin(binding.position) if binding.series else None

    def member(self, node: tree.Name | tree.Index) -> str:
        """The name of a variable, with the values of its indices."""
        if isinstance(node, tree.Name):
            return node.text
        self.bound = True
        return indexed(node.name.text, [self._index(each) for each in node.positions])

    def _index(self, node: tree.Expression) -> Key:
        index = self.look_up(node)
        if isinstance(index, str):
            return index.strip()
        if not isinstance(index, int):
            index = self.whole(node, "An index", signed=True)
        if abs(index) > _LARGEST_INDEX:
            rule = f"An index can be at most {brief(_LARGEST_INDEX)}"
            raise self.wrong_value("invalid-parameter", rule, node, index)
        return index

    def span(self, node: tree.Range) -> range:
        first = self.whole(node.first, "The start of a range", signed=True)
        last = self.whole(node.last, "The end of a range", signed=True)
        if last - first >= MAX_LIST_VALUES:
            raise misused_data.too_long(self.scope, node)
        return range(first, last + 1)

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
        scope = self.scope
        if (binding := self._binding(name)) is not None:
            if binding.kind == "param":
                self._use(binding.value, binding)
            return binding.value
        if name.text in scope.variables:
            return self.read(name.text, name)
        if name.text in scope.families or name.text in scope.effect_names:
            return self._named(name.text, name, name.text)
        if name.text == MISSING or (name.text == PI_NAME and scope.has_pi):
            self.bound = True
            return None if name.text == MISSING else PI
        raise Undefined

    def _use(self, found: Datum | Choice | None, array: Binding) -> None:
        """Anything but one element counts as the whole array."""
        if isinstance(array.value, Series) and not self.reporting:
            if isinstance(found, Formula) and found.name.startswith(f"{array.value.name}["):
                self.scope.used.add(found)
            elif not isinstance(found, int):
                self.scope.used.add(array.value)

    def _element(self, node: tree.Index) -> Datum | Choice | None:
        scope, family = self.scope, node.name.text
        if (binding := self._binding(node.name)) is not None:
            found = self._positions.locate(node, binding.value, binding)[0]
            if binding.kind == "param":
                self._use(found, binding)
            return found
        if family not in scope.families and family not in scope.effect_names:
            is_known = (
                scope.knows(family) or family == MISSING or (family == PI_NAME and scope.has_pi)
            )
            raise misused_data.not_a_series(scope, node.name) if is_known else Undefined
        if not any(isinstance(each, tree.Range | tree.Ordinal) for each in node.positions):
            return self._named(self.member(node), node, family)
        self.bound = True
        indices: list[Sequence[Key]] = []
        for at, each in enumerate(node.positions):
            indices.append(self.span(each) if isinstance(each, tree.Range) else [self._index(each)])
            if isinstance(each, tree.Range) and each.closed:
                whole = replace(node, positions=(*node.positions[:at], replace(each, closed=False)))
                return self.look_up(
                    tree.Pick(node.start, node.end, whole, node.positions[at + 1 :])
                )
        return self._listed([indexed(family, each) for each in product(*indices)], node, family)

    def family(self, node: tree.Expression) -> Series | None:
        """All the variables or effects that have this name and indices, or these first indices."""
        scope, name = self.scope, node.name if isinstance(node, tree.Index) else node
        if not isinstance(name, tree.Name) or name.text in scope.bindings:
            return None
        if name.text not in scope.families and name.text not in scope.effect_names:
            return None
        head = ""
        if isinstance(node, tree.Index):
            if any(isinstance(each, tree.Range) for each in node.positions):
                return None
            if (own := self.member(node)) in scope.variables or own in scope.effects:
                return None
            head = f"{own[:-1]}, "
        self.bound = self.volatile = True
        if self.blind or name.text in scope.doubtful:
            raise Unusable
        members = [each for each in scope.members(name.text) if each.startswith(head)]
        return self._listed(members, node, name.text) if members else None

    def _listed(self, names: list[str], node: tree.Expression, family: str) -> Series:
        values = [self._named(name, node, family) for name in names]
        return Series.computed(self.scope.written(node), values)

    def _named(self, name: str, node: tree.Expression, family: str) -> Formula:
        """A variable or an effect."""
        scope = self.scope
        if name in scope.variables:
            return self.read(name, node)
        if self.blind or family in scope.doubtful:
            raise Unusable
        if name not in scope.effects:
            raise undefined_member(scope, node, name, family)
        if (effect := scope.effects[name]) is None:
            raise Unusable
        if isinstance(effect, tuple):
            raise normal_effects.drawn_in_a_branch(scope, node, name, effect)
        self.bound = self.volatile = True
        return effect


def _as_number(datum: Datum | None) -> Value | None:
    return None if isinstance(datum, str | Series) else datum
