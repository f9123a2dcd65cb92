"""A model checked with what the flags give it."""

from argparse import Namespace

from sgcl.analysis.check import Analysis, check
from sgcl.cli.streams import Model
from sgcl.syntax import tree


def checked(model: Model, source: tree.Source, given: Namespace) -> Analysis:
    return check(
        source,
        folder=model.folder,
        constants=dict(given.set),
        unroll=given.unroll,
        strict=given.strict,
    )
