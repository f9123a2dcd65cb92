"""A sample of the numbers in a model, which tell a search its scales and where to start."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sgcl import core
from sgcl.core.walk import formulas_in, nodes_in
from sgcl.estimation.circuits.functions import Floats
from sgcl.formulas import Formula, parts

_LARGEST = 10**300


class Numbers(NamedTuple):
    observed: Floats  # the counts, as often as they are seen
    constants: Floats  # those within formulas of parameters, each once
    # The sums of multiples of parameters, or of functions of them. This is where covariates are.
    sums: list[Formula]


def numbers_in(blocks: Iterable[core.Block]) -> Numbers:
    observed: list[int] = []
    formulas: list[Formula] = []
    for block in blocks:
        formulas += formulas_in(block)
        for statement in block.statements:
            for node in nodes_in(statement):
                if isinstance(node, core.Drawn) and isinstance(node.value, int):
                    observed.append(node.value)
                elif isinstance(node, core.Among) and node.values:
                    observed.append(node.values[-1])
    within = [formula for formula in parts(formulas) if formula.parameters]
    constants = {
        float(number)
        for formula in within
        for number in (*formula.numbers, *formula.operands)
        if not isinstance(number, Formula) and abs(number) < _LARGEST
    }
    sums = [formula for formula in within if formula.operation == "sum"]
    return Numbers(np.array(observed, np.float64), np.array(sorted(constants)), sums)
