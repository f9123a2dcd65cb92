"""Models of any size, with made-up counts, to show how the cost grows."""

import random
from collections.abc import Callable
from typing import NamedTuple


class Family(NamedTuple):
    name: str
    unit: str
    size: int
    model: Callable[[int], str]


def _counts(length: int, most: int = 4) -> str:
    chosen = random.Random(0)
    return f"data y = {[chosen.randint(0, most) for _ in range(length)]};\n"


def _population(steps: int, scale: int) -> str:
    return f"""N ~ Poisson({50 * scale});
loop {steps} {{
  N ~ Binomial(N, 0.26); N +~ Poisson({250 * scale}); observe {65 * scale} ~ Binomial(N, 0.2);
}}
return N;"""


def _two_populations(scale: int) -> str:
    return f"""A ~ Poisson({15 * scale}); B ~ Poisson({2 * scale});
loop 4 {{
  B +~ Binomial(A, 0.1); A ~ Binomial(A, 0.24); B ~ Binomial(B, 0.26);
  A +~ Poisson({80 * scale}); B +~ Poisson({9 * scale});
  observe {20 * scale} ~ Binomial(A, 0.2); observe {2 * scale} ~ Binomial(B, 0.2);
}}
return B;"""


def _mixture(length: int) -> str:
    return f"""{_counts(length)}A ~ Geometric(0.1); B ~ Geometric(0.1);
for n in y {{
  if flip(0.5) {{ observe n ~ Poisson(0.1 * A); }} else {{ observe n ~ Poisson(0.1 * B); }}
}}
return A;"""


def _hidden_markov(length: int) -> str:
    return f"""{_counts(length)}S := 1; A ~ Geometric(0.1); B ~ Geometric(0.1);
for n in y {{
  if S = 0 {{ observe n ~ Poisson(0.1 * A); S ~ Bernoulli(0.2); }}
  else {{ observe n ~ Poisson(0.1 * B); S ~ Bernoulli(0.8); }}
}}
return B;"""


def _switchpoint(length: int) -> str:
    return f"""{_counts(length)}T ~ Uniform{{1..len(y)}}; A ~ Exponential(1); B ~ Exponential(1);
for t in 1..len(y) {{
  if t < T {{ observe y[t] ~ Poisson(A); }} else {{ observe y[t] ~ Poisson(B); }}
}}
return T;"""


def _chain(length: int) -> str:
    return f"""{_counts(length, 1)}S ~ Bernoulli(0.3);
for n in y {{
  if S = 1 {{ S ~ Bernoulli(0.9); }} else {{ S ~ Bernoulli(0.2); }}
  if S = 1 {{ observe n ~ Bernoulli(0.7); }} else {{ observe n ~ Bernoulli(0.1); }}
}}
return S;"""


def _survey(sites: int) -> str:
    return f"""{_counts(3 * sites, 3)}Density ~ Gamma(2, 0.5);
for site in 1..{sites} {{
  N ~ Poisson(Density);
  for visit in 0..2 {{ observe y[3 * site - visit] ~ Binomial(N, 0.4); }}
}}
return Density;"""


def _network(rows: int) -> str:
    lines = ["R0_0 := 1;"]
    for row, column in [divmod(node, 8) for node in range(1, 8 * rows)]:
        neighbours = [(r, c) for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0]
        reached = " or ".join(f"(R{r}_{c} = 1 and flip(0.8))" for r, c in neighbours)
        lines.append(f"if {reached} {{ R{row}_{column} := 1; }} else {{ R{row}_{column} := 0; }}")
    return "\n".join([*lines, f"observe R{rows - 1}_7 = 0;", "return R4_4;"])


def _independent_parts(parts: int) -> str:
    """Small mixtures, with all priors at the top and their observations taking turns."""
    priors = "".join(f"A{n} ~ Geometric(0.1); B{n} ~ Geometric(0.1);\n" for n in range(parts))
    observations = "".join(
        f"if flip(0.5) {{ observe n ~ Poisson(0.1 * A{n}); }}"
        f" else {{ observe n ~ Poisson(0.1 * B{n}); }}\n"
        for n in range(parts)
    )
    return f"{_counts(40)}{priors}for n in y {{\n{observations}}}\nreturn A0;"


FAMILIES = (
    Family("population", "years", 4, lambda steps: _population(steps, 1)),
    Family("population", "× the counts", 1, lambda scale: _population(4, scale)),
    Family("two populations", "× the counts", 1, _two_populations),
    Family("mixture", "counts", 40, _mixture),
    Family("hidden Markov", "counts", 30, _hidden_markov),
    Family("switchpoint", "counts", 100, _switchpoint),
    Family("chain", "steps", 200, _chain),
    Family("survey", "sites", 50, _survey),
    Family("network", "rows of 8", 8, _network),
    Family("independent mixtures", "parts", 2, _independent_parts),
)


def covariate_survey(sites: int, indexed: bool = False) -> str:
    """For `sgcl fit`. No two sites have the same covariates."""
    chosen = random.Random(0)
    forest = [round(chosen.random(), 4) for _ in range(sites)]
    animals = [sum(chosen.random() < (1 + 3 * x) / 50 for _ in range(50)) for x in forest]
    counts = [[sum(chosen.random() < 0.6 for _ in range(n)) for _ in range(3)] for n in animals]
    name = "N[site]" if indexed else "N"
    return f"""data forest = {forest}; data y = {counts};
param a, b; param 0 < p < 1;
for site in 1..len(y) {{
  {name} ~ Poisson(exp(a + b * forest[site]));
  for seen in y[site] {{ observe seen ~ Binomial({name}, p); }}
}}"""
