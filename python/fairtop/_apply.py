"""Copies of other libraries' graphs and matrices, with edits made."""

from __future__ import annotations

import copy
import numbers
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._apply_rows import apply_to_rows
from ._columns import library_of, text
from ._errors import EditError
from ._matrices import Matrix, dense_matrix
from ._options import Request
from ._plan import Change, Pair, Plan
from ._sources import graph_library, igraph_names
from ._table import collected

Edge = tuple[Any, Any, Any]
"""A source, a target, and whatever the library holds for the edge."""


def apply(graph: Any, changes: Sequence[Change], direction: str, reading: Request) -> Any:
    editors = {"networkx": _networkx, "igraph": _igraph, "rustworkx": _rustworkx, "networkit": _networkit}

    def plan(holds_arcs: bool) -> Plan:
        shares_ids = bool(reading.fields.get("two_mode")) and not graph_library(graph)
        return Plan(changes, direction, reading, holds_arcs, shares_ids)

    if library_of(graph) == "polars" and hasattr(graph, "collect"):
        return apply(graph.collect(), changes, direction, reading).lazy()
    if library := graph_library(graph):
        return editors[library](graph, plan, direction)
    if library_of(graph) == "scipy":
        return _sparse(graph, plan(True))
    graph = collected(graph)
    if (matrix := dense_matrix(graph, reading)) is not None:
        return _dense(graph, matrix, plan(True))
    return apply_to_rows(graph, plan(False))


def _difference(
    edges: Sequence[Edge], plan: Plan, new_data: Callable[[float | None], Any], is_mirrored: bool
) -> tuple[list[int], list[Edge]]:
    """The positions of the edges that go, and the edges that come. A moved edge keeps its data."""
    mirror: list[Edge] = []
    if plan.mirrors and not is_mirrored:
        # With weights, the two directions of a pair add up.
        present = set() if plan.reading.is_weighted() else {edge[:2] for edge in edges}
        mirror = [(v, u, copy.copy(data)) for u, v, data in edges if u != v and (v, u) not in present]
    gone = [at for at, edge in enumerate(edges) if edge[:2] in plan.replaced]
    come = []
    for source, target, data in [*mirror, *(edges[at] for at in gone)]:
        if (ends := plan.replaced.get((source, target), (source, target))) is not None:
            come.append((*ends, data))
    return gone, come + [(source, target, new_data(weight)) for source, target, weight in plan.added]


def _networkx(graph: Any, plan_for: Callable[[bool], Plan], direction: str) -> Any:
    edited = graph.to_directed() if direction == "symmetrized" else graph.copy()
    plan = plan_for(edited.is_directed())
    name = plan.weight_name
    if plan.counts_repeats and not edited.is_multigraph():
        plan.require_no_weights("a graph without parallel edges")
    keys = list(edited.edges(keys=True) if edited.is_multigraph() else edited.edges())
    edges = list(edited.edges(data=True))
    gone, come = _difference(edges, plan, lambda weight: {name: weight} if name else {}, not graph.is_directed())
    edited.remove_edges_from(keys[at] for at in gone)
    key_of = {id(edges[at][2]): keys[at][2:] for at in gone}
    for source, target, data in come:
        # A moved edge of a multigraph keeps its key, unless that is taken between its new ends.
        if (key := key_of.get(id(data))) and not edited.has_edge(source, target, *key):
            edited.add_edges_from([(source, target, *key, data)])
        elif edited.is_multigraph() or not edited.has_edge(source, target):
            edited.add_edges_from([(source, target, data)])
        elif name:
            edited[source][target][name] += data[name]
    return edited


def _igraph(graph: Any, plan_for: Callable[[bool], Plan], direction: str) -> Any:
    edited = graph.as_directed() if direction == "symmetrized" else graph.copy()
    plan = plan_for(edited.is_directed())
    nodes = igraph_names(graph) or list(range(graph.vcount()))
    position = {node: at for at, node in enumerate(nodes)}
    name = plan.weight_name or ("weight" if edited.is_weighted() else None)
    edges = [(nodes[edge.source], nodes[edge.target], edge.attributes()) for edge in edited.es]
    gone, come = _difference(edges, plan, lambda weight: {name: weight or 1}, not graph.is_directed())
    edited.delete_edges(gone)
    columns = {column: [data.get(column) for *_, data in come] for column in edited.es.attributes()}
    if name is not None and name not in columns:
        columns[name] = [data.get(name) for *_, data in come]
    edited.add_edges([(position[source], position[target]) for source, target, _ in come], columns)
    return edited


