"""What hovers, completion and signature help say about names, before any run."""

from fractions import Fraction
from typing import NamedTuple

from sgcl.analysis.names import Occurrence
from sgcl.analysis.names.scope import Series
from sgcl.common.wording import counted, show_number
from sgcl.core.support import describe_support
from sgcl.distributions import Entry
from sgcl_lsp.protocol.markup import Code, Page
from sgcl_lsp.workspace.snapshot import Snapshot

_PREVIEWED = 12


class Function(NamedTuple):
    summary: str
    parameters: dict[str, str]


FUNCTIONS = {
    "flip": Function(
        "An event that holds with chance p, independently of all else.",
        {"p": "The chance: a probability from 0 to 1."},
    ),
    "len": Function(
        "The number of values in a data series, missing ones included.",
        {"name": "A name that `data` declares."},
    ),
    "csv": Function(
        "One column of a CSV file, as a data series.",
        {
            "file": "The path from the model's folder, in quotes.",
            "column": "Its header, in quotes.",
        },
    ),
}


def describe_distribution(page: Page, entry: Entry) -> None:
    page.code([entry.signature], "sgcl")
    page.say(entry.summary)
    for parameter in entry.parameters:
        page.say(Code(parameter.name), f": {parameter.doc}")
    function = "generating function" if entry.discrete else "moment generating function"
    page.table(
        [("support", entry.support), ("mean", entry.mean), (function, entry.generating_function)]
    )
    if not entry.discrete:
        page.say("It is continuous: a variable can be drawn from it, but it cannot be observed.")


def describe_function(page: Page, name: str) -> None:
    page.code([f"{name}({', '.join(FUNCTIONS[name].parameters)})"], "sgcl")
    page.say(FUNCTIONS[name].summary)


def detail(snapshot: Snapshot, name: Occurrence) -> str:
    """What the name holds there, in a few words."""
    if name.kind == "variable":
        support = snapshot.analysis.support_at(name.start)
        return "a variable" if support is None else describe_support(support)
    value = _value(snapshot, name)
    if isinstance(value, Series):
        missing = value.values.count(None)
        return counted(len(value.values), "value") + (f", {missing:,} missing" if missing else "")
    if name.kind == "const":
        return "a constant" if value is None else show_number(value)
    return "a data series" if name.kind == "data" else "a constant in each pass of its loop"


def describe_name(page: Page, snapshot: Snapshot, name: Occurrence) -> None:
    page.say(Code(name.name), f": {detail(snapshot, name)}")
    value = _value(snapshot, name)
    if isinstance(value, Series):
        shown = ["NA" if each is None else show_number(each) for each in value.values[:_PREVIEWED]]
        page.code([", ".join(shown + ["…"] * (len(value.values) > _PREVIEWED))])
        if value.file is not None:
            page.say("Column ", Code(value.column), " of ", Code(value.file))


def _value(snapshot: Snapshot, name: Occurrence) -> Fraction | Series | None:
    return None if name.declaration is None else snapshot.analysis.declared.get(name.declaration)
