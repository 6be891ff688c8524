"""Results, with the user's own nodes in them."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol, overload

from . import _native
from ._columns import Path
from ._display import escaped, frame, markup
from ._document import Rendered
from ._plan import Change

_NODE_COLUMNS = {"node", "source", "target"}


class Edit(NamedTuple):
    """A new link. It is a tuple, so a list of them goes straight into ``add_edges_from``."""

    source: Any
    target: Any


class _Ranks(NamedTuple):
    node: Any
    group: str
    rank_before: int
    rank_after: int


class Crossing(_Ranks):
    """A node that entered or left the top k. It unpacks as ``(node, group, rank_before, rank_after)``, from rank 1."""

    score_before: float | None = None
    score_after: float | None = None
    cause: str | None = None
    """The main reason, as in the JSON."""


def _crossing(item: dict[str, Any], origin: Origin) -> Crossing:
    crossing = Crossing(origin.node(item["node"]), item["group"], item["rank_before"], item["rank_after"])
    crossing.score_before, crossing.score_after, crossing.cause = (
        item["score_before"],
        item["score_after"],
        item["cause"],
    )
    return crossing


class Ranked(NamedTuple):
    """A node in a ranking."""

    rank: int
    node: Any
    group: str | None
    score: float


class Snapshot(NamedTuple):
    """The composition of a top k."""

    counts: dict[str, int]
    """Seats, by group."""
    unfairness: float
    """``(seats/k - share)^2``, averaged over the groups with a target."""
    margin: float
    """The relative distance from the cutoff within which no reordering breaks the target."""
    cutoff: float
    """The k-th score."""
    through_tie: bool
    """Whether the target holds only through a tie at the cutoff."""


class Origin(Protocol):
    """The graph that a result is about."""

    @property
    def files(self) -> list[str]:
        """The inputs, which no output may replace."""

    def node(self, name: str) -> Any:
        """The user's node behind a name."""

    def apply(self, graph: Any, changes: list[Change]) -> Any:
        """A copy of ``graph``, or of this one, with the edits made."""


class _Report:
    """What all results can do."""

    def __init__(self, document: _native.Document, origin: Origin, call: str) -> None:
        self._document: _native.Document | Rendered = document
        self._origin = origin
        self._call = call
        self._data: dict[str, Any] = json.loads(document.json())

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_document": Rendered.of(self._document, self._call)}

    def _write(self, path: Path, content: str) -> None:
        _native.write(os.fspath(path), self._origin.files, content)

    def to_dict(self) -> dict[str, Any]:
        """The JSON of the command of the same name. Nodes and groups are strings in it."""
        return copy.deepcopy(self._data)

    def report(self, path: Path) -> None:
        """Write a self-contained HTML page."""
        self._write(path, self._document.page(self._call))

    @cached_property
    def figures(self) -> dict[str, dict[str, list[Any]]]:
        """The data behind each figure of the page, as columns: ``pandas.DataFrame(result.figures["shares"])``."""
        tables: dict[str, dict[str, list[Any]]] = json.loads(self._document.figure_data())
        for table in tables.values():
            table.update({name: list(map(self._origin.node, table[name])) for name in table.keys() & _NODE_COLUMNS})
        return tables

    def __repr__(self) -> str:
        return f"<fairtop.{type(self).__name__}: {self._document.summary()}>"

    def _snapshot(self, when: str) -> Snapshot:
        return Snapshot(*(self._data[when][field] for field in Snapshot._fields))

    def _figures_html(self) -> str:
        reason = f"<p>{escaped(self._data['reason'])}</p>" if "reason" in self._data else ""
        return (self._document.figures() or f"<p><b>{escaped(self._document.summary())}</b></p>") + reason


