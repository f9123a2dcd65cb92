"""What a run or a fit gave, as it applies to the text that the user sees."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import count
from typing import NamedTuple, TypeAlias, TypeVar

from sgcl.analysis.names import Occurrence
from sgcl.common.diagnostics import Diagnostic, Edit
from sgcl.common.origins import Origin
from sgcl.core.walk import last_execution
from sgcl.presentation import checks, report
from sgcl.results import (
    BranchSite,
    FittedParameter,
    Inference,
    IntegratedParameter,
    LoopSite,
    Posterior,
    Site,
    ValueSite,
)
from sgcl.results.checks import Assessment, LineCheck, Prediction
from sgcl.running import pipeline
from sgcl.running.assessing import Assessed
from sgcl.syntax import tree
from sgcl_lsp.worker.messages import Answer, Query, Variant
from sgcl_lsp.workspace.elements import element_at, variable_in_pass
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.snapshot import Snapshot, Task

_Located = TypeVar("_Located", bound=Site | LoopSite | Prediction | LineCheck)

Parameter: TypeAlias = FittedParameter | IntegratedParameter

_MANY_SITES = 200
_numbers = count(1)


@dataclass(eq=False)
class Outcome:
    """The end of a run. Its offsets are into the text of its own snapshot."""

    snapshot: Snapshot
    task: Task
    inference: Inference | None
    findings: tuple[Diagnostic, ...] = ()
    seconds: float = 0.0
    problem: str | None = None  # why there is no inference, or why its check failed
    has_sites: bool = True  # False where every line's posterior cost too much
    conditions: Collection[str] = ()  # the returned items whose mean is a probability
    item_starts: Sequence[int] = ()  # for each returned result, where its item is written
    assessment: Assessment | None = None
    answers: dict[Query | Variant, Answer] = field(default_factory=dict)
    number: int = field(default_factory=_numbers.__next__)

    @cached_property
    def sites(self) -> dict[int, list[Site]]:
        """The executions of each place in their order, by its start."""
        return by_start(self.inference.sites if self.inference else ())

    @cached_property
    def set_once(self) -> dict[str, ValueSite]:
        """The variables and elements that one execution of one statement sets."""
        sites = (
            [each for each in self.inference.sites if type(each) is ValueSite]
            if self.inference
            else []
        )
        times = Counter(each.variable for each in sites)
        return {each.variable: each for each in sites if times[each.variable] == 1}

    @property
    def is_large(self) -> bool:
        """Further questions about it take longer than a hover or a chart should."""
        return self.inference is not None and len(self.inference.sites) > _MANY_SITES

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """With each element of an array under its own name."""
        fit = self.inference and self.inference.fit
        integration = self.inference and self.inference.integration
        if fit:
            return {each.name: each for each in fit.parameters}
        return (
            {each.posterior.variable: each for each in integration.parameters}
            if integration
            else {}
        )

    @cached_property
    def estimates(self) -> dict[str, FittedParameter]:
        fit = self.inference and self.inference.fit
        return {each.name: each for each in (*fit.derived, *fit.parameters)} if fit else {}

    @cached_property
    def at_end(self) -> dict[str, Posterior]:
        posteriors = self.inference.posteriors if self.inference else ()
        return {each.variable: each for each in reversed(posteriors)}

    def to_json(self, snapshot: Snapshot) -> report.Json:
        """The command line's object, with the positions of a snapshot of the same identity."""
        return report.to_json(self._as_run(snapshot))

    def checks_to_json(self, snapshot: Snapshot) -> report.Json:
        """Likewise, that of `sgcl assess`."""
        found = self.assessment and self.assessment._replace(
            observations=self._moved(self.assessment.observations, snapshot),
            lines=self._moved(self.assessment.lines, snapshot),
        )
        return checks.assessment_json(Assessed(self._as_run(snapshot), found))

    def _moved(self, items: Iterable[_Located], snapshot: Snapshot) -> tuple[_Located, ...]:
        @cache
        def span(start: int, end: int) -> tuple[int, int]:
            return self.snapshot.moved_span(start, end, snapshot)

        return tuple(
            each._replace(origin=Origin(*span(*each.origin[:2]), each.origin.passes))  # type: ignore[misc]
            for each in items
        )

    def _as_run(self, snapshot: Snapshot) -> pipeline.Run:
        inference = self.inference and self.inference._replace(
            sites=self._moved(self.inference.sites, snapshot),
            loops=self._moved(self.inference.loops, snapshot),
        )
        found = [*snapshot.analysis.diagnostics, *self.snapshot.moved(self.findings, snapshot)]
        return pipeline.Run(
            snapshot.text.string,
            snapshot.analysis,
            snapshot.model(self.task).options._replace(sites=self.has_sites),
            tuple(sorted(found, key=lambda each: each.start)),
            inference,
            inference and inference.estimate,
            self.seconds,
        )


def by_start(sites: Iterable[Site]) -> dict[int, list[Site]]:
    grouped = defaultdict(list)
    for site in sites:
        grouped[site.origin.start].append(site)
    return dict(grouped)


def is_reached(site: Site) -> bool:
    return (site.probability if isinstance(site, BranchSite) else site.posterior) is not None


