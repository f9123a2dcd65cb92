"""The examples and tables of the pages on the language, its limits and its diagnostics."""

import re
from pathlib import Path

import pytest

from sgcl.analysis.expressions.functions import FUNCTIONS
from sgcl.common import limits
from sgcl.common.manual import diagnostics_page
from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS
from sgcl.results import Options
from sgcl.running import pipeline
from tests.analysis.checking import accepted, analyse, having
from tests.docs.pages import save_files

ROOT = Path(__file__).parents[2]
LANGUAGE = (ROOT / "docs" / "language.md").read_text("utf-8")
EXAMPLE = r"```sgcl\n(.*?)```"
SECTIONS = dict(
    re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", diagnostics_page().read_text("utf-8"), re.M | re.S)
)
FROM_FIT = {"crossed-effects", "not-identified", "boundary-estimate"}
FROM_INFERENCE = FROM_FIT | {
    "impossible-observation",
    "irrational",
    "reduced-accuracy",
    "out-of-range",
    "may-not-end",
    "missing-prior",
}
WITHOUT_EXAMPLE = {"not-converged"}  # whether a search fails is no property of a model
# Those of other commands, whose own tests run their examples.
WITHOUT_EXAMPLE |= {"misfit", "cannot-assess", "cannot-simulate", "different-data"}


def codes(code, text):
    if code in FROM_INFERENCE:
        options = Options(rational=code == "irrational", fit=code in FROM_FIT)
        found = pipeline.run(text, options).diagnostics
        found = [each for each in found if each.severity in ("error", "warning")]
    elif code == "cost":
        from sgcl.inference.queries.engine import plan

        found = plan(accepted(text).program, Options()).estimate.drivers
    else:
        found = analyse(text).diagnostics
    return {each.code for each in found}


@pytest.mark.parametrize("code", sorted(set(SECTIONS) - WITHOUT_EXAMPLE))
def test_the_wrong_example_gets_its_diagnostic_and_the_right_one_none(code):
    wrong, right = re.findall(EXAMPLE, SECTIONS[code], re.S)
    assert codes(code, wrong) == {code}
    assert codes(code, right) == set()


def test_every_code_in_the_source_has_a_section():
    makers = r"Diagnostic|InferenceError|Notice|problem|misfit|wrong_value|scope\.error"
    call = rf'\b(?:{makers})\(\s*"([a-z-]+)"'
    source = "".join(path.read_text("utf-8") for path in (ROOT / "engine").rglob("*.py"))
    used = set(re.findall(call, source))
    assert "non-affine" in used
    assert used <= set(SECTIONS)


@pytest.mark.parametrize("example", re.findall(EXAMPLE, LANGUAGE, re.S))
def test_the_examples_of_the_language_are_sound(example, tmp_path):
    save_files("language.md", tmp_path)
    hints = having(accepted(example, folder=tmp_path), "hint")
    assert "unused-variable" not in [hint.code for hint in hints]


@pytest.mark.parametrize("name", [*FUNCTIONS, *WRITTEN_PRIORS])
def test_each_function_and_prior_is_listed(name):
    assert f"{name}(" in LANGUAGE


@pytest.mark.parametrize("entry", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
def test_each_distribution_is_listed_as_the_catalogue_has_it(entry):
    assert f"| `{entry.signature}` | {entry.support} | {entry.mean} |" in LANGUAGE
    assert re.search(rf"\b{entry.name}\b", SECTIONS["unsupported-distribution"])


def test_the_stated_limits_are_the_real_ones():
    page = (ROOT / "docs" / "limits.md").read_text("utf-8")
    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+) \|", page)]
    real = {name: value for name, value in vars(limits).items() if name.isupper()}
    real["DEFAULT_MEMORY_LIMIT_BYTES"] //= 2**20
    assert sorted(stated) == sorted(real.values())
