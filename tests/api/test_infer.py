import math
import pickle
from decimal import Decimal
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import sgcl
from sgcl import results
from sgcl.api import notebook

RATE = """
const shape = 2;
data counts = [0];
Rate ~ Gamma(shape, 1);
for y in counts { observe y ~ Poisson(Rate); }
return Rate;
"""
ANIMALS = """X ~ Poisson(20);
Seen ~ Binomial(X, 0.1);
observe Seen = 2;
return X;
"""
GEOMETRIC = "X ~ Geometric(1/2); return X;"


def test_a_result_has_moments_masses_and_evidence():
    result = sgcl.infer(ANIMALS)
    assert (result.variable, result.variables) == ("X", ("X", "Seen"))
    assert (result.mean, result.variance, result.stddev) == pytest.approx((20, 18, 18**0.5))
    assert (result.skewness, result.kurtosis) == pytest.approx((18**-0.5, 3 + 1 / 18))
    assert result.evidence == pytest.approx(2 * math.exp(-2))
    assert result.log_evidence == pytest.approx(math.log(2) - 2)
    (mass,) = result.masses[result.values == 10]
    assert mass == pytest.approx(18**8 * math.exp(-18) / math.factorial(8))
    assert result.to_json()["mean"] == result.mean
    assert repr(result) == "<Result X: 20 ± 4.243, log evidence -1.30685>"


@pytest.mark.parametrize(
    "counts",
    [
        [3, None, 5],
        (3.0, math.nan, 5.0),
        iter([Fraction(3), Decimal("NaN"), "5"]),
        np.array([3, np.nan, 5], np.float32),
        np.ma.masked_equal([3, -1, 5], -1),
        pd.Series([3, None, 5], index=[9, 8, 7]),
        pd.Series([3, pd.NA, 5], dtype="Int64"),
        pd.Series([3, pd.NA, 5], dtype=object),
        pd.Series([3, None, 5], dtype="category"),
    ],
)
def test_columns_of_every_kind_give_the_same_posterior(counts):
    assert sgcl.infer(RATE, data={"counts": counts}).mean == pytest.approx(10 / 3)


@pytest.mark.parametrize(
    "column", [[0.1], np.array([0.1], np.float32), pd.Series([0.1], dtype="float32")]
)
def test_floats_are_read_as_their_shortest_decimal(column):
    text = "data p = [1]; const q = 1; X ~ Bernoulli(p[1] * q); return X;"
    result = sgcl.infer(text, {"p": column}, {"q": np.float16(0.3)}, rational=True)
    assert result.exact["mean"] == Fraction(3, 100)


def test_a_path_may_be_a_string(tmp_path):
    (tmp_path / "counts.csv").write_text("n\n3\n5\n")
    path = tmp_path / "rate.sgcl"
    path.write_text(RATE.replace("[0]", 'csv("counts.csv", "n")'))
    for given in (path, str(path)):
        assert sgcl.infer(given, constants={"shape": 4}).mean == pytest.approx(4)
    with pytest.raises(FileNotFoundError):
        sgcl.infer(str(tmp_path / "missing.sgcl"))


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"data": {"counts": 3}}, TypeError, "a list"),
        ({"data": {"counts": "35"}}, TypeError, "a list"),
        ({"data": {"counts": [3, [5]]}}, TypeError, "value 2 of"),
        ({"data": {"counts": np.ones((2, 2, 2))}}, ValueError, "one dimension or two"),
        ({"data": {"counts": [[1, 2], [3]]}}, ValueError, "row 2 of"),
        ({"data": [3, 5]}, TypeError, "must map"),
        ({"constants": {"shape": None}}, TypeError, "a number"),
        ({"precision": 0}, ValueError, "at least 1"),
        ({"limit": 2.5}, TypeError, "whole number"),
        ({"time_limit": math.nan}, ValueError, "above 0"),
        ({"data": {"count": [3]}}, sgcl.ModelError, "counts"),
        ({"data": {"counts": [-1]}}, sgcl.ModelError, "-1"),
        ({"data": {"counts": [math.inf]}}, sgcl.ModelError, "counts"),
    ],
)
def test_bad_arguments_name_their_cause(arguments, error, cause):
    with pytest.raises(error, match=cause):
        sgcl.infer(RATE, **arguments)


