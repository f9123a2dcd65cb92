"""Helpers. In a model, «…» marks the range of the diagnostic and ‸ a cursor."""

from sgcl.analysis.check import check
from sgcl.common.diagnostics import apply_edits
from sgcl.presentation.expand import expand
from sgcl.syntax import parse

COUNTS = "X ~ Poisson(3); Y ~ Poisson(2); "


def analyse(text, **inputs):
    return check(parse(text), **inputs)


def having(analysis, severity):
    return [found for found in analysis.diagnostics if found.severity == severity]


def accepted(text, **inputs):
    analysis = analyse(text, **inputs)
    assert having(analysis, "error") == []
    return analysis


def expanded(text, **inputs):
    """The program on one line, as `sgcl expand` prints it."""
    return " ".join(expand(accepted(text, **inputs).program).split())


def unmarked(marked):
    return marked.replace("«", "").replace("»", "")


def only(marked, code, *phrases, severity="error", **inputs):
    """The model has one diagnostic of this severity, on the marked range."""
    text = unmarked(marked)
    analysis = analyse(text, **inputs)
    (found,) = having(analysis, severity)
    assert (analysis.program is None) == (severity == "error")
    assert found.code == code
    assert f"{text[: found.start]}«{text[found.start : found.end]}»{text[found.end :]}" == marked
    for phrase in phrases:
        assert phrase in found.message
    return found


def fixed(text, severity="error", **inputs):
    """The model after each quick fix of its one diagnostic. Each must mend it."""
    (found,) = having(analyse(text, **inputs), severity)
    mended = [apply_edits(text, fix.edits) for fix in found.fixes]
    for each in mended:
        assert having(accepted(each, **inputs), severity) == []
    return mended
