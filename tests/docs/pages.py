"""The fenced blocks of the manual. One with `file=NAME` is a file of that name."""

import re
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parents[2] / "docs"


class Block(NamedTuple):
    language: str
    file: str
    text: str


def blocks(page):
    fenced = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
    return [Block(*found) for found in fenced.findall((DOCS / page).read_text("utf-8"))]


def save_files(page, folder):
    for block in blocks(page):
        if block.file and block.language in ("sgcl", "csv"):
            (folder / block.file).write_text(block.text, "utf-8")


def text_of(page, language):
    return "\n".join(block.text for block in blocks(page) if block.language == language)
