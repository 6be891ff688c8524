"""Lists of nodes, links and edits that are in memory. Their columns are judged natively, as those of a file."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import _native, _table
from ._columns import Array, Indices, amounts, as_array, is_boolean, is_missing, is_path, library_of, text, texts
from ._declarations import OPTIONS
from ._edge_tables import rows_of_view
from ._errors import EditError, InputError
from ._graph import Graph
from ._options import Request
from ._session import Session
from ._sources import graph_library

NODE_LISTS = {name: str(option.holds) for name, option in OPTIONS.items() if option.kind == "nodes"}
"""Each with the kind of node that it names in a two-mode graph."""
EDIT_LISTS = {name: "edits" for name, option in OPTIONS.items() if option.holds == "edits"}
LINK_LISTS = {name: str(o.holds) for name, o in OPTIONS.items() if o.kind == "links" and name not in EDIT_LISTS}
KINDS = {**dict.fromkeys(NODE_LISTS, "nodes"), **LINK_LISTS, **EDIT_LISTS}

Edits = tuple[list[tuple[str, list[int], float | None]], list[str]]
"""Each edit's action, nodes and weight; and the `unknown_ends`."""


@dataclass
class Links:
    """Links between the user's nodes."""

    sources: Array
    targets: Array
    columns: dict[str, Array]


class ListColumns(NamedTuple):
    """Every column of a list, by its position."""

    ends: list[int]
    roles: list[tuple[str, int, str | None]]
    """The other columns that are used, each with its role and, if it holds numbers, their quantity."""
    direction: int | None
    unused: list[int]


@dataclass
class Reader:
    """Reads the lists that go with one graph."""

    request: Request
    session: Session
    is_weighted: bool
    mirrors: bool
    """Whether a row that counts both ways is two links."""
    labels_of: Callable[[Array], list[str]]

    def columns(self, name: str, evidence: _native.Columns) -> ListColumns:
        found = evidence.of_list(self.session.runner, self.request.job, KINDS[name], self.is_weighted)
        return ListColumns(*json.loads(found))

    def _columns_of(self, name: str, table: _table.Table) -> ListColumns:
        evidence = table.evidence(name)
        columns = self.columns(name, evidence)
        for at in columns.unused:
            labels = [self.labels_of(table.values(end)) for end in columns.ends]
            rows = dict.fromkeys(zip(texts(table.values(at)), *labels, strict=True))
            evidence.pass_over(self.session.runner, KINDS[name], at, list(rows))
        return columns

    def nodes(self, name: str, value: Any) -> Array:
        """The nodes of a list. A mask is read only where it says which node each of its values is about."""
        value = _table.collected(value)
        if (table := _table.of_frame(value)) is not None:
            if library_of(value) == "pandas" and (value.index.name is not None or value.index.dtype.kind not in "iu"):
                headings = [str(value.index.name or "node"), *(table.headings or [])]
                table = _table.Table(headings, [value.index.to_series(), *table.columns])
            value = table.columns[self._columns_of(name, table).ends[0]]
        if isinstance(value, Mapping) and library_of(value) != "networkx":
            nodes, flags = as_array(value.keys()), as_array(value.values())
            if all(is_missing(flag) or (np.isscalar(flag) and flag in (0, 1)) for flag in flags):
                return _chosen(nodes, flags)
            self._columns_of(name, _table.Table(["node", "values"], [nodes, flags]))
            return nodes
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

    def links(self, name: str, value: Any) -> Links:
        if hasattr(value, "changes"):
            value = value.changes
        if isinstance(value, Mapping) and library_of(value) != "networkx" and "edits" in value:
            value = value["edits"] or []
        if graph_library(value) == "networkx":
            value = value.edges
        rows, is_mutual = rows_of_view(value, with_data=True)
        table = _headed(name, _table.of_edges(rows))
        columns = self._columns_of(name, table)
        values = {}
        for role, at, quantity in columns.roles:
            column = table.values(at)
            values[role] = column if quantity is None else amounts(column, quantity, f"{name} row", self.request.job)
        links = Links(table.values(columns.ends[0]), table.values(columns.ends[1]), values)
        mutual = np.full(len(table), is_mutual)
        if columns.direction is not None:
            mutual = np.array(_native.Columns.count_both_ways(texts(table.values(columns.direction))), bool)
        return _mirrored(links, mutual) if self.mirrors else links


