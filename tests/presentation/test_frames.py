"""Results as tables, for other tools."""

import io
import math

import pandas as pd
import pytest

import sgcl
from sgcl.common.elements import split_element
from sgcl.presentation import bands

# Each level's estimate is its mean count, with the standard error √(mean / n).
BY_LEVEL = """
data kind = ["=cmd", "b, c", "=cmd", "<i>", "b, c", "<i>"]; data y = [3, 10, 5, 1, 8, 3];
param rate[kind] > 0;
for i in 1..6 { observe y[i] ~ Poisson(rate[kind[i]]); }
Next ~ Poisson(rate["<i>"]);
return [k * rate["=cmd"] for k in 1..4] as curve, Next;
"""


@pytest.fixture(scope="module")
def fit():
    return sgcl.fit(BY_LEVEL, level=0.9)


def test_a_fit_is_one_table(fit):
    rows = {row["name"]: row for row in fit.table()}
    assert [row["kind"] for row in rows.values()] == [
        *["parameter"] * 3,
        *["derived"] * 4,
        "variable",
    ]
    reach = math.exp(1.6448536269514722 / math.sqrt(18))
    expected = [9, math.sqrt(9 / 2), 9 / reach, 9 * reach]
    assert list(rows['rate["b, c"]'].values())[2:] == pytest.approx(expected, rel=1e-5)
    assert list(rows["Next"].values())[2:] == pytest.approx([2, math.sqrt(2), 0, 5], rel=1e-5)
    assert fit.table("curve")["estimate"] == pytest.approx([4, 8, 12, 16])
    assert "90% interval" in repr(fit)
    with pytest.raises(KeyError, match="nothing"):
        fit.table("nothing")


def test_arrays_and_the_covariance_have_their_names(fit):
    assert fit.arrays["rate"] == pytest.approx([2, 4, 9])
    covariance = fit.covariance_table().to_pandas().set_index("")
    assert covariance.loc['rate["=cmd"]', 'rate["=cmd"]'] == pytest.approx(2, rel=1e-5)
    assert list(covariance.columns) == list(covariance.index) == list(fit.parameters)


def test_every_form_of_a_table_has_the_same_cells(fit, tmp_path):
    table = fit.table()
    table.to_csv(tmp_path / "estimates.csv")
    frame = table.to_pandas()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "estimates.csv"), frame)
    assert table.to_polars().to_dict(as_series=False) == table.to_dict()


def test_text_stays_text():
    table = sgcl.Table(["=a", "b"], [["=1+1", -2.5], [" @x", math.inf], ['<b>"', math.nan]])
    read = pd.read_csv(io.StringIO(table.to_csv()))
    assert read["'=a"].tolist() == ["'=1+1", "' @x", '<b>"']
    assert read["b"].tolist()[:2] == [-2.5, math.inf]
    assert table["b"][2] is None
    assert "<b>" not in table._repr_html_()


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("move[1, -2]", ("move", (1, -2))),
        ('b["a, [b]", 0.5]', ("b", ("a, [b]", 0.5))),
        ("N[1] + N[2]", ("N[1] + N[2]", ())),
    ],
)
def test_an_element_is_taken_apart(name, parts):
    assert split_element(name) == parts


def test_a_returned_list_is_drawn_as_a_curve_with_its_band(fit):
    from matplotlib.figure import Figure

    axes = fit.plot(Figure().add_subplot(), "curve")
    assert axes.lines[0].get_ydata() == pytest.approx([4, 8, 12, 16])
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == (fit.table()["low"][3], fit.table()["high"][6])
    assert list(bands.of(fit._model.inference)) == ["rate", "curve"]
