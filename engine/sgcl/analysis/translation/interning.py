"""Keeps one object for each distribution, event and simple statement."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar

from sgcl import core

_Node = TypeVar("_Node")


def _key(value: object) -> object:
    return value.as_integer_ratio() if type(value) is Fraction else value


class Interner:
    """Fractions are keyed by their two integers, since hashing one takes a modular inverse."""

    def __init__(self) -> None:
        self._made: dict[tuple[object, ...], Any] = {}

    def make(self, kind: Callable[..., _Node], *fields: object) -> _Node:
        node: _Node = self._made.setdefault((kind, *fields), kind(*fields))
        return node

    def negation(self, event: core.Event) -> core.Event:
        if event is core.TRUE or event is core.FALSE:
            return core.FALSE if event is core.TRUE else core.TRUE
        return event.event if isinstance(event, core.Not) else self.make(core.Not, event)

    def distribution(self, distribution: core.Distribution) -> core.Distribution:
        key: list[object] = [type(distribution)]
        for field in distribution.__match_args__:
            value = getattr(distribution, field)
            key.append(tuple(map(_key, value)) if type(value) is tuple else _key(value))
        found: core.Distribution = self._made.setdefault(tuple(key), distribution)
        return found
