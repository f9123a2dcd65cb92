"""A clause is the unit of parsing: a simple statement, the head of a block, `else` or a brace."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from sgcl.common.diagnostics import Diagnostic
from sgcl.syntax import tree

# A head is its statement with the body still missing.
Head: TypeAlias = tree.Arm | tree.Loop | tree.While | tree.For | tree.Normalize
Role: TypeAlias = Literal[
    "simple",
    "head",  # with its `{`
    "bare head",  # its `{` is missing
    "brace",  # a `{`, alone or after something that is no head
    "else",
    "close",
    "empty",  # a `;` alone
]


class Clause(NamedTuple):
    role: Role
    text: str
    node: tree.Simple | Head | None
    error: Diagnostic | None  # relative to the clause


Placed: TypeAlias = tuple[int, Clause]  # with its offset in the file
