"""Why one node stands where it does."""

from __future__ import annotations

import copy
import json
import os
from typing import Any

from . import _native
from ._columns import Path
from ._display import frame
from ._results import Origin

_ENDS = ("node", "source", "target", "old_target")


class Explanation:
    """One node's place in the ranking, the links that put it there, and what edits do to it.

    Attributes:
        node, group: The node, and its group if there are groups.
        before: Its ``rank`` and ``score``, the ``cutoff``, and its ``distance`` from that.
        after: The same with the edits, if any were given.
        sources: The links that give it most, each with its ``node``, ``contribution`` and ``share``.
        causes: Each edit that moves its score, with the ``change``. The changes add up to that of the score.
        notes, note_codes: What was guessed, rounded or left out, and the code of each note.
    """

    def __init__(self, found: _native.Explanation, origin: Origin, call: str, title: str | None) -> None:
        document, self._summary, self._page, self._figures = found.rendered(call, title)
        self._files = origin.files
        self._data: dict[str, Any] = json.loads(document)
        data = self._data

        def with_nodes(item: dict[str, Any]) -> dict[str, Any]:
            return {**item, **{end: origin.node(item[end]) for end in _ENDS if item.get(end) is not None}}

        self.node: Any = origin.node(data["node"])
        self.group: str | None = data["group"]
        self.before: dict[str, Any] = data["before"]
        self.after: dict[str, Any] | None = data["after"]
        self.sources: list[dict[str, Any]] = list(map(with_nodes, data["sources"]))
        self.causes: list[dict[str, Any]] = list(map(with_nodes, data["causes"]))
        self.notes: list[str] = data["notes"]
        self.note_codes: list[str] = data["note_codes"]

    def to_dict(self) -> dict[str, Any]:
        """The JSON of ``fairtop explain``."""
        return copy.deepcopy(self._data)

    def to_frame(self, library: str = "pandas") -> Any:
        """The causes, or without edits the sources, as a table of ``pandas``, ``polars`` or ``pyarrow``."""
        rows, headings = self.causes, ["kind", "source", "target", "action", "old_target", "change"]
        if self.after is None:
            rows, headings = self.sources, ["node", "group", "contribution", "share"]
        return frame(headings, [[row.get(heading) for heading in headings] for row in rows], library)

    def report(self, path: Path) -> None:
        """Write a self-contained HTML page."""
        _native.write(os.fspath(path), self._files, self._page)

    def __repr__(self) -> str:
        return f"<fairtop.Explanation: {self._summary}>"

    def _repr_html_(self) -> str:
        return self._figures
