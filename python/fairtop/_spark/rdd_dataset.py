"""A dataset on classic Spark. An RDD's jobs need no planning and no rows, and take half the time of a DataFrame's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa
from py4j.protocol import Py4JError, Py4JJavaError
from pyspark import RDD, StorageLevel
from pyspark.serializers import CPickleSerializer, NoOpSerializer, pack_long

from . import packing
from .datasets import Dataset, Work, setting

LARGE_TYPES = "spark.sql.execution.arrow.useLargeVarTypes"
_PLAIN_TYPES = {
    "tinyint": pa.int8(),
    "smallint": pa.int16(),
    "int": pa.int32(),
    "bigint": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "string": pa.string(),
    "binary": pa.binary(),
}
"""The types that every Spark writes to Arrow alike."""


@dataclass
class RddDataset(Dataset):
    rdd: Any

    @staticmethod
    def of_batches(data: Any) -> RddDataset:
        context = data.sparkSession.sparkContext
        if (messages := _arrow_messages(data)) is not None:
            schema = pa.schema((name, _PLAIN_TYPES[kind]) for name, kind in data.dtypes)
            return RddDataset(RDD(messages, context, NoOpSerializer()).map(partial(_read_message, schema)))
        pickled = data.mapInArrow(_pickled_batches, "pickled binary")
        values = getattr(pickled._jdf, "as")(context._jvm.org.apache.spark.sql.Encoders.BINARY())
        return RddDataset(RDD(values.toJavaRDD(), context, CPickleSerializer()))

    def _in_java(self, encode: Work) -> Any:
        """The byte strings that ``encode`` makes. PySpark would join them into arrays that strain a Java heap."""
        encoded = self.rdd.mapPartitions(encode)
        encoded._bypass_serializer = True
        return encoded._jrdd

    def _of_pickles(self, in_java: Any) -> Any:
        return RDD(in_java, self.rdd.context, CPickleSerializer())

    def _pickled(self) -> Any:
        return self._of_pickles(self._in_java(partial(map, packing.pickled)))

    def map(self, work: Work) -> Dataset:
        return RddDataset(self.rdd.mapPartitions(work))

    def union(self, other: RddDataset) -> Dataset:
        return RddDataset(self._pickled().union(other._pickled()))

    def shuffled(self, count: int) -> Dataset:
        # These are the steps of RDD.partitionBy, which first holds hundreds of megabytes in each worker.
        java = self.rdd.context._jvm
        pairs = java.PairwiseRDD(self._in_java(_keys_and_pickles).rdd()).asJavaPairRDD()
        moved = pairs.partitionBy(java.PythonPartitioner(count, id(self)))
        return RddDataset(self._of_pickles(java.PythonRDD.valueOfPair(moved)))

    def persisted(self, releases: ExitStack, cores: int) -> Dataset:
        cached = self._pickled().persist(StorageLevel.DISK_ONLY)
        releases.callback(cached.unpersist, blocking=True)
        # Counted in Java, they are made without a second Python worker beside each that makes them.
        cached._jrdd.count()
        # Starting a task costs as much as multiplying a block, so each core gets one task.
        return RddDataset(cached.coalesce(cores))

    def collect(self) -> Iterator[Any]:
        yield from self._pickled().collect()

    def stream(self) -> Iterator[Any]:
        yield from self.rdd.toLocalIterator()


def _arrow_messages(data: Any) -> Any:
    """A classic DataFrame as a Java RDD of Arrow messages, or None where their schema is in doubt.

    ``mapInArrow`` takes over twice as long for each row.
    """
    spark = data.sparkSession
    has_large_types = setting(spark, LARGE_TYPES, "false").lower() == "true"
    if has_large_types or any(kind not in _PLAIN_TYPES for _, kind in data.dtypes):
        return None
    try:
        # As with DataFrame.rdd, these rows are computed under the session's settings.
        rows = data._jdf.queryExecution().toRdd()
        plain = spark._jsparkSession.internalCreateDataFrame(rows, data._jdf.schema(), False)
        return plain.toArrowBatchRdd().toJavaRDD()
    except Py4JJavaError:
        raise
    except Py4JError:
        # Those methods are not public, so a Spark may lack them.
        return None


def _read_message(schema: Any, message: bytes) -> Any:
    return pa.ipc.read_record_batch(pa.py_buffer(message), schema)


def _pickled_batches(batches: Iterable[Any]) -> Iterator[Any]:
    for batch in batches:
        yield pa.RecordBatch.from_arrays([pa.array([packing.pickled(batch)], pa.binary())], ["pickled"])


def _keys_and_pickles(pairs: Iterable[tuple[int, Any]]) -> Iterator[bytes]:
    for partition, value in pairs:
        yield pack_long(partition)
        yield packing.pickled(value)
