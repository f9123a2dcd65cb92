"""Each short form gives what the model gives when it is spelt out, on seeded random numbers."""

import math
import random
from fractions import Fraction

import pytest
from scipy import stats

import sgcl
from sgcl.presentation.expand import expand
from tests.analysis.checking import accepted

# `{p}`, `{q}` and `{r}` are chances; `{a}`, `{b}` and `{c}` are small counts.
PAIRS = {
    "series": (
        "data y = [{a}, NA, {b}]; N ~ Poisson(4); observe y ~ Binomial(N, {p}); return N;",
        "N ~ Poisson(4); observe {a} ~ Binomial(N, {p}); observe {b} ~ Binomial(N, {p}); return N;",
    ),
    "slices": (
        "data y = [[9, {a}, {b}], [9, {c}, 9]]; N ~ Poisson(4);"
        "observe y[1, 2..3] ~ Binomial(N, {p}); observe y[1..2, 2] ~ Poisson(N); return N;",
        "N ~ Poisson(4); observe {a} ~ Binomial(N, {p}); observe {b} ~ Binomial(N, {p});"
        "observe {a} ~ Poisson(N); observe {c} ~ Poisson(N); return N;",
    ),
    "series in a condition": (
        "X ~ Binomial(4, {p}); observe [{a}, {b}] ~ Poisson(X) or X = 0; return X;",
        "X ~ Binomial(4, {p}); observe ({a} ~ Poisson(X) and {b} ~ Poisson(X)) or X = 0; return X;",
    ),
    "functions": (
        "def thin(n, x) = Binomial(n, x[2] * kept(x[1])); def kept(x) = 1 - x;"
        "N ~ Poisson(5); observe {a} ~ thin(N, [{p}, {q}]); return N;",
        "N ~ Poisson(5); observe {a} ~ Binomial(N, {q} * (1 - {p})); return N;",
    ),
    "a list does not capture an argument": (
        "def f(x) = sum(x * k for k in 1..2); X ~ Poisson(sum(f(k + {a}) for k in 1..2));return X;",
        "X ~ Poisson(3 * (1 + {a}) + 3 * (2 + {a})); return X;",
    ),
    "a summary of variables": (
        "for i in 1..3 {{ Z[i] := flip({p}); }} T := sum(i * Z[i] for i in 1..3 if i != 2);"
        "observe {a} ~ Poisson(T + 1); return T;",
        "A ~ Bernoulli({p}); B ~ Bernoulli({p}); T := A + 3 * B; observe {a} ~ Poisson(T + 1);"
        "return T;",
    ),
    "truth values": (
        "A := flip({p}); B := A or (flip({q}) and not flip({r}));"
        "observe if B then flip({q}) else flip({r}); return A;",
        "A ~ Bernoulli({p}); if A = 1 or (flip({q}) and not flip({r})) {{ observe flip({q}); }}"
        "else {{ observe flip({r}); }} return A;",
    ),
    "a drawn condition is drawn once": (
        "X ~ Binomial(3, {p}); observe if flip({q}) then X > 0 else X < 2; return X;",
        "X ~ Binomial(3, {p}); if flip({q}) {{ observe X > 0; }} else {{ observe X < 2; }}"
        "return X;",
    ),
    "an unbounded choice": (
        "N ~ Poisson(2); M ~ Poisson(1); X := if N > {a} then N - 1 else 2 * M; return X;",
        "N ~ Poisson(2); M ~ Poisson(1); if N > {a} {{ X := N; X -= 1; }} else {{ X := 2 * M; }}"
        "return X;",
    ),
    "only the side that is taken needs a value": (
        "data w = [{p}, {q}]; N ~ Binomial(2, {r});"
        "X ~ Poisson(if N > 0 then w[N] / N + log(N) else 3); return X;",
        "N ~ Binomial(2, {r}); if N = 0 {{ X ~ Poisson(3); }} else if N = 1 {{ X ~ Poisson({p}); }}"
        "else {{ X ~ Poisson({q} / 2 + log(2)); }} return X;",
    ),
    "an event in the condition of a loop": (
        "X := 1; while X + flip({p}) < 4 {{ X += 1; T += 1; }} return T;",
        "X := 1; C ~ Bernoulli({p}); while X + C < 4 {{ X += 1; T += 1; C ~ Bernoulli({p}); }}"
        "return T;",
    ),
    "a test in the condition of a loop": (
        "X := 1; while X + (1 ~ Poisson({p})) < 4 {{ X += 1; T += 1; }} return T;",
        "const s = {p} * exp(-{p}); X := 1; C ~ Bernoulli(s);"
        "while X + C < 4 {{ X += 1; T += 1; C ~ Bernoulli(s); }} return T;",
    ),
    "a choice between observations of a missing value": (
        "data y = [NA, {a}]; Z := flip({p});"
        "for k in y {{ observe if Z then k ~ Poisson(2) else k = 0; }} return Z;",
        "Z ~ Bernoulli({p}); observe {a} ~ Poisson(2 * Z); return Z;",
    ),
    "score": (
        "X ~ Poisson(3); score {p}^X; return X;",
        "X ~ Poisson(3); observe 0 ~ Binomial(X, 1 - {p}); return X;",
    ),
    "enumerate": (
        "enumerate X, Y; X ~ Poisson(2); Y ~ Poisson(1 + {a}); observe X > Y;"
        "observe flip({p} / (1 + X % 3)); return X;",
        "X ~ Poisson(2); Y ~ Poisson(1 + {a}); observe X <= 40; observe X > Y;"
        "observe flip({p} / (1 + X % 3)); return X;",
    ),
}


