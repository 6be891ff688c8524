"""A dataset on Spark Connect, which has only DataFrames."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import StorageLevel, TaskContext
from pyspark.errors import PySparkException
from pyspark.sql import functions as sql

from .._errors import SettingError
from . import packing
from .datasets import PARTITION_SHIFT, Dataset, Work

HASHES_TRIED = 32
"""For each partition. One is missed with a chance of about exp(-32)."""
_tokens: dict[int, list[int]] = {}
"""By the number of partitions. Finding them takes a job, and every Spark hashes alike."""


@dataclass
class FrameDataset(Dataset):
    data: Any
    objects_of: Work
    """Makes the objects of a partition from its Arrow batches."""

    def _rows(self, rows_of: Work, schema: str) -> Any:
        objects_of = self.objects_of
        return self.data.mapInArrow(lambda batches: rows_of(objects_of(batches)), schema)

    def _packed(self) -> Any:
        return self._rows(partial(map, packing.rows_of), packing.SCHEMA)

    def map(self, work: Work) -> Dataset:
        objects_of = self.objects_of
        return replace(self, objects_of=lambda batches: work(objects_of(batches)))

    def union(self, other: FrameDataset) -> Dataset:
        return FrameDataset(self._packed().union(other._packed()), packing.objects_in_batches)

    def shuffled(self, count: int) -> Dataset:
        address = partial(_addressed_rows, _hashing_to_each(count, self.data.sparkSession))
        moved = self._rows(address, f"{packing.SCHEMA}, partition long, place long").repartition(count, "partition")
        return FrameDataset(moved.sortWithinPartitions("place").select(packing.COLUMNS), packing.objects_in_batches)

    def persisted(self, releases: ExitStack, cores: int) -> Dataset:
        spark, packed = self.data.sparkSession, self._packed()
        try:
            cached = packed.persist(StorageLevel.DISK_ONLY)
        except PySparkException as refusal:
            raise SettingError(
                "this cluster refuses to cache a DataFrame, which a graph that stays distributed needs; use another "
                "cluster, or raise spark.fairtop.localEdges so that the graph is solved on the driver"
            ) from refusal
        releases.callback(cached.unpersist, blocking=True)
        # Otherwise every later job would send the whole plan again.
        view = f"fairtop_{uuid.uuid4().hex}"
        cached.createTempView(view)
        releases.callback(spark.catalog.dropTempView, view)
        return FrameDataset(spark.table(view), packing.objects_in_batches)

    def collect(self) -> Iterator[Any]:
        return packing.objects_in_rows(self._packed().collect())

    def stream(self) -> Iterator[Any]:
        return packing.objects_in_rows(self._packed().toLocalIterator())


def _addressed_rows(tokens: list[int], pairs: Iterable[tuple[int, Any]]) -> Iterator[Any]:
    """The rows of each object, with its partition, and with places that keep them together there."""
    place = TaskContext.get().partitionId() << PARTITION_SHIFT
    for partition, value in pairs:
        rows = packing.rows_of(value)
        address = [np.full(len(rows), tokens[partition], np.int64), place + np.arange(len(rows), dtype=np.int64)]
        place += len(rows)
        yield pa.RecordBatch.from_arrays(
            [*rows.columns, *map(pa.array, address)], [*packing.COLUMNS, "partition", "place"]
        )


def _hashing_to_each(count: int, spark: Any) -> list[int]:
    """A DataFrame is partitioned by a hash. These are numbers whose hashes are the partitions 0, 1, 2..."""
    if count not in _tokens:
        tried = spark.range(HASHES_TRIED * count, numPartitions=1)
        found = dict(map(tuple, tried.select(sql.pmod(sql.hash("id"), sql.lit(count)), "id").collect()))
        _tokens[count] = [found[at] for at in range(count)]
    return _tokens[count]
