"""The tasks, on a graph in Spark."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as sql

from .. import _lists, _native
from .._columns import Reals, is_path, library_of
from .._errors import AlphaError, InputError, SettingError
from .._options import Request
from .._plan import Change
from .._session import Session
from . import core as cores
from .apply import Remote
from .blocks import Arcs
from .cluster import Cluster, session_for
from .core import Core
from .network import Network
from .solve import Diverged, System

REFUSED = ("acceptance", "drift", "confidence", "trials", "keep", "later", "frontier", "format", "sheet", "base")
METHODS = ("auto", "blade", "blade-no-batch")
WIDENING = 4
MOST_WIDTH = 64
MOST_CORE_EDGES = 1 << 22
"""A core is not widened past this, so that the driver's memory does not grow with the edges."""
MOST_SOLVES = 8
TIE = 1e-10
_HALTED = ("time-limit", "interrupted")


def _refuse_the_rest(graph: Any, request: Request) -> None:
    refused = [name for name in REFUSED if request.options.get(name, request.fields.get(name)) not in (None, False)]
    refused += [request.task] * (request.task in ("compare", "sweep"))
    refused += [f"method {request.job.method()}"] * (request.job.method() not in METHODS)
    refused += ["a weight that is not a column"] * (
        request.get("weight") is not None and request.get("weight") is not True
    )
    if refused:
        raise SettingError(f"{refused[0]} cannot be honoured on Spark")
    if library_of(graph) != "pyspark" and not is_path(graph):
        raise SettingError("spark needs the graph as a path or as a PySpark DataFrame")