class Result(_Report):
    """A design, judged on the whole edited graph.

    Attributes:
        edits: The new links, in an order in which the early ones win seats. Where links may also be
            removed or moved, it is ``changes``.
        changes: The same edits, each with its action and its weight.
        reached: Whether the target is met. If not, ``edits`` is the closest design found.
        status: ``"reached"`` or ``"not-reached"``.
        reason: Why the target is not met, or None.
        method: The method's name.
        search: For ``auto``, the stage that found the design, and the size and time of the first design.
        alpha: The value of alpha; None under in-degree.
        cost: The total cost of the edits: their number, unless the candidates have costs.
        lower_bound: A proved minimum number of edits, where the method has one.
        cost_lower_bound: A proved minimum cost, where the candidates have costs.
        optimal: Whether it is proved that no admissible design is cheaper.
        before, after: The composition of the top k.
        chance: For each group, what chance would give it before the edits, as in the JSON.
        entered, left: The nodes that crossed the cutoff.
        losses: The nodes that lose incoming links, each with their number.
        exposure: Each group's share of ``1 / log2(1 + rank)`` over the top k, after the edits.
        cutoffs, robustness, maximize: As in the JSON, where they were asked for.
        plausibility: How many ``new_links`` there are, and how many are ``without_common_neighbour``.
        via: For each change, up to three common neighbours of its ends, the strongest first.
        adoption: How many edits of an earlier design are ``adopted``, ``pending`` and ``obsolete``.
        earlier_edits: With ``later``, each of those edits and its ``status``, as in the JSON.
        progress: For each step toward the target, the edits needed so far and the counts then.
        stability: The overlap, Kendall's tau and Spearman's correlation with the original ranking.
        varied: In a sweep, the value of each varied setting.
        notes, note_codes: What was guessed, rounded or left out, and the code of each note.
    """

    _has_details = False

    def __init__(self, document: _native.Document, origin: Origin, call: str) -> None:
        super().__init__(document, origin, call)
        data, node = self._data, origin.node
        self.changes: list[Change] = [
            Change(
                node(edit["source"]),
                node(edit["target"]),
                edit.get("action", "add"),
                node(edit["old_target"]) if "old_target" in edit else None,
                edit.get("weight"),
            )
            for edit in data["edits"]
        ]
        only_adds = data["actions"] == ["add"]
        self.edits: list[Any] = [Edit(*change[:2]) if only_adds else change for change in self.changes]
        self.losses: dict[Any, int] = {node(loss["node"]): loss["links"] for loss in data.get("losses", [])}
        self.exposure: dict[str, float] = data["after"]["exposure"]
        self.cutoffs: list[dict[str, Any]] = data.get("cutoffs", [])
        self.robustness: dict[str, Any] | None = data.get("robustness")
        self.maximize: dict[str, Any] | None = data.get("maximize")
        self.plausibility: dict[str, int] | None = data.get("plausibility")
        self.via: list[list[Any]] = [list(map(node, edit.get("via", []))) for edit in data["edits"]]
        adoption = dict(data.get("adoption", {}))
        self.earlier_edits: list[dict[str, str]] = adoption.pop("edits", [])
        self.adoption: dict[str, int] | None = adoption or None
        self._has_details = document.wants_details()
        self.status: str = data["status"]
        self.reached: bool = self.status == "reached"
        self.reason: str | None = data.get("reason")
        self.method: str = data["method"]
        self.search: dict[str, Any] | None = data.get("search")
        self.alpha: float | None = data["centrality"]["alpha"]
        self.cost: float = data["cost"]
        self.lower_bound: int | None = data["lower_bound"]
        self.cost_lower_bound: float | None = data["cost_lower_bound"]
        self.optimal: bool = data["optimal"]
        self.before: Snapshot = self._snapshot("before")
        self.after: Snapshot = self._snapshot("after")
        self.entered: list[Crossing] = [_crossing(item, origin) for item in data["entered"]]
        self.left: list[Crossing] = [_crossing(item, origin) for item in data["left"]]
        self.chance: dict[str, dict[str, Any]] = data["chance"]
        self.progress: list[dict[str, Any]] = data["progress"]
        self.stability: dict[str, float] = data["stability"]
        self.varied: dict[str, str] = {}
        self.notes: list[str] = data["notes"]
        self.note_codes: list[str] = data["note_codes"]

    def apply(self, graph: Any = None) -> Any:
        """A copy of ``graph``, of the same library, with the edits made. The original is not changed.

        After ``symmetrize`` the copy is directed and holds both directions of the old edges. Without
        an argument, or for the design's own file, it is a `Graph`. To rank the copy as the design did,
        pass ``alpha=result.alpha``: Katz's default alpha follows the degrees, which edits change.
        """
        return self._origin.apply(graph, self.changes)

    def _edit_table(self) -> tuple[list[str], list[Any]]:
        data = self._data
        headings = ["source", "target"]
        headings += ["action", "old_target"] if data["actions"] != ["add"] else []
        headings += ["weight"] if data["graph"]["weighted"] else []
        headings += ["cost"] if any("cost" in edit for edit in data["edits"]) else []
        rows = [{**edit, **change._asdict()} for edit, change in zip(data["edits"], self.changes, strict=True)]
        if self._has_details:
            headings += ["status", "common_neighbours", "via"]
            rows = [{"common_neighbours": None, **row, "via": "; ".join(row.get("via", []))} for row in rows]
        return headings, [[row[heading] for heading in headings] for row in rows]

    def to_frame(self, library: str = "pandas") -> Any:
        """The edits as a table of ``pandas``, ``polars`` or ``pyarrow``."""
        return frame(*self._edit_table(), library)

    def to_csv(self, path: Path) -> None:
        """Write the edits as the command's ``-o`` does."""
        self._write(path, self._document.csv())

    def _repr_html_(self) -> str:
        edits = markup(*self._edit_table(), len(self.edits), 10) if self.edits else ""
        return self._figures_html() + edits


