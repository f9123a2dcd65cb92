"""The layers of a circuit. Each sets some nodes from earlier ones, and passes slopes back."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from sgcl.arithmetic.indices import Ints, distinct
from sgcl.estimation.circuits.functions import Floats, Rule

# A monomial is a constant times powers of nodes. It is packed into a line of floats: the log of
# the constant's size, 1 if it is negative, and then each factor's node and exponent.
LOG, NEGATIVE, FACTORS = 0, 1, 2
# A sum that cancels altogether is taken to leave one rounding error, so that it has a log.
_RESIDUE = 1e-17


def widened(monomials: Floats, width: int) -> Floats:
    if monomials.shape[-1] == width:
        return monomials
    wider = np.zeros((*monomials.shape[:-1], width))
    wider[..., : monomials.shape[-1]] = monomials
    return wider


class Monomials:
    """Their logs are a linear function of the nodes: one sparse matrix product."""

    def __init__(self, packed: Floats, places: Ints, count: int) -> None:
        """`packed` goes to these `places` among so many, and the others are 0."""
        self.count = count
        self.logs, self._negative = np.full((count, 1), -np.inf), np.zeros((count, 1))
        self.logs[places, 0], self._negative[places, 0] = packed[:, LOG], packed[:, NEGATIVE]
        rows, factors = packed[:, FACTORS + 1 :: 2].nonzero()
        nodes = packed[rows, FACTORS + 2 * factors].astype(np.int64)
        self._nodes, columns = distinct(nodes) if len(nodes) else (nodes, nodes)
        entries = packed[rows, FACTORS + 1 + 2 * factors], (places[rows], columns)
        self._matrix: Any = csr_array(entries, shape=(count, len(self._nodes)))
        self._transpose: Any = None
        self.largest = float(
            np.abs(packed[:, LOG]).max(where=np.isfinite(packed[:, LOG]), initial=0)
        )
        self.size: int = count + len(nodes)

    def at(self, nodes: Floats) -> Floats:
        found: Floats = self._matrix @ nodes[self._nodes]
        found += self.logs
        return found

    def signs(self, negative: Floats) -> Floats:
        """A node that may be negative has a whole exponent."""
        odd: Floats = (self._matrix @ negative[self._nodes] + self._negative) % 2
        return 1 - 2 * odd

    def pass_back(self, slopes: Floats, own: Floats) -> None:
        if self._transpose is None:
            self._transpose = self._matrix.T
        slopes[self._nodes] += self._transpose @ own.reshape(self.count, -1)


class Layer(ABC):
    """`negative` is 1 at the nodes that are; without it every sign is dropped."""

    outputs: Ints
    work: float  # for each point, in units of about a nanosecond
    largest = 0.0  # of the logs of its constants
    cells: int  # the floats that it holds for each point

    @abstractmethod
    def forward(self, nodes: Floats, negative: Floats | None) -> None: ...

    @abstractmethod
    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None: ...


class Functions(Layer):
    def __init__(self, rule: Rule, outputs: Ints, operands: Ints) -> None:
        self._rule, self.outputs, self._operands = rule, outputs, operands
        self.work, self.cells = 15.0 * len(outputs), operands.size

    def forward(self, nodes: Floats, negative: Floats | None) -> None:
        nodes[self.outputs] = self._rule.value(*nodes[self._operands])

    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None:
        own = slopes[self.outputs]
        found = self._rule.slopes(nodes[self.outputs], *nodes[self._operands])
        for operand, slope in zip(self._operands, found, strict=True):
            np.add.at(slopes, operand, np.where(own == 0, 0.0, own * slope))


class Sums(Layer):
    """Each output is the log of a sum of equally many terms. With one term it is linear."""

    def __init__(self, outputs: Ints, terms: Monomials, signed: bool) -> None:
        self.outputs, self._terms, self._signed = outputs, terms, signed
        self._shape = terms.count // len(outputs), len(outputs), -1
        self.work = terms.size + 8.0 * terms.count * (self._shape[0] > 1)
        self.cells, self.largest = terms.count, terms.largest

    def forward(self, nodes: Floats, negative: Floats | None) -> None:
        terms = self._terms.at(nodes).reshape(self._shape)
        if negative is None or not self._signed:
            negative, signs = None, None
        else:
            signs = self._terms.signs(negative).reshape(self._shape)
        if len(terms) == 1:
            nodes[self.outputs] = terms[0]
            if negative is not None and signs is not None:
                negative[self.outputs] = signs[0] < 0
            return
        top = terms.max(axis=0)
        terms -= top
        np.exp(terms, out=terms)
        total = (terms if signs is None else terms * signs).sum(axis=0)
        if negative is not None:
            negative[self.outputs], total = total < 0, np.maximum(np.abs(total), _RESIDUE)
        nodes[self.outputs] = top + np.log(total)

    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None:
        own = slopes[self.outputs]
        if self._shape[0] > 1:
            shares = np.exp(self._terms.at(nodes).reshape(self._shape) - nodes[self.outputs])
            if negative is not None and self._signed:
                shares *= self._terms.signs(negative).reshape(self._shape)
                own = own * (1 - 2 * negative[self.outputs])
            own = shares * own
        self._terms.pass_back(slopes, own)
