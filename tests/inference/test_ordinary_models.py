"""Models as a user would write them, each against a direct sum in numpy.

Each function gives the text, the values of what it returns, and their masses times the evidence.
"""

from itertools import product

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import beta, binom, gamma, hypergeom, nbinom, poisson

from tests.reference.subject import Subject

MODELS = []


def model(function):
    MODELS.append(function)
    return function


def rng():
    return np.random.default_rng(1)


def data(name, values):
    return f"data {name} = {np.asarray(values).astype(int).tolist()};\n"


def nodes(low, high, count=400):
    """Of a Gauss rule."""
    places, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (places + 1) / 2, weights * (high - low) / 2


def thinning(size, chance):
    counts = np.arange(size)
    return binom.pmf(counts[None, :], counts[:, None], chance)


def plus_poisson(size, rate):
    counts = np.arange(size)
    return poisson.pmf(counts[None, :] - counts[:, None], rate)


def with_chances(rows):
    return [f"Categorical({', '.join(f'{n}/{sum(row)}' for n in row)})" for row in rows]


def by_cases(name, bodies):
    return " else ".join(f"if {name} = {n} {{ {body} }}" for n, body in enumerate(bodies))


@model
def weather_with_eight_hidden_states():
    moves, shows = rng().integers(1, 9, (8, 8)), rng().integers(1, 9, (8, 5))
    seen = rng().integers(0, 5, 300)
    text = data("seen", seen) + "Z := 0; for y in seen {"
    text += by_cases("Z", [f"Z ~ {law};" for law in with_chances(moves)])
    text += by_cases("Z", [f"observe y ~ {law};" for law in with_chances(shows)])
    masses = np.eye(8)[0]
    for y in seen:
        masses = masses @ (moves / moves.sum(1, keepdims=True)) * shows[:, y] / shows.sum(1)
    return text + "} return Z;", np.arange(8), masses


@model
def dynamic_occupancy_smoothed_in_the_middle():
    seen = rng().binomial(3, 0.3, 200)
    text = data("y", seen) + (
        "Z[0] ~ Bernoulli(0.5); for t in 1..200 { Z[t] ~ Bernoulli(0.2 + 0.7 * Z[t - 1]);"
        "observe y[t] ~ Binomial(3, 0.4 * Z[t]); } return Z[100];"
    )
    move = np.array([[0.8, 0.2], [0.1, 0.9]])
    before, after = np.full(2, 0.5), np.ones(2)
    for y in seen[:100]:
        before = before @ move * binom.pmf(y, 3, [0, 0.4])
    for y in seen[:99:-1]:
        after = move @ (after * binom.pmf(y, 3, [0, 0.4]))
    return text, np.arange(2), before * after


@model
def two_hundred_marked_birds():
    caught = rng().random((200, 6)) < 0.4
    text = data("y", caught) + (
        "for row in y { Alive := 1; for seen in row { if Alive = 1 { Alive ~ Bernoulli(0.8); }"
        "if Alive = 1 { observe seen ~ Bernoulli(0.6); } else { observe seen ~ Bernoulli(0); } } }"
        "return Alive;"
    )
    masses = np.array([0.0, 1.0])
    for row in caught:
        masses = np.array([0, masses.sum() * 50])
        for seen in row:
            masses = masses @ [[1, 0], [0.2, 0.8]] * ([0, 0.6] if seen else [1, 0.4])
    return text, np.arange(2), masses, -200 * np.log(50)


@model
def five_hundred_counted_sites_at_known_rates():
    counts = rng().binomial(rng().poisson(4, (500, 1)), 0.5, (500, 3))
    text = data("y", counts) + (
        "for row in y { N ~ Poisson(4); for c in row { observe c ~ Binomial(N, 0.5); } } return N;"
    )
    n = np.arange(80)
    joint = binom.pmf(counts[:, :, None], n, 0.5).prod(1) * poisson.pmf(n, 4)
    return text, n, joint[-1], np.log(joint[:-1].sum(1)).sum()


@model
def chain_binomial_epidemic():
    text = (
        "S := 29; I := 1; loop 10 { I ~ Binomial(S, 1 - 0.94^I); S := S - I; }"
        "observe S < 20; return S;"
    )
    joint, k = np.zeros((30, 30)), np.arange(30)
    joint[29, 1] = 1
    moves = binom.pmf(k, k[:, None, None], 1 - 0.94 ** k[None, :, None])
    for _ in range(10):
        new = np.einsum("si,sij->sj", joint, moves)
        joint = np.array([[new[s + j, j] if s + j < 30 else 0 for j in k] for s in k])
    return text, k, joint.sum(1) * (k < 20)


