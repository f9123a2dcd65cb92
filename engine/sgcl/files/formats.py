"""From the bytes of a data file to plain delimited text, whatever format it was saved in."""

from __future__ import annotations

import re
import zlib

from sgcl.common import limits
from sgcl.files.reading import FileError, check_size, decode
from sgcl.files.rows import Remarks
from sgcl.files.workbooks import Sheet, is_workbook, sheet_text

_GZIP = b"\x1f\x8b"
_LINE_END = re.compile(r"\r\n?|\n")
_MARK_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
# An encounter history, at least one frequency, and a semicolon.
_MARK_RECORD = re.compile(r"^[ \t]*[0-9A-Za-z.]+([ \t]+[-+.0-9eE]+)+[ \t]*;[ \t]*$", re.MULTILINE)


def plain_text(data: bytes, name: str, sheet: Sheet | None = None, skip: int = 0) -> str:
    """What is left out becomes blank lines, so that rows keep their numbers."""
    if data.startswith(_GZIP):
        data = _unpacked(data, name)
    if is_workbook(data):
        return sheet_text(data, name, sheet, skip)
    if sheet is not None:
        raise FileError(f"{name} is not a workbook, so it has no sheets. Remove `sheet`.")
    text, _, _ = decode(data, name, "CSV in UTF-8")
    # A careless writer on Windows doubles the CR, and DOS ended a file with Ctrl-Z.
    text = text.replace("\r\r\n", "\n").rstrip("\x1a")
    if skip:
        text = _skipped(text, skip, name)
    return _without_mark_syntax(text, name)


def _unpacked(data: bytes, name: str) -> bytes:
    import gzip
    import io

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(limits.MAX_DATA_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise FileError(f"{name} is a compressed file that is damaged or cut short.") from None
    check_size(len(unpacked), f"{name}, once unpacked,", limits.MAX_DATA_BYTES)
    return unpacked


def _skipped(text: str, skip: int, name: str) -> str:
    *left_out, rest = _LINE_END.split(text, maxsplit=min(skip, len(text)))
    if len(left_out) < skip or not rest.strip():
        raise FileError(f"{name} has nothing below line {skip}, so `skip` leaves no data.")
    declared = left_out[0] if re.fullmatch(r'"?sep=.?"?', left_out[0]) else ""
    return declared + "\n" * skip + rest


def _without_mark_syntax(text: str, name: str) -> str:
    """MARK's input files have `/* comments */`, and end each row with a semicolon."""
    is_named = name.lower().removesuffix(".gz").endswith(".inp")
    if not (is_named or text.lstrip().startswith("/*") or _MARK_RECORD.match(text.lstrip()[:999])):
        return text
    text = _LINE_END.sub("\n", text)

    def blanked(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise Remarks(name).error(line, line, "a comment is opened with `/*` and never closed.")
        return " " + "\n" * comment[0].count("\n")

    bare = _MARK_COMMENT.sub(blanked, text)
    if not _MARK_RECORD.search(bare):
        return bare if is_named or text.lstrip().startswith("/*") else text
    lines = bare.split("\n")
    for number, line in enumerate(lines, 1):
        record, semicolon, rest = line.partition(";")
        if rest.strip() or (record.strip() and not semicolon):
            if not is_named:
                return text
            cause = "each line of a MARK file must hold one history and end with `;`."
            raise Remarks(name).error(number, number, cause)
        lines[number - 1] = record.strip()
    return "\n".join(lines)
