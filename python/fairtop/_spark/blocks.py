"""Links in blocks, one to a task: the only code that runs on the executors.

A block holds all links into some nodes, as compressed rows. The links into a hub are dealt over all
blocks by their source, so that no task gets much more than its share.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
from pyspark.sql import functions as sql

from .._columns import Array, Indices, Reals
from .cluster import Cluster
from .nodes import Nodes, positions

BLOCK_ROWS = 1 << 22
"""The links of one task. Building it takes about 60 bytes for each."""
HUB_SHARE = 1 / 8
"""A node that would fill this share of a block is a hub."""

T = TypeVar("T")


@dataclass
class Arcs:
    """Links by the indices of their ends, with some columns of numbers."""

    tails: Array
    heads: Array
    columns: dict[str, Reals] = field(default_factory=dict)

    def __getitem__(self, rows: Any) -> Arcs:
        return Arcs(self.tails[rows], self.heads[rows], {name: values[rows] for name, values in self.columns.items()})

    @property
    def weights(self) -> Reals:
        return self.columns.get("weight", np.ones(len(self.tails)))

    @staticmethod
    def joined(parts: list[Arcs]) -> Arcs:
        columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns}
        return Arcs(
            np.concatenate([part.tails for part in parts]), np.concatenate([part.heads for part in parts]), columns
        )

    def strongest(self, strength: Reals, most: int) -> Arcs:
        """For each head, the links that bring ``most`` for their cost."""
        merit = strength[self.tails] * self.weights / self.columns.get("cost", 1.0)
        ordered = self[np.lexsort((self.tails, -merit, self.heads))]
        return ordered[np.arange(len(merit)) - np.searchsorted(ordered.heads, ordered.heads) < most]


@dataclass
class Tally:
    """What building a block found."""

    arcs: int = 0
    self_loops: int = 0
    repeats: int = 0
    bad_weight: float | None = None


@dataclass
class Block:
    heads: Array
    """Each once, in rising order."""
    starts: Array
    tails: Array
    columns: dict[str, Reals]
    tally: Tally

    def arcs(self, is_head: Array | None = None) -> Arcs:
        """All links, or those into the nodes of a mask."""
        counts = np.diff(self.starts, append=len(self.tails))
        arcs = Arcs(self.tails, np.repeat(self.heads, counts), self.columns)
        return arcs if is_head is None else arcs[np.repeat(is_head[self.heads], counts)]

    def gather(self, vector: Array) -> Reals:
        """For each head, the weighted sum of ``vector`` over its sources."""
        terms = vector.take(self.tails)
        if "weight" in self.columns:
            terms *= self.columns["weight"]
        return np.add.reduceat(terms, self.starts) if len(terms) else np.zeros(0)


def _merged(parts: list[Arcs], merges_repeats: bool, tally: Tally) -> Arcs:
    """The links in the order of their heads, then tails. Repeats become one, with the sum of their weights."""
    arcs = Arcs.joined(parts)
    parts.clear()
    pairs = arcs.heads.astype(np.uint64) << np.uint64(32) | arcs.tails
    order = np.argsort(pairs, kind="stable" if arcs.columns else None)
    arcs, pairs = arcs[order], pairs[order]
    if not merges_repeats or not len(pairs):
        return arcs
    firsts = np.flatnonzero(np.append(True, pairs[1:] != pairs[:-1]))
    tally.repeats += len(pairs) - len(firsts)
    sums = {name: np.add.reduceat(values, firsts) for name, values in arcs.columns.items()}
    return Arcs(arcs.tails[firsts], arcs.heads[firsts], sums)


def _chunks(batches: Iterable[pa.RecordBatch], rows: int) -> Iterator[list[Array]]:
    """The columns of about so many rows at a time."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if len(held) * batch.num_rows >= rows:
            yield [column.to_numpy() for column in pa.Table.from_batches(held).columns]
            held = []
    if held:
        yield [column.to_numpy() for column in pa.Table.from_batches(held).columns]


