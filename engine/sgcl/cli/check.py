"""`sgcl check`"""

import sys
from argparse import Namespace

from sgcl.cli import streams
from sgcl.cli.inputs import checked
from sgcl.cli.status import Failure, Status
from sgcl.cli.terminal import Terminal, complain
from sgcl.common.printable import printable
from sgcl.common.wording import counted
from sgcl.presentation import figures, report, sizes
from sgcl.results import InferenceError, Options
from sgcl.running import pipeline
from sgcl.running.reading import read


def execute(given: Namespace) -> Status:
    streams.check_destination("--json", given.json, given.files)
    output = None if given.json == streams.STANDARD_STREAM else Terminal(sys.stdout)
    status = Status.DONE
    diagnostics: list[report.Json] = []
    files: list[report.Json] = []
    for argument in given.files:
        try:
            found = _check_file(argument, given, output)
        except Failure as failure:
            complain(str(failure))
            status = Status.USAGE
            continue
        diagnostics += ({"file": argument, **each} for each in found["diagnostics"])
        files.append({"file": argument, "cost": found["cost"]})
    if given.json is not None and files:
        alone = {"cost": files[0]["cost"]} if len(given.files) == 1 else {}
        streams.write_json(given.json, {"diagnostics": diagnostics, **alone, "files": files})
    if any(diagnostic["severity"] == "error" for diagnostic in diagnostics):
        return max(status, Status.MODEL)
    return status


def _check_file(argument: str, given: Namespace, output: Terminal | None) -> report.Json:
    try:
        with streams.open_model(argument) as model:
            run = _estimated(model, given)
    except streams.TooLarge as refusal:
        if output is not None:
            refusal.show(output)
        return refusal.to_json()
    if output is not None:
        streams.show_diagnostics(run.diagnostics, run.text, model.name, output)
        output.print(f"{output.paint(printable(model.name), 'bold')}: {_verdict(run)}")
    found, part = report.to_json(run), run.analysis.largest_part
    found["cost"]["largest_part"] = part and part._asdict()
    return found


def _estimated(model: streams.Model, given: Namespace) -> pipeline.Run:
    text = model.file.text
    analysis = read(text, Options(), lambda source: checked(model, source, given)).analysis
    if analysis.program is None:
        return pipeline.assemble(text, analysis)
    from sgcl.running.queries import plan

    # A parameter without a prior is no mistake: such a model is there to be fitted.
    options = Options(fit=any(each.prior is None for each in analysis.program.parameters))
    try:
        estimate = plan(analysis.program, options).estimate
        return pipeline.assemble(text, analysis, options, estimate=estimate)
    except InferenceError as error:
        return pipeline.assemble(text, analysis, outcome=error)


def _verdict(run: pipeline.Run) -> str:
    severities = [diagnostic.severity for diagnostic in run.diagnostics]
    counts = [
        counted(severities.count(severity), severity)
        for severity in ("error", "warning", "hint")
        if severity in severities
    ]
    verdict = ", ".join(counts if run.failed else ["no errors", *counts])
    if run.analysis.program is None:
        return verdict
    cost, estimate = run.analysis.cost, run.estimate
    live = f" ({estimate.live_variables} live at once)" if estimate else ""
    size = f"{counted(cost.variables, 'variable')}{live}, {counted(cost.statements, 'statement')}"
    size += f", order {cost.order:,}"
    if estimate is not None:
        seconds = f"{'at least ' * estimate.at_least}{figures.show_seconds(estimate.seconds)}"
        size += f"; estimated time{' to fit' * run.options.fit}: {seconds}"
    lines = [verdict, size, f"the paper's bound: {sizes.worst_case(cost)}"]
    if part := run.analysis.largest_part:
        lines.append(sizes.describe_largest_part(part))
    return "\n  ".join(lines)
