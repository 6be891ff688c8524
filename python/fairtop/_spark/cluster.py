"""One call's use of a Spark session. Whatever it caches is released at its end, and no setting is touched."""

from __future__ import annotations

import os
import re
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from types import TracebackType
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import SparkSession
from pyspark.sql import functions as sql

from .._columns import Array, library_of
from .._errors import InputError, SettingError
from .._session import Session
from . import packing
from .datasets import Dataset, Work, setting
from .frame_dataset import FrameDataset

LOCAL_EDGES = "spark.fairtop.localEdges"
DEFAULT_LOCAL_EDGES = 50_000_000
PIECE_NODES = 1 << 21
"""A vector travels in pieces of this many values, since the driver's Java heap must hold a whole broadcast."""
PIECES_IN_JOB = 128
"""A worker holds no more of a vector than this. A longer one takes several jobs."""
CONNECT_JOB_NODES = 1 << 23
"""Connect has no broadcasts. A job's piece travels in its plan, and a message ends at 128 MB."""
RESULT_SHARE = 1 / 32
"""Results come to the driver in pieces of this share of its Java heap, which holds each piece several times."""
MOST_RESULT_BYTES = 1 << 26
DEFAULT_DRIVER_MEMORY = "1g"
TABLE_ROWS = 1 << 18

_DIGEST = "digest"
_WORKERS_FAULT = re.compile(r"^\s*fairtop\._errors\.InputError: (.*)$", re.MULTILINE)
_ARRAY_OF_NUMPY_2 = "No module named 'numpy._core"
"""What NumPy 1 says when it is sent one."""


def is_connect(spark: Any) -> bool:
    return "connect" in type(spark).__module__


def session_for(graph: Any, master: str | None) -> Any:
    """A DataFrame's own session, or else one at ``master``, which may be a Connect server's ``sc://`` address."""
    if library_of(graph) == "pyspark":
        return graph.sparkSession
    if (active := SparkSession.getActiveSession()) is not None:
        return active
    if str(master).startswith("sc://"):
        return SparkSession.builder.remote(master).getOrCreate()
    if str(master).startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    builder = SparkSession.builder.master(master).appName("fairtop")
    return builder.config("spark.ui.showConsoleProgress", "false").getOrCreate()


def with_digests(data: Any) -> Any:
    """A DataFrame with a last column that depends on the values of its row alone, for `Cluster.results_of_rows`."""
    return data.withColumn(_DIGEST, sql.xxhash64(*data.columns))


def _bytes_of(memory: str) -> int:
    """Reads a setting like ``512m``. Without a unit it counts mebibytes."""
    found = re.fullmatch(r"(\d+)([kmgtp]?)(b?)", memory.strip().lower())
    if found is None:
        return _bytes_of(DEFAULT_DRIVER_MEMORY)
    count, prefix, unit = found.groups()
    return int(count) << 10 * "bkmgtp".index(prefix or unit or "m")


@dataclass
class SharedVector:
    """A vector on its way to the workers: broadcasts of its pieces, or on Connect the values themselves."""

    pieces: list[Any]
    length: int
    dtype: Any

    def value(self) -> Array:
        """On a worker, once in a task. NumPy puts this copy in huge pages, which scattered reads need."""
        joined = np.empty(self.length, self.dtype)
        start = 0
        for piece in map(_loaded, self.pieces):
            joined[start : start + len(piece)] = piece
            start += len(piece)
        return joined


def _loaded(piece: Any) -> Any:
    if isinstance(piece, np.ndarray):
        return piece
    values = piece.value
    # A broadcast would keep them as a second copy. It reads its file again if it must.
    vars(piece).pop("_value", None)
    return values


