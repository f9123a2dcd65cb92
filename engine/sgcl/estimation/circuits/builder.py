"""Collects operations, and gathers all those of one kind and depth into one layer.

That is what takes the sites of a survey together: whatever their counts, their first sums are one
layer. Sites of one shape are added only once, with a number of `copies`: each node is then a run
of so many rows.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sgcl.arithmetic.indices import Ints, Mask, listed
from sgcl.estimation.circuits.convolutions import Convolutions, line_work
from sgcl.estimation.circuits.functions import Elementwise, Floats, rule
from sgcl.estimation.circuits.layers import FACTORS, LOG, Functions, Layer, Monomials, Sums, widened

_LAYER_WORK = 3000  # padding of so much work for each point costs less than a layer's overhead
_GATHERED = 1 << 40  # a row from here on is a place in a list of rows, with one for each copy


class Node(NamedTuple):
    row: int
    depth: int


class _Sum(NamedTuple):
    terms: Floats
    outputs: Ints  # for each term
    copies: int


class _Convolution(NamedTuple):
    operands: tuple[Floats, Floats]  # by line and coefficient
    lines: Ints  # with `places`: the wanted terms of the products
    places: Ints
    outputs: Ints
    copies: int


class _Copies(NamedTuple):
    """Tells a node's row in each copy."""

    own: Mask  # by row: whether the next copy has the next row
    gathered: Ints

    def rows(self, first: Ints, copy: Ints) -> Ints:
        listed = first >= _GATHERED
        rows: Ints = first + (listed | self.own[np.where(listed, 0, first)]) * copy
        if len(self.gathered):
            rows[listed] = self.gathered[rows[listed] - _GATHERED]
        return rows


