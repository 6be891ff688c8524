"""What the jobs run on: a DataFrame, or objects that are cached for many jobs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import RDD, TaskContext
from pyspark.serializers import NoOpSerializer

from . import packing

Work = Callable[[Iterable[Any]], Iterable[Any]]
"""What a task does with the items of its partition."""


def is_connect(session_or_frame: Any) -> bool:
    return "connect" in type(session_or_frame).__module__


def numbered(items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """On a worker: gives each item a number, which rises through all partitions."""
    return enumerate(items, start=TaskContext.get().partitionId() << 32)


def _numbered_objects(work: Work, items: Iterable[Any]) -> Iterator[Any]:
    for number, value in numbered(work(items)):
        rows = packing.of_object(value)
        places = [pa.array(np.full(len(rows), number, np.int64)), pa.array(np.arange(len(rows), dtype=np.int64))]
        yield pa.RecordBatch.from_arrays([*rows.columns, *places], [*rows.schema.names, "object", "row"])


@dataclass
class Batches:
    """A DataFrame. A task gets its Arrow batches."""

    data: Any

    def frame(self, work: Work, schema: str) -> Any:
        """A DataFrame of the Arrow batches that ``work`` makes."""
        return self.data.mapInArrow(work, schema)

    def collect(self, work: Work) -> Iterator[Any]:
        """The objects that ``work`` makes."""
        packed = self.frame(lambda items: map(packing.of_object, work(items)), packing.SCHEMA)
        return packing.objects_in(packed.collect())

    def collect_in_pieces(self, work: Work, count: int) -> Iterator[Any]:
        """The same, fetched in ``count`` pieces, one after another."""
        packed = self.frame(partial(_numbered_objects, work), f"{packing.SCHEMA}, object long, row long")
        rows = packed.repartition(count, "object").sortWithinPartitions("object", "row").select("tag", "packed")
        # Classic Spark never frees what a DataFrame's own iterator has fetched.
        return packing.objects_in((rows if is_connect(rows) else rows.rdd).toLocalIterator())


class PackedObjects(Batches):
    """A DataFrame of packed objects, which is all that Connect can cache. A task gets the objects."""

    def frame(self, work: Work, schema: str) -> Any:
        return super().frame(lambda batches: work(packing.objects_in(packing.rows_in(batches))), schema)


@dataclass
class RddObjects:
    """An RDD of objects. Its jobs need no planning and no Arrow, and take half the time of a DataFrame's."""

    spark: Any
    rdd: Any

    def frame(self, work: Work, schema: str) -> Any:
        rows = self.rdd.mapPartitions(lambda objects: packing.tuples_in(work(objects)))
        return self.spark.createDataFrame(rows, schema, verifySchema=False)

    def collect(self, work: Work) -> Iterator[Any]:
        yield from self.rdd.mapPartitions(work).collect()

    def collect_in_pieces(self, work: Work, count: int) -> Iterator[Any]:
        yield from self.rdd.mapPartitions(work).repartition(count).toLocalIterator()


Dataset = Batches | RddObjects


def bytes_rdd(data: Any) -> Any:
    """The column ``packed`` of a classic DataFrame as it is. ``DataFrame.rdd`` would pickle each value in Java."""
    context = data.sparkSession.sparkContext
    values = getattr(data.select("packed")._jdf, "as")(context._jvm.org.apache.spark.sql.Encoders.BINARY())
    return RDD(values.toJavaRDD(), context, NoOpSerializer())
