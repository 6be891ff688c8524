"""Links in blocks on the executors, as compressed rows.

A block holds the links into one range of keys. The links into a hub are dealt over all blocks by their source, so that
no task gets much more than its share. It is stored in short runs of rows, so no large array lies on a Java heap. Where
a vector is too long for one job, the sources are cut into stripes, and each stripe has its own blocks and its own job.
"""

from __future__ import annotations

import gc
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from pyspark import TaskContext

from .. import _native
from .._columns import Array, Indices, Reals
from .._errors import InputError
from . import keys, packing, scan
from .arcs import Arcs
from .cluster import SharedVector
from .datasets import Dataset
from .nodes import Nodes
from .scan import Scan

HUB_SHARE = 1 / 8
"""A node that would fill this share of a block is a hub."""
RUN_LINKS = 1 << 16
CHANGED = "Spark lost a part of the links, and their source gave other rows the second time; give a table that stays"

T = TypeVar("T")
_HALF = np.uint64(32)
_LINK_BYTES = 20


@dataclass(frozen=True)
class Shape:
    """What becomes of the rows."""

    mirrors: bool
    is_graph: bool
    """Whether repeats become one link, and those without weight none."""
    keeps_loops: bool = False


@dataclass(frozen=True)
class Tally:
    """What building a run found. It also tells a run that was built again from the first.

    The rows, self-loops and repeats of a whole block are counted in its first run.
    """

    partition: int = 0
    run: int = 0
    rows: int = 0
    arcs: int = 0
    self_loops: int = 0
    repeats: int = 0
    checksum: int = 0


@dataclass
class Run:
    """Some rows of a block."""

    heads: Array
    """Their keys, each once, in rising order."""
    offsets: Array
    """The links into a head lie between two neighbouring offsets."""
    tails: Array
    """Their places in the stripe."""
    columns: dict[str, Reals]
    tally: Tally

    def arcs_into(self, heads: Array) -> Arcs:
        """The links into the nodes with these sorted keys. Their heads are keys."""
        counts = self.in_degrees()
        is_wanted = _native.positions(heads, self.heads) >= 0
        rows = np.repeat(is_wanted, counts)
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Arcs(self.tails[rows], np.repeat(self.heads[is_wanted], counts[is_wanted]), columns)

    def in_degrees(self) -> Array:
        return np.diff(self.offsets)

    def without(self, removed: Arcs) -> Run:
        """A run in which some links weigh nothing. Heads are keys, and tails are places in the stripe."""
        rows = _native.positions(self.heads, removed.heads)
        if (rows < 0).all():
            return self
        weights = np.array(self.columns.get("weight", np.ones(len(self.tails))))
        for row, tail in zip(rows[rows >= 0].tolist(), removed.tails[rows >= 0].tolist(), strict=True):
            start, end = self.offsets[row : row + 2].tolist()
            at = start + int(np.searchsorted(self.tails[start:end], np.uint32(tail)))
            if at < end and self.tails[at] == tail:
                weights[at] = 0
        return replace(self, columns={**self.columns, "weight": weights})

    def gather(self, vector: Array) -> Reals:
        """For each head, the weighted sum of ``vector`` over its sources."""
        return _native.row_sums(self.offsets, self.tails, self.columns.get("weight"), vector)

    def heaviest(self, strength: Reals, least: float, most: int) -> Arcs:
        """The links whose weight times their source's ``strength`` is at least ``least``, or the ``most`` heaviest."""
        loads = strength[self.tails] * self.columns.get("weight", 1.0)
        rows = np.flatnonzero(loads >= least)
        if len(rows) > most:
            rows = rows[np.argpartition(-loads[rows], most)[:most]]
        heads = self.heads[np.searchsorted(self.offsets, rows, "right") - 1]
        return Arcs(self.tails[rows], heads, {name: values[rows] for name, values in self.columns.items()})


