"""Lark does the parsing, once for each shape, and its cache is safe and optional."""

import os
import pickle
import sys

import lark
import pytest
from lark.parsers.lalr_interactive_parser import InteractiveParser

from sgcl.syntax import grammar, grammar_cache, nodes, parse

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs file modes")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    return tmp_path / "sgcl"


@pytest.fixture
def loads(monkeypatch):
    """The files that Lark has been asked to unpickle."""
    asked, load = [], lark.Lark.load
    monkeypatch.setattr(lark.Lark, "load", lambda file: asked.append(file) or load(file))
    return asked


def parses_skip(parser):
    return parser.parse("skip").data == "skip"


def test_lark_parses_each_shape_once(monkeypatch):
    ends, feed_eof = [], InteractiveParser.feed_eof
    monkeypatch.setattr(
        InteractiveParser, "feed_eof", lambda self: ends.append(1) or feed_eof(self)
    )
    grammar._derive_short.cache_clear()
    source = parse("".join(f"X{i} := {i}; observe X{i} > 1;" for i in range(50)))
    assert [statement.value.value for statement in source.body.statements[::2]] == list(range(50))
    assert len(ends) == 2


def test_where_a_shape_stops_fitting():
    stuck = grammar.derive(("NAME", ":=", "NUMBER", "+", ")"))
    assert stuck.position == 4
    assert {"NAME", "NUMBER"} <= stuck.expected
    assert grammar.derive(("NAME", ":=")).position == 2


def test_every_alias_has_its_function(folder):
    aliases = {rule.alias for rule in grammar_cache.load_parser().rules} - {None}
    assert len(aliases) > 30
    assert [alias for alias in aliases if not hasattr(nodes, alias)] == []


def test_the_second_start_loads_what_the_first_saved(folder, loads):
    assert parses_skip(grammar_cache.load_parser())
    assert not loads
    assert parses_skip(grammar_cache.load_parser())
    assert len(loads) == len(list(folder.iterdir())) == 1


def test_a_changed_grammar_is_analysed_anew(folder, tmp_path, monkeypatch):
    grammar_cache.load_parser()
    changed = tmp_path / "changed.lark"
    text = grammar_cache.GRAMMAR_PATH.read_text(encoding="utf-8")
    changed.write_text(text.replace('"skip"', '"pass"'), encoding="utf-8")
    monkeypatch.setattr(grammar_cache, "GRAMMAR_PATH", changed)
    assert grammar_cache.load_parser().parse("pass").data == "skip"


@pytest.mark.parametrize("content", [b"", b"damaged", pickle.dumps({"data": 1})])
def test_a_damaged_cache_is_replaced(folder, content):
    grammar_cache.load_parser()
    (saved,) = folder.iterdir()
    saved.write_bytes(content)
    assert parses_skip(grammar_cache.load_parser())
    with saved.open("rb") as file:
        assert parses_skip(lark.Lark.load(file))


@posix_only
@pytest.mark.parametrize("fault", ["open folder", "open file", "other owner"])
def test_what_others_could_write_is_never_unpickled(folder, loads, monkeypatch, fault):
    grammar_cache.load_parser()
    (saved,) = folder.iterdir()
    if fault == "other owner":
        monkeypatch.setattr(os, "geteuid", lambda: saved.stat().st_uid + 1)
    else:
        (folder if fault == "open folder" else saved).chmod(0o770)
    assert parses_skip(grammar_cache.load_parser())
    assert not loads


def test_it_works_where_nothing_can_be_written(folder):
    folder.write_text("a file is in the way")
    assert parses_skip(grammar_cache.load_parser())
