"""Changes a model token by token. Changing bytes seldom gives text that gets past the parser."""

import random

import atheris

from sgcl.syntax import tokenize

_NUMBERS = "0 0 1 1 2 3 7 40 1000 0.5 0.999 1.5 1/3 1e-12 1e-400 1e8 1e400 -1 NA"
_ALIKE = [
    "Dirac Bernoulli Geometric Poisson Exponential Categorical flip len",
    "Binomial NegBinomial Gamma Beta Uniform UniformDisc UniformCont Categorical",
    "exp log sqrt logistic logit abs floor",
    "min max sum mean sd missing",
    "Normal LogNormal",
    "= != < <= > >=",
    "+ - * / ^ %",
    "~ +~",
    ":= += -=",
    "and or",
    "skip fail",
]
_STATEMENTS = [
    "V ~ Poisson(N);",
    "V ~ Poisson(N * V);",
    "V +~ Binomial(V, 0.5);",
    "V ~ Binomial(N, V);",
    "V ~ Bernoulli(V);",
    "V ~ Gamma(V, N);",
    "V ~ Beta(N, N);",
    "V := N * V + V + N;",
    "V -= N;",
    "observe N ~ Poisson(V);",
    "observe N ~ NegBinomial(V, 0.5);",
    "observe V ~ Geometric(0.5);",
    "observe V < V or not V in [N, N];",
    "if V > N { V += V; } else { fail; }",
    "loop N { V +~ Bernoulli(0.5); }",
    "while V > N unroll N { V -= 1; }",
    "normalize V { observe V = N; }",
    "for i in N..N { observe V != i; }",
    "param V;",
    "param N < V, V < N;",
    "param V ~ Beta(N, N);",
    "const V = exp(N) % N;",
    "data V = [[N, N], [N, N]];",
    "for V in V[N] { observe V ~ Poisson(V[N][N]); }",
    "V[N] ~ Poisson(V + N * V + N);",
    "V[N, N] := V * V + max(V, V)^N;",
    "V ~ Uniform{N..V};",
    "V ~ Hypergeometric(N, V, V);",
    "V := V - V;",
    "observe N ~ Binomial(V - N, 1 - N^V);",
    "observe N ~ Bernoulli(N * V + N * (1 - V));",
    "observe V + V >= N;",
    "loop V { V +~ Poisson(N); }",
    "while V = N { V ~ Bernoulli(N); V += 1; }",
    "return V, V > V, V - V, V / V;",
    "# comment\n",
    "#= comment =#",
]
_BETWEEN = (";", "{", "}")


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    rng = random.Random(seed)
    text = data.decode(errors="ignore")
    tokens = tokenize(text)
    if not tokens or rng.random() < 0.2:
        return atheris.Mutate(data, max_size)
    variables = [t.text for t in tokens if t.kind == "name" and not _alike(t.text)] or ["X"]
    fillers = {"V": variables, "N": _NUMBERS.split()}
    cuts = [0, *(token.end for token in tokens if token.text in _BETWEEN)]
    token = rng.choice(tokens)
    start, end = token.start, token.end
    if choices := _alike(token.text):
        new = rng.choice(choices)
    elif token.kind in ("name", "number"):
        usual, other = "VN" if token.kind == "name" else "NV"
        new = rng.choice(fillers[usual if rng.random() < 0.85 else other])
    elif rng.random() < 0.6:
        start = end = rng.choice(cuts)
        template = rng.choice(_STATEMENTS)
        new = template
        for part in reversed(tokenize(template)):
            if part.text in fillers:
                new = new[: part.start] + rng.choice(fillers[part.text]) + new[part.end :]
    else:  # drop a statement, or put another in its place
        spans = list(zip(cuts, [*cuts[1:], len(text)], strict=True))
        start, end = rng.choice(spans)
        new = rng.choice(["", text[slice(*rng.choice(spans))]])
    return (text[:start] + new + text[end:]).encode()[:max_size]


def _alike(word: str) -> list[str]:
    return next((group.split() for group in _ALIKE if word in group.split()), [])