class Cluster:
    def __init__(self, spark: Any, session: Session) -> None:
        self.spark = spark
        self.session = session
        self.is_connect = is_connect(spark)
        self._tag = f"fairtop-{uuid.uuid4()}"
        self._releases = ExitStack()

    def __enter__(self) -> Cluster:
        # A tag finds this call's jobs, and leaves them in the caller's job group.
        if self.is_connect:
            self.spark.addTag(self._tag)
            self._releases.callback(self.spark.removeTag, self._tag)
        else:
            self.spark.sparkContext.addJobTag(self._tag)
            self._releases.callback(self.spark.sparkContext.removeJobTag, self._tag)
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        with self._releases:
            if error is None:
                return
            cancel = self.spark.interruptTag if self.is_connect else self.spark.sparkContext.cancelJobsWithTag
            cancel(self._tag)
        if found := _WORKERS_FAULT.search(str(error)):
            raise InputError(found[1]) from None
        if _ARRAY_OF_NUMPY_2 in str(error):
            fault = "the driver and the executors need the same major version of NumPy"
            raise SettingError(f"{fault}; the driver has {np.__version__}") from error

    @property
    def local_edges(self) -> int:
        stated = setting(self.spark, LOCAL_EDGES, str(DEFAULT_LOCAL_EDGES))
        if not stated.strip().isdigit():
            raise SettingError(f"{LOCAL_EDGES} must be a whole number from 0, not {stated!r}")
        return int(stated)

    @property
    def cores(self) -> int:
        if self.is_connect:
            return int(setting(self.spark, "spark.default.parallelism", "2"))
        return max(int(self.spark.sparkContext.defaultParallelism), 2)

    @property
    def nodes_in_job(self) -> int:
        """The most values of a vector that one job is given."""
        return CONNECT_JOB_NODES if self.is_connect else PIECES_IN_JOB * PIECE_NODES

    @cached_property
    def result_bytes(self) -> int:
        """The most that one job may bring to the driver."""
        heap = _bytes_of(setting(self.spark, "spark.driver.memory", DEFAULT_DRIVER_MEMORY))
        return min(int(RESULT_SHARE * heap), MOST_RESULT_BYTES)

    def partitions_for(self, items: int, most_in_one: int) -> int:
        return max(-(-items // most_in_one), self.cores)

    def report(self, stage: str) -> None:
        self.session.progress(stage)

    def batches_in(self, data: Any) -> Dataset:
        """The rows of a DataFrame, as Arrow batches."""
        if self.is_connect:
            return FrameDataset(data, iter)
        # A client that is made for Connect alone has no RDDs.
        from .rdd_dataset import RddDataset

        return RddDataset.of_batches(data)

    def persist(self, dataset: Dataset) -> Dataset:
        """Caches a dataset as long as the call lasts."""
        return dataset.persisted(self._releases, self.cores)

    @contextmanager
    def sharing(self, vector: Array) -> Iterator[SharedVector]:
        with ExitStack() as releases:
            pieces: list[Any] = [
                vector[start : start + PIECE_NODES] for start in range(0, len(vector) or 1, PIECE_NODES)
            ]
            if not self.is_connect:
                pieces = [self.spark.sparkContext.broadcast(piece) for piece in pieces]
                for piece in pieces:
                    releases.callback(piece.destroy)
            yield SharedVector(pieces, len(vector), vector.dtype)

    def share(self, vector: Array) -> SharedVector:
        """Shares a vector as long as the call lasts, so that a lost block can be built again."""
        return self._releases.enter_context(self.sharing(vector))

    def results(self, dataset: Dataset, size: int = 0) -> Iterator[Any]:
        """The objects of a dataset, in any order. They take about ``size`` bytes.

        A task that is run again must make its objects in the same order, since that decides which job fetches each.
        For the rows of a user's table, which promise no order, there is `results_of_rows`.
        """
        if size <= self.result_bytes:
            return dataset.collect()
        count = -(-size // self.result_bytes)
        return dataset.map(partial(_in_turns, count)).shuffled(count).stream()

    def results_of_rows(self, batches: Dataset, work: Work, size: int) -> Iterator[Any]:
        """What ``work`` makes of the Arrow batches of a DataFrame `with_digests`, which take about ``size`` bytes.

        Where that takes several jobs, a row's values decide which job fetches it. So each row comes exactly once, even
        if a task is run again between two jobs and gives its rows in another order.
        """
        if size <= self.result_bytes:
            return batches.map(partial(map, _without_digests)).map(work).collect()
        count = -(-size // self.result_bytes)
        return batches.dealt(partial(_by_digest, count), count).map(work).stream()

    def frame_of(self, table: Any, schema: str) -> Any:
        """A DataFrame of an Arrow table. It needs nothing that this call has cached."""
        parts = (table.slice(start, TABLE_ROWS) for start in range(0, len(table), TABLE_ROWS))
        rows = [(bytearray(_serialised(part)),) for part in parts]
        return self.spark.createDataFrame(rows, "packed binary").mapInArrow(_deserialised, schema)


def _without_digests(batch: Any) -> Any:
    return batch.select(range(batch.num_columns - 1))


def _by_digest(count: int, batches: Iterable[Any]) -> Iterator[tuple[Any, Array]]:
    for *columns, digests in packing.tables_in(batches, TABLE_ROWS):
        names = [f"c{at}" for at in range(len(columns))]
        yield pa.RecordBatch.from_arrays(columns, names), digests.to_numpy() % count


def _in_turns(count: int, values: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    turns = enumerate(values, start=TaskContext.get().partitionId())
    return ((turn % count, value) for turn, value in turns)


def _serialised(table: Any) -> Any:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def _deserialised(batches: Iterable[Any]) -> Iterator[Any]:
    for batch in batches:
        for packed in batch.column(0):
            yield from pa.ipc.open_stream(packed.as_buffer())