def in_memory(request: Request, graph: Graph, session: Session) -> dict[str, Any]:
    """The request's lists that are not files, by node indices."""

    def labels_of(nodes: Array) -> list[str]:
        if graph._groups is None:
            return [""] * len(nodes)
        names, codes = graph._groups.labels(graph._core)
        return [names[code] for code in codes[graph._locate(nodes)].tolist()]

    mirrors = graph.direction != "undirected" and not graph._core.is_two_mode()
    reader = Reader(request, session, graph.weighted, mirrors, labels_of)
    found: dict[str, Any] = {}
    for name, value in request.options.items():
        if is_path(value):
            continue
        if name in NODE_LISTS:
            nodes = reader.nodes(name, value)
            found[name] = _known(name, graph, nodes, NODE_LISTS[name])
            if NODE_LISTS[name] == "either" and graph._core.is_two_mode():
                namesakes = graph._locate(nodes, "source")
                found[name] = np.concatenate([found[name], namesakes[namesakes >= 0]])
        elif name in LINK_LISTS:
            links = reader.links(name, value)
            ends = _known(name, graph, links.sources, "source"), _known(name, graph, links.targets, "target")
            found[name] = (*ends, links.columns)
        elif name in EDIT_LISTS:
            may_be_unknown = name == "keep" or bool(request.get("later"))
            found[name] = _edits(name, reader.links(name, value), graph, may_be_unknown)
    return found


def _known(name: str, graph: Graph, nodes: Array, side: str) -> Indices:
    indices = graph._locate(nodes, side)
    if (indices < 0).any():
        fault = EditError if name in EDIT_LISTS else InputError
        raise fault(f"{name}: unknown node {nodes[indices < 0][:1].tolist()[0]!r}: it is not in the graph")
    return indices


def _chosen(nodes: Array, flags: Array) -> Array:
    return np.compress([not is_missing(flag) and bool(flag) for flag in flags], nodes)


def _headed(name: str, table: _table.Table) -> _table.Table:
    """Rows without headings, with them. A third value is a cost, an edit's weight, or a mapping as in NetworkX."""
    if table.headings is not None:
        return table
    ends, others = table.columns[:2], table.columns[2:]
    if others and any(isinstance(value, Mapping) for value in others[0]):
        keys = list(dict.fromkeys(key for data in others[0] for key in data or {}))
        columns = [as_array((data or {}).get(key) for data in others[0]) for key in keys]
        return _table.Table(["source", "target", *map(str, keys)], [*ends, *columns])
    third = {"edits": "weight", "links": "values"}.get(KINDS[name], "cost")
    return _table.Table(["source", "target", third, *[""] * len(others)][: len(table.columns)], table.columns)


def _mirrored(links: Links, mutual: Array) -> Links:
    if not mutual.any():
        return links
    sources = np.concatenate([links.sources, links.targets[mutual]])
    targets = np.concatenate([links.targets, links.sources[mutual]])
    return Links(sources, targets, {name: np.concatenate([v, v[mutual]]) for name, v in links.columns.items()})


def actions_of(links: Links) -> list[str]:
    stated = links.columns.get("action", np.full(len(links.sources), None))
    return [text(action).strip().lower() or "add" for action in stated]


def _edits(name: str, links: Links, graph: Graph, may_be_unknown: bool) -> Edits:
    def locate(nodes: Array, side: str) -> list[int]:
        indices = graph._locate(nodes, side)
        if (lost := indices < 0).any() and graph._objects is not None:
            # JSON holds the names of the nodes.
            indices[lost] = graph._locate(as_array(graph._objects.get(text(node)) for node in nodes[lost]), side)
        if not may_be_unknown:
            _known(name, graph, nodes[(indices < 0) & np.array([text(node) != "" for node in nodes], bool)], side)
        return list(indices.tolist())

    count = len(links.sources)
    nodes = links.sources, links.targets, links.columns.get("old_target", np.full(count, None))
    ends = list(map(locate, nodes, ("source", "target", "target")))
    stated = links.columns["weight"].tolist() if "weight" in links.columns and graph.weighted else [None] * count
    weights = [None if is_missing(weight) else weight for weight in stated]
    actions = actions_of(links)
    strangers = unknown_ends(actions, ends, lambda end, row: text(nodes[end][row]))
    return list(zip(actions, map(list, zip(*ends, strict=True)), weights, strict=True)), strangers


def unknown_ends(actions: list[str], ends: list[list[int]], name_of: Callable[[int, int], str]) -> list[str]:
    """The name of each end that the graph lacks, edit by edit. ``ends`` are the sources, targets and old targets."""
    return [
        name_of(end, row)
        for row, action in enumerate(actions)
        for end in range(3 if action == "rewire" else 2)
        if ends[end][row] < 0
    ]
