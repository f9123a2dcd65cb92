from sgcl.analysis.check import check
from sgcl.inference.queries.engine import infer
from sgcl.results import Options
from sgcl.syntax import parse


def program_of(text):
    analysis = check(parse(text))
    assert analysis.program, [each.message for each in analysis.diagnostics]
    return analysis.program


def run(text, **options):
    return infer(program_of(text), Options(**options))


def floats(*figures):
    return [float(figure.value) for figure in figures]
