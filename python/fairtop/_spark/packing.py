"""Arrays and objects as rows of bytes, which Spark moves and caches far faster than rows of values."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from .._columns import Array

SCHEMA = "tag long, packed binary"
RECORDS_IN_ROW = 256
"""Spark hands Python 10,000 rows at once, whatever their size, so rows of records are short."""
OBJECT_ROW_BYTES = 1 << 18
"""Shorter than what Java allocates outside its usual regions."""
ROWS_IN_BATCH = 1 << 10
_MORE, _LAST = 0, 1


def _cut(data: Array, row_bytes: int) -> Any:
    offsets = np.append(np.arange(0, len(data), row_bytes), len(data)).astype(np.int32)
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def of_records(records: Array) -> Any:
    """A binary column. No record is split between its rows."""
    return _cut(np.ascontiguousarray(records).view(np.uint8), RECORDS_IN_ROW * records.itemsize)


def tagged(records: Array, tag: int) -> Any:
    rows = of_records(records)
    return pa.RecordBatch.from_arrays([pa.array(np.full(len(rows), tag, np.int64)), rows], ["tag", "packed"])


def buffers_of(column: Any) -> tuple[Array, Array]:
    """The offsets and the bytes of a column of text or binary values."""
    _, offsets, data = column.buffers()
    is_large = pa.types.is_large_binary(column.type) or pa.types.is_large_string(column.type)
    spans = np.frombuffer(offsets, np.int64 if is_large else np.int32)[column.offset :][: len(column) + 1]
    return spans, np.frombuffer(data or b"", np.uint8)


def bytes_in(column: Any) -> Array:
    if not len(column):
        return np.zeros(0, np.uint8)
    offsets, data = buffers_of(column)
    return data[offsets[0] : offsets[-1]]


def records_in(batches: Iterable[Any], layout: Any, at_once: int) -> Iterator[Array]:
    """The records in the column ``packed``, about so many at a time."""
    held: list[Array] = []
    for batch in batches:
        records = bytes_in(batch.column("packed")).view(layout)
        for start in range(0, len(records), at_once):
            held.append(records[start : start + at_once])
            if sum(map(len, held)) >= at_once:
                yield held[0] if len(held) == 1 else np.concatenate(held)
                held = []
    if held:
        yield np.concatenate(held)


def of_object(value: Any) -> Any:
    rows = _cut(np.frombuffer(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), np.uint8), OBJECT_ROW_BYTES)
    tags = np.append(np.full(len(rows) - 1, _MORE, np.int64), _LAST)
    return pa.RecordBatch.from_arrays([pa.array(tags), rows], ["tag", "packed"])


def objects_in(rows: Iterable[tuple[int, Any]]) -> Iterator[Any]:
    """The objects of rows that `of_object` made, in their order."""
    held = []
    for tag, packed in rows:
        held.append(packed)
        if tag == _LAST:
            yield pickle.loads(b"".join(held))
            held = []


def rows_in(batches: Iterable[Any]) -> Iterator[tuple[int, Any]]:
    for batch in batches:
        values = (value.as_buffer() for value in batch.column("packed"))
        yield from zip(batch.column("tag").to_pylist(), values, strict=True)


def tuples_in(batches: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    """Arrow batches as the rows of an RDD."""
    for batch in batches:
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def batches_of(rows: Iterable[bytes]) -> Iterator[Any]:
    """The rows of an RDD as Arrow batches with the column ``packed``."""
    values = iter(rows)
    while some := list(islice(values, ROWS_IN_BATCH)):
        yield pa.RecordBatch.from_arrays([pa.array(some, pa.binary())], ["packed"])


def tables_in(batches: Iterable[Any], at_once: int) -> Iterator[list[Any]]:
    """The columns of about so many rows at a time, each in one piece."""

    def joined(held: list[Any]) -> list[Any]:
        return [column.combine_chunks() for column in pa.Table.from_batches(held).columns]

    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        rows += batch.num_rows
        if rows >= at_once:
            yield joined(held)
            held, rows = [], 0
    if rows:
        yield joined(held)
