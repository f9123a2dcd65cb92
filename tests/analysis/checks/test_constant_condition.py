"""Slips that leave a valid model with another meaning get a warning."""

import pytest

from tests.analysis.checking import accepted, fixed, having, only, unmarked

HABITATS = 'data h = ["forest", "field", NA]; data t = [["a", "b"], ["c", "a"]]; '
DIE = "Categorical(1/4, 1/4, 1/2)"


def warned(marked, *phrases, **inputs):
    return only(marked, "constant-condition", *phrases, severity="warning", **inputs)


@pytest.mark.parametrize(
    "marked",
    [
        'for i in 1..2 { X ~ Poisson(1 + (h[i] = «"Forest"»)); }',
        'for i in 1..2 { observe 1 ~ Poisson(1 + («"Forest"» != h[i])); }',
        'for v in h { if not missing(v) and v = «"forrest"» { X += 1; } }',
        'const v = h[2]; X := v = «"Forest"»;',
        'for i in 1..2 { const wooded = h[i] = «"Forest"»; X +~ Poisson(1 + wooded); }',
        'data w = [1, h[1] = «"Forest"»]; X ~ Poisson(w[2]);',
        'Z ~ Bernoulli(0.5); return h[Z + 1] = «"Forest"»;',
        'if h[1] in ["field", «"Forest"»] { X += 1; }',
    ],
)
def test_text_that_the_data_do_not_have(marked):
    warned(HABITATS + marked, "No value of `h`", '"forest", "field".')
    (mended,) = fixed(HABITATS + unmarked(marked), "warning")
    assert mended == HABITATS + marked[: marked.index("«")] + '"forest"' + marked.split("»")[1]


def test_text_is_sought_in_a_file_and_in_given_data(tmp_path):
    (tmp_path / "f.csv").write_text("h\n" + "\n".join("abcdefgi"))
    marked = 'data h = csv("f.csv", "h"); X := h[1] = «"z"»;'
    assert warned(marked, '"f" and 2 more.', folder=tmp_path).fixes == ()
    assert not having(accepted(unmarked(marked), data={"h": ["y", "z"]}), "warning")


@pytest.mark.parametrize(
    ("marked", "phrase"),
    [
        ("while «X >= 0» { X -= 1; }", "always"),
        ("X -= 2; if «X < 0» { Y := 1; }", "never"),
        ("observe «0 <= X»;", "always"),
        ("observe «X > -3»;", "always"),
        ("if «X <= -1» { Y := 1; }", "never"),
    ],
)
def test_a_variable_is_tested_for_being_negative(marked, phrase):
    warned("X ~ Binomial(3, 0.5); " + marked, f"{phrase} holds", "`-=` stops at 0")


def test_categories_that_are_numbered_from_one():
    marked = f"data y = [1, 3, 2]; for i in 1..3 {{ observe «y[i]» ~ {DIE}; }}"
    warned(marked, "0 to 2", "`y[i]` is 3")
    assert fixed(unmarked(marked), "warning") == [marked.replace("«y[i]»", "y[i] - 1")]
    assert warned(f"observe «3» ~ {DIE};", "and 3 never occurs").fixes == ()


@pytest.mark.parametrize(
    "text",
    [
        HABITATS + 'for i in 1..2 { X += h[i] = " field"; }',
        HABITATS + 'for row in t { for v in row { X += v = "c"; } X += row[1] = "b"; }',
        'data seen = [1, 0]; X := seen[1] = "yes";',
        'const mode = "a"; if mode = "b" { X := 1; }',
        "X ~ Binomial(3, 0.5); for k in 0..3 { if X >= k { Y += 1; } }",
        "X ~ Binomial(3, 0.5); Y ~ Binomial(3, 0.5); observe X - Y >= 0 and X > 0;",
        "X ~ Binomial(3, 0.5); observe X <= 0;",
        f"observe 2 ~ {DIE};",
    ],
)
def test_no_warning_where_the_condition_may_be_meant(text):
    assert having(accepted(text), "warning") == []
