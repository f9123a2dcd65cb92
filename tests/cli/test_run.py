import json
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from sgcl.common import limits
from sgcl.running import pipeline

COIN = "const p = 1/4;\nX ~ Bernoulli(p);\nreturn X;\n"
ANIMALS = "X ~ Poisson(20);\nobserve 2 ~ Binomial(X, 0.1);\nreturn X;\n"


def rows(text):
    """The lines of the output, with runs of spaces made one."""
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_summary_has_moments_a_histogram_and_the_evidence(sgcl, model):
    status, out, err = sgcl("run", model(COIN), "--no-timing")
    assert (status, err) == (0, "")
    assert rows(out)[:-1] == [
        "Posterior of X",
        "mean 0.25",
        "std. deviation 0.433013",
        "variance 0.1875",
        "skewness 1.15470",
        "kurtosis 2.33333",
        "median 0",
        "95% interval 0 to 1",
        "",
        f"0 {'█' * 40} 0.75",
        f"1 {'█' * 13}▍ 0.25",
        "",
        "Evidence",
        "probability 1",
        "natural log 0",
        "",
    ]
    assert rows(out)[-1].startswith("Computed with")


@pytest.mark.parametrize(
    ("flags", "row"),
    [
        (["-r"], "variance 3/16 ≈ 0.1875"),
        (["--rational", "--set", "p=1/3"], "mean 1/3 ≈ 0.333333"),
        (["-p", "100"], "kurtosis 2." + "3" * 29),
        (["--set", "p = 0.5", "--big-float"], "mean 0.5"),
        (["--set", "p=1"], "certainly 1"),
        (["-l", "1"], "Values from 1 on are not listed; they hold about 25%."),
    ],
)
def test_flags_change_the_summary(sgcl, model, flags, row):
    assert row in rows(sgcl("run", *flags, model(COIN)).out)


def test_bounds_stand_beside_the_figures(sgcl, model):
    out = sgcl("run", model(COIN), "-b").out
    low, high = re.search(r"kurtosis +2.33333 in \[(.+), (.+)\]", out).groups()
    assert float(low) < 7 / 3 < float(high)


def test_no_probs_leaves_the_masses_out(sgcl, model):
    assert "█" not in sgcl("run", model(COIN), "--no-probs").out
    assert json.loads(sgcl("run", model(COIN), "--no-probs", "--json", "-").out)["masses"] is None


def test_an_unfinished_loop_is_never_shown_as_exact(sgcl, model):
    name = model("N := 0; while flip(1/2) { N += 1; } return N;")
    assert sgcl("run", name, "--strict").status == 1
    status, out, err = sgcl("run", name, "-u", "5")
    assert status == 0
    assert "warning[unbounded-loop]" in err
    assert re.search(r"mean +\[", out)
    assert "bounds only" in out
    assert "95%" not in out


def test_without_return_there_is_a_row_for_each_variable(sgcl, model):
    name = model("X ~ Binomial(4, 1/2); R ~ Exponential(2);")
    assert {"X 2 1 0 to 4", "R 0.5 0.5 0.0126589 to 1.84444"} <= set(rows(sgcl("run", name).out))
    assert "Posterior of R" in sgcl("run", name, "--var", "R").out


def test_all_annotates_the_source(sgcl, model):
    text = "N := 0;\nloop 2 {\n\tN +~ Poisson(4); # more\n}\nif flip(1/4) { N := 0; }\nreturn N;\n"
    assert rows(sgcl("run", model(text), "--all").out)[:8] == [
        "1 │ N := 0; N: 0 (certain)",
        "2 │ loop 2 {",
        "3 │ N +~ Poisson(4); # more pass 1 N: 4 ± 2",
        "│ pass 2 N: 8 ± 2.828",
        "4 │ }",
        "5 │ if flip(1/4) { N := 0; } taken: 0.25",
        "│ N: 0 (certain)",
        "6 │ return N; N: 6 ± 4.243",
    ]


def test_a_long_loop_shows_its_last_pass_and_says_so(sgcl, model):
    out = sgcl("run", model("loop 16 { N +~ Poisson(1); }\nreturn N;"), "--all").out
    assert "pass 16 (last)  N: 16 ± 4" in out
    assert re.search("all passes  ▁.{14}█", out)


def test_an_error_is_an_excerpt_with_a_caret(sgcl, model):
    status, out, err = sgcl("run", model("数 ~ Poisson(3);\nY := 数 + Z;\nreturn Y;"))
    assert (status, out) == (1, "")
    assert err.startswith("model.sgcl:2:10: error[undefined-variable]")
    assert "    2 │ Y := 数 + Z;\n      │           ^\n" in err


def test_a_long_line_is_cut_around_the_cause(sgcl, model):
    err = sgcl("run", model("X := 1; " * 500 + "observe Z = 1; " + "X += 1; " * 500)).err
    source, carets = [line for line in err.splitlines() if "│" in line]
    assert len(source) <= 100
    assert source[carets.index("^")] == "Z"


def test_control_characters_in_a_model_never_reach_the_terminal(sgcl, model):
    comment = " # \x1b[2J\u202e\n"
    shown = sgcl("run", model("X := 1;" + comment), "--all").out
    shown += sgcl("run", model("X := Z;" + comment)).err
    assert shown.count(r"# \x1b[2J\u202e") == 2


