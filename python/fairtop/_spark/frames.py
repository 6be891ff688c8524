"""Files and objects as DataFrames. Their columns are chosen by the same code as those of local tables."""

from __future__ import annotations

import csv
import os
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import functions as sql

from .. import _native, _table
from .._columns import is_path, library_of, text
from .._errors import InputError
from .cluster import Cluster

INTEGER_TYPES = ("tinyint", "smallint", "int", "bigint")
_DELIMITERS = ("\t", ",", ";", "|", " ")
_KINDS = {
    "boolean": "boolean",
    "date": "time",
    "timestamp": "time",
    "array": "nested",
    "map": "nested",
    "struct": "nested",
}


@dataclass
class Frame:
    data: Any
    name: str
    has_headings: bool = True
    is_text: bool = False
    """Whether it was read from text, in which ``NA`` is a missing value."""

    def column(self, at: int) -> Any:
        return self.data["`" + self.data.columns[at].replace("`", "``") + "`"]

    def is_integer(self, at: int) -> bool:
        return self.data.dtypes[at][1] in INTEGER_TYPES

    def names(self, at: int) -> Any:
        """A column as text, spelt as locally: ``1.0`` is ``1``, and a missing value is null."""
        column, kind = self.column(at), self.data.dtypes[at][1]
        if kind in ("float", "double") or kind.startswith("decimal"):
            whole = column.try_cast("bigint")
            return sql.when(whole == column, whole.cast("string")).when(~sql.isnan(column), column.cast("string"))
        spelt = column.cast("string")
        return sql.initcap(spelt) if kind == "boolean" else sql.nullif(spelt, sql.lit(""))

    def evidence(self) -> _native.Columns:
        rows = [[text(value) for value in row] for row in self.data.head(_table.SAMPLE_ROWS)]
        kinds = [_KINDS.get(field.dataType.typeName().removesuffix("_ntz")) for field in self.data.schema]
        return _table.evidence(self.name, self.data.columns if self.has_headings else None, rows, kinds)


def is_remote(value: Any) -> bool:
    return is_path(value) or library_of(value) == "pyspark"


def of_columns(cluster: Cluster, name: str, columns: dict[str, Any]) -> Frame:
    """A DataFrame of lists of text and arrays of numbers."""
    arrays = {
        key: pa.array(values, pa.string() if isinstance(values, list) else None) for key, values in columns.items()
    }
    return Frame(cluster.spark.createDataFrame(pa.table(arrays)), name)


def open_frame(cluster: Cluster, value: Any, name: str, header: bool | None = None, must_know: bool = False) -> Frame:
    """A DataFrame, or a path of Parquet or delimited text. With ``must_know``, a doubtful header is refused."""
    if not is_path(value):
        return Frame(value, name)
    path = os.fspath(value)
    try:
        files = cluster.spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(path).inputFiles()
    except AnalysisException as fault:
        raise InputError(f"{path}: Spark cannot read it: {fault.getMessage().splitlines()[0]}") from None
    if any(file.endswith((".parquet", ".pq")) for file in files):
        return Frame(cluster.spark.read.parquet(path), path)

    lines = [row[0] for row in cluster.spark.read.text(path).head(_table.SAMPLE_ROWS)]
    lines = [line.strip() for line in lines if line.strip() and not line.startswith("#")]
    if not lines or "\0" in lines[0] or lines[0].startswith(("PAR1", "<", "%", "*")):
        raise InputError(f"{path}: on Spark, a file is delimited text with some rows, or Parquet named .parquet")
    delimiter = next((mark for mark in _DELIMITERS if mark in lines[0]), ",")
    first, *rows = csv.reader(lines, delimiter=delimiter)
    if header is None:
        header = _native.Columns.shows_header(first, rows)
    if header is None and must_know:
        raise InputError(f"{path}: its first row may be a header or an edge; say which, with header or no_header")
    if header is None and len(first) > 1:
        cluster.session.note(f"{path}: its first row is read as a header")
    header = len(first) > 1 if header is None else header
    options = {"ignoreLeadingWhiteSpace": True, "ignoreTrailingWhiteSpace": True, "escape": '"', "comment": "#"}
    return Frame(cluster.spark.read.csv(path, sep=delimiter, header=header, **options), path, header, is_text=True)
