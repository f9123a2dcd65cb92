"""The header is found however many words the first rows of data have."""

import pytest

import sgcl

ROWS = {
    "a sex": ["M,wood,4", "M,field,7", "F,wood,1", "F,wood,2", "F,field,9"],
    "text that is mostly missing": ["x,wood,4", "y,field,7", ",wood,1", "NA,wood,2", ",field,9"],
}


@pytest.mark.filterwarnings("error::sgcl.ModelWarning")
@pytest.mark.parametrize("corner", ['"",', "", None], ids=["write.csv", "write.table", "plain"])
@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_the_first_rows_of_data_are_not_taken_for_titles(tmp_path, rows, corner):
    if corner is not None:
        rows = [f'"{number}",{row}' for number, row in enumerate(rows, 1)]
    (tmp_path / "d.csv").write_text("\n".join([f'{corner or ""}"kind","place","count"', *rows]))
    (tmp_path / "m.sgcl").write_text('data d = csv("d.csv"); X := sum(d.count); return X;')
    assert sgcl.infer(tmp_path / "m.sgcl").mean == 23
