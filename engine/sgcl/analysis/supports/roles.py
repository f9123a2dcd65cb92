"""What the body of a loop does with each variable, which decides whether it can be solved."""

from collections.abc import Iterable
from typing import assert_never

from sgcl import core
from sgcl.core.parts import Footprints, read_by


class Roles:
    """Each variable that is set is `carried`, `fresh`, `occasional` or one of the `counters`."""

    def __init__(self, body: core.Block, condition: core.Event = core.TRUE) -> None:
        self._footprints = Footprints()
        self._read = set(read_by(condition))  # before anything in the pass has replaced them
        self._replaced: set[str] = set()  # on some path
        self.written: set[str] = set()
        self.kinds: set[type] = set()  # of the statements, at any depth
        self._added: set[str] = set()
        always = self._block(body, frozenset())
        # Replaced on every path, before anything reads them or adds to them.
        self.fresh = always - self._read - self._added
        self.fresh |= {name for name in self.written - self._read if name[0] == "#"}
        # Those whose values from before a pass matter to it, other than by being added to.
        self.carried = self._read | (self._replaced & self._added)
        self.occasional = self._replaced - self.fresh - self.carried  # replaced on some paths only
        self.counters = self.written - self._replaced - self._read  # only added to

    def _block(self, block: core.Block, replaced: frozenset[str]) -> frozenset[str]:
        for statement in block.statements:
            self.kinds.add(type(statement))
            replaced = self._statement(statement, replaced)
        return replaced

    def _reads(self, names: Iterable[str], replaced: frozenset[str]) -> None:
        self._read.update(name for name in names if name not in replaced)

    def _statement(self, statement: core.Statement, replaced: frozenset[str]) -> frozenset[str]:
        match statement:
            case core.Observe() | core.Forbid():
                self._reads(self._footprints.of(statement).reads, replaced)
            case core.Branch(arms, otherwise):
                for arm in arms:
                    self._reads(read_by(arm.event), replaced)
                live = [arm for arm in arms if core.truth(arm.event) is not False]
                certain = any(core.truth(arm.event) for arm in live)
                bodies = [*(arm.body for arm in live), *[otherwise] * (not certain)]
                return frozenset.intersection(*[self._block(body, replaced) for body in bodies])
            case core.Normalize(names, body):
                self._reads(names, replaced)
                return self._block(body, replaced)
            case core.While(event, passes):
                self._reads(read_by(event), replaced)
                for body in passes[:1]:
                    self._block(body, replaced)
            case core.SolvedWhile():
                self._reads(read_by(statement.event), replaced)
                self._block(statement.body, replaced)
            case core.Repeat(count, body):
                self._reads([count], replaced)
                self._block(body, replaced)
            case (
                core.Draw() | core.Assign() | core.Decrement()
                | core.Interpolate() | core.Exponentiate()
            ):  # fmt: skip
                return self._setting(statement, replaced)
            case _:
                assert_never(statement)
        return replaced

    def _setting(self, statement: core.Setting, replaced: frozenset[str]) -> frozenset[str]:
        target = statement.target
        self.written.add(target)
        if (addend := _addend(statement)) is not None:
            self._reads(self._footprints.of(addend).reads, replaced)
            self._added.update({target} - replaced)
            return replaced
        self._reads(self._footprints.of(statement).reads, replaced)
        self._replaced.add(target)
        return replaced | {target}


def _addend(statement: core.Setting) -> core.Setting | None:
    """If the statement adds to its target: one that sets the target to what is added."""
    if isinstance(statement, core.Draw) and statement.adds:
        return core.Draw(statement.target, statement.distribution, False)
    if isinstance(statement, core.Assign) and dict(statement.terms).get(statement.target) == 1:
        others = tuple(term for term in statement.terms if term[0] != statement.target)
        return core.Assign(statement.target, others, statement.constant)
    return None
