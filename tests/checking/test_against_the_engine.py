"""Predictions and simulated data, against the evidence that generating functions give."""

import math
from collections import Counter
from functools import cache

import pytest

import sgcl

pytestmark = pytest.mark.filterwarnings("ignore::sgcl.ModelWarning")

# Each observes y[1], y[2] and y[3] in turn, and skips those that are missing.
MODELS = {
    "repeated counts": "N ~ Poisson(3); observe y ~ Binomial(N, 0.4);",
    "removals": """N ~ NegBinomial(mean = 4, size = 2);
        for k in y { if not missing(k) { observe k ~ Binomial(N, 0.5); N -= k; } }""",
    "multinomial": """N ~ Poisson(4); const p = [0.3, 0.2, 0.4];
        const n = sum(1 for k in y if not missing(k));
        observe y[1..n] ~ Multinomial(N, p[1..n]);""",
    "open population": """N ~ Poisson(2);
        for k in y { N ~ Binomial(N, 0.6); N +~ Poisson(1); observe k ~ Binomial(N, 0.7); }""",
    "hidden states": """const rate = [0.5, 3]; Z := flip(0.3);
        for k in y { Z := flip(if Z then 0.8 else 0.1); observe k ~ Poisson(rate[Z + 1]); }""",
    "one cell in two arms": """if flip(0.3) { for k in y { observe k = 0; } }
        else { N ~ Geometric(0.3); observe y ~ Binomial(N, 0.6); }""",
    "three arms": """Z ~ Categorical(0.2, 0.5, 0.3);
        for k in y { if Z = 0 { observe k ~ Poisson(1); }
        else if Z = 1 { observe k ~ Uniform{0..3}; }
        else { observe k ~ BetaBinomial(4, 0.5, 0.5); } }""",
    "a part switched off": """const immigration = 0; if immigration = 1 { I ~ Poisson(2); }
        N ~ Poisson(2); observe y ~ Binomial(N + I, 0.5);""",
    "real rate": "Rate ~ Gamma(0.7, 0.5); observe y ~ Poisson(Rate);",
    "real chance": "P ~ Beta(0.6, 2); observe y ~ Binomial(4, P);",
    "hurdle": """for k in y {
        if flip(0.6) { Y ~ Truncated(Poisson(1.5), 1); } else { Y := 0; } observe Y = k; }""",
    "truncated": "observe y ~ Truncated(NegBinomial(2, 0.5), 0, 4);",
    "normalize": """Z ~ Bernoulli(0.4); N ~ Poisson(1 + 2 * Z);
        normalize Z { observe N >= 2; observe 1 ~ Poisson(0.5 * N); }
        observe y ~ Binomial(N, 0.5);""",
    "normalize after data": """N ~ Poisson(3); observe y[1] ~ Binomial(N, 0.5);
        normalize { observe N > 1; } observe y[2..3] ~ Binomial(N, 0.5);""",
    "normalize in an arm": """N ~ Binomial(4, 0.5); Z := flip(0.5);
        if Z { normalize N { M ~ Poisson(1); observe M > 0; } } else { M := 0; }
        observe y ~ Poisson(0.3 * N + M);""",
    "nested normalize": """A ~ Bernoulli(0.5); B ~ Bernoulli(0.5);
        normalize { observe A = 1 or B = 1; normalize A { observe flip(0.2 + 0.7 * B); } }
        observe y ~ Poisson(A + 2 * B);""",
    "a draw that a condition makes valid": """N ~ Binomial(5, 0.5); P ~ Dirac(0.5);
        normalize { observe N >= 2; M ~ Binomial(N - 2, P); } observe y ~ Poisson(1 + M);""",
    "while": """N := 0; while flip(0.6) { N += 1; Unread +~ Poisson(9); }
        observe y ~ Binomial(N, 0.7);""",
    "random loop": """M ~ Poisson(1.5); N := 0; loop M { N +~ Bernoulli(0.8); }
        observe y ~ Poisson(N);""",
    "from the last count": """observe y[1] ~ Poisson(2);
        for t in 2..3 { if not missing(y[t]) {
          const last = y[t - 1];
          if last > 1 { observe y[t] ~ Poisson(last / 2); }
          else { observe y[t] ~ Poisson(1 + sum(y[1..t - 1])); } } }""",
    "observed states": """const move = [[0.5, 0.3, 0.2], [0.1, 0.1, 0.8], [0.4, 0.4, 0.2]];
        observe y[1] ~ Categorical(move[1]);
        for t in 2..3 { if not missing(y[t]) {
          observe y[t] ~ Categorical(move[y[t - 1] + 1]); } }""",
    "drawn first": """for i in 1..3 { N[i] ~ Poisson(i); } def seen(n) = 0.5 * n;
        for i in 1..3 { observe y[i] ~ Poisson(seen(sum(N[1..i]))); }""",
    "normalize after arms": """N ~ Poisson(3); Z := flip(0.5);
        if Z { observe y[1] ~ Binomial(N, 0.5); } else { observe y[1] ~ Poisson(1); }
        normalize { observe N > 2 * Z; } observe y[2..3] ~ Binomial(N, 0.2 + 0.6 * Z);""",
}
SEEN = [2, 0, 1]


def text_of(name):
    return f"data y = {SEEN};\n{MODELS[name]}\nFinal := 0; return Final;"


@cache
def evidence(name, *values):
    data = {"y": [*values, None, None][:3]}
    try:
        return math.exp(sgcl.infer(text_of(name), data, masses=False).log_evidence) if values else 1
    except sgcl.ModelError as error:
        assert "impossible-observation" in str(error)
        return 0


@pytest.mark.parametrize("name", MODELS)
def test_each_prediction_is_a_ratio_of_evidences(name):
    found = sgcl.assess(text_of(name))
    assert [row["value"] for row in found.observations] == SEEN
    for place, row in enumerate(found.observations):
        before = SEEN[:place]
        masses = [
            evidence(name, *before, k) / evidence(name, *before) for k in range(row["value"] + 1)
        ]
        assert row["probability"] == pytest.approx(masses[-1], rel=1e-6)
        assert row["below"] == pytest.approx(sum(masses[:-1]), rel=1e-6)
    total = sum(map(math.log, found.observations["probability"]))
    assert total == pytest.approx(math.log(evidence(name, *SEEN)), abs=1e-6)
    assert found.log_likelihood == pytest.approx(total, abs=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_simulated_data_have_the_frequencies_and_moments_of_the_model(name):
    size = 20_000
    draws = sgcl.simulate(text_of(name), replicates=size, seed=3).array("y").astype(int)
    counts = Counter(map(tuple, draws.tolist()))
    for values in {*dict(counts.most_common(3)), tuple(SEEN)}:
        chance = evidence(name, *values)
        assert abs(counts[values] / size - chance) < 4 * math.sqrt(chance * (1 - chance) / size)
    first = next(iter(sgcl.assess(text_of(name)).observations))
    squares = (draws[:, 0] - first["mean"]) ** 2
    assert abs(draws[:, 0].mean() - first["mean"]) < 4 * math.sqrt(first["variance"] / size)
    assert abs(squares.mean() - first["variance"]) < 4 * squares.std() / math.sqrt(size)
