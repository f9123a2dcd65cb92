"""The layers of a circuit. Each sets some nodes from earlier ones, and passes slopes back."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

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
    """Their logs are a linear function of the nodes: one sparse matrix product.

    That matrix has the `exponents` in the rows `owners` and the columns `nodes`.
    """

    def __init__(self, packed: Floats, places: Ints, count: int) -> None:
        """`packed` goes to these `places` among so many, and the others are 0."""
        self.count = count
        self.logs, self.negative = np.full((count, 1), -np.inf), np.zeros((count, 1))
        self.logs[places, 0], self.negative[places, 0] = packed[:, LOG], packed[:, NEGATIVE]
        rows, factors = packed[:, FACTORS + 1 :: 2].nonzero()
        self.nodes = packed[rows, FACTORS + 2 * factors].astype(np.int64)
        self.owners, self.exponents = places[rows], packed[rows, FACTORS + 1 + 2 * factors]
        self.largest = float(
            np.abs(packed[:, LOG]).max(where=np.isfinite(packed[:, LOG]), initial=0)
        )
        self.size: int = count + len(self.nodes)

    @cached_property
    def _product(self) -> tuple[Ints, Any, Any]:
        """The nodes that are read, the matrix on those alone, and its transpose."""
        from scipy.sparse import csr_array  # slow to load, and the kernel does without

        read, columns = distinct(self.nodes) if len(self.nodes) else (self.nodes, self.nodes)
        matrix: Any = csr_array((self.exponents, (self.owners, columns)), (self.count, len(read)))
        return read, matrix, matrix.T

    def at(self, nodes: Floats) -> Floats:
        read, matrix, _ = self._product
        found: Floats = matrix @ nodes[read]
        found += self.logs
        return found

    def signs(self, negative: Floats) -> Floats:
        """A node that may be negative has a whole exponent."""
        read, matrix, _ = self._product
        odd: Floats = (matrix @ negative[read] + self.negative) % 2
        return 1 - 2 * odd

    def pass_back(self, slopes: Floats, own: Floats) -> None:
        read, _, transpose = self._product
        slopes[read] += transpose @ own.reshape(self.count, -1)


class Layer(ABC):
    """`negative` is 1 at the nodes that are; without it every sign is dropped."""

    outputs: Ints
    work: float  # for each point, in units of about a nanosecond
    overhead = 4e-5  # seconds for each sweep
    largest = 0.0  # of the logs of its constants
    cells: int  # the floats that it holds for each point

    @abstractmethod
    def forward(self, nodes: Floats, negative: Floats | None) -> None: ...

    @abstractmethod
    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None: ...


class Functions(Layer):
    def __init__(self, rule: Rule, outputs: Ints, operands: Ints) -> None:
        self.rule, self.outputs, self.operands = rule, outputs, operands
        self.work, self.cells = 15.0 * len(outputs), operands.size

    def forward(self, nodes: Floats, negative: Floats | None) -> None:
        nodes[self.outputs] = self.rule.value(*nodes[self.operands])

    def backward(self, nodes: Floats, negative: Floats | None, slopes: Floats) -> None:
        own = slopes[self.outputs]
        found = self.rule.slopes(nodes[self.outputs], *nodes[self.operands])
        for operand, slope in zip(self.operands, found, strict=True):
            np.add.at(slopes, operand, np.where(own == 0, 0.0, own * slope))


class Sums(Layer):
    """Each output is the log of a sum of equally many terms. With one term it is linear."""

    def __init__(self, outputs: Ints, terms: Monomials, signed: bool) -> None:
        self.outputs, self.terms, self.signed = outputs, terms, signed
        self._shape = terms.count // len(outputs), len(outputs), -1
        self.work = terms.size + 8.0 * terms.count * (self._shape[0] > 1)
        self.cells, self.largest = terms.count, terms.largest

    def forward(self, nodes: Floats, negative: Floats | None) -> None:
        terms = self.terms.at(nodes).reshape(self._shape)
        if negative is None or not self.signed:
            negative, signs = None, None
        else:
            signs = self.terms.signs(negative).reshape(self._shape)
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
            shares = np.exp(self.terms.at(nodes).reshape(self._shape) - nodes[self.outputs])
            if negative is not None and self.signed:
                shares *= self.terms.signs(negative).reshape(self._shape)
                own = own * (1 - 2 * negative[self.outputs])
            own = shares * own
        self.terms.pass_back(slopes, own)
