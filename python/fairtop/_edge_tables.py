"""The edges of tables, arrays and lists."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native, _table
from ._columns import Array, amounts, as_array, factorize, library_of, text, texts, whole_numbers
from ._edges import Edges, Naming
from ._errors import InputError
from ._matrices import Matrix, dense_matrix
from ._members import of_members
from ._options import Request
from ._session import Session
from ._sources import graph_library, in_two_modes, of_entries, of_graph, of_sparse
from ._table import Table
from ._times import refuse_times, within_span
from ._weights import UNWEIGHTED, note_unused, weighed


def convert(data: Any, request: Request, session: Session, labelled: Array | None = None) -> Edges:
    """The edges of anything in memory. The nodes that are ``labelled`` may tell which columns are the ends."""
    if library_of(data) == "scipy":
        return of_sparse(data, request, session)
    if graph_library(data):
        return of_graph(data, request, session)
    data = _table.collected(data)
    if (matrix := dense_matrix(data, request)) is not None:
        return _of_matrix(matrix, request, session)
    rows, is_undirected = rows_of_view(data, with_data=not {"weight_column", "time_column"}.isdisjoint(request.fields))
    table = _table.of_edges(rows, request.fields)
    if (edges := of_members(table, request, session)) is not None:
        return edges
    edges = _of_table(table, request, session, rows, labelled)
    edges.undirected |= is_undirected
    edges.further_nodes = [] if request.fields.get("two_mode") else table.nodes or []
    return edges


def _of_matrix(matrix: Matrix, request: Request, session: Session) -> Edges:
    refuse_times(request)
    rows, columns = np.nonzero(matrix.entries)
    nodes = Edges(None, None, numbers=np.arange(matrix.entries.shape[1]))
    nodes = nodes if matrix.columns is None else Edges(None, None, Naming.OBJECTS, objects=matrix.columns)
    return of_entries(rows, columns, matrix.entries[rows, columns], nodes, request, session, matrix.rows)


def rows_of_view(data: Any, with_data: bool = False) -> tuple[Any, bool]:
    """The rows of a graph library's view of edges, and whether its graph is undirected."""
    if library_of(data) == "igraph" and hasattr(data, "graph"):
        names = data.graph.vs["name"] if "name" in data.graph.vs.attributes() else range(data.graph.vcount())
        rows = [(names[edge.source], names[edge.target], edge.attributes()) for edge in data]
        return rows if data.attributes() else [row[:2] for row in rows], not data.graph.is_directed()
    if library_of(data) != "networkx":
        return data, False
    graph = getattr(getattr(data, "_viewer", data), "_graph", None)
    if graph is None:
        raise InputError(f"a {type(data).__name__} holds no edges that can be read; give the graph itself")
    if with_data and isinstance(data, Mapping):
        data = data.data()  # type: ignore[attr-defined]
    is_keyed = graph.is_multigraph() and (isinstance(data, Mapping) or data.keys)
    return [(*row[:2], *row[2 + is_keyed :]) for row in data], not graph.is_directed()


def choose_columns(
    table: Table, request: Request, session: Session, labelled: Array | None = None
) -> tuple[_native.Columns, list[int | None]]:
    """The columns of the source, the target, the weight, the direction and the time."""
    is_unnamed = table.headings is None
    if is_unnamed and table.sample is None:
        table = Table(None, [np.ones(len(table)) if _holds_mappings(column) else column for column in table.columns])
        # Without headings the ends come first, and a weight is what stands beside them.
        free = [at for at in "123" if at not in map(request.fields.get, ("source_column", "target_column"))]
        for name in ("weight_column", "time_column"):
            if not request.fields.get(name, "0").isdigit() and len(table.columns) == 3:
                request = request.changed(**{name: free[-1]})
        if not {"source_column", "target_column"} & request.fields.keys():
            ends = [at for at in "123" if at not in map(request.fields.get, ("weight_column", "time_column"))]
            request = request.changed(source_column=ends[0], target_column=ends[1])
    evidence = table.evidence("the edges")
    if labelled is not None and (names := evidence.doubtful_names(request.job)):
        evidence.set_known_nodes(_labelled_among(names, labelled))
    return choose_edge_columns(evidence, request, session, finds_weights=not is_unnamed or table.sample is not None)


def _labelled_among(names: list[str], labelled: Array) -> list[str]:
    if (numbers := whole_numbers(labelled)) is None:
        return list(set(names).intersection(texts(labelled)))
    integers = [int(name) for name in names if name.isascii() and name.isdigit() and len(name) < 19]
    return texts(numbers[np.isin(numbers, integers)])


def choose_edge_columns(
    evidence: _native.Columns, request: Request, session: Session, finds_weights: bool = True
) -> tuple[_native.Columns, list[int | None]]:
    """The same from what is known of a table. ``weight=True`` takes the only column that can hold weights."""
    if not (finds_weights and request.wants_own_weights()):
        return evidence, evidence.of_edges(session.runner, request.job)
    source, target, _, direction, time = evidence.of_edges(session.runner, request.changed(weight_column=None).job)
    assert source is not None and target is not None
    weight = evidence.own_weights([source, target])
    if weight is None or weight in (direction, time):
        raise InputError("the edges have no column that is clearly their weights; give its name as weight")
    return evidence, [source, target, weight, direction, time]


def _holds_mappings(column: Any) -> bool:
    return len(column) > 0 and isinstance(column[0], Mapping)


