"""The edges and nodes of other libraries' graphs and matrices."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ._columns import Array, library_of
from ._edges import Attributes, Edges, Naming
from ._errors import InputError
from ._options import Request
from ._session import Session
from ._times import refuse_times, within_span
from ._weights import note_unused, weighed


def graph_library(graph: Any) -> str:
    """The library of a graph object, as opposed to that of a view or a list of its edges."""
    marks = {"networkx": "is_directed", "igraph": "vcount", "rustworkx": "edge_list", "networkit": "iterEdges"}
    library = library_of(graph)
    return library if library in marks and hasattr(graph, marks[library]) else ""


def of_graph(graph: Any, request: Request, session: Session) -> Edges:
    readers = {"networkx": _networkx, "igraph": _igraph, "rustworkx": _rustworkx, "networkit": _networkit}
    edges, attribute = readers[graph_library(graph)](graph)
    edges = weighed(edges, attribute, request, session, graph)
    edges = _with_modes(edges) if request.fields.get("two_mode") else edges
    if (name := request.fields.get("time_column")) is None:
        return edges
    if (times := _edge_times(graph, name, attribute)) is None:
        raise InputError(f"time_column: the edges have no attribute {name!r}")
    return within_span(edges, times, repr(name), request, session)[0]


def _edge_times(graph: Any, name: str, attribute: Callable[[str], Any]) -> Any:
    """The readers take a rustworkx edge's bare number, and NetworKit's weights, for any name. Those are no times."""
    library = graph_library(graph)
    if library == "rustworkx":
        return _present([payload_value(data, name) for data in graph.edges()])
    return None if library == "networkit" else attribute(name)


def has_parallel_edges(graph: Any) -> bool:
    checks = {"networkx": "is_multigraph", "igraph": "has_multiple", "rustworkx": "has_parallel_edges"}
    return graph_library(graph) in checks and bool(getattr(graph, checks[graph_library(graph)])())


def _with_modes(edges: Edges) -> Edges:
    """A graph object's nodes are distinct. Its sources are those whose ``bipartite`` or ``type`` is 0, or that link."""
    if edges.objects is None:
        assert edges.numbers is not None
        sources, targets = (np.searchsorted(edges.numbers, end) for end in (edges.sources, edges.targets))
        edges = replace(edges, sources=sources, targets=targets, objects=edges.numbers.tolist(), numbers=None)
    assert edges.objects is not None
    marks = (edges.attributes.values(name) for name in ("bipartite", "type"))
    stated = next((sides for sides in marks if sides is not None and set(sides) == {0, 1}), None)
    is_source = np.isin(np.arange(len(edges.objects)), edges.sources) if stated is None else np.equal(stated, 0)
    is_within = is_source[edges.sources] == is_source[edges.targets]
    if is_within.any():
        source, target = (edges.objects[end[is_within.argmax()]] for end in (edges.sources, edges.targets))
        raise InputError(
            f"two_mode: the edge {source!r} -> {target!r} joins nodes of one kind; "
            "give the sources the attribute bipartite=0, and the targets 1"
        )
    return replace(edges, is_source=is_source)


def _pairs(pairs: Any) -> tuple[Array, Array]:
    flat = np.fromiter(chain.from_iterable(pairs), np.int64)
    return flat[0::2], flat[1::2]


def _present(values: list[Any]) -> list[Any] | None:
    return values if not values or any(value is not None for value in values) else None


Reader = tuple[Edges, Callable[[str], Any]]


def _networkx(graph: Any) -> Reader:
    nodes = list(graph)
    position = {node: at for at, node in enumerate(nodes)}
    attributes = Attributes(
        lambda: list({name for data in graph.nodes.values() for name in data}),
        lambda name: _present([graph.nodes.get(node, {}).get(name) for node in nodes]),
    )
    ends = _pairs((position[source], position[target]) for source, target in graph.edges())
    edges = Edges(*ends, Naming.OBJECTS, objects=nodes, undirected=not graph.is_directed(), attributes=attributes)
    return edges, lambda name: _present([value for *_, value in graph.edges(data=name)])


def igraph_names(graph: Any) -> list[Hashable] | None:
    """An igraph graph's nodes go by their names, where those tell them apart."""
    names: list[Hashable] = graph.vs["name"] if "name" in graph.vs.attributes() else []
    return names if len(set(names) - {None}) == graph.vcount() else None


def _igraph(graph: Any) -> Reader:
    names, count = igraph_names(graph), graph.vcount()

    def values(name: str) -> list[Any] | None:
        if name not in graph.vs.attributes():
            return None
        if names is not None and (present := igraph_names(graph)):
            by_name = dict(zip(present, graph.vs[name], strict=True))
            return [by_name.get(node) for node in names]
        if graph.vcount() != count:
            raise InputError("the igraph graph has gained or lost nodes since it was converted; convert it again")
        return list(graph.vs[name])

    edges = Edges(
        *_pairs(graph.get_edgelist()),
        Naming.NUMBERS if names is None else Naming.OBJECTS,
        objects=names,
        numbers=np.arange(count) if names is None else None,
        undirected=not graph.is_directed(),
        attributes=Attributes(graph.vs.attributes, values),
    )
    return edges, lambda name: graph.es[name] if name in graph.es.attributes() else None


