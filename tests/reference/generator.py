"""Random valid programs that mix every construct of the language.

The generator tracks what each variable may hold by rules of its own, coarser than the checker's,
so the checker has to accept whatever it writes.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st

from tests.reference import laws
from tests.reference import programs as p


def _fractions(text):
    return [Fraction(word) for word in text.split()]


CHANCES = _fractions("1/2 1/3 3/4 1/5 2/3 9/10 1/4 3/5 1/10 2/5 1/2 0 1")
SUCCESS_CHANCES = _fractions("3/4 2/3 9/10 1/2 4/5 3/4 1")
RATES = _fractions("1 2 1/2 3/2 3 1/3 5/2 1 2 0")
FACTORS = _fractions("1 1/2 1 1/4 3/2 2 1/3 1 1/2 0")
SHAPES = _fractions("2 1 1/2 3 5/2")
GAMMA_RATES = _fractions("2 3 1 5/2 4")
WHOLE = _fractions("1 1 2 1 3 1 2 1 0")
FRACTIONAL = _fractions("1/2 1/4 1 3/2 1/3 1/2")
INTERVALS = [_fractions(pair) for pair in ("0 1", "0 1", "1/4 3/4", "0 2", "1 3", "1/2 1", "1 1")]
WEIGHTS = [
    _fractions(weights)
    for weights in (
        "1/2 1/4 1/4",
        "1/10 1/5 3/10 2/5",
        "0 1/3 2/3",
        "1/2 0 0 1/2",
        "3/5 2/5 0",
        "1",
    )
]
NEARLY_ONE = _fractions("0.3333 0.3333 0.3333")
EXTREME_CHANCES = _fractions("1e-12 1e-6 1e-3 0.999 0.999999 0.999999999999")
EXTREME_RATES = _fractions("1e-12 1e-7 1e-3 100 1e4 1e8")
EXTREMES = {  # what may stand for each parameter
    "Bernoulli": [EXTREME_CHANCES],
    "Binomial": [(), EXTREME_CHANCES],
    "Geometric": [EXTREME_CHANCES],
    "NegBinomial": [(), EXTREME_CHANCES],
    "Poisson": [EXTREME_RATES],
    "Exponential": [EXTREME_RATES],
    "Gamma": [EXTREME_RATES, EXTREME_RATES],
    "Beta": [EXTREME_RATES, EXTREME_RATES],
}
SMALL = (1, 0, 2, 1, 0, 2, 3, 4)
NAMES = ("X", "Y", "Z", "W")
FAMILIES = ("mixed", "finite", "counts", "reals")


class Kind(NamedTuple):
    integer: bool
    high: object  # infinite where there is no bound


ZERO = Kind(True, 0)


class Invalid(Exception):
    """A statement needs more of a variable than is known of it."""


def _require(condition):
    if not condition:
        raise Invalid


def _wide(item, kinds):
    """The variables in it that cannot be taken case by case."""
    names = (part for part in p.walk(item) if isinstance(part, str))
    return {n for n in names if not (kinds.get(n, ZERO).integer and kinds.get(n, ZERO).high < 40)}


def _kind(item, kinds):
    if not isinstance(item, p.Expression):
        return kinds.get(item, ZERO) if isinstance(item, str) else Kind(item % 1 == 0, item)
    operator, operands = item
    first, last = _kind(operands[0], kinds), _kind(operands[-1], kinds)
    whole = first.integer and last.integer
    match operator, operands:
        case "+", (
            p.Expression("*", (Fraction(), name)),
            p.Expression("*", (_, (_, (1, same)))),
        ) if name == same:
            return Kind(False, 1)  # a·P + b·(1 − P)
        case "+", _:
            return _sum([first, last])
        case "*", _:
            _require(not all(_wide(operand, kinds) for operand in operands))
            return Kind(whole, first.high and last.high and first.high * last.high)
        case "-", (Fraction(), _):
            _require(last.high <= 1)
            return Kind(whole, first.high)
        case "-", (_, Fraction()):
            _require(first.integer)
            return first
        case "^", (Fraction() as base, exponent) if base < 1:
            _require(last.integer or not isinstance(exponent, str))
            return Kind(False, 1)
    _require(not _wide(item, kinds))
    if operator in ("/", "logistic", "log") or item == ("exp", (-1,)):
        return Kind(False, 1 if operands[-1] != 2 or operator == "log" else first.high)
    if operator in ("exp", "sqrt", "^"):
        return Kind(whole and operator == "^", max(first.high, 2) ** 2)
    highs = {"min": min(first.high, last.high), "%": last.high}
    if operator == "abs":
        return Kind(True, max(_kind(each, kinds).high for each in operands[0].operands))
    return Kind(whole or operator == "floor", highs.get(operator, max(first.high, last.high)))


def kind_of_law(law, kinds):
    first, last = _kind(law.parameters[0], kinds), _kind(law.parameters[-1], kinds)
    if law.name != "Poisson":
        _require(sum(bool(_wide(item, kinds)) for item in law.parameters) <= 1)
    computed = any(isinstance(item, p.Expression) for item in law.parameters)
    if law.name in ("Hypergeometric", "UniformDisc", "Beta") or (law.name == "Gamma" and computed):
        _require(not _wide(law, kinds))
    if law.name in ("Binomial", "NegBinomial") and not isinstance(law.parameters[0], Fraction):
        _require(first.integer)
    if law.name in ("Geometric", "NegBinomial"):
        _require(last.high <= 1)
    if law.name in ("Binomial", "Bernoulli"):
        _require(last.high <= 1)
    return {
        "Dirac": first,
        "Bernoulli": Kind(True, 1),
        "Binomial": Kind(True, first.high),
        "Hypergeometric": Kind(True, last.high),
        "Categorical": Kind(True, len(law.parameters) - 1),
        "UniformDisc": Kind(True, last.high - 1),
        "UniformCont": Kind(False, last.high),
        "Beta": Kind(False, 1),
    }.get(law.name, Kind(law.name in laws.UNBOUNDED, math.inf))


def _assuming(event, kinds):
    """The kinds where the event holds, once its use of variables has been checked."""
    for part in p.walk(event):
        if isinstance(part, p.Law):
            kind_of_law(part, kinds)
        elif isinstance(part, p.Relation):
            sides = [
                _kind(side, kinds) for side in part[::2] if isinstance(side, str | p.Expression)
            ]
            _require(all(side.integer for side in sides))
            _require(len(sides) == 1 or any(side.high < math.inf for side in sides))
    match event:
        case p.Relation(str(name), "<" | "<=" | "=", int(high)):
            return kinds | {name: Kind(True, min(high, kinds.get(name, ZERO).high))}
    return kinds


def _join(first, second):
    pairs = {name: (first.get(name, ZERO), second.get(name, ZERO)) for name in first | second}
    return {n: Kind(a.integer and b.integer, max(a.high, b.high)) for n, (a, b) in pairs.items()}


def _sum(parts):
    return Kind(all(part.integer for part in parts), sum(part.high for part in parts))


def kinds_after(block, kinds):
    for statement in block:
        match statement:
            case p.Draw(target, law, adds):
                parts = [kind_of_law(law, kinds), *[kinds.get(target, ZERO)] * adds]
                kinds = kinds | {target: _sum(parts)}
            case p.Assign(target, terms, adds):
                parts = [kinds.get(target, ZERO)] * adds
                for factor, name in terms:
                    parts.append(_kind(p.Expression("*", (factor, name or 1)), kinds))
                    if getattr(factor, "operator", None) == "-":
                        _require(parts[0].integer)
                kinds = kinds | {target: _sum(parts)}
            case p.Decrement(target):
                _require(kinds.get(target, ZERO).integer)
            case p.Observe(event):
                kinds = _assuming(event, kinds)
            case p.If(event, body, otherwise):
                taken = kinds_after(body, _assuming(event, kinds))
                kinds = _join(taken, kinds_after(otherwise, kinds))
            case p.Loop(count, body):
                checked = kinds_after(body, kinds)
                kinds = kinds_after(body * count, kinds) if count else _join(kinds, checked)
            case p.RandomLoop(count, most, body):
                held = kinds.get(count, ZERO)
                _require(
                    held.integer and (held.high == math.inf if most is None else held.high <= most)
                )
                for _ in range(1 if most is None else max(most, 1)):
                    kinds = _join(kinds, kinds_after(body, kinds))
                if most is None:
                    kinds = kinds | {body[0].target: kinds[body[0].target]._replace(high=math.inf)}
            case p.While(event, _, body):
                while (wider := _join(kinds, kinds_after(body, _assuming(event, kinds)))) != kinds:
                    grown = [
                        name for name in wider if wider[name].high > kinds.get(name, ZERO).high
                    ]
                    kinds = wider | {name: wider[name]._replace(high=math.inf) for name in grown}
            case p.Normalize(names, body):
                _require(all(kinds.get(n, ZERO).integer for n in names))
                _require(all(kinds.get(n, ZERO).high < math.inf for n in names))
                kinds = kinds_after(body, kinds)
    return kinds


class Generator:
    """`pick` chooses from a sequence. The first choice is the simplest, which helps shrinking."""

    def __init__(self, pick, family, whiles):
        self.pick = pick
        self.family = family
        self.whiles = whiles
        # Enumeration costs the product of the variables' ranges, so the dear draws are rationed.
        self.reals = {"reals": 2, "mixed": 1}.get(family, 0)
        self.counts = {"counts": 4, "mixed": 2, "reals": 1}.get(family, 0)
        self.names = NAMES[: pick((2, 3, 3, 4, 1))]

    def model(self):
        body, kinds = [], {}
        for name in self.names[: self.pick((1, 2, 2, 3))]:
            body.append(p.Draw(name, self.law(kinds, prior=True)))
            kinds = kinds_after(body[-1:], kinds)
        body += self.block(kinds, 0, self.pick((2, 3, 4, 5, 6)))
        if self.whiles and not any(isinstance(part, p.While) for part in p.walk(tuple(body))):
            body += self.valid(self.repeat, kinds_after(body, {}), 0)
            body += self.block(kinds_after(body, {}), 2, self.pick((0, 1, 2)))
        returned = self.pick([*kinds_after(body, {}), None])
        return p.Model(body, returned, paper_notation=self.pick((False, False, False, True)))

    def block(self, kinds, depth, length):
        block = ()
        for _ in range(length):
            added = self.valid(self.pick(self.makers(depth)), kinds, depth)
            kinds = kinds_after(added, kinds)
            block += added
        return block

    def makers(self, depth):
        makers = [self.draw] * 6 + [self.observe] * 5 + [self.assign] * 3 + [self.decrement]
        if depth < 2:
            makers += [self.branch] * 4 + [self.loop, self.normalize] * (2 - depth)
            makers += [self.repeat] * self.whiles
        return makers + [self.trivial] * bool(depth)

    def valid(self, maker, kinds, depth):
        """A loop's body is written for its first pass. If a later one breaks it, it runs once."""
        statement = maker(kinds, depth)
        try:
            kinds_after([statement], kinds)
        except Invalid:
            return statement.body if isinstance(statement, p.Loop | p.While) else (p.Skip(),)
        return (statement,)

    def inner(self, kinds, depth):
        return self.block(kinds, depth + 1, self.pick((1, 2, 1, 2, 3)))

    def law(self, kinds, prior=False, discrete=False):
        pick = self.pick
        integers = [name for name, kind in kinds.items() if kind.integer]
        chances = [name for name, kind in kinds.items() if kind.high <= 1]
        fractional = [name for name in chances if not kinds[name].integer]
        sums_to_one = discrete or prior
        options = [
            ("Bernoulli", CHANCES),
            ("Binomial", (2, 3, 4, 1, 5, 0), CHANCES),
            ("Categorical", WEIGHTS if sums_to_one else [*WEIGHTS, NEARLY_ONE]),
            ("UniformDisc", [(0, 3), (1, 4), (0, 2), (2, 6), (0, 5), (1, 2)]),
        ]
        if not prior:
            whole = discrete or self.family in ("counts", "finite")
            options.append(("Dirac", SMALL if whole else FRACTIONAL))
        options += [("Binomial", integers, CHANCES)] * 4
        options += [("Bernoulli", chances), ("Binomial", (2, 3, 1, 4, 0), chances)]
        options += [("Bernoulli", fractional), ("Binomial", (2, 3, 1, 4), fractional)] * 3
        if self.counts > 0 or (discrete and self.family != "finite"):
            options += [("Poisson", RATES)] * (5 if prior else 1) + [("Geometric", SUCCESS_CHANCES)]
            options += [("NegBinomial", [2, 1, 3, 0, Fraction(3, 2)], SUCCESS_CHANCES)]
            options += [("NegBinomial", integers, SUCCESS_CHANCES), ("Poisson", [*kinds])] * 2
            options += [("Poisson", FACTORS, [*kinds])] * 3
        if self.reals > 0 and not discrete:
            continuous = [
                ("Exponential", GAMMA_RATES),
                ("Gamma", SHAPES, GAMMA_RATES),
                ("Gamma", [*kinds], GAMMA_RATES),
                ("UniformCont", INTERVALS),
                ("Beta", SHAPES, SHAPES),
            ]
            options += continuous * (5 if self.family == "reals" else 2)
        name, *choices = pick([option for option in options if all(option[1:])])
        parameters = [pick(choice) for choice in choices]
        if name in ("Categorical", "UniformDisc", "UniformCont"):
            parameters = parameters[0]
        if not discrete:
            self.counts -= name in laws.UNBOUNDED
            self.reals -= name in laws.CONTINUOUS
        return p.Law(name, tuple(x if isinstance(x, str) else Fraction(x) for x in parameters))

    def value_up_to(self, high):
        """Mostly a value that can occur, now and then the first that cannot."""
        possible = [value for value in SMALL if value <= high]
        return self.pick(possible * 4 + [min(int(min(high, 6)) + 1, 6)])

    def event(self, kinds, depth=0):
        pick = self.pick
        integers = [name for name, kind in kinds.items() if kind.integer]
        bounded = [name for name in integers if kinds[name].high < math.inf]
        pairs = [(a, b) for a in integers for b in integers if a != b and {a, b} & {*bounded}]
        forms = ["flip"] + ["drawn"] * 5 + ["constant", "constant", "set"] * 2 * bool(integers)
        forms += ["pair"] * 3 * bool(pairs) + ["not", "and", "or", "or"] * (depth == 0)
        forms += ["not", "and", "or"] * (depth == 1)
        relations = ("=", "<", ">", "!=", "<=", ">=", "==", "<=", ">=", "!=")
        match form := pick(forms):
            case "flip":
                return p.Drawn(1, p.Law("Bernoulli", (pick(CHANCES),)))
            case "drawn":
                law = self.law(kinds, discrete=True)
                if not any(isinstance(item, str) for item in law.parameters):
                    law = self.law(kinds, discrete=True)
                return p.Drawn(self.value_up_to(min(kind_of_law(law, kinds).high, 3)), law)
            case "constant":
                name = pick(integers)
                sides = (name, self.value_up_to(kinds[name].high))[:: pick((1, 1, -1))]
                return p.Relation(sides[0], pick(relations), sides[1])
            case "set":
                values = pick([(1, 2), (0,), (0, 2), (1, 3, 5), (2, 0, 1), (1, 1, 4)])
                return p.Relation(pick(integers), pick(("in", "not in")), values)
            case "pair":
                left, right = pick(pairs)
                return p.Relation(left, pick(relations), right)
        count = 1 if form == "not" else pick((2, 2, 2, 3))
        return p.Logic(form, tuple(self.event(kinds, depth + 1) for _ in range(count)))

    def draw(self, kinds, depth):
        target = self.pick(self.names)
        adds = target in kinds and self.pick((False, False, True))
        return p.Draw(target, self.law(kinds), adds)

    def assign(self, kinds, depth):
        whole = self.pick((True, True, self.family == "counts"))
        numbers = WHOLE if whole else FRACTIONAL
        terms = [
            (self.pick(numbers), self.pick([*kinds])) for _ in range(self.pick((1, 2, 0, 1, 3)))
        ]
        if not terms or self.pick((False, True)):
            terms.append((self.pick(numbers), None))
        return p.Assign(self.pick(self.names), tuple(terms), self.pick((False, False, True)))

    def decrement(self, kinds, depth):
        integers = [name for name, kind in kinds.items() if kind.integer]
        if not integers:
            return p.Skip()
        return p.Decrement(self.pick(integers), self.pick((1, 2, 1, 3, 0)))

    def observe(self, kinds, depth):
        return p.Observe(self.event(kinds))

    def trivial(self, kinds, depth):
        return self.pick((p.Skip, lambda: p.Observe(None)))()

    def branch(self, kinds, depth):
        event = self.event(kinds)
        body = self.inner(_assuming(event, kinds), depth)
        match self.pick(("if", "else", "else", "else if")):
            case "if":
                return p.If(event, body)
            case "else":
                return p.If(event, body, self.inner(kinds, depth))
        return p.If(event, body, (self.branch(kinds, depth + 1),))

    def loop(self, kinds, depth):
        # What is drawn in a loop is drawn several times.
        self.reals -= 1
        self.counts -= 1
        return p.Loop(self.pick((2, 3, 2, 2, 3, 1, 0)), self.inner(kinds, depth))

    def normalize(self, kinds, depth):
        bounded = [name for name, kind in kinds.items() if kind.integer and kind.high <= 8]
        names = [name for name in bounded if self.pick((False, True, True))][:2]
        body = self.inner(kinds, depth)
        return p.Normalize(tuple(names), (*body, self.observe(kinds_after(body, kinds), depth)))

    def repeat(self, kinds, depth):
        """A `while` that ends almost surely: on a coin, or as a variable counts down."""
        self.whiles = False
        self.reals = 0
        self.counts = min(self.counts, 1)
        unroll = self.pick((2, 3, 1, 5, 0))
        body = self.inner(kinds, 1)
        written = {getattr(part, "target", None) for part in p.walk(body)}
        counters = [name for name, kind in kinds.items() if kind.integer and name not in written]
        if counters and self.pick((False, True)):
            counter = self.pick(counters)
            return p.While(p.Relation(counter, ">", 0), unroll, (*body, p.Decrement(counter, 1)))
        coin = p.Drawn(1, p.Law("Bernoulli", (self.pick(_fractions("1/5 1/10")),)))
        event = self.pick((False, True)) and p.Logic("and", (coin, self.event(kinds, 2)))
        return p.While(event or coin, unroll, body)


class ExtremeGenerator(Generator):
    """Now and then swaps a parameter for a huge or tiny one, or a value for one far in the tail."""

    def law(self, kinds, prior=False, discrete=False):
        name, parameters = super().law(kinds, prior, discrete)
        pools = zip(parameters, EXTREMES.get(name, ()), strict=False)
        swapped = [self.swap(parameter, pool) for parameter, pool in pools]
        return p.Law(name, (*swapped, *parameters[len(swapped) :]))

    def swap(self, parameter, pool):
        if isinstance(parameter, str) or not pool or self.pick((True, False)):
            return parameter
        return self.pick(pool)

    def value_up_to(self, high):
        far = high == math.inf and self.pick((0, 0, 0, 12, 25))
        return far or super().value_up_to(high)


def picker(draw):
    return lambda choices: choices[draw(st.integers(0, len(choices) - 1))]


@st.composite
def models(draw, families=FAMILIES, whiles=False, generator=Generator):
    pick = picker(draw)
    return generator(pick, pick(families), whiles).model()