def _rustworkx(graph: Any, plan_for: Callable[[bool], Plan], direction: str) -> Any:
    edited = graph.copy()
    if direction == "symmetrized" and not hasattr(graph, "in_degree"):
        # The library's own conversion renumbers the nodes where some were removed.
        edited, present = sys.modules["rustworkx"].PyDiGraph(attrs=graph.attrs), set(graph.node_indices())
        edited.add_nodes_from([graph[at] if at in present else None for at in range(max(present) + 1)])
        edited.remove_nodes_from(sorted(set(edited.node_indices()) - present))
        edited.add_edges_from(list(graph.weighted_edge_list()))
    plan = plan_for(hasattr(edited, "in_degree"))
    indices, edges = list(edited.edge_indices()), list(edited.weighted_edge_list())
    usual, name = edges[0][2] if edges else None, plan.weight_name or "weight"

    def new_data(weight: float | None) -> Any:
        if isinstance(usual, dict):
            return {name: weight or 1.0} if name in usual or plan.weight_name else {}
        return weight or (1.0 if isinstance(usual, numbers.Real) else None)

    gone, come = _difference(edges, plan, new_data, is_mirrored=False)
    for at in gone:
        edited.remove_edge_from_index(indices[at])
    edited.add_edges_from(come)
    return edited


def _networkit(graph: Any, plan_for: Callable[[bool], Plan], direction: str) -> Any:
    if direction == "symmetrized" and not graph.isDirected():
        edited = sys.modules["networkit"].Graph(graph, graph.isWeighted(), True)
    else:
        edited = copy.copy(graph)
    edges, plan = list(edited.iterEdgesWeights()), plan_for(edited.isDirected())
    if not edited.isWeighted() and not plan.counts_repeats:
        plan.require_no_weights("an unweighted graph")
    gone, come = _difference(edges, plan, lambda weight: weight or 1.0, not graph.isDirected())
    for at in gone:
        edited.removeEdge(*edges[at][:2])
    for source, target, weight in come:
        edited.addEdge(source, target, weight)
    return edited


def _edit_entries(entries: Any, plan: Plan, place: Callable[[Pair], Pair]) -> None:
    moved = [(ends, entries[place(pair)]) for pair, ends in plan.replaced.items() if ends is not None]
    for pair in plan.replaced:
        entries[place(pair)] = 0
    for ends, entry in [*moved, *(((source, target), weight or 1) for source, target, weight in plan.added)]:
        entries[place(ends)] = entry


def _entry_type(matrix: Any, plan: Plan) -> Any:
    """The matrix's own type, unless a new weight does not fit it."""
    weights = np.array([weight or 1 for *_, weight in plan.added])
    return matrix.dtype if np.array_equal(weights.astype(matrix.dtype), weights) else np.float64


def _sparse(matrix: Any, plan: Plan) -> Any:
    rows = matrix.tocsr().astype(_entry_type(matrix, plan))
    if plan.mirrors and (rows != rows.T).nnz:
        rows = rows + rows.T if plan.reading.is_weighted() else rows.maximum(rows.T)
    entries = rows.tolil()
    _edit_entries(entries, plan, lambda pair: pair)
    return entries.asformat(matrix.format)


def _dense(data: Any, matrix: Matrix, plan: Plan) -> Any:
    entries = matrix.entries.astype(_entry_type(matrix.entries, plan))
    if plan.mirrors and not np.array_equal(entries, entries.T):
        entries = entries + entries.T if plan.reading.is_weighted() else np.maximum(entries, entries.T)
    sides = zip((matrix.rows, matrix.columns), entries.shape, strict=True)
    rows, columns = ({label: at for at, label in enumerate(labels or range(length))} for labels, length in sides)
    _edit_entries(entries, plan, lambda pair: (rows[pair[0]], columns[pair[1]]))
    if isinstance(data, np.ndarray | list):
        return entries.tolist() if isinstance(data, list) else entries
    if library_of(data) != "pandas" or data.shape != entries.shape:
        raise EditError("edits are made to a matrix in an array, or in a pandas table with the nodes as its index")
    place = {text(label): at for label, at in columns.items()}
    order = [place[text(name)] for name in data.columns] if matrix.columns else slice(None)
    return type(data)(entries[:, order], index=data.index, columns=data.columns)
