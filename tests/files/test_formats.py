"""Field sheets, workbooks, compressed files and encounter histories."""

import datetime
import gzip
import io
import zipfile
from fractions import Fraction

import openpyxl
import pytest

from sgcl.common import limits
from sgcl.files import ColumnRange, FileError, list_columns, read_histories, read_table

YEARS = ",2021,,,2022,,\nplot,1,2,3,1,2,3\nA,4,3,5,2,2,1\nB,0,1,0,3,4,2\n"
SEXES = "site,males,,females,\n,young,old,young,old\nA,4,3,5,2\nB,0,1,0,3\n"
MARK = "/* two birds,\n one group */\n0110 1 0;\n/* ring 7 */ 0011 0 2 ;\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="d.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def columns(table):
    return [list(column.values) for column in table.columns]


def rows(table):
    return [list(row) for row in zip(*columns(table), strict=True)]


@pytest.mark.parametrize(
    ("text", "selection", "expected"),
    [
        (YEARS, ColumnRange(2, 4), [[4, 3, 5], [0, 1, 0]]),
        (YEARS, ColumnRange("2022", "2022"), [[2, 2, 1], [3, 4, 2]]),
        (YEARS, "2022 2", [[2], [4]]),
        (YEARS, "plot", [["A"], ["B"]]),
        (YEARS, ColumnRange("2021 3", "2022"), [[5, 2, 2, 1], [0, 3, 4, 2]]),
        (YEARS.replace(",", ";"), 7, [[1], [2]]),
        ("Counts\n\n" + YEARS, ColumnRange("2021 1", 4), [[4, 3, 5], [0, 1, 0]]),
        (SEXES, ColumnRange("females young", "females old"), [[5, 2], [0, 3]]),
        (SEXES, ["site", "males old"], [["A", 3], ["B", 1]]),
        (SEXES, None, [["A", 4, 3, 5, 2], ["B", 0, 1, 0, 3]]),
    ],
)
def test_a_header_of_two_rows_is_no_data(saved, text, selection, expected):
    found = read_table(saved(text), selection)
    assert (rows(found), found.warnings) == (expected, ())


def test_an_upper_name_alone_is_its_group_with_a_warning(saved):
    found = read_table(saved(YEARS), "2022")
    assert rows(found) == [[2, 2, 1], [3, 4, 2]]
    assert 'write "2022 1".."2022 3"' in found.warnings[0].message


def test_a_name_that_two_groups_share_asks_for_both_names(saved):
    with pytest.raises(FileError, match='as in "males old"'):
        read_table(saved(SEXES), "old")
    assert list_columns(saved(YEARS))[:3] == ("plot", "2021 1", "2021 2")


def test_a_row_of_units_is_named_as_a_possible_cause(saved):
    with pytest.raises(FileError, match=r"row 2: .* as a row of units is"):
        read_table(saved("site,depth\nname,cm\nA,3\nB,4\n"), "depth")


def test_a_header_with_gaps_does_not_swallow_a_row_of_data(saved):
    assert columns(read_table(saved("site,n,\nA,3,wet\nB,4,dry\nC,5,\n"), "n")) == [[3, 4, 5]]
    assert columns(read_table(saved("site,kind,\nA,x,wet\nB,y,dry\n"), "site")) == [["A", "B"]]


def test_skipped_lines_keep_the_rows_their_numbers(saved):
    found = read_table(saved('"open quote\n' * 300 + "a,n\nx,1\ny,2\n"), "n", skip=300)
    assert (columns(found), found.rows) == ([[1, 2]], (302, 303))
    with pytest.raises(FileError, match="leaves no data"):
        read_table(saved(YEARS), skip=4)


def test_labels_that_look_like_numbers_are_text_on_request(saved):
    path = saved("class,n\n01,3\n2,4\n3+,7\nNA,1\n")
    with pytest.raises(FileError, match=r'text = \["class"\]'):
        read_table(path)
    assert columns(read_table(path, text=["Class"])) == [["01", "2", "3+", None], [3, 4, 7, 1]]


def test_a_whole_table_keeps_a_columns_fault_for_when_it_is_read(saved):
    remarks, counts = read_table(saved("note,n\n1,3\n2,4\nwet,7\n"), lenient=True).columns
    assert "row 4" in str(remarks.fault)
    assert (counts.values, counts.fault) == ((3, 4, 7), None)


@pytest.mark.parametrize("other", ["Old wood", "old  wood", "oldwood"])
def test_two_spellings_of_a_text_get_a_warning(saved, other):
    (warning,) = read_table(saved(f"a,n\nold wood,1\n{other},2\nold wood,3\n"), "a").warnings
    assert f'row 3: "{other}" and "old wood"' in warning.message