def has_attributes(table: Table) -> bool:
    """Whether the rows are like NetworkX's ``(u, v, data)``."""
    return table.headings is None and len(table.columns) == 3 and _holds_mappings(table.columns[2])


def _with_attributes(table: Table, request: Request) -> Table:
    """Rows that have attributes, with the weight and the time in place of them."""
    if not has_attributes(table):
        return table
    if "time_column" in request.fields:
        names = [request.fields[name] for name in ("time_column", "weight_column") if name in request.fields]
        columns = {name: as_array(data.get(name) for data in table.columns[2]) for name in names}
        return Table(["source", "target", *columns], [*table.columns[:2], *columns.values()])
    name = request.fields.get("weight_column", "weight")
    weights = as_array(data.get(name) for data in table.columns[2])
    is_unused = "weight_column" not in request.fields and all(weight is None for weight in weights)
    return Table(None, table.columns[:2] if is_unused else [*table.columns[:2], weights])


def _of_table(table: Table, request: Request, session: Session, data: Any, labelled: Array | None) -> Edges:
    table = _with_attributes(table, request)
    evidence, (source, target, weight, direction, time) = choose_columns(table, request, session, labelled)
    assert source is not None and target is not None
    if request.fields.get("two_mode"):
        edges = _ends_in_two_modes(table.values(source), table.values(target))
    else:
        has_given_weights = weight is None and "weight" in request.options
        edges = _ends(table, source, target, needs_arrays=(direction, time) != (None, None) or has_given_weights)
    edges.hints = evidence.hints([source, target])
    if labelled is not None and table.headings is not None and evidence.doubtful_names(request.job):
        edges.chosen_columns = {"source_column": table.headings[source], "target_column": table.headings[target]}
    edges.account = f"{evidence.describe(source)} -> {evidence.describe(target)}"
    if weight is not None:
        edges.weights = amounts(table.columns[weight], "weight", "edge", request.job)
        edges.account += f", weighed by {evidence.describe(weight)}"
    elif request.fields.get("count_repeats"):
        edges.weights = np.ones(len(table))
    elif request.is_weighted():
        edges = weighed(edges, lambda _: None, request, session, data)
    elif others := sorted(set(range(len(table.columns))) - {source, target, direction, time}):
        likely = others[0] if table.headings is None else evidence.usual("weight")
        known = len(session.notes())
        note_unused(None if likely is None else table.values(likely), session)
        if len(session.notes()) == known:
            session.note("weights", UNWEIGHTED)
    rows: Any = slice(None)
    if time is not None:
        edges, rows = within_span(edges, table.columns[time], evidence.describe(time), request, session)
    if direction is not None and request.job.direction() in (None, "directed"):
        _follow_directions(edges, table.values(direction)[rows], request, session)
    return edges


def _follow_directions(edges: Edges, stated: Array, request: Request, session: Session) -> None:
    mutual = np.array(_native.Columns.count_both_ways(texts(stated)), bool)
    if mutual.all():
        edges.undirected = request.job.direction() is None
    elif mutual.any():
        sources, targets = edges.sources, edges.targets
        mutual &= sources != targets
        edges.sources = np.concatenate([sources, targets[mutual]])
        edges.targets = np.concatenate([targets, sources[mutual]])
        edges.weights = None if edges.weights is None else np.concatenate([edges.weights, edges.weights[mutual]])
        if edges.times is not None:
            times = edges.times.values
            edges.times = edges.times._replace(values=np.concatenate([times, times[mutual]]))
        session.note("direction", f"{mutual.sum()} of the edges count both ways, as their table says")


def _integers(values: Array) -> Array | None:
    return values if values.dtype == np.uint64 else whole_numbers(values)


def _ends_in_two_modes(sources: Array, targets: Array) -> Edges:
    (tails, tail_codes), (heads, head_codes) = factorize(sources), factorize(targets)
    for nodes, codes in ((tails, tail_codes), (heads, head_codes)):
        if "" in (names := [text(node) for node in nodes]):
            raise InputError(f"edge {np.flatnonzero(codes == names.index(''))[0]} has an end that is missing")
    return in_two_modes(Edges(tail_codes, head_codes, Naming.OBJECTS, has_own_nodes=False), tails, heads)


def _ends(table: Table, source: int, target: int, needs_arrays: bool) -> Edges:
    for export, naming in ((table.text_streams, Naming.TEXT), (table.integer_streams, Naming.NUMBERS)):
        if not needs_arrays and (tails := export(source)) and (heads := export(target)):
            return Edges(tails, heads, naming, has_own_nodes=False)
    sources, targets = table.values(source), table.values(target)
    first, second = _integers(sources), _integers(targets)
    if first is not None and second is not None:
        return Edges(first, second, has_own_nodes=False)
    if sources.dtype != targets.dtype:
        sources, targets = as_array(sources.tolist()), as_array(targets.tolist())
    objects, codes = factorize(np.concatenate([sources, targets]))
    names = [text(node) for node in objects]
    if "" in names:
        raise InputError(
            f"edge {np.flatnonzero(codes == names.index(''))[0] % len(sources)} has an end that is missing"
        )
    if len(set(names)) < len(names) and table.headings is not None:
        raise InputError("the edges have the same ids as text and as numbers; give both columns one type")
    naming = Naming.TEXT if all(isinstance(node, str) for node in objects) else Naming.OBJECTS
    return Edges(codes[: len(sources)], codes[len(sources) :], naming, objects=objects, has_own_nodes=False)
