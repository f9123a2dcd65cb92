"""Each arithmetic against Python's exact fractions."""

from fractions import Fraction
from math import comb, factorial

import numpy as np
import pytest
from flint import arb, ctx, fmpq

from sgcl.arithmetic.floats import Floats
from sgcl.arithmetic.indices import Packed
from sgcl.arithmetic.interface import POWERS_IN_BINOMIALS, Numbers
from sgcl.arithmetic.points import Points
from sgcl.arithmetic.precise import Precise
from sgcl.arithmetic.scalars import BallScalars, RationalScalars
from sgcl.inference.cost.budget import Budget
from sgcl.results import Options


@pytest.fixture(params=["floats", "balls", "fractions"])
def numbers(request):
    points = Points(Budget(Options()))
    with ctx.workprec(128):
        if request.param == "floats":
            yield Floats(BallScalars(points))
        else:
            kind = BallScalars if request.param == "balls" else RationalScalars
            yield Precise(kind(points), lambda: None)


def check(numbers, compute, expected):
    found = numbers.read(lambda lane: compute(lane).reshape(-1))
    for number, wanted in zip(found, expected, strict=True):
        exact = fmpq(*Fraction(wanted).as_integer_ratio())
        if isinstance(number, fmpq):
            assert number == exact
        else:
            assert number.overlaps(arb(exact))
            assert number.rel_accuracy_bits() > 40


def line(numbers, values):
    return numbers.array([numbers.scalars.of(value) for value in values]).reshape(1, -1)


@pytest.mark.parametrize("lengths", [(1, 1), (3, 1), (4, 3), (30, 20)])
@pytest.mark.parametrize("window", [(-3, 2), (-9, 60), (1, 3), (0, 1)])
def test_a_convolution_is_zero_beyond_its_ends(numbers, lengths, window):
    first, second = ([Fraction(n + 1, 3) for n in range(length)] for length in lengths)
    expected = [
        sum(a * second[k - i] for i, a in enumerate(first) if 0 <= k - i < len(second))
        for k in range(*window)
    ]
    check(numbers, lambda n: n.convolve(line(n, first), line(n, second), *window), expected)


def test_a_long_convolution_keeps_terms_thousands_of_orders_of_magnitude_apart(numbers):
    orders, picked = np.arange(1100)[None, :], [0, 1, 500, 1023, 1024, 1099]

    def exponentials(lane):
        series = [lane.constant_powers(x, orders) * lane.inverse_factorials(orders) for x in (2, 3)]
        return lane.convolve(*series, 0, 1100)[:, np.array(picked)]

    check(numbers, exponentials, [Fraction(5**k, factorial(k)) for k in picked])


def test_the_error_of_a_power_does_not_grow_with_it(numbers):
    base, exponents = Fraction(999, 1000), [0, 1, 7, 100_000]
    expected = [base**k for k in exponents]
    check(numbers, lambda n: n.constant_powers(base, np.array(exponents)), expected)
    check(numbers, lambda n: n.constant_powers(0, np.array(exponents)), [1, 0, 0, 0])


def test_powers_in_binomials_are_counts_of_surjections(numbers):
    columns = [0, 1, 2, 150, 300]
    expected = [sum((-1) ** i * comb(j, i) * (j - i) ** 300 for i in range(j + 1)) for j in columns]

    def row(lane):
        return lane.triangle(POWERS_IN_BINOMIALS, np.array([300]), 301)[:, np.array(columns)]

    check(numbers, row, expected)


def test_floats_show_what_a_subtraction_has_lost():
    def difference(lane):
        terms = line(lane, [1 + Fraction(1, 10**14), 1])[0] * lane.signs(np.array([False, True]))
        return lane.total(terms)

    with ctx.workprec(128):
        (found,) = Floats(BallScalars(Points(Budget(Options())))).read(difference)
        assert found.contains(arb(fmpq(1, 10**14)))
    assert found.rel_accuracy_bits() < 10


@pytest.mark.parametrize("count", [30, 500, 20_000])
@pytest.mark.parametrize("term", [Fraction(1, n) for n in (3, 7, 10, 4498)], ids=str)
def test_floats_allow_for_equal_terms_rounding_the_same_way(count, term):
    def sums(lane):
        terms = line(lane, [term])[0][np.zeros((8, count), np.int64)]
        ones = lane.integers(np.ones((8, count), np.bool_))
        return (
            lane.scatter(terms[0], np.zeros(count, np.int64), 2, count)[:1],
            lane.matmul(terms, ones.T)[0, :1],
            lane.convolve(terms, ones[:1], count - 1, count)[0],
            lane.convolve(terms[:1], ones[:1], count - 1, count)[0],
            lane.total(terms[0]),
        )

    with ctx.workprec(128):
        floats = Floats(BallScalars(Points(Budget(Options()))))
        for found in sums(floats):
            (number,) = floats.read(lambda _, found=found: found)
            assert number.contains(arb(fmpq(count * term.numerator, term.denominator)))


@pytest.mark.parametrize("axes", [(0,), (1,), (0, 2)])
@pytest.mark.parametrize("base", [Fraction(2, 3), Fraction(1, 10**6)])
def test_sums_along_axes(numbers, axes, base):
    exponents = np.arange(12 * 10 * 11).reshape(12, 10, 11) * 7 % 101
    expected = np.vectorize(lambda n: base ** int(n), [object])(exponents).sum(axes).ravel()
    for sum_over in (type(numbers).sum_over, Numbers.sum_over):

        def sums(lane, sum_over=sum_over):
            ones = lane.integers(np.ones((1, 10, 1), np.bool_))
            return sum_over(lane, lane.constant_powers(base, exponents) * ones, axes)

        check(numbers, sums, expected)


def test_a_power_entry_by_entry(numbers):
    values = [Fraction(0), Fraction(1, 3), Fraction(5, 4)]
    check(numbers, lambda n: n.power(line(n, values), 1000), [each**1000 for each in values])


@pytest.mark.parametrize("leap", [1, 300, 2**40])
@pytest.mark.parametrize("every", [2, 100])
def test_packed_indices_come_back_as_they_were(leap, every):
    places = np.arange(1000)
    values = 7 + places + leap * (places % every == 1)
    assert Packed(values).unpacked().tolist() == values.tolist()
