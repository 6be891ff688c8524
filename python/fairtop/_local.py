"""Jobs on a graph that this process holds."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _lists, _native
from ._apply import apply
from ._columns import Reals, is_path, text
from ._edges import Times
from ._errors import InputError, as_input_errors
from ._graph import Graph
from ._labels import TEXT_OPTIONS, given_scores
from ._options import Request
from ._plan import Change
from ._session import Note, Session
from ._table import collected, of_frame


@dataclass
class JobInputs:
    """What the native side works on."""

    graph: _native.Graph
    groups: _native.Groups | None
    base: Reals | None
    lists: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    seconds: float = 0.0
    latest_times: Times | None = None
    texts: list[list[str] | None] = field(default_factory=lambda: [None, None])
    scores: Reals | None = None
    population: dict[str, int] | None = None
    """This and the rest are only for a graph that is a part of a larger one. The scores are those in the whole."""
    outside_weights: list[float] | None = None
    alpha_weights: list[float] | None = None
    before: list[float] | None = None
    after: list[float] | None = None
    list_sizes: dict[str, int] = field(default_factory=dict)


@as_input_errors("the input cannot be read")
def load(data: Any, groups: Any, request: Request, session: Session) -> tuple[Graph, JobInputs]:
    ranking = None if request.get("scores") is None else given_scores(request.get("scores"), request, session)
    if data is None and groups is None and request.get("group_column") is not None:
        groups = request.get("scores")
    ranked = None if ranking is None else np.arange(len(ranking)) if ranking.nodes is None else ranking.nodes
    graph = Graph._of(data, groups, request, session, ranked)
    known = len(session.notes())
    lists = _lists.in_memory(request, graph, session)
    scores = None
    if ranking is not None:
        places = np.where(np.isnan(ranking.columns[0]), -1, graph._places(ranking, "scores", session))
        scores = graph._by_node(ranking.columns[0], places, np.nan, "scores")
    account = graph._core.account(session.runner, [part for part in graph._accounts if part])
    notes = [Note.of("read", account), *dict.fromkeys([*graph._notes, *session.notes()[known:]])]
    base = None if graph._base is None else np.nan_to_num(graph._base, nan=request.job.default_base())
    texts = [graph._texts[name][1] if name in graph._texts else None for name in TEXT_OPTIONS]
    return graph, JobInputs(
        graph._core, graph._groups, base, lists, notes, graph._seconds, graph._latest_times, texts, scores
    )


@dataclass
class Local:
    """The origin of a result."""

    graph: Graph
    files: list[str]

    def node(self, name: str) -> Any:
        return self.graph._node(name)

    def apply(self, graph: Any, changes: list[Change]) -> Any:
        own = self.graph
        if is_path(graph) and (own._path is None or os.path.realpath(graph) != os.path.realpath(own._path)):
            raise InputError(f"{os.fspath(graph)} is not the design's own file; give fairtop.Graph(path, groups)")
        if graph is not None and not is_path(graph) and not isinstance(graph, Graph):
            reading = own._reading.changed(two_mode=own._core.is_two_mode())
            if own._chosen_columns and all(name in _headings(graph) for name in own._chosen_columns.values()):
                reading = reading.changed(**own._chosen_columns)
            with as_input_errors("the edits cannot be made to this graph"):
                return apply(graph, changes, own.direction, reading)
        edited = graph if isinstance(graph, Graph) else own

        def name(node: Any) -> str:
            return text(node) if edited._names is None else edited._names.get(node, text(node))

        def named(change: Change) -> tuple[str, str | None, str | None, float]:
            lost = {"add": None, "remove": change.target, "rewire": change.old_target}[change.action]
            gained = None if change.action == "remove" else name(change.target)
            return name(change.source), None if lost is None else name(lost), gained, change.weight or 1.0

        return edited._edited([named(change) for change in changes])


def _headings(graph: Any) -> list[str]:
    table = of_frame(collected(graph))
    return list(graph) if isinstance(graph, dict) else (table and table.headings) or []
