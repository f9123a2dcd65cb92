"""Keeps Lark's analysis of the grammar between runs, in the user's own cache folder.

Lark saves a parser as a pickle, and loading a pickle can run any code. Lark's default cache is
in the shared temporary folder, so it is not used. Where no private folder can be had, the
grammar is analysed at each start, which is only slower.
"""

from __future__ import annotations

import os
import stat
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lark import Lark

GRAMMAR_PATH = Path(__file__).with_name("grammar.lark")


def load_parser() -> Lark:
    """The parser of grammar.lark. Its trees keep every token, and are named by the aliases."""
    import lark

    grammar = GRAMMAR_PATH.read_text(encoding="utf-8")
    name = f"grammar-{zlib.crc32(grammar.encode()):08x}-lark-{lark.__version__}.pickle"
    folder = _private_folder()
    if folder is not None:
        # A missing or damaged pickle can raise anything, and is made anew.
        with suppress(Exception), (folder / name).open("rb") as file:
            if _is_private(os.fstat(file.fileno())):
                return lark.Lark.load(file)
    parser = lark.Lark(grammar, parser="lalr", lexer="basic", keep_all_tokens=True)
    if folder is not None:
        _save(parser, folder / name)
    return parser


def _private_folder() -> Path | None:
    """The cache folder, made if need be. None if another user could write in it."""
    chosen = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    try:
        folder = (Path(chosen) if os.path.isabs(chosen) else Path.home() / ".cache") / "sgcl"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder if _is_private(folder.stat()) else None
    except (OSError, RuntimeError):  # the latter if there is no home folder
        return None


def _is_private(status: os.stat_result) -> bool:
    if sys.platform == "win32":  # a user's profile is closed to others
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _save(parser: Lark, path: Path) -> None:
    """Through a temporary file, so that another process never reads half of it."""
    import tempfile

    with suppress(OSError):
        descriptor, temporary = tempfile.mkstemp(dir=path.parent)
        try:
            with open(descriptor, "wb") as file:
                parser.save(file)
            os.replace(temporary, path)
        except BaseException:
            os.unlink(temporary)
            raise
