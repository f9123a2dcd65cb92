"""Reads model files, and writes them back as they were saved."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from typing import NamedTuple

from sgcl.common.limits import MAX_MODEL_BYTES
from sgcl.common.printable import printable
from sgcl.files.reading import FileError, Path, check_size, decode, read_bytes, reason


class ModelFile(NamedTuple):
    """`text` keeps the file's line ends and symbols, so that offsets match an editor's."""

    text: str
    encoding: str
    mark: bytes  # the byte-order mark, if it has one

    def encode(self, text: str) -> bytes:
        """`text` as this file would hold it."""
        return self.mark + text.encode(self.encoding)


def read_model(path: Path) -> ModelFile:
    name = printable(os.fspath(path))
    return decode_model(read_bytes(path, name, MAX_MODEL_BYTES, allow_pipe=True), name)


def decode_model(data: bytes, name: str) -> ModelFile:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252. `name` stands for the file in errors."""
    check_size(len(data), name, MAX_MODEL_BYTES)
    return ModelFile(*decode(data, name, "plain text in UTF-8"))


def write_model(path: Path, model: ModelFile, text: str) -> None:
    """Replace the file whole or not at all. Keeps its encoding, permissions and symbolic links."""
    name = printable(os.fspath(path))
    try:
        _replace(os.path.realpath(path), model.encode(text))
    except OSError as error:
        raise FileError(f"{name} cannot be written: {reason(error)}.") from None
    except UnicodeEncodeError:
        raise FileError(f"{name} cannot hold this text in {model.encoding}.") from None


def _replace(path: str, data: bytes) -> None:
    import tempfile

    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "it is not a regular file")
    # Renaming would succeed even so.
    if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only")
    descriptor, temporary = tempfile.mkstemp(prefix=".sgcl-", dir=os.path.dirname(path))
    try:
        with open(descriptor, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if hasattr(os, "chown"):
            with contextlib.suppress(OSError):
                os.chown(temporary, status.st_uid, status.st_gid)
        os.chmod(temporary, stat.S_IMODE(status.st_mode))
        os.replace(temporary, path)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise
