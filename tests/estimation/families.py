"""Families of models with simulated data. Each case knows its likelihood at the true values."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special, stats

Units = tuple[float, float]
# The origin and the unit of a covariate: standard, years, dates, money, tiny, seconds since 1970.
UNITS = [(0, 1), (2010, 6), (20200615, 9), (4e6, 2e6), (0, 1e-6), (1.6e9, 3e6)]


class Case(NamedTuple):
    spellings: list[str]
    truth: dict[str, float]
    log_likelihood: float  # at the truth


def data(**series):
    return "".join(f"data {name} = {np.asarray(each).tolist()};" for name, each in series.items())


def rows(*statements):
    return [f"for i in 1..len(y) {{ {each} }}" for each in statements]


def covariate(rng, count, units):
    """In standard form, and as it is written."""
    standard = rng.uniform(-1.7, 1.7, count).round(2)
    return standard, [float(f"{units[0] + units[1] * each:.12g}") for each in standard]


def regression(rng: Generator, law: str, units: Units, count: int = 60) -> Case:
    standard, x = covariate(rng, count, units)
    level, slope = rng.uniform(-0.5, 0.5), rng.uniform(0.3, 0.8) * rng.choice((-1, 1))
    declared, extra, t = "param a, b;", {}, "(a + b * x[i])"
    if law in ("poisson", "negbinomial", "zero-inflated", "hidden"):
        level += rng.uniform(1, 3 if law == "hidden" else 7)
    elif law == "identity":
        level, slope = 0.4 + level / 4, slope / 6
    elif law == "linear":
        level, slope = 300 + 100 * level, 100 * slope
    eta = level + slope * standard
    mean = np.exp(eta)
    if law in ("poisson", "linear"):
        frozen = stats.poisson(mean if law == "poisson" else eta)
        rates = [f"exp{t}", f"1 / exp(-{t})"] if law == "poisson" else [t]
        bodies = [f"observe y[i] ~ Poisson({rate});" for rate in rates]
    elif law == "negbinomial":
        extra = {"k": (k := rng.uniform(0.7, 3))}
        frozen, declared = stats.nbinom(k, k / (k + mean)), declared + "param k > 0;"
        chances = f"k / (k + exp{t})", f"1 / (1 + exp{t} / k)", f"logistic(log(k) - {t})"
        bodies = [f"observe y[i] ~ NegBinomial(k, {chance});" for chance in chances]
    elif law == "geometric":
        frozen = stats.nbinom(1, special.expit(eta))
        bodies = [f"observe y[i] ~ Geometric(logistic{t});"]
    elif law == "zero-inflated":
        y = rng.poisson(mean) * (rng.random(count) > 0.3)
        body = f"Z ~ Bernoulli(w); observe y[i] ~ Poisson(Z * exp{t});"
        other = f"if flip(w) {{ observe y[i] ~ Poisson(exp{t}); }} else {{ observe y[i] = 0; }}"
        logs = np.log(0.7 * stats.poisson.pmf(y, mean) + 0.3 * (y == 0))
        declared, extra, bodies = declared + "param 0 < w < 1;", {"w": 0.7}, [body, other]
    elif law == "hidden":
        y, n = rng.binomial(rng.poisson(mean)[:, None], 0.6, (count, 3)), np.arange(400)
        seen = stats.binom.pmf(y[..., None], n, 0.6).prod(axis=1)
        logs = np.log((stats.poisson.pmf(n, mean[:, None]) * seen).sum(axis=1))
        declared, extra = declared + "param 0 < p < 1;", {"p": 0.6}
        bodies = [f"N ~ Poisson(exp{t}); for c in y[i] {{ observe c ~ Binomial(N, p); }}"]
    else:
        chance, chances = {
            "logit": (
                special.expit(eta),
                [f"logistic{t}", f"1 / (1 + exp(-{t}))", f"exp{t} / (1 + exp{t})"],
            ),
            "probit": (special.ndtr(eta), [f"pnorm{t}"]),
            "cloglog": (-np.expm1(-mean), [f"1 - exp(-exp{t})"]),
            "identity": (eta, [t]),
        }[law]
        frozen = stats.binom(30, chance)
        bodies = [f"observe y[i] ~ Binomial(30, {each});" for each in chances]
    if law not in ("zero-inflated", "hidden"):
        logs = frozen.logpmf(y := frozen.rvs(random_state=rng))
    truth = {"a": level - slope * units[0] / units[1], "b": slope / units[1], **extra}
    return Case([data(x=x, y=y) + declared + each for each in rows(*bodies)], truth, logs.sum())


LAWS = [
    "poisson", "linear", "negbinomial", "geometric", "zero-inflated", "hidden",
    "logit", "probit", "cloglog", "identity",
]  # fmt: skip


def _rates(rng, components, scale):
    """Several standard deviations apart."""
    return (np.sqrt(scale) + np.cumsum([0, *rng.uniform(1.5, 4, components - 1)])) ** 2


def mixture(rng: Generator, components: int, scale: float, count: int = 120) -> Case:
    rates, shares = _rates(rng, components, scale), rng.dirichlet([6] * components)
    y = rng.poisson(rng.choice(rates, count, p=shares))
    names = [f"r{k}" for k in range(components)]
    weights = f"param 0 < {', '.join(f'w{k}' for k in range(components - 1))} < 1;"

    def text(declared, rate):
        arms = [f"{{ observe y[i] ~ Poisson({rate.format(name)}); }}" for name in names]
        body = "".join(f"if flip(w{k}) {arm} else " for k, arm in enumerate(arms[:-1])) + arms[-1]
        return data(y=y) + f"param {', '.join(names)}{declared};" + weights + rows(body)[0]

    spellings = [text(" > 0", "{}"), text("", "exp({})"), text(" > 0", "1 / {}")]
    truth = np.log(stats.poisson.pmf(y[:, None], rates) @ shares).sum()
    return Case(spellings, dict(zip(names, rates, strict=True)), truth)


def hidden_states(rng: Generator, scale: float, count: int = 100) -> Case:
    rates, (up, down) = _rates(rng, 2, scale), rng.uniform(0.05, 0.3, 2)
    moves, state, y = np.array([[1 - up, up], [down, 1 - down]]), rng.integers(2), []
    belief, total = np.array([0.5, 0.5]), 0.0
    for _ in range(count):
        state = rng.choice(2, p=moves[state])
        y.append(rng.poisson(rates[state]))
        belief = belief @ moves * stats.poisson.pmf(y[-1], rates)
        total, belief = total + np.log(belief.sum()), belief / belief.sum()
    start = data(y=y) + "param 0 < up, down < 1; Z ~ Bernoulli(0.5);"
    move = "Z ~ Bernoulli(up * (1 - Z) + (1 - down) * Z);"
    seen = [
        ("param low, high > 0;", "observe y[i] ~ Poisson(low * (1 - Z) + high * Z);"),
        ("param a, b;", "observe y[i] ~ Poisson(exp(a + b * Z));"),
    ]
    spellings = [declared + start + rows(move + each)[0] for declared, each in seen]
    return Case(spellings, {"low": rates[0], "high": rates[1], "up": up, "down": down}, total)


def curve(rng: Generator, shape: str, units: Units, count: int = 30) -> Case:
    origin, unit = units
    standard, x = covariate(rng, count, units)
    top, middle, width = 10 ** rng.uniform(1.5, 3.5), rng.uniform(-0.8, 0.8), rng.uniform(0.2, 0.6)
    truth = {"top": top, "middle": origin + unit * middle, "width": unit * width}
    z, scaled = (standard - middle) / width, "((x[i] - middle) / width)"
    declared = "param top, width > 0; param middle;"
    if shape == "growth":
        mean = top * special.expit(z)
        forms = [
            (declared, f"top * logistic{scaled}"),
            ("param top > 0; param r, middle;", "top / (1 + exp(-r * (x[i] - middle)))"),
            ("param top > 0; param a, b;", "top * logistic(a + b * x[i])"),
        ]
    elif shape == "gompertz":
        mean = 2 + top * np.exp(-np.exp(-z))
        forms = [(declared, f"2 + top * exp(-exp(-{scaled}))")]
    elif shape == "peak":
        mean, truth["base"] = top / 10 + top * np.exp(-(z**2)), top / 10
        forms = [
            (declared + "param base > 0;", f"base + top * exp(-{scaled}^2)"),
            (
                "param c, middle; param base, s > 0;",
                "base + exp(c - (x[i] - middle)^2 / (2 * s^2))",
            ),
        ]
    else:  # a saturating dose response, whose covariate is positive
        x = [float(f"{each:.6g}") for each in unit * np.exp(2 * standard)]
        truth = {"top": top, "half": (half := unit * np.exp(middle))}
        mean = top * np.array(x) / (half + np.array(x))
        forms = [
            ("param top, half > 0;", "top * x[i] / (half + x[i])"),
            ("param top, half > 0;", "top / (1 + half / x[i])"),
            ("param top, half > 0;", "top * logistic(log(x[i]) - log(half))"),
        ]
    y = rng.poisson(mean)
    spellings = [
        data(x=x, y=y) + names + rows(f"observe y[i] ~ Poisson({rate});")[0]
        for names, rate in forms
    ]
    return Case(spellings, truth, stats.poisson.logpmf(y, mean).sum())


SHAPES = ["growth", "gompertz", "peak", "saturation"]


def site_effects(rng, sites=40):
    level, spread = rng.uniform(0.5, 2.5), rng.uniform(0.4, 1)
    y = rng.poisson(np.exp(rng.normal(level, spread, (sites, 1))), (sites, 3))
    grid = np.linspace(-8, 8, 801)
    logs = stats.poisson.logpmf(y[..., None], np.exp(level + spread * grid)).sum(axis=1)
    truth = np.log(np.exp(logs) @ stats.norm.pdf(grid) * (grid[1] - grid[0])).sum()
    body = "U ~ Normal(a, s); observe y[i] ~ Poisson(exp(U));"
    text = data(y=y) + "param a; param s > 0;" + rows(body)[0] + "return s;"
    return Case([text], {"a": level, "s": spread}, truth)
