"""A layered earth as rays see it, and the linear interpolation that everything here rests on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from nsproc.core.columns import Array, Wave
from nsproc.core.layered import LayeredModel


@dataclass(frozen=True, eq=False)
class Section:
    """`top`, the elevation of each layer's top, and `slowness` are (layer, profile).

    Both are linear between profiles and constant beyond the ends. Derivatives are taken with respect to the
    elements of `top` followed by those of `slowness`.
    """

    position: Array
    top: Array
    slowness: Array

    @classmethod
    def of(cls, model: LayeredModel, wave: Wave) -> Self:
        top, slowness = model.elevation - model.top_depth.T, 1 / model.velocity(wave).T
        if len(model.position) == 1:
            return cls(model.position + np.arange(2.0), np.tile(top, 2), np.tile(slowness, 2))
        return cls(model.position.astype(float), np.ascontiguousarray(top), np.ascontiguousarray(slowness))

    @property
    def layers(self) -> int:
        return len(self.top)

    def at(self, position: Array) -> "Section":
        top, slowness = (
            np.array([np.interp(position, self.position, row) for row in rows]) for rows in (self.top, self.slowness)
        )
        return Section(position, top, slowness)

    def by_top(self, layer: int, position: Array, factor: Array) -> sparse.csr_array:
        """The derivatives of factor × the top of `layer` at each position."""
        return self._derivatives(layer, position, factor)

    def by_slowness(self, layer: int, position: Array, factor: Array) -> sparse.csr_array:
        """The derivatives of factor × the slowness of `layer` at each position."""
        return self._derivatives(self.layers + layer, position, factor)

    def _derivatives(self, block: int, position: Array, factor: Array) -> sparse.csr_array:
        weights = interpolation(self.position, position)
        return sparse.csr_array(
            (weights.data * np.repeat(factor, 2), weights.indices + block * len(self.position), weights.indptr),
            (len(position), 2 * self.top.size),
        )


def bracket(nodes: Array, position: Array) -> tuple[Array, Array]:
    """The interval of `nodes` that holds each position, and the fraction of it that lies before the position."""
    left = np.clip(np.searchsorted(nodes, position, side="right") - 1, 0, len(nodes) - 2)
    return left, np.clip((position - nodes[left]) / (nodes[left + 1] - nodes[left]), 0, 1)


def interpolation(nodes: Array, position: Array) -> sparse.csr_array:
    """The matrix that does what `np.interp(position, nodes, ·)` does, with two entries a row."""
    left, fraction = bracket(nodes, position)
    weights, columns = np.column_stack([1 - fraction, fraction]), np.column_stack([left, left + 1])
    return sparse.csr_array(
        (weights.ravel(), columns.ravel(), 2 * np.arange(len(position) + 1)), (len(position), len(nodes))
    )


def averaging(nodes: Array, one_end: Array, other_end: Array) -> sparse.csr_array:
    """The matrix that averages, between pairs of positions within `nodes`, a function that is linear between nodes."""
    low, high = np.minimum(one_end, other_end), np.maximum(one_end, other_end)
    first, last = bracket(nodes, low)[0], bracket(nodes, high)[0]
    start = np.concatenate([[0], np.cumsum(last - first + 2)])
    weights, columns = np.zeros(start[-1]), np.zeros(start[-1], np.int32)
    rows = np.arange(len(low))
    step = 0
    while len(rows):
        left = first[rows] + step
        begin, end = np.maximum(low[rows], nodes[left]), np.minimum(high[rows], nodes[left + 1])
        share = np.divide(end - begin, high[rows] - low[rows], out=np.ones(len(rows)), where=high[rows] > low[rows])
        fraction = ((begin + end) / 2 - nodes[left]) / (nodes[left + 1] - nodes[left])
        for side, weight in enumerate((1 - fraction, fraction)):
            weights[start[rows] + step + side] += share * weight
            columns[start[rows] + step + side] = left + side
        rows, step = rows[left < last[rows]], step + 1
    return sparse.csr_array((weights, columns, start.astype(np.int32)), (len(low), len(nodes)))
