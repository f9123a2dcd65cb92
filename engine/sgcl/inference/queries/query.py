"""One query on one program: plans it, and gathers the answers."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

from sgcl.arithmetic.interface import Array
from sgcl.core import Origin, Support, support
from sgcl.formulas import variable, variables_of
from sgcl.inference.cost.budget import Budget
from sgcl.inference.lowering.steps import Lowered, Probe, ValueWatch
from sgcl.inference.queries.estimates import estimate_of
from sgcl.inference.queries.listing import CountQuantiles, find_quantiles, listings, request
from sgcl.inference.queries.precision import Arithmetic, Escalation, Graded
from sgcl.inference.queries.returned import Item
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
    Site,
    ValueSite,
)

if TYPE_CHECKING:
    from sgcl.inference.queries.quantities import Quantities


class Query:
    """Making one does the planning, and `run` the arithmetic.

    What it reports on is numbered: first the items, which are by default the `results`, and then
    the sites. Each is a subject, which is a variable at some probes, or else an expression.
    """

    def __init__(
        self,
        lowered: Lowered,
        results: Mapping[str, Support],
        end: Origin,
        options: Options,
        budget: Budget,
        lists_sites: bool = False,
        make_plans: Callable[[Lowered, Collection[Probe], Budget], Plans] = Plans,
        items: Sequence[Item] | None = None,
    ) -> None:
        self.lowered, self._end, self._options, self._budget = lowered, end, options, budget
        if items is None:
            items = [Item(name, variable(name), name) for name in results]
        self._items = items
        self.subjects = {
            number: self._result(item.label, item.variable, results[item.variable], item.offset)
            for number, item in enumerate(items)
            if item.variable is not None
        }
        self.subjects |= enumerate(map(_site, lowered.values.values()), len(items))
        detailed = [n for n in self.subjects if options.masses and (n < len(items) or lists_sites)]
        self._counts = [n for n in detailed if self.subjects[n].support.integer]
        self._reals = [n for n in detailed if not self.subjects[n].support.integer]
        probes = {probe for number in self._counts for probe in self.subjects[number].probes}
        self.plans = make_plans(lowered, probes, budget)
        self._expressions = [n for n in range(len(items)) if n not in self.subjects]
        self._quantities = self._plan_quantities(results)
        self.estimate = estimate_of(budget, options, lowered, self.plans.listing_seconds)

    def _result(self, label: str, name: str, sound: Support, offset: int = 0) -> Subject:
        probe = self.lowered.results.get(name)
        if probe is None or self.lowered.cuts:
            return Subject(label, [probe] if probe else [], sound, offset)
        return Subject(label, [probe], probe.support, offset)

    def _plan_quantities(self, results: Mapping[str, Support]) -> "Quantities | None":
        if self.lowered.evidence is None or not (self._reals or self._expressions):
            return None
        from sgcl.inference.queries.quantities import Quantities  # which models of counts spare

        found = Quantities(self.plans, self._options, self._budget)
        for number in self._reals:
            found.add_variable(number, self.subjects[number])
        for number in self._expressions:
            label, value, _, _ = self._items[number]
            names = sorted(variables_of(value))
            supports = {name: self._result(name, name, results[name]).support for name in names}
            found.add_expression(number, label, value, supports)
        return found

    def evidence(self, make: Arithmetic) -> Array | None:
        """The evidence as a vector of one entry, in this arithmetic. None stands for 0."""
        escalation = Escalation(self.plans, self._options, self._budget, make)
        return escalation.read(Reader.evidence_vector)

    def run(self, make: Arithmetic | None = None) -> Inference:
        """In the one arithmetic given, or else in the cheapest that gives each figure its digits.

        Raises `NoEvidenceError` where the observations are impossible.
        """
        self._escalation = Escalation(self.plans, self._options, self._budget, make)
        self._notices: list[Notice] = []
        self._promises = make is None  # the digits of a given arithmetic are its maker's to count
        chains, loops = self.lowered.chains, solved_loops.by_origin(self.lowered.loops)
        asked: Sequence[Callable[..., Any]] = [
            questions.evidence,
            *(partial(questions.described, subject) for subject in self.subjects.values()),
            *(partial(questions.branches, arms) for arms in chains.values()),
            *(partial(solved_loops.facts, watches) for watches in loops),
        ]
        graded: list[Graded[Any]] = self._escalation.settle(asked)
        self._digits = [each.digits for each in graded]
        answers = (each.answer for each in graded)
        evidence: Evidence = next(answers)
        posteriors = self._posteriors(dict(zip(self.subjects, answers, strict=False)), evidence)
        results = [posteriors[n] for n in range(len(self._items)) if n in posteriors]
        sites: list[Site] = [
            ValueSite(origin, self.subjects[number].variable, posteriors.get(number))
            for number, origin in enumerate(self.lowered.values, len(self._items))
        ]
        for origins in chains:
            sites += map(BranchSite, origins, next(answers))
        sites.sort(key=lambda site: (site.origin.start, site.origin.passes))
        facts = list(answers)
        self._notices += solved_loops.notices(loops, facts, evidence.finished)
        loop_sites = tuple(each.site for each in facts if each.site)
        return self._inference(evidence, results, sites)._replace(loops=loop_sites)

    def _posteriors(self, described: dict[int, Described], ends: Evidence) -> dict[int, Posterior]:
        """All moments come first, so that no limit on the rest can lose them."""
        found = {n: each.posterior for n, each in described.items() if each.posterior is not None}
        quantities = self._quantities
        if quantities:
            for number, outcome in quantities.described(self._escalation, ends.finished):
                found[number] = self._noted(*outcome)
        counts = self._list_masses(found, described, ends.finished)
        if quantities and self._options.masses:
            for number, outcome in quantities.with_shapes(found, ends.finished):
                found[number] = self._noted(*outcome)
        find_quantiles(self._escalation, self._budget, list(counts.values()))
        return found | {
            n: found[n]._replace(quantiles=each.figures()) for n, each in counts.items()
        }

    def _noted(self, posterior: Posterior, digits: int | None, complaint: str | None) -> Posterior:
        if digits is not None:
            self._digits.append(digits)
        if complaint:
            self._notices.append(Notice("reduced-accuracy", complaint, self._end))
        return posterior

    def _list_masses(
        self, found: dict[int, Posterior], described: Mapping[int, Described], finished: bool
    ) -> dict[int, CountQuantiles]:
        """Adds the masses to the posteriors, and gives what finds the quantiles from them."""
        listed = [number for number in self._counts if number in found]
        options, counts = self._options, {}
        requests = [
            request(self.subjects[n], described[n], options.limit, finished) for n in listed
        ]
        for n, listing in zip(listed, listings(self._escalation, requests), strict=True):
            masses, digits, complaint = listing
            found[n] = self._noted(found[n]._replace(masses=masses), digits, complaint)
            if digits is not None and options.levels:
                counts[n] = CountQuantiles(self.subjects[n], described[n], masses, options)
        return counts

    def _inference(
        self, evidence: Evidence, results: list[Posterior], sites: list[Site]
    ) -> Inference:
        digits, precision = min(self._digits), self._escalation.highest
        if digits < self._escalation.promised and evidence.finished and self._promises:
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
        if self._escalation.obstacle is not None:
            cause = "More precision would pass the time or memory limit; raise it to get more."
        elif self._quantities and self._quantities.cut_short:
            cause = (
                "Integrating to more digits would take far longer than the rest of the result, or "
                "pass the time or memory limit."
            )
        elif self._quantities and self._quantities.fell_short:
            cause = (
                "An integral or a sum converges too slowly, as it does far out in a tail or where "
                "a moment is infinite or nearly so."
            )
        else:
            cause = "A number may be exactly 0, which no precision can tell from a tiny one."
        message = f"Of some figures {held} could be made sure of, and no more are shown. {cause}"
        return Notice("reduced-accuracy", message, self._end)


def _site(watch: ValueWatch) -> Subject:
    supports = [probe.support for probe in watch.probes] or [support.ZERO]
    sound = reduce(support.join, supports)
    return Subject(watch.variable, watch.probes, support.REALS if watch.after_cut else sound)
