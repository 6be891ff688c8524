"""The way in. A graph that one machine can hold goes to the local engine, and any other stays distributed."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as sql

from .. import _lists, _local, _native
from .._columns import is_path, library_of
from .._errors import SettingError
from .._graph import Graph
from .._options import Request
from .._session import Session
from .apply import Remote
from .cluster import LOCAL_EDGES, Cluster, session_for
from .frames import Frame, is_remote
from .jobs import Job
from .keys import spelt
from .network import EdgeTable
from .text import open_frame

LEAST_EDGE_BYTES = 4
"""A row of text like ``1 2`` takes no less."""


class LocalJob:
    """A graph that came from Spark, in the local engine."""

    def __init__(self, cluster: Cluster, edges: Any, groups: Any, request: Request, frame: Frame | None) -> None:
        def on_driver(value: Any, name: str, shape: str) -> Any:
            if not is_remote(value) or (is_path(value) and (frame is None or os.path.exists(value))):
                return value
            opened = open_frame(cluster, value, name, shape, request, frame)
            return opened.table(cluster, opened.count())

        cluster.session.note(
            "solved-on-driver", f"the graph has at most {LOCAL_EDGES} edges, so it is solved on the driver"
        )
        if frame is not None and frame.says_undirected and request.job.direction() is None:
            request = request.changed(undirected=True)
        if frame is not None and frame.says_two_mode:
            request = request.changed(two_mode=True)
        given = {name: request.options.get(name, request.fields.get(name)) for name in _lists.KINDS}
        shapes = {name: "nodes" if name in _lists.NODE_LISTS else "edges" for name in given}
        lists = {name: on_driver(value, name, shapes[name]) for name, value in given.items() if value is not None}
        fetched = [name for name, value in lists.items() if not is_path(value)]
        fields = {**request.fields, **dict.fromkeys(fetched)}
        self.request = Request(request.task, fields, {**request.options, **lists})
        self.runner = cluster.session.runner
        self.graph: Graph
        self.graph, self.network = _local.load(
            edges, on_driver(groups, "the groups", "labels"), self.request, cluster.session
        )

    def run(self, shown: int | None) -> _native.Document:
        request = self.request
        if request.task == "rank" and shown is not None and "k" not in request.fields:
            _, order, *_ = request.job.rank(self.runner, self.network, None)
            request = request.changed(k=min(shown, len(order)))
        return request.job.run(self.runner, self.network)

    def ranking(self, k: int | None) -> tuple[list[str], Any]:
        """The names and the scores of the ``k`` best eligible nodes, or of all."""
        values, order, *_ = self.request.job.rank(self.runner, self.network, None)
        return [spelt(self.graph._node(name)) for name in self.graph._core.names(order[:k].tolist())], values[order[:k]]


@contextmanager
def _job(graph: Any, groups: Any, request: Request, session: Session, files: list[str]) -> Iterator[tuple[Any, Remote]]:
    if library_of(graph) != "pyspark" and not is_path(graph):
        raise SettingError("spark needs the graph as a path or as a PySpark DataFrame")
    with Cluster(session_for(graph, request.get("spark")), session) as cluster:
        most = cluster.local_edges
        job: Job | LocalJob
        if is_path(graph) and os.path.isfile(graph) and 0 < os.path.getsize(graph) <= LEAST_EDGE_BYTES * most:
            job = LocalJob(cluster, graph, groups, request, None)
            yield job, Remote.of_local(cluster.spark, graph, job.graph, files)
            return
        table = EdgeTable(cluster, open_frame(cluster, graph, "the edges", "edges", request, None), request)
        if most > 0 and (rows := table.frame.count()) <= most:
            cluster.report("fetching the edges")
            job = LocalJob(cluster, table.frame.table(cluster, rows, table.used), groups, request, table.frame)
            yield job, Remote.of_local(cluster.spark, graph, job.graph, files).with_table(table)
        else:
            job = Job(cluster, table, groups, request)
            reading = request.reading().changed(two_mode=job.network.is_two_mode)
            yield job, Remote(cluster.spark, graph, job.network.direction, reading, files).with_table(table)


def run(
    graph: Any, groups: Any, request: Request, session: Session, files: list[str], shown: int | None = None
) -> tuple[_native.Document, Remote]:
    """Carries out a request. A ranking lists its k nodes, or else ``shown``, or all."""
    with _job(graph, groups, request, session, files) as (job, origin):
        return job.run(shown), origin


def scores(graph: Any, groups: Any, request: Request, session: Session) -> Any:
    """A DataFrame of the eligible nodes and their scores."""
    with _job(graph, groups, request, session, []) as (job, origin):
        if request.get("output") is not None:
            _native.write(os.fspath(request.get("output")), [], job.run(None).csv())
        nodes, values = job.ranking(request.get("k"))
        are_integers = isinstance(nodes, np.ndarray)
        table = pa.table({"node": pa.array(nodes, None if are_integers else pa.string()), "score": values})
        frame = Cluster(origin.spark, session).frame_of(
            table, f"node {'long' if are_integers else 'string'}, score double"
        )
    if not are_integers and origin.id_type != "string":
        is_binary = origin.id_type == "binary"
        frame = frame.withColumn("node", sql.unhex("node") if is_binary else sql.expr("try_cast(node as bigint)"))
    return frame
