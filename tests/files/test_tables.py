"""CSV as people save it."""

import os
import re
from fractions import Fraction
from pathlib import Path

import pytest

from sgcl.common import limits
from sgcl.files import ColumnRange, FileError, absolute_path, list_columns, read_table
from sgcl.files.tables import parse_table

CLEAN = "site,n\na,4\nb,NA\nc,12\n"


def table(text, columns="n", missing=()):
    data = text.encode() if isinstance(text, str) else text
    return parse_table(data, "d.csv", columns, frozenset(missing))


def values(text, column="n", missing=()):
    (found,) = table(text, column, missing).columns
    return list(found.values)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        *(
            CLEAN.replace(",", delimiter)
            for delimiter in (";", "\t", ", ", " ; ", "|", " ", " \t  ")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")),
        *(CLEAN.replace("NA", cell) for cell in ("", " ", '""', "n/a", "N/A", "#N/A", "NaN")),
        *(
            CLEAN.replace("4", cell)
            for cell in ("4.0", '"4"', " 4 ", "+4", "4E+00", "４．０", "4\xa0")
        ),
        *(CLEAN.replace("site", "Höhe €").encode(e) for e in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace(",", "\t").encode("utf-16-be"),
        CLEAN.replace(",n", ",  N "),
        CLEAN + "\n\n,\n , \n",
        "site;n\na;4,0\nb;\nc;12,00\n;\n",
        'site,n\na,"4,0"\nb,\nc,12\n',
        '"site, long","n"\n"a ""x"";\nb",4\nb,NA\nc,12\n',
        "Counts, by site\n\n" + CLEAN,
        "Counts of 2020,\n,\n" + CLEAN,
        "n\n" + CLEAN,
        "# exported\n" + CLEAN + "# end\n",
        "sep=|\n" + CLEAN.replace(",", "|"),
        ",n\n0,4\n1,\n2,12\n",
        "site,n\na,4\n,\nc,12\n",
        "site,n\na,4\nb\nc,12\n",
        "n\n4\n\n12\n\n\n",
        'n\n4\n""\n12\n',
        "n\n4,0\nNA\n12,0\n",
        "Counts\n\nn\n4\nNA\n12\n",
        '"n" "z"\n"1" 4 7\n"2" NA 8\n"3" 12 9\n',
        '"n"\n"1" 4\n"2" NA\n"3" 12\n',
        '"n"\n"1",4\n"2",NA\n"3",12\n',
        '"n","z"\n"a",4,7\n"b",NA,8\n"c",12,9\n',
        '"n","note"\n"1",4,\n"2",NA,\n"3",12,\n',
        '"site","n"\n"a",4,\n"b",NA,\n"c",12,\n',
        '"","n"\n"1",4\n"2",NA\n"3",12\n',
        "     n  z\n0    4  7\n1  NaN  8\n2   12  9\n",
        "# n,t\n4,1\nnan,2\n12,3\n",
        "# n t\n4.0e+00 1\nnan 2\n1.2e+01 3\n",
        "# n\n4\nnan\n12\n",
        "#t\tn\n1\t4\n2\t\n3\t12\n",
        "| site | n |\n|---|--:|\n| a | 4 |\n| b | |\n| c | 12 |\n",
        "site  n\n----  ---\na     4\nb     NA\nc     12\n",
        "site,n\n#1,4\n#2,\n#3,12\n",
        "n,site\n4,a\n#N/A,b\n12,c\n",
        "site,n\nNorth Wood,4\nOld Mill Pond,\nAll,12\n",
    ],
)
def test_every_form_gives_the_clean_result(text: str | bytes) -> None:
    assert values(text) == [4, None, 12]
    assert table(text).warnings == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n\n0.1\n1/3\n5%\n−2\n1e-3", ["1/10", "1/3", "1/20", "-2", "1/1000"]),
        ("a;n\n1;0,125", ["1/8"]),
        ("a;n\n1;1,125", ["9/8"]),
        ("a,n\n1,1.125", ["9/8"]),
        ("a;n\n1,5;1.125", ["1125"]),
        ('a,n\n1.5,"1,125"', ["1125"]),
        ("a;n\n1;1 234\n2;1.234,5", ["1234", "2469/2"]),
        ("n\nTRUE\nfalse", ["1", "0"]),
    ],
)
def test_numbers_are_exact(text: str, expected: list[str]) -> None:
    assert values(text) == list(map(Fraction, expected))