class Audit(_Report):
    """Who holds the top k, and who is near the cutoff.

    Attributes:
        counts: Seats, by group.
        before: The same with the unfairness and the margin.
        chance: For each group, its ``expected`` seats, their ``low`` and ``high``, the ``p_value``, whether the gap
            is a ``finding``, its ``impact_ratio``, and with a control the same under ``controlled``.
        why: With ``why=True``, what each group's links are like, as in the JSON.
        reached: Whether the target is met; None without one.
        reason: Why it is not, or None.
        alpha: The value of alpha; None under in-degree.
        top: The top k.
        near_cutoff: The nodes just above and just below the cutoff.
        exposure: Each group's share of ``1 / log2(1 + rank)`` over the top k.
        furthest: For each group, the length of list at which it is furthest from its share.
        cutoffs, robustness: As in the JSON, where they were asked for.
        notes, note_codes: What was guessed, rounded or left out, and the code of each note.
    """

    def __init__(self, document: _native.Document, origin: Origin, call: str) -> None:
        super().__init__(document, origin, call)
        data = self._data
        self.before: Snapshot = self._snapshot("before")
        self.counts: dict[str, int] = self.before.counts
        self.chance: dict[str, dict[str, Any]] = data["chance"]
        self.why: dict[str, dict[str, Any]] | None = data.get("why")
        self.reached: bool | None = data["status"] == "reached" if "status" in data else None
        self.reason: str | None = data.get("reason")
        self.alpha: float | None = data["centrality"]["alpha"]
        self.exposure: dict[str, float] = data["before"]["exposure"]
        self.furthest: dict[str, dict[str, float]] = data["furthest"]
        self.cutoffs: list[dict[str, Any]] = data.get("cutoffs", [])
        self.robustness: dict[str, Any] | None = data.get("robustness")
        self.top: list[Ranked] = self._ranked("top")
        self.near_cutoff: list[Ranked] = self._ranked("near_cutoff")
        self.notes: list[str] = data["notes"]
        self.note_codes: list[str] = data["note_codes"]

    def _ranked(self, key: str) -> list[Ranked]:
        return [Ranked(**{**item, "node": self._origin.node(item["node"])}) for item in self._data[key]]

    def to_frame(self, library: str = "pandas") -> Any:
        """The top k as a table of ``pandas``, ``polars`` or ``pyarrow``."""
        return frame(Ranked._fields, self.top, library)

    def _repr_html_(self) -> str:
        return self._figures_html()


class Study(_Report, Sequence[Result]):
    """The results of `compare` or `sweep`, as a sequence.

    Attributes:
        results: One for each method, or for each combination of the varied values.
    """

    def __init__(self, document: _native.Document, origin: Origin, call: str) -> None:
        super().__init__(document, origin, call)
        self.results: list[Result] = [Result(part, origin, call) for part in document.parts()]
        for result, data in zip(self.results, self._data["results"], strict=True):
            result.varied = data.get("varied", {})

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self.results[index]

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def to_frame(self, library: str = "pandas") -> Any:
        """A row for each result, as a table of ``pandas``, ``polars`` or ``pyarrow``."""
        rows = [_study_row(data) for data in self._data["results"]]
        return frame(list(rows[0]) if rows else [], [list(row.values()) for row in rows], library)

    def to_csv(self, path: Path) -> None:
        """Write the table as the command's ``-o`` does."""
        self._write(path, self._document.csv())

    def _repr_html_(self) -> str:
        return self._document.figures() + markup(*self._document.table(), len(self), 60)

    @cached_property
    def figures(self) -> dict[str, dict[str, list[Any]]]:
        """Under ``results``, the columns of `to_frame`, from which every figure of the page is drawn."""
        rows = [_study_row(data) for data in self._data["results"]]
        return {"results": {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}}


def _study_row(data: dict[str, Any]) -> dict[str, Any]:
    numeric = {"k": int, "width": int, "plausible": int, "budget": float}
    varied = {name: numeric.get(name, str)(value) for name, value in data.get("varied", {}).items()}
    seats = {
        f"{when}_{group}": data[when]["counts"][group] for group in data["population"] for when in ("before", "after")
    }
    adds_edges = data["makes_edits"]
    return {
        **varied,
        "method": data["method"],
        "centrality": data["centrality"]["name"],
        **seats,
        "status": data["status"],
        "edits": len(data["edits"]) if adds_edges else None,
        "cost": data["cost"] if adds_edges else None,
        "lower_bound": data["lower_bound"],
        "reduction": data["reduction"],
        "overlap": data["stability"]["overlap"],
        "seconds": data["seconds"]["search"] + data["seconds"]["verify"],
        "reason": data.get("reason"),
        **{name: value for name, value in data.get("maximize", {}).items() if name != "group"},
    }
