"""The package's functions. Each takes the options of its command, under the same names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

from . import _local, _native
from ._columns import is_path, library_of
from ._declarations import keywords_of
from ._errors import Interrupted, SettingError
from ._explanation import Explanation
from ._graph import Graph
from ._keywords import (
    AuditOptions,
    CompareOptions,
    DesignOptions,
    ExplainOptions,
    RankOptions,
    SweepOptions,
    VerifyOptions,
)
from ._options import INPUT_FILES, Request, takes
from ._results import Audit, Origin, Result, Study
from ._scores import Scores
from ._session import Session

if TYPE_CHECKING:
    from typing_extensions import Unpack

R = TypeVar("R", Audit, Result, Study)


@takes("design")
def design(graph: Any, groups: Any = None, **options: Unpack[DesignOptions]) -> Result:
    """Find few edits that bring the top k to the target, and verify them on the whole graph.

    A design that falls short is not an error: see ``reached`` and ``reason`` in the result. A list of
    nodes or links may be in memory, or a path.

    Args:
        graph, groups: The graph and its labels, in any form that `Graph` takes, a `Graph`, or PySpark DataFrames.

    Raises:
        InputError, AlphaError, TargetError, SettingError: The request cannot be carried out.
        Interrupted: Ctrl-C ended the search. Its ``result`` is the best verified design so far.
        OSError: A file cannot be written. If the work was done by then, the exception's ``result`` holds it.
        MemoryError: An array that the work needs does not fit.
    """
    return _run(Result, graph, groups, _request("design", graph, options))


@takes("audit")
def audit(graph: Any = None, groups: Any = None, **options: Unpack[AuditOptions]) -> Audit:
    """Who holds the top k, whether that is more than chance, and whether it meets the target.

    With ``scores`` it audits any ranking, and needs no graph.
    """
    if graph is None and options.get("scores") is None:
        raise TypeError("audit() needs a graph, or the keyword argument 'scores'")
    return _run(Audit, graph, groups, _request("audit", graph, options))


@takes("verify")
def verify(graph: Any, groups: Any = None, **options: Unpack[VerifyOptions]) -> Result:
    """Apply a set of edits and judge it from scratch.

    Raises:
        EditError: An edit does not fit the graph, repeats, names an unknown node or is not admissible.
    """
    return _run(Result, graph, groups, _request("verify", graph, options))


@takes("explain")
def explain(graph: Any, groups: Any = None, **options: Unpack[ExplainOptions]) -> Explanation:
    """Why one ``node`` stands where it does, and with ``edits`` or a ``result``, what moves it."""
    if options.get("node") is None:
        raise TypeError("explain() needs the keyword argument 'node'")
    request = _request("explain", graph, options)
    if _is_on_spark(graph, request):
        raise SettingError("explain cannot be honoured on Spark")
    inputs = _check_outputs(graph, groups, request)
    with Session(request) as session:
        converted, network = _local.load(graph, groups, request, session)
        own = (converted._names or {}).get(options["node"])
        job = request.job if own is None else request.changed(node=own).job
        found = job.explain(session.runner, network)
    call = request.call("explain", graph, groups)
    explanation = Explanation(found, _local.Local(converted, inputs), call, request.get("title"))
    if request.get("report") is not None:
        explanation.report(request.get("report"))
    return explanation


@takes("compare")
def compare(graph: Any, groups: Any = None, **options: Unpack[CompareOptions]) -> Study:
    """Run methods side by side.

    A method that runs out of time, or is refused, is a row that says so. Each has its own ``time_limit``.
    """
    return _run(Study, graph, groups, _request("compare", graph, options))


@takes("sweep")
def sweep(graph: Any, groups: Any = None, **options: Unpack[SweepOptions]) -> Study:
    """Design for every combination of some settings' values.

    A bare amount for a varied ``target`` goes to the one group that ``target`` names.
    """
    if not options.get("vary"):
        raise TypeError("sweep() needs the keyword argument 'vary'")
    return _run(Study, graph, groups, _request("sweep", graph, options))


@takes("rank")
def katz(graph: Any, groups: Any = None, **options: Unpack[RankOptions]) -> Scores:
    """The Katz scores ``s = b + alpha * W^T s``, by node.

    For a graph in Spark they come back as a DataFrame of ``node`` and ``score``.
    """
    return _rank("katz", graph, groups, options)


@takes("rank")
def pagerank(graph: Any, groups: Any = None, **options: Unpack[RankOptions]) -> Scores:
    """PageRank as NetworkX defines it, by node. ``base`` is the personalisation. Otherwise it is like `katz`."""
    return _rank("pagerank", graph, groups, options)


@takes("rank")
def in_degree(graph: Any, groups: Any = None, **options: Unpack[RankOptions]) -> Scores:
    """Each node's number of incoming edges, or their total weight, plus any ``base``. Otherwise it is like `katz`."""
    return _rank("in-degree", graph, groups, options)


