"""Any bytes give a column, a model's text, or a `FileError` with a message of one line."""

import atheris

from fuzz import harness

with atheris.instrument_imports(include=["sgcl"]):
    from sgcl.files import FileError, decode_model
    from sgcl.files.columns import parse_column, parse_header

TABLES = [
    "site,n\na,4\nb,NA\nc,\n",
    'Survey 2020\r\n\r\n"site"; N \r\n"a;b";4,0\r\nc;1.234,5\r\n;\r\n',
    "sep=\t\nn\tp\n1e3\t50%\n1/3\t#N/A\n",
    "# note\nn\n1\n\n3\n",
]
WORDS = [*',;\t"n', "\r\n", "NA", "NaN", "sep=", "Total", "# ", "1,234", "1.234", "e99", "TRUE"]


def check(data: bytes) -> None:
    try:
        model = decode_model(data, "model.sgcl")
        assert model.encode(model.text) == data
        for name in (*parse_header(data, "data.csv")[:2], "n"):
            column = parse_column(data, "data.csv", name)
            assert len(column.values) == len(column.rows) > 0
            assert list(column.rows) == sorted(set(column.rows))
    except FileError as error:
        assert str(error).isprintable(), error


if __name__ == "__main__":
    encodings = ("utf-8", "utf-8-sig", "utf-16")
    seeds = (table.encode(encoding) for table in TABLES for encoding in encodings)
    harness.run("columns", check, seeds, WORDS)
