"""Copies of tables, arrays and lists of edges, with edits made. Other columns keep their values and types."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native, _table
from ._columns import Indices, is_boolean, library_of, text, texts
from ._edge_tables import choose_columns, has_attributes, rows_of_view
from ._errors import EditError
from ._plan import Plan
from ._session import Session

NO_ROW = -1


@dataclass
class Rows:
    """The rows of the copy: those that stay, their mirror images, those that are moved, and the new ones."""

    source: int
    target: int
    weight: int | None
    direction: tuple[int, Any] | None
    """The column that states each row's direction, and the word that all rows of the copy have."""
    kept: Indices
    mirrored: Indices
    moved: Indices
    new_values: dict[int, list[Any]]
    """For the ends, the values of the moved and the new rows. For the weight, those of the new rows."""
    added: int

    @staticmethod
    def of(table: _table.Table, plan: Plan) -> Rows:
        with Session(plan.reading, quiet=True) as session:
            if table.evidence("the edges").of_members(plan.reading.job):
                raise EditError("a table of members has no place for an edit; without a graph, apply() gives a Graph")
            _, (source, target, weight, direction, _) = choose_columns(table, plan.reading, session)
        assert source is not None and target is not None
        if weight is None and not plan.counts_repeats:
            plan.require_no_weights("a table without a column of weights")
        every = np.arange(len(table))
        is_mirrored = np.full(len(table), plan.mirrors)
        stated = None
        if direction is not None:
            words = table.values(direction)
            is_mutual = np.array(_native.Columns.count_both_ways(texts(words)), bool)
            is_mirrored |= is_mutual & (not is_mutual.all())
            fitting = words[is_mutual == plan.is_mutual][:1].tolist()
            usual = "Undirected" if plan.is_mutual else "Directed"
            stated = direction, fitting[0] if fitting else (not plan.is_mutual) if is_boolean(words) else usual
        fates = {(text(u), text(v)): ends for (u, v), ends in plan.replaced.items()}
        pairs = list(zip(texts(table.values(source)), texts(table.values(target)), strict=True)) if fates else []
        hit = [(row, fates[pair]) for row, pair in enumerate(pairs) if pair in fates]
        hit_back = [(row, fates[v, u]) for row, (u, v) in enumerate(pairs) if is_mirrored[row] and (v, u) in fates]
        moved = [(row, ends) for row, ends in hit + hit_back if ends is not None]
        new = [*(ends for _, ends in moved), *plan.added]
        values = {source: [edge[0] for edge in new], target: [edge[1] for edge in new]}
        if weight is not None:
            values[weight] = [weight for *_, weight in plan.added]
        kept = np.delete(every, [row for row, _ in hit])
        is_mirrored[[row for row, _ in hit_back]] = False
        if plan.reading.keeps_loops():
            is_mirrored &= table.values(source) != table.values(target)
        mirrored = every[is_mirrored]
        moved_rows = np.array([row for row, _ in moved], np.int64)
        return Rows(source, target, weight, stated, kept, mirrored, moved_rows, values, len(plan.added))

    def column(self, at: int) -> list[tuple[int, Indices] | list[Any]]:
        """The parts of a column: rows of some old column, of which `NO_ROW` is a null; or new values."""
        if at in (self.source, self.target):
            return [(at, self.kept), (self.source + self.target - at, self.mirrored), self.new_values[at]]
        old = np.concatenate([self.kept, self.mirrored, self.moved])
        if self.direction is not None and at == self.direction[0]:
            return [[self.direction[1]] * (len(old) + self.added)]
        if at == self.weight:
            return [(at, old), self.new_values[at]]
        return [(at, np.concatenate([old, np.full(self.added, NO_ROW)]))]


