"""The part of the graph that matters most, as a small graph for the local engine.

With the base ``b(v) = x(v) - (what v's sources in the core send it)``, the core's own scores are exactly the true
ones. It lacks only the walks that leave it and come back, so what it says of an edit is close, and is then checked on
the whole graph.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import _local, _native
from .._columns import Array, Indices, Reals
from .._graph import SOURCE_MARK, ExtraNodes
from .._plan import Change
from .arcs import Arcs
from .lists import Lists
from .solve import System

MOST_EDGES = 1 << 22
"""A core is not widened past this, so that the driver's memory does not grow with the edges."""
MOST_WHOLE = MOST_EDGES
"""A graph of no more edges and nodes is its own core."""
FIRST_SIZE = 2_000
"""How many of the best nodes, and of the strongest sources, a first core has."""
FIRST_NEIGHBOURS = 48
"""How many sources of each node near the cutoff it has."""
MOST_LISTED = 1 << 16
"""A list of links up to this length is in every core, wherever its nodes rank."""
SPARE = 16
LEAST_BASE = 1e-50
TIE = 1e-10


def _best(strength: Reals, among: Array, count: int) -> Indices:
    nodes = np.flatnonzero(among)
    return nodes if len(nodes) <= count else nodes[np.argpartition(-strength[nodes], count)[:count]]


def _by_group(lists: Lists, among: Array) -> Iterable[Array]:
    codes = lists.network.codes
    return [among] if codes is None else (among & (codes == group) for group in range(len(lists.network.labels)))


def _best_of_each_group(lists: Lists, strength: Reals, among: Array, count: int) -> Indices:
    return np.concatenate([_best(strength, members, count) for members in _by_group(lists, among)])


def leaders(lists: Lists, scores: Reals, k: int) -> Indices:
    """Enough nodes to tell the top k, its margin, and who comes next. Of those that tie, they are the first."""
    count = 2 * k + SPARE
    parts = []
    for members in _by_group(lists, lists.eligible()):
        best = _best(scores, members, count)
        if len(best) == count:
            last = scores[best].min()
            tied = np.flatnonzero(members & (scores >= last * (1 - TIE)) & (scores <= last * (1 + TIE)))
            best = np.setdiff1d(best, tied)
            parts.append(lists.network.nodes.first_in_order(tied, count - len(best)))
        parts.append(best)
    return np.concatenate(parts)


def _allowed(lists: Lists, name: str) -> Array:
    everyone = np.ones(len(lists.network.nodes), bool)
    return np.asarray(lists.masks.get(name, everyone) & ~lists.masks.get("exclude", ~everyone))


def _needs_two_hops(lists: Lists) -> bool:
    return any(family.startswith("two-hop") for family in lists.network.request.fields.get("admissible", []))


def worth_searching(lists: Lists, system: System, values: Reals, width: int) -> list[Array]:
    """The nodes of a core for a search, ``width`` times as many as at first."""
    network = lists.network
    if len(network.edges) + len(network.nodes) <= MOST_WHOLE:
        return [np.arange(len(network.nodes))]
    request = network.request
    k, actions = request.job.k(), request.job.actions()
    share = width * FIRST_SIZE // max(len(network.labels) - 1, 1)
    neighbours = width * FIRST_NEIGHBOURS
    may_give, may_sit = _allowed(lists, "allow_sources"), lists.eligible()
    may_rise = may_sit & _allowed(lists, "allow_targets")
    gain = values if system.out_weights is None else values / (system.out_weights + request.fields.get("new_weight", 1))
    parts = [
        leaders(lists, values, k),
        _best_of_each_group(lists, values, may_rise, share),
        _best_of_each_group(lists, gain, may_give & may_sit, share),
        _best_of_each_group(lists, gain, may_give & ~may_sit, share),
    ]
    risers = _best_of_each_group(lists, values, may_rise, width * (k + SPARE))
    for name in ("candidates", "removable"):
        links = lists.links.get(name)
        if isinstance(links, Arcs) and len(links) <= width * MOST_LISTED:
            parts += [links.tails, links.heads]
        elif links is not None and name == "candidates":
            near = _best_of_each_group(lists, values, may_rise, 4 * width * (k + SPARE))
            listed = links.strongest_into(near, gain * may_give, neighbours)
            parts += [listed.tails, listed.heads]
    if _needs_two_hops(lists):
        middles = network.edges.strongest_into(risers, values, neighbours).tails
        parts += [middles, network.edges.strongest_into(middles, gain * may_give, width).tails]
    if system.out_weights is not None:
        # Under PageRank a gain comes back through the neighbours that have few other links, and a rival falls
        # when those that feed it link elsewhere too.
        parts.append(network.edges.strongest_into(risers, system.sent(np.ones(len(values))), 2 * neighbours).tails)
        parts.append(network.edges.strongest_into(risers, system.sent(values), 2 * neighbours).tails)
    if {"remove", "rewire"} & set(actions):
        members = _best(values, may_sit, k + width * SPARE)
        links = lists.links.get("removable", network.edges)
        parts.append(links.strongest_into(members, system.sent(values) * may_give, 2 * neighbours).tails)
    return parts