def _build(keys: Any, names: list[str], is_graph: bool, rows: int, batches: Iterable[Any]) -> Iterator[Any]:
    tally = Tally()
    parts = [Arcs(np.zeros(0, np.uint32), np.zeros(0, np.uint32), {name: np.zeros(0) for name in names})]
    for tails, heads, *values in _chunks(batches, rows // 4):
        ends = [positions(keys.value, end).astype(np.uint32) for end in (tails, heads)]
        arcs = Arcs(ends[0], ends[1], dict(zip(names, values, strict=True)))
        if is_graph:
            weights, is_loop = arcs.weights, arcs.tails == arcs.heads
            if len(bad := weights[~((weights >= 0) & (weights < np.inf))]):
                tally.bad_weight = float(bad[0])
            tally.self_loops += int(is_loop.sum())
            arcs = arcs[~is_loop & (weights > 0)]
        parts.append(arcs)
        # A log may repeat one pair without end.
        if sum(len(part.tails) for part in parts[1:]) > 2 * rows:
            parts = [_merged(parts, is_graph, tally)]
    arcs = _merged(parts, is_graph, tally)
    heads, starts = np.unique(arcs.heads, return_index=True)
    tally.arcs = len(arcs.tails)
    yield pa.record_batch({"block": [pickle.dumps(Block(heads, starts, arcs.tails, arcs.columns, tally))]})


def _dealt(cluster: Cluster, links: Any, nodes: Nodes, rows: int) -> Any:
    """The links in a partition for each block."""
    count = max(-(-rows // BLOCK_ROWS), cluster.context.defaultParallelism, 2)
    hubs = nodes.table.where(nodes.table.load > HUB_SHARE * rows / count).select(nodes.ids.key(nodes.table.id))
    is_hub = links["head"].isin([row[0] for row in hubs.collect()])
    block = sql.pmod(sql.when(is_hub, links["tail"]).otherwise(links["head"]), count)
    # Spark partitions by a hash. Each block goes by a number whose hash is that block's own partition.
    numbers = cluster.spark.range(64 * count).groupBy(sql.pmod(sql.hash("id"), count).alias("at")).agg(sql.min("id"))
    tokens = sql.array([sql.lit(token).cast("bigint") for _, token in numbers.orderBy("at").collect()])
    return links.repartition(count, sql.get(tokens, block.cast("int")))


class Blocks:
    """A set of links in Spark."""

    def __init__(self, cluster: Cluster, nodes: Nodes, links: Any, rows: int, is_graph: bool) -> None:
        """``links`` has the keys ``tail`` and ``head``, then columns of numbers. A graph has no repeats or loops."""
        self.cluster = cluster
        self.node_count = len(nodes)
        build = partial(_build, cluster.share(nodes.keys), links.columns[2:], is_graph, BLOCK_ROWS)
        built = _dealt(cluster, links, nodes, rows).mapInArrow(build, "block binary")
        self._blocks = cluster.persist(built.rdd.map(lambda row: pickle.loads(row.block)))
        found = self._blocks.map(lambda block: (block.heads, block.tally)).collect()
        self._heads: list[Array] = [heads for heads, _ in found]
        self.tallies: list[Tally] = [tally for _, tally in found]
        self.sweeps = 0

    def _each(self, work: Callable[[Block, Any], T], shared: Any) -> list[T]:
        """One job, which runs ``work`` on every block."""
        sent = self.cluster.context.broadcast(shared)
        try:
            return list(self._blocks.map(lambda block: work(block, sent.value)).collect())
        finally:
            sent.destroy()

    def sweep(self, vector: Reals) -> Reals:
        """``W^T vector``."""
        self.sweeps += 1
        parts = self._each(Block.gather, vector)
        product = np.zeros(self.node_count)
        for heads in reversed(self._heads):
            product[heads] += parts.pop()
        return product

    def out_weights(self) -> Reals:
        count = self.node_count

        def add_up(blocks: Iterable[Block]) -> list[Reals]:
            total = np.zeros(count)
            for block in blocks:
                np.add.at(total, block.tails, block.columns.get("weight", 1.0))
            return [total]

        sums = self._blocks.coalesce(self.cluster.context.defaultParallelism).mapPartitions(add_up)
        return np.asarray(sums.treeReduce(np.add))

    def between(self, is_tail: Array, is_head: Array) -> Arcs:
        """The links from the nodes of one mask to those of another."""

        def select(block: Block, masks: list[Array]) -> Arcs:
            arcs = block.arcs(masks[1])
            return arcs[masks[0][arcs.tails]]

        return Arcs.joined(self._each(select, [is_tail, is_head]))

    def strongest_into(self, is_head: Array, strength: Reals, most: int) -> Arcs:
        """For each node of a mask, the links from its ``most`` strongest sources."""
        parts = self._each(lambda block, given: block.arcs(given[0]).strongest(given[1], most), (is_head, strength))
        return Arcs.joined(parts).strongest(strength, most)

    def in_degrees(self, nodes: Indices) -> Indices:
        def count(block: Block, wanted: Indices) -> Indices:
            lengths = np.append(np.diff(block.starts, append=len(block.tails)), 0)
            return lengths[positions(block.heads, wanted)] if len(block.heads) else np.zeros_like(wanted)

        return np.asarray(np.sum(self._each(count, nodes), axis=0))
