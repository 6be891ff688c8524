"""The times of edges that are in memory: the rows in the span, and each node's latest row."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from . import _native
from ._columns import Array, as_array, text
from ._edges import Edges, Times
from ._errors import InputError
from ._options import Request
from ._session import Session

_WHOLE_PERIODS = ("Y", "M", "D")
"""NumPy's units for which a value stands for more than an instant."""


def within_span(edges: Edges, values: Any, column: str, request: Request, session: Session) -> tuple[Edges, Array]:
    """The edges in the request's span, with their times, and which of the given edges they are.

    ``values`` holds the time of each edge, from the column or attribute that messages call ``column``.
    """
    (times, are_dates), account = _native.read_times(session.runner, request.job, _readable(as_array(values)), column)
    is_inside = ~np.isnan(times)
    edges = replace(
        edges,
        sources=edges.sources[is_inside],
        targets=edges.targets[is_inside],
        weights=None if edges.weights is None else edges.weights[is_inside],
        times=Times(times[is_inside], are_dates),
        account=edges.account + account,
    )
    return edges if edges.has_own_nodes else _without_unused_nodes(edges), is_inside


def refuse_times(request: Request) -> None:
    """For a graph that is given as a matrix."""
    if "time_column" in request.fields:
        raise InputError("a matrix has no time_column; give a table of edges")


def _readable(values: Array) -> Times | list[str]:
    if values.dtype.kind in "iuf":
        return Times(values.astype(np.float64), False)
    if values.dtype.kind != "M":
        return [text(value) for value in values.tolist()]
    if np.datetime_data(values.dtype)[0] in _WHOLE_PERIODS:
        return list(np.where(np.isnat(values), "", np.datetime_as_string(values)).tolist())
    # Whole seconds and their fraction are converted apart, since a float cannot hold a count of nanoseconds.
    seconds, second = values.astype("datetime64[s]"), np.timedelta64(1, "s")
    return Times((seconds - np.datetime64(0, "s")) / second + (values - seconds) / second, True)


def _without_unused_nodes(edges: Edges) -> Edges:
    """A table's nodes are those of its rows in the span."""
    if edges.objects is None:
        return edges
    used, ends = np.unique(np.concatenate([edges.sources, edges.targets]), return_inverse=True)
    sources, targets = np.split(ends.astype(np.int64), 2)
    objects = [edges.objects[at] for at in used.tolist()]
    is_source = None if edges.is_source is None else edges.is_source[used]
    return replace(edges, sources=sources, targets=targets, objects=objects, is_source=is_source)
