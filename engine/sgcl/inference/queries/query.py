"""One query on one program: lowers it, plans it, and gathers the answers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial, reduce
from typing import Any

from sgcl.arithmetic.interface import Array
from sgcl.core import Origin, Support, support
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.steps import Lowered, Probe, ValueWatch
from sgcl.inference.queries.estimates import estimate_of
from sgcl.inference.queries.listing import CountQuantiles, find_quantiles, listings, request
from sgcl.inference.queries.precision import Arithmetic, Escalation, Graded
from sgcl.inference.reading import questions, solved_loops
from sgcl.inference.reading.plans import Plans
from sgcl.inference.reading.questions import Described, Evidence, Subject
from sgcl.inference.reading.reader import Reader
from sgcl.results import (
    BranchSite,
    Inference,
    Notice,
    Options,
    Posterior,
    ValueSite,
)


class Query:
    """Making one does the planning, and `run` the arithmetic."""

    def __init__(
        self,
        lowered: Lowered,
        results: Mapping[str, Support],
        end: Origin,
        options: Options,
        budget: Budget,
        lists_sites: bool = False,
        make_plans: Callable[[Lowered, Collection[Probe], Budget], Plans] = Plans,
    ) -> None:
        self._lowered = lowered
        self._end = end
        self._options = options
        self._results = [self._result(name, sound) for name, sound in results.items()]
        self._sites = {origin: _site(watch) for origin, watch in lowered.values.items()}
        listed = [*self._results, *(self._sites.values() if lists_sites else ())]
        self._listed = {
            n for n, each in enumerate(listed) if options.masses and each.support.integer
        }
        probes = {probe for number in self._listed for probe in listed[number].probes}
        self._budget = budget
        self._plans = make_plans(lowered, probes, budget)
        self.estimate = estimate_of(budget, options, lowered, self._plans.listing_seconds)

    def _result(self, name: str, sound: Support) -> Subject:
        probe = self._lowered.results.get(name)
        if probe is None or self._lowered.cuts:
            return Subject(name, [probe] if probe else [], sound)
        return Subject(name, [probe], probe.support)

    def evidence(self, make: Arithmetic) -> Array | None:
        """The evidence as a vector of one entry, in this arithmetic. None stands for 0."""
        escalation = Escalation(self._plans, self._options, self._budget, make)
        return escalation.read(Reader.evidence_vector)

    def run(self, make: Arithmetic | None = None) -> Inference:
        """In the one arithmetic given, or else in the cheapest that gives each figure its digits.

        Raises `NoEvidenceError` where the observations are impossible.
        """
        self._escalation = Escalation(self._plans, self._options, self._budget, make)
        self._notices: list[Notice] = []
        self._digits: list[int] = []
        subjects = [*self._results, *self._sites.values()]
        chains, loops = self._lowered.chains, solved_loops.by_origin(self._lowered.loops)
        asked: Sequence[Callable[..., Any]] = [
            questions.evidence,
            *(partial(questions.described, subject) for subject in subjects),
            *(partial(questions.branches, arms) for arms in chains.values()),
            *(partial(solved_loops.facts, watches) for watches in loops),
        ]
        graded: list[Graded[Any]] = self._escalation.settle(asked)
        self._digits += (each.digits for each in graded)
        answers = (each.answer for each in graded)
        evidence: Evidence = next(answers)
        posteriors = self._with_masses(
            subjects, [next(answers) for _ in subjects], evidence.finished
        )
        results = [each for each in posteriors[: len(self._results)] if each is not None]
        sites: list[ValueSite | BranchSite] = [
            ValueSite(origin, subject.variable, posterior)
            for (origin, subject), posterior in zip(
                self._sites.items(), posteriors[len(self._results) :], strict=True
            )
        ]
        for origins in chains:
            sites += map(BranchSite, origins, next(answers))
        sites.sort(key=lambda site: (site.origin.start, site.origin.passes))
        facts = list(answers)
        self._notices += solved_loops.notices(loops, facts, evidence.finished)
        loop_sites = tuple(each.site for each in facts if each.site)
        return self._inference(evidence, results, sites)._replace(loops=loop_sites)

    def _with_masses(
        self, subjects: Sequence[Subject], described: Sequence[Described], finished: bool
    ) -> list[Posterior | None]:
        posteriors = [each.posterior for each in described]
        listed = {n: p for n, p in enumerate(posteriors) if p is not None and n in self._listed}
        requests = [
            request(subjects[n], described[n], self._options.limit, finished) for n in listed
        ]
        counts: dict[int, CountQuantiles] = {}
        for number, found in zip(listed, listings(self._escalation, requests), strict=True):
            listed[number] = posteriors[number] = listed[number]._replace(masses=found.masses)
            if found.digits is not None and self._options.levels:
                asked = subjects[number], described[number], found.masses, self._options
                counts[number] = CountQuantiles(*asked)
            if found.digits is not None:
                self._digits.append(found.digits)
            if found.complaint:
                self._notices.append(Notice("reduced-accuracy", found.complaint, self._end))
        find_quantiles(self._escalation, self._budget, list(counts.values()))
        for number, count in counts.items():
            posteriors[number] = listed[number]._replace(quantiles=count.figures())
        return posteriors

    def _inference(
        self, evidence: Evidence, results: list[Posterior], sites: list[ValueSite | BranchSite]
    ) -> Inference:
        digits, precision = min(self._digits), self._escalation.highest
        if digits < self._escalation.promised and evidence.finished:
            self._notices.append(self._shortfall(digits))
        return Inference(
            evidence.total,
            evidence.log_total,
            tuple(results),
            tuple(sites),
            precision.arithmetic,
            None if precision.arithmetic == "rational" else precision.bits,
            digits if evidence.finished else 0,
            evidence.finished,
            tuple(self._notices),
            self.estimate,
        )

    def _shortfall(self, digits: int) -> Notice:
        held = f"only {digits} digit{'s' * (digits != 1)}" if digits else "no digit"
        if self._escalation.obstacle is None:
            cause = "A number may be exactly 0, which no precision can tell from a tiny one."
        else:
            cause = "More precision would pass the time or memory limit; raise it to get more."
        message = f"Of some figures {held} could be made sure of, and no more are shown. {cause}"
        return Notice("reduced-accuracy", message, self._end)


def _site(watch: ValueWatch) -> Subject:
    supports = [probe.support for probe in watch.probes] or [support.ZERO]
    sound = reduce(support.join, supports)
    return Subject(watch.variable, watch.probes, support.REALS if watch.after_cut else sound)
