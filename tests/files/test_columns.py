"""CSV as people save it."""

import os
from fractions import Fraction
from pathlib import Path

import pytest

from sgcl.common import limits
from sgcl.files import FileError, list_columns, read_column
from sgcl.files.columns import parse_column

CLEAN = "site,n\na,4\nb,NA\nc,12\n"


def values(text: str | bytes, column: str = "n") -> list[Fraction | None]:
    data = text.encode() if isinstance(text, str) else text
    return list(parse_column(data, "d.csv", column).values)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", ", ", " ; ")),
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
    ],
)
def test_every_form_gives_the_clean_result(text: str | bytes) -> None:
    assert values(text) == [4, None, 12]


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
    assert parse_column(b'Title\n\na,n\n"x\ny",1\n\nz,2', "d.csv", "n").rows == (4, 6)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("a,n\n1,4\n2,many", 'row 3: "many" is not a number'),
        ("a,n\n1,inf", 'row 2: "inf" is not a number'),
        ("a,n\n1,\x1b[31m", 'row 2: "�.31m"'),
        ("a;n\n1;1.234", "row 2: .* separator of thousands"),
        ('a,n\n1,"1,234"', "row 2: .* separator of thousands"),
        ("a,n\n1,4,5", "row 2: there are 3 cells"),
        ("n,N ,n\n1,2,3", "columns 1 and 3 are both named"),
        ('a,n\n1,4\n"2,5\n3,6', "row 3: a quote is opened"),
        ("a,n\n1,4\n2,5\nTotal,9", "row 4: .* summary"),
        ("a,n\n1,4\nSource: field notes", "row 3: .* a note"),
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
        assert read_column(path, "n").values == (count,)
    assert list_columns(path) == ("site", "n")


def test_only_regular_files_within_the_limit_are_read(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "large").write_text(CLEAN)
    monkeypatch.setattr(limits, "MAX_DATA_BYTES", 5)
    for name, says in {"pipe": "regular", ".": "folder", "large": "limit", "no": "exist"}.items():
        with pytest.raises(FileError, match=says):
            read_column(tmp_path / name, "n")


def test_a_file_with_an_unknown_delimiter_has_its_real_header_named(tmp_path):
    (path := tmp_path / "counts.csv").write_text("y n\n1 3\n2 4\n")
    with pytest.raises(FileError, match='"y n"'):
        read_column(str(path), "y")
