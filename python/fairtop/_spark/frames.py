"""Files and DataFrames as tables. Their columns are chosen by the same code as those of local tables."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import functions as sql

from .. import _native, _table
from .._columns import Reals, amounts, is_path, library_of
from .._errors import InputError
from .._options import Request
from . import packing
from .cluster import TABLE_ROWS, Cluster, with_digests
from .datasets import numbered

INTEGER_TYPES = ("tinyint", "smallint", "int", "bigint")
VALUE_BYTES = 16
"""About what an id or a label takes."""
_KINDS = {"boolean": "boolean", "date": "time", "timestamp": "time", "timestamp_ntz": "time"}
_FLAT_TYPES = (*INTEGER_TYPES, *_KINDS, "string", "varchar", "char", "float", "double", "decimal", "binary")


def is_remote(value: Any) -> bool:
    return is_path(value) or library_of(value) == "pyspark"


@dataclass
class Frame:
    data: Any
    """Its columns are called ``c0``, ``c1`` and so on, so that no heading needs quotes or can clash."""
    name: str
    headings: list[str] | None
    sample: _table.Sample
    is_text: bool = False
    """Whether it was read from text, in which ``NA`` is a missing value."""
    says_undirected: bool = False
    says_two_mode: bool = False

    @staticmethod
    def of(data: Any, name: str) -> Frame:
        numbered = by_position(data)
        types = [kind.partition("(")[0] for _, kind in numbered.dtypes]
        shown = [_shown(column, kind) for column, kind in zip(numbered.columns, types, strict=True)]
        rows = [[value or "" for value in row] for row in numbered.select(shown).head(_table.SAMPLE_ROWS)]
        kinds = [_KINDS.get(kind) if kind in _FLAT_TYPES else "nested" for kind in types]
        return Frame(numbered, name, list(data.columns), (rows, kinds))

    def column(self, at: int) -> Any:
        return self.data[f"c{at}"]

    def is_integer(self, at: int) -> bool:
        return self.data.dtypes[at][1] in INTEGER_TYPES

    def count(self) -> int:
        """The Connect client of Spark 3.5 gives a NumPy integer, which its own methods refuse."""
        return int(self.data.count())

    def evidence(self) -> _native.Columns:
        return _table.evidence(self.name, self.headings, *self.sample)

    def table(self, cluster: Cluster, rows: int, used: Sequence[int] | None = None) -> _table.Table:
        """All rows on the driver, in one pass. Only the ``used`` columns have values; by default, all flat ones.

        The rows keep their order, unless they take several jobs.
        """
        kinds = self.sample[1]
        used = [at for at, kind in enumerate(kinds) if kind != "nested"] if used is None else used
        # A time that is only passed over may lie outside what Python can hold.
        wanted = [self.column(at).cast("string") if kinds[at] == "time" else self.column(at) for at in used]
        batches = cluster.batches_in(with_digests(by_position(self.data.select(wanted))))
        pieces = cluster.results_of_rows(batches, _in_pieces, rows * len(wanted) * VALUE_BYTES)
        parts = [part for _, part in sorted(pieces, key=lambda piece: piece[0])]
        columns = [pa.nulls(sum(len(part[0]) for part in parts))] * len(kinds)
        for place, at in enumerate(used if parts else []):
            columns[at] = pa.chunked_array([part[place] for part in parts])
        return _table.Table(self.headings, columns, sample=self.sample)

    def numbers(self, at: int, quantity: str, request: Request) -> NumberColumn:
        """Workers see only a part of a column of text, so its decimal mark comes from the request or the sample."""
        mark = request.fields.get("decimal_mark")
        if mark is None and self.data.dtypes[at][1] == "string":
            words = [row[at] if at < len(row) else "" for row in self.sample[0]]
            found = amounts(words, quantity, f"{self.name}, row", request.job)
            by_point, fault = request.changed(decimal_mark="point").job.numbers(quantity, words)
            mark = "point" if fault is None and np.array_equal(found, by_point, equal_nan=True) else "comma"
        return NumberColumn(self.name, quantity, mark or "point")


@dataclass(frozen=True)
class NumberColumn:
    """Reads a column of numbers on a worker."""

    table: str
    quantity: str
    decimal_mark: str

    def read(self, values: Any) -> Reals:
        if pa.types.is_string(values.type) and self.decimal_mark == "point":
            values = _plain_numbers(values)
        job = _native.Job(json.dumps({"decimal_mark": self.decimal_mark}))
        try:
            return amounts(values, self.quantity, "row", job)
        except InputError as fault:
            # A row's number within its batch would mislead.
            raise InputError(f"{self.table}:{str(fault).partition(':')[2]}") from None


def _plain_numbers(words: Any) -> Any:
    try:
        return pc.cast(words, pa.float64())
    except pa.ArrowInvalid:
        return words


def by_position(data: Any) -> Any:
    """The columns as ``c0``, ``c1`` and so on. Text loses its collation, since ids in another case are other nodes."""
    numbered = data.toDF(*(f"c{at}" for at in range(len(data.columns))))
    collated = [name for name, kind in numbered.dtypes if re.match(r"(string|(var)?char\(\d+\)) collate ", kind)]
    plain = {name: sql.expr(f"collate({name}, 'UTF8_BINARY')") for name in collated}
    return numbered.withColumns(plain) if plain else numbered


def _shown(column: str, kind: str) -> Any:
    if kind not in _FLAT_TYPES:
        return sql.lit("")
    return sql.hex(column) if kind == "binary" else sql.col(column).cast("string")


def _in_pieces(batches: Iterable[Any]) -> Iterator[tuple[int, list[Any]]]:
    return numbered(packing.tables_in(batches, TABLE_ROWS))
