"""Checking never raises, and the engine answers what it accepts or refuses it by name."""

import atheris

from fuzz import harness

# The engine is left uninstrumented: that would slow it until it met its time limit.
with atheris.instrument_imports(include=["sgcl"]):
    from sgcl.analysis import names
    from sgcl.analysis.check import check as check_model
    from sgcl.presentation.expand import expand
    from sgcl.syntax import parse, tokenize

from fuzz.mutation import mutate
from sgcl.results import InferenceError, Options
from sgcl.running.queries import infer, load
from tests.syntax.properties import check_diagnostic

LIMITS = Options(time_limit=0.3, memory_limit=200 * 1024**2)
MODES = [
    {},
    {"sites": True},
    {"rational": True},
    {"bounds": True},
    {"precision": 100},
    {"fit": True},
]
REFUSALS = {"impossible-observation", "limit-exceeded", "irrational", "out-of-range"}
REFUSALS |= {"invalid-parameter", "missing-prior", "unbounded-loop"}
SMALL_MODELS = [
    b"X ~ Poisson(3); observe 2 ~ Binomial(X, 0.5); return X;",
    b"R ~ Gamma(2, 1); X ~ Poisson(2 * R); if X > 1 { R += 1; } observe 1 ~ Poisson(R);",
    b"P ~ Beta(1, 2); B ~ Bernoulli(P); X ~ Uniform{0..3}; observe B < X; return P;",
    b"const n = 2; data d = [1, NA]; X ~ Geometric(1/n); for y in d { observe y ~ Poisson(X); }",
    b"X := 2; while X > 0 and X < 5 { X +~ Binomial(2, 0.5); X -= 1; T += 1; } observe T > 1;",
    b"while flip(0.5) { D ~ Uniform{0..2}; while D > 0 { D -= 1; T +~ Poisson(D); } } return T;",
    b"N ~ Poisson(3); loop N { C ~ Geometric(0.5); T += C; } observe 2 ~ Binomial(T, 0.5);",
    b"A ~ Uniform{1..3}; B ~ Binomial(A, 1 - 0.5^A); Z := A * B - B; return Z, B > 0, B / A;",
    b"param p ~ Beta(2, 2); N ~ Poisson(4); observe 2 ~ Binomial(N, p); return N;",
    b"param a; param 0 < p < 1; N ~ Poisson(exp(a)); loop 2 { observe 2 ~ Binomial(N, p); }",
    b"data y = [[2, NA], [0, 1]]; for i in 1..2 { N[i] ~ Poisson(3); observe y[i, 1] <= N[i]; }",
    b"P ~ Beta(1, 2); R ~ Gamma(2, 1); observe 1 ~ Poisson(R + 1 - P); return R > P, R / P;",
]


def check(data: bytes) -> None:
    text = data.decode(errors="ignore")
    # Without a `/` in its strings, a model can read only files among the examples.
    if any(token.kind == "string" and "/" in token.text for token in tokenize(text)):
        return
    analysis = check_model(parse(text), folder=str(harness.ROOT / "examples"))
    for diagnostic in analysis.diagnostics:
        check_diagnostic(diagnostic, text)
    for occurrence in names.occurrences(analysis.source)[-3:]:
        names.definitions(analysis.source, occurrence)
        names.visible_at(analysis.source, occurrence.start)
        analysis.support_at(occurrence.start)
    has_errors = any(diagnostic.severity == "error" for diagnostic in analysis.diagnostics)
    assert has_errors == (analysis.program is None)
    if analysis.program is None:
        return
    if analysis.cost.statements < 100:
        assert not parse(expand(analysis.program)).diagnostics
    options = LIMITS._replace(**MODES[len(data) % len(MODES)])
    load(analysis.program, options)
    try:
        infer(analysis.program, options)
    except InferenceError as error:
        assert error.code in REFUSALS, error.code


if __name__ == "__main__":
    seeds = [*harness.sample_models(), *SMALL_MODELS]
    harness.run("analysis", check, seeds, harness.MODEL_WORDS.split(), mutate)
