"""The nodes, numbered on the driver. Names that are not integers stay in Spark, so a node costs eight bytes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _native
from .._columns import Array, Indices, as_array
from .._graph import SOURCE_MARK
from . import keys, packing
from .cluster import TABLE_ROWS, Cluster
from .datasets import Dataset
from .keys import Ids

NAMES_IN_PARTITION = 1 << 20
FEW_NAMES = 1 << 17


@dataclass
class Nodes:
    cluster: Cluster
    ids: Ids
    keys: Array
    spellings: Dataset
    """Arrow arrays with the names. They are empty where the ids are integers."""
    is_source: Array | None = None
    """Only in a two-mode graph."""

    def __len__(self) -> int:
        return len(self.keys)

    def locate(self, nodes: Array, side: str = "target") -> Indices:
        """The index of each of the user's nodes, or -1. In a two-mode graph, ``side`` says which kind is meant."""
        if self.is_source is not None and side == "source":
            nodes = as_array(SOURCE_MARK + keys.spelt(node) for node in nodes.tolist())
        wanted, is_valid = self.ids.of_values(nodes)
        return np.where(is_valid, _native.positions(self.keys, wanted), -1)

    def find_sources(self) -> Array:
        ids = self.ids

        def keys_of(pieces: Iterable[Any]) -> Iterator[Array]:
            return (ids.of_names(names.filter(pc.starts_with(names, SOURCE_MARK))) for names in pieces)

        is_source = np.zeros(len(self), bool)
        for part in self.cluster.results(self.spellings.map(keys_of), self.keys.nbytes):
            is_source[_native.positions(self.keys, part)] = True
        return is_source

    def names(self, indices: Indices) -> list[str]:
        """The stored names of distinct nodes."""
        if self.ids.are_integers:
            return list(map(str, keys.to_integers(self.keys[indices]).tolist()))
        found = np.empty(len(indices), object)
        order = np.argsort(indices)
        for start in range(0, len(order), self.cluster.nodes_in_job):
            some = order[start : start + self.cluster.nodes_in_job]
            for places, names in self._look_up(self.keys[indices[some]]):
                found[some[places]] = names.to_pylist()
        return list(found)

    def _look_up(self, wanted: Array) -> list[tuple[Indices, Any]]:
        ids = self.ids
        with self.cluster.sharing(wanted) as shared:

            def select(pieces: Iterable[Any]) -> Iterator[tuple[Indices, Any]]:
                known = shared.value()
                for names in map(pa.concat_arrays, packing.gathered(pieces, TABLE_ROWS)):
                    places = _native.positions(known, ids.of_names(names))
                    yield places[places >= 0], names.filter(places >= 0)

            return list(self.cluster.results(self.spellings.map(select), self._bytes_of_names(len(wanted))))

    def _bytes_of_names(self, count: int) -> int:
        """About what so many names take, with their places. A few are not worth a job to find that out."""
        if count <= FEW_NAMES:
            return 0
        total: int = sum(self.spellings.map(lambda pieces: [sum(names.nbytes for names in pieces)]).collect())
        return count * (total // len(self) + self.keys.itemsize)

    def first_in_order(self, indices: Indices, count: int) -> Indices:
        """So many of the nodes, the first in node order, as ties are settled locally."""
        if len(indices) <= count:
            return indices
        if self.ids.are_integers:
            return indices[np.argsort(keys.to_integers(self.keys[indices]))[:count]]
        return indices[_native.node_order(self.names(indices))[:count]]


def distinct_names(cluster: Cluster, ids: Ids, names: Dataset, nodes: int) -> Dataset:
    """Of Arrow arrays with the names of about so many nodes, those with each name once."""
    count = cluster.partitions_for(nodes, NAMES_IN_PARTITION)
    return cluster.persist(names.dealt(partial(_deal_names, ids, count), count).map(partial(_unique, ids)))


def _deal_names(ids: Ids, count: int, pieces: Iterable[Any]) -> Iterator[tuple[Any, Array]]:
    for names in map(pa.concat_arrays, packing.gathered(pieces, NAMES_IN_PARTITION)):
        yield names, keys.range_of(ids.of_names(names), count)


def _unique(ids: Ids, pieces: Iterable[Any]) -> Iterator[Any]:
    """In the order of their keys, so that a lost partition is made again as it was."""
    found = pa.array([], pa.string())
    for more in packing.gathered(pieces, 2 * NAMES_IN_PARTITION):
        found = pc.unique(pa.chunked_array([found, *more]))
    return packing.pieces_of(found.take(np.argsort(ids.of_names(found))))
