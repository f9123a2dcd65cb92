"""A plate must mean what its passes mean when they are written out."""

import numpy as np
import pytest

from sgcl import core
from sgcl.analysis.check import check
from sgcl.analysis.plates import plating
from sgcl.core.plates import PlatedBlock
from sgcl.core.walk import last_execution
from sgcl.estimation.likelihood.exact import Model
from sgcl.estimation.likelihood.likelihood import Likelihood
from sgcl.inference.cost.budget import Budget
from sgcl.results import InferenceError, Options
from sgcl.syntax import parse
from tests.analysis.plates.surveys import survey


def both_ways(text):
    source = parse(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plating, "PASSES_PER_TRY", 1)
        plated = check(source)
        patch.setattr(plating, "FEWEST_PASSES", 10**9)
        return plated, check(source)


def compiled(program):
    return Likelihood(Model(program), Options(), Budget(Options()))


def outcome(work):
    try:
        return work()
    except InferenceError as error:
        return error.code, error.origin


def compare(text):
    """Gives whether the loop became a plate."""
    plated, written = both_ways(text)
    assert plated.diagnostics == written.diagnostics
    assert plated.variables == written.variables
    assert plated.parameters == written.parameters
    for name, exact in written.supports.items():
        integer, low, high = plated.supports[name]
        assert integer == exact.integer and low <= exact.low
        assert high is None if exact.high is None else high >= exact.high
    if plated.program is None:
        return False
    assert plated.cost[:2] == written.cost[:2]
    assert plated.cost.order == pytest.approx(written.cost.order, rel=0.5)
    likelihood, model = outcome(lambda: compiled(plated.program)), Model(written.program)
    point = np.random.default_rng(0).uniform(-1, 1, len(plated.parameters))
    if isinstance(likelihood, tuple):
        whole = written.program.body
        assert likelihood[0] == outcome(lambda: model.examine(whole, point, Options()))[0]
    else:
        # The ordinary engine, with no circuit, on each part as it is written out.
        parts = [model.block([part]) for part in range(model.parts.count)]
        exact = sum(model.log_evidence(part, point, Budget(Options())) for part in parts)
        found = likelihood.evaluate(point[None], gradient=True)
        assert found.values[0] == pytest.approx(exact, abs=1e-8)
        way = np.random.default_rng(1).normal(size=len(point)) * 1e-6
        ahead, behind = likelihood.values(np.array([point + way, point - way]))
        assert found.gradients[0] @ way == pytest.approx((ahead - behind) / 2, rel=1e-5, abs=1e-12)
    return isinstance(plated.program.body, PlatedBlock)


@pytest.mark.parametrize("first", [0, 12])
def test_random_surveys_are_plates_and_mean_the_same(first):
    assert sum(compare(survey(seed)) for seed in range(first, first + 12)) >= 9


def test_a_fault_in_any_pass_gets_the_same_diagnostic():
    faults = 0
    for seed in range(1000, 1050):
        plated, written = both_ways(survey(seed, faulty=True))
        assert plated.diagnostics == written.diagnostics, seed
        faults += plated.program is None
    assert faults > 10


SITES = (
    f"data y = {[n % 4 for n in range(20)]}; data x = {[n / 8 for n in range(20)]}; param r > 0;"
)