def apply_to_rows(data: Any, plan: Plan) -> Any:
    library = library_of(data)
    if _table.has_ends_in_index(data):
        flat = data.reset_index()
        edited = apply_to_rows(flat, plan).set_index(list(flat.columns[: data.index.nlevels]))
        edited.index.names = data.index.names
        return edited if data.ndim == 2 else edited.iloc[:, 0].rename(data.name)
    data = _table.collected(rows_of_view(data)[0])
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return _array(data, plan)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return _records(data, plan)
    if library not in ("pandas", "polars", "pyarrow"):
        return _list(data, plan)
    table = _table.of_edges(data)
    rows = Rows.of(table, plan)
    join = {"pandas": _pandas_column, "polars": _polars_column, "pyarrow": _arrow_column}[library]
    module = sys.modules[library]
    columns = [join(module, table, at, rows.column(at)) for at in range(len(table.columns))]
    if library == "polars":
        return module.DataFrame(columns)
    if library == "pyarrow":
        return module.table(columns, names=data.column_names, metadata=data.schema.metadata)
    edited = module.concat(columns, axis=1).set_axis(data.columns, axis=1)
    edited.attrs = dict(data.attrs)
    if data.index.name is None and data.index.equals(module.RangeIndex(len(data))):
        return edited
    return edited.set_axis(_pandas_index(module, data.index, rows))


def _pandas_index(pandas: Any, index: Any, rows: Rows) -> Any:
    """The rows that stay keep their labels. Others count on from the highest, or have none."""
    others = len(rows.mirrored) + len(rows.moved) + rows.added
    if index.dtype.kind in "iu":
        labels = np.arange(others, dtype=index.dtype) + index.max() + 1
        return index[rows.kept].append(pandas.Index(labels, name=index.name))
    taken = np.concatenate([rows.kept, rows.mirrored, rows.moved, np.full(rows.added, NO_ROW)])
    return pandas.Index(index.array.take(taken, allow_fill=True), name=index.name)


def _pandas_column(pandas: Any, table: _table.Table, at: int, parts: list[Any]) -> Any:
    own = table.columns[at]
    pieces = []
    for part in filter(lambda part: len(part if isinstance(part, list) else part[1]), parts):
        if isinstance(part, list):
            pieces.append(pandas.Series(part, dtype=own.dtype if _fits(part, own.dtype) else None))
            continue
        column, taken = table.columns[part[0]], part[1]
        if taken[-1] == NO_ROW and isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub":
            column = column.convert_dtypes()
        pieces.append(pandas.Series(column.array.take(taken, allow_fill=True), dtype=column.dtype))
    joined = pandas.concat(pieces or [own], ignore_index=True)
    return joined.astype("category") if own.dtype == "category" else joined


def _fits(values: list[Any], kind: Any) -> bool:
    """Whether the values stay what they are in a column of this NumPy or pandas type."""
    if hasattr(kind, "categories"):
        return all(value in kind.categories for value in values)
    if getattr(kind, "kind", "O") not in "iuf":
        return bool(getattr(kind, "kind", "O") == "O")
    try:
        return bool(np.array(values, getattr(kind, "numpy_dtype", kind)).tolist() == values)
    except (OverflowError, TypeError, ValueError):
        return False


def _polars_column(polars: Any, table: _table.Table, at: int, parts: list[Any]) -> Any:
    own = table.columns[at]
    pieces = []
    for part in parts:
        if isinstance(part, list):
            piece = polars.Series(part, strict=False)
            cast = piece.cast(own.dtype, strict=False)
            pieces.append(cast if cast.to_list() == part else piece)
        elif len(part[1]):
            pieces.append(table.columns[part[0]].gather(polars.Series(part[1]).replace(NO_ROW, None)))
    return polars.concat([piece.to_frame(own.name) for piece in pieces or [own]], how="vertical_relaxed").to_series()


def _arrow_rows(arrow: Any, column: Any, rows: Indices) -> Any:
    """Arrow cannot take rows from a column of views, so that goes through the type with offsets."""
    with_offsets = {"string_view": arrow.large_string(), "binary_view": arrow.large_binary()}.get(str(column.type))
    taken = column.cast(with_offsets or column.type).take(arrow.array(rows, mask=rows == NO_ROW))
    return taken.cast(column.type)


