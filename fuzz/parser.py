"""Any text gives a sound tree, and an edit to it gives what a fresh parse gives."""

import atheris

from fuzz import harness

with atheris.instrument_imports(include=["sgcl"]):
    from sgcl.syntax import tokenize
    from tests.syntax.properties import check_versions


def check(data: bytes) -> None:
    text = data[2:].decode(errors="replace")
    start, end = sorted(byte * len(text) // 255 for byte in data[:2].ljust(2))
    check_versions([text, text[:start] + text[end:], text])
    tokenize(text)


if __name__ == "__main__":
    seeds = (b"@P" + model for model in harness.sample_models())
    harness.run("parser", check, seeds, harness.MODEL_WORDS.split())
