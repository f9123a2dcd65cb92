"""Random surveys: loops over data in all the forms that a plate has to take."""

import random

HEAD = """
param a, b; param 0 < p, q < 1; param r > 0; param e[1..3]; param 0 < s[1..3] < 1;
param move[1..2, 1..2] ~ Dirichlet(1); param f[t];
def line(u) = a + b * u;
def chance(u) = if u > 0 then p else q;
"""
# `i` is the site. `x` is a covariate, `w` a positive one, `c` is 0 or 1, and `g` is 1, 2 or 3.
RATES = [
    "r", "exp(line(x[i]))", "r * w[i]", "exp(e[g[i]] + b * x[i]^2)", "exp(a + log(w[i]))",
    "r / w[i]", "exp(b * (i - 5) / 10)", "r * (c[i] + 1)", "w[i]", "r + a * x[i] / 50",
    "exp(sum(e[k] * v[i, k] for k in 1..3) / 3)", "exp(b * mean(m[i, k] for k in 1..3))",
]  # fmt: skip
CHANCES = [
    "p", "logistic(line(x[i]))", "s[g[i]]", "chance(x[i])", "p^w[i]", "1 - (1 - q)^g[i]",
    "w[i] / 4", "p * w[i] / 4", "logistic(a * c[i])",
]  # fmt: skip
VISITS = [*CHANCES, "logistic(a + b * v[i, j])", "logistic(b * u[i, j])", "s[j]"]
CONDITIONS = [
    "c[i] = 1", "x[i] > 0", "c[i]", "not missing(y[i, 1])", 't[i] = "wood"', "g[i] in [1, 3]",
    "i > 4 and x[i - 1] < 0", "i % 2 = 0",
]  # fmt: skip
BODIES = [
    "N[i] ~ Poisson({rate}); for j in 1..3 {{ observe y[i, j] ~ Binomial(N[i], {visit}); }}",
    "N ~ Poisson({rate}); observe y[i] ~ Binomial(N, {chance}); Total += N;",
    "N ~ Poisson({rate}); for j in 1..g[i] {{ const z = {visit}; "
    "observe y[i, j] ~ Binomial(N, z); }}",
    "Z[i] ~ Bernoulli({chance}); for j in 1..3 {{ observe h[i, j] ~ Bernoulli(Z[i] * {visit}); }}",
    "Z ~ Bernoulli({chance}); Total += Z; for k in h[i] {{ observe k ~ Binomial(Z, {chance}); }}",
    "Z := flip({chance}); if Z {{ observe y[i] ~ Poisson({rate}); }} "
    "else {{ observe c[i] ~ Bernoulli(q); }}",
    "if flip(q) {{ N[i] := 0; }} else {{ N[i] ~ Poisson({rate}); }} "
    "observe y[i] ~ Poisson(N[i] + r);",
    "N ~ Poisson({rate}); for k in d[i] {{ observe k ~ Binomial(N, {chance}); N -= k; }}",
    "observe y[i, 1] ~ Poisson(exp(f[t[i]]) * {rate});",
    "if x[i] > 0 {{ Z ~ Bernoulli(p * x[i]); }} else {{ Z ~ Bernoulli(-x[i] * q); }} "
    "observe c[i] ~ Bernoulli((Z + {chance}) / 2);",
    "if w[i] <= 1 and flip(w[i] * p) {{ Z := 1; }} else {{ Z := 0; }} "
    "observe h[i] ~ Bernoulli((Z + q) / 2);",
    "if {condition} {{ Z ~ Bernoulli({chance}); }} else if {simple} {{ Z := 1; }} "
    "else {{ Z := 0; }} observe y[i, 1] ~ Poisson(Z + {rate});",
    "observe y[i, 1] ~ Poisson({rate});",
    "observe y[i, 2] ~ NegBinomial(mean = {rate}, size = r);",
    "observe c[i] ~ Binomial(g[i], {chance});",
    "if {condition} {{ observe y[i, 1] ~ Poisson({rate}); }} "
    "else {{ observe c[i] ~ Bernoulli({chance}); }}",
    "N ~ Poisson({rate}); if {condition} {{ N +~ Poisson(r); }} "
    "observe y[i, 3] ~ Binomial(N, {chance});",
    "if {condition} {{ N[i] ~ Poisson({rate}); observe y[i, 1] ~ Binomial(N[i], p); }}",
    """M := 0; A := 0; for j in 1..3 {{
        if M = 1 {{ A ~ Bernoulli(A * {visit}); observe d[i, j] ~ Bernoulli(q * A); }}
        else if d[i, j] = 1 {{ M := 1; A := 1; }} }}""",
    "S ~ Categorical(move[S + 1]); observe y[i, 1] ~ Poisson((S + 1) * {rate});",
    "C[i + 1] ~ Bernoulli(C[i] * {chance} + (1 - C[i]) * q); "
    "observe c[i] ~ Bernoulli((C[i + 1] + p) / 2);",
    "observe y[i, 1] ~ Binomial(G[g[i]], {chance});",
    "observe h[i, 1] ~ Bernoulli(H[t[i]] * {chance});",
    "Y ~ Poisson({rate}); observe Y = c[i];",
    "Y ~ Binomial(g[i], {chance}); X[i] := (c[i] + 1) * Y; observe c[i] ~ Poisson(X[i] + r);",
    "U ~ Normal(a, r); observe y[i, 1] ~ Poisson(exp(U) * {rate});",
    "V[i] ~ Normal(x[i], r); observe c[i] ~ Bernoulli(logistic(V[i] + W[g[i]]));",
    "K ~ Bernoulli({chance}); while K = 1 {{ K ~ Bernoulli(q); }} observe c[i] ~ Poisson(r);",
    "observe [c[i], d[i, 1]] ~ Multinomial(g[i] + 1, [p / 2, {chance} / 2]);",
    "N ~ Poisson({rate}); observe d[i] ~ Multinomial(N, [p / 3, q / 3, {chance} / 3]);",
    "Z ~ Bernoulli({chance}); if Z = 1 and {simple} {{ observe c[i] ~ Poisson(r); }}",
]  # fmt: skip
START = """Total := 0; S := 0; C[1] ~ Bernoulli(p);
for k in 1..3 { G[k] ~ Poisson(r); W[k] ~ Normal(0, 1); }
for k in levels(t) { H[k] ~ Bernoulli(q); }
"""


