"""The result of a run, for people."""

from collections.abc import Iterator, Sequence

from sgcl.cli.terminal import Terminal
from sgcl.common.printable import padded, width
from sgcl.presentation import figures
from sgcl.presentation.histogram import histogram
from sgcl.presentation.quantiles import central_interval, quantile
from sgcl.results import PROMISED_DIGITS, Figure, Inference, Options, Posterior

_ROWS = 16


def summary(inference: Inference, options: Options, terminal: Terminal) -> Iterator[str]:
    if len(inference.posteriors) == 1:
        yield from _one_variable(inference.posteriors[0], options, terminal)
    elif inference.posteriors:
        yield from _every_variable(inference.posteriors, options, terminal)
    digits = _digits(options)
    total = _describe(inference.total, digits)
    log_total = _describe(inference.log_total, digits, places=True)
    yield terminal.paint("Evidence", "bold")
    yield from _table([("probability", total), ("natural log", log_total)], terminal, 14)
    yield ""


def _digits(options: Options, usual: int = PROMISED_DIGITS) -> int:
    return usual if options.precision is None else figures.digits_of_bits(options.precision)


def _describe(figure: Figure, digits: int, *, places: bool = False) -> str:
    """A figure with all that is known of it: its fraction, or its enclosure."""
    text = figures.show(figure, digits, places=places)
    if figure.value is None:
        return text
    if figure.exact is not None:
        fraction = figures.show_fraction(figure.exact)
        return fraction if figure.exact.denominator == 1 else f"{fraction} ≈ {text}"
    if figure.bounds is not None:
        return f"{text} in {figures.show_bounds(figure.bounds, max(digits, 12))}"
    return text


def _one_variable(posterior: Posterior, options: Options, terminal: Terminal) -> Iterator[str]:
    yield terminal.paint(f"Posterior of {posterior.variable}", "bold")
    digits = _digits(options)
    if figures.is_point_mass(posterior):
        yield f"  certainly {_describe(posterior.mean, figures.mean_digits(posterior, digits))}"
        yield ""
        return
    rows = figures.moment_rows(posterior, digits, _describe)
    masses = posterior.masses
    if masses is not None and (median := quantile(masses, 0.5)) is not None:
        rows.append(("median", str(median)))
    if interval := _interval(posterior):
        rows.append(("95% interval", interval))
    yield from _table(rows, terminal)
    yield ""
    if masses is not None and masses.figures:
        mass_digits = _digits(options, 4 if options.limit is None else PROMISED_DIGITS)
        lines = histogram(
            masses,
            rows=_ROWS if options.limit is None else len(masses.figures),
            width=max(10, min(40, terminal.columns - 32)),
            blocks=terminal.unicode,
            describe=lambda mass: _describe(mass, mass_digits),
            paint=lambda bar: terminal.paint(bar, "cyan"),
        )
        yield from (f"  {line}" for line in lines)
        yield ""


def _interval(posterior: Posterior) -> str:
    interval = posterior.masses and central_interval(posterior.masses)
    return f"{interval[0]} to {interval[1]}" if interval else ""


def _every_variable(
    posteriors: Sequence[Posterior], options: Options, terminal: Terminal
) -> Iterator[str]:
    digits = _digits(options)
    rows = [
        (
            posterior.variable,
            _describe(posterior.mean, figures.mean_digits(posterior, digits)),
            _describe(posterior.stddev, digits),
            _interval(posterior),
        )
        for posterior in posteriors
    ]
    heading = ("", "mean", "std. deviation", "95% interval" * any(row[3] for row in rows))
    first, *rest = _table([heading, *rows], terminal)
    yield terminal.paint("Posterior of every variable", "bold")
    yield terminal.paint(first, "dim")
    yield from rest
    yield terminal.paint("  Add `return NAME;` or --var NAME for one of them in full.", "dim")
    yield ""


def _table(rows: Sequence[Sequence[str]], terminal: Terminal, least: int = 0) -> list[str]:
    cells = [[terminal.encodable(cell) for cell in row] for row in rows]
    widths = [max(least, *map(width, column)) for column in zip(*cells, strict=True)]
    return [("  " + "  ".join(map(padded, row, widths))).rstrip() for row in cells]