def numbers(seed):
    rng = random.Random(seed)
    chances = {name: Fraction(rng.randint(1, 19), 20) for name in "pqr"}
    return {name: f"({p})" for name, p in chances.items()} | {n: rng.randint(0, 3) for n in "abc"}


def figures(text, **inputs):
    result = sgcl.infer(text, masses=False, quantiles=[], **inputs)
    return result.log_evidence, result.mean, result.variance


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("form", PAIRS)
def test_a_form_gives_what_it_stands_for(form, seed):
    short, spelt = (text.format(**numbers(f"{form}{seed}")) for text in PAIRS[form])
    expected = pytest.approx(figures(spelt), rel=1e-9, abs=1e-11)
    assert figures(short) == expected
    assert figures(expand(accepted(short).program)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_a_table_in_long_form_gives_what_one_site_at_a_time_does(seed, tmp_path):
    rng = random.Random(seed)
    rows = [(site, rng.randint(1, 9), rng.choice([0, 1, 2, "NA"])) for site in "abcabcaabc"]
    rng.shuffle(rows)
    file = tmp_path / "long.csv"
    file.write_text("site,x,y\n" + "".join(f"{s},{x},{y}\n" for s, x, y in rows))
    short = f"""
        data d = csv("{file.as_posix()}");
        data p = d.x / (max(d.x) + 1);
        for s in levels(d.site) {{ N[s] ~ Poisson(mean(row.x for row in d if row.site = s)); }}
        for i in 1..len(d) {{ observe d.y[i] ~ Binomial(N[d.site[i]], p[i]); }}
        return N["b"];"""
    spelt, most = "", max(x for _, x, _ in rows)
    for site in "abc":
        own = [(x, y) for s, x, y in rows if s == site]
        spelt += f"{site} ~ Poisson({sum(x for x, _ in own)} / {len(own)});"
        spelt += "".join(f"observe {y} ~ Binomial({site}, {x} / {most + 1});" for x, y in own)
    assert figures(short) == pytest.approx(figures(spelt + "return b;"), rel=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_a_factor_with_a_baseline_estimates_contrasts_of_the_means(seed):
    rng = random.Random(seed)
    counts = {level: [rng.randint(1, 9) for _ in range(3)] for level in (2, 5, 7)}
    model = """
        data g; data y; param a; param b[g] baseline 5;
        for i in 1..len(y) { observe y[i] ~ Poisson(exp(a + b[g[i]])); }"""
    data = {"g": [g for g in counts for _ in range(3)], "y": sum(counts.values(), [])}  # noqa: RUF017
    fit = sgcl.fit(model, data=data)
    logs = {level: math.log(sum(each) / 3) for level, each in counts.items()}
    expected = {"a": logs[5], "b[2]": logs[2] - logs[5], "b[7]": logs[7] - logs[5]}
    assert {name: fit.estimates[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    assert fit.aic == pytest.approx(6 - 2 * fit.log_likelihood)


def test_shares_have_the_posterior_of_a_dirichlet():
    model = "param s[1..3] ~ Dirichlet([1, 2, 3]); observe [0, 0, 1, 2, 2, 2] ~ Categorical(s);"
    result = sgcl.infer(model + "return s;")
    assert [each.mean for each in result.returned] == pytest.approx([3 / 12, 3 / 12, 6 / 12], 1e-5)
    assert result.evidence == pytest.approx(2 * 2 * 60 / math.prod(range(6, 12)), 1e-5)
    given = sgcl.infer(model + "return s[1];", constants={"s[2]": 0.2})
    assert given.mean == pytest.approx(0.8 * 3 / 9, 1e-5)


def test_an_increasing_array_with_a_prior_is_a_sorted_sample():
    result = sgcl.infer("param u[1..2] ~ Exponential(1) increasing; observe 0 ~ Poisson(u[1]);")
    # The lesser is Exponential(2), and the gap is Exponential(1).
    assert result.evidence == pytest.approx(2 / 3, 1e-5)
    assert result.parameters["u[2]"].mean == pytest.approx(1 / 3 + 1, 1e-4)


def test_each_pass_draws_an_effect_of_its_own():
    result = sgcl.infer("loop 2 { U ~ Normal(0.5, 1); observe flip(pnorm(U)); } return U;")
    assert result.evidence == pytest.approx(stats.norm.cdf(0.5 / math.sqrt(2)) ** 2, 1e-5)


def random_number(rng, depth):
    """An expression of A and B, and its distribution for each of their values."""
    if depth == 0 or rng.random() < 0.2:
        text = rng.choice(["A", "B", "1", "2"])
        return text, lambda case: {case.get(text) if text in case else int(text): Fraction(1)}
    kind = rng.choice(["if", "if", "+", "*", "event"])
    if kind == "event":
        return random_event(rng, depth - 1)
    parts = [random_number(rng, depth - 1) for _ in range(2)]
    if kind == "if":
        return combined("(if {} then {} else {})", chosen, random_event(rng, depth - 1), *parts)
    return combined(f"({{}} {kind} {{}})", int.__add__ if kind == "+" else int.__mul__, *parts)


def random_event(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        p = Fraction(rng.randint(1, 4), 5)
        text = rng.choice([f"flip({p})", f"(0 ~ Geometric({p}))", "B"])
        return text, lambda case: {case["B"]: 1} if text == "B" else {1: p, 0: 1 - p}
    kind = rng.choice(["and", "or", "not", "if", "<"])
    if kind == "<":
        parts = [random_number(rng, depth - 1) for _ in range(2)]
        return combined("({} < {})", lambda a, b: int(a < b), *parts)
    parts = [random_event(rng, depth - 1) for _ in range({"not": 1, "if": 3}.get(kind, 2))]
    if kind == "not":
        return combined("(not {})", lambda a: 1 - a, *parts)
    if kind == "if":
        return combined("(if {} then {} else {})", chosen, *parts)
    return combined(f"({{}} {kind} {{}})", min if kind == "and" else max, *parts)


def chosen(condition, yes, no):
    return yes if condition else no


def combined(template, operation, *parts):
    def law(case):
        joint = {(): Fraction(1)}
        for _, part in parts:
            joint = {(*vs, v): w * m for vs, w in joint.items() for v, m in part(case).items()}
        masses = {}
        for values, weight in joint.items():
            masses[operation(*values)] = masses.get(operation(*values), 0) + weight
        return masses

    return template.format(*(text for text, _ in parts)), law


@pytest.mark.parametrize("seed", range(60))
def test_choices_and_truth_values_agree_with_a_direct_sum(seed):
    rng = random.Random(seed)
    (number, law), (event, holds) = random_number(rng, 3), random_event(rng, 3)
    evidence = total = 0
    for a, b in ((a, b) for a in range(3) for b in range(2)):
        case = {"A": a, "B": b}
        weight = Fraction(1 + b, 9) * (holds(case).get(1, 0) + 1) / 2
        evidence += weight
        total += weight * sum(value * mass for value, mass in law(case).items())
    model = (
        f"A ~ Uniform{{0..2}}; B := flip(2/3); X := {number}; observe {event} or flip(1/2);"
        "return X;"
    )
    exact = sgcl.infer(model, rational=True, masses=False).exact
    assert (exact["evidence"], exact["mean"]) == (evidence, total / evidence), model


def test_an_identity_link_is_fitted_although_a_covariate_is_zero_somewhere():
    model = """
        data x = [0, 1, 2]; data y = [3, 5, 9]; param a, b;
        for i in 1..3 { observe y[i] ~ Poisson(a + b * x[i]); }"""
    # At a = b = 17/6 both score equations hold: 3 + 5/2 + 9/3 = 5/2 + 18/3 = 3 · 17/6.
    assert dict(sgcl.fit(model).estimates) == pytest.approx({"a": 17 / 6, "b": 17 / 6}, 1e-5)
