"""The chances of `Categorical` as a list, a series or a row of a table."""

import pytest

import sgcl
from tests.analysis.checking import accepted, only

DATA = "data p = [0.2, 0.3, 0.5]; data t = [[1, 0, 0], [0.2, 0.3, 0.5]]; "


@pytest.mark.parametrize(
    "text",
    [
        "X ~ Categorical([0.2, 0.3, 0.5]);",
        "X ~ Categorical(p);",
        "X ~ Categorical(t[2]);",
        "const row = t[2]; X ~ Categorical(row);",
        "for row in t { X +~ Categorical(row); }",
        "for k in 1..4 { X ~ Categorical(t[1 + (k = 4)]); }",
        "X ~ Uniform{0..2}; observe X ~ Categorical(p);",
        "X ~ Categorical(p); if 1 > 2 { X ~ Categorical(t[9]); }",
    ],
)
def test_the_chances_are_those_of_the_values_from_zero(text):
    assert sgcl.infer(f"{DATA}{text} return X;").mean == pytest.approx(0.3 + 2 * 0.5)


def test_given_data_may_have_more_categories():
    result = sgcl.infer("data p = [1]; X ~ Categorical(p);", data={"p": [0.25] * 4})
    assert result.mean == pytest.approx(1.5)


def test_a_list_may_hold_parameters():
    model = "param 0 < q < 1; for y in 0..2 { observe min(y, 1) ~ Categorical([1 - q, q]); }"
    assert sgcl.fit(model).estimates["q"] == pytest.approx(2 / 3, rel=1e-5)


def test_one_number_is_still_one_chance():
    accepted(DATA + "const one = 1; X ~ Categorical(t[1, 1]); Y ~ Categorical(one);")


@pytest.mark.parametrize(
    ("marked", "phrase"),
    [
        ("data p = [0.5, 0.7]; X ~ «Categorical(p)»;", "add up to 1.2"),
        ("data p = [0.5, NA]; X ~ Categorical(«p»);", "`p[2]` is missing"),
        ("data t = [[1, 0], [2, -1]]; X ~ Categorical(«t[2]»);", "`t[2, 1]` is 2"),
        ("data t = [[1, 0]]; X ~ Categorical(«t»);", "whole table"),
        ("X ~ «Categorical([])»;", "at least 1"),
    ],
)
def test_wrong_chances_are_named(marked, phrase):
    only(marked, "invalid-parameter", phrase)
