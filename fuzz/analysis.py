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
from sgcl.inference.queries.engine import infer
from sgcl.results import InferenceError, Options
from tests.syntax.properties import check_diagnostic

LIMITS = Options(time_limit=0.3, memory_limit=200 * 1024**2)
MODES = [{}, {"sites": True}, {"rational": True}, {"bounds": True}, {"precision": 100}]
REFUSALS = {"impossible-observation", "limit-exceeded", "irrational"}
SMALL_MODELS = [
    b"X ~ Poisson(3); observe 2 ~ Binomial(X, 0.5); return X;",
    b"R ~ Gamma(2, 1); X ~ Poisson(2 * R); if X > 1 { R += 1; } observe 1 ~ Poisson(R);",
    b"P ~ Beta(1, 2); B ~ Bernoulli(P); X ~ Uniform{0..3}; observe B < X; return P;",
    b"const n = 2; data d = [1, NA]; X ~ Geometric(1/n); for y in d { observe y ~ Poisson(X); }",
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
    try:
        infer(analysis.program, LIMITS._replace(**MODES[len(data) % len(MODES)]))
    except InferenceError as error:
        assert error.code in REFUSALS, error.code


if __name__ == "__main__":
    seeds = [*harness.sample_models(), *SMALL_MODELS]
    harness.run("analysis", check, seeds, harness.MODEL_WORDS.split(), mutate)
