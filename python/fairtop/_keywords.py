"""The keywords of each function, for type checkers. scripts/generate writes this file."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

from ._columns import Path


class GraphOptions(TypedDict, total=False):
    base: Any
    base_column: str | int | None
    by: str | int | None
    control_column: str | int | None
    count_repeats: bool | None
    decimal_mark: str | None
    directed: bool | None
    format: str | None
    group_column: str | int | Sequence[str | int] | None
    header: bool | None
    max_members: int | None
    members: str | int | Sequence[str | int] | None
    name_column: str | int | None
    no_header: bool | None
    node_column: str | int | None
    quiet: bool | None
    self_loops: str | None
    sheet: str | int | Sequence[str | int] | None
    since: Any
    source_column: str | int | None
    symmetrize: bool | None
    target_column: str | int | None
    threads: int | None
    time_column: str | int | None
    two_mode: bool | None
    undirected: bool | None
    until: Any
    weight: Any
    weight_column: str | int | None


class CommonOptions(TypedDict, total=False):
    alpha: float | str | None
    base: Any
    base_column: str | int | None
    by: str | int | None
    centrality: str | None
    count_repeats: bool | None
    damping: float | str | None
    decimal_mark: str | None
    directed: bool | None
    eligible: Any
    format: str | None
    group_column: str | int | Sequence[str | int] | None
    header: bool | None
    k: int | None
    max_members: int | None
    members: str | int | Sequence[str | int] | None
    no_header: bool | None
    node_column: str | int | None
    quiet: bool | None
    self_loops: str | None
    sheet: str | int | Sequence[str | int] | None
    since: Any
    source_column: str | int | None
    symmetrize: bool | None
    target_column: str | int | None
    threads: int | None
    time_column: str | int | None
    two_mode: bool | None
    undirected: bool | None
    until: Any
    weight: Any
    weight_column: str | int | None


class AimOptions(CommonOptions, total=False):
    acceptance: float | str | None
    confidence: float | str | None
    control_column: str | int | None
    cutoffs: int | str | Sequence[int] | None
    drift: float | str | None
    growth: float | str | None
    margin: float | str | None
    name_column: str | int | None
    report: Path | None
    seed: int | None
    target: Mapping[Any, Any] | str | Sequence[str] | None
    title: str | None
    tolerance: float | None
    trials: int | None


class LimitOptions(AimOptions, total=False):
    actions: str | Sequence[str] | None
    active_since: Any
    admissible: str | Sequence[str] | None
    allow_sources: Any
    allow_targets: Any
    budget: float | None
    candidates: Any
    exclude: Any
    forbid: Any
    max_asked: int | None
    max_lost: int | None
    max_per_source: int | None
    max_per_target: int | None
    maximize: str | None
    new_weight: float | None
    plausible: int | None
    protect: Any
    removable: Any


class SearchOptions(LimitOptions, total=False):
    effort: float | None
    frontier: int | None
    keep: Any
    output: Path | None
    skip_stage: str | Sequence[str] | None
    time_limit: float | None
    verbose: bool | None
    width: int | None


class RankOptions(CommonOptions, total=False):
    output: Path | None
    spark: str | None


class AuditOptions(AimOptions, total=False):
    score_column: str | int | None
    scores: Any
    spark: str | None
    why: bool | None


class DesignOptions(SearchOptions, total=False):
    details: bool | None
    method: str | None
    spark: str | None


class VerifyOptions(LimitOptions, total=False):
    details: bool | None
    edits: Any
    later: bool | None
    result: Any
    spark: str | None


class CompareOptions(SearchOptions, total=False):
    edits: Any
    methods: str | Sequence[str] | None


class SweepOptions(SearchOptions, total=False):
    method: str | None
    vary: Mapping[str, Any] | str | Sequence[str]


class ExplainOptions(CommonOptions, total=False):
    edits: Any
    name_column: str | int | None
    new_weight: float | None
    node: Any
    report: Path | None
    result: Any
    title: str | None