def test_missing_values_at_either_end_keep_their_places() -> None:
    assert values("year,n\n1,\n2,5\n3,\n") == [None, 5, None]


def test_rows_are_numbered_as_in_a_spreadsheet() -> None:
    found = table('Title\n\na,n\n"x\ny",1\n\nz,2')
    assert (found.rows, found.lines) == ((4, 6), (4, 7))
    assert found.columns[0].place == (3, 2, 3)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("a,n\n1,4\n2,many", 'row 3: "many" is not a number'),
        ("a,n\n1,inf", 'row 2: "inf" is not a number'),
        ("a,n\n1,\x1b[31m\n2,3", r'row 2: "\\x1b.31m"'),
        ("a;n\n1;1.234", "row 2: .* separator of thousands"),
        ('a,n\n1,"1,234"', "row 2: .* separator of thousands"),
        ("a,n\n1,4,5", "row 2: there are 3 cells"),
        ("n,N ,n\n1,2,3", "columns 1 and 3 are both named"),
        ('a,n\n1,4\n"2,5\n3,6', "row 3: a quote is opened"),
        ("a,n\n1,4\n2,5\nTotal,9", "row 4: .* summary"),
        ("a,n\n1,4\nSource: field notes\n2,5", "row 3: .* a note"),
        ("n,site\n3,A\n5,B\n8,Total", "row 4: .* summary"),
        ("site,n\nA,3\nB,5\nAll,8", "row 4: .* summary"),
        ("a n\n1 4\n2\n3 5\n4 6", "row 3: there is 1 cell.* write NA"),
        ("a,n\n1,-\n2,-\n3,5", r'row 2: .* `missing = \["-"\]`'),
        ("n\n\n1\n\n2\n\n3\n", "every other line is blank"),
        ("a,n\nx,4\n```", "row 3: .* a note"),
        ("a,n\n\n", "no rows below its header"),
        ("1,4\n2,5\n", "no header"),
        ("a,n\n1,1e999999999", "row 2: .* passes the limit"),
        ("", "is empty"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_what_cannot_be_read_is_named(text: str, says: str) -> None:
    with pytest.raises(FileError, match=f"^d.csv.*{says}"):
        values(text)


def test_a_missing_column_gets_the_nearest() -> None:
    with pytest.raises(FileError, match='columns are "year", "counts"') as raised:
        values("Title\nyear;counts\n1;2", "count")
    assert (raised.value.about, raised.value.suggestion) == ("column", "counts")


def test_the_exact_spelling_decides_between_two_columns() -> None:
    assert (values("N,n\n1,2", "n"), values("N,n\n1,2", "N")) == ([2], [1])


def test_a_save_that_keeps_size_and_time_is_seen(tmp_path: Path) -> None:
    path = tmp_path / "d.csv"
    for count in (1, 2):
        path.write_text(f"Title\n site ,n\na,{count}")
        os.utime(path, (0, 0))
        assert read_table(path, "n").columns[0].values == (count,)
    assert list_columns(path) == ("site", "n")


def test_only_regular_files_within_the_limit_are_read(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "large").write_text(CLEAN)
    monkeypatch.setattr(limits, "MAX_DATA_BYTES", 5)
    for name, says in {"pipe": "regular", ".": "folder", "large": "limit", "no": "exist"}.items():
        with pytest.raises(FileError, match=says):
            read_table(tmp_path / name, "n")


@pytest.mark.parametrize(
    ("text", "column", "expected", "says"),
    [
        ("site,n\n1,3\n# 2,99\n3,5", "n", [3, 5], "row 3: this row starts with `#`"),
        ("site,n\n1,3\n#2,99\n3,5", "n", [3, 5], "row 3: this row starts with `#`"),
        ("site n\n1 3\n# 2 99\n3 5", "n", [3, 5], "row 3: this row starts with `#`"),
        ("site,n\nA,3\nB,5\n,\nSource: a book,", "n", [3, 5], "row 5: .* a note"),
        ("a,n\n1,4\nSource: field notes", "n", [4], "row 3: .* a note"),
        ("n\n3\n5\n\n* counted at dusk", "n", [3, 5], "row 5: .* a note"),
        ("a n\n1 3\n2 5\nCounted at dusk", "n", [3, 5], "row 4: .* a note"),
        ("n\n1 153\n2 127", "n", [153, 127], "row 1: the header is one name short"),
        ("n;z\na;3;7\nb;5;8", "n", [3, 5], "row 1: the header is one name short"),
        ("n\n1,5\n2,5\n3,5", "n", [1.5, 2.5, 3.5], "row 1: .* decimal marks"),
        ("site,n\n1,3,\n2,5,", "n", [3, 5], "row 1: .* one column off"),
        ("a,n\nx,3\ny,4\nz,1\n,8", "n", [3, 4, 1, 8], "row 5: this row is the sum"),
        ("a,n\nx,3\nTotal,3\nz,1", "n", [3, 3, 1], 'row 3: "Total" was read as data'),
        ("a,n\nx,3\ny,-9999", "n", [3, -9999], "row 3: .* `missing = "),
        ("1\n0\n5", "1", [0, 5], "row 1: .* without quotes"),
        ("n\nabout 3\n0\n5", 1, [0, 5], "row 2: this row was taken for the header"),
        ("A,3\nB,5", 2, [3, 5], "row 1: this row was taken for data"),
        ("site,2001,2002\nA,3,4\nB,5,9", 2, [3, 5], "row 1: .* taken for the header"),
    ],
)
def test_an_ambiguous_file_gets_a_warning_that_names_the_row(text, column, expected, says):
    assert values(text, column) == expected
    (warning,) = table(text, column).warnings
    assert re.match(f"d.csv, {says}", warning.message)


WIDE = "site,y1,y2,y3\nA,1,2,3\nB,4,NA,6\n"


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (WIDE, ("y1", "Y2", "y3")),
        (WIDE, (2, 3, "y3")),
        (WIDE, ColumnRange("y1", "y3")),
        ("Birds of 2020\n\n" + WIDE, ColumnRange(2, 4)),
        ("Birds,,,\n" + WIDE, ColumnRange(2, 4)),
        *(("1,2,3\n4,NA,6\n".replace(",", gap), None) for gap in (",", ";", "\t", " ", "|")),
        ("1,2,3,\n4,NA,6,\n", None),
        ("# counted at dusk in 2020\n1 2 3\n4 nan 6\n", None),
        ("# a b c\n1 2 3\n4 nan 6\n", None),
        (",0,1,2\n0,1,2,3\n1,4,,6\n", None),
        ('"","a","b","c"\n"1",1,2,3\n"2",4,NA,6\n', None),
        ('"a" "b" "c"\n"x" 1 2 3\n"y" 4 NA 6\n', None),
        ('"a" "b" "c"\n"x" 1 2 3\n"y" 4 NA 6\n', ColumnRange(1, 3)),
    ],
)
def test_several_columns(text, columns):
    found = table(text, columns)
    assert [column.values for column in found.columns] == [(1, 4), (2, None), (3, 6)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("3\n0\n5", [3, 0, 5]),
        ("NA\n0\n5", [None, 0, 5]),
        ("n\n3\n0", [3, 0]),
        ("T\n3\n0", [3, 0]),
        ("yes\nno\nno", [1, 0, 0]),
        ("birds seen\n3\n0", [3, 0]),
        ("3,1\n0,4\n5,2", [3, 0, 5]),
        ("a,b,c,d\n3,x,y\n0,x,y\n5,x,y,z", [3, 0, 5]),
        ("1,5;2\n2,5;3", [1.5, 2.5]),
        ("habitat\nold forest\nwet meadow", ["old forest", "wet meadow"]),
    ],
)
def test_by_position_a_first_row_of_numbers_is_data(text, expected):
    assert values(text, 1) == expected