def test_a_workbook_is_read_as_its_csv_would_be(saved):
    day = datetime.date(2021, 5, 3)
    survey = [["Survey"], [], ["site", "n", "x", "seen", "day"]]
    survey += [["a, b; c", 4, 1.234, True, day], ["d\ne", None, 0.1 + 0.2, False, day]]
    path = saved(workbook(first=survey, second=[["n"], [1], [None], [3]]), "d.xlsx")
    found = read_table(path)
    assert rows(found) == [
        ["a, b; c", 4, Fraction("1.234"), 1, "2021-05-03"],
        ["d\ne", None, Fraction("0.3"), 0, "2021-05-03"],
    ]
    assert (found.rows, found.warnings) == ((4, 5), ())
    assert columns(read_table(path, "n", sheet="Second")) == [[1, None, 3]]
    assert columns(read_table(path, 2, sheet=1, skip=3)) == [[4, None]]
    with pytest.raises(FileError, match='Did you mean "second"'):
        read_table(path, sheet="secnd")


def test_merged_cells_of_a_workbook_head_their_groups(saved):
    sheet = [[None, 2021, None, 2022, None], ["plot", 1, 2, 1, 2], ["A", 4, 3, 5, 2]]
    assert rows(read_table(saved(workbook(s=sheet), "d.xlsx"), "2022")) == [[5, 2]]


def test_files_that_are_not_what_they_seem_name_the_cause(saved, monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        file.writestr("d.csv", "n\n1\n")
    for content, cause in [
        (archive.getvalue(), "ZIP archive"),
        (workbook(s=[["n"], [1]])[:-200], "damaged"),
        (workbook(s=[]), "is empty"),
        (gzip.compress(b"n\n1\n" * 99)[:-9], "cut short"),
    ]:
        with pytest.raises(FileError, match=cause):
            read_table(saved(content))
    with pytest.raises(FileError, match="no sheets"):
        read_table(saved("n\n1\n"), sheet="a")
    monkeypatch.setattr(limits, "MAX_DATA_BYTES", 1000)
    with pytest.raises(FileError, match="once unpacked") as caught:
        read_table(saved(gzip.compress(b"1\n" * 1000)))
    assert caught.value.too_large


def test_a_compressed_file_is_read(saved):
    assert columns(read_table(saved(gzip.compress(b"a;n\nx;1,5\n"), "d.csv.gz"), "n")) == [[1.5]]


@pytest.mark.parametrize(
    ("content", "name", "column"),
    [
        (MARK, "d.inp", None),
        (MARK.replace("\n", "\r\n"), "d.txt", None),
        ("0110 1;\n0011 2;\n", "d.txt", None),
        ("0110\n0011\n", "d.txt", None),
        ("ch\n0110\n0011\n", "d.txt", None),
        ("ch sex\n0110 f\n0011 m\n", "d.txt", None),
        ('"ch" "sex"\n"1" "0110" "f"\n"2" "0011" "m"\n', "d.txt", None),
        ('"","ch"\n"1","0110"\n"2","0011"\n', "d.csv", None),
        ("ring,ch\na,0110\nb,0011\n", "d.csv", "ch"),
        ("ring,ch\na,0110\nb,0011\n", "d.csv", 2),
        (workbook(s=[["ch", "n"], ["0110", 1], ["0011", 2]]), "d.xlsx", None),
    ],
    ids=lambda value: "workbook" if isinstance(value, bytes) else None,
)
def test_histories_have_a_column_for_each_occasion(saved, content, name, column):
    assert rows(read_histories(saved(content, name), column)) == [[0, 1, 1, 0], [0, 0, 1, 1]]


def test_a_history_with_gaps_is_no_header(saved):
    found = read_histories(saved(".1.1\n0-10\n"), missing=["-"])
    assert rows(found) == [[None, 1, None, 1], [0, None, 1, 0]]


def test_the_frequencies_of_a_mark_file_are_columns(saved):
    found = read_table(saved(MARK, "d.inp"), ColumnRange(2, 3))
    assert (rows(found), found.lines, found.warnings) == ([[1, 0], [0, 2]], (3, 4), ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0110 1;\n110 1;\n0011 1;\n", "row 2: .* has the length 3, and others have 4"),
        ("0A10 1;\n0110 1;\n", 'row 1: .* has "A", which is not a digit'),
        ("0110 1;\n/* open\n0011 1;\n", "row 2: a comment is opened"),
        ("0110 1;\n0011 1\n", "row 2: each line"),
        ("a b\nc d\n", "no encounter histories"),
    ],
)
def test_faults_of_histories_name_their_row(saved, text, cause):
    with pytest.raises(FileError, match=cause):
        read_histories(saved(text, "d.inp"))
