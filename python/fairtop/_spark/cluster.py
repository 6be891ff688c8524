"""One call's use of a Spark session. Whatever it caches is released at its end."""

from __future__ import annotations

import os
import sys
import uuid
from contextlib import ExitStack
from types import TracebackType
from typing import Any

from pyspark import StorageLevel
from pyspark.sql import SparkSession

from .._columns import library_of
from .._errors import SettingError
from .._session import Session

_COALESCES_CACHED = "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning"
_JOB_PROPERTIES = ("spark.jobGroup.id", "spark.job.description", "spark.job.interruptOnCancel")


def session_for(graph: Any, master: str | None) -> Any:
    """A DataFrame's own session, or else one at ``master``."""
    if library_of(graph) == "pyspark":
        spark = graph.sparkSession
    else:
        if str(master).startswith("local"):
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        builder = SparkSession.builder.master(master).appName("fairtop")
        spark = builder.config("spark.ui.showConsoleProgress", "false").getOrCreate()
    if "connect" in type(spark).__module__:
        raise SettingError("Spark Connect cannot be honoured, as it has no RDDs or broadcasts; use a classic session")
    return spark


class Cluster:
    def __init__(self, spark: Any, session: Session) -> None:
        self.spark = spark
        self.context = spark.sparkContext
        self.session = session
        self._group = f"fairtop-{uuid.uuid4()}"
        self._releases = ExitStack()

    def __enter__(self) -> Cluster:
        for name in _JOB_PROPERTIES:
            self._releases.callback(self.context.setLocalProperty, name, self.context.getLocalProperty(name))
        self.context.setJobGroup(self._group, "fairtop", interruptOnCancel=True)
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        with self._releases:
            self.context.cancelJobGroup(self._group)

    def report(self, stage: str) -> None:
        self.context.setJobDescription(f"fairtop: {stage}")
        self.session.progress(stage)

    def persist(self, data: Any) -> Any:
        self._releases.callback(data.unpersist, blocking=True)
        # Without this, a cached table keeps all 200 partitions of its shuffle, however small it is.
        usual = self.spark.conf.get(_COALESCES_CACHED)
        self.spark.conf.set(_COALESCES_CACHED, "true")
        try:
            return data.persist(StorageLevel.MEMORY_AND_DISK)
        finally:
            self.spark.conf.set(_COALESCES_CACHED, usual)

    def share(self, value: Any) -> Any:
        """A broadcast that lasts as long as the call, so that a lost block can be built again."""
        shared = self.context.broadcast(value)
        self._releases.callback(shared.destroy)
        return shared
