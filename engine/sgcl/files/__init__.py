"""Model and data files, in the forms in which people save them."""

from sgcl.files.columns import Column, list_columns, read_column
from sgcl.files.models import ModelFile, decode_model, read_model, write_model
from sgcl.files.reading import FileError

__all__ = [
    "Column",
    "FileError",
    "ModelFile",
    "decode_model",
    "list_columns",
    "read_column",
    "read_model",
    "write_model",
]
