"""The stored tables and their driver against Lark itself."""

import random
from pathlib import Path

import pytest
from lark import Lark, Token, UnexpectedToken

from sgcl.syntax import lalr

SENTENCES = [
    "NAME := NUMBER * NAME + NUMBER NAME ^ - NUMBER",
    "observe not NAME [ NAME ] ~ NAME { NUMBER .. NAME } or NAME not in { NUMBER , NUMBER }",
    "data NAME = NAME ( STRING , STRING )",
    "while ( NAME < NUMBER ) unroll NUMBER",
    "for NAME in NUMBER .. NAME",
    "normalize NAME NAME",
]


def test_the_stored_tables_are_those_of_the_grammar() -> None:
    built = lalr.serialize(lalr.build_tables(lalr.read_grammar()))
    stored = Path(lalr.TABLES_PATH).read_text(encoding="utf-8")
    assert stored == built, "Call `lalr.store_tables()`."


@pytest.mark.parametrize("stored", ["", '{"checksum": 0, "rules": [], "actions": [], "final": 0}'])
def test_stale_tables_are_built_anew(
    stored: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    expected = lalr.tables().actions
    (tmp_path / "grammar.json").write_text(stored)
    monkeypatch.setattr(lalr, "TABLES_PATH", str(tmp_path / "grammar.json"))
    assert lalr.tables.__wrapped__().actions == expected


def test_the_driver_accepts_and_stops_where_lark_does() -> None:
    lark = Lark(lalr.read_grammar(), parser="lalr", lexer="basic")
    names = {terminal.pattern.value: terminal.name for terminal in lark.terminals}

    def stop_of_lark(kinds: list[str]) -> int | None:
        parser = lark.parse_interactive("")
        for position, kind in enumerate([*kinds, lalr.END]):
            try:
                parser.feed_token(Token(names.get(kind, kind), kind))
            except UnexpectedToken:
                return position
        return None

    rng = random.Random(1)
    stops = set()
    for _ in range(1000):
        kinds = rng.choice(SENTENCES).split()
        at = rng.randrange(len(kinds))
        kinds[at : at + rng.randrange(3)] = rng.choices([*names, "NAME"], k=rng.randrange(2))
        result = lalr.derive(kinds)
        stop = result.position if isinstance(result, lalr.Stuck) else None
        assert stop == stop_of_lark(kinds), kinds
        stops.add(stop)
    assert {None, 0, 5} <= stops
