"""The request that a call's keywords make for the native side. The table of options says what each keyword is."""

from __future__ import annotations

import inspect
import json
import math
import numbers
import os
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._columns import is_path, text
from ._declarations import GRAPH, OPTIONS, Declaration, keywords_of, options_of
from ._errors import SettingError, TargetError

Function = TypeVar("Function", bound=Callable[..., Any])
INPUT_FILES = [name for name, option in OPTIONS.items() if option.is_input]


def _whole(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not 0 <= int(value) < 2**64:
        raise SettingError(f"{name} must be a whole number from 0, not {value!r}")
    return int(value)


def _real(name: str, value: Any) -> float | str:
    """JSON has no infinity, so that is the text ``inf``, as in a result's request."""
    if isinstance(value, str) and value == "inf":
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise SettingError(f"{name} must be a number from 0, not {value!r}")
    return float(value) if math.isfinite(value) else "inf"


def _flag(_: str, value: Any) -> bool:
    return bool(value)


def _text(_: str, value: Any) -> str:
    return str(value)


def _name(_: str, value: Any) -> str:
    """As labels are spelt: ``1.0`` is ``1``, and a tuple names an intersectional group."""
    return "/".join(map(text, value)) if isinstance(value, tuple) else text(value)


def _each(_: str, value: Any) -> list[str]:
    return [str(item) for item in ([value] if np.isscalar(value) else value)]


def _words(name: str, value: Any) -> list[str]:
    return value.split(",") if isinstance(value, str) else _each(name, value)


def _lengths(name: str, value: Any) -> list[int]:
    return [_whole(name, int(word) if word.strip().isdigit() else word) for word in _words(name, value)]


def _file(_: str, value: Any) -> str | list[int] | None:
    """A name that is not Unicode goes as its bytes. A list that is in memory goes to the native side by another way."""
    if not is_path(value):
        return None
    name = os.fsdecode(value)
    return list(os.fsencode(name)) if any("\ud800" <= letter <= "\udfff" for letter in name) else name


_CONVERTERS: dict[str, Callable[[str, Any], Any]] = {
    "flag": _flag,
    "word": _name,
    "words": _words,
    "names": _each,
    "column": _text,
    "columns": _words,
    "whole": _whole,
    "wholes": _lengths,
    "real": _real,
    "share": _text,
    "alpha": _text,
    "time": _name,
    "node": _name,
    "nodes": _file,
    "links": _file,
    "input": _file,
    "output": _file,
}
"""By the kind of an option: what makes its value JSON. A target and the settings of a sweep have their own."""


def takes(task: str) -> Callable[[Function], Function]:
    """Shows a function's ``**options`` as keywords, with their help, to ``help`` and to notebooks."""

    def spell_out(function: Function) -> Function:
        signature = inspect.signature(function)
        keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in keywords_of(task)]
        positional = list(signature.parameters.values())[:-1]
        function.__signature__ = signature.replace(parameters=[*positional, *keywords])  # type: ignore[attr-defined]
        entries = "\n".join(_documented(option, task) for option in options_of(task))
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nKeyword Args:\n{entries}\n"
        return function

    return spell_out


def _documented(option: Declaration, task: str) -> str:
    words = option.help_by_task.get(task, option.help).removesuffix("; - prints it in place of the result")
    entry = f"{', '.join(option.names)}: {words}. {option.in_python}"
    return textwrap.fill(entry, 116, initial_indent=" " * 4, subsequent_indent=" " * 8)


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
    def of(task: str, given: Mapping[str, Any], is_converted: bool = False) -> Request:
        """The request of a call for a task or a `Graph`, on a graph that perhaps ``is_converted`` already."""
        if unknown := given.keys() - keywords_of(task):
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        options = {name: value for name, value in given.items() if value is not None}
        if "scores" in options and "centrality" in options:
            raise SettingError("scores cannot be used with centrality")
        if options.get("weight") is False:
            del options["weight"]
        for name, option in OPTIONS.items():
            for synonym in options.keys() & option.names[1:]:
                if name in options:
                    raise SettingError(f"{synonym} cannot be used with {name}")
                if synonym == option.alias or _names_a_column(options[synonym]):
                    options[name] = options.pop(synonym)
        if options.get("weight") is True:
            options["weight_column"] = "weight"
        if "weight" in options and options.get("count_repeats"):
            raise SettingError("weight cannot be used with count_repeats")
        if options.get("header") is False:
            options["no_header"] = True
        plain = (option for name, option in OPTIONS.items() if name in options and name not in ("target", "vary"))
        fields = {option.keyword: _CONVERTERS[option.kind](option.keyword, options[option.keyword]) for option in plain}
        fields.update(_target(options.get("target", [])), vary=_vary(options.get("vary", [])))
        fields["result_json"] = _design_json(options.get("result"), is_required=True)
        fields["earlier_json"] = _design_json(options.get("keep", options.get("edits")), is_required=False)
        fields["settled"] = [name for name, option in OPTIONS.items() if option.values_keyword in options]
        if is_converted:
            of_graph = [option for option in OPTIONS.values() if option.describes_the_graph]
            fields["settled"] += [option.keyword for option in of_graph if option.kind in ("column", "columns", "time")]
        return Request({GRAPH: "rank", "explain": "verify"}.get(task, task), fields, options)

    def changed(self, **fields: Any) -> Request:
        """The same request with some fields replaced, or with None taken out."""
        return Request(fields.pop("task", self.task), {**self.fields, **fields}, self.options)

    def reading(self) -> Request:
        """Only the options that say how the graph is read."""
        fields = {
            name: value for name, value in self.fields.items() if name in OPTIONS and OPTIONS[name].describes_the_graph
        }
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
            is_data = name in ("graph", "groups", "base", "weight", *INPUT_FILES) and value is not True
            return repr(os.fspath(value)) if is_path(value) else name if is_data else repr(value)

        given = {"groups": groups, **self.options}
        shown = [name for name, value in given.items() if value is not None and value is not False]
        arguments = [f"{name}={spelt(name, given[name])}" for name in shown if name not in _NOT_REPEATED]
        return f"fairtop.{function}({', '.join([spelt('graph', graph), *arguments])})"


GIVEN = "given"
"""Stands for weights that came as values, in a request that is kept."""
_NOT_REPEATED = ("output", "report", "title", "quiet", "threads")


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
    return [f"{_name('target', group)}={_amount(value)}" for group, value in target.items()]


def _vary(vary: Any) -> list[list[str]]:
    """Each setting followed by its values, or text as on the command line."""
    if not isinstance(vary, Mapping):
        return [[item] for item in _each("vary", vary)]

    def spelt(value: Any) -> str:
        return ",".join(_clauses(value)) if isinstance(value, Mapping) else _amount(value)

    return [[name, *map(spelt, [values] if np.isscalar(values) else values)] for name, values in vary.items()]
