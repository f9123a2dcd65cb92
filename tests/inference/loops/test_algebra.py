"""The linear algebra of loops against flint's exact solver and direct sums."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from flint import arb, ctx, fmpq, fmpq_mat

from sgcl.arithmetic.floats import Floats
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import BallScalars, RationalScalars
from sgcl.inference.cost.budget import Budget
from sgcl.inference.loops.elimination import Elimination
from sgcl.inference.loops.powers import Powers
from sgcl.inference.loops.reachability import reaching
from sgcl.inference.loops.recurrence import Cells, Recurrence, Shifts
from sgcl.inference.loops.sparse import Pattern
from sgcl.results import Options


@pytest.fixture(autouse=True)
def precision():
    with ctx.workprec(128):
        yield


def arithmetic(kind):
    budget = Budget(Options())
    if kind == "floats":
        return Floats(BallScalars(Points(budget))), budget
    scalars = RationalScalars if kind == "fractions" else BallScalars
    return Precise(scalars(Points(budget)), budget.check_time), budget


def vector(numbers, values):
    return numbers.array([numbers.scalars.of(Fraction(value)) for value in values])


def exact(value):
    return fmpq(*Fraction(value).as_integer_ratio())


def random_chain(rng, size, degree, leak):
    """Only the state 0 leaks, and each other state can move to the one below it."""
    moves = {}
    for state in range(size):
        targets = {max(state - 1, 0), *rng.choices(range(size), k=degree)}
        weights = {target: rng.randint(1, 9) for target in targets}
        scale = (1 - leak * (state == 0)) / Fraction(sum(weights.values()))
        moves |= {(state, target): weight * scale for target, weight in weights.items()}
    return moves, [leak] + [0] * (size - 1)


@pytest.mark.parametrize("kind", ["fractions", "floats", "balls"])
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(("size", "degree"), [(1, 1), (2, 0), (7, 9), (40, 1), (60, 2), (33, 60)])
def test_elimination_solves_a_chain_that_hardly_leaks(kind, transposed, size, degree):
    numbers, budget = arithmetic(kind)
    rng = random.Random(size)
    moves, leaks = random_chain(rng, size, degree, Fraction(1, 10**30))
    given = [rng.randint(0, 5) + (n < 2) for n in range(2 * size)]
    matrix = fmpq_mat(size, size)
    for row, column in product(range(size), repeat=2):
        matrix[row, column] = (row == column) - exact(moves.get((row, column), 0))
    expected = (matrix.transpose() if transposed else matrix).solve(fmpq_mat(size, 2, given))

    elimination = Elimination(Pattern(*np.array(list(moves)).T, (size, size)), budget)
    factors = elimination.factors(numbers, vector(numbers, moves.values()), vector(numbers, leaks))
    found = elimination.solved(numbers, factors, vector(numbers, given).reshape(-1, 2), transposed)
    for value, truth in zip(
        numbers.read(lambda _: found.reshape(-1)), expected.entries(), strict=True
    ):
        if kind == "fractions":
            assert value == truth
        else:
            assert value.overlaps(arb(truth))
            assert value.rel_accuracy_bits() > 36


def test_a_move_of_chance_zero_leads_nowhere():
    moves = Pattern(np.array([1, 2, 3, 3, 4]), np.array([0, 1, 2, 4, 3]), (5, 5))
    goals = np.arange(5) == 0
    assert reaching(moves, goals, lambda move: True).all()
    assert reaching(moves, goals, lambda move: move != 2).tolist() == [1, 1, 1, 0, 0]


def all_cells(states, tops, lines):
    listed = list(product(range(states), product(*(range(top + 1) for top in tops)), range(lines)))
    states, orders, lines = map(np.array, zip(*listed, strict=True))
    return listed, Cells(states, orders.T, lines)


def check_map(apply, numbers, given, wanted, direct):
    """`direct(b, cell)` is x at the cell. The transpose must give the same inner product."""
    rng = random.Random(1)
    inputs = {cell: Fraction(rng.randint(0, 9)) for cell in given}
    found = apply(vector(numbers, inputs.values()), False)
    assert list(found) == [exact(direct(inputs, cell)) for cell in wanted]
    other = vector(numbers, [rng.randint(0, 9) for _ in wanted])
    assert (found * other).sum() == (apply(other, True) * vector(numbers, inputs.values())).sum()


def shifted(orders, shift):
    return tuple(order + step for order, step in zip(orders, shift, strict=True))


@pytest.mark.parametrize("tops", [(4,), (3, 2), (2, 2, 1)])
def test_a_recurrence_and_its_transpose(tops):
    numbers, budget = arithmetic("fractions")
    rng = random.Random(len(tops))
    possible = [(s, t, d) for s, d, t in all_cells(2, tops, 2)[0] if any(d)]
    terms = {key: Fraction(rng.randint(1, 9), 7) for key in rng.sample(possible, 8)}
    rows, columns, orders = map(np.array, zip(*terms, strict=True))
    listed, cells = all_cells(2, tops, 3)
    recurrence = Recurrence(Shifts(rows, columns, orders.T), tops, (2, 3), cells, cells, budget)

    def direct(inputs, cell):
        if cell not in inputs:
            return 0
        state, own, line = cell
        later = (
            w * direct(inputs, (t, shifted(own, d), line))
            for (s, t, d), w in terms.items()
            if s == state
        )
        return 2 * (inputs[cell] + sum(later))

    def apply(values, transposed):
        entries = vector(numbers, terms.values())
        return recurrence.apply(numbers, entries, lambda matrix: 2 * matrix, values, transposed)

    check_map(apply, numbers, listed, listed, direct)


@pytest.mark.parametrize("tops", [(9,), (3, 2), (2, 2, 1)])
def test_powers_and_their_transpose(tops):
    numbers, budget = arithmetic("fractions")
    rng = random.Random(len(tops))
    possible = [d for _, d, _ in all_cells(1, tops, 1)[0] if any(d)]
    terms = {d: Fraction(rng.randint(1, 9), 7) for d in rng.sample(possible, 7)}
    (given, given_cells), (wanted, wanted_cells) = all_cells(1, tops, 2), all_cells(4, tops, 2)
    powers = Powers(np.array(list(terms)).T, tops, 2, given_cells, wanted_cells, budget)

    def direct(inputs, cell):
        power, own, line = cell
        if not power:
            return inputs.get(cell, 0)
        return sum(w * direct(inputs, (power - 1, shifted(own, d), line)) for d, w in terms.items())

    def apply(values, transposed):
        return powers.apply(numbers, vector(numbers, terms.values()), values, transposed)

    check_map(apply, numbers, given, wanted, direct)
