"""A result as a table and a chart, for notebooks.

The chart is a few lines of SVG, so that it shows without matplotlib and follows the page's theme.
Everything is built as elements, never by joining strings, so that text stays text.
"""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from sgcl.presentation import curves, figures, intervals, methods, report, tables
from sgcl.presentation.histogram import Bin, bins, extent, round_steps
from sgcl.results import Inference, Posterior

_WIDTH, _HEIGHT = 440, 190
_LEFT, _RIGHT, _TOP, _BOTTOM = 24, 24, 22, 24
_FLOOR = _HEIGHT - _BOTTOM
_COLOUR, _ATOM_COLOUR = "#3b82c4", "#c2410c"
_MOST_CHARTS = 12
_MOST_ROWS = 30


def html(posteriors: Sequence[Posterior], inference: Inference | None) -> str:
    root = Element("div")
    if inference is not None and inference.fit is not None:
        root.append(_headed_table(tables.fit_title(inference.fit), tables.fit_rows(inference.fit)))
        root.append(_table("Model", tables.likelihood_rows(inference.fit)))
        if inference.fit.derived:
            root.append(_headed_table(tables.DERIVED_TITLE, tables.derived_rows(inference.fit)))
        for sentence in tables.derived_notes(inference.fit):
            SubElement(root, "p").text = sentence.replace("`", "")
        posteriors = tables.not_estimated(posteriors, inference.fit)
    integration = inference and inference.integration
    returned = {posterior.variable for posterior in posteriors}
    parameters = [each.posterior for each in (integration.parameters if integration else ())]
    if len(parameters) > _MOST_CHARTS:
        root.append(_overview(parameters, "parameters"))
    else:
        root.extend(_panel(each) for each in parameters if each.variable not in returned)
    evidence = _evidence(inference) if inference and report.has_evidence(inference) else []
    given = tables.given_words(inference.fit if inference else None)
    if len(posteriors) == 1:
        root.append(_panel(posteriors[0], evidence, given))
    elif len(posteriors) <= _MOST_CHARTS:
        root.extend(_panel(posterior, (), given) for posterior in posteriors)
    else:
        root.append(_overview(posteriors, f"variables{given}"))
    if evidence and len(posteriors) != 1:
        root.append(_table("Model", evidence))
    if inference is not None:
        note = SubElement(root, "small", style="opacity:0.7")
        said = methods.sentences(inference, remedy="with_uncertainty=True")
        note.text = " ".join([f"Computed with {figures.describe_arithmetic(inference)}.", *said])
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _overview(posteriors: Sequence[Posterior], what: str) -> Element:
    shown = posteriors[:_MOST_ROWS]
    title = f"Posterior of {len(shown)} of {len(posteriors):,} {what}"
    return _headed_table(title, tables.overview_rows(shown))


def _panel(posterior: Posterior, more: Sequence[tuple[str, str]] = (), given: str = "") -> Element:
    panel = Element("div", style="display:flex;flex-wrap:wrap;align-items:center;gap:0 2em")
    rows = [*figures.moment_rows(posterior), *intervals.quantile_rows(posterior), *more]
    panel.append(_table(f"Posterior of {posterior.variable}{given}", rows))
    curve, atoms = curves.curve_of(posterior.density), curves.atom_points(posterior)
    if posterior.masses and (bars := bins(posterior.masses, 120, 1e-4)):
        panel.append(_bar_chart(posterior, bars))
    elif curve or len({x for x, _ in atoms}) > 1:
        panel.append(_real_chart(posterior, curve, atoms))
    elif posterior.why_no_density:
        SubElement(panel, "small", style="max-width:30em").text = posterior.why_no_density.replace(
            "`", ""
        )
    return panel


def _evidence(inference: Inference) -> list[tuple[str, str]]:
    return [
        ("evidence", figures.show(inference.total)),
        ("log evidence", figures.show(inference.log_total, places=True)),
    ]


def _table(title: str, rows: Sequence[Sequence[str]]) -> Element:
    table = Element("table", style="width:auto;margin:0.5em 0")
    heading = SubElement(SubElement(table, "thead"), "tr")
    columns = str(max(map(len, rows), default=1))
    SubElement(heading, "th", colspan=columns, style="text-align:left").text = title
    body = SubElement(table, "tbody")
    body.extend(_row(cells, "td") for cells in rows)
    return table


def _headed_table(title: str, rows: Sequence[Sequence[str]]) -> Element:
    table = _table(title, rows)
    head, body = table
    head.append(_row(rows[0], "th"))
    del body[0]
    return table


def _row(cells: Sequence[str], tag: str) -> Element:
    row = Element("tr")
    for place, text in enumerate(cells):
        SubElement(row, tag, style=f"text-align:{'right' if place else 'left'}").text = text
    return row


