"""Signature help within the brackets of a distribution or a function."""

from lsprotocol import types as lsp

from sgcl.analysis.expressions.functions import Function
from sgcl.distributions import DISTRIBUTIONS, WRITTEN_PRIORS
from sgcl.syntax import tree
from sgcl_lsp.features.editing.cursor import Bracket, cursor_at
from sgcl_lsp.features.editing.descriptions import CALLABLE, prior_arguments
from sgcl_lsp.workspace.server import Server, View

_SHAPES = {"(": (", ", ")"), "[": (", ", "]"), "{": ("..", "}")}
_UNIFORM_RANGE = Function(
    "Each integer from m to n, both included, with equal chance.",
    {"m": "The lowest value.", "n": "The highest value."},
)


def register(server: Server) -> None:
    options = lsp.SignatureHelpOptions(["(", ","], [")", "[", "{"])
    server.on_view(lsp.TEXT_DOCUMENT_SIGNATURE_HELP, _help, options)


def _help(view: View, params: lsp.SignatureHelpParams) -> lsp.SignatureHelp | None:
    cursor = cursor_at(view.snapshot.source, view.snapshot.text.offset(params.position))
    if cursor.word and cursor.word.kind == "comment":
        return None
    for bracket in reversed(cursor.brackets):
        own = view.snapshot.functions.get(bracket.function or "") if bracket.symbol == "(" else None
        if function := _own(view, own) if own else _function(bracket, cursor.declares_parameters):
            return _signature(view, bracket, function)
    return None


def _own(view: View, function: tree.Def) -> Function:
    body = view.snapshot.source.body
    start = next(
        at for at, each in zip(body.offsets, body.statements, strict=True) if each is function
    )
    written = view.snapshot.text.string[start + function.body.start : start + function.body.end]
    arguments = dict.fromkeys((each.text for each in function.arguments), "")
    return Function(f"= {' '.join(written.split())}", arguments)


def _function(bracket: Bracket, is_prior: bool) -> Function | None:
    name = bracket.function or ""
    if bracket.symbol != "(":
        if name != "Uniform":
            return None
        if bracket.symbol == "{":
            return _UNIFORM_RANGE
        name = "UniformCont"
    if (is_prior or name not in DISTRIBUTIONS) and name in WRITTEN_PRIORS:
        return Function(WRITTEN_PRIORS[name].summary, prior_arguments(WRITTEN_PRIORS[name]))
    entry = DISTRIBUTIONS.get(name)
    if entry is None:
        return CALLABLE.get(name)
    if entry.variadic:
        return Function(entry.summary, dict.fromkeys(("p0", "p1", "…"), entry.parameters[0].doc))
    return Function(entry.summary, {each.name: each.doc for each in entry.parameters})


def _signature(view: View, bracket: Bracket, function: Function) -> lsp.SignatureHelp:
    separator, closer = _SHAPES[bracket.symbol]
    label, parameters = f"{bracket.function}{bracket.symbol}", []
    for name, doc in function.parameters.items():
        span = (len(label), len(label) + len(name))
        # Clients disagree on the unit of these offsets; for ASCII, all units are the same.
        exact = view.client.parameter_offsets and (label + name).isascii()
        parameters.append(lsp.ParameterInformation(span if exact else name, doc or None))
        label += name + separator
    label = label.removesuffix(separator) + closer
    signature = lsp.SignatureInformation(label, function.summary, parameters)
    return lsp.SignatureHelp([signature], 0, max(min(bracket.argument, len(parameters) - 1), 0))
