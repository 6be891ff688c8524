"""The table of groups: each row's key, label and base score, brought to the driver in one pass."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import _native
from .._columns import Array, Reals, amounts, as_array
from .._errors import InputError
from .._labels import Labelling, labelling
from .._options import Request
from . import keys, packing
from .cluster import TABLE_ROWS, Cluster, with_digests
from .datasets import Dataset
from .frames import VALUE_BYTES, Frame, NumberColumn, is_remote
from .keys import Ids
from .text import open_frame

UNLABELLED = "(unlabelled)"
MOST_LABELS = 10_000


class LabelledRows(NamedTuple):
    keys: Array
    labels: list[list[str]]
    codes: Array
    """Each row's position among the labels."""
    base: Reals | None
    left_out: int
    """How many rows name no possible node."""


@dataclass
class GroupTable:
    cluster: Cluster
    frame: Frame
    batches: Dataset
    """Their columns are the node, the parts of its label, any base score, and the row's digest."""
    label_parts: int
    base: NumberColumn | None
    has_integer_ids: bool
    account: str

    @staticmethod
    def open(cluster: Cluster, groups: Any, request: Request, edges: Frame) -> GroupTable:
        if is_remote(groups):
            frame = open_frame(cluster, groups, "the groups", "labels", request, edges)
            node, labels, (base, *_), account = frame.evidence().of_groups(request.job)
            account = f"{frame.name}: {account}"
        else:
            given = labelling(groups, request)
            frame, account = _frame_of(cluster, given, request), given.account
            node, labels = 0, list(range(1, 1 + len(given.columns)))
            base = None if given.base is None else 1 + len(labels)
        used = [frame.column(at) for at in (node, *labels, base) if at is not None]
        data = frame.data.select([column.alias(f"c{at}") for at, column in enumerate(used)])
        reader = None if base is None else frame.numbers(base, "base", request)
        batches = cluster.persist(cluster.batches_in(with_digests(data)))
        return GroupTable(cluster, frame, batches, len(labels), reader, frame.is_integer(node), account)

    def names(self) -> Dataset:
        """Arrow arrays with each row's name."""
        return self.batches.map(lambda batches: (keys.as_text(batch.column(0)) for batch in batches))

    def read(self, ids: Ids) -> LabelledRows:
        """All rows, with their labels cleaned, so that each label has one part."""
        work = partial(_read, self.frame.name, ids, self.label_parts, self.base)
        size = self.batches.total_length() * VALUE_BYTES
        parts: list[LabelledRows] = list(self.cluster.results_of_rows(self.batches, work, size))
        distinct = list({tuple(label): label for part in parts for label in part.labels}.values())
        if not parts or len(distinct) > MOST_LABELS:
            fault = _too_many_labels(self.frame.name) if parts else f"{self.frame.name}: it holds no rows"
            raise InputError(fault)
        cleaned = _native.Groups.clean(self.cluster.session.runner, distinct, self.frame.is_text)
        names = sorted({*cleaned, UNLABELLED})
        code_of = {tuple(label): names.index(name) for label, name in zip(distinct, cleaned, strict=True)}
        codes = [np.array([code_of[tuple(label)] for label in part.labels], np.int16)[part.codes] for part in parts]
        return LabelledRows(
            np.concatenate([part.keys for part in parts]),
            [[name] for name in names],
            np.concatenate(codes),
            None if self.base is None else np.concatenate([np.asarray(part.base) for part in parts]),
            sum(part.left_out for part in parts),
        )


def _too_many_labels(table: str) -> str:
    return f"{table}: over {MOST_LABELS} labels are names; choose the column with group_column"


def _frame_of(cluster: Cluster, given: Labelling, request: Request) -> Frame:
    nodes = np.arange(len(given)) if given.nodes is None else given.nodes
    are_integers = all(isinstance(node, int | np.integer) and abs(int(node)) < 2**63 for node in nodes.tolist())
    columns = [pa.array(nodes.tolist(), pa.int64()) if are_integers else _spelt(nodes)]
    columns += [_spelt(as_array(column)) for column in given.columns]
    if given.base is not None:
        columns.append(pa.array(amounts(given.base, "base", "row", request.job)))
    names = [f"c{at}" for at in range(len(columns))]
    kinds = ("bigint" if column.type == pa.int64() else str(column.type) for column in columns)
    data = cluster.frame_of(pa.table(columns, names), ", ".join(map(" ".join, zip(names, kinds, strict=True))))
    return Frame(data, "the groups", None, ([], [None] * len(columns)))


def _spelt(values: Array) -> Any:
    return pa.array([keys.spelt(value) for value in values.tolist()], pa.string())


def _read(table: str, ids: Ids, parts: int, base: NumberColumn | None, batches: Iterable[Any]) -> Iterator[Any]:
    for nodes, *others in packing.tables_in(batches, TABLE_ROWS):
        if nodes.null_count or (pa.types.is_string(nodes.type) and pc.any(pc.equal(nodes, "")).as_py()):
            raise InputError(f"{table}: a label has no node")
        if ids.are_integers:
            found, is_valid = ids.of_values(nodes)
        else:
            found, is_valid = ids.of_names(keys.as_text(nodes)), np.ones(len(nodes), bool)
        coded = [keys.as_text(column).dictionary_encode() for column in others[:parts]]
        places, codes = Labelling(found, [column.indices for column in coded]).coded()
        if len(places) > MOST_LABELS:
            raise InputError(_too_many_labels(table))
        labels = [
            [column.dictionary[int(at)].as_py() for column, at in zip(coded, place, strict=True)] for place in places
        ]
        scores = None if base is None else base.read(others[-1])[is_valid]
        yield LabelledRows(found[is_valid], labels, codes[is_valid].astype(np.int16), scores, int((~is_valid).sum()))