def test_json_on_standard_output_is_all_there_is_also_on_errors(sgcl, model):
    status, out, err = sgcl("run", model("X ~ Poison(3);"), "--json", "-")
    assert (status, err) == (1, "")
    assert json.loads(out)["diagnostics"][0]["code"] == "unsupported-distribution"


def test_json_to_a_file_keeps_the_summary(sgcl, model):
    assert "Posterior of X" in sgcl("run", model(COIN), "--json", "out.json").out
    assert json.loads(Path("out.json").read_text())["masses"] == pytest.approx([0.75, 0.25])


def test_data_files_are_found_beside_the_model(sgcl, model):
    Path("study").mkdir()
    model("count\n3\n5\n", "study/counts.csv")
    text = """data ys = csv("counts.csv", "count");
        R ~ Gamma(2, 1); for y in ys { observe y ~ Poisson(R); } return R;"""
    assert "mean 3.33333" in rows(sgcl("run", model(text, "study/model.sgcl")).out)


@pytest.mark.parametrize("flags", [["--time-limit", "0.000001"], ["--memory-limit", "1k"]])
def test_passing_a_limit_is_a_diagnostic(sgcl, model, flags):
    text = "X ~ Poisson(5000); loop 9 { X ~ Binomial(X, 0.9); observe 400 ~ Binomial(X, 0.1); }"
    status, out, _ = sgcl("run", model(text + "return X;"), "--json", "-", *flags)
    assert status == 1
    assert "limit-exceeded" in [found["code"] for found in json.loads(out)["diagnostics"]]


def test_too_large_a_file_is_a_passed_limit(sgcl, model):
    name = model(b" " * (limits.MAX_MODEL_BYTES + 1))
    status, out, _ = sgcl("run", name, "--json", "-")
    assert (status, json.loads(out)["diagnostics"][0]["code"]) == (1, "limit-exceeded")
    assert [sgcl(command, name).status for command in ("check", "fmt", "expand")] == [1, 1, 1]


@pytest.mark.parametrize("stage", ["sgcl.running.reading.parse", "sgcl.running.queries.infer"])
def test_running_out_of_memory_is_a_passed_limit(sgcl, model, monkeypatch, stage):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(stage, exhausted)
    status, out, _ = sgcl("run", model(COIN), "--json", "-")
    assert (status, json.loads(out)["diagnostics"][0]["code"]) == (1, "limit-exceeded")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "usage"),
        (["model.sgcl"], "sgcl run model.sgcl"),
        (["run"], "FILE"),
        (["run", "missing.sgcl"], "missing.sgcl"),
        (["run", "."], "folder"),
        (["run", "counts.csv"], "data file, not a model"),
        (["run", "model.sgcl", "--limit", "-1"], "whole number"),
        (["run", "model.sgcl", "--precision", "many"], "whole number"),
        (["run", "model.sgcl", "--set", "p"], "NAME=VALUE"),
        (["run", "model.sgcl", "--time-limit", "nan"], "not a time"),
        (["run", "model.sgcl", "--memory-limit", "0"], "not a size"),
        (["run", "model.sgcl", "--json", "nowhere/out.json"], "no folder nowhere"),
        (["run", "model.sgcl", "--json", "model.sgcl"], "write over"),
        (["check", "--json", "model.sgcl", "other.sgcl"], "write over"),
        (["run", "model.sgcl", "--plot", "out.gif"], ".svg"),
        (["run", "model.sgcl", "--plot", "-", "--json", "-"], "both"),
    ],
)
def test_wrong_usage_names_its_cause(sgcl, model, arguments, cause):
    model(COIN)
    status, out, err = sgcl(*arguments)
    assert (status, out) == (2, "")
    assert cause in err
    assert Path("model.sgcl").read_text() == COIN


def test_a_fault_of_ours_is_a_message_and_no_traceback(sgcl, model, monkeypatch):
    monkeypatch.setattr(pipeline, "run_checked", lambda *_, **__: 1 / 0)
    status, _, err = sgcl("run", model(COIN))
    assert status == 70
    assert err.startswith("sgcl: internal error (ZeroDivisionError")


@pytest.mark.parametrize(
    ("text", "label"),
    [
        (ANIMALS, "95% interval: 12 to 29"),
        ("_λ ~ Gamma(4, 2); return _λ;", "mean ± s.d.: 2 ± 1"),
        ("X := 3; 数 ~ Poisson(1);", "Posterior of 数"),
        ("N := 0; while flip(1/2) unroll 4 { N += 1; } return N;", "at most"),
    ],
)
def test_a_plot_says_what_it_shows(sgcl, model, text, label):
    assert sgcl("run", model(text), "--plot", "out.svg").status == 0
    assert label in ElementTree.parse("out.svg").getroot().itertext()


def test_a_plot_takes_its_format_from_its_name(sgcl, model):
    assert sgcl("run", model(COIN), "--plot", "out.PNG").status == 0
    assert Path("out.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_plot_without_matplotlib_says_what_to_install(sgcl, model, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, out, err = sgcl("run", model(COIN), "--plot", "out.svg")
    assert (status, out) == (2, "")
    assert "pip install matplotlib" in err
