"""The top of the graph, as a small graph for the local engine.

With the base ``b(v) = x(v) - (what v's sources in the core send it)``, the core's own scores are
exactly the true ones. It lacks only the walks that leave it and come back, so what it says of an edit
is close, and is then checked on the whole graph.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .. import _local, _native
from .._columns import Array, Indices, Reals
from .._graph import Nodes
from .._plan import Change
from .blocks import Arcs
from .network import Network
from .solve import System

FIRST_SIZE = 2_000
"""How many of the best nodes, and of the strongest sources, a first core has."""
FIRST_NEIGHBOURS = 48
"""How many sources of each node near the cutoff it has, where edits depend on those."""
SPARE = 16
LEAST_BASE = 1e-50


def _best(strength: Reals, among: Array, count: int) -> Indices:
    nodes = np.flatnonzero(among)
    return nodes if len(nodes) <= count else nodes[np.argpartition(-strength[nodes], count)[:count]]


def _best_of_each_group(network: Network, strength: Reals, among: Array, count: int) -> Indices:
    if network.codes is None:
        return _best(strength, among, count)
    groups = range(len(network.labels))
    return np.concatenate([_best(strength, among & (network.codes == group), count) for group in groups])


def eligible(network: Network) -> Array:
    return network.masks.get("eligible", np.ones(len(network.nodes), bool))


def leaders(network: Network, scores: Reals, k: int) -> Indices:
    """Enough nodes to tell the top k, its margin, and who comes next."""
    return _best_of_each_group(network, scores, eligible(network), 2 * k + SPARE)


def _allowed(network: Network, name: str) -> Array:
    everyone = np.ones(len(network.nodes), bool)
    return np.asarray(network.masks.get(name, everyone) & ~network.masks.get("exclude", ~everyone))


def _needs_two_hops(network: Network) -> bool:
    return any(family.startswith("two-hop") for family in network.request.fields.get("admissible", []))


def worth_searching(system: System, values: Reals, width: int) -> list[Array]:
    """The nodes of a core for a search, ``width`` times as many as at first."""
    network = system.network
    request = network.request
    k, actions = request.job.k(), request.job.actions()
    share = width * FIRST_SIZE // max(len(network.labels) - 1, 1)
    neighbours = width * FIRST_NEIGHBOURS
    may_give, may_sit = _allowed(network, "allow_sources"), eligible(network)
    may_rise = may_sit & _allowed(network, "allow_targets")
    gain = values if system.out_weights is None else values / (system.out_weights + request.fields.get("new_weight", 1))
    parts = [
        leaders(network, values, k),
        _best_of_each_group(network, values, may_rise, share),
        _best_of_each_group(network, gain, may_give & may_sit, share),
        _best_of_each_group(network, gain, may_give & ~may_sit, share),
    ]
    risers = network.mask_of(_best_of_each_group(network, values, may_rise, width * (k + SPARE)))
    if "candidates" in network.links:
        near = network.mask_of(_best_of_each_group(network, values, may_rise, 4 * width * (k + SPARE)))
        listed = network.links["candidates"].strongest_into(near, gain * may_give, neighbours)
        parts += [listed.tails, listed.heads]
    if _needs_two_hops(network):
        middles = network.edges.strongest_into(risers, values, neighbours).tails
        parts += [middles, network.edges.strongest_into(network.mask_of(middles), gain * may_give, width).tails]
    if {"remove", "rewire"} & set(actions):
        members = network.mask_of(_best(values, may_sit, k + width * SPARE))
        links = network.links.get("removable", network.edges)
        parts.append(links.strongest_into(members, system.sent(values) * may_give, 2 * neighbours).tails)
    return parts


def witnesses(network: Network, changes: Sequence[Change]) -> list[Array]:
    """The nodes that show whether edits are admissible: their ends, and the middle of a two-hop path."""
    sources = np.array([change.source for change in changes], np.int64)
    targets = np.array([change.target for change in changes], np.int64)
    ends = np.concatenate([sources, targets, [change.old_target for change in changes]]).astype(np.int64)
    parts: list[Array] = [ends[ends >= 0]]
    if _needs_two_hops(network):
        touched = network.mask_of(parts[0])
        second = network.edges.between(network.edges.sweep(touched.astype(np.float64)) > 0, touched)
        first = network.edges.between(touched, network.mask_of(second.tails))
        for source, target in zip(sources, targets, strict=True):
            parts.append(np.intersect1d(first.heads[first.tails == source], second.tails[second.heads == target])[:1])
    return parts


class Core:
    def __init__(self, network: Network, parts: Iterable[Array], with_links: bool = True) -> None:
        self.network = network
        members = np.unique(np.concatenate(list(parts))).astype(np.int64)
        names = network.nodes.names(members)
        is_member = network.mask_of(members)
        self.arcs = network.edges.between(is_member, is_member) if with_links else Arcs(members[:0], members[:0])
        once = self.arcs if network.direction == "directed" else self.arcs[self.arcs.tails < self.arcs.heads]
        runner = network.cluster.session.runner
        self.graph = _native.Graph.build(
            runner,
            [np.searchsorted(members, once.tails), np.searchsorted(members, once.heads)],
            once.weights if network.is_weighted else None,
            Nodes(members[:0], names, True),
            network.direction,
            (network.self_loops, network.repeats),
        )
        self._sorted = members
        self._places = self.graph.locate(runner, names)
        self.members = members[np.argsort(self._places)]
        """The index in the whole graph of each of the core's nodes."""
        self.index_of = dict(zip(names, members.tolist(), strict=True))
        self._lists: dict[str, Any] = {name: np.flatnonzero(mask[self.members]) for name, mask in network.masks.items()}
        for name, links in network.links.items():
            inside = links.between(is_member, is_member)
            self._lists[name] = self._place(inside.tails), self._place(inside.heads), inside.columns

    def _place(self, nodes: Any) -> Indices:
        return np.asarray(self._places[np.searchsorted(self._sorted, nodes)])

    def _proposals(self, changes: Sequence[Change]) -> list[tuple[str, list[int], float | None]]:
        def ends(change: Change) -> list[int]:
            return [-1 if node < 0 else int(self._place(node)) for node in (*change[:2], change.old_target)]

        return [(change.action, ends(change), change.weight) for change in changes]

    def _network(self, base: Reals | None, **lists: Any) -> _local.Network:
        network = self.network
        groups, population = None, {}
        if network.codes is not None:
            groups = _native.Groups(network.labels, network.codes[self.members].astype(np.int64))
            sizes = np.bincount(network.codes[eligible(network)], minlength=len(network.labels))
            population = dict(zip(network.labels, sizes.tolist(), strict=True))
        return _local.Network(self.graph, groups, base, {**self._lists, **lists}, population=population)

    def to_search(self, original: System, edited: System, values: Reals, kept: Sequence[Change]) -> _local.Network:
        """The core whose scores, once the ``kept`` edits are made, are the ``values`` of the ``edited`` system."""
        count, sent = len(self.members), edited.sent(values)
        received = np.zeros(count)
        for arcs in [self.arcs] if edited.changed is None else [self.arcs, edited.changed]:
            received += np.bincount(self._place(arcs.heads), sent[arcs.tails] * arcs.weights, count)
        own = self.network.request.job.default_base() if self.network.base is None else self.network.base[self.members]
        base = np.maximum(values[self.members] - received, own)
        base[base < LEAST_BASE] = 0
        network = self._network(base, **({"keep": self._proposals(kept)} if kept else {}))
        if original.out_weights is not None:
            inside = np.bincount(self._place(self.arcs.tails), self.arcs.weights, count)
            network.outside_weights = (original.out_weights[self.members] - inside).clip(min=0).tolist()
        return network

    def to_judge(self, before: Reals, after: Reals, changes: Sequence[Change]) -> _local.Network:
        """The core with the scores that the whole graph has, before and after the edits."""
        network = self._network(None, edits=self._proposals(changes))
        network.before, network.after = before[self.members].tolist(), after[self.members].tolist()
        return network

    def changes_in(self, edits: list[dict[str, Any]]) -> list[Change]:
        """The edits of a result's JSON, by indices in the whole graph."""
        index = self.index_of
        return [
            Change(
                index[edit["source"]],
                index[edit["target"]],
                edit.get("action", "add"),
                index.get(edit.get("old_target", ""), -1),
                edit.get("weight"),
            )
            for edit in edits
        ]
