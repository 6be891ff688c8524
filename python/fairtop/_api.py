"""The package's functions. Each takes the options of its command, under the same names."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, cast

from . import _local, _native
from ._columns import is_path, library_of
from ._errors import Interrupted, SettingError
from ._graph import Graph
from ._options import (
    LISTS,
    AuditOptions,
    CompareOptions,
    DesignOptions,
    RankOptions,
    Request,
    SweepOptions,
    VerifyOptions,
    takes,
)
from ._results import Audit, Origin, Result, Study
from ._scores import Scores
from ._session import Session

if TYPE_CHECKING:
    from typing_extensions import Unpack

R = TypeVar("R", Audit, Result, Study)


@takes(DesignOptions)
def design(graph: Any, groups: Any = None, **options: Unpack[DesignOptions]) -> Result:
    """Find few edits that bring the top k to the target, and verify them on the whole graph.

    A design that falls short is not an error: see ``reached`` and ``reason`` in the result. The options
    that say how to read the graph are those of `Graph`. A list of nodes or links may also be a path.

    Args:
        graph, groups: The graph and its labels, in any form that `Graph` takes, a `Graph`, or PySpark DataFrames.
        k: The length of the list. The default is 100.
        target: A mapping from groups to seats (``50``), shares (``0.5`` or ``"50%"``), ranges
            (``(0.4, 0.6)``, ``(40, None)``) or ``"population"``; or text as on the command line,
            such as ``"women=50%"``, ``"population"`` or ``"equal"``.
        cutoffs: Shorter lists in which the target's shares must hold too.
        tolerance: Also accept every count c with ``(c/k - share)^2 <= tolerance``.
        margin: The target must hold however the nodes within this relative distance of the cutoff
            are ordered: ``0.001`` or ``"0.1%"``.
        centrality: ``katz``, the default, ``pagerank`` or ``in-degree``.
        alpha, damping: A number, or for Katz a fraction like ``"0.5/rho"``. The default is
            1 / (largest out-weight) for Katz, and 0.85 for PageRank.
        eligible: The only nodes that take seats.
        actions: Any of ``add``, the default, ``remove`` and ``rewire``.
        admissible: One or more of ``all``, ``two-hop``, ``two-hop-growing``, ``same-group``,
            ``cross-group`` and ``bipartite``.
        candidates: The only edges to add: pairs, triples with a cost, a mapping from pairs to costs,
            an array, or a table, whose columns ``cost``, ``weight`` and ``acceptance`` are used.
        removable: The only edges to remove or move, in the same forms.
        allow_sources, allow_targets: The only nodes that may change their links, or be linked to.
        exclude: Nodes that no edit touches.
        protect: Nodes that lose no incoming edge.
        forbid: Edges that may not be added.
        max_per_source, max_per_target, max_lost: The most edits of one source, and the most links that
            one node receives, or loses.
        new_weight: The weight of an added edge. The default is 1.
        budget: The most edits, or the highest total cost.
        acceptance, drift: The chance that an edit happens, and that an edge is replaced by a random one.
        growth: The share of further edges that arrive, while none is lost.
        confidence, trials: How often the target must then hold (0.95), and in how many trials (1,000).
        keep: An earlier result, or its edits. Those still pending are kept, and the fewest further ones added.
            A result also gives every option that is not given again.
        method: ``auto``, ``blade``, ``blade-no-batch``, ``gap-greedy``, ``same-group``, ``katz-mass``,
            ``pagerank-mass``, ``dense`` or ``opt``; or, to reweight PageRank instead, ``fairwalk``,
            ``crosswalk``, ``fairgd``, ``lfpr-n`` or ``lfpr-u``.
        width: How many candidates a round of ``blade`` compares. The default is 2.
        effort: Scales the work of ``auto`` and ``opt``. The default is 1.
        frontier: How many frontier pairs ``dense`` tries. The default is all.
        time_limit: Seconds after which the search ends with its best design so far.
        seed: Seeds the trials, and the methods that draw random numbers.
        spark: A Spark master, to leave Parquet or CSV files there.
        output: A path for the edits, as CSV.
        report: A path for a self-contained HTML page.

    Raises:
        InputError, AlphaError, TargetError, SettingError: The request cannot be carried out.
        Interrupted: Ctrl-C ended the search. Its ``result`` is the best verified design so far.
    """
    return _run(Result, graph, groups, Request.of("design", DesignOptions, options, isinstance(graph, Graph)))


@takes(AuditOptions)
def audit(graph: Any, groups: Any = None, **options: Unpack[AuditOptions]) -> Audit:
    """Who holds the top k, and whether that meets the target. The options are those of `design`."""
    return _run(Audit, graph, groups, Request.of("audit", AuditOptions, options))


@takes(VerifyOptions)
def verify(graph: Any, groups: Any = None, **options: Unpack[VerifyOptions]) -> Result:
    """Apply a set of edits and judge it from scratch. The other options are those of `design`.

    Args:
        edits: Pairs of nodes, `Change` tuples, an array, a table or a path.
        result: An earlier result, its ``to_dict()``, or the path of its JSON. Its edits are applied and
            its counts checked, and it gives every option that is not given again.
        later: The graph is newer than the edits. Those that have happened or no longer can are counted
            in ``adoption``, and the others are applied.

    Raises:
        EditError: An edit does not fit the graph, repeats, names an unknown node or is not admissible.
    """
    return _run(Result, graph, groups, Request.of("verify", VerifyOptions, options, isinstance(graph, Graph)))


@takes(CompareOptions)
def compare(graph: Any, groups: Any = None, **options: Unpack[CompareOptions]) -> Study:
    """Run methods side by side. The other options are those of `design`.

    Args:
        methods: Their names. The default is all that can take the problem, with ``dense`` and ``opt``
            only up to 100 nodes. One that runs out of time, or is refused, is a row that says so.
        time_limit: Seconds for each method.
        output: A path for the table, as CSV.
    """
    return _run(Study, graph, groups, Request.of("compare", CompareOptions, options, isinstance(graph, Graph)))


@takes(SweepOptions)
def sweep(graph: Any, groups: Any = None, **options: Unpack[SweepOptions]) -> Study:
    """Design for every combination of some settings' values. The other options are those of `design`.

    Args:
        vary: A mapping from ``k``, ``target``, ``alpha`` or ``width`` to its values, or text like
            ``"k=10,20,50"``. A bare amount for ``target`` goes to the one group that ``target`` names.
        output: A path for the table, as CSV.
    """
    if not options.get("vary"):
        raise TypeError("sweep() needs the keyword argument 'vary'")
    return _run(Study, graph, groups, Request.of("sweep", SweepOptions, options, isinstance(graph, Graph)))


@takes(RankOptions)
def katz(graph: Any, groups: Any = None, **options: Unpack[RankOptions]) -> Scores:
    """The Katz scores ``s = b + alpha * W^T s``, by node. The other options are those of `design`.

    For a graph in Spark they come back as a DataFrame of ``node`` and ``score``.

    Args:
        k: How many nodes the ranking lists, in ``top()``, in tables and in ``output``. The default is all.
        output: A path for the ranking, as CSV.
    """
    return _rank("katz", graph, groups, options)


@takes(RankOptions)
def pagerank(graph: Any, groups: Any = None, **options: Unpack[RankOptions]) -> Scores:
    """PageRank as NetworkX defines it, by node. ``base`` is the personalisation. Otherwise it is like `katz`."""
    return _rank("pagerank", graph, groups, options)


@takes(RankOptions)
def in_degree(graph: Any, groups: Any = None, **options: Unpack[RankOptions]) -> Scores:
    """Each node's number of incoming edges, or their total weight, plus any ``base``. Otherwise it is like `katz`."""
    return _rank("in-degree", graph, groups, options)