def _padded(lengths: Ints) -> Ints:
    """Up to 1, 2, 3, 4, 6, 8, 12, …: few sizes, and at most a third of each is padding."""
    step = 1 << np.maximum(np.frexp(np.maximum(lengths - 1, 1))[1].astype(np.int64) - 2, 0)
    padded: Ints = -(-lengths // step) * step
    return padded


class Builder:
    def __init__(self, inputs: int) -> None:
        """Row 0 is always 0, and the inputs follow it."""
        self.rows = 1 + inputs
        self.copies = 1
        self.signed = False
        self.floats = 0  # that the operations hold, with their copies
        self.recalled: dict[Hashable, Any] = {}  # what tracing one plan has worked out for all
        self._runs = [(self.rows, False)]  # of rows, and whether each is a copy's own
        self._gathered: list[Ints] = [np.zeros(0, np.int64)]
        self._next_gathered = _GATHERED
        self._functions: dict[tuple[int, Elementwise], list[tuple[int, ...]]] = defaultdict(list)
        self._linear: dict[int, list[tuple[int, int, list[float]]]] = defaultdict(list)
        self._sums: dict[tuple[int, bool], list[_Sum]] = defaultdict(list)
        self._convolutions: dict[tuple[int, bool], list[_Convolution]] = defaultdict(list)

    def _allocate(self, count: int, copies: int) -> int:
        first = self.rows
        self.rows += count * copies
        self._runs.append((count * copies, copies > 1))
        return first

    def function(self, function: Elementwise, operands: Sequence[Node], shared: bool) -> Node:
        """A `shared` node is the same in all copies."""
        copies, depth = 1 if shared else self.copies, 1 + max(each.depth for each in operands)
        row = self._allocate(1, copies)
        self._functions[depth, function].append((copies, row, *(each.row for each in operands)))
        return Node(row, depth)

    def linear(self, constant: float, terms: Sequence[tuple[Node, float]], shared: bool) -> Node:
        copies = 1 if shared else self.copies
        depth, packed = 1 + max((node.depth for node, _ in terms), default=0), [constant, 0.0]
        for node, coefficient in terms:
            packed += node.row, coefficient
        row = self._allocate(1, copies)
        self._linear[depth].append((copies, row, packed))
        return Node(row, depth)

    def gathered(self, rows: Ints, depth: int) -> Node:
        """One node that is another of these rows in each copy. It costs nothing."""
        first, self._next_gathered = self._next_gathered, self._next_gathered + len(rows)
        self._gathered.append(rows)
        return Node(first, depth)

    def linear_rows(self, constants: Floats, rows: Ints, coefficients: Floats, depth: int) -> Ints:
        """Shared nodes that are linear in others. The last two are by node and term."""
        packed = np.zeros((len(constants), FACTORS + 2 * rows.shape[1]))
        packed[:, LOG], packed[:, FACTORS::2], packed[:, FACTORS + 1 :: 2] = (
            constants,
            rows,
            coefficients,
        )
        outputs = np.arange(self._allocate(len(constants), 1), self.rows)
        self._sums[depth, False].append(_Sum(packed, outputs, 1))
        self.floats += packed.size
        return outputs

    def _copies(self) -> _Copies:
        counts, owned = zip(*self._runs, strict=True)
        return _Copies(np.repeat(owned, counts), np.concatenate(self._gathered))

    def sums(self, terms: Floats, places: Ints, count: int, depth: int, signed: bool) -> Ints:
        """The rows of so many sums, each of the terms at its place."""
        first = self._allocate(count, self.copies)
        self._sums[depth, signed].append(_Sum(terms, first + places * self.copies, self.copies))
        self.signed |= signed
        self.floats += terms.size * self.copies
        return np.arange(first, self.rows, self.copies)

    def convolution(
        self, operands: tuple[Floats, Floats], lines: Ints, places: Ints, depth: int, signed: bool
    ) -> Ints:
        outputs = np.arange(self._allocate(len(lines), self.copies), self.rows, self.copies)
        block = _Convolution(operands, lines, places, outputs, self.copies)
        self._convolutions[depth, signed].append(block)
        self.signed |= signed
        self.floats += sum(each.size for each in operands) * self.copies
        return outputs

    def layers(self) -> list[Layer]:
        """For the operations that were added since the last call, in an order that works."""
        own = self._copies()
        made: list[tuple[int, Layer]] = []
        for (depth, function), entries in self._functions.items():
            table = np.array(entries)
            which, copy = listed(np.zeros(len(table), np.int64), table[:, 0])
            rows = own.rows(table[which, 1:].T, copy)
            made.append((depth, Functions(rule(function), rows[0], rows[1:])))
        for depth, forms in self._linear.items():
            by_kind: dict[tuple[int, int], list[tuple[int, list[float]]]] = defaultdict(list)
            for copies, row, packed in forms:
                by_kind[copies, len(packed)].append((row, packed))
            for (copies, _), alike in by_kind.items():
                outputs, terms = map(np.array, zip(*alike, strict=True))
                self._sums[depth, False].append(_Sum(terms, outputs, copies))
        for (depth, signed), sums in self._sums.items():
            made += [(depth, layer) for layer in _sum_layers(sums, own, signed)]
        for (depth, signed), blocks in self._convolutions.items():
            made += [(depth, _convolution_layer(*each, own, signed)) for each in _alike(blocks)]
        for pending in (self._functions, self._linear, self._sums, self._convolutions):
            pending.clear()
        return [layer for _, layer in sorted(made, key=lambda entry: entry[0])]


def _copied(blocks: Sequence[Floats], copies: Ints, own: _Copies) -> tuple[Floats, Ints, Ints]:
    """Each monomial once for each of its copies; with the place of its original, and its copy."""
    width = max(block.shape[-1] for block in blocks)
    packed = np.concatenate([widened(block, width).reshape(-1, width) for block in blocks])
    which, copy = listed(np.zeros(len(packed), np.int64), copies)
    if len(which) > len(packed):
        packed = packed[which]
        packed[:, FACTORS::2] = own.rows(packed[:, FACTORS::2].astype(np.int64), copy[:, None])
    return packed, which, copy


def _sum_layers(blocks: Sequence[_Sum], own: _Copies, signed: bool) -> Iterator[Layer]:
    copies = np.repeat([each.copies for each in blocks], [len(each.terms) for each in blocks])
    terms, which, copy = _copied([each.terms for each in blocks], copies, own)
    rows = np.concatenate([each.outputs for each in blocks])[which] + copy
    order = rows.argsort(kind="stable")
    outputs, starts, counts = np.unique(rows[order], return_index=True, return_counts=True)
    lengths = _padded(counts)
    for length in np.unique(lengths).tolist():
        chosen = (lengths == length).nonzero()[0]
        sums, ranks = listed(np.zeros(len(chosen), np.int64), counts[chosen])
        packed = terms[order[starts[chosen][sums] + ranks]]
        laid_out = Monomials(packed, ranks * len(chosen) + sums, length * len(chosen))
        yield Sums(outputs[chosen], laid_out, signed)


def _alike(blocks: Sequence[_Convolution]) -> Iterator[tuple[list[_Convolution], list[int]]]:
    """Sets to be padded to one pair of lengths, wherever that costs less than another layer."""
    chosen: list[_Convolution] = []
    lengths, lines, needed = [0, 0], 0, 0.0
    for block in sorted(blocks, key=lambda each: [side.shape[1] for side in each.operands]):
        own, count = (
            [side.shape[1] for side in block.operands],
            len(block.operands[0]) * block.copies,
        )
        wider, work = list(map(max, lengths, own)), count * line_work(*own)
        if chosen and (lines + count) * line_work(*wider) > 1.2 * (needed + work) + _LAYER_WORK:
            yield chosen, lengths
            chosen, wider, lines, needed = [], own, 0, 0.0
        chosen.append(block)
        lengths, lines, needed = wider, lines + count, needed + work
    yield chosen, lengths


def _convolution_layer(
    blocks: Sequence[_Convolution], lengths: Sequence[int], own: _Copies, signed: bool
) -> Layer:
    copies = np.array([each.copies for each in blocks])
    counts = np.array([len(each.operands[0]) for each in blocks])
    line_copies = copies.repeat(counts)
    first_lines, lines = line_copies.cumsum() - line_copies, int(line_copies.sum())
    operands = []
    for side, length in enumerate(lengths):
        sides = [each.operands[side] for each in blocks]
        widths = np.repeat([each.shape[1] for each in sides], counts)
        line, place = listed(np.zeros(len(widths), np.int64), widths)
        packed, which, copy = _copied(sides, line_copies[line], own)
        cells = place[which] * lines + first_lines[line[which]] + copy
        operands.append(Monomials(packed, cells, length * lines))
    offsets = (counts.cumsum() - counts).repeat([len(each.lines) for each in blocks])
    line = np.concatenate([each.lines for each in blocks]) + offsets
    which, copy = listed(np.zeros(len(line), np.int64), line_copies[line])
    cells = np.concatenate([each.places for each in blocks]) * lines + first_lines[line]
    outputs = np.concatenate([each.outputs for each in blocks])
    return Convolutions(outputs[which] + copy, cells[which] + copy, operands, lines, signed)
