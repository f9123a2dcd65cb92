"""A check that builds on the one before an edit finds what a fresh check finds."""

import random

import pytest

from sgcl.analysis.check import check
from sgcl.presentation.expand import expand
from sgcl.syntax import Parser, parse
from tests.analysis.test_properties import statement
from tests.syntax.test_incremental import edited
from tests.syntax.test_parser import EVERY_FORM

# Each changes what a name means to the statements below it.
MEANINGS = [
    form.format(name)
    for name in "XYZc"
    for form in (
        "{} ~ Poisson(2);",
        "{} ~ Exponential(1);",
        "{} ~ Categorical(0.3333, 0.6666);",
        "const {} = 1;",
        "data {} = [1, NA];",
    )
]


def findings(analysis):
    program = analysis.program
    return analysis.diagnostics, analysis.cost, program and (expand(program), program.supports)


def check_versions(versions):
    parser, earlier = Parser(), None
    for text in versions:
        earlier = check(parser.parse(text), earlier=earlier)
        assert findings(earlier) == findings(check(parse(text))), text


@pytest.mark.parametrize("first", ["", "const X = 1;", "data X = [1];", "X ~ Exponential(1);"])
@pytest.mark.parametrize(
    "use", ["Y ~ Binomial(X, 0.5);", "X ~ Poisson(1);", "X -= 1;", "if X = 1 { fail; }"]
)
def test_an_untouched_statement_follows_the_meaning_of_its_names(first, use):
    check_versions([f"{head}\n{use}" for head in ("X ~ Poisson(2);", first, "X ~ Poisson(2);")])


def test_a_constant_with_the_name_of_a_variable_hides_it():
    versions = [f"X ~ Exponential(1); {x} Y ~ Binomial(X, 0.5);" for x in ("", "const X = 1;")]
    check_versions(versions)


@pytest.mark.parametrize("seed", range(10))
def test_random_lines_come_and_go(seed):
    rng = random.Random(seed)
    start = ["const c = 2;", *(f"{name} ~ Bernoulli(0.5);" for name in "XYZ")]
    start += [statement(rng, 2) for _ in range(6)]
    versions, lines = [], start
    for _ in range(40):
        versions.append("\n".join(lines))
        lines = list(rng.choice([start, lines]))
        at = rng.randrange(len(lines))
        lines[at : at + rng.randrange(2)] = [rng.choice(["", *MEANINGS])]
    check_versions(versions)


@pytest.mark.parametrize("seed", range(5))
def test_random_keys_are_typed(seed):
    rng = random.Random(seed)
    versions = [EVERY_FORM]
    for _ in range(40):
        versions.append(edited(rng.choice([EVERY_FORM, versions[-1]]), rng))
    check_versions(versions)


def test_only_the_edited_statement_is_lowered_again():
    parser, text = Parser(), "X ~ Poisson(2); X +~ Poisson(3); observe {} ~ Binomial(X, 0.5);"
    before = check(parser.parse(text.format(1)))
    after = check(parser.parse(text.format(2)), earlier=before)
    kept = [lowered in before.settled.values() for lowered in after.settled.values()]
    assert kept == [True, True, False]