class Job:
    """A graph in Spark, solved."""

    def __init__(self, cluster: Cluster, graph: Any, groups: Any, request: Request) -> None:
        start = time.perf_counter()
        if groups is None and request.task != "rank":
            raise InputError("the groups are missing: give groups, as a DataFrame or a path")
        self.runner = cluster.session.runner
        self.network = Network(cluster, graph, groups, request)
        self.seconds = {"read": time.perf_counter() - start, "solve": 0.0, "search": 0.0, "verify": 0.0}
        self.system = System.of(self.network)
        lists = dict.fromkeys([*_lists.NODE_LISTS, *_lists.LINK_LISTS, "edits"])
        alpha = {} if self.system.alpha is None else {"alpha": repr(self.system.alpha)}
        self.request = request.changed(**alpha, **lists)
        self.notes = cluster.session.notes()
        if request.task != "rank":
            self._refuse_bad_goal()
        try:
            self.values = self.system.solve()
        except Diverged:
            raise AlphaError(
                f"with alpha {self.system.alpha:.6g} the scores do not settle; use a smaller one"
            ) from None
        self.seconds["solve"] = time.perf_counter() - start - self.seconds["read"]

    def _refuse_bad_goal(self) -> None:
        """An audit of any nodes finds what is wrong with the target, before the long solve."""
        anything = np.ones(len(self.network.nodes))
        core = Core(self.network, [cores.leaders(self.network, anything, self.request.job.k())], with_links=False)
        audit = self.request.changed(task="audit", result=None, result_json=None)
        audit.job.run(_native.Runner(1, None), core.to_judge(anything, anything, []))

    def _timed(self, stage: str, start: float) -> None:
        self.seconds[stage] += time.perf_counter() - start

    def rank(self, k: int | None) -> _native.Document:
        scores = self.system.shown(self.values)
        shown = min(k or len(scores), int(cores.eligible(self.network).sum()))
        core = Core(self.network, [cores.leaders(self.network, scores, shown)], with_links=False)
        request = self.request.changed(k=self.request.fields.get("k", shown))
        return self._restated(self._judge(request, core, scores, []), core, scores)

    def audit(self) -> _native.Document:
        scores = self.system.shown(self.values)
        core = Core(self.network, [cores.leaders(self.network, scores, self.request.job.k())], with_links=False)
        return self._restated(self._judge(self.request, core, scores, []), core, scores)

    def verify(self) -> _native.Document:
        start = time.perf_counter()
        changes = self.network.given_edits()
        before = self.system.shown(self.values)
        parts = [cores.leaders(self.network, before, self.request.job.k()), *cores.witnesses(self.network, changes)]
        core = Core(self.network, parts)
        # Only edits that the rules admit are solved for. This also gives each its weight.
        admitted = self.request.job.run(_native.Runner(1, None), core.to_judge(before, before, changes))
        changes = core.changes_in(json.loads(admitted.json())["edits"])
        try:
            after = self.system.shown(self._edited(changes).solve(self.values)) if changes else before
        except Diverged:
            raise AlphaError(
                "the edits push the graph out of the valid range: alpha is no longer below 1/rho"
            ) from None
        core = self._covering(core, after)
        judged = self._judge(self.request, core, after, changes)
        self._timed("verify", start)
        return self._restated(judged, core, after)

    def design(self) -> _native.Document:
        """Searches a core, and solves the whole edited graph. If that disagrees, the search goes on from there."""
        verification = self.request.changed(task="verify")
        changes: list[Change] = []
        edited, values, width = self.system, self.values, 1
        parts: list[Any] = []
        for _ in range(MOST_SOLVES):
            start = time.perf_counter()
            while True:
                self.network.cluster.report("selecting the core")
                core = Core(self.network, [*parts, *cores.worth_searching(edited, values, width)])
                search = self.request.job.run(self.runner, core.to_search(self.system, edited, values, changes))
                found = json.loads(search.json())
                is_widest = width >= MOST_WIDTH or len(core.arcs.tails) > MOST_CORE_EDGES
                is_last = found["stopped"] in _HALTED or is_widest or len(core.members) == len(values)
                if found["status"] == "reached" or is_last:
                    break
                width *= WIDENING
            self.runner.take_notes()
            self._timed("search", start)

            start = time.perf_counter()
            proposed = core.changes_in(found["edits"])
            is_stuck = proposed == changes
            if not is_stuck:
                try:
                    values = self._edited(proposed).solve(values)
                    changes, edited = proposed, self._edited(proposed)
                except Diverged:
                    is_stuck = True
            after = self.system.shown(values)
            core = self._covering(core, after)
            judged = self._judge(verification, core, after, changes)
            self._timed("verify", start)
            is_over = is_stuck or found["status"] != "reached" or found["stopped"] in _HALTED
            if is_over or json.loads(judged.json())["status"] == "reached":
                break
            parts = [core.members]
        return self._restated(judged, core, after, search)

    def _edited(self, changes: Sequence[Change]) -> System:
        arcs = []
        for source, target, action, old_target, weight in changes:
            if action != "add":
                arcs.append((source, target if action == "remove" else old_target, -(weight or 1.0)))
            if action != "remove":
                arcs.append((source, target, weight or 1.0))
        if self.network.direction == "undirected":
            arcs += [(head, tail, weight) for tail, head, weight in arcs]
        tails, heads = (np.array([arc[end] for arc in arcs], np.int64) for end in (0, 1))
        return self.system.edited(Arcs(tails, heads, {"weight": np.array([arc[2] for arc in arcs])}))

    def _covering(self, core: Core, scores: Reals) -> Core:
        """A core that also has the leaders by these scores."""
        leaders = cores.leaders(self.network, scores, self.request.job.k())
        return core if np.isin(leaders, core.members).all() else Core(self.network, [core.members, leaders])

    def _judge(self, request: Request, core: Core, after: Reals, changes: Sequence[Change]) -> _native.Document:
        network = core.to_judge(self.system.shown(self.values), after, changes)
        network.notes = [core.graph.account(_native.Runner(1, None), self.network.accounts), *self.notes]
        return request.job.run(self.runner, network)

    def _restated(
        self, judged: _native.Document, core: Core, after: Reals, search: _native.Document | None = None
    ) -> _native.Document:
        network, before, found = self.network, self.system.shown(self.values), json.loads(judged.json())
        outside = cores.eligible(network) & ~network.mask_of(core.members)
        crossed = [node["node"] for node in found.get("entered", []) + found.get("left", [])]
        indices = [core.index_of[name] for name in crossed]

        def outranking(scores: Reals) -> list[int]:
            levels = scores[indices] * (1 + TIE)
            higher = np.sort(scores[outside & (scores > levels.min(initial=np.inf))])
            return list((len(higher) - np.searchsorted(higher, levels, "right")).tolist())

        losers = [loss["node"] for loss in found.get("losses", [])]
        degrees = (
            network.edges.in_degrees(np.array([core.index_of[name] for name in losers])).tolist() if losers else []
        )
        whole = {
            "nodes": len(network.nodes),
            "edges": network.edge_count,
            "self_loops": network.self_loops,
            "duplicates": network.repeats,
            "rho": self.system.rho,
            "spearman": _native.spearman(_native.Runner(1, None), before, after),
            "outranked_by": dict(zip(crossed, zip(outranking(before), outranking(after), strict=True), strict=True)),
            "in_degrees": dict(zip(losers, degrees, strict=True)),
            "searched": len(core.members),
            "seconds": list(self.seconds.values()),
        }
        return judged.restated(json.dumps(whole), search)

    def score_table(self) -> Any:
        """A DataFrame of the eligible nodes and their scores, which needs nothing that this call cached."""
        network = self.network
        listed = cores.eligible(network)
        table = pa.table({"key": network.nodes.keys[listed], "score": self.system.shown(self.values)[listed]})
        scored, nodes = network.cluster.spark.createDataFrame(table), network.node_plan
        node = nodes.id.try_cast("bigint") if network.has_integer_ids else nodes.id
        return nodes.join(scored, network.nodes.ids.key(nodes.id) == scored.key).select(node.alias("node"), "score")


def run(
    graph: Any, groups: Any, request: Request, session: Session, files: list[str], shown: int | None = None
) -> tuple[_native.Document, Remote]:
    """Carries out a request. A ranking lists its k nodes, or else ``shown``, or all."""
    _refuse_the_rest(graph, request)
    with Cluster(session_for(graph, request.get("spark")), session) as cluster:
        job = Job(cluster, graph, groups, request)
        tasks = {"audit": job.audit, "design": job.design, "verify": job.verify}
        document = job.rank(request.fields.get("k", shown)) if request.task == "rank" else tasks[request.task]()
    return document, Remote.of(job.network, files)


def scores(graph: Any, groups: Any, request: Request, session: Session) -> Any:
    _refuse_the_rest(graph, request)
    k = request.get("k")
    with Cluster(session_for(graph, request.get("spark")), session) as cluster:
        job = Job(cluster, graph, groups, request)
        if request.get("output") is not None:
            _native.write(os.fspath(request.get("output")), [], job.rank(k).csv())
        table = job.score_table()
    return table if k is None else table.orderBy(sql.desc("score"), "node").limit(k)
