"""The origin of a result on Spark, and the DataFrame with its edits made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from pyspark.sql import functions as sql

from .._columns import library_of, text
from .._errors import InputError
from .._options import Request
from .._plan import Change, Plan
from .frames import Frame
from .network import Network


@dataclass
class Remote:
    edges: Any
    """The DataFrame, which a pickled result lacks."""
    columns: list[str]
    """Those of the source, the target and any weight."""
    direction: str
    has_integer_ids: bool
    reading: Request
    files: list[str]

    @staticmethod
    def of(network: Network, files: list[str]) -> Remote:
        edges = network.frame.data
        columns = [edges.columns[at] for at in (*network.ends, network.weight) if at is not None]
        return Remote(edges, columns, network.direction, network.has_integer_ids, network.request.reading(), files)

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self, edges=None))

    def node(self, name: str) -> Any:
        return int(name) if self.has_integer_ids and name.lstrip("-").isdigit() else name

    def apply(self, graph: Any, changes: list[Change]) -> Any:
        edges = self.edges if graph is None else graph
        if library_of(edges) != "pyspark" or not set(self.columns) <= set(edges.columns):
            raise InputError(f"a design from Spark is applied to a DataFrame with the columns {self.columns}")
        plan = Plan(changes, self.direction, self.reading, holds_arcs=False)
        ends = [edges.columns.index(name) for name in self.columns[:2]]
        kinds = dict(edges.dtypes)

        def with_ends(rows: Any, source: Any, target: Any) -> Any:
            new = {name: end.cast(kinds[name]) for name, end in zip(self.columns, (source, target), strict=False)}
            return rows.withColumns(new)

        if plan.mirrors:
            edges = edges.union(with_ends(edges, *map(Frame(edges, "").column, reversed(ends))))
        if plan.replaced:
            fates = [
                (*map(text, old), *(map(text, new) if new else (None, None))) for old, new in plan.replaced.items()
            ]
            fate = edges.sparkSession.createDataFrame(fates, "_u string, _v string, _source string, _target string")
            source, target = map(Frame(edges, "").names, ends)
            is_hit = (source == fate["_u"]) & (target == fate["_v"])
            moved = edges.join(sql.broadcast(fate), is_hit).where(fate["_source"].isNotNull())
            moved = with_ends(moved, fate["_source"], fate["_target"]).drop(*fate.columns)
            edges = edges.join(sql.broadcast(fate), is_hit, "left_anti").unionByName(moved)
        rows = [(text(source), text(target), weight) for source, target, weight in plan.added]
        added = edges.sparkSession.createDataFrame(rows, "source string, target string, weight double")
        values = [added.source.cast(kinds[self.columns[0]]), added.target.cast(kinds[self.columns[1]]), added.weight]
        if len(self.columns) > 2 and all(weight is not None and weight.is_integer() for *_, weight in rows):
            values[2] = added.weight.cast("bigint").cast(kinds[self.columns[2]])
        named = [value.alias(name) for value, name in zip(values, self.columns, strict=False)]
        return edges.unionByName(added.select(named), allowMissingColumns=True)
