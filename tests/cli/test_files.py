"""`sgcl check`, `sgcl fmt` and `sgcl expand`."""

import codecs
import json
from pathlib import Path

import pytest

GOOD = "X ~ Poisson(3);\nobserve 2 ~ Binomial(X, 0.5);\nreturn X;\n"
BAD = "X ~ Poisson(3);\nY := X * X;\nreturn Y;\n"


def test_check_gives_a_verdict_and_the_cost(sgcl, model):
    status, out, _ = sgcl("check", model(GOOD))
    assert status == 0
    assert out.startswith("model.sgcl: no errors\n  1 variable (1 live at once), 2 statements")
    found = json.loads(sgcl("check", "model.sgcl", "--json", "-").out)
    assert (found["diagnostics"], found["cost"]["order"]) == ([], 2)
    assert found["cost"]["estimated_seconds"] > 0


def test_check_goes_on_after_a_bad_file(sgcl, model):
    names = model(BAD, "bad.sgcl"), model(GOOD, "good.sgcl")
    status, out, _ = sgcl("check", *names)
    assert status == 1
    assert "bad.sgcl: 1 error" in out
    assert "good.sgcl: no errors" in out
    status, out, err = sgcl("check", "missing.sgcl", "--json", "-", *names)
    assert status == 2
    assert "missing.sgcl" in err
    found = json.loads(out)
    assert [(d["file"], d["line"]) for d in found["diagnostics"]] == [("bad.sgcl", 2)]
    assert [each["file"] for each in found["files"]] == list(names)


def test_a_flood_of_warnings_does_not_hide_an_error(sgcl, model):
    out = sgcl("check", model("X +~ Uniform(2, 5);\n" * 50 + "return Z;")).out
    assert "error[undefined-variable]" in out
    assert "more are not shown" in out


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_fmt_keeps_the_encoding_and_line_ends(sgcl, model, mark, encoding, line_end):
    def saved(text):
        return mark + text.replace("\n", line_end).encode(encoding)

    path = Path(model(saved("# é\nX~Poisson( 3 );\nreturn   X;\n")))
    assert sgcl("fmt", path.name) == (0, "reformatted model.sgcl\n", "")
    assert path.read_bytes() == saved("# é\nX ~ Poisson(3);\nreturn X;\n")
    assert list(Path().iterdir()) == [path]


def test_fmt_check_changes_nothing(sgcl, model):
    assert sgcl("fmt", "--check", model(GOOD)) == (0, "", "")
    assert sgcl("fmt", "--check", model("X:=1;")) == (1, "would reformat model.sgcl\n", "")
    assert Path("model.sgcl").read_text() == "X:=1;"


def test_fmt_leaves_a_broken_file_alone_and_formats_the_rest(sgcl, model):
    status, _, err = sgcl("fmt", model("X~Poisson(3", "broken.sgcl"), model("X:=1;"))
    assert status == 1
    assert "error[syntax]" in err
    assert Path("broken.sgcl").read_text() == "X~Poisson(3"
    assert Path("model.sgcl").read_text() == "X := 1;\n"


def test_fmt_keeps_the_old_file_if_it_cannot_be_replaced(sgcl, model, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", refuse)
    status, _, err = sgcl("fmt", model("X:=1;"))
    assert status == 2
    assert "model.sgcl" in err
    assert [path.read_text() for path in Path().iterdir()] == ["X:=1;"]


def test_expand_prints_a_plain_program_with_the_same_posterior(sgcl, model):
    text = """const shape = 2; data ys = [3, NA, 5];
        R ~ Gamma(shape, 1); for y in ys { observe y ~ Poisson(R); } return R;"""
    status, plain, _ = sgcl("expand", model(text), "--set", "shape=4")
    assert status == 0
    assert not {"const", "data", "for"} & set(plain.split())
    assert json.loads(sgcl("run", model(plain), "--json", "-").out)["mean"] == pytest.approx(4)


def test_expand_prints_nothing_for_a_model_with_errors(sgcl, model):
    status, out, err = sgcl("expand", model(BAD))
    assert (status, out) == (1, "")
    assert "non-affine" in err


def test_a_bad_cell_is_linked_by_its_line(sgcl, model):
    model("site,n\nA,3\nB,few\nC,5\n", "counts.csv")
    status, _, err = sgcl("run", model('data n = csv("counts.csv", "n");\nX := n[1];\n'))
    assert status == 1
    assert err.rstrip().endswith("counts.csv:3")