def payload_value(payload: Any, name: str) -> Any:
    """What a rustworkx node or edge holds under a name."""
    return payload.get(name) if isinstance(payload, Mapping) else getattr(payload, name, None)


def _rustworkx(graph: Any) -> Reader:
    # The library gives the index of a removed node to the next new one, so the payloads are held.
    payloads = list(graph.nodes())
    attributes = Attributes(
        lambda: list({name for payload in payloads if isinstance(payload, Mapping) for name in payload}),
        lambda name: _present([payload_value(payload, name) for payload in payloads]),
    )
    nodes = np.fromiter(graph.node_indices(), np.int64)
    undirected = not hasattr(graph, "in_degree")
    edges = Edges(*_pairs(graph.edge_list()), numbers=nodes, undirected=undirected, attributes=attributes)
    return edges, lambda name: _present(
        [data if isinstance(data, numbers.Real) else payload_value(data, name) for data in graph.edges()]
    )


def _networkit(graph: Any) -> Reader:
    nodes = np.fromiter(graph.iterNodes(), np.int64)

    def values(name: str) -> list[Any] | None:
        for kind in (str, int, float):
            try:
                by_node = dict(iter(graph.getNodeAttribute(name, kind)))
            except (RuntimeError, ValueError):
                continue
            return [by_node.get(node) for node in nodes.tolist()]
        return None

    undirected = not graph.isDirected()
    edges = Edges(
        *_pairs(graph.iterEdges()), numbers=nodes, undirected=undirected, attributes=Attributes(tuple, values)
    )
    return edges, lambda _: [weight for *_, weight in graph.iterEdgesWeights()] if graph.isWeighted() else None


def of_sparse(matrix: Any, request: Request, session: Session) -> Edges:
    refuse_times(request)
    is_two_mode = request.fields.get("two_mode")
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not is_two_mode):
        raise InputError(f"an adjacency matrix must be square, not of the shape {matrix.shape}; or see two_mode")
    nodes = np.arange(matrix.shape[1])
    is_plain = not (request.is_weighted() or is_two_mode or request.keeps_loops())
    if matrix.format == "csr" and len(nodes) and is_plain and _are_all_edges(matrix.data):
        kind = np.promote_types(matrix.indptr.dtype, matrix.indices.dtype)
        offsets, targets = (np.ascontiguousarray(part, kind) for part in (matrix.indptr, matrix.indices[: matrix.nnz]))
        note_unused(matrix.data, session)
        return Edges(offsets, targets, numbers=nodes, compressed=True, account="a matrix, row -> column")
    entries = matrix.tocoo(copy=False)
    return of_entries(entries.row, entries.col, entries.data, Edges(None, None, numbers=nodes), request, session)


def _are_all_edges(entries: Array) -> bool:
    """A stored 0 is no edge, and neither is NaN, which stands for an empty cell."""
    return bool(entries.all()) and not (entries.dtype.kind == "f" and np.isnan(entries.min(initial=0)))


def of_entries(
    rows: Array,
    columns: Array,
    entries: Array,
    nodes: Edges,
    request: Request,
    session: Session,
    row_nodes: list[Any] | None = None,
) -> Edges:
    """The edges of a matrix whose columns are these ``nodes``. Only in two modes are the ``row_nodes`` others."""
    if not _are_all_edges(entries):
        kept = (entries != 0) & ~np.isnan(entries)
        rows, columns, entries = rows[kept], columns[kept], entries[kept]
    edges = replace(nodes, sources=rows, targets=columns, account="a matrix, row -> column", is_matrix=True)
    if request.fields.get("two_mode"):
        edges = weighed(edges, lambda _: entries, request, session)
        if edges.numbers is None:
            return in_two_modes(edges, list(row_nodes or []), list(edges.objects or []))
        return in_two_modes(edges, list(range(rows.max(initial=0) + 1)), edges.numbers.tolist())
    if request.is_weighted() and request.job.direction() in ("undirected", "symmetrized"):
        edges, entries = _one_triangle(edges, entries)
    return weighed(edges, lambda _: entries, request, session)


def in_two_modes(edges: Edges, sources: list[Any], targets: list[Any]) -> Edges:
    """Edges whose ends are positions among the ``sources`` and among the ``targets``, which may share ids."""
    is_source = np.arange(len(sources) + len(targets)) < len(sources)
    heads = edges.targets.astype(np.int64) + len(sources)
    return replace(edges, targets=heads, objects=[*sources, *targets], numbers=None, is_source=is_source)


def _one_triangle(edges: Edges, entries: Array) -> tuple[Edges, Array]:
    """A symmetric matrix holds each mutual link twice, with one weight."""
    rows, columns = edges.sources, edges.targets
    by_row, by_column = np.lexsort((entries, columns, rows)), np.lexsort((entries, rows, columns))
    pairs = ((rows, columns), (columns, rows), (entries, entries))
    if not all(np.array_equal(first[by_row], second[by_column]) for first, second in pairs):
        return edges, entries
    upper = rows <= columns
    return replace(edges, sources=rows[upper], targets=columns[upper]), entries[upper]