@pytest.mark.parametrize(
    ("text", "columns", "says"),
    [
        (WIDE, 5, "no column 5. It has 4 columns"),
        (WIDE, 0, "no column 0"),
        (WIDE, ColumnRange("y3", "y1"), "Swap"),
        (WIDE, ("y1", "y4"), 'no column "y4"'),
        (WIDE + "C,1,1,1", "B", 'no column "B"'),
        ("4\n0\n1\n5", "1", "no header.* without quotes: 1"),
    ],
)
def test_columns_that_are_not_there(text, columns, says):
    with pytest.raises(FileError, match=says) as raised:
        table(text, columns)
    assert raised.value.about == "column"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("T F NA", [1, 0, None]),
        ("yes No 1", [1, 0, 1]),
        ("F M NA", ["F", "M", None]),
        ("2020-01-05 2020-01-06", ["2020-01-05", "2020-01-06"]),
        ("A1 7 B2", ["A1", "7", "B2"]),
    ],
)
def test_answers_are_numbers_and_other_words_are_text(cells, expected):
    text = "n,k\n" + "".join(f"{cell},1\n" for cell in cells.split())
    assert values(text) == expected
    assert table(text).columns[0].is_text == isinstance(expected[0], str)


def test_further_marks_for_a_missing_value():
    assert values("n\n3\n-\n-9999.0\n5", missing=["-", "-9999"]) == [3, None, None, 5]
    assert values("x\n3\n5", 1, missing=["x"]) == [None, 3, 5]


