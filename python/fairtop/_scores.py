"""Scores, by the user's nodes."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import as_array
from ._display import SHOWN, frame, markup
from ._graph import Graph
from ._results import Ranked


class Scores(Mapping[Any, float]):
    """A read-only mapping from each node to its score. PageRank's sum to 1, and Katz's are not normalised.

    It iterates in the order of the graph's own nodes; for an edge list, integers come first and in
    order. ``numpy.asarray(scores)`` gives the values in that order.
    """

    def __init__(self, graph: Graph, values: NDArray[np.float64], order: NDArray[np.int64], head: str, k: int | None):
        self._graph = graph
        self._values = values
        self._order = order
        self._head = head
        self._k = k

    @property
    def alpha(self) -> float | None:
        """The value of alpha. In-degree has none."""
        alpha: float | None = json.loads(self._head)["centrality"]["alpha"]
        return alpha

    @cached_property
    def _listed(self) -> NDArray[np.int64]:
        """The nodes of the mapping. Where sources and targets may share ids, they are the targets."""
        own = self._graph._order
        return self._graph._core.targets() if own is None else self._graph._locate(own)

    def __getitem__(self, node: Any) -> float:
        index = self._graph._locate(as_array([node]), "target" if self._graph._order is None else "either")[0]
        if index < 0:
            raise KeyError(node)
        return float(self._values[index])

    def __iter__(self) -> Iterator[Any]:
        own = self._graph._order
        if own is not None:
            return iter(list(own.tolist()))
        return map(self._graph._node, self._graph._core.names(self._listed.tolist()))

    def __len__(self) -> int:
        return len(self._listed)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self._values[self._listed], dtype)

    def _rows(self, k: int | None) -> list[tuple[int, str, str | None, float]]:
        best = self._order[: self._k if k is None else k].tolist()
        groups = self._graph._groups
        names, codes = groups.labels(self._graph._core) if groups else ([], self._order)
        return [
            (rank, node, names[codes[at]] if names else None, float(self._values[at]))
            for rank, (at, node) in enumerate(zip(best, self._graph._core.names(best), strict=True), 1)
        ]

    def top(self, k: int | None = None) -> list[Ranked]:
        """The ``k`` best nodes, with ties in node order. The default is the ``k`` of the call, or all."""
        return [Ranked(rank, self._graph._node(name), group, score) for rank, name, group, score in self._rows(k)]

    def to_dict(self) -> dict[str, Any]:
        """The JSON of ``fairtop rank``. For a plain dictionary of scores, use ``dict(scores)``."""
        top = [dict(zip(Ranked._fields, row, strict=True)) for row in self._rows(None)]
        return {**json.loads(self._head), "k": len(top), "top": top}

    def to_frame(self, library: str = "pandas") -> Any:
        """The ranking as a table of ``pandas``, ``polars`` or ``pyarrow``."""
        return frame(Ranked._fields, self.top(), library)

    def __repr__(self) -> str:
        alpha = "" if self.alpha is None else f", alpha {self.alpha:.6g}"
        return f"<fairtop.Scores: {len(self)} nodes{alpha}>"

    def _repr_html_(self) -> str:
        return markup(Ranked._fields, ([*row[:2], row[2] or "", row[3]] for row in self.top(SHOWN)), len(self))
