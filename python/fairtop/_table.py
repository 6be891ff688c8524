"""One view of every kind of table. Which column is what is decided natively, as for a file."""

from __future__ import annotations

import importlib.util
import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _native
from ._columns import TABLE_LIBRARIES, Array, as_array, library_of, text, texts
from ._errors import InputError

SAMPLE_ROWS = 200
MOST_IN_ROW = 3
"""An edge without headings is a source, a target and perhaps a weight."""
MOST_HEADINGS = 64
_COLUMN_OPTIONS = ("source_column", "target_column", "members")
Sample = tuple[list[Any], list[str | None]]
_KINDS = {"b": "boolean", "M": "time", "m": "time"}


@dataclass(frozen=True)
class Table:
    headings: list[str] | None
    columns: list[Any]
    """Each as its own library holds it."""
    index: int | None = None
    """The column that only labels the rows."""
    sample: Sample | None = None
    """The first rows and the kinds, where they are known already, and so only the columns in use need values."""
    nodes: list[Any] | None = None
    """Where it was made from adjacency lists, the nodes that have one."""

    def values(self, column: int) -> Array:
        return as_array(self.columns[column])

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def with_index(self, heading: str, values: Any) -> Table:
        """The index comes last, so that the user's columns keep their positions."""
        headings = None if self.headings is None else [*self.headings, heading]
        return replace(self, headings=headings, columns=[*self.columns, values], index=len(self.columns))

    def evidence(self, name: str) -> _native.Columns:
        if self.sample is not None:
            return evidence(name, self.headings, *self.sample, self.index)
        samples = [
            as_array(column.iloc[:SAMPLE_ROWS] if hasattr(column, "iloc") else column[:SAMPLE_ROWS])
            for column in self.columns
        ]
        rows = list(zip(*([text(value) for value in sample] for sample in samples), strict=True))
        kinds = [_kind(sample) for sample in samples]
        return evidence(name, self.headings, rows, kinds, self.index)

    def text_streams(self, column: int) -> list[Any] | None:
        """A column of text as Arrow streams, where its library holds it so already; otherwise None."""
        values, library = self.columns[column], library_of(self.columns[column])
        if library == "polars":
            is_text = values.dtype.base_type().__name__ in ("String", "Categorical", "Enum")
            return _streams(values) if is_text else None
        arrow = sys.modules.get("pyarrow")
        if arrow and library == "pandas" and _is_held_as_text(values):
            values = arrow.table({"ends": values.reset_index(drop=True)}).column(0)
        elif library != "pyarrow":
            return None
        kind = values.type.value_type if hasattr(values.type, "index_type") else values.type
        return _streams(values) if str(kind) in _ARROW_TEXT else None

    def integer_streams(self, column: int) -> list[Any] | None:
        """A column of 64-bit integers as Arrow streams, where it is in pieces that NumPy would copy."""
        values, library = self.columns[column], library_of(self.columns[column])
        if library == "polars" and str(values.dtype) == "Int64" and values.n_chunks() > 1:
            return _streams(values)
        if library == "pyarrow" and str(values.type) == "int64" and getattr(values, "num_chunks", 1) > 1:
            return _streams(values)
        return None


def _streams(values: Any) -> list[Any] | None:
    """Polars copies a frame into one piece to export it, so each of its pieces gets a stream."""
    if library_of(values) == "polars":
        frames = [chunk.to_frame() for chunk in values.get_chunks()]
    else:
        frames = [sys.modules["pyarrow"].table({"ends": values})]
    if not all(hasattr(frame, "__arrow_c_stream__") for frame in frames):
        return None
    return [frame.__arrow_c_stream__() for frame in frames]


_ARROW_TEXT = ("string", "large_string", "string_view")


def _is_held_as_text(series: Any) -> bool:
    if hasattr(series.dtype, "categories"):
        return bool(series.dtype.categories.inferred_type == "string")
    return getattr(series.dtype, "storage", None) == "pyarrow"


def evidence(
    name: str, headings: list[str] | None, rows: list[Any], kinds: list[str | None], index: int | None = None
) -> _native.Columns:
    return _native.Columns(
        json.dumps({"name": name, "headings": headings, "rows": rows, "kinds": kinds, "index": index})
    )


def _kind(sample: Array) -> str | None:
    """What the type of a column says that its text would not."""
    if sample.dtype == object and any(isinstance(value, list | dict | set | np.ndarray) for value in sample):
        return "nested"
    return _KINDS.get(sample.dtype.kind)