def test_a_quoted_empty_cell_at_the_end_is_a_missing_value():
    assert values('n\n3\n0\n""\n\n') == [3, 0, None]


def test_a_table_has_a_limit_on_its_cells(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 5)
    with pytest.raises(FileError, match=r"row 3: .* limit of 5 cells") as raised:
        table("1,1\n2,2\n3,3\n", None)
    assert raised.value.too_large


def test_two_dots_leave_the_folder_that_a_link_points_to(tmp_path):
    root = tmp_path.resolve()
    (root / "project/models").mkdir(parents=True)
    (root / "link").symlink_to(root / "project/models")
    assert absolute_path(root / "link", "../d.csv") == str(root / "project/d.csv")
    assert absolute_path(root / "link", "./d.csv") == str(root / "link/d.csv")


@pytest.mark.parametrize(
    "column",
    [
        ["control", "treated", "control"],
        ["treated", "treated", "control"],
        ["control", "control", "Treated"],
        ["not treated", "was treated", "not treated"],
    ],
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("treated", "{0}"),
        ("treated,survived", "{0},yes"),
        ("sex;treated", "male;{0}"),
        (",treated", "{1},{0}"),
        ("Trial\n\ntreated\tsurvived", "{0}\tno"),
        ("Treated\ntreated,survived", "{0},no"),
        ("# treated\ntreated", "{0}"),
    ],
)
def test_a_value_that_repeats_the_name_of_its_column_is_no_header(header, row, column):
    rows = [row.format(value, name) for value, name in zip(column, "ABC", strict=True)]
    assert values("\n".join([header, *rows]), "treated") == column


def test_such_a_value_is_no_header_beside_a_missing_number():
    assert values("treated,age\ntreated,NA\ncontrol,40", "treated") == ["treated", "control"]


def test_a_title_may_repeat_the_name_of_a_column_of_numbers():
    assert values("n\n\nn\n4\n5") == values("n\nn\n4\n5") == [4, 5]


def test_a_title_that_cannot_be_told_from_the_header_gets_a_warning():
    (warning,) = table("treated\n\ntreated\ncontrol", "treated").warnings
    assert "row 3 for data" in warning.message
