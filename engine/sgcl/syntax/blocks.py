"""Nests clauses, whose braces balance, into blocks."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias, TypeVar

from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import mistakes, tree
from sgcl.syntax.clauses import Clause, Head, Placed
from sgcl.syntax.nodes import EMPTY_BLOCK

# Blocks and compound statements, by the parts that they are made of.
Known: TypeAlias = dict[tuple[object, ...], tree.Block | tree.Compound]

_Node = TypeVar("_Node", bound=tree.Block | tree.Compound)
_END = Clause("close", "", None, None)


class Nester:
    """Reads the clauses once. What is made of the same parts as in `known` is that object again."""

    def __init__(self, text: str, placed: list[Placed], known: Known) -> None:
        self._placed = [*placed, (len(text), _END)]
        self._next = 0
        self._known = known
        self.made: Known = {}
        self.errors: list[Diagnostic] = []
        self.first_bare_head = len(text)

    def block(self, start: int) -> tree.Block:
        """Read up to and including the next `close` of this level."""
        statements: list[tree.Statement] = []
        offsets: list[int] = []
        placed = self._placed
        while True:
            offset, (role, text, node, _) = entry = placed[self._next]
            self._next += 1
            if role == "simple" or (role == "brace" and node is not None):
                statements.append(node)  # type: ignore[arg-type]
            elif role == "close":
                break
            elif role in ("empty", "brace"):
                continue
            else:
                statements.append(self._compound(*entry))
            offsets.append(offset - start)
        block = tree.Block(offset + len(text) - start, tuple(statements), tuple(offsets))
        return self._intern(block, block.length, block.statements, block.offsets)

    def _intern(self, node: _Node, *parts: object) -> _Node:
        return self.made.setdefault(parts, self._known.get(parts, node))  # type: ignore[return-value]

    def _compound(self, start: int, clause: Clause) -> tree.Statement:
        if clause.role == "else":
            self._stray_else(start, start + len(clause.text))
            self._next -= 1
            return self._chain(start, tree.Arm(0, tree.Invalid(0, 0, ()), 0, EMPTY_BLOCK))
        head = _head(clause)
        body_offset, body = self._body(start, clause)
        if isinstance(head, tree.Arm):
            return self._chain(start, tree.Arm(0, head.condition, body_offset, body))
        made = replace(head, length=body_offset + body.length, body_offset=body_offset, body=body)
        return self._intern(made, head, body_offset, body)

    def _stray_else(self, start: int, end: int) -> None:
        offset, before = self._placed[self._next - 2]
        is_only_gap = before.role == "empty" and self._placed[self._next - 3][1].role == "close"
        fixes = [mistakes.removal(";", offset)] if self._next > 2 and is_only_gap else []
        message = "`else` must come right after the `}` of an `if`."
        self.errors.append(mistakes.error(message, start, end, *fixes))

    def _body(self, start: int, clause: Clause) -> tuple[int, tree.Block]:
        if clause.role != "head":
            self.first_bare_head = min(self.first_bare_head, start)
            return len(clause.text), EMPTY_BLOCK
        body_offset = len(clause.text) - 1
        return body_offset, self.block(start + body_offset)

    def _chain(self, start: int, first: tree.Arm) -> tree.If:
        arms = [first]
        length = first.body_offset + first.body.length
        otherwise_offset, otherwise = 0, None
        while otherwise is None and self._placed[self._next][1].role == "else":
            word_start, word = self._placed[self._next]
            offset, clause = self._placed[self._next + 1]
            self._next += 1
            if clause.role == "head" and clause.node is None:
                self._next += 1
                otherwise_offset, otherwise = offset - start, self.block(offset)
                length = otherwise_offset + otherwise.length
            elif clause.role == "head" or isinstance(clause.node, tree.Arm):
                self._next += 1
                head = clause.node if isinstance(clause.node, tree.Arm) else _invalid_arm(clause)
                arm = tree.Arm(offset - start, head.condition, *self._body(offset, clause))
                arms.append(arm)
                length = arm.offset + arm.body_offset + arm.body.length
                if head is not clause.node and clause.error is None:
                    self._expect_block(word_start, word)
            else:
                if clause.role == "bare head" and clause.node is None:
                    self._next += 1
                break
        parts = [(arm.offset, arm.condition, arm.body_offset, arm.body) for arm in arms]
        made = tree.If(length, tuple(arms), otherwise_offset, otherwise)
        return self._intern(made, *parts, otherwise_offset, otherwise)

    def _expect_block(self, start: int, word: Clause) -> None:
        self.errors.append(mistakes.missing_open_brace("else", start, start + len(word.text)))


def _head(clause: Clause) -> Head:
    if isinstance(clause.node, (tree.Arm, tree.Loop, tree.While, tree.For, tree.Normalize)):
        return clause.node
    return _invalid_arm(clause)


def _invalid_arm(clause: Clause) -> tree.Arm:
    """What opens a block and is no head counts as an `if` whose condition is unknown."""
    names = clause.node.names if isinstance(clause.node, tree.Broken) else ()
    return tree.Arm(0, tree.Invalid(0, len(clause.text) - 1, names), 0, EMPTY_BLOCK)