@pytest.mark.parametrize(
    ("text", "is_plate"),
    [
        ("for k in 1..2 { for i in 1..20 { N[k, i] ~ Poisson(r * k); "
         "observe y[i] ~ Poisson(N[k, i]); } }", True),
        ("loop 2 { for k in y { observe k ~ Poisson(r); } }", False),
        ("for i in 1..20 { loop 3 { observe y[i] ~ Poisson(r + x[i]); } }", True),
        ("for i in 1..20 { K ~ Binomial(2, 0.5); loop K { observe y[i] ~ Poisson(r); } }", True),
        ("N ~ Poisson(r); for k in y { N +~ Poisson(1); observe k ~ Binomial(N, 0.5); }", True),
        ("for i in 1..20 { if i = 9 { X ~ Poisson(r); } observe y[i] ~ Poisson(r); }", False),
        ("for i in 2..20 { if i > 9 { observe y[i - 9] ~ Poisson(r); } }", True),
        ("for i in 1..20 { observe y[i] ~ Poisson(r * x[i] + (y[i] > 0)); }", True),
        ("for i in 1..20 { observe y[i] ~ Binomial(10^30 + i, 1 / 10^30); } "
         "observe 1 ~ Poisson(r);", False),
        ("data p = [1 - 10^-(10 + k / 2 - k / 2 % 1) for k in 1..20]; for q in p { "
         "observe 0 ~ Bernoulli(q); } observe 1 ~ Poisson(r);", False),
        ("for i in 1..20 { Z[i] ~ Poisson(r); A[i] += y[i]; B[i] ~ Poisson(r); }", True),
        ("for v in x { if v <= 1 and flip(v) { Z := 1; } else { Z := 0; } "
         "observe 1 ~ Poisson(r + Z); }", True),
        ("T := 0; for v in x { T += r * v; } observe 3 ~ Poisson(T);", False),
        ("Z ~ Bernoulli(0.5); if Z = 1 { for k in y { observe k ~ Poisson(r); } }", False),
        ("N[1] ~ Poisson(r); for i in 2..20 { N[i] ~ Poisson(r); "
         "observe y[i] ~ Poisson(N[1]); }", True),
        ("for i in 1..20 { N[i] ~ Bernoulli(0.5); } for i in 1..20 { "
         "observe 1 ~ Poisson(r + N[i] + N[21 - i] + N[7]); }", True),
        ("for i in 1..20 { observe y[i + 1] ~ Poisson(r); }", False),
        ("for i in 1..20 { observe y[i] ~ Poisson(r / (i - 9)^2); }", False),
        ("for i in 1..20 { observe y[i] ~ Categorical(0.5, 0.25, 0.25); }", False),
        ("for i in 1..20 { N[i] ~ Poisson(r); observe y[i] ~ Poisson(N[(i + 9) % 20 + 1]); "
         "}", False),
        ("for i in 1..20 { N[i] ~ Poisson(rr); observe y[i] ~ Binomial(N[i], x[i]); }", False),
        ("for i in 1..20 { N[i] ~ Poisson(r; observe y[i] ~ Binomial(N[i], 0.5); }", False),
    ],
)  # fmt: skip
def test_edges(text, is_plate):
    assert compare(SITES + text) == is_plate


def test_a_plate_writes_no_pass_out_to_find_a_line_or_its_largest_part(monkeypatch):
    text = (
        SITES + "for i in 1..20 { N[i] ~ Poisson(r); if i < 18 { observe y[i] ~ Poisson(N[i]); } }"
    )
    analysis = check(parse(text))
    monkeypatch.setattr(analysis.program.body, "_write", None)
    assert last_execution(analysis.program.body, text.index("observe")).passes == (17,)
    assert analysis.cost == (20, 57, 24)
    assert analysis.largest_part == (1, 3, 3)
    assert analysis.support_at(text.index("N[i]")) == core.Support(True, 0, None)
    origin = core.Origin(text.index("observe"), text.index("; } }") + 1, (6,))
    assert analysis.place_of(origin) == "This first happens in pass 6, where `i` is 6."
    model = Model(analysis.program)
    assert model.parts_at(origin, ["N[2]"]) == [1, 5]


@pytest.mark.parametrize(
    ("text", "largest"),
    [
        ("X ~ Poisson(1); observe 2 ~ Poisson(X);", None),
        (
            "X ~ Poisson(1); Y ~ Poisson(X); Z ~ Poisson(1); observe Y = 5; observe Z = 2;",
            (2, 3, 5),
        ),
    ],
)
def test_the_largest_part_of_a_written_out_model(text, largest):
    assert check(parse(text)).largest_part == largest
