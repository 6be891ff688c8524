"""Opening a path. Spark finds the lines of delimited text, and the local reader splits them, on the workers."""

from __future__ import annotations

import glob
import json
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from operator import or_
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.errors import AnalysisException
from pyspark.sql import functions as sql

from .. import _native, _table
from .._columns import is_path
from .._errors import InputError
from .._options import Request
from . import packing
from .cluster import TABLE_ROWS, Cluster
from .frames import Frame

HEAD_LINES = 2 * _table.SAMPLE_ROWS
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_NUMBERS = re.compile(rb'[\s,;|"]*\d[\d\s,;|"]*')
_COLUMN_OPTIONS = {
    "edges": ("source_column", "target_column", "weight_column", "members", "by"),
    "labels": ("node_column", "group_column", "base_column"),
    "nodes": (),
}


def open_frame(cluster: Cluster, value: Any, name: str, shape: str, request: Request, edges: Frame | None) -> Frame:
    """A DataFrame, or a path of Parquet or text, whose rows hold this ``shape``. The ``edges`` are opened first."""
    if not is_path(value):
        return Frame.of(value, name)
    path = os.fspath(value)
    try:
        files = cluster.spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(path).inputFiles()
    except AnalysisException as fault:
        raise InputError(f"{path}: Spark cannot read it: {str(fault).splitlines()[0]}") from None
    if any(file.endswith((".parquet", ".pq")) for file in files):
        _refuse_versioned_table(cluster, path, files)
        return Frame.of(cluster.spark.read.parquet(path), path)

    whole = cluster.spark.read.text(path)
    if partitions := ", ".join(whole.columns[1:]):
        if shape != "edges":
            raise InputError(
                f"{path}: on Spark, a partition column of text ({partitions}) is not read; give a DataFrame"
            )
        cluster.session.note(
            "column-unused", f"{path}: on Spark, a partition column of text ({partitions}) is not read"
        )
    lines = whole.select(sql.col("value").cast("binary").alias("line"))
    first_lines = [bytes(row[0]) for row in lines.head(HEAD_LINES)]
    if any(b"\0" in line for line in first_lines):
        raise InputError(f"{path}: on Spark, a file is text in UTF-8 or Windows-1252, or Parquet named .parquet")
    head = json.loads(_native.text_head(path, b"".join(line + b"\n" for line in first_lines), shape))
    for code, note in head["notes"]:
        cluster.session.note(code, note)

    def equals(line: bytes) -> Any:
        return lines.line == sql.unhex(sql.lit(line.hex()))

    def rows_without(skipped: list[bytes], are_names_nodes: bool = False) -> Any:
        """As locally, a header of words is skipped wherever it comes again, and a line of numbers only at the top."""
        rows = lines.where(~reduce(or_, map(equals, set(skipped)), sql.lit(False)))
        for line in set(skipped):
            if _NUMBERS.fullmatch(line.removeprefix(_BYTE_ORDER_MARK)) or (are_names_nodes and line == first):
                rows = rows.union(lines.where(equals(line)).offset(skipped.count(line)))
        split = partial(_split, path, head["delimiter"], head["width"])
        return rows.mapInArrow(split, ", ".join(f"c{at} string" for at in range(head["width"])))

    above, first = first_lines[: head["first_line"] - 1], first_lines[head["first_line"] - 1]
    is_header = _stated_header(head, shape, request, is_graph=edges is None)
    if is_header is None:
        is_header = _guess_header(cluster, path, head["first"], rows_without([*above, first]), edges)
    sample = head["sample"] if is_header else [head["first"], *head["sample"]]
    # A list may name nodes that are called like its header.
    are_names_nodes = (
        is_header
        and edges is not None
        and shape != "labels"
        and len(lines.where(equals(first)).head(2)) > 1
        and _has_any(edges.data, head["first"][: 1 if shape == "nodes" else 2])
    )
    return Frame(
        rows_without([*above, first] if is_header else above, are_names_nodes),
        path,
        head["first"] if is_header else None,
        (sample, [None] * head["width"]),
        is_text=True,
        says_undirected=head["undirected"],
        says_two_mode=head["two_mode"],
    )


def _refuse_versioned_table(cluster: Cluster, path: str, files: list[str]) -> None:
    """Spark lists no file in a folder whose name starts with ``_`` or ``.``, so Delta's log is looked for by name."""

    def exists(pattern: str) -> bool:
        if os.path.isdir(path):
            return bool(glob.glob(f"{glob.escape(path)}/{pattern}"))
        try:
            return bool(cluster.spark.read.format("binaryFile").load(f"{path}/{pattern}").inputFiles())
        except AnalysisException:
            return False

    if any(".metadata.json" in file for file in files):
        raise InputError(f"{path}: {_native.versioned_table_refusal('Iceberg')}")
    is_one_file = os.path.isfile(path) or files[0].endswith(path)
    for name, pattern in () if is_one_file else (("Delta", "_delta_log/*.json"), ("Hudi", ".hoodie/*.properties")):
        if exists(pattern):
            raise InputError(f"{path}: {_native.versioned_table_refusal(name)}")


def _stated_header(head: dict[str, Any], shape: str, request: Request, is_graph: bool) -> bool | None:
    """What the options or the first rows say. Asking for a column by name shows that there is a header."""
    if is_graph and (request.fields.get("header") or request.fields.get("no_header")):
        return bool(request.fields.get("header"))
    asked = {name for option in _COLUMN_OPTIONS[shape] for name in np.ravel(request.fields.get(option, []))}
    is_named = any(heading in asked and not heading.isdigit() for heading in head["first"])
    is_header: bool | None = True if is_named else head["header"]
    return is_header


def _guess_header(cluster: Cluster, path: str, first: list[str], others: Any, edges: Frame | None) -> bool:
    """As locally, a first row is data if it names a node of the edges."""
    linked = others if edges is None else edges.data
    names = first[: 2 if edges is None else 1]
    if _has_any(linked, names):
        return False
    if edges is None:
        raise InputError(f"{path}: its first row may be a header or an edge; say which, with header or no_header")
    cluster.session.note(
        "row-guessed", f"{path}: its first row is read as a header, because {names[0]!r} is in no edge"
    )
    return True


def _has_any(rows: Any, names: list[str]) -> bool:
    is_named = reduce(or_, (rows[column].cast("string").isin(names) for column in rows.columns))
    return rows.where(is_named).head() is not None


def _split(path: str, delimiter: str, width: int, batches: Iterable[Any]) -> Iterator[Any]:
    for (lines,) in packing.tables_in(batches, TABLE_ROWS):
        offsets, data = packing.buffers_of(lines)
        joined = np.insert(data[offsets[0] : offsets[-1]], offsets[1:] - offsets[0], ord("\n")).tobytes()
        for columns in _native.split_text(path, joined.removeprefix(_BYTE_ORDER_MARK), delimiter, width):
            arrays = [_strings(ends, values) for ends, values in columns]
            yield pa.RecordBatch.from_arrays(arrays, [f"c{at}" for at in range(width)])


def _strings(ends: Any, values: Any) -> Any:
    offsets = np.append(0, ends).astype(np.int32)
    return pa.Array.from_buffers(pa.string(), len(ends), [None, pa.py_buffer(offsets), pa.py_buffer(values)])
