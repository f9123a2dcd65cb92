"""Runs the LALR(1) tables that Lark builds from grammar.lark.

Importing Lark and building the tables takes longer than most models take to run, so the tables
are kept in grammar.json. Lark is called only if that file does not match the grammar.
"""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from sgcl.common.limits import MAX_EXPRESSION_DEPTH

END = "$END"
GRAMMAR_PATH = os.path.join(os.path.dirname(__file__), "grammar.lark")
TABLES_PATH = os.path.join(os.path.dirname(__file__), "grammar.json")

# A level of an expression takes at most four places on the stack: `f ( items ,`.
_MAX_STACK = 4 * MAX_EXPRESSION_DEPTH + 16


class Tables(NamedTuple):
    checksum: int  # of the grammar
    rules: list[tuple[str, int, str | None]]  # the rule's name, its length, its alias
    # By state and symbol: the next state, or the complement of the rule to reduce. 0 is the start.
    actions: list[dict[str, int]]
    final: int


class Step(NamedTuple):
    """Call `alias` on these values. The tokens are the first values, and each step adds one."""

    alias: str
    arguments: tuple[int, ...]


class Stuck(NamedTuple):
    """The token at `position` (or the end) fits no rule. If too deep, nothing is expected."""

    position: int
    expected: frozenset[str]


def derive(kinds: Sequence[str]) -> list[Step] | Stuck:
    """The steps that build the node for tokens of these kinds; the last step gives it."""
    _, rules, actions, final = tables()
    states = [0]
    values: list[int] = []
    steps: list[Step] = []
    for index, kind in enumerate((*kinds, END)):
        while (action := actions[states[-1]].get(kind)) is not None and action < 0:
            name, length, alias = rules[~action]
            if alias is not None:
                kept = len(values) - length
                steps.append(Step(alias, tuple(values[kept:])))
                values[kept:] = (len(kinds) + len(steps) - 1,)
            del states[len(states) - length :]
            states.append(actions[states[-1]][name])
            if states[-1] == final:
                return steps
        if action is None:
            return Stuck(index, frozenset(actions[states[-1]]))
        if len(states) > _MAX_STACK:
            return Stuck(index, frozenset())
        states.append(action)
        values.append(index)
    raise AssertionError("the end of input is never shifted")


@cache
def tables() -> Tables:
    grammar = read_grammar()
    try:
        with open(TABLES_PATH, encoding="utf-8") as file:
            stored = Tables(**json.load(file))
    except (OSError, ValueError, TypeError):
        return build_tables(grammar)
    return stored if stored.checksum == zlib.crc32(grammar.encode()) else build_tables(grammar)


def read_grammar() -> str:
    with open(GRAMMAR_PATH, encoding="utf-8") as file:
        return file.read()


def build_tables(grammar: str) -> Tables:
    """Have Lark build the tables, and number them in an order that does not vary between runs."""
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(grammar, parser="lalr", lexer="basic")
    automaton = lark.parse_interactive("").parser_state.parse_conf
    spelling = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    order = [automaton.start_state]
    actions = []
    for state in order:  # grows as states are found
        row = {}
        for symbol, (action, target) in sorted(automaton.states[state].items()):
            if action is Shift and target not in order:
                order.append(target)
            number = order.index(target) if action is Shift else ~lark.rules.index(target)
            row[spelling.get(symbol, str(symbol))] = number
        actions.append(row)
    rules = [
        (str(rule.origin.name), len(rule.expansion), rule.alias and str(rule.alias))
        for rule in lark.rules
    ]
    return Tables(zlib.crc32(grammar.encode()), rules, actions, order.index(automaton.end_state))


def serialize(built: Tables) -> str:
    return json.dumps(built._asdict(), separators=(",", ":")).replace("},{", "},\n{") + "\n"


def store_tables() -> None:
    """Bring grammar.json up to date."""
    serialized = serialize(build_tables(read_grammar()))
    with open(TABLES_PATH, "w", encoding="utf-8") as output:
        output.write(serialized)