def _rank(rule: str, data: Any, groups: Any, options: Mapping[str, Any]) -> Scores:
    if options.get("centrality") not in (None, rule):
        raise SettingError(f"{rule.replace('-', '_')}() ranks by {rule}, not by {options['centrality']}")
    request = _request("rank", data, {**options, "centrality": rule})
    _check_outputs(data, groups, request)
    with Session(request) as session:
        if _is_on_spark(data, request):
            from . import _spark

            return cast(Scores, _spark.scores(data, groups, request, session))
        graph, network = _local.load(data, groups, request, session)
        output = request.get("output")
        values, order, head, failure = request.job.rank(session.runner, network, output and os.fspath(output))
    scores = Scores(graph, values, order, head.json(), request.get("k"))
    _raise_with(scores, [] if failure is None else [failure])
    return scores


def _request(task: str, graph: Any, options: Mapping[str, Any]) -> Request:
    if not isinstance(graph, Graph):
        return Request.of(task, options)
    given = {name: value for name, value in options.items() if value is not None}
    own = {name: value for name, value in graph._lasting_options().items() if name in keywords_of(task)}
    return Request.of(task, {**own, **given}, is_converted=True)


def _raise_with(result: Any, failures: list[OSError]) -> None:
    """Raises the first failure to write a file. It holds the finished ``result``, which may have taken hours."""
    for failure in failures:
        vars(failure)["result"] = result
        raise failure


def _is_on_spark(graph: Any, request: Request) -> bool:
    is_on_spark = library_of(graph) == "pyspark" or request.get("spark") is not None
    if request.get("scores") is not None and (is_on_spark or library_of(request.get("scores")) == "pyspark"):
        raise SettingError("scores cannot be honoured on Spark")
    return is_on_spark


def _check_outputs(graph: Any, groups: Any, request: Request) -> list[str]:
    """Refuses paths that cannot be written, before any long work. Returns the input files."""
    given = [graph, groups, *map(request.get, INPUT_FILES)]
    inputs = [
        *(os.fspath(value) for value in given if is_path(value)),
        *(graph._files if isinstance(graph, Graph) else ()),
    ]
    outputs = [os.fspath(path) for path in map(request.get, ("output", "report")) if path is not None]
    for at, path in enumerate(outputs):
        _native.write(path, inputs + outputs[:at], None)
    return inputs


def _run(wrap: type[R], data: Any, groups: Any, request: Request) -> R:
    inputs = _check_outputs(data, groups, request)
    origin: Origin
    with Session(request) as session:
        if _is_on_spark(data, request):
            from . import _spark

            document, origin = _spark.run(data, groups, request, session, inputs)
        else:
            graph, network = _local.load(data, groups, request, session)
            document, origin = request.job.run(session.runner, network), _local.Local(graph, inputs)
    result = wrap(document, origin, request.call(request.task, data, groups))
    failures = []
    for name, content in (("output", document.csv), ("report", lambda: document.page(result._call))):
        try:
            if request.get(name) is not None:
                result._write(request.get(name), content())
        except OSError as failure:
            failures.append(failure)
    _raise_with(result, failures)
    try:
        session.runner.raise_pending()
    except KeyboardInterrupt:
        raise Interrupted(result) from None
    return result
