"""URIs, of which one file has many spellings."""

import os
import re
import sys
from pathlib import Path
from urllib.parse import unquote_to_bytes

from sgcl.common.printable import printable

_PARTS = re.compile(r"(?:([A-Za-z][A-Za-z0-9+.-]*):)?(?://([^/]*))?(.*)", re.DOTALL)
_DRIVE = re.compile(rb"/[A-Za-z]:")


def identify(uri: str) -> tuple[str, bytes, bytes]:
    """The scheme, host and path, which are equal for all spellings of a URI."""
    match = _PARTS.fullmatch(uri)
    assert match
    scheme = (match[1] or "").lower()
    host, path = (
        unquote_to_bytes((part or "").encode("utf-8", "surrogatepass"))
        for part in match.group(2, 3)
    )
    host = host.lower()
    if scheme == "file":
        host = b"" if host == b"localhost" else host
        if _DRIVE.match(path):
            path = path[:2].lower() + path[2:]
    return scheme, host, path


def path_of(uri: str) -> Path | None:
    """None for what is no file, such as an untitled document."""
    scheme, host, path = identify(uri)
    if scheme != "file" or not path:
        return None
    if host:
        path = b"//" + host + path
    elif sys.platform == "win32" and _DRIVE.match(path):
        path = path[1:]
    return Path(os.fsdecode(path))


def name_of(uri: str) -> str:
    """What to call a document in a message."""
    return printable(identify(uri)[2].rpartition(b"/")[2].decode("utf-8", "replace"))


def uri_of(path: str | os.PathLike[str]) -> str:
    """An editor would drop a `..` together with the name before it, even if that is a link."""
    return Path(os.path.realpath(path) if ".." in Path(path).parts else path).absolute().as_uri()