def collected(data: Any) -> Any:
    """A lazy frame, a reader or an Arrow stream as a table, and a tensor as an array. Anything else stays as it is."""
    library = library_of(data)
    if library == "polars" and hasattr(data, "collect"):
        return data.collect()
    if library == "pyarrow" and hasattr(data, "read_all"):
        return data.read_all()
    if library == "pyarrow" and hasattr(data, "to_table"):
        return data.to_table()
    if not library and hasattr(type(data), "__arrow_c_stream__"):
        return _of_stream(data)
    return np.asarray(data) if not library and hasattr(type(data), "__array__") else data


def _of_stream(data: Any) -> Any:
    """The table or the column in an Arrow stream."""
    if importlib.util.find_spec("pyarrow"):
        arrow = importlib.import_module("pyarrow")
        values = arrow.chunked_array(data)
        return arrow.Table.from_struct_array(values) if arrow.types.is_struct(values.type) else values
    if importlib.util.find_spec("polars"):
        return importlib.import_module("polars").DataFrame(data)
    raise InputError(f"a {type(data).__name__} is read through PyArrow or Polars; install one of them")


def of_frame(data: Any) -> Table | None:
    """A pandas, Polars or Arrow table, or an array with named fields; None for anything else."""
    if isinstance(data, Table):
        return data
    library = library_of(data)
    if library == "numpy" and getattr(data.dtype, "names", None):
        return Table(list(data.dtype.names), [data[name] for name in data.dtype.names])
    if library not in TABLE_LIBRARIES or not hasattr(data, "columns"):
        return None
    if library == "pandas":
        columns = [data.iloc[:, at] for at in range(data.shape[1])]
        return Table([str(name) for name in data.columns], columns)
    if library == "polars":
        return Table(list(data.columns), data.get_columns())
    return Table(list(data.column_names), list(data.columns))


def has_ends_in_index(data: Any) -> bool:
    """Whether a pandas table or series of edges needs its index, as one does after ``groupby``."""
    if library_of(data) != "pandas" or not hasattr(data, "index"):
        return False
    names = [str(name) for name in data.index.names if name is not None]
    if data.index.nlevels > 1 or (bool(names) and (data.ndim == 1 or data.shape[1] < 2)):
        return True
    if not names or (table := of_frame(data)) is None or names[0] in (table.headings or []):
        return False
    is_end = evidence("", names, [], []).usual("source") is not None
    indexed = table.with_index(names[0], data.index.to_series()).evidence("")
    return is_end or (indexed.index_holds_an_end() and not table.evidence("").has_paired_headings())


def of_edges(data: Any, options: Mapping[str, Any] | None = None) -> Table:
    """Edges in any tabular form: a frame, an array, a mapping, columns, or rows. The ``options`` settle doubts."""
    options = options or {}
    data = collected(data)
    if library_of(data) == "pandas" and hasattr(data, "levels"):
        data = data.to_frame(index=False)
    table = of_frame(data.reset_index() if has_ends_in_index(data) else data)
    if table is not None:
        return table
    if (isinstance(data, np.ndarray) and data.dtype != object) or getattr(data, "ndim", 1) > 1:
        array = np.asarray(data)
        if array.ndim != 2:
            raise InputError(f"an edge array has two or three columns, not the shape {array.shape}")
        return Table(None, list(array if is_by_columns(array) else array.T))
    if isinstance(data, Mapping) and not library_of(data):
        return _of_mapping(data, options)
    if are_columns(data, options):
        return Table(None, [as_array(collected(column)) for column in data])
    if not isinstance(data, Iterable) and not hasattr(data, "__getitem__"):
        raise TypeError(f"cannot read edges from a {type(data).__name__}")
    if hasattr(data, "edge_index"):
        raise TypeError(f"cannot read edges from a {type(data).__name__}; give its edge_index")
    return _of_rows(list(data), is_wide="members" in options)


def is_by_columns(array: Array) -> bool:
    """Whether an array has the sources in its first row and the targets in its second."""
    return bool(array.shape[0] == 2 and array.shape[1] > 3)