def survey(seed, faulty=False):
    """Its text. A `faulty` one has a value somewhere in its data that may not do."""
    pick = random.Random(seed)
    sites = pick.randint(14, 26)

    def column(make):
        return [make() for _ in range(sites)]

    def table(make):
        return column(lambda: [make() for _ in range(3)])

    def sometimes(*values):
        return pick.choice([*values, *values, "NA"])

    data = {
        "x": column(lambda: round(pick.uniform(-1, 1), 2)),
        "w": column(lambda: pick.choice([0.5, 1, 1.25, 2, 3])),
        "c": column(lambda: pick.randint(0, 1)),
        "g": column(lambda: pick.randint(1, 3)),
        "t": column(lambda: pick.choice(['"wood"', '"marsh"', '"field"'])),
        "y": table(lambda: sometimes(0, 0, 1, 2)),
        "h": table(lambda: sometimes(0, 0, 1)),
        "d": table(lambda: pick.randint(0, 1)),
        "v": table(lambda: round(pick.uniform(-1, 1), 1)),
        "m": column(lambda: [1, sometimes(0.5, 2), sometimes(0, 1)]),
    }
    data["u"] = [
        ["NA" if "NA" in seen and pick.random() < 0.8 else pick.randint(-2, 2) for seen in pairs]
        for pairs in (
            [(y,) if h == "NA" else (h,) for y, h in zip(*rows, strict=True)]
            for rows in zip(data["y"], data["h"], strict=True)
        )
    ]
    body = " ".join(
        pick.choice(BODIES).format(
            rate=f"({pick.choice(RATES)})",
            chance=f"({pick.choice(CHANCES)})",
            visit=f"({pick.choice(VISITS)})",
            condition=pick.choice(CONDITIONS),
            simple=pick.choice(CONDITIONS[:3]),
        )
        for _ in range(pick.choice([1, 1, 2]))
    )
    if faulty:
        name = pick.choice([name for name in data if f"{name}[i" in body])
        place, at = data[name], pick.randrange(sites)
        if isinstance(place[at], list):
            place, at = place[at], pick.randrange(3)
        place[at] = pick.choice(["NA", -1, 0, 0.5, 7]) if name != "t" else '"moor"'
    lines = "".join(f"data {name} = {values};\n".replace("'", "") for name, values in data.items())
    return f"{lines}{HEAD}{START}for i in 1..len(x) {{ {body} }}\n"