def test_an_error_carries_its_diagnostics():
    with pytest.raises(sgcl.ModelError, match=r"2 │ Y := X \* X;") as caught:
        sgcl.infer("X ~ Poisson(3);\nY := X * X;\nreturn Y;")
    (diagnostic,) = pickle.loads(pickle.dumps(caught.value)).diagnostics
    assert (diagnostic.code, diagnostic.line) == ("non-affine", 2)


def test_quantiles_reach_beyond_the_listed_masses():
    result = sgcl.infer(GEOMETRIC, limit=2)
    assert result.quantile([0.5, 0.6, 1 - 1e-6]).tolist() == [0, 1, 19]
    assert result.interval() == (0, 5)
    assert len(result.masses) == 2
    assert sgcl.infer(GEOMETRIC, masses=False).quantile(0.9) == 3


def test_a_real_variable_has_a_density_and_no_masses():
    result, expected = sgcl.infer(RATE), stats.gamma(2, scale=1 / 2)
    assert (result.masses, result.values, result.atoms) == (None, None, {})
    x, y = result.density
    assert y == pytest.approx(expected.pdf(x), rel=1e-5)
    for posterior in (result, sgcl.infer(RATE, masses=False), pickle.loads(pickle.dumps(result))):
        assert posterior.interval(0.9) == pytest.approx(expected.interval(0.9))
    assert result.quantile([1e-9, 0.5]) == pytest.approx(expected.ppf([1e-9, 0.5]))
    points = [-1, 0.3, 2, math.inf]
    assert result.cdf(points) == pytest.approx(expected.cdf(points))
    assert result.pdf(0.3) == pytest.approx(expected.pdf(0.3))
    assert sgcl.infer(RATE, quantiles=[0.1]).quantiles == {0.1: pytest.approx(expected.ppf(0.1))}


def test_a_real_variable_with_moments_alone_says_why():
    result = sgcl.infer("loop 3 { X +~ Beta(2, 3); } return X;")
    assert (result.mean, result.density) == (pytest.approx(1.2), None)
    with pytest.raises(ValueError, match="no density or quantiles, because"):
        result.interval()


def test_a_count_has_a_distribution_function():
    result = sgcl.infer(GEOMETRIC, limit=2)
    assert result.cdf([-0.5, 0, 1.5, 9, 1e12, math.inf]) == pytest.approx(
        [0, 0.5, 0.75, 1 - 2**-10, 1, 1]
    )
    with pytest.raises(ValueError, match="is a count"):
        result.pdf(1)


def test_several_items_are_found_by_their_text():
    result = sgcl.infer("A ~ Uniform{1..4}; B ~ Uniform{1..4}; return B - A, B > A;")
    assert [each.mean for each in result.returned] == pytest.approx([0, 6 / 16])
    assert (result["B-A"].quantile(0.1), result["B-A"].cdf(-3)) == (-2, pytest.approx(1 / 16))
    with pytest.raises(AttributeError, match="several items"):
        _ = result.mean


@pytest.mark.parametrize(
    "table",
    [
        [[3, None], [1, 4]],
        np.array([[3, np.nan], [1, 4]], np.float32),
        np.ma.masked_equal([[3, -1], [1, 4]], -1),
        pd.DataFrame({"a": [3, 1], "b": pd.array([pd.NA, 4], "Int64")}, index=["x", "y"]),
    ],
)
def test_tables_of_every_kind_give_the_same_posterior(table):
    text = """data y = [[0]]; Rate ~ Gamma(1, 1);
    for i in 1..len(y) { for count in y[i] { observe count ~ Poisson(i * Rate); } }"""
    assert sgcl.infer(text, data={"y": table}).mean == pytest.approx(9 / 6)


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical])
def test_a_text_column_can_be_compared(kind):
    text = """data habitat = [0]; X := 0;
    for i in 1..len(habitat) { if habitat[i] = "wood" { X += i; } }"""
    assert sgcl.infer(text, data={"habitat": kind(["wood", "fen", "wood"])}).mean == 4


