"""Dense adjacency matrices: telling them from tables of edges, and reading them."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple

import numpy as np

from . import _native, _table
from ._columns import Array, as_array, is_missing, library_of, text, whole_numbers
from ._errors import InputError
from ._options import Request
from ._table import Table

_ADVICE = 'give format="matrix" or scipy.sparse.csr_array(matrix) for a matrix, or format="edges"'


class Matrix(NamedTuple):
    entries: Array
    """An empty cell is 0."""
    rows: list[Any] | None = None
    """The nodes of the rows. Without labels, they count from 0."""
    columns: list[Any] | None = None
    """Those of the columns. Unless the matrix is two-mode, they are those of the rows, in the same order."""


def dense_matrix(data: Any, request: Request) -> Matrix | None:
    """The matrix that ``data`` is; None for edges. What could be either is refused."""
    stated = request.fields.get("format")
    is_matrix, is_two_mode = stated in ("matrix", "adjacency-matrix"), bool(request.fields.get("two_mode"))
    if (
        (stated and not is_matrix)
        or isinstance(data, Table)
        or {"source_column", "target_column"} <= request.fields.keys()
        or (not {"time_column", "members"}.isdisjoint(request.fields) and not is_matrix)
    ):
        return None
    table = _table.of_frame(data)
    if table is not None:
        if (labelled := _labelled(data, table, is_matrix, is_two_mode)) is not None:
            return labelled
        is_named = table.evidence("").usual("source") is not None if len(table) == len(table.columns) else True
        if is_named and not is_matrix:
            return None
        data = np.column_stack([table.values(at) for at in range(len(table.columns))])
    elif _is_nested_list(data, is_square=not is_matrix):
        data = np.array(data, None if all(isinstance(v, int | float) for row in data for v in row) else object)
    if not isinstance(data, np.ndarray) or data.ndim != 2:
        if is_matrix:
            raise InputError(f"a {type(data).__name__} is no matrix; give a two-dimensional array or a table")
        return None
    is_square = data.shape[0] == data.shape[1]
    if not is_matrix:
        _refuse_doubtful(np.asarray(data), is_square and data.dtype.kind in "biuf", is_frame=table is not None)
        return None
    if (entries := _entries(data)) is None or not (is_square or is_two_mode):
        raise InputError(
            f"an adjacency matrix must be square and hold numbers, not be of the shape {data.shape}; or see two_mode"
        )
    return Matrix(entries)


def _is_nested_list(data: Any, is_square: bool) -> bool:
    if not isinstance(data, list | tuple) or not data or not isinstance(data[0], list):
        return False
    return all(isinstance(row, list) and len(row) == len(data if is_square else data[0]) for row in data)


def _entries(cells: Array) -> Array | None:
    """The cells as numbers, with 0 for a missing one; None where some are no numbers."""
    cells = np.asarray(np.ma.filled(cells, 0))
    if cells.dtype == object:
        values = [0 if is_missing(cell) else cell for cell in cells.ravel().tolist()]
        cells = np.array(values).reshape(cells.shape) if all(map(np.isscalar, values)) else cells
    if cells.dtype.kind == "f":
        return np.where(np.isnan(cells), 0, cells)
    return cells if cells.dtype.kind in "biu" else None


def _labelled(data: Any, table: Table, is_matrix: bool, is_two_mode: bool) -> Matrix | None:
    """A frame with the nodes in its headings, and in its index or its first column."""
    headings, is_pandas = table.headings or [], library_of(data) == "pandas"
    if len(headings) < 2 or not len(table) or (is_pandas and data.index.nlevels > 1):
        return None
    is_counted = not is_pandas or data.index.equals(sys.modules["pandas"].RangeIndex(len(table)))
    is_pivoted = is_pandas and data.columns.name is not None and data.index.name is not None
    positions = [str(at) for at in range(len(headings))]
    has_own_labels = len(headings) == len(table) and headings != positions and set(headings) == set(positions)
    first = int(is_counted and not is_pivoted and not (is_pandas and has_own_labels and len(table) > 2))
    if len(table) > len(headings) and len(headings) - first < 2:
        return None
    labels = table.columns[0] if first else data.index.to_series()
    likeness = Table(["", *headings[first:]], [labels, *table.columns[first:]]).evidence("").matrix_likeness()
    if likeness != "labelled" and table.evidence("").has_paired_headings():
        return None
    has_names = not first or as_array(labels).dtype.kind not in "biuf"
    if not (likeness in ("labelled", "rectangular") or is_pivoted or (is_matrix and has_names)):
        return None
    entries = _entries(np.column_stack([table.values(at) for at in range(first, len(headings))]))
    if entries is None:
        return None
    rows = as_array(labels).tolist()
    if sorted(map(text, rows)) == sorted(headings[first:]):
        place = {heading: at for at, heading in enumerate(headings[first:])}
        return Matrix(entries[:, [place[text(label)] for label in rows]], rows, rows)
    if not is_two_mode:
        raise InputError(f"the edges: {_native.rectangular_doubt()}")
    return Matrix(entries, rows, data.columns[first:].tolist() if is_pandas else headings[first:])


def _refuse_doubtful(array: Array, is_square: bool, is_frame: bool) -> None:
    rows, columns = array.shape
    if is_square and rows > 1:
        is_too_wide = rows > 3 and not is_frame
        cells = Table(None, list(np.nan_to_num(array.T.astype(np.float64))))
        if is_too_wide or cells.evidence("").matrix_likeness() != "none":
            raise InputError(f"a table of the shape {array.shape} may be an adjacency matrix; {_ADVICE}")
    if is_frame:
        return
    if array.shape == (2, 3) and (array.dtype.kind != "f" or whole_numbers(array) is not None):
        raise InputError(
            'an array of the shape (2, 3) may hold two edges or three; for two, give format="edges", '
            "and for three, transpose it"
        )
    if columns > 3 and not _table.is_by_columns(array):
        raise InputError(f"an edge array has two or three columns, not the shape {array.shape}; {_ADVICE}")