def are_columns(data: Any, options: Mapping[str, Any]) -> bool:
    """Whether ``data`` is the sources, the targets and perhaps the weights, as ``numpy.nonzero`` and DGL give them."""
    if not isinstance(data, tuple | list) or len(data) not in (2, 3) or hasattr(data, "_fields"):
        return False
    are_arrays = all(hasattr(part, "__array__") and np.ndim(part) == 1 for part in data)
    are_lists = len(data) == 2 and all(type(part) is list for part in data)
    if not (are_arrays or are_lists) or "members" in options:
        return False
    lengths = {len(part) for part in data}
    if are_arrays and len(lengths) > 1 and max(lengths) > MOST_IN_ROW:
        raise InputError(f"the columns of the edges differ in length: {sorted(lengths)}")
    if are_arrays and isinstance(data, tuple) and lengths in ({2}, {3}) and options.get("format") != "edges":
        raise InputError(
            f"{len(data)} arrays of {len(data[0])} values may be edges, or their sources and targets; "
            'for edges, give format="edges", and otherwise list(zip(*arrays))'
        )
    return len(lengths) == 1 and (max(lengths) > MOST_IN_ROW or (are_arrays and max(lengths) < 2))


def _is_mapping_of_columns(data: Mapping[Any, Any], options: Mapping[str, Any]) -> bool:
    """Whether the keys are headings. Otherwise they are nodes, each with those that it links to."""
    is_column = [isinstance(part, list | tuple) or hasattr(part, "__array__") for part in data.values()]
    if not data or not all(is_column) or not all(isinstance(key, str) for key in data):
        return False
    is_named = any(key in np.ravel(options.get(name, [])) for name in _COLUMN_OPTIONS for key in list(data)[:64])
    if "format" in options or is_named:
        return bool(options.get("format", "edges") == "edges")
    if len(data) > MOST_HEADINGS:
        return False
    heads = [texts(as_array(collected(column))[:SAMPLE_ROWS]) for column in data.values()]
    if not data.keys().isdisjoint(value for head in heads for value in head):
        return False
    headed = evidence("", list(data), [], [])
    if len(data) > 1 and (headed.usual("source") is not None or headed.has_paired_headings()):
        return True
    if len(lengths := {len(column) for column in data.values()}) > 1 or len(data) < 2:
        return False
    # No node links to another one twice.
    if any(len(set(head)) < len(head) for head in heads):
        return True
    if len(data) <= MOST_IN_ROW < max(lengths):
        raise InputError(
            f"the keys {', '.join(map(repr, data))} may be the columns of a table, or nodes with those that they "
            'link to; give format="edges" or format="adjacency-list"'
        )
    return False


def _of_mapping(data: Mapping[Any, Any], options: Mapping[str, Any]) -> Table:
    if all(isinstance(key, tuple) for key in data) and not any(isinstance(v, list | set) for v in data.values()):
        return _of_rows([(*pair, value) for pair, value in data.items()])
    if _is_mapping_of_columns(data, options):
        if len(lengths := {len(column) for column in data.values()}) > 1:
            raise InputError(f"the columns of the edges differ in length: {sorted(lengths)}")
        return Table(list(data), [as_array(collected(column)) for column in data.values()])
    if any(isinstance(targets, str) or not isinstance(targets, Iterable) for targets in data.values()):
        raise InputError("a mapping of edges goes from pairs to numbers, or from each node to those that it links to")
    if is_adjacency_with_data(data):
        rows = [(source, *link) for source, links in data.items() for link in links.items()]
    else:
        rows = [(source, target) for source, targets in data.items() for target in targets]
    return replace(_of_rows(rows), nodes=list(data))


def is_adjacency_with_data(data: Any) -> bool:
    """Whether a mapping goes from each node to its targets, and from those to the data of the link."""
    return isinstance(data, Mapping) and bool(data) and all(isinstance(links, Mapping) for links in data.values())


def _of_rows(rows: list[Any], is_wide: bool = False) -> Table:
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return Table([str(key) for key in keys], [as_array(row.get(key) for row in rows) for key in keys])
    fields = getattr(rows[0], "_fields", None) if rows else None
    for number, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or not (is_wide or 2 <= len(row) <= MOST_IN_ROW or fields):
            raise InputError(f"edge {number} is {row!r}, not a pair (source, target)")
    width = max(map(len, rows), default=2)
    columns = [as_array(row[at] if at < len(row) else None for row in rows) for at in range(width)]
    return Table(list(fields) if fields and len(fields) == width else None, columns)