@model
def genetic_drift():
    text = "X := 20; loop 100 { X ~ Binomial(60, X / 60); } observe X > 0; return X;"
    k = np.arange(61)
    moves = binom.pmf(k, 60, k[:, None] / 60)
    return text, k, np.linalg.matrix_power(moves, 100)[20] * (k > 0)


@model
def walk_between_two_walls():
    text = (
        "X := 50; loop 1000 { if flip(0.48) { if X < 100 { X += 1; } } else { X -= 1; } } return X;"
    )
    k = np.arange(101)
    moves = 0.48 * np.eye(101)[np.minimum(k + 1, 100)] + 0.52 * np.eye(101)[np.maximum(k - 1, 0)]
    return text, k, np.linalg.matrix_power(moves, 1000)[50]


@model
def sum_of_three_hundred_dice():
    masses = np.ones(1)
    for _ in range(300):
        masses = np.convolve(masses, [0, *[1 / 6] * 6])
    k = np.arange(len(masses))
    return "loop 300 { S +~ Uniform{1..6}; } observe S >= 1100; return S;", k, masses * (k >= 1100)


@model
def best_of_fifty_rolls():
    text = "M := 0; loop 50 { D ~ Uniform{1..100}; M := max(M, D); } return M;"
    return text, np.arange(1, 101), np.diff((np.arange(101) / 100) ** 50)


@model
def collecting_coupons():
    text = "K := 0; loop 300 { New ~ Bernoulli(1 - K / 80); K += New; } return K;"
    k = np.arange(81)
    moves = np.diag(k / 80) + np.diag(1 - k[:-1] / 80, 1)
    return text, k, np.linalg.matrix_power(moves, 300)[0]


@model
def longest_run_of_heads():
    text = (
        "loop 200 { if flip(0.5) { Run += 1; } else { Run := 0; }"
        "if Run >= 7 { Found := 1; Run := 0; } } return Found;"
    )
    moves = np.eye(8, k=1) / 2
    moves[:7, 0], moves[7, 7] = 0.5, 1
    found = np.linalg.matrix_power(moves, 200)[0, 7]
    return text, np.arange(2), np.array([1 - found, found])


@model
def urn_that_grows():
    text = "Red := 2; for t in 0..199 { Red +~ Bernoulli(Red / (5 + t)); } return Red;"
    masses, k = np.eye(203)[2], np.arange(203)
    for t in range(200):
        masses = masses * (1 - k / (5 + t)) + np.roll(masses * k / (5 + t), 1)
    return text, k, masses


@model
def diseases_behind_noisy_symptoms():
    causes = [
        rng().permutation(np.roll(np.arange(14), 3 * n))[n % 9 : n % 9 + 5] for n in range(25)
    ]
    text = "for d in 0..13 { D[d] ~ Bernoulli(0.1); }"
    states = np.array(list(product([0, 1], repeat=14)))
    masses = np.where(states, 0.1, 0.9).prod(1)
    for number, own in enumerate(causes):
        shown = " or ".join([*(f"(D[{d}] = 1 and flip(0.6))" for d in own), "flip(0.02)"])
        text += f"observe {'not ' * (number % 3 > 0)}({shown});"
        absent = 0.98 * 0.4 ** states[:, own].sum(1)
        masses = masses * (absent if number % 3 else 1 - absent)
    return text + "return D[3];", states[:, 3], masses


@model
def noisy_picture():
    seen = rng().random((8, 30)) < 0.5
    text = data("y", seen) + (
        "for c in 1..30 { for r in 1..8 { X[r, c] ~ Bernoulli(0.5);"
        "if X[r, c] = y[r, c] { skip; } else { observe flip(0.25); }"
        "if r > 1 { observe X[r, c] = X[r - 1, c] or flip(0.5); }"
        "if c > 1 { observe X[r, c] = X[r, c - 1] or flip(0.5); } } } return X[1, 30];"
    )
    states = np.array(list(product([0, 1], repeat=8)))
    across = 0.5 ** (states[:, None] != states).sum(2)
    within = 0.5**8 * 0.5 ** (states[:, 1:] != states[:, :-1]).sum(1)
    masses = None
    for column in seen.T:
        own = within * 0.25 ** (states != column).sum(1)
        masses = own if masses is None else masses @ across * own
    return text, states[:, 0], masses


@model
def votes_of_unlike_voters():
    chances = rng().integers(20, 80, 400)
    text = data("p", chances) + "for c in p { V +~ Bernoulli(c / 100); } observe V > 200; return V;"
    masses = np.ones(1)
    for chance in chances / 100:
        masses = np.convolve(masses, [1 - chance, chance])
    return text, np.arange(401), masses * (np.arange(401) > 200)