def _rank(rule: str, data: Any, groups: Any, options: Mapping[str, Any]) -> Scores:
    if options.get("centrality") not in (None, rule):
        raise SettingError(f"{rule.replace('-', '_')}() ranks by {rule}, not by {options['centrality']}")
    request = Request.of("rank", RankOptions, {**options, "centrality": rule})
    _check_outputs(data, groups, request)
    with Session(request) as session:
        if _is_on_spark(data, request):
            from . import _spark

            return cast(Scores, _spark.scores(data, groups, request, session))
        graph, network = _local.load(data, groups, request, session)
        output = request.get("output")
        values, order, head = request.job.rank(session.runner, network, output and os.fspath(output))
    return Scores(graph, values, order, head.json(), request.get("k"))


def _is_on_spark(graph: Any, request: Request) -> bool:
    return library_of(graph) == "pyspark" or request.get("spark") is not None


def _check_outputs(graph: Any, groups: Any, request: Request) -> list[str]:
    """Refuses paths that cannot be written, before any long work. Returns the input files."""
    given = [graph, groups, *map(request.get, LISTS)]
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
    if request.get("output") is not None:
        result._write(request.get("output"), document.csv())
    if request.get("report") is not None:
        result.report(request.get("report"))
    try:
        session.runner.raise_pending()
    except KeyboardInterrupt:
        raise Interrupted(result) from None
    return result
