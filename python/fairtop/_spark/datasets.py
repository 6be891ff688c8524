"""What the jobs run on: a DataFrame, or objects that are cached for many jobs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from . import packing

Work = Callable[[Iterable[Any]], Iterable[Any]]
"""What a task does with the items of its partition."""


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


Dataset = Batches | RddObjects
