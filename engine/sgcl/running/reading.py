"""Parses and checks a model within the limits of the run that it is read for."""

import time
from collections.abc import Callable
from typing import NamedTuple

from sgcl.analysis.check import Analysis, check
from sgcl.common.diagnostics import Diagnostic
from sgcl.common.meter import Meter, Start
from sgcl.common.watchdog import guarded
from sgcl.results import InferenceError, Options
from sgcl.syntax import parse, tree


class Reading(NamedTuple):
    analysis: Analysis
    checking_seconds: float  # they count as inference in a report, where parsing does not
    rest: Start  # for the rest of the run
    stopped: bool = False  # by a limit, which is then the analysis's one error


def read(
    text: str,
    options: Options,
    check_tree: Callable[[tree.Source], Analysis],
    parse_text: Callable[[str], tree.Source] = parse,
) -> Reading:
    parse("return X;")  # loads Lark, as an import must not be interrupted
    meter = Meter(options.time_limit, options.memory_limit, options.start)

    def work() -> Reading:
        source = parse_text(text)
        start = time.perf_counter()
        analysis = check_tree(source)
        _ = analysis.program  # the passes of loops are copied on its first use
        return Reading(analysis, time.perf_counter() - start, meter.so_far())

    def breach() -> InferenceError | None:
        if (limit := meter.passed()) is None:
            return None
        message = (
            f"Reading the model passed {meter.describe(limit)}, before inference began. The cause "
            "is the length of the model and its data once the loops are written out. Use fewer "
            f"passes, or sum up the data that share a distribution. Or raise the {limit} limit."
        )
        return InferenceError("limit-exceeded", message)

    try:
        return guarded(work, breach)
    except InferenceError as error:
        refusal = Diagnostic(error.code, "error", error.message, 0, 0)
    unread = tree.Source(text, tree.Block(len(text), (), ()), (refusal,))
    return Reading(check(unread), 0.0, meter.so_far(), stopped=True)
