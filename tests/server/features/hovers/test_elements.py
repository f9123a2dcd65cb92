"""A read of an indexed variable shows the element that it reads when its line last runs."""

import re

import pytest

# With no observation, N[k] is Poisson(k), so its mean tells which element is shown.
EACH = "for k in 1..4 { N[k] ~ Poisson(k); }\n"


def shown(hover):
    """The element that is named, and its mean given all observations."""
    (index,) = re.findall(r"^N\\\[(.*)\\\] just before", hover, re.MULTILINE)
    return index, pytest.approx(float(re.search(r"^mean +(\S+)", hover, re.MULTILINE)[1]))


async def test_the_element_of_the_pass_before(editor):
    # Thinning: N[2] is the 3 that are seen, and Poisson(2) that are not.
    file = editor.open(
        "N[1] ~ Poisson(8);\n"
        "for t in 2..3 { N[t] ~ Binomial(N[t - 1], 0.5); }\n"
        "observe N[3] = 3;\nreturn N[1];"
    )
    await file.run()
    hover = await file.hover("N[t - 1]")
    assert r"N\[2\] just before line 2, in pass 2 (the last), given all" in hover
    assert re.findall(r"^mean +(\S+)", hover, re.MULTILINE) == ["5", "4"]
    chart = await file.posterior("N[t - 1]")
    assert (chart["variable"], chart["posterior"]["mean"]["value"]) == ("N[2]", pytest.approx(5))


@pytest.mark.parametrize(
    ("reader", "index"),
    [
        ("for k in 1..2 { X := ‸N[k]; }", 2),
        ("for k in 1..3 { X := N[k] + ‸N[k + 1]; }", 4),
        ("for k in 1..4 { if k < 3 { X := ‸N[k]; } }", 2),
        ("for k in 1..4 { const j = 5 - k; if k = 2 { observe ‸N[j] >= 0; } }", 3),
        ("for k in 1..3 { if k = 1 { skip; } else if ‸N[k] > 1 { skip; } }", 3),
        ("data y = [0, 0, NA]; for k in 1..3 { observe y[k] ~ Binomial(‸N[k], 0); }", 2),
        ("data order = [4, 1, 3]; for k in order { X := ‸N[k]; }", 3),
        ("data y = [[1, 4], [3, 2]]; for row in y { X := ‸N[row[2]]; }", 2),
        ("loop 3 { for k in 0..2 { if k = 1 { observe ‸N[k + 1] >= 0; } } }", 2),
        ("for i in 1..2 { for k in i..3 { X := ‸N[k - i + 1]; } }", 2),
        ("C := 0; for k in 1..3 { C += 1; if C = 2 { X := ‸N[k]; } }", 2),
        ("const last = 4; X := ‸N[last - 1];", 3),
    ],
)
async def test_it_is_never_another_element(editor, reader, index):
    file = editor.open(EACH + reader)
    await file.run()
    assert shown(await file.hover()) == (str(index), index)


async def test_two_indices_after_a_fit(editor):
    # The rate's estimate is 3.
    file = editor.open(
        "param rate > 0; observe 3 ~ Poisson(rate);\n"
        "for i in 1..2 { const mu = i * rate; N[i, 1] ~ Poisson(mu);\n"
        "  for t in 2..3 { N[i][t] ~ Binomial(‸N[i][t - 1], 0.5); } }"
    )
    await file.fit()
    assert shown(await file.hover()) == ("2, 2", 3)


async def test_a_line_that_never_runs_shows_no_element(editor):
    file = editor.open(EACH + "for k in 1..4 { if k > 9 { X := ‸N[k]; } }")
    await file.run()
    assert "mean" not in await file.hover()
