"""Large models are read; what passes a limit gets one error that says so."""

import tracemalloc

import pytest

from sgcl.common import limits
from sgcl.syntax import parse, walk
from sgcl.syntax.formatter import format_source

MANY = 50_000
TOO_MUCH = {
    "braces": "{" * MANY,
    "blocks": "loop 1 {\n" * MANY,
    "parentheses": "(" * MANY,
    "in an event": "observe " + "(" * MANY + "X > 0" + ")" * MANY,
    "calls": "X ~ " + "f(" * MANY,
    "sets": "observe X in " + "{" * MANY,
    "negations": "observe " + "not " * MANY + "X = 1",
    "powers": "X := 1" + "^1" * MANY,
    "one level too many": "X := " + "-" * limits.MAX_EXPRESSION_DEPTH + "1",
    "one block too many": "loop 1 {" * (limits.MAX_BLOCK_DEPTH + 1),
    "exponent": "X := 1e999999999",
    "negative exponent": "X := 1e-999999999",
    "long exponent": "X := 1e" + "9" * MANY,
    "digits": "X := " + "9" * (limits.MAX_NUMBER_DIGITS + 1),
}


@pytest.mark.parametrize("name", TOO_MUCH)
def test_past_a_limit(name: str) -> None:
    assert [error.code for error in parse(TOO_MUCH[name]).diagnostics] == ["limit-exceeded"]


@pytest.mark.parametrize("limit", ["MAX_MODEL_BYTES", "MAX_STATEMENT_TOKENS"])
def test_past_a_limit_of_size(limit: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(limits, limit, 20)
    (error,) = parse("X := 1" + " + 1" * 20).diagnostics
    assert error.code == "limit-exceeded"
    assert "20" in error.message


@pytest.mark.parametrize("line", ["X = 1;", "}", "else {}", "if", "X = 1; ? ;"])
def test_reading_stops_after_too_many_errors(line: str) -> None:
    errors = parse(f"{line}\n" * 1000).diagnostics
    assert len(errors) <= limits.MAX_SYNTAX_ERRORS + 1
    assert errors[-1].code == "limit-exceeded"


def test_both_depths_at_their_limits() -> None:
    brackets, blocks = limits.MAX_EXPRESSION_DEPTH - 1, limits.MAX_BLOCK_DEPTH
    text = "loop 1 {" * blocks + "X := " + "(" * brackets + "1" + ")" * brackets + "}" * blocks
    assert len(list(walk.statements(parse(text).body))) == blocks + 1
    assert format_source(text).count("\n") == 2 * blocks - 1


def test_a_long_chain_is_flat() -> None:
    source = parse(" else ".join(f"if X = {n} {{ Y := {n} }}" for n in range(2000)))
    assert not source.diagnostics
    assert len(source.body.statements[0].arms) == 2000


def test_a_million_observations_share_their_nodes() -> None:
    source = parse("".join(f"observe {n} ~ Poisson(X);\n" for n in range(10)) * 100_000)
    assert not source.diagnostics
    assert (len(source.body.statements), len(set(source.body.statements))) == (1_000_000, 10)


@pytest.mark.parametrize("text", ["#\n" * MANY, '"' * 2 * MANY], ids=["comments", "quotes"])
def test_cutting_the_text_takes_memory_in_proportion_to_it(text: str) -> None:
    parse(text[:10])  # what is loaded once is not counted
    tracemalloc.start()
    try:
        parse(text)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 * len(text)
