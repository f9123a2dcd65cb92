"""Models that each test one thing which is easy to make slow. Their data are made up."""

import random
from itertools import product


def network(nodes: int, parents: int = 3, reach: int = 12) -> str:
    """A Bayesian network of three-valued nodes, each with some of the nodes before as parents."""
    chosen, lines = random.Random(nodes), []
    for node in range(nodes):
        earlier = range(max(node - reach, 0), node)
        own = chosen.sample(earlier, min(chosen.randint(1, parents), len(earlier)))

        def draw(left: list[int], node: int = node) -> str:
            if not left:
                first, second = chosen.randint(1, 4), chosen.randint(1, 4)
                return f"V{node} ~ Categorical(0.{first}, 0.{second}, 0.{10 - first - second});"
            arms = [f"if V{left[0]} = {value} {{ {draw(left[1:])} }}" for value in (0, 1)]
            return " else ".join([*arms, f"{{ {draw(left[1:])} }}"])

        lines.append(draw(own))
    lines += [f"observe V{node} = {node % 3};" for node in range(nodes - 1, nodes // 2, -9)]
    return "\n".join([*lines, "return V3;"])


def unrolled_switchpoint(years: int) -> str:
    """With every year written out for each year of change, as in the paper's longest file."""
    counts, lines = random.Random(0).choices(range(6), k=years), ["Rate ~ Exponential(1);"]
    for change in range(years):
        lines.append(f"{'else ' * (change > 0)}if flip(1 / {years - change}) {{")
        for year, count in enumerate(counts):
            lines += ["  Rate ~ Exponential(1);"] * (year == change)
            lines.append(f"  observe {count} ~ Poisson(Rate);")
        lines += f"  Change := {change};", "}"
    return "\n".join([*lines, "return Change;"])


def _occupancy(repeats: int) -> str:
    rows = [list(row) for row in product((0, 1), repeat=3)] + [[0, 0, 0]] * 7
    return f"""data y = {rows * repeats};
Psi ~ Beta(1, 1); P ~ Beta(1, 1);
for row in y {{ Z ~ Bernoulli(Psi); for seen in row {{ observe seen ~ Bernoulli(Z * P); }} }}
return Psi;"""


HARD = {
    "a comparison of two counts near 10,000": """
        A ~ Binomial(20000, 0.5); B ~ Binomial(20000, 0.51); observe A > B; return A;""",
    "a population size among 100,000, from three counts": """
        N ~ Uniform{1..100000}; data y = [4100, 3950, 4020];
        for seen in y { observe seen ~ Binomial(N, 0.1); } return N;""",
    "a flat prior under 200,000 trials": """
        P ~ UniformCont(0, 0.02); observe 45 ~ Binomial(200000, P); return P;""",
    "occupancy of 300 sites, with two real variables": _occupancy(20),
    "a queue over 250 steps": "Q := 0; loop 250 { Q +~ Poisson(2.7); Q -= 3; } return Q;",
    "the density of a ratio of two chances": """
        A ~ Beta(1, 1); B ~ Beta(1, 1);
        observe 52 ~ Binomial(400, A); observe 70 ~ Binomial(380, B); return B / A;""",
    "a `while` loop with 1,000 states": """
        X := 500;
        while X > 0 and X < 999 { if flip(0.45) { X += 1; } else { X -= 1; } Bets += 1; }
        return Bets;""",
}


def many_rates(count: int) -> str:
    """Each site has a parameter of its own."""
    return f"""data y = {random.Random(0).choices(range(12), k=count)};
param rate[1..{count}] > 0;
for i in 1..len(y) {{ N ~ Poisson(rate[i]); observe y[i] ~ Binomial(N, 0.5); }}"""
