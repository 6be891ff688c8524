"""A graph in Spark, with its labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _native
from .._columns import Array, Indices, Reals
from .._edge_tables import choose_edge_columns
from .._errors import InputError, SettingError
from .._graph import LEAST_OVERLAP
from .._options import Request
from .._weights import UNWEIGHTED
from . import keys
from .blocks import Blocks, Shape
from .cluster import Cluster
from .frames import Frame
from .keys import Ids
from .labels import UNLABELLED, GroupTable, LabelledRows
from .nodes import Nodes, distinct_names
from .scan import Scan

MOST_SEEDS = 4
"""Two of a billion names share a key once in forty tries. Then they are hashed anew."""


class EdgeTable:
    """The table of edges, and its columns."""

    def __init__(self, cluster: Cluster, frame: Frame, request: Request) -> None:
        self.frame = frame
        self.evidence = frame.evidence()
        self.used = self.evidence.of_members(request.job)
        self.ends: list[int] = []
        self.weight: int | None = None
        self.stated_direction: int | None = None
        if self.used:
            return
        _, chosen = choose_edge_columns(self.evidence, request, cluster.session)
        source, target, self.weight, self.stated_direction, _ = chosen
        assert source is not None and target is not None
        self.ends = [source, target]
        self.used = [at for at in chosen if at is not None]


class Network:
    def __init__(self, cluster: Cluster, table: EdgeTable, groups: Any, request: Request) -> None:
        self.cluster = cluster
        self.request = request
        self.table = table
        frame, describe = table.frame, table.evidence.describe
        if table.stated_direction is not None and request.job.direction() is None:
            stated = describe(table.stated_direction)
            raise SettingError(f"{stated} cannot be honoured on Spark; give directed or undirected")
        self.direction = request.job.direction() or ("undirected" if frame.says_undirected else "directed")
        self.is_weighted = request.is_weighted()
        self.is_two_mode = bool(request.fields.get("two_mode")) or frame.says_two_mode
        self.base: Reals | None = None
        self.labels: list[str] = []
        self.codes: Array | None = None
        """Each node's position among the labels."""
        weighed = "" if table.weight is None else f", weighed by {describe(table.weight)}"
        self.accounts = [f"{frame.name}: {describe(table.ends[0])} -> {describe(table.ends[1])}{weighed}"]
        if len(frame.data.columns) > len(table.used) and not self.is_weighted:
            cluster.session.note("weights", UNWEIGHTED)

        cluster.report("finding the nodes")
        people = None if groups is None else GroupTable.open(cluster, groups, request, frame)
        links, self.nodes, labelled = self._find_nodes(people)
        if self.is_two_mode:
            self.nodes.is_source = self.nodes.find_sources()
        if people is not None and labelled is not None:
            self.accounts += [people.account] if people.account else []
            self._label(labelled, has_labels=people.label_parts > 0)
        del labelled
        self._refuse_missing_ends()
        cluster.report("building the blocks")
        mirrors = self.direction != "directed"
        self.edges = Blocks(links, self.nodes, Shape(mirrors, is_graph=True, keeps_loops=request.keeps_loops()))
        self.is_isolated = self.edges.find_isolated()
        if self.direction == "directed" and request.job.direction() is None and not self.is_two_mode:
            table.evidence.doubt_heading(cluster.session.runner, table.ends, frame.name)
        self.self_loops = sum(tally.self_loops for tally in self.edges.tallies)
        self.repeats = -(-sum(tally.repeats for tally in self.edges.tallies) // (1 + mirrors))

    def _refuse_missing_ends(self) -> None:
        """How a node such as ``NULL`` behaves in the graph is not examined here, so only ``NA`` passes with a note."""
        if self.nodes.ids.are_integers:
            return
        words = np.array(_native.MISSING_VALUES, object)
        places = np.maximum(self.nodes.locate(words), self.nodes.locate(words, "source"))
        for word, place in zip(words[places >= 0], places[places >= 0], strict=True):
            if self.codes is not None and self.labels[self.codes[place]] != UNLABELLED:
                continue
            found = f"{self.table.frame.name}: {word} usually means a missing value, and is an end of edges"
            if word != "NA":
                raise InputError(f"{found}; remove those rows, or if it is a node, give it a group")
            self.cluster.session.note("missing-ends", f"{found}; it is read as a node")

    def note_isolated(self, eligible: Array) -> None:
        """Notes how far the nodes in no edge move the shares of the groups."""
        if self.codes is None or not self.is_isolated.any():
            return
        sizes, isolated = (
            np.bincount(self.codes[mask], minlength=len(self.labels)).tolist()
            for mask in (eligible, eligible & self.is_isolated)
        )
        _native.note_isolated(self.cluster.session.runner, list(zip(self.labels, sizes, isolated, strict=True)))

    def _scan(self, ids: Ids) -> Scan:
        frame, weight = self.table.frame, self.table.weight
        if self.is_weighted and weight is None:
            weight = len(frame.data.columns)
            frame = Frame(frame.data.selectExpr("*", f"1D as c{weight}"), frame.name, None, frame.sample)
        numbers = {} if weight is None else {"weight": (weight, frame.numbers(weight, "weight", self.request))}
        return Scan.of(self.cluster, frame, self.table.ends, numbers, ids, self.is_two_mode)

    def _find_nodes(self, people: GroupTable | None) -> tuple[Scan, Nodes, LabelledRows | None]:
        """The nodes of the edges and of the labels together. Beside integers, text names only those of the edges."""
        are_integers = all(map(self.table.frame.is_integer, self.table.ends)) and not self.is_two_mode
        for seed in range(MOST_SEEDS):
            ids = Ids(are_integers, seed)
            links = self._scan(ids)
            found = links.node_keys()
            labelled = None if people is None else people.read(ids)
            names = links.names
            if people is not None and labelled is not None:
                is_new = _native.positions(found, labelled.keys) < 0
                both = len(is_new) - int(is_new.sum())
                if both < LEAST_OVERLAP * min(len(found), len(is_new) + labelled.left_out) and not (
                    self.is_two_mode and both
                ):
                    raise InputError(f"only {both} of the labelled nodes occur in the edges; check node_column")
                if people.has_integer_ids or not are_integers:
                    found = np.sort(np.concatenate([found, keys.distinct(labelled.keys[is_new])]))
                    names = names.union(people.names())
            if not len(found):
                raise InputError("the graph has no nodes")
            if are_integers:
                return links, Nodes(self.cluster, ids, found, links.names), labelled
            names = distinct_names(self.cluster, ids, names, len(found))
            if names.total_length() == len(found):
                return links, Nodes(self.cluster, ids, found, names), labelled
        raise InputError("there are too many nodes for keys of 64 bits")

    def _label(self, rows: LabelledRows, has_labels: bool) -> None:
        places = _native.positions(self.nodes.keys, rows.keys)
        if left_out := rows.left_out + int((places < 0).sum()):
            self.cluster.session.note(
                "node-names", f"{left_out} nodes with labels are not in the graph, and are left out"
            )
        self.labels = [name for (name,) in rows.labels]
        if has_labels:
            absent = self.labels.index(UNLABELLED)
            self.codes = self._by_node(np.where(rows.codes == absent, -1, places), rows.codes, absent, "labels")
        if rows.base is not None:
            base = self._by_node(np.where(np.isnan(rows.base), -1, places), rows.base, np.nan, "base scores")
            if lacking := int(np.isnan(base).sum()):
                note = f"{lacking} nodes have no base score, and get the default: 1, or 0 under in-degree"
                self.cluster.session.note("base-missing", note)
            self.base = np.nan_to_num(base, copy=False, nan=self.request.job.default_base())

    def _by_node(self, places: Indices, values: Array, absent: float, what: str) -> Array:
        is_known = places >= 0
        places, values = places[is_known], values[is_known]
        by_node = np.full(len(self.nodes), absent, values.dtype)
        by_node[places] = values
        if len(clash := places[by_node[places] != values]):
            raise InputError(f"node {self.nodes.names(clash[:1])[0]!r} has two different {what}")
        return by_node

    def mask_of(self, indices: Array) -> Array:
        mask = np.zeros(len(self.nodes), bool)
        mask[indices] = True
        return mask
