import pytest
from scipy import stats

from sgcl.presentation import curves
from sgcl.results import Atom, Density
from tests.presentation.results import figure, real


def test_a_flat_density_is_a_block_over_its_axis():
    assert curves.density_lines(real(stats.uniform(0, 1)), rows=2, width=41, blocks=False) == [
        "#" * 41,
        "#" * 41,
        "+=======+=======+=======+=======+=======+",
        "0      0.2     0.4     0.6     0.8      1",
    ]


def test_the_tallest_column_is_at_the_mode_and_the_axis_is_heavy_along_the_interval():
    posterior = real(stats.triang(0.25, 0, 4))
    top, *_, axis, _ = curves.density_lines(posterior, rows=20, width=40)
    assert top.index("█") == pytest.approx(10, abs=1)
    heavy = [place for place, mark in enumerate(axis) if mark in "━┯"]
    assert (heavy[0], heavy[-1]) == (int(10 * 0.1**0.5), int(10 * (4 - 0.3**0.5)))


def test_columns_hold_the_area_under_the_curve():
    curve = curves.Curve([0, 1, 1, 3], [0, 2, 1, 1])
    assert curve.columns(0, 4, 4) == pytest.approx([1, 1, 1, 0])
    assert curve.between(0.5, 2) == ([0.5, 1, 1, 2], [1, 2, 1, 1])


def test_an_unbounded_density_does_not_flatten_the_rest():
    curve = curves.curve_of(real(stats.beta(0.5, 0.5)).density)
    assert max(curve.y) > 1000
    assert 2 < curve.ceiling(0, 1) < 10


@pytest.mark.parametrize(
    ("low", "high"), [(0, 1), (-3.2, 0.4), (0.49991, 0.50012), (2e-30, 9e-30), (1e9, 1e9 + 7)]
)
def test_ticks_are_distinct_and_say_where_they_are(low, high):
    ticks = curves.ticks(low, high, 48)
    assert 2 <= len({label for _, label in ticks}) == len(ticks)
    assert all(abs(float(label) - x) < (high - low) * 1e-6 for x, label in ticks)


@pytest.mark.parametrize(
    "density",
    [Density((), ()), Density((1.0, 1.0), (2.0, 2.0)), Density((0.0, 1.0), (float("inf"), 0.0))],
)
def test_what_floats_cannot_show_is_not_drawn(density):
    assert curves.density_lines(real(stats.uniform())._replace(density=density)) == []


def test_the_most_probable_atoms_are_listed():
    masses = {0: 0.1, 0.5: 0.4, 1.5: 0.05, 2.5: 0.45}
    atoms = tuple(Atom(figure(x), figure(mass)) for x, mass in masses.items())
    assert curves.atom_lines(real(stats.uniform())._replace(atoms=atoms), rows=3) == [
        "exactly 0.5  with probability 0.4",
        "exactly 2.5  with probability 0.45",
        "and other values, which are less probable",
    ]
