"""The origin of a result on Spark, and the DataFrame with its edits made."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
from pyspark.sql import functions as sql

from .._columns import is_path, library_of
from .._errors import InputError
from .._graph import Graph
from .._options import Request
from .._plan import Change, Plan
from .._session import Session
from .cluster import Cluster
from .frames import INTEGER_TYPES, by_position
from .keys import spelt
from .network import EdgeTable
from .text import open_frame

_INTEGER_BITS = dict(zip(INTEGER_TYPES, (8, 16, 32, 64), strict=True))


@dataclass
class Remote:
    spark: Any
    """The session and the ``edges``, a DataFrame or a path, are what a pickled result lacks."""
    edges: Any
    direction: str
    reading: Request
    files: list[str]
    local: Graph | None = None
    """The graph, if it came to the driver."""
    columns: list[str | None] = field(default_factory=list)
    """The headings of the source, the target, the weight and the direction."""
    id_type: str = "string"
    """``bigint``, ``binary`` or ``string``."""

    @staticmethod
    def of_local(spark: Any, edges: Any, graph: Graph, files: list[str]) -> Remote:
        reading = graph._reading.changed(two_mode=graph._core.is_two_mode())
        return Remote(spark, edges, graph.direction, reading, files, graph)

    def with_table(self, table: EdgeTable) -> Remote:
        frame = table.frame
        headings = frame.headings if frame.headings and len(frame.headings) == len(frame.data.columns) else None
        edges = frame.data.toDF(*(headings or (f"_{name}" for name in frame.data.columns)))
        chosen = (*table.ends, table.weight, table.stated_direction)
        kinds = {"bigint" if frame.is_integer(at) else frame.data.dtypes[at][1] for at in table.ends}
        id_type = kinds.pop() if kinds in ({"bigint"}, {"binary"}) else "string"
        columns = [None if at is None else edges.columns[at] for at in chosen]
        return replace(self, edges=edges, columns=columns, id_type=id_type)

    def __getstate__(self) -> dict[str, Any]:
        return vars(replace(self, spark=None, edges=None))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has fewer columns, and says only whether the ids are integers."""
        id_type = "bigint" if state.pop("has_integer_ids", False) else "string"
        vars(self).update({"spark": None, "local": None, "id_type": id_type, **state})

    def node(self, name: str) -> Any:
        if self.local is not None:
            return self.local._node(name)
        if self.id_type == "bigint" and name.removeprefix("-").isdigit():
            return int(name)
        return bytes.fromhex(name) if self.id_type == "binary" else name

    def apply(self, graph: Any, changes: list[Change]) -> Any:
        if is_path(self.edges):
            with Session(self.reading, quiet=True) as session, Cluster(self.spark, session) as cluster:
                frame = open_frame(cluster, self.edges, "the edges", "edges", self.reading, None)
                return self.with_table(EdgeTable(cluster, frame, self.reading)).apply(graph, changes)
        edges = self.edges if graph is None else graph
        needed = [name for name in self.columns if name is not None]
        if library_of(edges) != "pyspark" or not needed or not set(needed) <= set(edges.columns):
            raise InputError(f"a design from Spark is applied to a DataFrame with the columns {needed}")
        shares_ids = bool(self.reading.fields.get("two_mode"))
        plan = Plan(changes, self.direction, self.reading, holds_arcs=False, shares_ids=shares_ids)
        places = [None if name is None else f"c{edges.columns.index(name)}" for name in [*self.columns, None, None][:4]]
        return _edited(by_position(edges), plan, *places).toDF(*edges.columns)


def _edited(rows: Any, plan: Plan, source: Any, target: Any, weight: str | None, direction: str | None) -> Any:
    """Each column keeps its type, unless a new value does not fit it."""
    if weight is None and not plan.counts_repeats:
        plan.require_no_weights("a table without a column of weights")
    new = [*filter(None, plan.replaced.values()), *plan.added]
    kinds = dict(rows.dtypes)
    is_mirrored = sql.lit(plan.mirrors)
    if direction is not None and not plan.is_mutual:
        is_mutual = sql.lower(rows[direction].cast("string")).isin("undirected", "mutual", "false")
        if rows.where(~is_mutual).head() is not None:
            is_mirrored |= is_mutual
    swaps = plan.mirrors or direction is not None
    if swaps and kinds[source] != kinds[target]:
        kinds[source] = kinds[target] = "bigint" if {kinds[source], kinds[target]} <= set(INTEGER_TYPES) else "string"
    for at, column in enumerate((source, target, weight)):
        if column is not None:
            kinds[column] = _fitting(kinds[column], [edge[at] for edge in new if len(edge) > at], column == weight)
    if plan.reading.keeps_loops():
        is_mirrored &= sql.col(source) != sql.col(target)
    rows = rows.select(
        [
            sql.col(name).cast(kinds[name]).alias(name) if name in (source, target, weight) else name
            for name in rows.columns
        ]
    )
    if swaps:
        rows = rows.union(rows.where(is_mirrored).withColumns({source: sql.col(target), target: sql.col(source)}))

    def listed(records: list[tuple[Any, ...]], columns: dict[str, str]) -> Any:
        words = [[None if value is None else spelt(value) for value in record] for record in records]
        frame = rows.sparkSession.createDataFrame(words, ", ".join(f"{name} string" for name in columns))
        return frame.select([_typed(name, kind).alias(name) for name, kind in columns.items()])

    if plan.replaced:
        pairs = [(*old, *(ends or (None, None))) for old, ends in plan.replaced.items()]
        fates = listed(pairs, {"u": kinds[source], "v": kinds[target], "new_u": kinds[source], "new_v": kinds[target]})
        joined = rows.join(
            sql.broadcast(fates), (sql.col(source) == sql.col("u")) & (sql.col(target) == sql.col("v")), "left"
        )
        stays = joined.where(sql.col("u").isNull() | sql.col("new_u").isNotNull())
        rows = stays.withColumns({source: sql.coalesce("new_u", source), target: sql.coalesce("new_v", target)}).select(
            rows.columns
        )
    own = {name: kinds[name] for name in (source, target, weight) if name is not None}
    rows = rows.unionByName(listed([edge[: len(own)] for edge in plan.added], own), allowMissingColumns=True)
    if direction is not None:
        word = "Undirected" if plan.is_mutual else "Directed"
        rows = rows.withColumn(direction, sql.lit(not plan.is_mutual if kinds[direction] == "boolean" else word))
    return rows


def _typed(column: str, kind: str) -> Any:
    return sql.unhex(column) if kind == "binary" else sql.expr(f"try_cast({column} as {kind})")


def _fitting(kind: str, values: list[Any], is_weight: bool) -> str:
    """The type of a column that holds its own values and these."""
    if is_weight:
        values = [int(value) if float(value).is_integer() else value for value in values]
    if kind in INTEGER_TYPES:
        if not all(isinstance(value, int) for value in values):
            return "double" if is_weight else "string"
        bits = max((abs(value).bit_length() + 1 for value in values), default=0)
        return kind if bits <= _INTEGER_BITS[kind] else "bigint" if bits <= 64 or not is_weight else "double"
    if is_weight and kind == "float" and any(float(np.float32(value)) != value for value in values):
        return "double"
    if is_weight and kind.startswith("decimal"):
        digits, scale = map(int, kind[len("decimal(") : -1].split(","))
        fits = all(
            round(Decimal(str(value)), scale) == Decimal(str(value)) < 10 ** (digits - scale) for value in values
        )
        return kind if fits else "double"
    return kind
