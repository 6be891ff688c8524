"""A graph that has been converted once, with the way back to the user's nodes."""

from __future__ import annotations

import copy
import os
import time
from collections.abc import Hashable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _native
from ._columns import (
    Array,
    Indices,
    Reals,
    amounts,
    as_array,
    integers_among,
    is_path,
    library_of,
    text,
    texts,
    whole_numbers,
)
from ._declarations import GRAPH
from ._edge_tables import convert
from ._edges import Attributes, Edges, Naming, Times
from ._errors import InputError, SettingError, as_input_errors
from ._keywords import GraphOptions
from ._labels import TEXT_OPTIONS, Labelling, base_scores, labelling
from ._options import Request, takes
from ._session import Session
from ._sources import graph_library, has_parallel_edges

if TYPE_CHECKING:
    from typing_extensions import Unpack

SOURCE_MARK = "\0"
"""Starts the stored name of each source of a two-mode graph."""
FILE_OPTIONS = ("header", "no_header", "sheet")
MEMBER_OPTIONS = ("members", "by", "max_members")
TABLE_OPTIONS = ("source_column", "target_column", "format", *MEMBER_OPTIONS)
TIME_OPTIONS = ("time_column", "since", "until")
BUILD_OPTIONS = (
    "weight_column",
    "count_repeats",
    "source_column",
    "target_column",
    "two_mode",
    "self_loops",
    *MEMBER_OPTIONS,
    *TIME_OPTIONS,
)
LEAST_OVERLAP = 0.2
"""Labels and edges that share fewer of their nodes than this do not belong together."""
MOST_ATTRIBUTES = 8
FEWEST_NAMES = 16
"""So many different labels, one for each node, are names."""


class ExtraNodes(NamedTuple):
    """The nodes of a graph that is to be built, beyond those of its edges."""

    numbers: Indices
    names: list[str]
    coded: bool
    """Whether the ends of the edges are positions in ``names``."""
    keep_loops: bool


