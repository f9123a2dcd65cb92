"""The product under test, with its answers as tables of figures keyed like the oracle's."""

from sgcl.analysis.check import check
from sgcl.common.diagnostics import LineIndex
from sgcl.core import Origin
from sgcl.inference.queries import engine
from sgcl.results import BranchSite, Options
from sgcl.syntax import parse
from tests.reference.figures import MOMENTS

# No model here is large, so a run that would pass this has gone astray.
TIME_LIMIT_SECONDS = 60


def options(**changes):
    return Options(time_limit=TIME_LIMIT_SECONDS, **changes)


class Refused(AssertionError):
    """The checker has found an error."""

    def __init__(self, text, diagnostics):
        self.error = next(each for each in diagnostics if each.severity == "error")
        self.line = LineIndex(text).position(self.error.start)[0] + 1
        super().__init__(f"line {self.line}: {self.error.code}: {self.error.message}")


class Subject:
    def __init__(self, text):
        analysis = check(parse(text))
        if analysis.program is None:
            raise Refused(text, analysis.diagnostics)
        self.program = analysis.program
        self.lines = LineIndex(text)

    def infer(self, **changes):
        return engine.infer(self.program, options(**changes))

    def posterior_at(self, origin, given, variable=None, **changes):
        return engine.posterior_at(self.program, origin, given, options(**changes), variable)

    def observation_probability(self, origin, **changes):
        return engine.observation_probability(self.program, origin, options(**changes))

    def place(self, origin):
        return self.lines.position(origin.start)[0] + 1, tuple(origin.passes)

    def origin(self, place):
        """Where the statement on a line is, or the condition of the `if` on it."""
        line, passes = place
        text = self.lines.line(line - 1).removesuffix(" {")
        column = len(text) - len(text.lstrip().removeprefix("} else "))
        return Origin(*(self.lines.offset(line - 1, at) for at in (column, len(text))), passes)

    def sites(self, inference, skipped_lines=()):
        table = {}
        for site in inference.sites:
            place = self.place(site.origin)
            if place[0] in skipped_lines:
                continue
            assert (place, "mean") not in table, f"two sites at {place}"
            if isinstance(site, BranchSite):
                table[place, "probability"] = site.probability
            else:
                table |= moments(place, site.posterior)
        return table


def results(inference):
    table = {("evidence", "total"): inference.total, ("evidence", "log_total"): inference.log_total}
    for posterior in inference.posteriors:
        table |= moments(posterior.variable, posterior)
    return table


def moments(subject, posterior):
    return {(subject, name): posterior and getattr(posterior, name) for name in MOMENTS}


def masses(subject, posterior, most=80):
    """The listed masses, or an even sample of a long list."""
    if posterior is None or posterior.masses is None:
        return {}
    first, figures = posterior.masses
    picked = {*range(0, len(figures), len(figures) // most + 1), *range(len(figures))[-1:]}
    return {(subject, first + index): figures[index] for index in sorted(picked)}