def _frame(posterior: Posterior, measure: str) -> Element:
    """An empty chart with its axis and caption."""
    chart = Element(
        "svg",
        {"aria-label": f"{measure} of each value of {posterior.variable}", "font-size": "11"},
        role="img",
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        width=str(_WIDTH),
        fill="currentColor",
        style="max-width:100%",
    )
    SubElement(chart, "path", d=f"M{_LEFT} {_FLOOR}H{_WIDTH - _RIGHT}", stroke="currentColor")
    caption = SubElement(chart, "text", x=str(_LEFT), y="12", opacity="0.7")
    caption.text = f"{measure} of {posterior.variable}"
    if interval := intervals.central_interval(posterior):
        caption.text += f"; the {interval.label} is darker"
    return chart


def _tick(chart: Element, x: float, label: str) -> None:
    tick = SubElement(chart, "text", {"text-anchor": "middle"}, x=f"{x:.2f}", y=str(_FLOOR + 15))
    tick.text = label


def _real_chart(
    posterior: Posterior, curve: curves.Curve | None, atoms: Sequence[tuple[float, float]]
) -> Element:
    chart = _frame(posterior, "Density" if curve else "Probability")
    low, high = curves.span(posterior, curve, 2e-4) if curve else (min(atoms)[0], max(atoms)[0])
    ends = curves.interval_ends(posterior) or (low, high)

    def across(x: float) -> float:
        return _LEFT + (_WIDTH - _LEFT - _RIGHT) * ((x - low) / (high - low))

    def up(share: float) -> float:
        return _FLOOR - (_FLOOR - _TOP) * min(share, 1.0)

    if curve is not None:
        ceiling = curve.ceiling(low, high) * (1.3 if atoms else 1)  # room for their labels
        for stretch, opacity in (((low, high), "0.45"), (ends, "1")):
            xs, ys = curve.between(*stretch)
            outline = zip([*xs[:1], *xs, *xs[-1:]], [0.0, *ys, 0.0], strict=False)
            points = " ".join(f"{across(x):.2f},{up(y / ceiling):.2f}" for x, y in outline)
            SubElement(chart, "polygon", points=points, fill=_COLOUR, opacity=opacity)
    tallest = max((mass for _, mass in atoms), default=1.0)
    for x, mass in (atom for atom in atoms if low <= atom[0] <= high):
        colour, top = _ATOM_COLOUR if curve else _COLOUR, up(0.9 * mass / tallest)
        opacity = "1" if ends[0] <= x <= ends[1] else "0.45"
        group = SubElement(chart, "g", fill=colour, opacity=opacity)
        SubElement(group, "title").text = f"exactly {x:g}"
        SubElement(group, "path", d=f"M{across(x):.2f} {_FLOOR}V{top:.2f}", stroke=colour)
        SubElement(group, "circle", cx=f"{across(x):.2f}", cy=f"{top:.2f}", r="3")
        if len(atoms) <= 3:
            side = {"text-anchor": "end" if x > (low + high) / 2 else "start"}
            label = SubElement(group, "text", side, x=f"{across(x):.2f}", y=f"{top - 5:.2f}")
            label.text = f"probability {mass:.2g}"
    for x, text in curves.ticks(low, high, 56):
        _tick(chart, across(x), text)
    return chart


def _bar_chart(posterior: Posterior, bars: Sequence[Bin]) -> Element:
    chart, interval = _frame(posterior, "Probability"), curves.interval_ends(posterior)
    first, last = bars[0].first, bars[-1].last
    unit = (_WIDTH - _LEFT - _RIGHT) / (last + 1 - first)
    tallest = max(extent(bar.mass)[1] for bar in bars) or 1.0
    for bar in bars:
        inside = interval is None or (bar.last >= interval[0] and bar.first <= interval[1])
        span = (bar.last + 1 - bar.first) * unit
        group = SubElement(chart, "g", fill=_COLOUR)
        SubElement(group, "title").text = f"{bar.label()}: {figures.show(bar.mass)}"
        low, high = extent(bar.mass)
        for mass, opacity in {high: "0.3", low: "1" if inside else "0.45"}.items():
            height = (_FLOOR - _TOP) * mass / tallest
            SubElement(
                group,
                "rect",
                x=f"{_LEFT + (bar.first - first) * unit + 0.08 * span:.2f}",
                y=f"{_FLOOR - height:.2f}",
                width=f"{0.84 * span:.2f}",
                height=f"{height:.2f}",
                opacity=opacity,
            )
    most_ticks = min(10, 44 // (max(len(str(first)), len(str(last))) + 2))
    step = next(step for step in round_steps() if (last - first) // step < max(most_ticks, 1))
    for value in range(first + -first % step, last + 1, step):
        _tick(chart, _LEFT + (value - first + 0.5) * unit, str(value))
    return chart
