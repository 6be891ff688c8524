"""Links on the driver, by the indices of their ends."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from .._columns import Array, Indices, Reals
from . import keys


@dataclass
class Arcs:
    tails: Array
    heads: Array
    columns: dict[str, Reals] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.tails)

    def __getitem__(self, rows: Any) -> Arcs:
        return Arcs(self.tails[rows], self.heads[rows], {name: values[rows] for name, values in self.columns.items()})

    @property
    def weights(self) -> Reals:
        return self.columns.get("weight", np.ones(len(self)))

    @staticmethod
    def joined(parts: list[Arcs]) -> Arcs:
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        return Arcs(
            np.concatenate([part.tails for part in parts]), np.concatenate([part.heads for part in parts]), columns
        )

    def rows(self) -> tuple[Array, Array]:
        """For links in the order of their heads: each head once, and the offsets between which its links lie."""
        starts = np.flatnonzero(keys.is_first(self.heads))
        return self.heads[starts], np.append(starts, len(self)).astype(np.uint32)

    def runs(self, length: int) -> Iterator[Arcs]:
        """For links in the order of their heads: parts of about this length, and at least one. No head is in two."""
        cuts = np.unique([0, *np.searchsorted(self.heads, self.heads[::length])]).tolist()
        return (self[start:end] for start, end in pairwise([*cuts, len(self)]))

    def between(self, is_tail: Array, heads: Indices) -> Arcs:
        """The links from the nodes of a mask to some nodes."""
        return self[is_tail[self.tails] & np.isin(self.heads, heads)]

    def strongest(self, strength: Reals, most: int) -> Arcs:
        """For each head, the links that bring ``most`` for their cost."""
        merit = strength[self.tails] * self.weights / self.columns.get("cost", 1.0)
        ordered = self[np.lexsort((self.tails, -merit, self.heads))]
        return ordered[np.arange(len(merit)) - np.searchsorted(ordered.heads, ordered.heads) < most]

    def strongest_into(self, heads: Indices, strength: Reals, most: int) -> Arcs:
        return self[np.isin(self.heads, heads)].strongest(strength, most)
