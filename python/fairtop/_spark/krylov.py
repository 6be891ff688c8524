"""BiCGSTAB on the driver, with a preconditioner that spares it sweeps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _native
from .._columns import Array, Reals
from .arcs import Arcs

HEAVY = 0.15
"""A link is heavy if it passes on this share of its source's score."""
MOST_HEAVY_LINKS = 1 << 22
HEAVY_STEPS = 8
MOST_ITERATIONS = 128

Product = Callable[[Reals], Reals]


def peak(vector: Reals) -> float:
    return float(max(vector.max(), -vector.min()))


def _dot(first: Array, second: Array) -> Any:
    """Unlike ``@``, it starts no threads that go on spinning, and makes no copy of a narrower type."""
    return np.einsum("i,i", first, second)


class HeavyLinks:
    """A preconditioner: the Neumann series of the heavy links alone, which the driver can hold.

    Walks linger among nodes with few links, and those are what a solve waits for.
    """

    def __init__(self, arcs: Arcs, strength: Reals) -> None:
        arcs = Arcs(arcs.tails.astype(np.uint32), arcs.heads, {"weight": strength[arcs.tails] * arcs.weights})
        arcs = arcs[np.argsort(arcs.heads, kind="stable")]
        self._last_steps = _Rows(arcs)
        # Most heavy links end at a node that has none, where a walk cannot go on.
        self._earlier_steps = _Rows(arcs[np.isin(arcs.heads, arcs.tails)])

    def spread(self, vector: Reals) -> Reals:
        """``vector``, and what short walks along the heavy links bring of it."""
        spread = vector.copy()
        for rows in [self._earlier_steps] * (HEAVY_STEPS - 1) + [self._last_steps]:
            spread[rows.heads] = vector[rows.heads] + rows.sums(spread)
        return spread


class _Rows:
    def __init__(self, arcs: Arcs) -> None:
        self.heads, self._offsets = arcs.rows()
        self._tails, self._weights = arcs.tails, arcs.weights

    def sums(self, vector: Reals) -> Reals:
        return _native.row_sums(self._offsets, self._tails, self._weights, vector)


def bicgstab(step: Product, precondition: Product, values: Reals, residual: Reals, goal: float) -> None:
    """BiCGSTAB (van der Vorst 1992) on ``(I - step) x = b``, in place. It returns early where it breaks down.

    ``step`` may round its argument in place: that only makes the preconditioner a slightly different one.
    """

    def move_and_image(vector: Reals) -> tuple[Reals, Reals]:
        move = precondition(vector)
        product = step(move)
        return move, np.subtract(move, product, out=product)

    shadow = np.random.default_rng(0).integers(0, 2, len(values), np.int8) * np.int8(2) - np.int8(1)
    direction = residual.copy()
    overlap = _dot(shadow, residual)
    for _ in range(MOST_ITERATIONS):
        move, image = move_and_image(direction)
        slope = _dot(shadow, image)
        if slope == 0 or overlap == 0:
            values += residual
            return
        length = overlap / slope
        values += length * move
        residual -= length * image
        # The driver's memory is counted in whole vectors.
        del move
        if not peak(residual) > goal:
            return
        move, smoothed = move_and_image(residual)
        weight = _dot(smoothed, residual) / _dot(smoothed, smoothed)
        values += weight * move
        residual -= weight * smoothed
        del move, smoothed
        if not peak(residual) > goal or weight == 0:
            return
        previous, overlap = overlap, _dot(shadow, residual)
        direction -= weight * image
        direction *= overlap / previous * length / weight
        direction += residual
