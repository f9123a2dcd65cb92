"""From a path to bytes, and from bytes to text."""

from __future__ import annotations

import codecs
import os
import pathlib
import re
import stat
from typing import Literal, TypeAlias

Path: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_FORMATS = {
    b"PK\x03\x04": "a workbook, a document or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"%PDF-": "a PDF",
    b"{\\rtf": "a rich text (RTF) file",
    b"\x1f\x8b": "a compressed file",
}
_SAMPLE = 4096


class FileError(Exception):
    """A file cannot be used. The message names it and the cause.

    `about` tells whether the path or the name of the column is at fault, and `suggestion` is the
    nearest to the name in `column`. `line` is the file's line at fault, from 1. `too_large` means
    that a stated limit was passed.
    """

    def __init__(
        self,
        message: str,
        *,
        about: Literal["file", "column"] = "file",
        column: str | int | None = None,
        suggestion: str | None = None,
        line: int | None = None,
        too_large: bool = False,
    ) -> None:
        super().__init__(message)
        self.about = about
        self.column = column
        self.suggestion = suggestion
        self.line = line
        self.too_large = too_large


def absolute_path(*parts: Path) -> str:
    """The file that the system would open. A `..` leaves the folder that a link points to.

    Links after the last `..` stay as they are, since an editor knows the file by that name.
    """
    steps = pathlib.Path(*parts).absolute().parts
    if os.pardir not in steps or any("\0" in step for step in steps):
        return os.path.join(*steps)
    after = len(steps) - steps[::-1].index(os.pardir)
    return os.path.join(os.path.realpath(os.path.join(*steps[:after])), *steps[after:])


def read_bytes(path: Path, name: str, limit: int, *, allow_pipe: bool = False) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise FileError(f"{name} is a folder, not a file.")
        if not (stat.S_ISREG(status.st_mode) or (allow_pipe and stat.S_ISFIFO(status.st_mode))):
            raise FileError(f"{name} is a device or a pipe, not a regular file.")
        check_size(status.st_size, name, limit)
        with open(path, "rb") as file:
            # Asking for `limit` bytes at once would allocate them for every small file.
            data = file.read(status.st_size + 1)
            if len(data) > status.st_size:
                data += file.read(limit)
    except (FileNotFoundError, NotADirectoryError):
        raise FileError(f"{name} does not exist.") from None
    except OSError as error:
        raise FileError(f"{name} cannot be read: {reason(error)}.") from None
    except ValueError:
        raise FileError(f"{name} is not a possible name for a file.") from None
    check_size(len(data), name, limit)
    return data


def reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()


def check_size(size: int, name: str, limit: int) -> None:
    if size > limit:
        raise FileError(f"{name} is larger than the limit of {limit // 10**6} MB.", too_large=True)


def decode(data: bytes, name: str, save_as: str) -> tuple[str, str, bytes]:
    """The text, its encoding and its byte-order mark. `save_as` is advice for other files."""
    for signature, description in _FORMATS.items():
        if data.startswith(signature):
            raise FileError(f"{name} is {description}, not plain text. Save it as {save_as}.")
    binary = FileError(f"{name} is a binary file, not text. Save it as {save_as}.")
    mark, encoding = next(
        ((mark, encoding) for mark, encoding in _MARKS if data.startswith(mark)),
        (b"", _unmarked_encoding(data)),
    )
    data = data[len(mark) :]
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not mark and (encoding != "utf-8" or b"\0" in data):
            raise binary from None
        legacy = None if mark else _as_windows_1252(data)
        if legacy is None:
            before = data[: error.start].decode(encoding, "replace")
            line = len(re.findall(r"\r\n?|\n", before)) + 1
            raise FileError(
                f"{name} has bytes on line {line} that are not {encoding.upper()} text: it is "
                f"damaged or in another encoding. Save it as {save_as}."
            ) from None
        text, encoding = legacy, "cp1252"
    controls = re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text[:_SAMPLE])
    if "\0" in text or len(controls) > 1 + len(text[:_SAMPLE]) // 50:
        raise binary
    if not text.strip():
        raise FileError(f"{name} is empty.")
    return text, encoding, mark


def _unmarked_encoding(data: bytes) -> str:
    """UTF-16 shows itself by the zero in every other byte of ASCII characters."""
    sample = data[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 4 + 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _as_windows_1252(data: bytes) -> str | None:
    """None for what is mostly UTF-8: reading that as a code page would garble it silently."""
    lenient = data.decode("utf-8", "replace")
    beyond_ascii = len(lenient) - len(lenient.encode("ascii", "ignore"))
    if 2 * lenient.count("�") < beyond_ascii:
        return None
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return None
