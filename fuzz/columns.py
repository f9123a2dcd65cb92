"""Any bytes give a table, a model's text, or a `FileError` with a message of one line."""

import atheris

from fuzz import harness

with atheris.instrument_imports(include=["sgcl"]):
    from sgcl.files import ColumnRange, FileError, decode_model
    from sgcl.files.tables import parse_header, parse_table

TABLES = [
    "site,n\na,4\nb,NA\nc,\n",
    'Survey 2020\r\n\r\n"site"; N \r\n"a;b";4,0\r\nc;1.234,5\r\n;\r\n',
    "sep=\t\nn\tp\n1e3\t50%\n1/3\t#N/A\n",
    "# note\nn\n1\n\n3\n",
    '"n" "kind"\n"1" 153 "wood"\n"2" 7 "open field"\n',
    "| site | n |\n|---|---|\n| a | 4 |\n| All | 4 |\nSource: a survey\n",
    "# n p\n1.0e+00 yes\n#2 no\n3 T\n",
]
WORDS = [*',;\t"n', "\r\n", "NA", "NaN", "sep=", "Total", "# ", "1,234", "1.234", "e99", "TRUE"]
WORDS += [" ", "|", "#", "---", "Source:", "All", "yes", '"1" ']


def check(data: bytes) -> None:
    try:
        model = decode_model(data, "model.sgcl")
        assert model.encode(model.text) == data
    except FileError as error:
        assert str(error).isprintable(), error
    try:
        names = parse_header(data, "data.csv")
    except FileError as error:
        assert str(error).isprintable(), error
        names = ()
    for selection in (*names[:2], "n", 1, 2, None, ColumnRange(1, 2)):
        try:
            table = parse_table(data, "data.csv", selection)
        except FileError as error:
            assert str(error).isprintable(), error
            continue
        assert all(len(column.values) == len(table.rows) > 0 for column in table.columns)
        assert list(table.rows) == sorted(set(table.rows))
        assert all(warning.message.isprintable() for warning in table.warnings)


if __name__ == "__main__":
    encodings = ("utf-8", "utf-8-sig", "utf-16")
    seeds = (table.encode(encoding) for table in TABLES for encoding in encodings)
    harness.run("columns", check, seeds, WORDS)
