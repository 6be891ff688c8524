"""The keywords of the package's functions, and the request that they make for the native side.

A keyword is declared once, below. Its annotation holds the function that makes its value JSON.
"""

from __future__ import annotations

import inspect
import json
import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, TypedDict, TypeVar, get_type_hints

import numpy as np

from . import _native
from ._columns import Path, is_path, text
from ._errors import SettingError, TargetError

Function = TypeVar("Function", bound=Callable[..., Any])


def _whole(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 <= int(value) < 2**63:
        raise SettingError(f"{name} must be a whole number from 0, not {value!r}")
    return int(value)


def _real(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise SettingError(f"{name} must be a finite number from 0, not {value!r}")
    return float(value)


def _flag(_: str, value: Any) -> bool:
    return bool(value)


def _text(_: str, value: Any) -> str:
    return str(value)


def _each(_: str, value: Any) -> list[str]:
    return [str(item) for item in ([value] if np.isscalar(value) else value)]


def _words(name: str, value: Any) -> list[str]:
    return value.split(",") if isinstance(value, str) else _each(name, value)


def _lengths(name: str, value: Any) -> list[int]:
    return [_whole(name, int(word) if word.strip().isdigit() else word) for word in _words(name, value)]


def _file(_: str, value: Any) -> str | None:
    """A list that is in memory goes to the native side by another way."""
    return os.fspath(value) if is_path(value) else None


Whole = Annotated[int | None, _whole]
Real = Annotated[float | None, _real]
Flag = Annotated[bool | None, _flag]
Word = Annotated[str | None, _text]
Words = Annotated[str | Sequence[str] | None, _words]
Number = Annotated[float | str | None, _text]
Column = Annotated[str | int | None, _text]
List = Annotated[Any, _file]
Target = Mapping[Any, Any] | str | Sequence[str]


class GraphOptions(TypedDict, total=False):
    undirected: Flag
    symmetrize: Flag
    directed: Flag
    two_mode: Flag
    self_loops: Word
    source_column: Column
    target_column: Column
    weight: Any
    weight_column: Column
    count_repeats: Flag
    node_column: Column
    group_column: Annotated[str | int | Sequence[str | int] | None, _words]
    base: Any
    base_column: Column
    header: Flag
    no_header: Flag
    decimal_mark: Word
    format: Word
    sheet: Annotated[str | int | Sequence[str | int] | None, _each]
    threads: int | None
    quiet: bool


class RuleOptions(GraphOptions, total=False):
    k: Whole
    centrality: Word
    alpha: Number
    damping: Number
    eligible: List


class RankOptions(RuleOptions, total=False):
    spark: str | None
    output: Path | None


class AimOptions(RuleOptions, total=False):
    target: Target | None
    cutoffs: Annotated[int | str | Sequence[int] | None, _lengths]
    tolerance: Real
    margin: Number
    acceptance: Number
    drift: Number
    growth: Number
    confidence: Number
    trials: Whole
    seed: Whole
    report: Path | None


class AuditOptions(AimOptions, total=False):
    spark: str | None


class LimitOptions(AimOptions, total=False):
    actions: Words
    admissible: Words
    candidates: List
    removable: List
    allow_sources: List
    allow_targets: List
    exclude: List
    protect: List
    forbid: List
    max_per_source: Whole
    max_per_target: Whole
    max_lost: Whole
    new_weight: Real
    budget: Real


class VerifyOptions(LimitOptions, total=False):
    edits: List
    result: List
    later: Flag
    spark: str | None


class SearchOptions(LimitOptions, total=False):
    keep: List
    width: Whole
    effort: Real
    frontier: Whole
    time_limit: Real
    output: Path | None


class DesignOptions(SearchOptions, total=False):
    method: Word
    spark: str | None


class CompareOptions(SearchOptions, total=False):
    methods: Words


class SweepOptions(SearchOptions, total=False):
    method: Word
    vary: Mapping[str, Any] | str | Sequence[str]


_KEYWORDS = {
    name: hint
    for options in (RankOptions, VerifyOptions, DesignOptions, CompareOptions, SweepOptions)
    for name, hint in get_type_hints(options, include_extras=True).items()
}
_CONVERTERS = {name: hint.__metadata__[0] for name, hint in _KEYWORDS.items() if hasattr(hint, "__metadata__")}
LISTS = [name for name, convert in _CONVERTERS.items() if convert is _file]
_SYNONYMS = {"damping": "alpha", "weight": "weight_column", "base": "base_column"}


def takes(options: type) -> Callable[[Function], Function]:
    """Shows a function's ``**options`` as keywords, to ``help`` and to notebooks."""

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in options.__annotations__
        ]
        positional = list(signature.parameters.values())[:-1]
        function.__signature__ = signature.replace(parameters=[*positional, *keywords])  # type: ignore[attr-defined]
        return function

    return spell_out


class Request:
    """A call's options, checked."""

    def __init__(self, task: str, fields: dict[str, Any], options: Mapping[str, Any]) -> None:
        self.task = task
        self.options = options
        """The user's own values."""
        self.fields = {
            name: value for name, value in fields.items() if value is not None and (value != [] or name == "recalled")
        }
        """What the native side gets."""
        self.job = _native.Job(json.dumps({**self.fields, "task": task}))
        if (recalled := json.loads(self.job.recalled())) is not None:
            self.fields |= {**recalled, "recalled": list(recalled)}

    @staticmethod
    def of(task: str, keywords: type, given: Mapping[str, Any], is_converted: bool = False) -> Request:
        """The request of a call that takes these ``keywords``, on a graph that perhaps ``is_converted`` already."""
        if unknown := given.keys() - keywords.__annotations__.keys():
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        options = {name: value for name, value in given.items() if value is not None}
        if options.get("weight") is False:
            del options["weight"]
        for synonym, name in _SYNONYMS.items():
            if synonym in options and name in options:
                raise SettingError(f"{synonym} cannot be used with {name}")
            if (synonym == "damping" and synonym in options) or _names_a_column(options.get(synonym)):
                options[name] = options.pop(synonym)
        if options.get("weight") is True:
            options["weight_column"] = "weight"
        if "weight" in options and options.get("count_repeats"):
            raise SettingError("weight cannot be used with count_repeats")
        if options.get("header") is False:
            options["no_header"] = True
        fields = {name: _CONVERTERS[name](name, value) for name, value in options.items() if name in _CONVERTERS}
        fields.update(_target(options.get("target", [])), vary=_vary(options.get("vary", [])))
        fields["result_json"] = _design_json(options.get("result"), is_required=True)
        fields["earlier_json"] = _design_json(options.get("keep", options.get("edits")), is_required=False)
        fields["settled"] = [f"{name}_column" for name in ("weight", "base") if name in options]
        fields["settled"] += _COLUMN_OPTIONS if is_converted else []
        return Request(task, fields, options)

    def changed(self, **fields: Any) -> Request:
        """The same request with some fields replaced, or with None taken out."""
        return Request(fields.pop("task", self.task), {**self.fields, **fields}, self.options)

    def reading(self) -> Request:
        """Only the options that say how the graph is read."""
        fields = {name: value for name, value in self.fields.items() if name in GraphOptions.__annotations__}
        # Weights that were given as values are not held on to.
        weight = {"weight": True if self.get("weight") is True else GIVEN} if "weight" in self.options else {}
        return Request("rank", {**fields, "recalled": self.fields.get("recalled")}, weight)

    def __reduce__(self) -> tuple[Any, ...]:
        return Request, (self.task, self.fields, self.reading().options)

    def keeps_loops(self) -> bool:
        return bool(self.fields.get("self_loops", "").strip() == "keep")

    def wants_own_weights(self) -> bool:
        """Whether the weights are whatever the graph holds as such. An earlier result records that by the name."""
        is_recalled = (
            "weight_column" in self.fields.get("recalled", []) and self.fields.get("weight_column") == "weight"
        )
        return is_recalled or self.get("weight") is True

    def get(self, name: str) -> Any:
        return self.options.get(name)

    def is_weighted(self) -> bool:
        return "weight" in self.options or "weight_column" in self.fields or bool(self.fields.get("count_repeats"))

    def call(self, function: str, graph: Any, groups: Any) -> str:
        """The call, for the report. Data is named rather than spelt out."""

        def spelt(name: str, value: Any) -> str:
            is_data = name in ("graph", "groups", "base", "weight", *LISTS) and value is not True
            return repr(os.fspath(value)) if is_path(value) else name if is_data else repr(value)

        given = {"groups": groups, **self.options}
        shown = [name for name, value in given.items() if value is not None and value is not False]
        arguments = [f"{name}={spelt(name, given[name])}" for name in shown if name not in _NOT_REPEATED]
        return f"fairtop.{function}({', '.join([spelt('graph', graph), *arguments])})"


GIVEN = "given"
"""Stands for weights that came as values, in a request that is kept."""
_COLUMN_OPTIONS = ["source_column", "weight_column", "node_column", "group_column", "base_column"]
_NOT_REPEATED = ("output", "report", "quiet", "threads")


def _design_json(design: Any, is_required: bool) -> str | None:
    """The JSON of an earlier result that is in memory."""
    if hasattr(design, "changes"):
        return json.dumps(design.to_dict()) if design.to_dict()["makes_edits"] or is_required else None
    if design is None or is_path(design):
        return None
    return json.dumps(dict(design)) if is_required or (isinstance(design, Mapping) and "schema" in design) else None


def _names_a_column(value: Any) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _target(target: Any) -> dict[str, list[str]]:
    if isinstance(target, Mapping):
        return {"clauses": _clauses(target)}
    if isinstance(target, str | list | tuple):
        return {"target": _each("target", target)}
    raise TargetError(f'a target is a mapping like {{"women": 0.5}} or text like "women=50%", not {target!r}')


def _amount(value: Any) -> str:
    """An integer is seats, a float is a share, and a pair is a range whose ends may be None."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return "..".join("" if end is None else _amount(end) for end in value)
    return str(value)


def _clauses(target: Mapping[Any, Any]) -> list[str]:
    names = ("/".join(map(text, group)) if isinstance(group, tuple) else text(group) for group in target)
    return [f"{name}={_amount(value)}" for name, value in zip(names, target.values(), strict=True)]


def _vary(vary: Any) -> list[list[str]]:
    """Each setting followed by its values, or text as on the command line."""
    if not isinstance(vary, Mapping):
        return [[item] for item in _each("vary", vary)]

    def spelt(value: Any) -> str:
        return ",".join(_clauses(value)) if isinstance(value, Mapping) else _amount(value)

    return [[name, *map(spelt, [values] if np.isscalar(values) else values)] for name, values in vary.items()]
