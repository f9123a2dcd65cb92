import re

import pytest

from sgcl.analysis import names
from sgcl.syntax import parse


def read(marked):
    """The source, the cursor, and the start of each marked name."""
    text = re.sub("[«»‸]", "", marked)
    starts = [len(re.sub("[«»‸]", "", marked[: mark.start()])) for mark in re.finditer("«", marked)]
    return parse(text), len(re.sub("[«»]", "", marked).partition("‸")[0]), starts


@pytest.mark.parametrize(
    "marked",
    [
        "X := 1; «X» := 2; Y := ‸X; X := 3;",
        "X := 1; «X» += 2; return X‸;",
        "«X» := 1; if flip(0.5) { «X» := 2; } return ‸X;",
        "X := 1; if flip(0.5) { «X» := 2; } else { «X» := 3; } return ‸X;",
        "«X» := 1; if flip(0.5) { X := 2; } else { Y := ‸X; }",
        "«X» := 1; if flip(0.5) { X := 2; fail; } return ‸X;",
        "«X» := 1; loop 3 { «X» := ‸X + 1; }",
        "X := 1; loop 3 { «X» := 2; Y := ‸X; X := 3; }",
        "X := 1; loop 3 { «X» := 2; } return ‸X;",
        "«X» := 1; while ‸X > 0 unroll 2 { «X» -= 1; }",
        "for t in 1..2 {} for «t» in 1..2 { X := ‸t; }",
        "const «c» = 1; X ~ Poisson(‸c",
        "X := ‸Y;",
    ],
)
def test_definitions(marked):
    source, cursor, starts = read(marked)
    found = names.definitions(source, names.occurrence_at(source, cursor))
    assert [occurrence.start for occurrence in found] == starts


@pytest.mark.parametrize(
    "marked",
    [
        "«X» := 1; if «‸X» = 1 { «X» += 1; } else if «X» = 2 {} normalize «X» {} return «X»;",
        "for t in 1..2 { X := t; } for «‸t» in 1..2 { X := «t»; } t := 1;",
        "«‸len» := 1; data d = [1]; X := len(d) + «len»;",
        "«‸Poisson» ~ Poisson(1); observe 1 ~ Poisson(«Poisson»);",
        "data «d» = [1]; for y in «‸d» { X := «d»[1]; }",
    ],
)
def test_references(marked):
    source, cursor, starts = read(marked)
    found = names.references(source, names.occurrence_at(source, cursor))
    assert [occurrence.start for occurrence in found] == starts


@pytest.mark.parametrize(
    "marked",
    [
        "const «c» = 1; «X» := 1; X := 2; for «t» in 1..2 { const «k» = 1; ‸ } Y := 1;",
        "for t in 1..2 { const k = 1; «X» := 1; }‸",
        "for «t» in 1..2 { observe ‸",
        "if flip(0.5) { const k = 1; } else { ‸ }",
    ],
)
def test_visible_names(marked):
    source, cursor, starts = read(marked)
    assert [occurrence.start for occurrence in names.visible_at(source, cursor)] == starts


def test_kinds():
    source = parse("data d = [NA]; for t in 1..len(d) { if flip(0.5) { X ~ Poisson(t); } }")
    found = names.occurrences(source)
    kinds = "data missing loop function data function variable distribution loop"
    assert [occurrence.kind for occurrence in found] == kinds.split()
    assert [names.occurrence_at(source, occurrence.start) for occurrence in found] == found
    assert source.text[slice(*found[5].statement)] == "if flip(0.5)"
    assert names.occurrence_at(source, 0) is None
