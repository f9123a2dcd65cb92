"""Checks that the engine agrees with the reference. They raise OutOfReach where it cannot say."""

import math

import pytest

from sgcl.results import InferenceError
from tests.reference import programs as p
from tests.reference import subject
from tests.reference.figures import Expected, expect, faults, mp, number, size
from tests.reference.interpreter import is_irrational
from tests.reference.laws import OutOfRange, OutOfReach
from tests.reference.oracle import USUAL, Oracle
from tests.reference.subject import Refused, Subject

HIGH_PRECISION = 320
MOST_MASSES = 5000
FEW_MASSES = 6
RANGE_ERRORS = ("out-of-range", "invalid-parameter", "non-affine")
# The tail rule leaves out at most 1/256 of the mass.
LEAST_LISTED_MASS = 1 - 1 / 256 - 1e-6


def assert_agree(found, expected, least_digits=6):
    wrong = list(faults(found, expected, least_digits))
    assert not wrong, "\n".join([*wrong[:6], f"({len(wrong)} in all)"])


def assert_fits_mode(inference, found, expected, **mode):
    """The figures agree, with the digits, fractions or bounds that the mode calls for."""
    digits = math.floor(mode["precision"] * math.log10(2)) if "precision" in mode else 6
    if not inference.finished:
        # Bounds alone cannot tell a point mass, or a line that is never reached.
        known = [key for key in found if found[key] and expected.get(key, True)]
        assert all(found[key].value is None for key in known), "an unfinished loop has no values"
        found, expected = ({key: table.get(key) for key in known} for table in (found, expected))
        digits = 0
    assert_agree(found, expected, digits)
    for (owner, name), figure in found.items():
        is_site = isinstance(owner, tuple)
        if figure and not is_site and name not in ("log_total", "stddev", "skewness", "kurtosis"):
            if mode.get("rational") and inference.finished:
                assert figure.exact is not None, f"no fraction for {owner}'s {name}"
            if mode.get("bounds") or not inference.finished:
                assert figure.bounds is not None, f"no bounds for {owner}'s {name}"


def assert_masses_cover(posterior):
    if posterior is None:
        return
    assert (posterior.masses is not None) == posterior.integer
    if posterior.integer and posterior.mean.value is not None:
        listed = sum(figure.value for figure in posterior.masses.figures)
        assert listed >= LEAST_LISTED_MASS, f"the masses of {posterior.variable} sum to {listed}"


def check_inference(model, resolutions=USUAL, sites=True, **mode):
    """The evidence, moments, masses and sites, or else the error and its line."""
    try:
        oracle = Oracle(model, resolutions)
    except OutOfRange as error:
        _check_out_of_range(model, error.args[0])
        return
    product = _accepted(model, oracle)
    try:
        inference = product.infer(sites=sites, **mode)
    except InferenceError as error:
        _check_refusal(oracle, error, error.origin and product.place(error.origin), mode)
        return
    if not oracle.possible:
        _check_negligible(oracle, inference)
        return
    assert inference.finished or _has(model, p.While)
    found, expected = subject.results(inference), oracle.results()
    for posterior in inference.posteriors:
        listed = subject.masses(posterior.variable, posterior)
        found |= listed
        expected |= oracle.posterior(posterior.variable, values=[value for _, value in listed])
    if sites:
        found |= product.sites(inference, _lines_without_sites(model))
        expected |= {k: v for k, v in oracle.sites().items() if v is not None or k in found}
    _require_resolved(oracle, found, expected)
    assert_fits_mode(inference, found, expected, **mode)
    for posterior in inference.posteriors:
        assert_masses_cover(posterior)


def _accepted(model, oracle):
    """A number that is out of range wherever it is reached may be refused, although it never is."""
    try:
        return Subject(model.text)
    except Refused as refusal:
        places = [place for place in oracle.statements if place[0] == refusal.line]
        unreached = not all(m.total for place in places for m in oracle.runs[-1].before[place])
        if refusal.error.code in RANGE_ERRORS and (unreached or not places):
            raise OutOfReach("a line that is never reached is out of range") from None
        raise


def _check_out_of_range(model, place):
    try:
        product = Subject(model.text)
    except Refused as refusal:  # the checker may see a later one that is always out of range
        assert refusal.error.code in RANGE_ERRORS, refusal
        return
    with pytest.raises(InferenceError) as refusal:
        product.infer()
    assert refusal.value.code == "out-of-range", refusal.value
    assert product.place(refusal.value.origin) == place


def _lines_without_sites(model):
    """Of a `loop N`: its head, and for an unbounded count its body, whose passes are not apart."""
    loops = [part for part in model.lines if isinstance(part, p.RandomLoop)]
    bodies = [part for loop in loops if loop.most is None for part in loop.body]
    return {model.lines[part] for part in loops + bodies}


def _has(model, kind):
    return any(isinstance(part, kind) for part in p.walk(model.body))


