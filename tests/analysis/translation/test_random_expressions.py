"""Random models with expressions of bounded variables, against plain enumeration."""

import pytest

from sgcl.presentation.expand import expand
from sgcl.results import Options
from sgcl.running import pipeline
from tests.analysis.enumeration import finite_model, looping_model


def agrees(text, finals, exact):
    """Checks the model and its expansion. Gives whether it had a result."""
    options = Options(rational=exact, masses=False)
    run = pipeline.run(text, options)
    errors = [found.code for found in run.diagnostics if found.severity == "error"]
    if finals is None:
        assert errors and errors[0] in ("out-of-range", "invalid-parameter", "unbounded-loop"), text
        return False
    if errors[:1] == ["invalid-parameter"]:  # a negative constant, on a path that is never taken
        return False
    total = sum(mass for _, mass in finals)
    if not total:
        assert errors[:1] in (["impossible-observation"], ["out-of-range"]), text
        return False
    assert errors == [], text
    for name, (_, low, high) in run.analysis.supports.items():
        values = [state[name] for state, mass in finals if mass]
        assert low <= min(values) and (high is None or max(values) <= high), (name, text)
    for result in (run, pipeline.run(expand(run.analysis.program), options)):
        assert result.inference is not None, (text, result.diagnostics)
        figures = {"": result.inference.total}
        figures |= {each.variable: each.mean for each in result.inference.posteriors}
        for name in ("", *run.analysis.variables):
            figure = figures[name]
            expected = sum(s[name] * mass for s, mass in finals) / total if name else total
            if exact:
                assert figure.exact == expected, (name, text)
            else:
                assert float(figure.value) == pytest.approx(expected, 1e-7, 1e-12), (name, text)
    return True


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_finite_models_give_the_fractions_of_enumeration(first):
    results = [agrees(*finite_model(seed), exact=True) for seed in range(first, first + 50)]
    assert sum(results) > 20


def test_solved_loops_give_the_limit_of_their_passes():
    models = filter(None, map(looping_model, range(40)))
    assert sum(agrees(text, finals, exact=False) for text, finals in models) > 12
