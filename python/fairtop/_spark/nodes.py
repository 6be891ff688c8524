"""The nodes, numbered on the driver. Their names stay in Spark.

A node goes by a 64-bit hash of its id, its key, and its index is the place of that key among all in
rising order. So ids of any type cost eight bytes, and no edge is ever joined with a table of nodes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as sql

from .._columns import Array, Indices
from .._errors import InputError
from .cluster import Cluster
from .frames import Frame

MOST_SEEDS = 4
"""Two of a billion keys collide once in forty tries. Then the ids are hashed anew."""


def positions(keys: Array, wanted: Array) -> Indices:
    """The place of each wanted key among the sorted ``keys``, or -1. Looking them up in order stays in cache."""
    order = np.argsort(wanted)
    found = np.empty(len(wanted), np.int64)
    found[order] = np.searchsorted(keys, wanted[order]).clip(max=len(keys) - 1)
    found[keys[found] != wanted] = -1
    return found


@dataclass(frozen=True)
class Ids:
    """How a column of ids becomes keys."""

    are_integers: bool
    seed: int = 0

    def of(self, frame: Frame, at: int) -> Any:
        if not self.are_integers:
            return frame.names(at)
        return (frame.column(at) if frame.is_integer(at) else frame.names(at)).try_cast("bigint")

    def key(self, ids: Any) -> Any:
        return sql.xxhash64(sql.lit(self.seed), ids)


@dataclass
class Nodes:
    cluster: Cluster
    ids: Ids
    table: Any
    """A DataFrame of each ``id`` and its ``load``, the rows that point at it."""
    keys: Array

    @staticmethod
    def count(cluster: Cluster, ids: Ids, table: Any) -> Nodes:
        cluster.persist(table)
        if table.where(table.id.isNull()).head() is not None:
            raise InputError("an edge has an end that is missing, or a label has no node")
        for seed in range(MOST_SEEDS):
            ids = Ids(ids.are_integers, seed)
            keys = np.sort(table.select(ids.key(table.id)).toArrow().column(0).to_numpy())
            if not len(keys):
                raise InputError("the graph has no nodes")
            if (keys[1:] != keys[:-1]).all():
                return Nodes(cluster, ids, table, keys)
        raise InputError("there are too many nodes for keys of 64 bits")

    def __len__(self) -> int:
        return len(self.keys)

    def collect(self, data: Any, ids: Any, *columns: Any) -> tuple[Indices, list[Array]]:
        """The index of each row's node, or -1, with some more ``columns``."""
        rows = data.select(self.ids.key(ids), *columns).toArrow()
        keys, *others = (column.to_numpy() for column in rows.columns)
        return self.locate(keys), others

    def locate(self, keys: Array) -> Indices:
        return positions(self.keys, keys)

    def require_known(self, frame: Frame, columns: list[int], fault: type[Exception] = InputError) -> None:
        for at in columns:
            listed = frame.data.select(self.ids.of(frame, at).alias("id"), frame.names(at).alias("name"))
            stray = listed.where(listed.name.isNotNull()).join(self.table, "id", "left_anti").head()
            if stray is not None:
                raise fault(f"{frame.name}: unknown node {stray.name!r}: it is not in the graph")

    def names(self, indices: Indices) -> list[str]:
        wanted = self.cluster.spark.createDataFrame(
            pa.table({"key": self.keys[indices], "at": np.arange(len(indices))})
        )
        named = self.table.join(sql.broadcast(wanted), self.ids.key(self.table.id) == wanted.key)
        rows = named.select("at", self.table.id.cast("string")).toArrow()
        return list(rows.sort_by("at").column(1).to_pylist())
