"""Tables and columns from pandas, polars and Arrow."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sgcl.api.values import read_all_data, read_data
from sgcl.files import Text

COLUMNS = {"site": ["1", "2a", None], "n": [3, None, 5], "seen": [True, False, True]}


@pytest.mark.parametrize(
    "kind", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch]
)
def test_a_table_is_read_by_rows_and_keeps_its_names(kind):
    found = read_data("d", kind(COLUMNS))
    assert found == [["1", 3, 1], ["2a", None, 0], [None, 5, 1]]
    assert found.names == ("site", "n", "seen")
    assert isinstance(found[0][0], Text)


@pytest.mark.parametrize(
    "column",
    [
        pl.Series([0.1, None], dtype=pl.Float32),
        pa.array([0.1, None], pa.float32()),
        pa.chunked_array([[0.1], [None]], pa.float64()),
    ],
)
def test_a_column_keeps_its_gaps_and_its_shortest_decimals(column):
    assert read_data("x", column) == [Decimal("0.1"), None]


def test_categoricals_and_dates_are_text():
    assert read_data("x", pd.cut(pd.Series([1, 7, np.nan]), [0, 5, 9])) == [
        "(0, 5]",
        "(5, 9]",
        None,
    ]
    for column in (pd.Categorical(["1", "3+"]), pl.Series(["1", "3+"], dtype=pl.Categorical)):
        assert [type(cell) for cell in read_data("x", column)] == [Text, Text]
    days = [datetime.date(2021, 5, 3), None]
    for column in (days, pd.to_datetime(pd.Series(days)), pl.Series(days)):
        assert read_data("x", column) == ["2021-05-03", None]


def test_columns_that_pandas_would_pair_otherwise_are_noticed():
    frame = pd.DataFrame({"y": [3, None, 1], "x": [9, 8, 7]})
    with pytest.raises(ValueError, match="different indices"):
        read_all_data({"y": frame.y, "x": frame.x.sort_values()}, "")
    with pytest.raises(ValueError, match="different indices"):
        read_data("d", {"y": frame.y, "x": frame.x.sort_values()})
    with pytest.warns(UserWarning, match="only some of the rows"):
        read_all_data({"y": frame.y.dropna(), "x": frame.x}, "")
    assert read_all_data({"y": frame.y, "year": pd.Series([1, 2])}, "")["year"] == [1, 2]


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_one_frame_is_the_models_columns_or_its_table(kind):
    frame = kind({"y": [3, 1], "x": [9, 8]})
    assert read_all_data(frame, "data y = [0];") == {"y": [3, 1]}
    assert read_all_data(frame, 'data d = csv("f"); data t = [1];') == {"d": [[3, 9], [1, 8]]}
    with pytest.raises(ValueError, match="Say which"):
        read_all_data(frame, "data a = [0]; data b = [0];")