def test_strict_allows_only_the_papers_forms():
    text = "X ~ Uniform{1..3}; Y := X * X; return Y;"
    assert sgcl.infer(text).mean == pytest.approx(14 / 3)
    with pytest.raises(sgcl.ModelError, match="non-affine"):
        sgcl.infer(text, strict=True)


def test_other_variables_and_sites_are_there_when_asked_for():
    result = sgcl.infer(ANIMALS)
    assert (result["Seen"].mean, result["Seen"].skewness) == (2, None)
    table = pd.DataFrame(result.sites)
    assert table[["line", "variable"]].values.tolist() == [[1, "X"], [2, "Seen"]]
    assert table["mean"].tolist() == pytest.approx([20, 2])
    with pytest.raises(KeyError, match="X, Seen"):
        result["seen"]


def test_without_return_a_variable_must_be_named():
    result = sgcl.infer("X ~ Poisson(3); Y ~ Poisson(4);")
    assert result["Y"].mean == pytest.approx(4)
    with pytest.raises(AttributeError, match="returns no variable"):
        _ = result.mean


def test_an_unfinished_loop_warns_and_gives_bounds_only():
    with pytest.warns(sgcl.ModelWarning, match="unbounded-loop") as caught:
        result = sgcl.infer("N := 0; while flip(1/2) { N += 1; } return N;", unroll=10)
    assert caught[0].filename == __file__
    assert math.isnan(result.mean)
    low, high = result.bounds["mean"]
    assert 0.9 < low <= 1 <= high


def test_decimals_hold_what_floats_cannot():
    result = sgcl.infer("X ~ Bernoulli(1/3); observe flip(1e-900); return X;", precision=100)
    assert result.evidence == 0
    assert result.decimal["evidence"] == Decimal("1e-900")
    assert result.decimal["mean"] == Decimal("0." + "3" * 30)


def test_a_result_can_come_back_from_another_process():
    result = pickle.loads(pickle.dumps(sgcl.infer(RATE, data={"counts": [3, 5]})))
    assert result.sites[0].mean == pytest.approx(10 / 3)


def test_a_notebook_shows_a_table_and_a_chart():
    page = ElementTree.fromstring(sgcl.infer("X ~ Bernoulli(1/4); return X;")._repr_html_())
    cells = [[cell.text for cell in row] for row in page.iter("tr")]
    assert ["mean", "0.25"] in cells
    assert ["log evidence", "0"] in cells
    tall, short = (float(bar.get("height")) for bar in page.iter("rect"))
    assert tall == pytest.approx(3 * short)


def test_a_notebook_shows_a_density_with_its_interval():
    page = ElementTree.fromstring(sgcl.infer("X ~ UniformCont(0, 2); return X;")._repr_html_())
    whole, interval = (
        np.ptp([float(point.split(",")[0]) for point in shape.get("points").split()])
        for shape in page.iter("polygon")
    )
    assert interval / whole == pytest.approx(0.95, abs=0.005)


def test_text_stays_text_in_a_notebook():
    name = '"><script>alert(1)</script>'
    one = results.Figure(Decimal(1), 12)
    posterior = results.Posterior(name, one, one, one, one, one, True, results.Masses(1, (one,)))
    page = ElementTree.fromstring(notebook.html([posterior], None))
    assert not list(page.iter("script"))
    assert page.find(".//th").text == f"Posterior of {name}"


def test_plot_draws_on_the_given_axes():
    axes = Figure().add_subplot()
    assert sgcl.infer("X ~ Bernoulli(1/4); return X;").plot(axes) is axes
    assert [bar.get_height() for bar in axes.containers[0]] == pytest.approx([0.75, 0.25])


def test_every_exported_name_exists():
    assert all(getattr(sgcl, name).__name__ == name for name in sgcl.__all__)
