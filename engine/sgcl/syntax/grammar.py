"""Has Lark's LALR parser derive a statement from grammar.lark.

Lark sees only the kinds of a statement's tokens, its shape. What it derives therefore holds for
every statement of that shape, and generated models have thousands of statements of a few shapes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from sgcl.syntax import grammar_cache, nodes
from sgcl.syntax.lexer import Lexeme

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

# The steps that build a node: a function of nodes.py, and what picks its arguments from the
# values so far. The tokens are the first values, and each step adds one.
Derivation: TypeAlias = list[tuple[Callable[..., Any], Callable[[list[Any]], Sequence[Any]]]]

_LONGEST_SHORT_SHAPE = 100


class Stuck(NamedTuple):
    """The token at `position`, or the end of the statement, fits no rule."""

    position: int
    expected: frozenset[str]  # the terminals that would, by Lark's names


def derive(shape: tuple[str, ...]) -> Derivation | Stuck:
    """How to build the node for tokens of these kinds."""
    return (_derive_short if len(shape) <= _LONGEST_SHORT_SHAPE else _derive_long)(shape)


def build(derivation: Derivation, tokens: list[Lexeme]) -> Any:
    """The statement or the head that the tokens make. Raises `mistakes.Malformed`."""
    values: list[Any] = list(tokens)
    for make, pick in derivation:
        values.append(make(*pick(values)))
    return values[-1]


@cache
def _parser() -> tuple[Lark, dict[str, str]]:
    """Lark's parser, and its name for each symbol and keyword."""
    parser = grammar_cache.load_parser()
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}


def _derive(shape: tuple[str, ...]) -> Derivation | Stuck:
    from lark import Token, UnexpectedToken  # `sgcl --help` does without Lark

    parser, names = _parser()
    parsing = parser.parse_interactive("")
    position = 0
    try:
        for position, kind in enumerate(shape):
            parsing.feed_token(Token(names.get(kind, kind), position))
        position = len(shape)
        root = parsing.feed_eof()  # type: ignore[no-untyped-call]
    except UnexpectedToken as problem:
        return Stuck(position, frozenset(problem.expected))
    return _steps(root, len(shape))


_derive_short = lru_cache(maxsize=512)(_derive)
# A long list of data keeps its shape while one of its values is edited.
_derive_long = lru_cache(maxsize=2)(_derive)


def _steps(root: Tree[Token], token_count: int) -> Derivation:
    """Children come before their parents. There is no recursion, for a long list is a deep tree."""
    parents_first = [root]
    for parent in parents_first:
        parents_first += [child for child in parent.children if not isinstance(child, str)]
    places: dict[int, int] = {}
    steps: Derivation = []
    for node in reversed(parents_first):
        arguments = [
            child.value if isinstance(child, str) else places[id(child)] for child in node.children
        ]
        places[id(node)] = token_count + len(steps)
        steps.append((getattr(nodes, node.data), _picker(arguments)))
    return steps


def _picker(indices: list[int]) -> Callable[[list[Any]], Sequence[Any]]:
    if len(indices) > 1:
        return itemgetter(*indices)
    return itemgetter(slice(indices[0], indices[0] + 1) if indices else slice(0))
