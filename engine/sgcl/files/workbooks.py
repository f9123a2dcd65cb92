"""A sheet of an Excel or OpenDocument workbook as text, so that one set of rules reads both."""

from __future__ import annotations

import csv
import datetime
import io
from typing import TypeAlias

from sgcl.common import limits
from sgcl.common.wording import nearest
from sgcl.files.reading import FileError, check_size
from sgcl.files.rows import CELL_END, folded, quoted

Sheet: TypeAlias = str | int  # its name, or its position from 1

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP_PER_BYTE = 10  # the XML of a sheet is about so many times as long as its CSV
_SHEETS_SHOWN = 12


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def sheet_text(data: bytes, name: str, sheet: Sheet | None, skip: int) -> str:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    _check_unpacked_size(data, name)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        chosen = workbook.get_sheet_by_name(_sheet_name(workbook.sheet_names, sheet, name))
        last_row, last_column = chosen.end or (0, 0)
        if (last_row + 1) * (last_column + 1) > limits.MAX_TABLE_CELLS:
            message = f"{name} has a sheet of more than {limits.MAX_TABLE_CELLS:,} cells."
            raise FileError(message, too_large=True)
        rows = chosen.to_python(skip_empty_area=False)
    except PasswordError:
        raise FileError(f"{name} needs a password. Save a copy without one.") from None
    except CalamineError:
        raise FileError(
            f"{name} is a damaged workbook, or another kind of document or ZIP archive. Save it "
            "as an Excel workbook, or as CSV in UTF-8."
        ) from None
    cells = [[_written(value) for value in row] for row in rows[skip:]]
    used = [index for index, column in enumerate(zip(*cells, strict=True)) if any(column)]
    if not used:
        below = f" below row {skip}" if skip else ""
        raise FileError(f"The sheet {quoted(chosen.name)} of {name} is empty{below}.")
    text = io.StringIO()
    text.write("\n" * skip)
    writer = csv.writer(text, delimiter=CELL_END, lineterminator="\n")
    writer.writerows(row[: used[-1] + 1] if any(row) else [] for row in cells)
    return text.getvalue() + CELL_END  # a blank row, which tells the delimiter of a lone column


def _check_unpacked_size(data: bytes, name: str) -> None:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return  # the older format, or damage that the reader reports
    check_size(size, f"{name}, once unpacked,", _MARKUP_PER_BYTE * limits.MAX_DATA_BYTES)


def _sheet_name(names: list[str], sheet: Sheet | None, file: str) -> str:
    if not names:
        raise FileError(f"{file} has no sheets.")
    # `sheet = 2021` means the sheet of that name, if there is one.
    named = [each for each in names if folded(each) == folded(str(sheet))]
    if sheet is not None and named:
        return named[0]
    position = 1 if sheet is None else sheet
    if isinstance(position, int) and 1 <= position <= len(names):
        return names[position - 1]
    listed = ", ".join(map(quoted, names[:_SHEETS_SHOWN]))
    wanted = quoted(position) if isinstance(position, str) else position
    message = f"{file} has no sheet {wanted}. Its sheets are {listed}"
    message += ", …" if len(names) > _SHEETS_SHOWN else "."
    meant = nearest(str(position), names) if isinstance(position, str) else None
    raise FileError(f"{message} Did you mean {quoted(meant)}?" if meant else message)


def _written(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        # A spreadsheet shows 15 digits. A fourth decimal keeps 1.234 from being read as 1234.
        text = f"{value:.15g}"
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).replace(CELL_END, " ").replace("\0", "")
