"""The tasks, on a graph that stays in Spark."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _lists, _native
from .._columns import Reals, is_path
from .._declarations import OPTIONS
from .._errors import AlphaError, InputError, SettingError
from .._local import JobInputs
from .._options import Request
from .._plan import Change
from .._session import Note
from . import core as cores
from . import keys
from .arcs import Arcs
from .cluster import LOCAL_EDGES, Cluster
from .core import TIE, Core
from .lists import Lists, design_in
from .network import EdgeTable, Network
from .solve import ROUGH, Diverged, System

METHODS = ("auto", "blade", "blade-no-batch")
WIDENING = 4
MOST_WIDTH = 64
MOST_SOLVES = 8
_HALTED = ("time-limit", "interrupted")
_ABOUT_KEPT_EDITS = ("edits-obsolete", "edits-unweighted", "alpha-shifted")
"""A later check also has notes on its counts, which mean nothing where it only sorts the edits to keep."""
_OUT_OF_RANGE = "the edits push the graph out of the valid range: alpha is no longer below 1/rho"


def _refuse_the_rest(request: Request) -> None:
    """An option is honoured only if the table of options says so."""
    refused = [name for name, option in OPTIONS.items() if not option.on_spark and request.get(name) is not None]
    refused += filter(None, [request.job.refused_on_spark(), "base" if "base" in request.options else None])
    if request.task in ("compare", "sweep"):
        refused.append(request.task)
    if request.job.method() not in METHODS:
        refused.append(f"method {request.job.method()}")
    if request.options.get("weight", True) is not True:
        refused.append("a weight that is not a column")
    if refused:
        raise SettingError(f"{refused[0]} cannot be honoured on Spark, for a graph of over {LOCAL_EDGES} edges")


def _with_designs_in_memory(request: Request) -> Request:
    """The same request, with the JSON of any earlier design in place of its path."""
    for name, field in (("result", "result_json"), ("keep", "earlier_json"), ("edits", "earlier_json")):
        if is_path(path := request.fields.get(name)) and (design := design_in(path)) is not None:
            request = request.changed(**{field: design})
    return request


def _quiet() -> _native.Runner:
    return _native.Runner(0, None)


class Job:
    """A graph in Spark, solved."""

    def __init__(self, cluster: Cluster, table: EdgeTable, groups: Any, request: Request) -> None:
        _refuse_the_rest(request)
        if groups is None and request.task != "rank":
            raise InputError("the groups are missing: give groups, as a DataFrame or a path")
        self.session = cluster.session
        self.seconds = dict.fromkeys(("read", "solve", "search", "verify"), 0.0)
        with self._timing("read"):
            self.network = Network(cluster, table, groups, _with_designs_in_memory(request))
            self.lists = Lists(self.network)
            if request.task != "rank":
                self.network.note_isolated(self.lists.eligible())
        with self._timing("solve"):
            self.system = System.of(self.network)
            alpha = {} if self.system.alpha is None else {"alpha": repr(self.system.alpha)}
            self.request = self.network.request.changed(**alpha, **dict.fromkeys([*_lists.KINDS, "result"]))
            if request.task != "rank":
                self._refuse_bad_goal()
            try:
                self.values = self.system.solve()
            except Diverged:
                fault = f"with alpha {self.system.alpha:.6g} the scores do not settle; use a smaller one"
                raise AlphaError(fault) from None

    @contextmanager
    def _timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] += time.perf_counter() - start

    def _leaders(self, scores: Reals) -> Any:
        return cores.leaders(self.lists, scores, self.request.job.k())

    def _refuse_bad_goal(self) -> None:
        """An audit of any nodes finds what is wrong with the target, before the long solve."""
        anything = np.arange(1.0, len(self.network.nodes) + 1)
        core = Core(self.lists, [self._leaders(anything)], with_links=False)
        self.request.changed(task="audit").job.run(_quiet(), core.to_judge(anything, anything, []))
        core.graph.warn_of_dropped_rows(self.session.runner)

    def run(self, shown: int | None) -> _native.Document:
        if self.request.task == "rank":
            return self._rank(self.request.fields.get("k", shown))
        return {"audit": self._audit, "design": self._design, "verify": self._verify}[self.request.task]()

    def ranking(self, k: int | None) -> tuple[Any, Reals]:
        """The ids or names, and the scores, of the ``k`` best eligible nodes, or of all in no order."""
        scores, nodes = self.system.shown(self.values), self.network.nodes
        listed = np.flatnonzero(self.lists.eligible())
        if k is not None:
            top = json.loads(self._rank(min(k, len(listed))).json())["top"]
            return [row["node"] for row in top], np.array([row["score"] for row in top])
        Core(self.lists, [listed[:1]], with_links=False).graph.warn_of_dropped_rows(self.session.runner)
        return keys.to_integers(nodes.keys[listed]) if nodes.ids.are_integers else nodes.names(listed), scores[listed]

    def _rank(self, k: int | None) -> _native.Document:
        scores = self.system.shown(self.values)
        shown = min(k or len(scores), int(self.lists.eligible().sum()))
        core = Core(self.lists, [cores.leaders(self.lists, scores, shown)], with_links=False)
        core.graph.warn_of_dropped_rows(self.session.runner)
        request = self.request.changed(k=self.request.fields.get("k", shown))
        return self._restated(self._judge(request, core, scores, []), core, scores)

    def _audit(self) -> _native.Document:
        scores = self.system.shown(self.values)
        core = Core(self.lists, [self._leaders(scores)], with_links=False)
        return self._restated(self._judge(self.request, core, scores, []), core, scores)

    def _admitting(self, written: list[Change]) -> tuple[Core, Reals]:
        """A core and scores for a verification whose counts mean nothing.

        It says which edits are to be made, and gives each its weight.
        """
        before = self.system.shown(self.values)
        return Core(self.lists, [self._leaders(before), *cores.witnesses(self.lists, written)]), before

    def _inputs(
        self, request: Request, core: Core, after: Reals, changes: Sequence[Change], strangers: Sequence[str] = ()
    ) -> JobInputs:
        """What a verification of ``changes`` is given, where the whole graph then has the scores ``after``."""
        inputs = core.to_judge(self.system.shown(self.values), after, changes, strangers)
        if request.fields.get("later") and self.system.alpha_follows_degrees:
            inputs.alpha_weights = core.own_and_largest_other(self.network.edges.out_weights())
        return inputs

    def _solve(self, changes: Sequence[Change], guess: Reals, **precision: float) -> Reals:
        return self._edited(changes).solve(guess.copy(), **precision) if changes else self.values

    def _verify(self) -> _native.Document:
        with self._timing("verify"):
            written, strangers = self.lists.edits("edits", may_be_unknown=bool(self.request.fields.get("later")))
            core, before = self._admitting(written)
            admitted = self.request.job.run(_quiet(), core.to_judge(before, before, written, strangers))
            del before
            try:
                after = self.system.shown(
                    self._solve(core.changes_in(json.loads(admitted.json())["edits"]), self.values)
                )
            except Diverged:
                raise AlphaError(_OUT_OF_RANGE) from None
            core = self._covering(core, after)
            judged = self._judge(self.request, core, after, written, strangers)
        return self._restated(judged, core, after)

    def _backlog(self) -> tuple[_native.Document | None, list[Change], list[Any]]:
        """What has become of the edits to keep: the account of it, those that are pending, and a core with them."""
        if "keep" not in {**self.network.request.fields, **self.network.request.options}:
            return None, [], []
        written, strangers = self.lists.edits("keep", may_be_unknown=True)
        core, before = self._admitting(written)
        request = self.request.changed(task="verify", later=True)
        backlog = request.job.run(_quiet(), self._inputs(request, core, before, written, strangers))
        found = json.loads(backlog.json())
        for code, note in zip(found["note_codes"], found["notes"], strict=True):
            if code in _ABOUT_KEPT_EDITS:
                self.session.note(code, note)
        return backlog, core.changes_in(found["edits"]), [core.members]

    def _search(self, changes: list[Change], values: Reals, parts: list[Any], width: int) -> tuple[Core, Any, int]:
        """Searches ever wider cores, going on from ``changes``. Returns the last, its result and its width."""
        edited = self._edited(changes) if changes else self.system
        while True:
            self.network.cluster.report("selecting the core")
            core = Core(self.lists, [*parts, *cores.worth_searching(self.lists, edited, values, width)])
            self.session.notes()
            search = self.request.job.run(self.session.runner, core.to_search(self.system, edited, values, changes))
            # What the search says of its core is not true of the graph.
            self.session.runner.take_notes()
            found = json.loads(search.json())
            is_widest = width >= MOST_WIDTH or len(core.arcs) > cores.MOST_EDGES or core.is_whole
            if found["status"] == "reached" or found["stopped"] in _HALTED or is_widest:
                return core, search, width
            width *= WIDENING

    def _design(self) -> _native.Document:
        """Searches a core, and solves the whole edited graph. If that disagrees, the search goes on from there."""
        verification = self.request.changed(task="verify")
        backlog, changes, parts = self._backlog()
        try:
            values = self._solve(changes, self.values, tolerance=ROUGH)
        except Diverged:
            raise AlphaError(_OUT_OF_RANGE) from None
        width = 1
        for attempts_left in reversed(range(MOST_SOLVES)):
            with self._timing("search"):
                core, search, width = self._search(changes, values, parts, width)
            with self._timing("verify"):
                found = json.loads(search.json())
                proposed = core.changes_in(found["edits"])
                is_last = not attempts_left or found["status"] != "reached" or found["stopped"] in _HALTED
                is_last |= set(proposed) == set(changes)
                try:
                    values, changes = self._solve(proposed, values, tolerance=ROUGH), proposed
                except Diverged:
                    is_last = True
                if is_last or self._is_nearly_met(core, values, changes):
                    if changes:
                        # The rough scores are refined in place, which spares the driver a vector.
                        values = self._edited(changes).solve(values)
                    after = self.system.shown(values)
                    core = self._covering(core, after)
                    judged = self._judge(verification, core, after, changes)
                    if is_last or json.loads(judged.json())["status"] == "reached":
                        break
            parts = [core.members]
        return self._restated(judged, core, after, search, backlog)

    def _is_nearly_met(self, core: Core, values: Reals, changes: list[Change]) -> bool:
        """Whether rough scores meet the target. The core has the leaders, unless the edits have raised others far."""
        request = self.request.changed(task="verify")
        judged = request.job.run(_quiet(), self._inputs(request, core, self.system.shown(values), changes))
        return bool(json.loads(judged.json())["status"] == "reached") or core.is_whole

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
        if core.is_whole:
            return core
        leaders = self._leaders(scores)
        return core if np.isin(leaders, core.members).all() else Core(self.lists, [core.members, leaders])

    def _judge(
        self, request: Request, core: Core, after: Reals, changes: Sequence[Change], strangers: Sequence[str] = ()
    ) -> _native.Document:
        inputs = self._inputs(request, core, after, changes, strangers)
        account = Note.of("read", core.graph.account(_quiet(), self.network.accounts))
        inputs.notes = [account, *dict.fromkeys(self.session.notes())]
        return request.job.run(self.session.runner, inputs)

    def _restated(
        self,
        judged: _native.Document,
        core: Core,
        after: Reals,
        search: _native.Document | None = None,
        backlog: _native.Document | None = None,
    ) -> _native.Document:
        network, before, found = self.network, self.system.shown(self.values), json.loads(judged.json())
        outside = self.lists.eligible() & ~network.mask_of(core.members)
        crossed = [node["node"] for node in found.get("entered", []) + found.get("left", [])]
        indices = [core.index_of(name) for name in crossed]

        def outranking(scores: Reals) -> list[int]:
            levels = scores[indices] * (1 + TIE)
            higher = np.sort(scores[outside & (scores > levels.min(initial=np.inf))])
            return list((len(higher) - np.searchsorted(higher, levels, "right")).tolist())

        losers = [loss["node"] for loss in found.get("losses", [])]
        degrees = network.edges.in_degrees(np.array(list(map(core.index_of, losers)))).tolist() if losers else []
        spearman = found.get("stability", {}).get("spearman", 1.0)
        if "stability" in found and not core.is_whole:
            # One thread sorts one vector at a time.
            spearman = _native.spearman(_native.Runner(1, None), before, after)
        whole = {
            "nodes": len(network.nodes),
            "edges": len(network.edges),
            "self_loops": network.self_loops,
            "duplicates": network.repeats,
            "isolated": int(network.is_isolated.sum()),
            "rho": self.system.rho,
            "spearman": spearman,
            "outranked_by": dict(zip(crossed, zip(outranking(before), outranking(after), strict=True), strict=True)),
            "in_degrees": dict(zip(losers, degrees, strict=True)),
            "searched": len(core.members),
            "seconds": list(self.seconds.values()),
        }
        return judged.restated(json.dumps(whole), search, backlog)
