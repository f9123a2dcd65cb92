"""Seeded random programs: supports are sound, and `expand` keeps the meaning."""

import random

import pytest

from sgcl.analysis import names
from sgcl.common.diagnostics import apply_edits
from sgcl.presentation.expand import expand
from sgcl.syntax import tokenize
from tests.analysis.checking import accepted, analyse
from tests.analysis.enumeration import finite_model
from tests.analysis.outcomes import outcomes


def condition(rng, depth=1):
    a, b = rng.choices("XYZ", k=2)
    relation = rng.choice(["=", "!=", "<", "<=", ">", ">="])
    forms = [
        f"{a} {relation} {rng.randrange(4)}",
        f"{rng.randrange(4)} {relation} {a}",
        f"{a} {relation} {b}",
        f"{a} {rng.choice(['in', 'not in'])} {rng.sample(range(5), 2)}",
        f"c {relation} 2",
        "flip(0.5)",
    ]
    if depth:
        left, right = condition(rng, depth - 1), condition(rng, depth - 1)
        forms += [f"not ({left} and {right})", f"{left} or {right}", f"{left} and {right}"]
    return rng.choice(forms)


def block(rng, depth):
    return " ".join(statement(rng, depth) for _ in range(rng.randint(1, 3)))


def statement(rng, depth):
    a, b = rng.choices("XYZ", k=2)
    if not depth or rng.random() < 0.4:
        forms = [
            f"{a} ~ Uniform{{{rng.randrange(2)}..2}};",
            f"{a} +~ Bernoulli(0.5);",
            f"{a} := {rng.randrange(3)} * {b} + {rng.randrange(2)};",
            f"{a} += {b};",
            f"{a} -= {rng.randrange(3)};",
            f"{a} := c;",
            f"observe {condition(rng)};",
        ]
        return rng.choice(forms)
    arms = (f"if {condition(rng)} {{ {block(rng, depth - 1)} }}" for _ in range(rng.randint(1, 3)))
    body = block(rng, depth - 1)
    forms = [
        " else ".join(arms) + rng.choice(["", f" else {{ {body} }}"]),
        f"loop {rng.randrange(4)} {{ {body} }}",
        f"for i{depth} in 1..{rng.randrange(3)} {{ {a} := i{depth}; {body} }}",
        f"while {condition(rng)} unroll {rng.randint(1, 3)} {{ {body} }}",
    ]
    return rng.choices(forms, [4, 1, 1, 2])[0]


def program(seed):
    rng = random.Random(seed)
    return f"const c = 2; X ~ Uniform{{0..3}}; Y ~ Bernoulli(0.5); Z := 1; {block(rng, 2)}"


def final_states(analysis):
    return {tuple(sorted(state.items())) for state in outcomes(analysis.program)}


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_supports_hold_every_outcome_and_expanding_keeps_the_outcomes(first):
    checked = 0
    for seed in range(first, first + 100):
        analysis = analyse(program(seed))
        if analysis.program is None:
            assert "variable-comparison" in [found.code for found in analysis.diagnostics], seed
            continue
        states = final_states(analysis)
        for name, value in (pair for state in states for pair in state):
            _, low, high = analysis.program.supports[name]
            assert low <= value and (high is None or value <= high), (seed, name, value)
        text = expand(analysis.program)
        again = accepted(text)
        assert final_states(again) == states, seed
        assert expand(again.program) == text, seed
        checked += bool(states)
    assert checked > 60


WORDS = """X Y c d NA i1 0 1.5 1e9 - * / ^ ( ) [ ] { } , ; ~ := -= = < and or not in .. len flip
    Gamma(X,1) Uniform Categorical d[2] "a" if else while unroll loop for const data return
    param p > % N[1] N[X] X*Y Y-X exp(X) missing(c) max( sum(d) [[1]] Beta(1,1) Hypergeometric"""


def models(seed):
    return program(seed) if seed % 2 else finite_model(seed)[0]


@pytest.mark.parametrize("first", range(0, 1200, 300))
def test_a_damaged_program_gets_diagnostics_within_its_text(first):
    for seed in range(first, first + 300):
        rng = random.Random(seed)
        words = [token.text for token in tokenize(f"data d = [1, NA]; param p; {models(seed)}")]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(words))
            words[at : at + rng.randrange(2)] = rng.choices(WORDS.split(), k=rng.randrange(3))
        text = " ".join(words)
        analysis = analyse(text)
        for found in analysis.diagnostics:
            assert 0 <= found.start <= found.end <= len(text), seed
            assert all(apply_edits(text, fix.edits) != text for fix in found.fixes), seed
        occurrences = names.occurrences(analysis.source)
        for occurrence in rng.sample(occurrences, min(3, len(occurrences))):
            assert text[occurrence.start : occurrence.end] == occurrence.name, seed
            assert names.occurrence_at(analysis.source, occurrence.start) == occurrence, seed
            assert all(found.sets for found in names.definitions(analysis.source, occurrence))
            support = analysis.support_at(occurrence.start)
            assert support is None or support.low >= 0, seed
