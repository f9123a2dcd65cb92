"""A result as a table and a chart, for notebooks.

The chart is a few lines of SVG, so that it shows without matplotlib and follows the page's theme.
Everything is built as elements, never by joining strings, so that text stays text.
"""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from sgcl.presentation import figures
from sgcl.presentation.histogram import Bin, bins, extent, round_steps
from sgcl.presentation.quantiles import central_interval
from sgcl.results import Inference, Posterior

_WIDTH, _HEIGHT = 440, 190
_LEFT, _RIGHT, _TOP, _BOTTOM = 24, 24, 22, 24
_COLOUR = "#3b82c4"


def html(posteriors: Sequence[Posterior], inference: Inference | None) -> str:
    root = Element("div")
    for posterior in posteriors:
        panel = SubElement(
            root, "div", style="display:flex;flex-wrap:wrap;align-items:center;gap:0 2em"
        )
        rows = figures.moment_rows(posterior)
        interval = posterior.masses and central_interval(posterior.masses)
        if interval:
            rows.append(("95% interval", f"{interval[0]} to {interval[1]}"))
        if inference is not None and len(posteriors) == 1:
            rows += _evidence(inference)
        panel.append(_table(f"Posterior of {posterior.variable}", rows))
        if posterior.masses and (bars := bins(posterior.masses, 120, 1e-4)):
            panel.append(_chart(posterior.variable, bars, interval))
    if inference is not None:
        if len(posteriors) != 1:
            root.append(_table("Model", _evidence(inference)))
        note = SubElement(root, "small", style="opacity:0.7")
        note.text = f"Computed with {figures.describe_arithmetic(inference)}."
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _evidence(inference: Inference) -> list[tuple[str, str]]:
    return [
        ("evidence", figures.show(inference.total)),
        ("log evidence", figures.show(inference.log_total, places=True)),
    ]


def _table(title: str, rows: Sequence[tuple[str, str]]) -> Element:
    table = Element("table", style="width:auto;margin:0.5em 0")
    heading = SubElement(SubElement(table, "thead"), "tr")
    SubElement(heading, "th", colspan="2", style="text-align:left").text = title
    body = SubElement(table, "tbody")
    for label, text in rows:
        row = SubElement(body, "tr")
        SubElement(row, "td", style="text-align:left").text = label
        SubElement(row, "td", style="text-align:right").text = text
    return table


def _chart(variable: str, bars: Sequence[Bin], interval: tuple[int, int] | None) -> Element:
    chart = Element(
        "svg",
        {"aria-label": f"The probability of each value of {variable}", "font-size": "11"},
        role="img",
        viewBox=f"0 0 {_WIDTH} {_HEIGHT}",
        width=str(_WIDTH),
        fill="currentColor",
        style="max-width:100%",
    )
    first, last = bars[0].first, bars[-1].last
    unit = (_WIDTH - _LEFT - _RIGHT) / (last + 1 - first)
    floor = _HEIGHT - _BOTTOM
    tallest = max(extent(bar.mass)[1] for bar in bars) or 1.0
    for bar in bars:
        inside = interval is None or (bar.last >= interval[0] and bar.first <= interval[1])
        span = (bar.last + 1 - bar.first) * unit
        group = SubElement(chart, "g", fill=_COLOUR)
        SubElement(group, "title").text = f"{bar.label()}: {figures.show(bar.mass)}"
        low, high = extent(bar.mass)
        for mass, opacity in {high: "0.3", low: "1" if inside else "0.45"}.items():
            height = (floor - _TOP) * mass / tallest
            SubElement(
                group,
                "rect",
                x=f"{_LEFT + (bar.first - first) * unit + 0.08 * span:.2f}",
                y=f"{floor - height:.2f}",
                width=f"{0.84 * span:.2f}",
                height=f"{height:.2f}",
                opacity=opacity,
            )
    SubElement(chart, "path", d=f"M{_LEFT} {floor}H{_WIDTH - _RIGHT}", stroke="currentColor")
    most_ticks = min(10, 44 // (len(str(last)) + 2))
    step = next(step for step in round_steps() if (last - first) // step < max(most_ticks, 1))
    for value in range(first + -first % step, last + 1, step):
        x = f"{_LEFT + (value - first + 0.5) * unit:.2f}"
        tick = SubElement(chart, "text", {"text-anchor": "middle"}, x=x, y=str(floor + 15))
        tick.text = str(value)
    caption = SubElement(chart, "text", x=str(_LEFT), y="12", opacity="0.7")
    caption.text = f"Probability of {variable}" + (
        "; the 95% interval is darker" if interval else ""
    )
    return chart
