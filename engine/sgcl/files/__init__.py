"""Model and data files, in the forms in which people save them."""

from sgcl.files.cells import is_missing, truth_value
from sgcl.files.given import NamedRows, Text
from sgcl.files.histories import read_histories
from sgcl.files.models import ModelFile, decode_model, read_model, write_model
from sgcl.files.reading import FileError, absolute_path
from sgcl.files.rows import FileWarning
from sgcl.files.selection import ColumnRange, Selection
from sgcl.files.tables import Column, Place, Recipe, Table, list_columns, read_table
from sgcl.files.values import Cell

__all__ = [
    "Cell",
    "Column",
    "ColumnRange",
    "FileError",
    "FileWarning",
    "ModelFile",
    "NamedRows",
    "Place",
    "Recipe",
    "Selection",
    "Table",
    "Text",
    "absolute_path",
    "decode_model",
    "is_missing",
    "list_columns",
    "read_histories",
    "read_model",
    "read_table",
    "truth_value",
    "write_model",
]
