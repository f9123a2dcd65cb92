"""Random programs with sums, functions of bounded variables and the other extended forms."""

import math
from fractions import Fraction

from tests.reference import generator as g
from tests.reference import programs as p
from tests.reference.programs import Expression as E

MOST_CASES = 9  # values of a variable that a formula reads case by case
HALF, QUARTER = Fraction(1, 2), Fraction(1, 4)
IRRATIONAL_CHANCES = [E("logistic", (HALF,)), E("exp", (Fraction(-1),)), E("log", (Fraction(2),))]
IRRATIONAL_RATES = [E("sqrt", (Fraction(2),)), E("exp", (HALF,)), E("^", (Fraction(3), HALF))]


def _sum(*terms):
    return terms[0] if len(terms) == 1 else E("+", (_sum(*terms[:-1]), terms[-1]))


def _times(first, second):
    return second if first == 1 else E("*", (first, second))


def _less(first, second):
    return E("-", (Fraction(first) if isinstance(first, int) else first, second))


class ExpressionGenerator(g.Generator):
    def __init__(self, pick, family, whiles):
        super().__init__(pick, family, whiles)
        self.names = ("X", "Y", "V[1]", "V[2]")[: pick((3, 2, 4))]

    def model(self):
        model = super().model()
        if self.pick((False, True)):  # so that there is something to split into cases
            first = p.Draw("K", p.Law("UniformDisc", (Fraction(0), Fraction(self.pick((2, 3, 4))))))
            body = self.block(g.kinds_after([first, *model.body], {}), 0, self.pick((1, 2, 3)))
            return p.Model((first, *model.body, *body), model.returned)
        return model

    def makers(self, depth):
        return super().makers(depth) + [self.computed] * 3 + [self.random_loop] * 2 * (depth == 0)

    def _bounded(self, kinds):
        return [name for name, kind in kinds.items() if kind.integer and kind.high < MOST_CASES]

    def whole(self, kinds):
        """A formula of bounded variables that is a whole number, and seldom negative."""
        a, b = (self.pick(self._bounded(kinds)) for _ in range(2))
        one, two = Fraction(1), Fraction(2)
        options = [E("*", (a, b)), E("max", (a, b)), E("min", (a, two)), E("%", (_sum(a, b), two))]
        options += [E("abs", (_less(a, b),)), E("^", (E("min", (a, two)), two)), _sum(a, one)]
        options += [E("floor", (E("/", (a, two)),)), _less(_sum(a, two), E("min", (b, two)))]
        return self.pick([*options, a, *options, _less(a, b) if a != b else a])

    def chance(self, kinds, any_variable=True):
        pick, base = self.pick, self.pick((HALF, Fraction(4, 5), Fraction(1, 3)))
        options = [pick(IRRATIONAL_CHANCES)] if self.family != "finite" else [base]
        if self._bounded(kinds):
            a = pick(self._bounded(kinds))
            options += [E("/", (Fraction(1), _sum(a, Fraction(1)))), E("/", (a, _sum(a, HALF)))]
            options += [_less(1, E("^", (base, a))), E("logistic", (_less(a, Fraction(1)),))]
        if not any_variable:
            return pick(options)
        for name, kind in kinds.items():
            if kind.integer:
                options += [E("^", (base, name)), _less(1, E("^", (base, name)))]
            elif kind.high <= 1:
                mixed = _sum(_times(base, name), _times(QUARTER, _less(1, name)))
                options += [_less(1, name), mixed, _sum(_times(HALF, name), QUARTER)] * 2
                flags = [n for n in self._bounded(kinds) if kinds[n].high <= 1]
                options += [_times(flag, name) for flag in flags] * 3
        return pick(options)

    def amount(self, kinds):
        pick = self.pick
        terms = [_times(pick(g.FACTORS[:-1]), pick([*kinds])) for _ in range(pick((2, 1)))]
        options = [_sum(*terms, HALF), _sum(*terms), pick(IRRATIONAL_RATES)]
        options.append(_times(pick(IRRATIONAL_RATES), pick([*kinds])))
        if self._bounded(kinds):
            options += [self.whole(kinds), _times(pick(self._bounded(kinds)), pick([*kinds]))]
        return pick(options)

    def trials(self, kinds):
        integers = [name for name, kind in kinds.items() if kind.integer]
        a, b = self.pick(integers), self.pick(integers)
        options = [_sum(a, b), _sum(a, Fraction(1)), _sum(_times(Fraction(2), a), b)]
        options += [_less(a, Fraction(1))]
        return self.pick(options + [self.whole(kinds) for _ in self._bounded(kinds)])

    def law(self, kinds, prior=False, discrete=False):
        pick = self.pick
        if not kinds or pick((False, False, True)):
            return super().law(kinds, prior, discrete)
        few = Fraction(pick((2, 3, 1)))
        options = [lambda: ("Bernoulli", self.chance(kinds))]
        options += [lambda: ("Binomial", few, self.chance(kinds))]
        if any(kind.integer for kind in kinds.values()):
            options += [lambda: ("Binomial", self.trials(kinds), self.chance(kinds, False))] * 2
        if self._bounded(kinds):
            a, b = pick(self._bounded(kinds)), pick(self._bounded(kinds))
            options += [lambda: ("Hypergeometric", _sum(a, Fraction(3)), pick((a, few)), few)]
            options += [lambda: ("Hypergeometric", _sum(a, b), a, E("min", (b, few)))]
            options += [lambda: ("UniformDisc", pick((Fraction(0), a)), _sum(a, few))]
            options += [lambda: ("Binomial", a, self.chance(kinds))]
        if self.counts > 0 or (discrete and self.family != "finite"):
            options += [lambda: ("Poisson", self.amount(kinds))] * 3
        chances = [name for name, kind in kinds.items() if not kind.integer and kind.high <= 1]
        if discrete and chances:
            options += [
                lambda: ("Geometric", pick(chances)),
                lambda: ("NegBinomial", few, pick(chances)),
            ]
        if self.reals > 0 and not discrete and self._bounded(kinds):
            size = _sum(pick(self._bounded(kinds)), HALF)
            options += [lambda: ("Gamma", few, _sum(size, HALF)), lambda: ("Beta", size, few)]
        name, *parameters = pick(options)()
        law = p.Law(name, tuple(parameters))
        try:
            g.kind_of_law(law, kinds)
        except g.Invalid:
            return super().law(kinds, prior, discrete)
        self.counts -= name == "Poisson" and not discrete
        self.reals -= name in ("Gamma", "Beta")
        return law

    def event(self, kinds, depth=0):
        integers = [name for name, kind in kinds.items() if kind.integer]
        if not integers or self.pick((True, True, False)):
            return super().event(kinds, depth)
        sides = [_sum(self.pick(integers), self.pick(integers))]
        sides += [self.whole(kinds) for _ in self._bounded(kinds)]
        left, relation = self.pick(sides), self.pick(("=", "<", ">=", "!=", "<=", ">"))
        return p.Relation(left, relation, self.pick([*g.SMALL, *self._bounded(kinds)]))

    def computed(self, kinds, depth):
        pick, one = self.pick, Fraction(1)
        options = [((pick(IRRATIONAL_RATES), pick([*kinds])),)] * (self.family != "finite")
        for name, kind in kinds.items():
            options += [((_less(name, one), None),)] * kind.integer
        if self._bounded(kinds):
            options += [((self.whole(kinds), None),) for _ in range(3)]
            options += [((pick(self._bounded(kinds)), pick([*kinds])), (one, None))] * 2
        return p.Assign(pick(self.names), pick(options or [((one, None),)]), pick((False, True)))

    def random_loop(self, kinds, depth):
        integers = [name for name, kind in kinds.items() if kind.integer]
        if not integers:
            return p.Skip()
        count = self.pick(integers)
        others = [name for name in self.names if name != count]
        if kinds[count].high <= 3:
            self.reals, self.counts = 0, min(self.counts, 1)
            names, self.names = self.names, others
            body = self.block(kinds, 2, self.pick((1, 2)))
            self.names = names
            if any(getattr(part, "target", None) == count for part in p.walk(body)):
                return p.Skip()
            return p.RandomLoop(count, int(kinds[count].high), body)
        if kinds[count].high < math.inf:
            return p.Skip()
        self.reals, self.counts = 0, min(self.counts, 1)
        return p.RandomLoop(count, None, (p.Draw(self.pick(others), self.law({}, True), True),))
