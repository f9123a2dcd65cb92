"""What a run gave, as it applies to the text that the user sees."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from sgcl.common.diagnostics import Diagnostic
from sgcl.presentation import figures
from sgcl.results import BranchSite, Inference, Posterior, ValueSite
from sgcl.syntax import tree
from sgcl_lsp.worker.messages import Answer, Query
from sgcl_lsp.workspace.places import Place
from sgcl_lsp.workspace.snapshot import Snapshot

Site: TypeAlias = ValueSite | BranchSite


@dataclass(eq=False)
class Outcome:
    """The end of a run. Its offsets are into the text of its own snapshot."""

    snapshot: Snapshot
    inference: Inference | None
    findings: tuple[Diagnostic, ...] = ()
    seconds: float = 0.0
    problem: str | None = None  # why there is no inference
    answers: dict[Query, Answer] = field(default_factory=dict)

    @cached_property
    def sites(self) -> dict[int, list[Site]]:
        """The executions of each place in their order, by its start."""
        grouped = defaultdict(list)
        for site in self.inference.sites if self.inference else ():
            grouped[site.origin.start].append(site)
        return dict(grouped)


class Result(NamedTuple):
    """An inference, asked about in the places of a snapshot with the identity of its own."""

    outcome: Outcome
    inference: Inference
    snapshot: Snapshot

    def _own_start(self, place: Place) -> int:
        if self.outcome.snapshot.text is self.snapshot.text:
            return place.start
        own = self.snapshot.counterpart(place.start, self.outcome.snapshot)
        assert own is not None
        return own.start

    def sites(self, place: Place) -> list[Site]:
        return self.outcome.sites.get(self._own_start(place), [])

    def at_end(self, variable: str) -> Posterior | None:
        """That of the returned variable; of any variable, if the model returns none."""
        return next((each for each in self.inference.posteriors if each.variable == variable), None)

    def query(self, place: Place | None, variable: str | None = None) -> Query:
        """Asks for the variable before the place or at the end; with none, for the value set."""
        if place is None or isinstance(place.node, tree.Return):
            return Query(None, "all", variable)
        return Query(self._own_start(place), "all", variable)


def pass_label(passes: tuple[int, ...]) -> str:
    """The passes of nested loops are joined by dots, as on the command line."""
    return f"pass {'.'.join(map(str, passes))}"


def describe_value(variable: str, line: int | None, is_set: bool, passes: tuple[int, ...]) -> str:
    """Which value this is. `line` counts from 0; None means the end of the program."""
    if line is None:
        return f"{variable} at the end of the program"
    when = f", in {pass_label(passes)} (the last)" if passes else ""
    return f"{variable} {'as set on' if is_set else 'just before'} line {line + 1}{when}"


def summary(site: Site) -> str:
    if isinstance(site, BranchSite):
        chance = site.probability
        return "never reached" if chance is None else f"probability {figures.show(chance, 4)}"
    return "never reached" if site.posterior is None else figures.mean_and_spread(site.posterior)
