"""The one pass over a table of links. All later work reads what it leaves, so a table that changes is one graph."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._columns import Array
from .._errors import InputError
from . import keys, packing
from .cluster import Cluster
from .datasets import Dataset
from .frames import Frame, NumberColumn
from .keys import Ids

CHUNK_ROWS = 1 << 20
"""How many links a worker handles at once."""
BLOCK_ROWS = 1 << 22
"""The links of one task. Building it takes about 80 bytes for each."""
SAMPLED_IN_BLOCK = 1 << 10
KEY_BYTES_PER_LINK = 2
"""A guess at the size of the nodes' keys, before they are known."""


@dataclass
class Scan:
    cluster: Cluster
    pieces: Dataset
    """Records with the keys of the ends and then some numbers. Unless the ids are integers, also their names."""
    rows: int
    sample: Array
    """Some records from all over the table."""

    @staticmethod
    def of(
        cluster: Cluster,
        frame: Frame,
        ends: list[int],
        numbers: dict[str, tuple[int, NumberColumn]],
        ids: Ids,
        is_two_mode: bool,
    ) -> Scan:
        layout = np.dtype([("tail", np.uint64), ("head", np.uint64), *((name, np.float64) for name in numbers)])
        readers = {name: reader for name, (_, reader) in numbers.items()}
        used = frame.data.select([frame.column(at) for at in (*ends, *(at for at, _ in numbers.values()))])
        pack = partial(_pack, frame.name, ids, is_two_mode, layout, readers)
        pieces = cluster.persist(cluster.batches_in(used).map(pack))
        counts, samples = [0], [np.zeros(0, layout)]
        for count, sample in pieces.map(partial(_survey, max(BLOCK_ROWS // SAMPLED_IN_BLOCK, 1))).collect():
            counts.append(count)
            samples.append(sample)
        return Scan(cluster, pieces, sum(counts), np.concatenate(samples))

    @property
    def links(self) -> Dataset:
        return self.pieces.map(_records)

    @property
    def names(self) -> Dataset:
        """Arrow arrays with each name at least once."""
        return self.pieces.map(lambda pieces: (piece for piece in pieces if isinstance(piece, pa.Array)))

    @property
    def columns(self) -> list[str]:
        return numbers_in(self.sample)

    def node_keys(self) -> Array:
        """The key of each end, once and in rising order."""
        count = self.cluster.partitions_for(self.rows, BLOCK_ROWS)
        dealt = self.links.dealt(partial(_deal_ends, count), count)
        parts = self.cluster.results(dealt.map(_distinct_keys), self.rows * KEY_BYTES_PER_LINK)
        return np.concatenate([np.zeros(0, np.uint64), *sorted(parts, key=lambda part: int(part[0]))])


def numbers_in(records: Array) -> list[str]:
    """The names of the fields after the two ends."""
    return list(records.dtype.names or ())[2:]


def _records(pieces: Iterable[Any]) -> Iterator[Array]:
    return (piece for piece in pieces if isinstance(piece, np.ndarray))


def _survey(stride: int, pieces: Iterable[Any]) -> Iterator[tuple[int, Array]]:
    """How many records there are, and one in each ``stride``."""
    count, samples = 0, []
    for records in _records(pieces):
        count += len(records)
        samples.append(records[::stride].copy())
    if count:
        yield count, np.concatenate(samples)


def _deal_ends(count: int, pieces: Iterable[Array]) -> Iterator[tuple[Array, Array]]:
    for records in packing.arrays_in(pieces, 2 * CHUNK_ROWS):
        # Most tables are grouped by one end, whose repeats then need no sorting.
        ends = [records[end].compress(keys.is_first(records[end])) for end in ("tail", "head")]
        found = keys.distinct(np.concatenate(ends))
        yield found, keys.range_of(found, count)


def _distinct_keys(pieces: Iterable[Array]) -> Iterator[Array]:
    found = np.zeros(0, np.uint64)
    for more in packing.arrays_in(pieces, BLOCK_ROWS):
        found = keys.distinct(np.concatenate([found, more]))
    if len(found):
        yield found


def _pack(
    table: str, ids: Ids, is_two_mode: bool, layout: Any, readers: dict[str, NumberColumn], batches: Iterable[Any]
) -> Iterator[Any]:
    for sources, targets, *values in packing.tables_in(batches, CHUNK_ROWS):
        records = np.empty(len(sources), layout)
        names = []
        for end, column in (("tail", sources), ("head", targets)):
            column = column if ids.are_integers else keys.as_text(column)
            if column.null_count or (not ids.are_integers and pc.any(pc.equal(column, "")).as_py()):
                raise InputError(f"{table}: a link has an end that is missing")
            if ids.are_integers:
                records[end], is_valid = ids.of_values(column)
                if not is_valid.all():
                    raise InputError(
                        f"{table}: unknown node {column[int(is_valid.argmin())].as_py()!r}: it is not in the graph"
                    )
            else:
                names.append(keys.as_sources(column) if is_two_mode and end == "tail" else column)
                records[end] = ids.of_names(names[-1])
        for (name, reader), column in zip(readers.items(), values, strict=True):
            records[name] = reader.read(column)
        yield from packing.pieces_of(records)
        if names:
            yield from packing.pieces_of(pc.unique(pa.chunked_array(names)))
