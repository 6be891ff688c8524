"""The links of a table of papers, teams or meetings. The native side reads its cells, as it does those of a file."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from . import _native
from ._columns import exact_text, text
from ._edges import Edges, Naming, Times
from ._errors import SettingError
from ._options import Request
from ._session import Session
from ._table import Table


def of_members(table: Table, request: Request, session: Session) -> Edges | None:
    """The mutual links among the members of each row; None where the request names no such column of this table."""
    if "members" not in request.fields:
        return None
    evidence = table.evidence("the edges")
    if not (used := evidence.of_members(request.job)):
        return None
    if request.is_weighted() and not {"weight_column", "count_repeats"} & request.fields.keys():
        raise SettingError("with members, weight is the name of a column")
    objects: dict[str, Hashable] = {}

    def name(member: Any) -> str:
        if type(member) is not str:
            objects.setdefault(text(member), int(member) if isinstance(member, float) and member % 1 == 0 else member)
        return text(member)

    def cell(value: Any) -> str:
        if not isinstance(value, list | tuple | set | frozenset | np.ndarray):
            return name(value)
        members = value.tolist() if isinstance(value, np.ndarray) else value
        return "".join(name(member) + _native.LIST_SEPARATOR for member in members)

    count = len(request.fields["members"])
    cells = [list(map(cell, table.values(at).tolist())) for at in used[:count]]
    cells += [list(map(exact_text, table.values(at))) for at in used[count:]]
    names, ends, weights, latest, account = evidence.member_links(session.runner, request.job, cells)
    nodes = [objects.get(name, name) for name in names]
    return Edges(
        ends[0],
        ends[1],
        Naming.TEXT if nodes == names else Naming.OBJECTS,
        weights if request.is_weighted() else None,
        objects=nodes,
        has_own_nodes=False,
        undirected=True,
        account=account,
        latest_times=latest and Times(*latest),
    )
