"""Labels and base scores that are given in memory: as a mapping, a series, a table or an array."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _table
from ._columns import Array, Indices, amounts, as_array, factorize, is_path, library_of, text
from ._errors import InputError
from ._options import Request
from ._session import Session
from ._weights import one_column

MOST_CODES_COUNTED = 1 << 24
BASE_HEADINGS = ("base", "basescore", "score", "prior", "beta", "personalization", "personalisation")
TEXT_OPTIONS = ("control_column", "name_column")


@dataclass
class Labelling:
    nodes: Array | None
    """The nodes that are labelled; None where the labels go by position."""
    columns: list[Any]
    base: Any = None
    may_be_positions: bool = False
    """Whether ``nodes`` are row numbers, which stand for positions in a graph whose nodes are not numbers."""
    account: str = ""
    texts: dict[str, Any] = field(default_factory=dict)
    """The columns of the `TEXT_OPTIONS` that are asked for."""

    def __len__(self) -> int:
        return len(self.columns[0] if self.nodes is None else self.nodes)

    def coded(self) -> tuple[list[list[str]], Indices]:
        """The distinct labels, each with a part for every column, and each row's position among them."""
        labels: list[list[str]] = [[]]
        codes = np.zeros(len(self), np.int64)
        for column in self.columns:
            values, inner = factorize(as_array(column))
            parts = [[text(part) for part in value] if isinstance(value, tuple) else [text(value)] for value in values]
            positions: dict[tuple[str, ...], int] = {}
            combined = codes * len(values) + inner
            is_small = len(labels) * len(values) < MOST_CODES_COUNTED
            used = np.flatnonzero(np.bincount(combined)) if is_small else np.unique(combined)
            joined = ((*labels[code // len(values)], *parts[code % len(values)]) for code in used.tolist())
            renamed = np.fromiter((positions.setdefault(label, len(positions)) for label in joined), np.int64)
            labels = [list(label) for label in positions]
            codes = renamed[np.searchsorted(used, combined)]
        return labels, codes


def labelling(groups: Any, request: Request, name: str = "groups") -> Labelling:
    groups = _table.collected(groups)
    if (table := _table.of_frame(groups)) is not None:
        return _of_table(groups, table, request)
    if library_of(groups) == "pandas" and hasattr(groups, "index"):
        return Labelling(as_array(groups.index), [groups])
    if isinstance(groups, Mapping) or (library_of(groups) == "rustworkx" and hasattr(groups, "keys")):
        return Labelling(as_array(groups.keys()), [as_array(groups.values())])
    if not isinstance(groups, Iterable) or isinstance(groups, set | frozenset):
        raise TypeError(f"cannot read {name} from a {type(groups).__name__}")
    values = as_array(groups)
    values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values
    if values.ndim != 1:
        raise InputError(f"an array of {name} has one dimension, not the shape {values.shape}")
    if _are_pairs(values, are_labels=name == "groups"):
        return Labelling(as_array(pair[0] for pair in values), [as_array(pair[1] for pair in values)])
    if values.dtype == object and any(isinstance(value, set | frozenset) for value in values):
        raise InputError(f"{name}: give each node its label, not each group its members")
    return Labelling(None, [values])


def base_scores(given: Any, request: Request) -> Labelling:
    """Base scores in any form that labels have. The columns that the request names are those of the groups."""
    own = request.changed(node_column=None, group_column=None, base_column=None, **dict.fromkeys(TEXT_OPTIONS))
    given = one_column(_table.collected(given), "base")
    if (table := _table.of_frame(given)) is not None:
        own = own.changed(group_column=_column_of_base(given, table))
    return labelling(given, own, "base scores")


def _column_of_base(data: Any, table: _table.Table) -> list[str] | None:
    """The heading of the base scores in a table of nodes; None where only one column stands beside the nodes."""
    headings = table.headings or []
    words = {heading: "".join(filter(str.isalpha, heading.lower())).removesuffix("s") for heading in headings}
    if len(named := [heading for heading in headings if words[heading] in BASE_HEADINGS]) == 1:
        return named
    has_nodes_in_index = library_of(data) == "pandas" and (data.index.name or data.index.dtype.kind not in "iu")
    if len(headings) + bool(has_nodes_in_index) > 2 or table.evidence("").usual("group") is not None:
        raise InputError(
            f"base: no column among {', '.join(map(repr, headings))} is clearly the base scores; "
            'head it "base", or give it as a series by node'
        )
    return None


def given_scores(given: Any, request: Request, session: Session) -> Labelling:
    """The scores of a ranking from elsewhere, as the only column."""
    if is_path(given):
        nodes, scores = request.job.read_scores(session.runner, os.fspath(given))
        return Labelling(as_array(nodes), [scores])
    given = one_column(_table.collected(given), "scores")
    if (table := _table.of_frame(given)) is None:
        found = labelling(given, request, "scores")
    else:
        if library_of(given) == "pandas" and (given.index.name is not None or given.index.dtype.kind not in "iu"):
            table = _table.Table(["node", *(table.headings or [])], [given.index.to_series(), *table.columns])
        node, score = table.evidence("the scores").of_scores(request.job)
        found = Labelling(table.values(node), [table.columns[score]])
    return Labelling(found.nodes, [amounts(found.columns[0], "score", "scores, row", request.job)])


def _are_pairs(values: Array, are_labels: bool) -> bool:
    """Whether the values are ``(node, label)``. Labels in two parts would repeat their first, and a score has one."""
    if values.dtype != object or not all(isinstance(value, tuple | list) and len(value) == 2 for value in values):
        return False
    if not are_labels:
        return len(values) > 0
    return len(values) > 2 and 2 * len({text(pair[0]) for pair in values}) > len(values)


def _of_table(data: Any, table: _table.Table, request: Request) -> Labelling:
    if library_of(data) == "pandas":
        index = data.index.to_flat_index()
        table = table.with_index("" if data.index.name is None else str(data.index.name), index.to_series())
    else:
        table = table.with_index("", np.arange(len(table)))
    node, labels, (base, *texts), account = table.evidence("the groups").of_groups(request.job)
    nodes = table.values(node)
    is_numbered = (
        node == table.index and nodes.dtype.kind == "i" and np.array_equal(np.sort(nodes), np.arange(len(nodes)))
    )
    return Labelling(
        None if is_numbered and library_of(data) != "pandas" else nodes,
        [table.columns[at] for at in labels],
        None if base is None else table.columns[base],
        is_numbered,
        f"the groups: {account}",
        {name: table.columns[at] for name, at in zip(TEXT_OPTIONS, texts, strict=True) if at is not None},
    )
