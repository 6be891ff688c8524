"""The lists of a request on Spark. They come to the driver and are read as locally, but for long lists of links."""

from __future__ import annotations

import json
import os
from typing import Any

import numpy as np

from .. import _lists, _native
from .._columns import Array, Indices, as_array, is_missing, is_path, text
from .._errors import EditError, InputError, SettingError
from .._lists import Reader
from .._plan import Change
from . import keys
from .arcs import Arcs
from .blocks import Blocks, Shape
from .frames import Frame, is_remote
from .network import Network
from .nodes import Nodes
from .scan import Scan
from .text import open_frame

MOST_LINKS_ON_DRIVER = 1 << 21
MOST_MARKS = 16
"""So many distinct values show whether an unused column says yes and no."""


class Lists:
    def __init__(self, network: Network) -> None:
        self.network = network
        self._mirrors = network.direction != "undirected" and not network.is_two_mode
        session = network.cluster.session
        self._reader = Reader(network.request, session, network.is_weighted, self._mirrors, self._labels_of)
        self.masks = {name: self._mask(name) for name in _lists.NODE_LISTS if self._given(name) is not None}
        self.sizes = {name: int(mask.sum()) for name, mask in self.masks.items()}
        self.links = {name: self._links(name) for name in _lists.LINK_LISTS if self._given(name) is not None}
        if network.base is not None:
            self.sizes["base"] = int((network.base != network.request.job.default_base()).sum())

    def eligible(self) -> Array:
        is_source = self.network.nodes.is_source
        return self.masks.get("eligible", np.ones(len(self.network.nodes), bool) if is_source is None else ~is_source)

    def _given(self, name: str) -> Any:
        request = self.network.request
        return request.options.get(name, request.fields.get(name))

    def _labels_of(self, nodes: Array) -> list[str]:
        codes, labels = self.network.codes, self.network.labels
        return (
            [""] * len(nodes) if codes is None else [labels[code] for code in codes[self.network.nodes.locate(nodes)]]
        )

    def _open(self, name: str) -> Frame:
        network = self.network
        shape = "nodes" if name in _lists.NODE_LISTS else "edges"
        return open_frame(network.cluster, self._given(name), name, shape, network.request, network.table.frame)

    def _on_driver(self, name: str) -> Any:
        if not is_remote(self._given(name)):
            return self._given(name)
        frame = self._open(name)
        return frame.table(self.network.cluster, frame.count())

    def _known(self, name: str, nodes: Array, side: str) -> Indices:
        indices = self.network.nodes.locate(nodes, side)
        if (indices < 0).any():
            fault = EditError if name in _lists.EDIT_LISTS else InputError
            raise fault(f"{name}: unknown node {nodes[indices < 0][:1].tolist()[0]!r}: it is not in the graph")
        return indices

    def _mask(self, name: str) -> Array:
        nodes, side = self._reader.nodes(name, self._on_driver(name)), _lists.NODE_LISTS[name]
        if side != "either" or not self.network.is_two_mode:
            return self.network.mask_of(self._known(name, nodes, side))
        sources = self.network.nodes.locate(nodes, "source")
        self._known(name, nodes[sources < 0], "target")
        both = np.concatenate([sources, self.network.nodes.locate(nodes)])
        return self.network.mask_of(both[both >= 0])

    def _links(self, name: str) -> Arcs | Blocks:
        value = self._given(name)
        if is_remote(value):
            frame = self._open(name)
            if (rows := frame.count()) > MOST_LINKS_ON_DRIVER:
                self.sizes[name] = rows
                return self._long_links(name, frame)
            value = frame.table(self.network.cluster, rows)
        links = self._reader.links(name, value)
        _refuse_acceptances(name, links.columns)
        arcs = Arcs(
            self._known(name, links.sources, "source"), self._known(name, links.targets, "target"), links.columns
        )
        self.sizes[name] = len(arcs)
        is_mutual = self.network.direction == "undirected"
        return Arcs.joined([arcs, Arcs(arcs.heads, arcs.tails, arcs.columns)]) if is_mutual else arcs

    def _long_links(self, name: str, frame: Frame) -> Blocks:
        network, evidence = self.network, frame.evidence()
        columns = self._reader.columns(name, evidence)
        _refuse_acceptances(name, [role for role, *_ in columns.roles])
        if columns.direction is not None:
            raise SettingError(f"{name}: its column {evidence.describe(columns.direction)} cannot be honoured on Spark")
        for at in columns.unused:
            values = frame.data.select(frame.column(at).cast("string")).distinct().head(MOST_MARKS)
            rows: list[tuple[str, ...]] = [(text(row[0]),) for row in values]
            evidence.pass_over(network.cluster.session.runner, _lists.KINDS[name], at, rows)
        numbers = {role: (at, frame.numbers(at, kind or role, network.request)) for role, at, kind in columns.roles}
        links = Scan.of(network.cluster, frame, columns.ends, numbers, network.nodes.ids, network.is_two_mode)
        ends = links.node_keys()
        if len(strays := ends[_native.positions(network.nodes.keys, ends) < 0]):
            (stray,) = Nodes(network.cluster, network.nodes.ids, strays, links.names).names(np.arange(1))
            raise InputError(f"{name}: unknown node {stray!r}: it is not in the graph")
        return Blocks(links, network.nodes, Shape(mirrors=network.direction == "undirected", is_graph=False))

    def edits(self, name: str, may_be_unknown: bool) -> tuple[list[Change], list[str]]:
        """The edits to verify or to keep, by node indices, and the names of the nodes that are not in the graph."""
        value = self._given(name)
        if value is None:
            value = json.loads(self.network.request.fields.get("result_json", '{"edits": []}'))
        elif is_path(value) and (design := design_in(value)) is not None:
            value = json.loads(design)
        else:
            value = self._on_driver(name)
        links = self._reader.links(name, value)
        count, actions = len(links.sources), _lists.actions_of(links)
        old_targets = links.columns.get("old_target", np.full(count, None))
        old_targets = as_array(
            old if action == "rewire" else None for old, action in zip(old_targets, actions, strict=True)
        )
        ends = []
        given = links.sources, links.targets, old_targets
        for nodes, side in zip(given, ("source", "target", "target"), strict=True):
            indices = self.network.nodes.locate(nodes, side)
            unknown = nodes[(indices < 0) & np.array([text(node) != "" for node in nodes], bool)]
            if not may_be_unknown:
                self._known(name, unknown, side)
            ends.append(indices.tolist())
        strangers = _lists.unknown_ends(
            actions, ends, lambda end, row: keys.spelt(given[end][row : row + 1].tolist()[0])
        )
        stated = links.columns["weight"].tolist() if "weight" in links.columns else [None] * count
        weights = [None if is_missing(weight) or not self.network.is_weighted else weight for weight in stated]
        return list(map(Change._make, zip(ends[0], ends[1], actions, ends[2], weights, strict=True))), strangers


def design_in(path: Any) -> str | None:
    """The JSON of a design, if that is what a file on the driver holds."""
    if not os.path.isfile(path):
        return None
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        content = file.read(1024)
        return content + file.read() if content.lstrip().startswith("{") else None


def _refuse_acceptances(name: str, roles: Any) -> None:
    if "acceptance" in roles:
        raise SettingError(f"{name}: its column acceptance cannot be honoured on Spark")
