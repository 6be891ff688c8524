"""The one pass over a table of links. All later work reads what it leaves, so a table that changes is one graph."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import functions as sql

from .._columns import Array
from .._errors import InputError
from . import keys, packing
from .cluster import Cluster
from .datasets import Batches
from .frames import Frame, NumberColumn
from .keys import Ids

CHUNK_ROWS = 1 << 20
"""How many links a worker handles at once."""
BLOCK_ROWS = 1 << 22
"""The links of one task. Building it takes about 80 bytes for each."""
SAMPLED_LINKS = 20_000
KEY_BYTES_PER_LINK = 2
"""A guess at the size of the nodes' keys, before they are known."""


@dataclass
class Scan:
    cluster: Cluster
    links: Any
    """A DataFrame of ``packed`` records: the keys of the ends, then some numbers."""
    names: Any
    """A DataFrame with each ``name`` at least once, unless the ids are integers."""
    layout: Any
    rows: int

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
        packed = cluster.persist(used.mapInArrow(pack, "packed binary, name string"))
        size = packed.agg(sql.sum(sql.length("packed"))).head()[0] or 0
        links, names = (packed.where(packed[column].isNotNull()).select(column) for column in ("packed", "name"))
        return Scan(cluster, links, names, layout, size // layout.itemsize)

    @property
    def columns(self) -> list[str]:
        return list(self.layout.names[2:])

    def partitions_for(self, rows: int) -> int:
        return max(-(-rows // BLOCK_ROWS), self.cluster.cores)

    def node_keys(self) -> Array:
        """The key of each end, once and in rising order."""
        layout, count = self.layout, self.partitions_for(self.rows)

        def deal(batches: Iterable[Any]) -> Iterator[tuple[Array, Array]]:
            for records in packing.records_in(batches, layout, 2 * CHUNK_ROWS):
                found = keys.distinct(np.concatenate([records["tail"], records["head"]]))
                yield found, keys.range_of(found, count)

        parts = self.cluster.results(
            self.cluster.dealt(Batches(self.links), count, deal), _distinct_keys, self.rows * KEY_BYTES_PER_LINK
        )
        return np.concatenate([np.zeros(0, np.uint64), *sorted(parts, key=lambda part: int(part[0]))])

    def sample(self) -> Array:
        """Some records from all over the table."""
        share = min(SAMPLED_LINKS * packing.RECORDS_IN_ROW / max(self.rows, 1), 1.0)
        firsts = self.links.sample(share, seed=0).select(sql.substring("packed", 1, self.layout.itemsize))
        return np.frombuffer(b"".join(row[0] for row in firsts.collect()), self.layout)


def _distinct_keys(batches: Iterable[Any]) -> Iterator[Array]:
    found = np.zeros(0, np.uint64)
    for more in packing.records_in(batches, np.uint64, BLOCK_ROWS):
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
        rows = packing.of_records(records)
        yield pa.RecordBatch.from_arrays([rows, pa.nulls(len(rows), pa.string())], ["packed", "name"])
        if names:
            distinct = pc.unique(pa.chunked_array(names))
            yield pa.RecordBatch.from_arrays([pa.nulls(len(distinct), pa.binary()), distinct], ["packed", "name"])
