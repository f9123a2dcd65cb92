"""The source of a model with the posterior beside each line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from sgcl.cli.terminal import Terminal
from sgcl.common.diagnostics import LineIndex
from sgcl.common.origins import Origin
from sgcl.common.printable import padded, printable, width
from sgcl.presentation import figures, report, tables
from sgcl.presentation.report import AnySite
from sgcl.results import BranchSite, Inference, LoopSite, Posterior
from sgcl.running import pipeline

_MOST_PASSES = 10  # of a longer loop only the last pass is given, with a sketch of them all
_SKETCH_WIDTH = 30
_LEVELS = "▁▂▃▄▅▆▇█"
_NOTE_WIDTH = 34  # columns kept free for notes


def annotated_source(run: pipeline.Run, inference: Inference, terminal: Terminal) -> Iterator[str]:
    lines = LineIndex(run.text.rstrip())
    notes = _notes(run, inference, lines, terminal.unicode)
    source = [terminal.encodable(printable(lines.line(n))).rstrip() for n in range(len(lines))]
    room = max(20, terminal.columns - _NOTE_WIDTH - 8)
    widths = (width(source[line]) for line in notes)
    indent = max((columns for columns in widths if columns <= room), default=4)
    digits = len(str(len(lines)))
    for line, code in enumerate(source):
        waiting = [terminal.paint(note, "cyan") for note in notes.get(line, ())]
        if waiting and width(code) <= indent:
            code = f"{padded(code, indent)}   {waiting.pop(0)}"
        yield f"{terminal.paint(f'{line + 1:>{digits}} │', 'dim')} {code}".rstrip()
        for note in waiting:
            yield f"{terminal.paint(' ' * digits + ' │', 'dim')} {' ' * indent}   {note}"


def _notes(
    run: pipeline.Run, inference: Inference, lines: LineIndex, sketches: bool
) -> dict[int, list[str]]:
    notes: dict[int, list[str]] = defaultdict(list)
    sites = report.every_site(inference)
    for (start, end), executions in groupby(sites, lambda site: site.origin[:2]):
        notes[lines.position(max(start, end - 1))[0]] += _site_notes(list(executions), sketches)
    for origin, note in _parameter_notes(inference):
        notes[lines.position(origin.start)[0]].append(note)
    program, conditions = run.analysis.program, report.conditions(run)
    returned = {item.label for item in program.items} if program else set()
    for posterior in inference.posteriors:
        if program is not None and posterior.variable in returned:
            if fitted := inference.fit and inference.fit.named(posterior.variable):
                note = f"{fitted.name}: {tables.estimate_and_error(fitted)}"
            elif posterior.variable in conditions:
                chance = figures.show(posterior.mean, figures.chance_digits(posterior.mean, 4))
                note = f"{posterior.variable}: probability {chance}"
            else:
                note = _mean_note(posterior)
            notes[lines.position(program.end.end - 1)[0]].append(note)
    return notes


def _parameter_notes(inference: Inference) -> Iterator[tuple[Origin, str]]:
    for fitted in inference.fit.parameters if inference.fit else ():
        yield fitted.origin, f"{fitted.name}: {tables.estimate_and_error(fitted)}"
    for integrated in inference.integration.parameters if inference.integration else ():
        yield integrated.origin, _mean_note(integrated.posterior)


def _mean_note(posterior: Posterior) -> str:
    return f"{posterior.variable}: {figures.mean_and_spread(posterior)}"


def _site_notes(executions: Sequence[AnySite], sketches: bool) -> list[str]:
    if not executions[0].origin.passes:
        return [_note(executions[0])]
    if len(executions) <= _MOST_PASSES:
        labels = [f"pass {_pass(site)}" for site in executions]
        longest = max(map(len, labels))
        return [
            f"{label:<{longest}}  {_note(site)}"
            for label, site in zip(labels, executions, strict=True)
        ]
    last = f"pass {_pass(executions[-1])} (last)  {_note(executions[-1])}"
    chances = [site.probability for site in executions if isinstance(site, BranchSite)]
    known = [chance for chance in chances if chance is not None and chance.value is not None]
    if len(known) > 1:  # the last pass alone would pass for all of them
        known.sort(key=lambda chance: chance.value or 0)
        least, most = figures.show(known[0], 4), figures.show(known[-1], 4)
        last += f", in all passes {least} to {most}" * (least != most)
    sketch = _sketch(executions) if sketches else ""
    return [last, f"all passes  {sketch}"] if sketch else [last]


def _pass(site: AnySite) -> str:
    return ".".join(map(str, site.origin.passes))


def _note(site: AnySite) -> str:
    if isinstance(site, LoopSite):
        if site.passes is None:
            return "never reached"
        return f"expected passes: {figures.show(site.passes, 4)}"
    if isinstance(site, BranchSite):
        if site.probability is None:
            return "never reached"
        return f"taken: {figures.show(site.probability, 4)}"
    if site.posterior is None:
        return "never reached"
    return f"{site.variable}: {figures.mean_and_spread(site.posterior)}"


def _sketch(executions: Sequence[AnySite]) -> str:
    """The means, or the chances of a branch, as a line of blocks; empty if that shows nothing."""
    heights = []
    for site in executions:
        if isinstance(site, BranchSite):
            figure = site.probability
        elif isinstance(site, LoopSite):
            figure = site.passes
        else:
            figure = site.posterior and site.posterior.mean
        value = figure and figures.rounded(figure, 4)
        if value is None or not figures.fits_float(value):
            return ""
        heights.append(float(value))
    cells = min(len(heights), _SKETCH_WIDTH)
    cuts = [cell * len(heights) // cells for cell in range(cells + 1)]
    means = [sum(heights[a:b]) / (b - a) for a, b in pairwise(cuts)]
    low, high = min(heights), max(heights)
    if low == high:
        return ""
    return "".join(_LEVELS[round(7 * (mean - low) / (high - low))] for mean in means)