class Result(NamedTuple):
    """An inference, asked about in the places of a snapshot with the identity of its own."""

    outcome: Outcome
    inference: Inference
    snapshot: Snapshot

    def _own_start(self, place: Place) -> int:
        return self.snapshot.moved_span(place.start, place.end, self.outcome.snapshot)[0]

    def span(self, origin: Origin) -> tuple[int, int]:
        return self.outcome.snapshot.moved_span(origin.start, origin.end, self.snapshot)

    def sites(self, place: Place) -> list[Site]:
        return self.outcome.sites.get(self._own_start(place), [])

    def last_reached(self, place: Place) -> Site | None:
        return next(filter(is_reached, reversed(self.sites(place))), None)

    def check(self, place: Place) -> LineCheck | None:
        """Of an `observe`, once the fit has been checked."""
        assessment = self.outcome.assessment
        if assessment is None or not isinstance(place.node, tree.Observe):
            return None
        start = self._own_start(place)
        return next((line for line in assessment.lines if line.origin.start == start), None)

    def cases(self, place: Place) -> int | None:
        """The most that a statement took of enumerated counts; for `enumerate`, that any did."""
        start, is_declaration = self._own_start(place), isinstance(place.node, tree.Enumerate)
        taken = (n for origin, n in self.inference.cases if is_declaration or origin.start == start)
        return max(taken, default=None)

    def loops(self, place: Place) -> list[LoopSite]:
        """The executions of a `while` that is solved exactly."""
        if not isinstance(place.node, tree.While):
            return []
        start = self._own_start(place)
        return [loop for loop in self.inference.loops if loop.origin.start == start]

    @property
    def return_place(self) -> Place | None:
        places = self.snapshot.places
        return places[-1] if places and isinstance(places[-1].node, tree.Return) else None

    @property
    def returned(self) -> list[str]:
        """The labels of the items of `return`."""
        return [each.variable for each in self.inference.posteriors] if self.return_place else []

    def at_end(self, name: str) -> Posterior | None:
        """That of a returned item; of any variable, if the model returns none."""
        return self.outcome.at_end.get(name)

    def returned_by_item(self) -> list[list[Posterior]]:
        """For each item of `return` as it is written: its result, or those of its elements."""
        posteriors, starts = self.inference.posteriors, self.outcome.item_starts
        if self.return_place is None or len(starts) != len(posteriors):
            return [[each] for each in posteriors]
        node, start, _ = self.outcome.snapshot.places[-1]
        assert isinstance(node, tree.Return)
        written = [start + item.start for item in node.values]
        found: list[list[Posterior]] = [[] for _ in written]
        for posterior, at in zip(posteriors, starts, strict=True):
            found[max(bisect_right(written, at) - 1, 0)].append(posterior)
        return found

    def returned_at(self, offset: int) -> list[Posterior]:
        """The results of the item of `return` at an offset, or at its label."""
        place = self.return_place
        if place is None or not isinstance(place.node, tree.Return):
            return []
        items = zip(place.node.values, place.node.labels, self.returned_by_item(), strict=False)
        for item, label, posteriors in items:
            if item.start <= offset - place.start <= (label or item).end:
                return posteriors
        return []

    def variable_of(self, place: Place, name: Occurrence) -> str | None:
        """With indices, the element in the pass that `query` asks about; None if there is none."""
        variable: str | None = name.name
        if element := element_at(place, name.start):
            passes = self._last_setting(place) or self._last_execution(place)
            variable = variable_in_pass(self.snapshot, place, element, passes)
        return variable if variable in self.snapshot.analysis.variables else None

    def _last_setting(self, place: Place) -> tuple[int, ...] | None:
        """The passes in which the place last sets a value, with a probability above 0."""
        site = self.last_reached(place)
        return site.origin.passes if isinstance(site, ValueSite) else None

    def _last_execution(self, place: Place) -> tuple[int, ...]:
        """The passes in which the program last has the place, whether or not it is reached."""
        program = self.snapshot.analysis.program
        origin = program and last_execution(program.body, place.start)
        return origin.passes if origin else ()

    def parameter(self, name: str) -> Parameter | None:
        return self.outcome.parameters.get(name)

    def members(self, declared: str) -> dict[str, Parameter]:
        """The parameter with this name, or the elements of the array."""
        found = self.outcome.parameters
        if declared in found:
            return {declared: found[declared]}
        return {name: each for name, each in found.items() if name.startswith(f"{declared}[")}

    def elements(self, place: Place) -> list[Posterior]:
        """Of an indexed variable or effect, each as the place last sets it."""
        sites = (site for site in self.sites(place) if isinstance(site, ValueSite))
        return [*{site.variable: site.posterior for site in sites if site.posterior}.values()]

    def estimate(self, name: str) -> FittedParameter | None:
        """After a fit, that of a parameter or of a returned function of parameters alone."""
        return self.outcome.estimates.get(name)

    def query(self, place: Place | None, variable: str | None = None) -> Query:
        """Asks for the variable before the place or at the end; with none, for the value set."""
        if place is None or isinstance(place.node, tree.Return):
            return Query(None, "all", variable)
        return Query(self._own_start(place), "all", variable, self._last_setting(place))

    def variant(self, edits: Iterable[Edit], *, sites: bool) -> Variant:
        """`edits` are to the outcome's own text. A fit at the estimates is not made again."""
        fit = self.inference.fit
        fitted = fit.parameters if fit and not fit.with_uncertainty else ()
        estimates = ((each.name, each.estimate.value) for each in fitted)
        known = tuple((name, value) for name, value in estimates if value is not None)
        return Variant(tuple(edits), sites, known)
