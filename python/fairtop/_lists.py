"""Lists of nodes, links and edits that are in memory."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _table
from ._columns import Array, Indices, Reals, amounts, as_array, is_boolean, is_missing, is_path, library_of, text
from ._edge_tables import mutual_rows, rows_of_view
from ._errors import EditError, InputError
from ._graph import Graph
from ._options import Request
from ._session import Session
from ._sources import graph_library

NODE_LISTS = ("eligible", "allow_sources", "allow_targets", "exclude", "protect")
LINK_LISTS = ("candidates", "removable", "forbid")
EDIT_LISTS = ("edits", "keep")
QUANTITIES = ("cost", "weight", "acceptance")


@dataclass
class Links:
    """Links between the user's nodes."""

    sources: Array
    targets: Array
    columns: dict[str, Array]


def in_memory(request: Request, graph: Graph, session: Session) -> dict[str, Any]:
    """The request's lists that are not files, by node indices."""
    found: dict[str, Any] = {}
    for name, value in request.options.items():
        if is_path(value):
            continue
        if name in NODE_LISTS:
            found[name] = _known(name, graph, nodes_of(name, value, request, session))
        elif name in LINK_LISTS:
            links = links_of(name, value, request, session, graph.direction)
            ends = _known(name, graph, links.sources), _known(name, graph, links.targets)
            found[name] = (*ends, quantities(name, links, graph.weighted))
        elif name in EDIT_LISTS:
            may_be_unknown = name == "keep" or bool(request.get("later"))
            found[name] = _edits(name, links_of(name, value, request, session, graph.direction), graph, may_be_unknown)
    return found


def quantities(name: str, links: Links, is_weighted: bool) -> dict[str, Reals]:
    used = [column for column in QUANTITIES if column in links.columns and (is_weighted or column != "weight")]
    return {column: amounts(links.columns[column], column, f"{name} row") for column in used if name != "forbid"}


def _known(name: str, graph: Graph, nodes: Array) -> Indices:
    indices = graph._locate(nodes)
    if (indices < 0).any():
        fault = EditError if name in EDIT_LISTS else InputError
        raise fault(f"{name}: unknown node {nodes[indices < 0][:1].tolist()[0]!r}: it is not in the graph")
    return indices


def nodes_of(name: str, value: Any, request: Request, session: Session) -> Array:
    """The nodes of a list. A mask is read only where it says which node each of its values is about."""
    value = _table.collected(value)
    if (table := _table.of_frame(value)) is not None:
        if library_of(value) == "pandas" and (value.index.name is not None or value.index.dtype.kind not in "iu"):
            table = _table.Table(
                [str(value.index.name or "node"), *(table.headings or [])], [value.index.to_series(), *table.columns]
            )
        value = table.columns[table.evidence(name).of_nodes(session.runner, request.job)]
    if isinstance(value, Mapping) and not library_of(value):
        flags = as_array(value.values())
        is_mask = all(is_missing(flag) or (np.isscalar(flag) and flag in (0, 1)) for flag in flags)
        return _chosen(as_array(value.keys()), flags) if is_mask else as_array(value.keys())
    nodes = as_array(value)
    is_numeric_mask = nodes.dtype.kind in "iuf" and len(nodes) > 2 and np.isin(nodes, (0, 1)).all()
    if not (is_boolean(nodes) or is_numeric_mask):
        return nodes.ravel()
    index = getattr(value, "index", None) if library_of(value) == "pandas" else None
    if index is None or (index.name is None and index.dtype.kind in "iu"):
        raise InputError(
            f"{name} looks like a mask, but does not say which node each value is about; "
            "give the nodes themselves, or a mapping from nodes to True and False"
        )
    return _chosen(as_array(index), nodes)


def _chosen(nodes: Array, flags: Array) -> Array:
    return np.compress([not is_missing(flag) and bool(flag) for flag in flags], nodes)


def links_of(name: str, value: Any, request: Request, session: Session, direction: str) -> Links:
    if hasattr(value, "changes"):
        value = value.changes
    if isinstance(value, Mapping) and "edits" in value:
        value = value["edits"] or []
    if graph_library(value) == "networkx":
        value = value.edges(data=True)
    rows, is_mutual = rows_of_view(value)
    table = _table.of_edges(rows)
    mutual = np.full(len(table), is_mutual)
    if table.headings is None:
        links = Links(table.values(0), table.values(1), _unnamed_columns(name, table))
    else:
        evidence = table.evidence(name)
        source, target, _, stated = evidence.of_edges(session.runner, request.job, True)
        assert source is not None and target is not None
        roles = {role: evidence.usual(role) for role in (*QUANTITIES, "action", "old_target")}
        extra = {role: at for role, at in roles.items() if at is not None and at not in (source, target)}
        columns = {role: table.values(at) for role, at in extra.items()}
        links = Links(table.values(source), table.values(target), columns)
        if stated is not None:
            mutual = mutual_rows(table.values(stated))
    return links if direction == "undirected" else _mirrored(links, mutual)


def _unnamed_columns(name: str, table: _table.Table) -> dict[str, Array]:
    """A third value is a cost, or for an edit its weight. It may also be a mapping, as in NetworkX."""
    if len(table.columns) < 3:
        return {}
    third = table.values(2)
    if not any(isinstance(value, Mapping) for value in third):
        return {"weight" if name in EDIT_LISTS else "cost": third}
    present = [column for column in QUANTITIES if any(column in data for data in third)]
    return {column: as_array(data.get(column) for data in third) for column in present}


def _mirrored(links: Links, mutual: Array) -> Links:
    if not mutual.any():
        return links
    sources = np.concatenate([links.sources, links.targets[mutual]])
    targets = np.concatenate([links.targets, links.sources[mutual]])
    return Links(sources, targets, {name: np.concatenate([v, v[mutual]]) for name, v in links.columns.items()})


def actions_of(links: Links) -> list[str]:
    stated = links.columns.get("action", np.full(len(links.sources), None))
    return [text(action).strip().lower() or "add" for action in stated]


def _edits(name: str, links: Links, graph: Graph, may_be_unknown: bool) -> list[tuple[str, list[int], float | None]]:
    def locate(nodes: Array) -> list[int]:
        indices = graph._locate(nodes)
        if (lost := indices < 0).any() and graph._objects is not None:
            # JSON holds the names of the nodes.
            indices[lost] = graph._locate(as_array(graph._objects.get(text(node)) for node in nodes[lost]))
        if not may_be_unknown:
            _known(name, graph, nodes[(indices < 0) & np.array([text(node) != "" for node in nodes], bool)])
        return list(indices.tolist())

    absent = np.full(len(links.sources), None)
    ends = zip(*map(locate, (links.sources, links.targets, links.columns.get("old_target", absent))), strict=True)
    weights = [None if is_missing(weight) else float(weight) for weight in links.columns.get("weight", absent)]
    weights = weights if graph.weighted else list(absent)
    return list(zip(actions_of(links), map(list, ends), weights, strict=True))
