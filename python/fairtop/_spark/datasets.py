"""What the jobs run on: partitions of Python objects, which Spark sees only as bytes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, TypeVar

from pyspark import TaskContext

from . import packing

SameKind = TypeVar("SameKind", bound="Dataset")
Work = Callable[[Iterable[Any]], Iterable[Any]]
"""What a task does with the objects of its partition."""

PARTITION_SHIFT = 32
"""A number that rises through all partitions has its partition above so many bits."""


class Dataset(ABC):
    @abstractmethod
    def map(self, work: Work) -> Dataset:
        """The objects that ``work`` makes of each partition."""

    @abstractmethod
    def union(self: SameKind, other: SameKind) -> Dataset:
        """The partitions of both."""

    @abstractmethod
    def shuffled(self, count: int) -> Dataset:
        """Of pairs of a partition's number and an object: ``count`` partitions with those objects."""

    def dealt(self, deal: Work, count: int) -> Dataset:
        """Pieces of arrays in ``count`` partitions. ``deal`` makes the arrays, each with its items' partitions."""

        def in_pieces(objects: Iterable[Any]) -> Iterator[tuple[int, Any]]:
            for items, partitions in deal(objects):
                yield from packing.dealt_pieces(items, partitions, count)

        return self.map(in_pieces).shuffled(count)

    @abstractmethod
    def persisted(self, releases: ExitStack, cores: int) -> Dataset:
        """Cached on the executors' disks, where the system keeps in memory what fits, off the Java heap."""

    @abstractmethod
    def collect(self) -> Iterator[Any]:
        """All objects, in one job."""

    @abstractmethod
    def stream(self) -> Iterator[Any]:
        """All objects, in one job for each partition."""

    def total_length(self) -> int:
        """The sum of the objects' lengths."""
        return sum(self.map(lambda objects: [sum(map(len, objects))]).collect())


def setting(spark: Any, name: str, default: str) -> str:
    """A setting of the session. A managed cluster may refuse to tell, even where a default is given."""
    try:
        return str(spark.conf.get(name, default))
    except Exception:
        return default


def numbered(items: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    """On a worker: gives each item a number, which rises through all partitions."""
    return enumerate(items, start=TaskContext.get().partitionId() << PARTITION_SHIFT)
