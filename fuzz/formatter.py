"""Formatting keeps meaning and comments, and is idempotent."""

import atheris

from fuzz import harness

with atheris.instrument_imports(include=["sgcl"]):
    from tests.syntax.properties import check_formatting


def check(data: bytes) -> None:
    check_formatting(data.decode(errors="ignore"))


if __name__ == "__main__":
    words = [*harness.MODEL_WORDS.split(), " # c\n", "#= c =#", "\n\n", "\r\n", "skip;", " else {}"]
    harness.run("formatter", check, harness.sample_models(), words)
