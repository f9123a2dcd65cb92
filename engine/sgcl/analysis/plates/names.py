"""The variables and effects of a plate: which differ between passes, and what a pass needs."""

from collections.abc import Hashable, Sequence
from functools import reduce

from sgcl.analysis.names.scope import Scope
from sgcl.analysis.plates.columns import FAULT, Columns, Differs
from sgcl.core import Support, support
from sgcl.core.plates import COLUMN
from sgcl.core.state import State
from sgcl.formulas import Formula


class Names:
    def __init__(self, scope: Scope, state: State, columns: Columns) -> None:
        self._scope, self._state, self._columns = scope, state, columns
        self.by_indices: dict[Hashable, str] = {}
        self.columns: dict[str, Sequence[str | None]] = {}
        self.entry: dict[str, Support] = {}  # what those are taken to hold as a pass begins
        self.assigned: set[str] = set()  # on every path to the place at hand
        self.assigned_within: set[str] = set()  # the same at the end of the latest block
        self.inherited: set[str] = set()  # read where the pass may not have set them
        self.reset: set[str] = set()  # read, or set otherwise than by adding to them
        self.effects: dict[str, Formula] = {}  # those that the pass has drawn or read

    def add(self, indices: Hashable, family: str, members: Sequence[str | None]) -> None:
        for name, known in self.columns.items():
            if known == members:
                self.by_indices[indices] = name
                return
        name = self.by_indices[indices] = f"{family}[{COLUMN}{len(self.columns)}]"
        self.columns[name] = members
        variables, supports = self._scope.variables, self._state.supports
        defined = [each for each in members if each is not None and each in variables]
        self.entry[name] = support.ZERO
        if defined:
            variables[name] = variables[defined[0]]
            known_supports = {supports.get(each, support.ZERO) for each in defined}
            self.entry[name] = supports[name] = reduce(support.join, known_supports)

    def note_read(self, name: str) -> None:
        self.reset.add(name)
        if name not in self.assigned:
            self.inherited.add(name)

    def effect(self, name: str) -> Formula | None:
        """None if the ordinary checker is to say what is wrong with it."""
        known = self._scope.effects
        if name not in self.effects and name in self.columns:
            found = [known.get(each or "") for each in self.columns[name]]
            made = self._columns.add([e if isinstance(e, Formula) else FAULT for e in found])
            assert isinstance(made, Formula)
            self.effects[name] = made
        elif name not in self.effects and isinstance(effect := known.get(name), Formula):
            self.effects[name] = effect
        return self.effects.get(name)

    def draw_effect(self, name: str, parameters: Sequence[Formula]) -> None:
        if name in self.effects:  # it has been read from the pass before
            raise Differs
        made = self._columns.add(parameters)
        assert isinstance(made, Formula)
        self.effects[name] = made

    def forget(self) -> None:
        for name in self.columns:
            self._scope.variables.pop(name, None)
            self._state.supports.pop(name, None)