@model
def answers_to_a_test():
    hard, right = rng().integers(0, 40, 60), rng().random(60) < 0.6
    text = data("hard", hard) + data("right", right)
    text += (
        "Skill ~ Uniform{0..40}; for q in 1..60 {"
        "observe right[q] ~ Bernoulli(logistic((Skill - hard[q]) / 8)); } return Skill;"
    )
    chances = expit((np.arange(41)[:, None] - hard) / 8)
    return text, np.arange(41), np.where(right, chances, 1 - chances).prod(1) / 41


@model
def marked_fish_caught_again():
    text = "N ~ Uniform{300..5000}; observe 18 ~ Hypergeometric(N, 200, 120); return N;"
    n = np.arange(300, 5001)
    return text, n, hypergeom.pmf(18, n, 200, 120) / len(n)


@model
def removal_sampling():
    text = (
        "data y = [120, 85, 61, 40, 31]; N ~ Poisson(400);"
        "for c in y { observe c ~ Binomial(N, 0.3); N -= c; } return N;"
    )
    n, taken = np.arange(337, 900), 0
    masses = poisson.pmf(n, 400)
    for count in (120, 85, 61, 40, 31):
        masses, taken = masses * binom.pmf(count, n - taken, 0.3), taken + count
    return text, n - taken, masses


@model
def family_line_that_survives():
    text = "N := 1; loop 25 { N ~ Poisson(0.95 * N); } observe N > 0; return N;"
    k = np.arange(700)
    masses, moves = np.eye(700)[1], poisson.pmf(k, 0.95 * k[:, None])
    for _ in range(25):
        masses = masses @ moves
    return text, k, masses * (k > 0)


@model
def counts_seen_exactly_with_carry_over():
    seen = rng().poisson(12, 300)
    text = data("y", seen) + (
        "N := 10; for c in y { N ~ Binomial(N, 0.5); N +~ Poisson(6); observe N = c; }"
        "N ~ Binomial(N, 0.5); return N;"
    )
    moves = thinning(40, 0.5) @ plus_poisson(40, 6)
    log = np.log(moves[[10, *seen[:-1]], seen]).sum()
    return text, np.arange(40), thinning(40, 0.5)[seen[-1]], log


@model
def ward_with_a_year_of_partial_counts():
    seen = rng().poisson(3, 365)
    text = data("y", seen) + (
        "N ~ Poisson(10); for c in y { N ~ Binomial(N, 0.8); N +~ Poisson(2);"
        "observe c ~ Binomial(N, 0.3); } return N;"
    )
    k = np.arange(90)
    masses, moves = poisson.pmf(k, 10), thinning(90, 0.8) @ plus_poisson(90, 2)
    for count in seen:
        masses = masses @ moves * binom.pmf(count, k, 0.3) * 6
    return text, k, masses, -365 * np.log(6)


@model
def shop_that_reorders():
    text = (
        "Stock := 30; loop 100 { Want ~ Binomial(12, 0.4); Stock := max(Stock - Want, 0);"
        "if Stock < 8 { Stock += 25; } } return Stock;"
    )
    k, moves = np.arange(33), np.zeros((33, 33))
    for want in range(13):
        left = np.maximum(k - want, 0)
        moves[k, left + 25 * (left < 8)] += binom.pmf(want, 12, 0.4)
    return text, k, np.linalg.matrix_power(moves, 100)[30]


@model
def change_in_a_known_rate():
    seen = np.r_[rng().poisson(3, 250), rng().poisson(2, 150)]
    text = data("y", seen) + (
        "T ~ Uniform{0..399}; for t in 1..400 { if T >= t { observe y[t] ~ Poisson(3); }"
        "else { observe y[t] ~ Poisson(2); } } return T;"
    )
    early, late = poisson.logpmf(seen, 3), poisson.logpmf(seen, 2)
    logs = np.r_[0, np.cumsum(early - late)[:-1]]
    return text, np.arange(400), np.exp(logs) / 400, late.sum()


@model
def prevalence_from_an_imperfect_test():
    text = "P ~ Beta(1, 1); observe 57 ~ Binomial(400, 0.9 * P + 0.04 * (1 - P)); return P;"
    p, weights = nodes(0, 1)
    return text, p, weights * binom.pmf(57, 400, 0.9 * p + 0.04 * (1 - p))


@model
def counts_with_extra_zeros():
    seen = rng().poisson(3, 150) * (np.arange(150) % 3 > 0)
    text = data("y", seen) + (
        "L ~ Gamma(2, 1); for c in y { if flip(0.3) { observe c ~ Dirac(0); }"
        "else { observe c ~ Poisson(L); } } return L;"
    )
    rate, weights = nodes(0, 12)
    each = 0.3 * (seen == 0) + 0.7 * poisson.pmf(seen, rate[:, None])
    return text, rate, weights * gamma.pdf(rate, 2) * each.prod(1)


