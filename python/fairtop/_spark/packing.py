"""Objects as rows of bytes, which Spark moves far faster than rows of values, and arrays in pieces of a handy size."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from .._columns import Array

COLUMNS = ["is_last", "packed"]
SCHEMA = "is_last boolean, packed binary"
ROW_BYTES = 1 << 12
"""Spark hands Python 10,000 rows at once, whatever their size, so rows are short."""
PIECE_ITEMS = 1 << 14
"""A piece of so many links is smaller than what Java allocates outside its usual regions."""


def pickled(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def rows_of(value: Any) -> Any:
    """One object as an Arrow batch."""
    data = pickled(value)
    offsets = np.append(np.arange(0, len(data), ROW_BYTES), len(data)).astype(np.int32)
    packed = pa.Array.from_buffers(pa.binary(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)])
    return pa.RecordBatch.from_arrays([pa.array(offsets[1:] == len(data)), packed], COLUMNS)


def objects_in_rows(rows: Iterable[tuple[bool, Any]]) -> Iterator[Any]:
    """The objects of rows that `rows_of` made, in their order."""
    held = []
    for is_last, packed in rows:
        held.append(packed)
        if is_last:
            yield pickle.loads(b"".join(held))
            held = []


def objects_in_batches(batches: Iterable[Any]) -> Iterator[Any]:
    return objects_in_rows(row for batch in batches for row in _joined_rows(*batch.columns))


def _joined_rows(is_last: Any, packed: Any) -> Iterator[tuple[bool, Array]]:
    """The rows of a batch, with those of each object as one."""
    if not len(packed):
        return
    offsets, data = buffers_of(packed)
    is_last = is_last.to_numpy(zero_copy_only=False)
    for start, end in pairwise([0, *np.flatnonzero(is_last[:-1]) + 1, len(packed)]):
        yield is_last[end - 1], data[offsets[start] : offsets[end]]


def buffers_of(column: Any) -> tuple[Array, Array]:
    """The offsets and the bytes of a column of text or binary values."""
    _, offsets, data = column.buffers()
    is_large = pa.types.is_large_binary(column.type) or pa.types.is_large_string(column.type)
    spans = np.frombuffer(offsets, np.int64 if is_large else np.int32)[column.offset :][: len(column) + 1]
    return spans, np.frombuffer(data or b"", np.uint8)


def pieces_of(items: Any) -> Iterator[Any]:
    """A NumPy or Arrow array as short ones."""
    pieces = (items[start : start + PIECE_ITEMS] for start in range(0, len(items), PIECE_ITEMS))
    # The pickle of an Arrow slice may hold the whole array.
    return (pa.concat_arrays([piece]) for piece in pieces) if isinstance(items, pa.Array) else pieces


def dealt_pieces(items: Any, partitions: Array, count: int) -> Iterator[tuple[int, Any]]:
    """The items in pieces, each with the one of ``count`` partitions that all its items go to."""
    narrow = partitions.astype(np.min_scalar_type(count))
    order = np.argsort(narrow, kind="stable")
    ends = np.cumsum(np.bincount(narrow, minlength=count))
    for partition, places in enumerate(np.split(order, ends[:-1])):
        yield from ((partition, items.take(some)) for some in pieces_of(places))


def gathered(pieces: Iterable[Any], at_once: int) -> Iterator[list[Any]]:
    """Lists of pieces that have about so many items together."""
    held, length = [], 0
    for piece in pieces:
        held.append(piece)
        length += len(piece)
        if length >= at_once:
            yield held
            held, length = [], 0
    if length:
        yield held


def arrays_in(pieces: Iterable[Array], at_once: int) -> Iterator[Array]:
    """Pieces of a NumPy array, joined into about so many items at a time."""
    for held in gathered(pieces, at_once):
        # As bytes, records are copied whole and not field by field.
        joined = np.concatenate([piece.view(np.uint8) for piece in held]).view(held[0].dtype)
        held.clear()
        yield joined


def tables_in(batches: Iterable[Any], at_once: int) -> Iterator[list[Any]]:
    """The columns of about so many rows at a time, each in one piece."""
    for held in gathered(batches, at_once):
        columns = [column.combine_chunks() for column in pa.Table.from_batches(held).columns]
        held.clear()
        yield columns
