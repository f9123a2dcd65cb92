"""Model files in any encoding, and writing them back."""

import codecs
import os
import stat
from pathlib import Path

import pytest

from sgcl.files import FileError, decode_model, models, read_model, write_model

TEXT = "Größe ~ Poisson(2 × 3); # “é”\r\nreturn Größe;\r"
SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16-le": TEXT.encode("utf-16-le"),
    "utf-16-be": TEXT.encode("utf-16-be"),
    "utf-16-le with a mark": codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le"),
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "windows-1252": TEXT.encode("cp1252"),
}


@pytest.fixture
def path(tmp_path: Path) -> Path:
    (tmp_path / "model.sgcl").write_bytes(SAVED["windows-1252"])
    return tmp_path / "model.sgcl"


@pytest.mark.parametrize("form", SAVED)
def test_a_file_is_written_back_as_it_was_saved(form: str, path: Path) -> None:
    path.write_bytes(SAVED[form])
    model = read_model(path)
    assert model.text == TEXT
    write_model(path, model, TEXT.replace("3", "4"))
    assert path.read_bytes() == SAVED[form].replace(b"3", b"4")


@pytest.mark.parametrize(
    ("data", "says"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (bytes(range(256)), "binary"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"%PDF-1.7", "a PDF"),
        (b"{\\rtf1 X ~ Poisson(3);}", "RTF"),
        (b"PK\x03\x04", "ZIP"),
        ("X ∼ Poisson(λ);\n# ".encode() + b"\xff", "line 2"),
        (TEXT.encode("utf-16")[:-1], "not UTF-16"),
    ],
)
def test_what_is_no_text_is_named(data: bytes, says: str) -> None:
    with pytest.raises(FileError, match=f"^m.sgcl .*{says}"):
        decode_model(data, "m.sgcl")


@pytest.mark.parametrize(
    ("name", "says"),
    [("absent", "does not exist"), (".", "folder"), ("a\0b", "not a possible name")],
)
def test_what_is_no_file_is_named(name: str, says: str, tmp_path: Path) -> None:
    with pytest.raises(FileError, match=says):
        read_model(tmp_path / name)


def test_a_file_past_the_limit(path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(models, "MAX_MODEL_BYTES", 10)
    with pytest.raises(FileError, match="larger than the limit") as raised:
        read_model(path)
    assert raised.value.too_large


def test_writing_keeps_permissions_and_links(path: Path) -> None:
    path.chmod(0o640)
    link = path.with_name("link.sgcl")
    link.symlink_to(path)
    write_model(link, read_model(link), "skip;")
    assert link.is_symlink()
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("skip;", 0o640)


def check_write_fails(path: Path, text: str, says: str) -> None:
    with pytest.raises(FileError, match=says):
        write_model(path, read_model(path), text)
    assert path.read_bytes() == SAVED["windows-1252"]
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_loses_nothing(path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    def fail(_: int) -> None:
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    check_write_fails(path, "skip;", "no space left")


def test_a_read_only_file_is_left_alone(path: Path) -> None:
    path.chmod(0o444)
    check_write_fails(path, "skip;", "read-only")


def test_text_that_the_encoding_cannot_hold_loses_nothing(path: Path) -> None:
    check_write_fails(path, "λ := 1;", "cannot hold")
