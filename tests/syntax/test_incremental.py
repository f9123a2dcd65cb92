"""An edit costs only what it touched, and never changes the result."""

import gc
import random
import tracemalloc

import pytest

from sgcl.syntax import Parser, chunks
from tests.syntax.properties import check_versions
from tests.syntax.test_parser import EVERY_FORM

KEYS = [
    *"{{}};;()[]#\"'=~,. x1😀é\f\u2028\u0338",
    *["\n", "\r", "\r\n", "#=", "=#", "//", "/*", "*/", " else ", " if ", " in ", "for ", "data "],
]


def edited(text: str, rng: random.Random) -> str:
    start = rng.randrange(len(text) + 1)
    end = start + rng.choice([0, 0, 0, 1, 1, 2, 30])
    source = rng.randrange(len(EVERY_FORM))
    typed = rng.choice(["", rng.choice(KEYS), rng.choice(KEYS), EVERY_FORM[source : source + 40]])
    return text[:start] + typed + text[end:]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("seed", range(5))
def test_random_edits_give_what_a_fresh_parse_gives(seed: int, line_end: str) -> None:
    rng = random.Random(f"{seed}{line_end}")
    versions = [EVERY_FORM.replace("\n", line_end)]
    for _ in range(40):
        versions.append(edited(rng.choice([versions[-1], versions[-1], rng.choice(versions)]), rng))
    check_versions(versions)


def test_a_word_is_read_anew_where_its_neighbours_differ() -> None:
    check_versions(["in = 1;", "loop 1 {} in = 1;", "in = 1;"])


def test_an_edit_within_a_chain_keeps_the_other_arms(monkeypatch: pytest.MonkeyPatch) -> None:
    text = " else ".join(f"if X = {n} {{ Y := {n}; Z += 1; }}" for n in range(50))
    parser = Parser()
    before = parser.parse(text).body.statements[0].arms
    read: list[str] = []
    read_clause = chunks._read_clause
    monkeypatch.setattr(chunks, "_read_clause", lambda t, k: read.append(t) or read_clause(t, k))
    after = parser.parse(text.replace("Y := 20;", "Y := 200;")).body.statements[0].arms
    assert read == ["Y := 200;"]
    assert [n for n in range(50) if before[n].body is not after[n].body] == [20]


def test_a_long_spell_of_typing_does_not_pile_up_memory() -> None:
    parser = Parser()

    def held_after(numbers: range) -> int:
        for number in numbers:
            parser.parse(f"loop 2 {{ X{number} := Y; }}")
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(range(250)), held_after(range(250, 2500))
    finally:
        tracemalloc.stop()
    assert late < 3 * early