def _require_resolved(oracle, found, expected):
    """What happens only beyond the reference's cut looks to it like an exact zero."""
    if oracle.exact:
        return
    for key, figure in found.items():
        if figure and figure.value and key[1] in ("variance", "probability"):
            zero = expected.get(key) and not expected[key].value
            if zero and figure.value < oracle.resolutions[-1].cut * 1e4:
                raise OutOfReach("a figure lies in the far tail")


def _check_negligible(oracle, inference):
    if not inference.finished:
        assert inference.total.bounds[0] == 0
        return
    assert not oracle.exact, f"the evidence is 0, not {inference.total}"
    assert 0 < inference.total.value < oracle.resolutions[-1].cut * 1e4, inference.total
    raise OutOfReach("the evidence lies in the far tail")


def _check_refusal(oracle, error, place, mode):
    if error.code == "irrational" and mode.get("rational"):
        assert any(map(_can_be_irrational, p.walk(oracle.model.body))), f"this is rational: {error}"
        named = p.walk(oracle.statements[place])
        assert any(isinstance(n, p.Law) or is_irrational(n) for n in named), f"{place}: {error}"
    elif error.code == "impossible-observation":
        assert not oracle.possible, f"this is possible: {error}"
        if not _has(oracle.model, p.While):
            assert place == oracle.impossible_at(), f"not {place} but {oracle.impossible_at()}"
    elif error.code != "out-of-range" or oracle.possible:  # with no evidence, either error will do
        raise error


def _can_be_irrational(law):
    if not isinstance(law, p.Law):
        return is_irrational(law)
    first = law.parameters[0]
    root = law.name == "NegBinomial" and getattr(first, "denominator", 1) > 1
    return root or law.name == "Poisson"


def check_posterior_at(model, place, given, variable=None, **mode):
    """A place of None is the end of the program."""
    try:
        oracle = Oracle(model, watched=variable, heeds=lambda _: given != "none")
    except OutOfRange:
        raise OutOfReach("there is no posterior") from None
    if not oracle.possible:
        raise OutOfReach("there is no posterior")
    product = _accepted(model, oracle)
    origin = product.origin(place) if place else product.program.end
    try:
        posterior = product.posterior_at(origin, given, variable, **mode)
    except InferenceError as error:
        if given == "none" and error.code == "invalid-parameter":
            raise OutOfReach("there is no prior") from None
        raise
    owner = place or variable or model.returned
    listed = subject.masses(owner, posterior)
    found = subject.moments(owner, posterior) | listed
    expected = oracle.posterior(owner, given, variable, [value for _, value in listed])
    _require_resolved(oracle, found, expected)
    assert_agree(found, expected)
    assert_masses_cover(posterior)


def check_observation(model, place, **mode):
    oracle = Oracle(model)
    if not oracle.possible:
        raise OutOfReach("there is no posterior")
    product = Subject(model.text)
    found = {(place, "probability"): product.observation_probability(product.origin(place), **mode)}
    expected = oracle.observation(place)
    _require_resolved(oracle, found, expected)
    assert_agree(found, expected)


def check_against_precision(text, **mode):
    """The engine against itself at a far higher precision, for what no summation can reach."""
    product = Subject(text)

    def table(inference):
        found = subject.results(inference) | product.sites(inference)
        for posterior in inference.posteriors:
            found |= subject.masses(posterior.variable, posterior)
        return found

    asked = {"sites": True, "limit": FEW_MASSES}
    try:
        precise = table(product.infer(precision=HIGH_PRECISION, levels=(), **asked))
    except InferenceError as error:
        if error.code != "impossible-observation":
            raise
        with pytest.raises(InferenceError) as refusal:
            product.infer(**asked, **mode)
        assert (refusal.value.code, refusal.value.origin) == (error.code, error.origin)
        return
    expected = {key: figure and _as_expected(key[1], figure) for key, figure in precise.items()}
    inference = product.infer(**asked, **mode)
    assert_fits_mode(inference, table(inference), expected, **mode)


def _as_expected(name, figure):
    assert figure.digits > 90, f"{name}: {figure}"
    value = number(figure.value)
    return Expected(value, size(name, value) * mp.mpf("1e-89"))


def check_closed_form(solved, **mode):
    # Listing millions of masses would be all of the test's time.
    crowded = solved.moments["mean"] + 20 * solved.moments["stddev"] > MOST_MASSES
    limit = FEW_MASSES if crowded else None
    inference = Subject(f"{solved.text} return X;").infer(limit=limit, **mode)
    (posterior,) = inference.posteriors
    listed = subject.masses("X", posterior, most=20)
    values = {("evidence", "total"): solved.total}
    values["evidence", "log_total"] = mp.log(number(solved.total))
    values |= {("X", name): value for name, value in solved.moments.items()}
    values |= {key: solved.mass(key[1]) for key in listed}
    expected = {key: expect(key[1], value) for key, value in values.items()}
    assert_fits_mode(inference, subject.results(inference) | listed, expected, **mode)
    assert posterior.integer == (solved.mass is not None)
    if not crowded:
        assert_masses_cover(posterior)