def _merged(arcs: Arcs, merges_repeats: bool) -> Arcs:
    """The links in the order of their heads, then tails. Repeats become one, with the sum of their weights."""
    heads = keys.distinct(arcs.heads)
    pairs = _native.positions(heads, arcs.heads).view(np.uint64) << _HALF | arcs.tails
    # Repeats add up from the lightest, as locally, so the order of the rows cannot matter.
    order = np.lexsort((*arcs.columns.values(), pairs)) if arcs.columns else None
    pairs = np.sort(pairs) if order is None else pairs[order]
    columns = {name: values[order] for name, values in arcs.columns.items()}
    if merges_repeats and len(pairs):
        firsts = np.flatnonzero(keys.is_first(pairs))
        pairs, columns = pairs[firsts], {name: np.add.reduceat(values, firsts) for name, values in columns.items()}
    return Arcs(pairs.astype(np.uint32), heads[pairs >> _HALF], columns)


def _places(known: Array, wanted: Array) -> Array:
    """The places of keys that the first pass over the links has seen."""
    places = _native.positions(known, wanted)
    if (places < 0).any():
        raise InputError(CHANGED)
    return places.astype(np.uint32)


def _build(stripe: SharedVector, shape: Shape, most_rows: int, pieces: Iterable[Array]) -> Iterator[Run]:
    known = stripe.value()
    parts: list[Arcs] = []
    rows = self_loops = links = 0
    for records in packing.arrays_in(pieces, max(most_rows // 4, 1)):
        tails = _places(known, records["tail"])
        arcs = Arcs(tails, records["head"], {name: records[name] for name in scan.numbers_in(records)})
        rows += len(arcs)
        is_kept = np.ones(len(arcs), bool)
        if shape.is_graph:
            is_dropped_loop = (records["tail"] == records["head"]) & (not shape.keeps_loops)
            self_loops += int(is_dropped_loop.sum())
            is_kept = ~is_dropped_loop & (arcs.weights > 0)
        parts.append(arcs[is_kept])
        links += len(parts[-1])
        # A log may repeat one pair without end.
        if sum(map(len, parts[1:])) > 2 * most_rows:
            parts = [_merged(Arcs.joined(parts), shape.is_graph)]
    del known
    if not parts:
        return
    arcs, parts = Arcs.joined(parts), []
    arcs = _merged(arcs, shape.is_graph)
    found = Tally(TaskContext.get().partitionId(), rows=rows, self_loops=self_loops, repeats=links - len(arcs))
    for number, run in enumerate(arcs.runs(RUN_LINKS)):
        tally = found if number == 0 else Tally(found.partition, number)
        checksum = int((run.heads * (run.tails + np.uint64(1))).sum())
        yield Run(*run.rows(), run.tails, run.columns, replace(tally, arcs=len(run), checksum=checksum))


def _deal(
    mirrors: bool, span: Array, hubs: Array, count: int, pieces: Iterable[Array]
) -> Iterator[tuple[Array, Array]]:
    """The links whose sources' keys lie in the ``span``, with their blocks."""
    for records in packing.arrays_in(pieces, scan.CHUNK_ROWS):
        if mirrors:
            back = records[records["tail"] != records["head"]]
            back["tail"], back["head"] = back["head"], back["tail"].copy()
            records = np.concatenate([records, back])
        is_inside = (span[0] <= records["tail"]) & (records["tail"] <= span[1])
        records = records if is_inside.all() else records[is_inside]
        blocks = keys.range_of(records["head"], count)
        if len(hubs):
            is_hub = hubs[np.searchsorted(hubs, records["head"]).clip(max=len(hubs) - 1)] == records["head"]
            blocks[is_hub] = records["tail"][is_hub] % np.uint64(count)
        yield records, blocks


@dataclass
class Stripe:
    """The links from one range of nodes."""

    sources: slice
    blocks: Dataset
    heads: dict[Tally, Array]
    """For each run, the indices of its heads."""


class Blocks:
    """A set of links in Spark."""

    def __init__(self, links: Scan, nodes: Nodes, shape: Shape) -> None:
        self.cluster = cluster = links.cluster
        self.nodes = nodes
        self.columns = links.columns
        self.sweeps = 0
        self._mirrors = shape.mirrors
        starts = range(0, len(nodes), cluster.nodes_in_job)
        self._count = cluster.partitions_for(links.rows * (1 + shape.mirrors) // len(starts), scan.BLOCK_ROWS)
        hubs = _hubs(links.sample, shape.mirrors, self._count)
        self._stripes = [self._stripe(links, slice(at, at + cluster.nodes_in_job), shape, hubs) for at in starts]
        self.tallies = [tally for stripe in self._stripes for tally in stripe.heads]
        if not shape.mirrors and sum(tally.rows for tally in self.tallies) != links.rows:
            raise InputError(CHANGED)

    def _stripe(self, links: Scan, sources: slice, shape: Shape, hubs: Array) -> Stripe:
        cluster, own = self.cluster, self.nodes.keys[sources]
        deal = partial(_deal, shape.mirrors, own[[0, -1]], hubs, self._count)
        build = partial(_build, cluster.share(own), shape, scan.BLOCK_ROWS)
        blocks = cluster.persist(links.links.dealt(deal, self._count).map(build))
        found = cluster.results(blocks.map(_heads_of_each), self.nodes.keys.nbytes)
        return Stripe(sources, blocks, {tally: _places(self.nodes.keys, heads) for tally, heads in found})

    def __len__(self) -> int:
        return sum(tally.arcs for tally in self.tallies)

    def find_isolated(self) -> Array:
        """Which nodes are in no link. The driver knows the heads, so only a node that is none takes a pass."""
        is_isolated = np.ones(len(self.nodes), bool)
        for heads in (heads for stripe in self._stripes for heads in stripe.heads.values()):
            is_isolated[heads] = False
        return is_isolated & (self.out_weights() == 0) if is_isolated.any() and not self._mirrors else is_isolated

    def _runs(self, stripe: Stripe, without: Arcs | None) -> Dataset:
        """The runs of a stripe, in which the links ``without`` weigh nothing."""
        if without is None or not len(without):
            return stripe.blocks
        own = without[(stripe.sources.start <= without.tails) & (without.tails < stripe.sources.stop)]
        removed = Arcs(own.tails - stripe.sources.start, self.nodes.keys[own.heads])
        return stripe.blocks.map(lambda runs: (run.without(removed) for run in runs))

    def _each(
        self, work: Callable[[Run, Array], T], vector: Array, size: int = 0, without: Arcs | None = None
    ) -> Iterator[tuple[Stripe, Array, T]]:
        """Runs ``work`` on every run, with its stripe of ``vector``. Each result comes with the run's heads.

        The results of a stripe take about ``size`` bytes.
        """
        for stripe in self._stripes:
            unseen = dict(stripe.heads)
            with self.cluster.sharing(vector[stripe.sources]) as shared:
                results = self._runs(stripe, without).map(partial(_work_on_each, work, shared))
                for tally, result in self.cluster.results(results, size):
                    if tally not in unseen:
                        raise InputError(CHANGED)
                    yield stripe, unseen.pop(tally), result
            if unseen:
                raise InputError(CHANGED)

    def _select(self, work: Callable[[Run, Array], Arcs], vector: Array, size: int = 0) -> Arcs:
        parts = [Arcs(np.zeros(0, np.int64), np.zeros(0, np.int64), {name: np.zeros(0) for name in self.columns})]
        for stripe, _, arcs in self._each(work, vector, size):
            tails = arcs.tails.astype(np.int64) + stripe.sources.start
            parts.append(replace(arcs, tails=tails, heads=_native.positions(self.nodes.keys, arcs.heads)))
        return Arcs.joined(parts)

    def sweep(self, vector: Array, without: Arcs | None = None) -> Reals:
        """``W^T vector``, for the graph ``without`` some of its links."""
        self.sweeps += 1
        product = np.zeros(len(self.nodes))
        for _, heads, sums in self._each(Run.gather, vector, product.nbytes, without):
            product[heads] += sums
        return product

    def out_weights(self, without: Arcs | None = None) -> Reals:
        totals = np.zeros(len(self.nodes))
        for stripe in self._stripes:
            own = totals[stripe.sources]
            shares = self._runs(stripe, without).map(partial(_out_weights_of_task, len(own), self.cluster.cores))
            for start, sums in self.cluster.results(shares.shuffled(self.cluster.cores).map(_add_up), own.nbytes):
                own[start : start + len(sums)] = sums
        return totals

    def between(self, is_tail: Array, heads: Indices) -> Arcs:
        """The links from the nodes of a mask to some nodes."""
        wanted = keys.distinct(self.nodes.keys[heads])

        def select(run: Run, is_tail: Array) -> Arcs:
            arcs = run.arcs_into(wanted)
            return arcs[is_tail[arcs.tails]]

        return self._select(select, is_tail)

    def strongest_into(self, heads: Indices, strength: Reals, most: int) -> Arcs:
        """For each of some nodes, the links from its ``most`` strongest sources."""
        wanted = keys.distinct(self.nodes.keys[heads])
        found = self._select(lambda run, strength: run.arcs_into(wanted).strongest(strength, most), strength)
        return found.strongest(strength, most)

    def heaviest(self, strength: Reals, least: float, most: int) -> Arcs:
        """Up to ``most`` of the links whose weight times their source's ``strength`` is at least ``least``."""
        share = min(most / max(len(self), 1), 1.0)

        def select(run: Run, strength: Reals) -> Arcs:
            return run.heaviest(strength, least, math.ceil(share * len(run.tails)))

        return self._select(select, strength, min(most, len(self)) * _LINK_BYTES)

    def in_degrees(self, nodes: Indices) -> Indices:
        degrees = np.zeros(len(self.nodes), np.uint32)
        nothing = np.zeros(0, bool)
        for _, heads, counts in self._each(lambda run, _: run.in_degrees(), nothing, self.nodes.keys.nbytes):
            degrees[heads] += counts.astype(np.uint32)
        return degrees[nodes].astype(np.int64)


def _hubs(sample: Array, mirrors: bool, blocks: int) -> Array:
    """A sample finds them well enough: they change only the balance of the blocks."""
    heads, counts = np.unique([sample["head"], sample["tail"]] if mirrors else sample["head"], return_counts=True)
    return np.asarray(heads[counts > max(HUB_SHARE * counts.sum() / blocks, 1)])


def _heads_of_each(runs: Iterable[Run]) -> Iterator[tuple[Tally, Array]]:
    return ((run.tally, run.heads) for run in runs)


@cache
def _spare_the_collector() -> None:
    """A worker collects garbage after each task. Its modules would make that take as long as a block's product."""
    gc.collect()
    gc.freeze()


def _work_on_each(work: Callable[[Run, Array], T], shared: SharedVector, runs: Iterable[Run]) -> Iterator[Any]:
    _spare_the_collector()
    vector = shared.value()
    return ((run.tally, work(run, vector)) for run in runs)


def _out_weights_of_task(nodes: int, partitions: int, runs: Iterable[Run]) -> Iterator[tuple[int, tuple[int, Reals]]]:
    """These runs' share of the out-weights, in pieces. Each has its partition and its first node."""
    totals = np.zeros(nodes)
    for run in runs:
        np.add.at(totals, run.tails, run.columns.get("weight", 1.0))
    for number, piece in enumerate(packing.pieces_of(totals)):
        yield number % partitions, (number * packing.PIECE_ITEMS, piece)


def _add_up(pieces: Iterable[tuple[int, Reals]]) -> Iterator[tuple[int, Reals]]:
    sums: dict[int, Any] = {}
    for start, piece in pieces:
        sums[start] = sums.get(start, 0) + piece
    return ((start, sums[start]) for start in sorted(sums))
