"""The plan and the numbers that docs/engine.md shows are the engine's, and are right."""

import doctest
import math
import re

import pytest

from sgcl.analysis.check import check
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import BallScalars
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.lower import lower
from sgcl.inference.reading.plans import Plans
from sgcl.results import Options
from sgcl.syntax import parse
from tests.docs.pages import DOCS, blocks, text_of

PAGE = (DOCS / "engine.md").read_text("utf-8")


def test_the_printed_plan():
    test = doctest.DocTestParser().get_doctest(text_of("engine.md", "pycon"), {}, "engine", "", 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


def test_the_weight_and_the_values():
    budget = Budget(Options())
    first = next(block.text for block in blocks("engine.md") if block.language == "sgcl")
    lowered = lower(check(parse(first)).program.body, ["N"], None, budget)
    plans = Plans(lowered, (), budget)
    rows, numbers = plans.rows[lowered.evidence], Precise(BallScalars(plans.points), lambda: None)
    shown = {int(k): float(v) for k, v in re.findall(r"^\| (\d) \| ([\d.]+) \|$", PAGE, re.M)}
    found = zip(rows.valued.orders("N").tolist(), map(float, rows.values(numbers)), strict=True)
    assert shown == pytest.approx(dict(found), rel=1e-6)
    assert shown == pytest.approx({k: 20**k / math.factorial(k) / math.e**2 for k in shown}, 1e-6)
    (weight,) = map(float, rows.weights(numbers))
    assert f"the evidence is {weight:.2f} · {shown[2]} = {2 / math.e**2:.7f}," in PAGE