class Graph:
    """A graph in fairtop's own form. Make one to avoid converting the same graph for every call.

    Args:
        graph: A NetworkX, igraph, rustworkx or NetworKit graph; a SciPy sparse matrix, whose entry
            ``[u, v]`` is the edge ``u -> v``; an array, a list, a pair of arrays or a table of edges, from
            pandas, Polars or anything with an Arrow stream; or the path of a file.
        groups: The labels: the name of a node attribute, or a list of names for intersectional groups;
            a mapping or a pandas series by node; a table; an array in the order of the nodes; or a path.
            Calls may give other groups.
    """

    @takes(GRAPH)
    def __init__(self, graph: Any, groups: Any = None, **options: Unpack[GraphOptions]) -> None:
        """Convert the graph and its groups."""
        request = Request.of(GRAPH, options)
        with Session(request) as session:
            vars(self).update(vars(Graph._of(graph, groups, request, session)))

    _core: _native.Graph
    _groups: _native.Groups | None = None
    _base: Reals | None = None
    """NaN where a node has none, since the default depends on the rule."""
    _latest_times: Times | None = None
    """When each node has its latest row, or minus infinity."""
    _texts: Mapping[str, tuple[str, list[str]]] = MappingProxyType({})
    """By each of the `TEXT_OPTIONS`: the column that it named, and each node's text."""
    _groups_path: str | None = None
    _naming = Naming.TEXT
    _order: Array | None = None
    """The nodes in the order of the user's graph, if that has one."""
    _objects: dict[str, Hashable] | None = None
    _names: dict[Hashable, str] | None = None
    _attributes = Attributes()
    _reading: Request
    _chosen_columns: Mapping[str, str] = MappingProxyType({})
    """The options for the ends of its table, where it took the groups to choose them."""
    _path: str | None = None
    _files: tuple[str, ...] = ()
    _accounts: tuple[str, str] = ("", "")
    """What was read of the edges, and of the groups."""
    _notes: tuple[str, ...] = ()
    _seconds: float = 0.0

    @property
    def number_of_nodes(self) -> int:
        """How many nodes there are."""
        return self._core.size()[0]

    @property
    def number_of_edges(self) -> int:
        """How many directed edges there are, after mirroring."""
        return self._core.size()[1]

    @property
    def direction(self) -> str:
        """``directed``, ``undirected`` or ``symmetrized``."""
        return self._core.direction()

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return self._core.is_weighted()

    def __repr__(self) -> str:
        return f"<fairtop.Graph: {self.number_of_nodes} nodes, {self.number_of_edges} edges, {self.direction}>"

    def __copy__(self) -> Graph:
        twin = object.__new__(Graph)
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        core = self._core
        groups = None if self._groups is None else self._groups.labels(core)
        return {
            **vars(self),
            "_core": (core.stored_names(), core.edges(), self.direction, core.dropped()),
            "_groups": groups,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        names, (sources, targets, weights), direction, dropped = state["_core"]
        nodes = ExtraNodes(np.zeros(0, np.int64), names, True, keep_loops=True)
        self._core = _native.Graph.build(
            _native.Runner(0, None), [sources, targets], weights, nodes, direction, dropped
        )
        self._groups = state["_groups"] and _native.Groups(*state["_groups"])

    @staticmethod
    @as_input_errors("the graph or its groups cannot be read")
    def _of(data: Any, groups: Any, request: Request, session: Session, ranked: Array | None = None) -> Graph:
        """The nodes that are ``ranked`` by given scores join a list of edges, and with them ``data`` may be None."""
        start = time.perf_counter()
        graph = data._reused(request) if isinstance(data, Graph) else object.__new__(Graph)
        file, given, is_edge_list = None, None, False
        base = request.get("base")
        # A lazy table would do work to answer `hasattr`.
        has_base_column = is_path(groups) or not {"schema", "columns"}.isdisjoint(dir(groups))
        if isinstance(position := request.get("base_column"), int) and not has_base_column:
            base, request = position, request.changed(base_column=None)
        if request.keeps_loops() and has_parallel_edges(data) and not request.is_weighted():
            request = request.changed(count_repeats=True)
        _note_idle_options(data, groups, request, session)
        if is_path(groups) and (not isinstance(groups, str) or _is_file(groups, data)):
            file = os.fspath(groups)
        elif isinstance(groups, str) or _are_attributes(groups, data):
            request = request.changed(group_column=groups.split(",") if isinstance(groups, str) else list(groups))
        elif groups is not None:
            given = labelling(groups, request)
            base_column = request.fields.get("base_column") if given.base is None else None
            request = request.changed(node_column=None, group_column=None, base_column=base_column)
        asked = {name: request.fields[name] for name in TEXT_OPTIONS if name in request.fields}
        if file is None and (given is not None or not is_path(data)):
            request = request.changed(**dict.fromkeys(TEXT_OPTIONS))

        if is_path(data) or (data is None and file is not None):
            graph._read(data and os.fspath(data), file, _with_nodes(given, ranked), request, session)
        else:
            if not isinstance(data, Graph):
                labelled = None if given is None or given.may_be_positions else given.nodes
                edges = _without_edges(ranked) if data is None else convert(data, request, session, labelled)
                further = _with_nodes(given, ranked if data is not None else None)
                further = _with_nodes(further, as_array(edges.further_nodes) if edges.further_nodes else None)
                graph._build(edges, further, request, session)
                is_edge_list = not edges.has_own_nodes and data is not None
            graph._take_columns(file, request, session)
        graph._groups_path = file or graph._groups_path
        if given is not None:
            graph._label(given, request, session)
        if is_edge_list and request.fields.get("format") != "edges":
            graph._core.check_missing_ends(session.runner, graph._groups)
        graph._take_texts(asked, given, request, session)
        if isinstance(base, Real):
            graph._base = np.repeat(amounts([base], "base", "base, number", request.job), graph.number_of_nodes)
        elif base is not None:
            scores = base_scores(base, request)
            graph._set_base(scores.columns[0], graph._places(scores, "base scores", session), request, session)
        if not isinstance(data, Graph):
            graph._core.warn_of_dropped_rows(session.runner)
        graph._note_false_flags(request, session)
        graph._files += (file,) if file else ()
        graph._notes += tuple(session.notes())
        graph._seconds = time.perf_counter() - start
        return graph

    def _reused(self, request: Request) -> Graph:
        if request.job.direction() not in (None, self.direction):
            raise SettingError(f"this fairtop.Graph is {self.direction}; the direction is set where it is made")
        if request.is_weighted() and not self.weighted:
            raise SettingError("this fairtop.Graph has no weights; they are given where it is made")
        own = {"two_mode": self._core.is_two_mode(), "self_loops": "drop", **self._reading.fields}
        for name in BUILD_OPTIONS:
            is_any_weight = name == "weight_column" and request.get("weight") is True
            if (
                name in request.options
                and request.fields.get(name)
                and not is_any_weight
                and request.fields[name] != own.get(name)
            ):
                raise SettingError(f"{name} is not what this fairtop.Graph was made with; it is set where it is made")
        if request.get("weight") is not None and request.get("weight") is not True:
            raise SettingError("this fairtop.Graph has its weights; they are given where it is made")
        return copy.copy(self)

    def _note_false_flags(self, request: Request, session: Session) -> None:
        """False only leaves a flag off, though in some libraries it says the opposite."""
        if request.get("directed") is False and self.direction == "directed":
            session.note(
                "direction", "directed=False changes nothing; to count the edges both ways, give undirected=True"
            )
        if request.get("undirected") is False and self.direction == "undirected":
            session.note(
                "direction",
                "undirected=False changes nothing; for one-way edits, give symmetrize=True or directed=True",
            )

    def _read(
        self, path: str | None, groups: str | None, given: Labelling | None, request: Request, session: Session
    ) -> None:
        if request.get("weight") is not None and request.get("weight") is not True:
            raise SettingError("the weights of a file come from one of its columns")
        nodes = [] if given is None or given.nodes is None or given.may_be_positions else texts(given.nodes)
        self._reading, self._path, self._files = request.reading(), path, (path,) if path else ()
        self._core, extras, latest = request.job.read_graph(session.runner, path, groups, nodes)
        self._latest_times = latest and Times(*latest)
        self._groups, self._base, by_node, (edges, *labels) = extras
        self._keep_texts(by_node, request)
        self._accounts = edges, "".join(labels)

    def _build(self, edges: Edges, given: Labelling | None, request: Request, session: Session) -> None:
        direction = request.job.direction()
        if edges.undirected and direction == "directed":
            raise SettingError("the graph is undirected; for one-way edits on it, give symmetrize=True")
        nodes = self._nodes_of(edges, None if edges.has_own_nodes else given, request.keeps_loops())
        stated = direction or ("undirected" if edges.undirected else None)
        if edges.compressed:
            self._core = _native.Graph.from_rows(session.runner, (edges.sources, edges.targets), stated or "directed")
        else:
            ends = [edges.sources, edges.targets]
            self._core = _native.Graph.build(session.runner, ends, edges.weights, nodes, stated or "directed", None)
        if edges.has_own_nodes:
            self._order = edges.numbers if edges.objects is None else as_array(edges.objects)
            if edges.is_source is not None and edges.is_matrix:
                self._order = as_array(edges.objects)[~edges.is_source]
        else:
            self._core.doubt_reading(session.runner, edges.hints, stated is not None)
        if times := edges.times or edges.latest_times:
            self._latest_times = self._latest_by_node(edges, times, nodes, session)
        self._naming, self._attributes = edges.naming, edges.attributes
        self._reading, self._accounts = request.reading(), (edges.account, "")
        self._chosen_columns = edges.chosen_columns

    def _latest_by_node(self, edges: Edges, times: Times, nodes: ExtraNodes, session: Session) -> Times:
        latest = np.full(self.number_of_nodes, -np.inf)
        indices = self._core.locate(session.runner, nodes.names) if nodes.coded else None
        for ends in (edges.sources, edges.targets) if edges.times else [np.arange(len(times.values))]:
            np.maximum.at(latest, self._locate(ends) if indices is None else indices[ends], times.values)
        return times._replace(values=latest)

    def _lasting_options(self) -> dict[str, str]:
        """The options about times, the control and the names that it was made with. They are part of every request."""
        times = {name: self._reading.fields[name] for name in TIME_OPTIONS if name in self._reading.fields}
        return times | {name: column for name, (column, _) in self._texts.items()}

    def _nodes_of(self, edges: Edges, given: Labelling | None, keep_loops: bool) -> ExtraNodes:
        """As in files, the nodes of an edge list are those of its edges and its labels together."""
        numbers = np.zeros(0, np.int64) if edges.numbers is None else edges.numbers
        labelled = numbers[:0] if given is None or given.nodes is None else given.nodes
        objects = edges.objects or []
        if edges.naming is Naming.NUMBERS:
            if given is not None:
                numbers = np.arange(len(given)) if given.nodes is None else integers_among(labelled)
            names = [text(node) for node in objects]
        elif edges.naming is Naming.TEXT:
            names = [*objects, *filter(None, texts(labelled))]
        else:
            self._objects = {}
            for node in dict.fromkeys([*objects, *labelled.tolist()]):
                name = text(node) or repr(node)
                while name in self._objects:
                    name += f" ({type(node).__name__})"
                self._objects[name] = node
            self._names = {node: name for name, node in self._objects.items()}
            names = [self._names[node] for node in [*objects, *labelled.tolist()]]
        for at in [] if edges.is_source is None else np.flatnonzero(edges.is_source).tolist():
            names[at] = SOURCE_MARK + names[at]
        return ExtraNodes(numbers.astype(np.int64, copy=False), names, edges.objects is not None, keep_loops)

    def _take_columns(self, file: str | None, request: Request, session: Session) -> None:
        """Takes the labels and base scores that the request names from a file, or from the node attributes."""
        labels, base = request.fields.get("group_column"), request.fields.get("base_column")
        if path := file or ((labels or base) and self._path):
            groups, scores, by_node, _ = request.job.read_groups(session.runner, self._core, path)
            self._keep_texts(by_node, request)
            self._groups = groups if file or labels else self._groups
            self._base = self._base if scores is None else scores
            self._accounts = self._accounts[0], f"the groups of {path}"
            return
        if labels:
            account = f"the node attribute {' and '.join(map(repr, labels))}"
            self._label(Labelling(None, [self._attribute(name) for name in labels], account=account), request, session)
        if base:
            scores = self._attribute(base)
            self._set_base(scores, self._places(Labelling(None, [scores]), "base scores", session), request, session)

    def _keep_texts(self, by_node: list[list[str] | None], request: Request) -> None:
        found = zip(TEXT_OPTIONS, by_node, strict=True)
        self._texts = {**self._texts, **{name: (request.fields[name], values) for name, values in found if values}}

    def _take_texts(self, asked: dict[str, str], given: Labelling | None, request: Request, session: Session) -> None:
        """Takes the control and the names from the table of groups, the node attributes, or the file that was read."""
        for name, column in asked.items():
            if given is not None and name in given.texts:
                source = Labelling(given.nodes, [given.texts[name]], may_be_positions=given.may_be_positions)
            elif self._texts.get(name, ("",))[0] == column:
                continue
            elif path := self._groups_path or self._path:
                own = self._reading.changed(**{name: column})
                self._keep_texts(own.job.read_groups(session.runner, self._core, path)[2], own)
                continue
            elif (values := self._attributes.values(column)) is not None:
                source = Labelling(None, [values])
            else:
                raise InputError(f"{name} {column!r} is neither a column of the groups nor a node attribute")
            values, places = texts(as_array(source.columns[0])), self._places(source, "labels", session)
            by_node = self._by_node(as_array(values), places, "", f"values of {column!r}")
            self._texts = {**self._texts, name: (column, by_node.tolist())}

    def _attribute(self, name: str) -> Array:
        values = self._attributes.values(name)
        if values is None:
            raise InputError(f"{name!r} is neither a node attribute nor a file")
        return as_array(values)

    def _places(self, given: Labelling, what: str, session: Session) -> Indices:
        """The index of each row's node, or -1. It refuses rows that are about another graph."""
        nodes = self._order if given.nodes is None else given.nodes
        if nodes is None:
            nodes = np.arange(len(given))
        elif len(nodes) != len(given):
            raise InputError(f"there are {len(given)} {what} for {len(nodes)} nodes")
        places = self._locate(nodes)
        if given.may_be_positions and self._order is not None and len(self._order) == len(nodes) and places.min() < 0:
            places = self._locate(self._order[nodes])
        known = places[places >= 0]
        # The labelled nodes of an edge list were added to it, and prove nothing.
        counted = np.ones(self.number_of_nodes, bool) if self._order is not None else self._core.linked()
        counted |= not self.number_of_edges
        matched = int(counted[known].sum())
        if matched < LEAST_OVERLAP * min(len(nodes), counted.sum()) or not len(known):
            stray = nodes[(places < 0) | ~counted[places]][:1].tolist()
            own = [self._node(name) for name in self._core.names([int(counted.argmax())])]
            examples = f"they look like {stray}, and the graph's like {own}"
            raise InputError(f"only {matched} of the labelled nodes are in the graph; {examples}")
        if len(known) < len(nodes):
            session.note(
                "node-names", f"{len(nodes) - len(known)} nodes with {what} are not in the graph, and are left out"
            )
        return places

    def _by_node(self, values: Array, places: Indices, absent: float | str, what: str) -> Array:
        known = places >= 0
        places, values = places[known], values[known]
        by_node = np.full(self.number_of_nodes, absent, values.dtype)
        by_node[places] = values
        if len(clash := np.flatnonzero(by_node[places] != values)):
            (name,) = self._core.names([int(places[clash[0]])])
            raise InputError(f"node {self._node(name)!r} has two different {what}")
        return by_node

    def _label(self, given: Labelling, request: Request, session: Session) -> None:
        places = self._places(given, "labels", session)
        if given.columns:
            labels, codes = given.coded()
            names = _native.Groups.clean(session.runner, labels, False)
            if len(given) >= FEWEST_NAMES and len(set(names)) == len(given):
                raise InputError(
                    "every node has another label, so those are names; choose the column with group_column"
                )
            first: dict[str, int] = {}
            same = np.array([first.setdefault(name, at) for at, name in enumerate(names)], np.int64)
            self._groups = _native.Groups(names, self._by_node(same[codes], places, -1, "labels"))
        if given.base is not None:
            self._set_base(given.base, places, request, session)
        self._accounts = self._accounts[0], given.account

    def _set_base(self, scores: Any, places: Indices, request: Request, session: Session) -> None:
        scores = amounts(scores, "base", "row", request.job)
        base = self._by_node(scores, np.where(np.isnan(scores), -1, places), -1, "base scores")
        if lacking := int((base < 0).sum()):
            session.note(
                "base-missing", f"{lacking} nodes have no base score, and get the default: 1, or 0 under in-degree"
            )
        self._base = np.where(base < 0, np.nan, base)

    def _locate(self, nodes: Array, side: str = "either") -> Indices:
        """The index of each node, or -1. In a two-mode graph it is a ``source``, a ``target``, or ``either``."""
        runner = _native.Runner(0, None)
        if self._names is not None or self._core.is_two_mode():
            names = texts(nodes) if self._names is None else [self._names.get(node, "") for node in nodes.tolist()]
            targets = self._core.locate(runner, names)
            if side == "target" or not self._core.is_two_mode():
                return targets
            sources = self._core.locate(runner, [SOURCE_MARK + name for name in names])
            return sources if side == "source" else np.where(targets < 0, sources, targets)
        if (integers := whole_numbers(nodes)) is not None:
            return self._core.locate_numbers(runner, np.ascontiguousarray(integers, np.int64))
        return self._core.locate(runner, texts(nodes))

    def _node(self, name: str) -> Any:
        """The user's node behind a name. In a file, the name is the node."""
        if self._objects is not None:
            return self._objects[name]
        return int(name) if self._naming is Naming.NUMBERS else name

    def _edited(self, edits: list[tuple[str, str | None, str | None, float]]) -> Graph:
        edited = copy.copy(self)
        edited._core, edited._notes = self._core.edited(_native.Runner(0, None), edits), ()
        return edited


def _with_nodes(given: Labelling | None, nodes: Array | None) -> Labelling | None:
    """Further nodes for a graph that is to be built, beside the labelled ones."""
    if nodes is None or (given is not None and given.nodes is None):
        return given
    labelled = [] if given is None or given.nodes is None else given.nodes.tolist()
    return Labelling(as_array([*labelled, *nodes.tolist()]), [])


def _without_edges(nodes: Array | None) -> Edges:
    if nodes is None:
        raise InputError("give a graph, or scores that name their nodes")
    none = np.zeros(0, np.int64)
    return Edges(none, none, Naming.OBJECTS, objects=nodes.tolist(), has_own_nodes=False, account="the scores")


def _note_idle_options(data: Any, groups: Any, request: Request, session: Session) -> None:
    if is_path(data):
        return
    idle = [name for name in FILE_OPTIONS if name != "sheet" or not is_path(groups)]
    if graph_library(data) or library_of(data) == "scipy":
        idle += [name for name in TABLE_OPTIONS if name != "format" or library_of(data) != "scipy"]
    for name in idle:
        if request.get(name):
            session.note("option-idle", f"{name} does nothing for a graph that is a {type(data).__name__}")


def _has_attribute(data: Any, name: str) -> bool:
    if isinstance(data, Graph):
        return data._attributes.values(name) is not None
    library = graph_library(data)
    if library == "networkx":
        return any(name in node for node in data.nodes.values())
    if library == "igraph":
        return name in data.vs.attributes()
    if library == "rustworkx":
        return any(name in node if isinstance(node, dict) else hasattr(node, name) for node in data.nodes())
    return library == "networkit" and data.numberOfNodes() > MOST_ATTRIBUTES and not os.path.exists(name)


def _is_file(groups: str, data: Any) -> bool:
    """Whether a string is meant as a path. A node attribute of that name comes first."""
    looks_like_one = os.sep in groups or os.path.splitext(groups)[1] != ""
    return not _has_attribute(data, groups) and (looks_like_one or os.path.isfile(groups))


def _are_attributes(groups: Any, data: Any) -> bool:
    """Whether a list holds names of attributes, rather than a label for each node."""
    if not isinstance(groups, list | tuple) or not 0 < len(groups) <= MOST_ATTRIBUTES:
        return False
    if not all(isinstance(name, str) for name in groups) or len(set(groups)) < len(groups):
        return False
    from_file = is_path(data) or (isinstance(data, Graph) and data._path is not None)
    return from_file or all(_has_attribute(data, name) for name in groups)
