"""The size of a plan does not depend on the order of statements that commute."""

from random import Random

import pytest

from sgcl.inference.cost.budget import Budget
from sgcl.inference.queries import engine, routes
from sgcl.results import Options
from tests.reference.subject import Subject


def node(name, text, *parents):
    return name, text, parents


def tree_of_coins(size=49):
    yield node(0, "C0 ~ Bernoulli(0.5);")
    for n in range(1, size):
        up = (n - 1) // 2
        choice = f"if C{up} = 1 {{ C{n} ~ Bernoulli(0.8); }} else {{ C{n} ~ Bernoulli(0.3); }}"
        yield node(n, choice, up)
        if 2 * n + 1 >= size:
            yield node(-n, f"observe C{n} = {n % 2};", n)


def tree_of_counts(size=31):
    yield node(0, "C0 ~ Poisson(9);")
    for n in range(1, size):
        yield node(n, f"C{n} ~ Binomial(C{(n - 1) // 2}, 0.7);", (n - 1) // 2)
        if 2 * n + 1 >= size:
            yield node(-n, f"observe {n % 2} ~ Binomial(C{n}, 0.3);", n)


def grid_of_coins(side=5):
    yield node((0, 0), "C0 ~ Bernoulli(0.5);")
    for row in range(side):
        for column in range(row == 0, side):
            ups = [at for at in ((row - 1, column), (row, column - 1)) if min(at) >= 0]
            test = " or ".join(f"C{r * side + c} = 1" for r, c in ups)
            own = f"C{row * side + column} ~ Bernoulli"
            yield node((row, column), f"if {test} {{ {own}(0.6); }} else {{ {own}(0.1); }}", *ups)
    yield node("seen", f"observe C{side * side - 1} = 1;", (side - 1, side - 1))


def years_with_traps(years=12):
    yield node(0, "C0 ~ Poisson(9);")
    for n in range(1, years):
        yield node(n, f"C{n} ~ Binomial(C{n - 1}, 0.9);", n - 1)
        yield node(("near", n), f"T{n} ~ Binomial(C{n}, 0.5);", n)
        yield node(-n, f"observe {n % 3} ~ Binomial(T{n}, 0.5);", ("near", n))


def sites_with_a_shared_rate(sites=8):
    yield node(0, "C0 ~ Gamma(2, 0.5);")
    for n in range(1, sites):
        yield node(n, f"N{n} ~ Poisson(C0);", 0)
        yield node(-n, f"observe {n % 3} ~ Binomial(N{n}, 0.5);", n)
        yield node(("later", n), f"M{n} ~ Binomial(N{n}, 0.8);", n)
        yield node(("last", n), f"K{n} ~ Binomial(M{n}, 0.8);", ("later", n))
        yield node(("seen", n), f"observe 1 ~ Binomial(K{n}, 0.5);", ("last", n))


def shuffled(nodes, seed):
    random, waiting, done, lines = Random(seed), list(nodes), set(), []
    while waiting:
        ready = [each for each in waiting if done.issuperset(each[2])]
        chosen = random.choice(ready) if seed else ready[0]
        waiting.remove(chosen)
        done.add(chosen[0])
        lines.append(chosen[1])
    return "\n".join([*lines, "return C0;"])


MODELS = [tree_of_coins, tree_of_counts, grid_of_coins, years_with_traps, sites_with_a_shared_rate]


@pytest.mark.parametrize("tables_alone", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_shuffling_changes_neither_the_answer_nor_the_cost(model, tables_alone, monkeypatch):
    if tables_alone:
        monkeypatch.setattr(routes, "FEWEST_STATEMENTS", 10**9)
    costs, means = [], []
    for seed in range(6):
        budget = Budget(options := Options(masses=False))
        query = engine.prepare(Subject(shuffled(model(), seed)).program, options, budget)
        costs.append(budget.seconds)
        means.append(float(query.run().posteriors[0].mean.value))
    assert max(costs) <= 3 * min(costs)
    assert max(costs) < 0.5
    assert means == pytest.approx([means[0]] * len(means), rel=1e-9)