def _arrow_column(arrow: Any, table: _table.Table, at: int, parts: list[Any]) -> Any:
    own = table.columns[at]
    pieces = []
    for part in parts:
        if not isinstance(part, list):
            pieces.append(_arrow_rows(arrow, table.columns[part[0]], part[1]))
        elif part:
            try:
                pieces.append(arrow.array(part).cast(own.type))
            except (arrow.ArrowException, OverflowError):
                pieces.append(arrow.array(part, own.type if own.type == arrow.uint64() else None))
    return arrow.concat_tables([arrow.table({"": piece}) for piece in pieces], promote_options="permissive").column(0)


def _plain_columns(table: _table.Table, plan: Plan, filler: Any) -> list[list[Any]]:
    rows = Rows.of(table, plan)
    values = [[*table.values(at).tolist(), filler] for at in range(len(table.columns))]

    def joined(parts: list[Any]) -> list[Any]:
        return [
            v for part in parts for v in (part if isinstance(part, list) else [values[part[0]][i] for i in part[1]])
        ]

    return [joined(rows.column(at)) for at in range(len(table.columns))]


def _array(array: Any, plan: Plan) -> Any:
    table = _table.of_edges(array)
    rows = Rows.of(table, plan)
    new = [value for values in rows.new_values.values() for value in values]
    kind = array.dtype if _fits(new, array.dtype) or not new else np.result_type(array.dtype, np.array(new).dtype)
    columns = [np.append(column.astype(kind), np.ones(1, kind)) for column in table.columns]

    def piece(part: Any) -> Any:
        return np.array(part, kind) if isinstance(part, list) else columns[part[0]][part[1]]

    edited = np.stack([np.concatenate([piece(part) for part in rows.column(at)]) for at in range(len(columns))])
    return edited if _table.is_by_columns(array) else edited.T


def _records(array: Any, plan: Plan) -> Any:
    """A field is widened where a new value does not fit it. New rows have zeros in the other fields."""
    fields = {}
    for name, values in zip(array.dtype.names, _plain_columns(_table.of_edges(array), plan, None), strict=True):
        own = array.dtype[name]
        filled = [np.zeros((), own).item() if value is None else value for value in values]
        is_wider = own.kind in "US" or (own.kind in "iuf" and not _fits(filled, own))
        fields[name] = np.array(filled, np.result_type(own, np.array(filled).dtype) if is_wider else own)
    edited = np.empty(len(filled), [(name, values.dtype) for name, values in fields.items()])
    for name, column in fields.items():
        edited[name] = column
    return edited.view(type(array))


def _list(data: Any, plan: Plan) -> Any:
    given = data if isinstance(data, Mapping | np.ndarray | tuple) else list(data)
    table = _table.of_edges(given, plan.reading.fields)
    has_data = has_attributes(table)
    filler: Any = {} if has_data else None
    columns = _plain_columns(table, plan, filler)
    if _table.are_columns(given, plan.reading.fields):
        return type(data)(
            new if isinstance(old, list) else np.array(new) for old, new in zip(data, columns, strict=True)
        )
    rows = list(zip(*columns, strict=True))
    if has_data:
        rows = [(u, v, data if isinstance(data, Mapping) else {plan.weight_name: data}) for u, v, data in rows]
    if _table.is_adjacency_with_data(given) and table.headings is None:
        links: dict[Any, Any] = {node: {} for node in given}
        for u, v, link in rows:
            links.setdefault(u, {})[v] = dict(link) if has_data else 1 if link is None else link
        return links
    if has_data:
        return rows
    if isinstance(given, Mapping) and table.headings is not None:
        return dict(zip(given, columns, strict=True))
    if isinstance(given, Mapping) and len(columns) == 3:
        weights: dict[Any, Any] = {}
        for u, v, weight in rows:
            own = 1 if weight is None else weight
            is_repeat = (u, v) in weights and plan.reading.is_weighted()
            weights[u, v] = weights[u, v] + own if is_repeat else weights.get((u, v), own)
        return weights
    if table.headings is not None and isinstance(given, list | tuple) and isinstance(given[0], Mapping):
        return [dict(zip(table.headings, row, strict=True)) for row in rows]
    return [row[:2] if len(row) == 3 and row[2] is None else row for row in rows]