def witnesses(lists: Lists, changes: Sequence[Change]) -> list[Array]:
    """The nodes that show whether edits are admissible: their ends, and the middle of a two-hop path."""
    network = lists.network
    ends = np.array([node for change in changes for node in (*change[:2], change.old_target)], np.int64)
    parts: list[Array] = [ends[ends >= 0]]
    if _needs_two_hops(lists):
        second = network.edges.between(network.edges.sweep(network.mask_of(parts[0]).astype(np.float64)) > 0, parts[0])
        first = network.edges.between(network.mask_of(parts[0]), second.tails)
        for source, target, *_ in changes:
            parts.append(np.intersect1d(first.heads[first.tails == source], second.tails[second.heads == target])[:1])
    return parts


class Core:
    def __init__(self, lists: Lists, parts: Iterable[Array], with_links: bool = True) -> None:
        self.lists = lists
        self.network = network = lists.network
        # One source makes the core a two-mode graph too.
        a_source = [] if network.nodes.is_source is None else [[network.nodes.is_source.argmax()]]
        members = np.unique(np.concatenate([*parts, *a_source])).astype(np.int64)
        names = network.nodes.names(members)
        is_member = network.mask_of(members)
        self.arcs = network.edges.between(is_member, members) if with_links else Arcs(members[:0], members[:0])
        once = self.arcs if network.direction == "directed" else self.arcs[self.arcs.tails <= self.arcs.heads]
        runner = network.cluster.session.runner
        self.graph = _native.Graph.build(
            runner,
            [np.searchsorted(members, once.tails), np.searchsorted(members, once.heads)],
            once.weights if network.is_weighted else None,
            ExtraNodes(members[:0], names, True, keep_loops=True),
            network.direction,
            (network.self_loops, network.repeats),
        )
        self._sorted = members
        self._places = self.graph.locate(runner, names)
        self.members = members[np.argsort(self._places)]
        """The index in the whole graph of each of the core's nodes."""
        self._index_of: dict[str, int] = dict(zip(names, members.tolist(), strict=True))
        self._lists: dict[str, Any] = {name: np.flatnonzero(mask[self.members]) for name, mask in lists.masks.items()}
        for name, links in lists.links.items():
            inside = links.between(is_member, members)
            self._lists[name] = self._place(inside.tails), self._place(inside.heads), inside.columns

    @property
    def is_whole(self) -> bool:
        return len(self.members) == len(self.network.nodes)

    def index_of(self, name: str, is_source: bool = False) -> int:
        """The index in the whole graph of a node that a result names."""
        marked = SOURCE_MARK + name
        is_marked = marked in self._index_of and (is_source or name not in self._index_of)
        return self._index_of[marked if is_marked else name]

    def _place(self, nodes: Any) -> Indices:
        return np.asarray(self._places[np.searchsorted(self._sorted, nodes)])

    def _proposals(self, changes: Sequence[Change], strangers: Sequence[str] = ()) -> Any:
        def ends(change: Change) -> list[int]:
            return [-1 if node < 0 else int(self._place(node)) for node in (*change[:2], change.old_target)]

        return [(change.action, ends(change), change.weight) for change in changes], list(strangers)

    def _network(self, base: Reals | None, **lists: Any) -> _local.JobInputs:
        network = self.network
        groups, population = None, {}
        if network.codes is not None:
            groups = _native.Groups(network.labels, network.codes[self.members].astype(np.int64))
            sizes = np.bincount(network.codes[self.lists.eligible()], minlength=len(network.labels))
            population = dict(zip(network.labels, sizes.tolist(), strict=True))
        lists = {**self._lists, **lists}
        return _local.JobInputs(self.graph, groups, base, lists, population=population, list_sizes=self.lists.sizes)

    def to_search(self, original: System, edited: System, values: Reals, kept: Sequence[Change]) -> _local.JobInputs:
        """The core whose scores, once the ``kept`` edits are made, are the ``values`` of the ``edited`` system."""
        keep = {"keep": self._proposals(kept)} if kept else {}
        own = None if self.network.base is None else self.network.base[self.members]
        if self.is_whole:
            return self._network(own, **keep)
        count, sent = len(self.members), edited.sent(values)
        received = np.zeros(count)
        for arcs in [self.arcs] if edited.changed is None else [self.arcs, edited.changed]:
            received += np.bincount(self._place(arcs.heads), sent[arcs.tails] * arcs.weights, count)
        base = np.maximum(
            values[self.members] - received, self.network.request.job.default_base() if own is None else own
        )
        base[base < LEAST_BASE] = 0
        network = self._network(base, **keep)
        if original.out_weights is not None:
            inside = np.bincount(self._place(self.arcs.tails), self.arcs.weights, count)
            network.outside_weights = (original.out_weights[self.members] - inside).clip(min=0).tolist()
        return network

    def to_judge(
        self, before: Reals, after: Reals, changes: Sequence[Change], strangers: Sequence[str] = ()
    ) -> _local.JobInputs:
        """The core with the scores that the whole graph has, before and after the edits."""
        network = self._network(None, edits=self._proposals(changes, strangers))
        network.before, network.after = before[self.members].tolist(), after[self.members].tolist()
        return network

    def own_and_largest_other(self, values: Reals) -> list[float]:
        is_outside = ~self.network.mask_of(self.members)
        return [*values[self.members].tolist(), float(values.max(where=is_outside, initial=0))]

    def changes_in(self, edits: list[dict[str, Any]]) -> list[Change]:
        """The edits of a result's JSON, by indices in the whole graph."""
        return [
            Change(
                self.index_of(edit["source"], is_source=True),
                self.index_of(edit["target"]),
                edit.get("action", "add"),
                self.index_of(edit["old_target"]) if "old_target" in edit else -1,
                edit.get("weight"),
            )
            for edit in edits
        ]
