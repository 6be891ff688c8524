"""A graph in Spark, with its labels and lists."""

from __future__ import annotations

import json
import os
from typing import Any

import numpy as np
from pyspark.sql import functions as sql

from .. import _lists, _native
from .._columns import Array, Indices, Reals, amounts, as_array, is_path, texts
from .._errors import EditError, InputError
from .._graph import LEAST_OVERLAP
from .._labels import labelling
from .._options import Request
from .._plan import Change
from .._sources import UNWEIGHTED
from . import frames
from .blocks import Blocks
from .cluster import Cluster
from .frames import Frame
from .nodes import Ids, Nodes

UNLABELLED = "(unlabelled)"
MOST_LABELS = 10_000


class Network:
    def __init__(self, cluster: Cluster, graph: Any, groups: Any, request: Request) -> None:
        self.cluster = cluster
        self.request = request
        self.direction = request.job.direction() or "directed"
        self.is_weighted = request.is_weighted()
        self.base: Reals | None = None
        self.labels: list[str] = []
        self.codes: Array | None = None
        """Each node's position among the labels."""

        cluster.report("finding the nodes")
        header = True if request.fields.get("header") else False if request.fields.get("no_header") else None
        self.frame = frames.open_frame(cluster, graph, "the edges", header, must_know=True)
        self._choose_columns()
        people = None if groups is None else self._open_groups(groups)
        self.nodes, rows = self._count_nodes(people)
        if people is not None:
            self._label(*people)
        cluster.report("building the blocks")
        self.edges = self._build_blocks(rows)
        self.masks = {name: self._mask(name) for name in _lists.NODE_LISTS if self._given(name) is not None}
        self.links = {name: self._links(name) for name in _lists.LINK_LISTS if self._given(name) is not None}

    def _given(self, name: str) -> Any:
        return self.request.options.get(name, self.request.fields.get(name))

    def _choose_columns(self) -> None:
        evidence = self.frame.evidence()
        source, target, self.weight, stated = evidence.of_edges(self.cluster.session.runner, self.request.job, False)
        assert source is not None and target is not None
        if stated is not None and self.request.job.direction() is None:
            raise InputError(f"{evidence.describe(stated)} cannot be honoured on Spark; give directed or undirected")
        self.ends = source, target
        weighed = "" if self.weight is None else f", weighed by {evidence.describe(self.weight)}"
        self.accounts = [f"{self.frame.name}: {evidence.describe(source)} -> {evidence.describe(target)}{weighed}"]
        if len(self.frame.data.columns) > 2 and not self.is_weighted:
            self.cluster.session.note(UNWEIGHTED)

    def _open_groups(self, groups: Any) -> tuple[Frame, int, list[int], int | None]:
        if frames.is_remote(groups):
            frame = frames.open_frame(self.cluster, groups, "the groups")
            node, labels, base, account = frame.evidence().of_groups(self.request.job)
            self.accounts.append(f"{frame.name}: {account}")
            return frame, node, labels, base
        given = labelling(groups, self.request)
        columns = {"node": texts(np.arange(len(given)) if given.nodes is None else given.nodes)}
        columns |= {f"label {at}": texts(as_array(column)) for at, column in enumerate(given.columns)}
        base_scores = {} if given.base is None else {"base": amounts(given.base, "base score", "row")}
        frame = frames.of_columns(self.cluster, "the groups", {**columns, **base_scores})
        return frame, 0, list(range(1, len(columns))), len(columns) if base_scores else None

    def _count_nodes(self, people: tuple[Frame, int, list[int], int | None] | None) -> tuple[Nodes, int]:
        """The nodes of the edges and of the labels together, and how many rows the blocks will get."""
        are_integers = all(map(self.frame.is_integer, self.ends))
        self.has_integer_ids = are_integers
        ids = Ids(are_integers and (people is None or people[0].is_integer(people[1])))
        source, target = (ids.of(self.frame, at) for at in self.ends)
        ends = self.frame.data.select(sql.posexplode(sql.array(source, target)).alias("is_target", "id"))
        load = ends.is_target if self.direction == "directed" else sql.lit(1)
        mentions = ends.select("id", load.alias("load"), sql.lit(1).alias("linked"), sql.lit(0).alias("listed"))
        if people is not None:
            mentions = mentions.union(people[0].data.select(ids.of(*people[:2]), sql.lit(0), sql.lit(0), sql.lit(1)))
        totals = sql.sum("load").alias("load"), sql.max("linked").alias("linked"), sql.max("listed").alias("listed")
        self.node_plan = mentions.select("id").distinct()
        nodes = Nodes.count(self.cluster, ids, mentions.groupBy("id").agg(*totals))
        table = nodes.table
        counts = table.agg(*map(sql.sum, (table.load, table.linked, table.listed, table.linked * table.listed)))
        rows, linked, listed, both = counts.head()
        if both < LEAST_OVERLAP * min(linked, listed):
            raise InputError(f"only {both} of the {listed} labelled nodes occur in the edges; check node_column")
        return nodes, rows

    def _label(self, frame: Frame, node: int, labels: list[int], base: int | None) -> None:
        session = self.cluster.session
        label = sql.array([sql.coalesce(frame.names(at), sql.lit("")) for at in labels]).cast("array<string>")
        distinct = [row[0] for row in frame.data.select(label).distinct().head(MOST_LABELS + 1)]
        if len(distinct) > MOST_LABELS:
            raise InputError(f"{frame.name}: over {MOST_LABELS} labels are names; choose the column with group_column")
        cleaned = _native.Groups.clean(session.runner, distinct, frame.is_text)
        self.labels = sorted({*cleaned, UNLABELLED})
        coded = [(parts, self.labels.index(name)) for parts, name in zip(distinct, cleaned, strict=True)]
        codes = self.cluster.spark.createDataFrame(coded, "_label array<string>, _code smallint")
        rows = frame.data.join(sql.broadcast(codes), label == codes["_label"])
        score = [] if base is None else [frame.column(base).try_cast("double")]
        places, columns = self.nodes.collect(rows, self.nodes.ids.of(frame, node), codes["_code"], *score)
        self.codes = self._by_node(places, columns[0], self.labels.index(UNLABELLED), "labels")
        if not labels:
            self.codes = None
        if base is not None:
            scores = amounts(columns[1], "base score", "row")
            self.base = self._by_node(places, scores, self.request.job.default_base(), "base scores")

    def _by_node(self, places: Indices, values: Array, absent: float, what: str) -> Array:
        by_node = np.full(len(self.nodes), absent, values.dtype)
        by_node[places] = values
        if len(clash := places[by_node[places] != values]):
            raise InputError(f"node {self.nodes.names(clash[:1])[0]!r} has two different {what}")
        return by_node

    def _keyed(self, frame: Frame, ends: tuple[int, int], columns: dict[str, Any], mirrors: bool) -> Any:
        ids = self.nodes.ids
        tail, head = (ids.key(ids.of(frame, at)) for at in ends)
        values = [
            sql.coalesce(value.try_cast("double"), sql.lit(np.nan)).alias(name) for name, value in columns.items()
        ]
        pairs = [(tail, head), (head, tail)] if mirrors else [(tail, head)]
        arcs = sql.array([sql.struct(first.alias("tail"), second.alias("head")) for first, second in pairs])
        return frame.data.select(sql.inline(arcs), *values)

    def _build_blocks(self, rows: int) -> Blocks:
        weight = sql.lit(1.0) if self.weight is None else self.frame.column(self.weight)
        mirrors = self.direction != "directed"
        links = self._keyed(self.frame, self.ends, {"weight": weight} if self.is_weighted else {}, mirrors)
        edges = Blocks(self.cluster, self.nodes, links, rows, is_graph=True)
        for bad in (tally.bad_weight for tally in edges.tallies if tally.bad_weight is not None):
            fault = "missing or not a number" if np.isnan(bad) else bad
            raise InputError(f"{self.frame.name}: a weight is {fault}; it must be a finite number from 0")
        self.edge_count = sum(tally.arcs for tally in edges.tallies)
        self.self_loops = sum(tally.self_loops for tally in edges.tallies) // (1 + mirrors)
        self.repeats = sum(tally.repeats for tally in edges.tallies) // (1 + mirrors)
        return edges

    def _mask(self, name: str) -> Array:
        value, session = self._given(name), self.cluster.session
        if frames.is_remote(value):
            frame = frames.open_frame(self.cluster, value, name)
        else:
            frame = frames.of_columns(
                self.cluster, name, {"node": texts(_lists.nodes_of(name, value, self.request, session))}
            )
        column = frame.evidence().of_nodes(session.runner, self.request.job)
        places, _ = self.nodes.collect(frame.data, self.nodes.ids.of(frame, column))
        if (places < 0).any():
            self.nodes.require_known(frame, [column])
        return self.mask_of(places[places >= 0])

    def mask_of(self, indices: Array) -> Array:
        mask = np.zeros(len(self.nodes), bool)
        mask[indices] = True
        return mask

    def _open_links(self, name: str, value: Any) -> tuple[Frame, _native.Columns, tuple[int, int]]:
        session = self.cluster.session
        if frames.is_remote(value):
            frame = frames.open_frame(self.cluster, value, name)
        else:
            links = _lists.links_of(name, value, self.request, session, self.direction)
            columns = {"source": links.sources, "target": links.targets, **links.columns}
            frame = frames.of_columns(self.cluster, name, {key: texts(values) for key, values in columns.items()})
        evidence = frame.evidence()
        source, target, *_ = evidence.of_edges(session.runner, self.request.job, True)
        assert source is not None and target is not None
        return frame, evidence, (source, target)

    def _links(self, name: str) -> Blocks:
        frame, evidence, ends = self._open_links(name, self._given(name))
        if evidence.usual("acceptance") is not None:
            raise InputError(f"{frame.name}: its column acceptance cannot be honoured on Spark")
        if frame.data.where(frame.names(ends[0]).isNull() | frame.names(ends[1]).isNull()).head() is not None:
            raise InputError(f"{frame.name}: a link has an end that is missing")
        self.nodes.require_known(frame, list(ends))
        used = ("cost", "weight")[: 0 if name == "forbid" else 1 + self.is_weighted]
        columns = {role: frame.column(at) for role in used if (at := evidence.usual(role)) is not None}
        links = self._keyed(frame, ends, columns, self.direction == "undirected")
        for role in columns:
            if links.where(~((links[role] > 0) & (links[role] < np.inf))).head() is not None:
                raise InputError(f"{frame.name}: every {role} must be a positive, finite number")
        return Blocks(self.cluster, self.nodes, links, links.count(), is_graph=False)

    def given_edits(self) -> list[Change]:
        """The edits to verify, by node indices."""
        value = self._given("edits")
        if value is None and (claim := self.request.fields.get("result_json")) is not None:
            value = json.loads(claim)
        elif value is None and is_path(self._given("result")):
            with open(os.fspath(self._given("result")), "rb") as file:
                value = json.load(file)
        frame, evidence, ends = self._open_links("edits", [] if value is None else value)
        action, old_target, weight = map(evidence.usual, ("action", "old_target", "weight"))
        named = [*ends, *([] if old_target is None else [old_target])]
        self.nodes.require_known(frame, named, EditError)
        ids = self.nodes.ids
        rows = frame.data.select(
            *(ids.key(ids.of(frame, at)) for at in named),
            sql.lit(None) if action is None else sql.lower(frame.names(action)),
            sql.lit(None) if weight is None or not self.is_weighted else frame.column(weight).try_cast("double"),
        ).collect()
        indices = [
            self.nodes.locate(np.array([row[at] for row in rows], np.int64)).tolist() for at in range(len(named))
        ]
        olds = indices[2] if old_target is not None else [-1] * len(rows)
        edits = zip(indices[0], indices[1], olds, rows, strict=True)
        return [Change(source, target, row[-2] or "add", old, row[-1]) for source, target, old, row in edits]
