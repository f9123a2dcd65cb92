"""The compiled kernel against the numpy layers, and its own exp and log against mpmath."""

import shutil

import mpmath
import numpy as np
import pytest

import sgcl
from sgcl.estimation.circuits.functions import rule
from sgcl.estimation.circuits.kernel import building, stretches
from sgcl.estimation.circuits.layers import Functions

needs_kernel = pytest.mark.skipif(not stretches.functions(), reason="the kernel is not in use")

MODELS = {
    "repeated counts": """
        data y = [[3, 1, 2], [0, 0, 1], [7, NA, 9], [31, 28, 40]]; data x = [0.1, -2, 0.7, 1.9];
        param a, b; param 0 < p < 1;
        for i in 1..4 {
          N ~ Poisson(exp(a + b * x[i]));
          for k in y[i] { observe k ~ Binomial(N, p); }
        }""",
    "open population": """
        param start, arrivals > 0; param 0 < stay, p < 1; data y = [41, 35, 60, 52];
        N ~ Poisson(start);
        for k in y {
          N ~ Binomial(N, stay); N +~ Poisson(arrivals); observe k ~ Binomial(N, p);
        }""",
    "hidden states": """
        param low, high > 0; param 0 < up, down < 1; data y = [3, 9, 12, 2, 0, 14, 1];
        Z := 0;
        for k in y {
          Z ~ Bernoulli(up * (1 - Z) + (1 - down) * Z);
          observe k ~ Poisson(low * (1 - Z) + high * Z);
        }""",
    "subtraction": """
        param rate > 0; param 0 < p < 1;
        N ~ Poisson(rate); N +~ Binomial(9, p); N -= 3; N +~ Poisson(2);
        observe 6 ~ Binomial(N, p); observe N != 7;""",
    "overdispersion": """
        param a, b; param size > 0; data y = [0, 4, 170, 12];
        for i in 1..4 { observe y[i] ~ NegBinomial(size, size / (size + exp(a + b * i))); }""",
    "a function that numpy takes": """
        param a, b; data y = [2, 7, 13];
        for i in 1..3 { observe y[i] ~ Binomial(20, logistic(b * i + abs(a))); }""",
}


@needs_kernel
@pytest.mark.parametrize("points", [1, 4, 23])
@pytest.mark.parametrize("model", MODELS)
def test_a_likelihood_is_the_same_without_the_kernel(model, points, monkeypatch):
    compiled = sgcl.likelihood(MODELS[model])
    monkeypatch.setenv("SGCL_KERNEL", "0")
    plain = sgcl.likelihood(MODELS[model])
    lows, highs = np.array(compiled.ranges).T
    free = np.random.default_rng(points).normal(size=(points, len(lows)))
    free *= np.linspace(1, 6, points)[:, None]
    at = np.where(highs == 1, 1 / (1 + np.exp(-free)), np.where(lows == 0, np.exp(free), free))
    (values, slopes), (right, right_slopes) = compiled.with_gradient(at), plain.with_gradient(at)
    assert np.isfinite(right).all()
    np.testing.assert_allclose(values, right, rtol=1e-12, atol=1e-8)
    scale = np.abs(right_slopes).max(axis=1, keepdims=True)
    np.testing.assert_allclose(slopes / scale, right_slopes / scale, atol=1e-7)


def swept(layer, operands):
    nodes = np.vstack((operands, np.zeros(operands.shape[1])))
    slopes = np.zeros(nodes.shape)
    slopes[-1] = 1
    with np.errstate(all="ignore"):
        layer.forward(nodes, None)
        layer.backward(nodes, None, slopes)
    return nodes[-1], slopes[:-1]


def layers_of(name, arity):
    plain = Functions(rule(name), np.array([arity]), np.arange(arity)[:, None])
    (compiled,) = stretches.compiled([plain])
    assert compiled is not plain
    return plain, compiled


SIZES = np.concatenate((10.0 ** np.linspace(-290, 290, 59), np.linspace(0.013, 760, 401), [0, 1]))


@pytest.mark.parametrize("name", stretches.functions())
def test_a_function_is_that_of_the_table(name):
    if name == "log_rising":
        operands = np.reshape(np.meshgrid(SIZES[SIZES > 0], [1, 2, 17, 350, 0.5]), (2, -1))
    elif name in ("product", "power", "log_sum"):
        operands = np.reshape(np.meshgrid([*SIZES, -2.5], [-3, -1, 0.5, 2, 40]), (2, -1))
    else:
        operands = np.concatenate((SIZES, -SIZES, [np.inf, -np.inf, np.nan]))[None]
    plain, compiled = layers_of(name, len(operands))
    for found, right in zip(swept(compiled, operands), swept(plain, operands), strict=True):
        close = 1e-12 if name == "log_rising" else 1e-300  # a difference, by two libraries
        np.testing.assert_allclose(found, right, rtol=1e-12, atol=close)


@needs_kernel
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("exp", np.linspace(-707, 709.7, 1500)),
        ("expm1", np.concatenate((np.linspace(-2, 2, 1000), 10.0 ** np.arange(-30, 3)))),
        ("log", np.concatenate((np.linspace(0.5, 2, 1000), np.exp(np.linspace(-690, 709, 500))))),
        ("log1p", np.concatenate((np.linspace(-0.999, 2, 1000), 10.0 ** np.arange(-30, 30)))),
    ],
)
def test_elementary_functions_are_within_three_units_of_the_last_place(name, values):
    found = swept(layers_of(name, 1)[1], values[None])[0]
    with mpmath.workprec(120):
        right = np.array([float(getattr(mpmath, name)(mpmath.mpf(x))) for x in values])
    assert (np.abs(found - right) <= 3 * np.abs(np.spacing(right))).all()


@pytest.mark.skipif(shutil.which("cc") is None, reason="there is no compiler")
def test_with_a_compiler_the_installed_kernel_is_current():
    assert (building.SOURCES / building.library_name()).is_file()


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_a_missing_or_failing_compiler_only_leaves_the_kernel_out(compiler, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", compiler)
    assert building.build(tmp_path) is None
    assert not list(tmp_path.iterdir())