@model
def signal_over_a_background():
    text = (
        "S ~ Exponential(0.02); B ~ Gamma(2, 0.05); observe 310 ~ Poisson(4 * B);"
        "observe 140 ~ Poisson(S + B); return S;"
    )
    (s, s_weights), (b, b_weights) = nodes(0, 200), nodes(30, 140)
    background = b_weights * gamma.pdf(b, 2, scale=20) * poisson.pmf(310, 4 * b)
    likelihood = poisson.pmf(140, s[:, None] + b) @ background
    return text, s, s_weights * gamma.pdf(s, 1, scale=50) * likelihood


@model
def censored_counts():
    text = (
        "L ~ Gamma(2, 0.5); loop 30 { observe 2 ~ Poisson(L); }"
        "loop 12 { N ~ Poisson(L); observe N >= 5; } return L;"
    )
    rate, weights = nodes(0, 12)
    likelihood = poisson.pmf(2, rate) ** 30 * poisson.sf(4, rate) ** 12
    return text, rate, weights * gamma.pdf(rate, 2, scale=2) * likelihood


@model
def coin_that_may_be_a_trick():
    heads = rng().binomial(10, 0.65, 120)
    text = data("y", heads) + (
        "P ~ Beta(2, 2); for h in y { if flip(0.2) { observe h ~ Binomial(10, 0.5); }"
        "else { observe h ~ Binomial(10, P); } } return P;"
    )
    p, weights = nodes(0, 1, 700)
    each = 0.2 * binom.pmf(heads, 10, 0.5) + 0.8 * binom.pmf(heads, 10, p[:, None])
    return text, p, weights * beta.pdf(p, 2, 2) * each.prod(1)


@model
def goals_of_the_winning_side():
    text = "A ~ Binomial(90, 0.02); B ~ Poisson(1.4); observe A > B; return A;"
    k = np.arange(91)
    return text, k, binom.pmf(k, 90, 0.02) * poisson.cdf(k - 1, 1.4)


@model
def eggs_in_a_random_number_of_nests():
    text = (
        "Nests ~ NegBinomial(5, 0.1); loop Nests { Eggs +~ Binomial(6, 0.7); }"
        "observe 90 ~ Binomial(Eggs, 0.5); return Nests;"
    )
    k = np.arange(400)
    return text, k, nbinom.pmf(k, 5, 0.1) * binom.pmf(90, 6 * k, 0.35)


@model
def two_queues_in_a_row():
    text = (
        "A := 0; B := 0; loop 200 { if A < 12 and flip(0.5) { A += 1; }"
        "if A > 0 and B < 12 and flip(0.6) { A -= 1; B += 1; }"
        "if flip(0.55) { B -= 1; } } return B;"
    )
    a, b = np.divmod(np.arange(169), 13)

    def step(allowed, chance, by):
        moved = np.eye(169)[np.arange(169) + by * allowed]
        return chance * moved + (1 - chance) * np.eye(169)

    moves = step(a < 12, 0.5, 13) @ step((a > 0) & (b < 12), 0.6, -12) @ step(b > 0, 0.55, -1)
    return text, b, np.linalg.matrix_power(moves, 200)[0]


@model
def traits_down_a_family_tree():
    tips = rng().integers(0, 4, 256)
    change = np.full((4, 4), 1) + 16 * np.eye(4, dtype=int)
    laws = with_chances(change)
    text = data("tip", tips) + "X[1] ~ Uniform{0..3}; for n in 2..511 {"
    text += by_cases("X[floor(n / 2)]", [f"X[n] ~ {law};" for law in laws])
    text += "} for n in 256..511 { observe X[n] = tip[n - 255]; } return X[1];"
    below = np.eye(4)[tips]
    while len(below) > 1:
        up = below @ change.T / 20
        below = up[::2] * up[1::2]
    return text, np.arange(4), below[0] / 4


@pytest.mark.parametrize("written", MODELS, ids=lambda function: function.__name__)
def test_the_evidence_and_moments_are_those_of_a_direct_sum(written):
    text, values, masses, *log_scale = written()
    inference = Subject(text).infer()
    (posterior,) = inference.posteriors
    mean = np.average(values, weights=masses)
    log_total = np.log(masses.sum()) + sum(log_scale)
    assert float(inference.log_total.value) == pytest.approx(log_total, abs=1e-6)
    assert float(posterior.mean.value) == pytest.approx(mean, rel=1e-6)
    variance = np.average((values - mean) ** 2, weights=masses)
    assert float(posterior.variance.value) == pytest.approx(variance, rel=1e-6, abs=1e-12)
