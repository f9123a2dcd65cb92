"""`sgcl run`"""

import sys
import textwrap
from argparse import Namespace
from pathlib import Path

from sgcl.cli import streams
from sgcl.cli.inputs import checked
from sgcl.cli.status import Failure, Status
from sgcl.cli.streams import STANDARD_STREAM
from sgcl.cli.terminal import Terminal
from sgcl.common.meter import Start
from sgcl.presentation import figures, intervals, methods, report
from sgcl.results import Inference, Options
from sgcl.running import pipeline
from sgcl.running.reading import read

_PLOT_FORMATS = ("svg", "png", "pdf")


def execute(given: Namespace) -> Status:
    options = options_of(given)._replace(sample=given.sample, draws=given.draws, seed=given.seed)
    return report_on(given, options)


def options_of(given: Namespace) -> Options:
    return Options(
        variable=given.var,
        sites=given.all,
        masses=not given.no_probs,
        limit=given.limit,
        levels=given.quantiles or intervals.with_median(given.level),
        level=given.level,
        rational=given.rational,
        precision=given.precision,
        bounds=given.bounds,
        time_limit=float(given.time_limit),
        memory_limit=int(given.memory_limit),
        start=Start(resting_bytes=0),  # the whole process is the run's
    )


def report_on(given: Namespace, options: Options) -> Status:
    """Infer, and write all that the flags ask for."""
    _check_outputs(given)
    errors = Terminal(sys.stderr)
    try:
        with streams.open_model(given.file) as model:
            run = _run(model, given, options, errors)
    except streams.TooLarge as refusal:
        if given.json is not None:
            streams.write_json(given.json, refusal.to_json())
        if given.json != STANDARD_STREAM:
            refusal.show(errors)
        return Status.MODEL
    if given.json is not None:
        streams.write_json(given.json, report.to_json(run))
    if given.json != STANDARD_STREAM:
        notable = [found for found in run.diagnostics if found.severity in ("error", "warning")]
        streams.show_diagnostics(notable, run.text, model.name, errors)
    if run.inference is None:
        return Status.MODEL
    if given.csv is not None:
        from sgcl.presentation.exports import result_table

        streams.write_bytes(given.csv, result_table(run.inference).to_csv().encode())
    if STANDARD_STREAM not in (given.json, given.plot, given.csv):
        _print_result(run, run.inference, timed=not given.no_timing)
    if given.plot is not None:
        from sgcl.presentation import plots

        picture = plots.render(run.inference, report.is_chosen(run), _plot_format(given.plot))
        streams.write_bytes(given.plot, picture)
    return Status.DONE


def _check_outputs(given: Namespace) -> None:
    streams.check_destination("--json", given.json, [given.file])
    streams.check_destination("--plot", given.plot, [given.file])
    if given.csv is not None:
        from sgcl.presentation.exports import FIRST_COLUMNS

        streams.check_table_destination(given.csv, FIRST_COLUMNS)
    streams.check_apart({"--json": given.json, "--csv": given.csv, "--plot": given.plot})
    if given.plot is None:
        return
    if _plot_format(given.plot) not in _PLOT_FORMATS:
        raise Failure(f"--plot needs a file that ends in .svg, .png or .pdf, not {given.plot}.")
    from sgcl.presentation import plots

    try:
        plots.require_matplotlib()
    except ImportError as error:
        raise Failure(str(error)) from None


def _plot_format(destination: str) -> str:
    return "svg" if destination == STANDARD_STREAM else Path(destination).suffix[1:].lower()


def _run(
    model: streams.Model, given: Namespace, options: Options, errors: Terminal
) -> pipeline.Run:
    def run(options: Options) -> pipeline.Run:
        reading = read(model.file.text, options, lambda source: checked(model, source, given))
        if reading.analysis.program is not None:
            # Only now, since it loads numpy, which a mistake should not wait for.
            from sgcl.common.allocator import reuse_large_blocks

            reuse_large_blocks()
        return pipeline.run_read(model.file.text, reading, options)

    if not errors.interactive:
        return run(options)
    from sgcl.cli.progress import progress_bar

    with progress_bar(errors, "Fitting" if options.fit else "Inferring") as progress:
        return run(options._replace(progress=progress))


def _print_result(run: pipeline.Run, inference: Inference, *, timed: bool) -> None:
    from sgcl.cli.summary import summary

    output = Terminal(sys.stdout)
    if run.options.sites:
        from sgcl.cli.annotated import annotated_source

        output.print(*annotated_source(run, inference, output), "")
    took = f" in {figures.show_seconds(run.seconds)}" if timed else ""
    footer = [f"Computed{took} with {figures.describe_arithmetic(inference)}."]
    if inference.fit or inference.integration or inference.route != "exact":
        said = methods.sentences(inference, remedy="--with-uncertainty")
        footer += textwrap.wrap(" ".join(said), 80, break_on_hyphens=False)
    output.print(*summary(run, inference, output), *(output.paint(line, "dim") for line in footer))
