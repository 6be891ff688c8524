"""The Python package, with the real graph libraries."""

import doctest
import inspect
import os
import re
import signal
import subprocess
import sys
import threading
import warnings
from collections import Counter
from dataclasses import dataclass

import igraph
import networkit as nk
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx as rx
import scipy.sparse as sp
from conftest import EXAMPLE, LINKS, LOW_EFFORT, SHOPS, pairs_of, rows_of, run, run_json, timeless

import fairtop

pytestmark = pytest.mark.filterwarnings("error::fairtop.FairtopWarning")
AIM = {"k": 20, "target": {"independent": 0.5}}
NAMES, LABELS = map(list, zip(*rows_of(SHOPS), strict=True))
KINDS = dict(rows_of(SHOPS))
PAIRS = np.array([(NAMES.index(source), NAMES.index(target)) for source, target in rows_of(LINKS)])


def from_rustworkx(kind=rx.PyDiGraph):
    graph = kind()
    graph.add_nodes_from([{"kind": label} for label in LABELS])
    graph.add_edges_from_no_data([tuple(pair) for pair in PAIRS.tolist()])
    return graph


def from_networkit(directed=True):
    graph = nk.Graph(len(NAMES), directed=directed)
    kind = graph.attachNodeAttribute("kind", str)
    for node, label in enumerate(LABELS):
        kind[node] = label
    for source, target in PAIRS.tolist():
        graph.addEdge(source, target)
    return graph


def from_igraph(directed=True, **attributes):
    return igraph.Graph(edges=PAIRS.tolist(), directed=directed, vertex_attrs={"kind": LABELS, **attributes})


def matrix():
    return sp.csr_array((np.ones(len(PAIRS)), PAIRS.T), shape=(len(NAMES), len(NAMES)))


FORMS = {
    "networkx": lambda: (nx.DiGraph(rows_of(LINKS)), KINDS),
    "multigraph": lambda: (nx.MultiDiGraph(rows_of(LINKS)), SHOPS),
    "igraph": lambda: (from_igraph(), "kind"),
    "named igraph": lambda: (from_igraph(name=NAMES), LABELS),
    "rustworkx": lambda: (from_rustworkx(), "kind"),
    "networkit": lambda: (from_networkit(), "kind"),
    "csr": lambda: (matrix(), np.array(LABELS)),
    "csc": lambda: (matrix().tocsc(), np.array(LABELS)),
    "coo": lambda: (sp.coo_matrix(matrix()), pl.Series(LABELS)),
    "array": lambda: (PAIRS.astype(np.uint16), dict(enumerate(LABELS))),
    "transposed array": lambda: (PAIRS.T, pa.array(LABELS)),
    "text array": lambda: (np.array(rows_of(LINKS)), KINDS),
    "list": lambda: (rows_of(LINKS), pd.Series(KINDS, dtype="category")),
    "pandas": lambda: (pd.read_csv(LINKS)[["target", "source"]], pd.read_csv(SHOPS)),
    "polars": lambda: (pl.read_csv(LINKS), pl.read_csv(SHOPS)),
    "arrow": lambda: (pa.table({"a": PAIRS[:, 0], "b": PAIRS[:, 1]}), pd.DataFrame({"kind": LABELS})),
    "paths": lambda: (str(LINKS), str(SHOPS)),
    "path and mapping": lambda: (LINKS, KINDS),
    "reused": lambda: (fairtop.Graph(LINKS, SHOPS), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_graph_gives_the_commands_design(form, quick_design):
    graph, groups = FORMS[form]()
    result = fairtop.design(graph, groups, **AIM, effort=LOW_EFFORT)
    named = [[NAMES[node] if isinstance(node, int) else node for node in edit] for edit in result.edits]
    assert named == list(map(list, pairs_of(quick_design)))
    assert (result.reached, result.lower_bound) == (True, quick_design["lower_bound"])


@pytest.mark.parametrize("direction", [{}, {"undirected": True}, {"symmetrize": True}], ids=str)
@pytest.mark.parametrize("form", [form for form in FORMS if form != "reused"])
def test_apply_gives_a_copy_that_meets_the_target(form, direction):
    warnings.filterwarnings("ignore", "rows that repeat")
    graph, groups = FORMS[form]()
    result = fairtop.design(graph, groups, **AIM, method="blade", **direction)
    again = {} if "symmetrize" in direction else direction
    labels = LABELS if form == "networkit" else groups
    assert fairtop.audit(
        result.apply(graph), labels, **AIM, alpha=result.alpha, **again
    ).before.cutoff == pytest.approx(result.after.cutoff, rel=1e-10)
    assert fairtop.audit(graph, groups, **AIM, **direction).before == result.before


@pytest.mark.parametrize("direction", [{}, {"symmetrize": True}], ids=str)
def test_undirected_objects_set_the_default(direction):
    warnings.filterwarnings("ignore", "rows that repeat")
    graphs = [nx.Graph(PAIRS.tolist()), from_igraph(False), from_rustworkx(rx.PyGraph), from_networkit(False)]
    wanted = fairtop.design(PAIRS, LABELS, **AIM, method="blade", **(direction or {"undirected": True}))
    for graph in graphs:
        result = fairtop.design(graph, dict(enumerate(LABELS)), **AIM, method="blade", **direction)
        assert result.edits == wanted.edits
        after = fairtop.audit(result.apply(graph), dict(enumerate(LABELS)), **AIM, alpha=result.alpha)
        assert after.before.cutoff == pytest.approx(result.after.cutoff, rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_katz_agrees_with_networkx(seed):
    graph = nx.gnp_random_graph(60, 0.08, seed=seed, directed=True)
    scores = fairtop.katz(graph, alpha=f"{0.15 * (seed + 1)}/rho")
    theirs = nx.katz_centrality(graph, scores.alpha, normalized=False, tol=1e-14, max_iter=10_000)
    assert dict(scores) == pytest.approx(theirs, rel=1e-9)
    assert np.asarray(scores).tolist() == [scores[node] for node in graph]
    assert scores.top(1)[0].node == max(theirs, key=theirs.get)


def test_networkx_sees_the_target_met_after_apply(shops):
    result = fairtop.design(shops, groups="kind", **AIM)
    scores = nx.katz_centrality_numpy(result.apply(shops), result.alpha, normalized=False)
    assert Counter(KINDS[node] for node in sorted(scores, key=scores.get)[-20:])["independent"] == 10


def test_to_dict_is_the_commands_json(shops, expected):
    assert timeless(fairtop.design(shops, "kind", **AIM).to_dict()) == timeless(expected)
    assert timeless(fairtop.audit(shops, "kind", **AIM).to_dict()) == timeless(run_json("audit", *EXAMPLE, status=1))
    assert timeless(fairtop.katz(shops, "kind").to_dict()) == timeless(run_json("rank", *EXAMPLE[:3]))
    study = fairtop.compare(shops, "kind", **AIM, methods=["blade", "lfpr-n"])
    assert timeless(study.to_dict()) == timeless(run_json("compare", *EXAMPLE, "--methods", "blade,lfpr-n"))
    study = fairtop.sweep(shops, "kind", **AIM, method="blade", vary={"k": [10, 20], "target": [0.4, 0.5]})
    flags = ["--method", "blade", "--vary", "k=10,20", "--vary", "target=0.4,0.5"]
    assert timeless(study.to_dict()) == timeless(run_json("sweep", *EXAMPLE, *flags))
    assert (
        study.to_frame()["after_independent"].tolist()
        == [part.after.counts["independent"] for part in study]
        == [4, 5, 8, 10]
    )


@pytest.mark.parametrize("name", ["audit", "design", "verify", "compare", "sweep", "rank"])
def test_every_option_of_the_command_has_its_keyword(name):
    flags = set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", run(name, "--help").stdout, re.MULTILINE)) - {
        "help",
        "json",
        "csv",
    }
    keywords = inspect.signature(getattr(fairtop, "katz" if name == "rank" else name)).parameters.keys()
    keywords -= {"graph", "weight", "base", "damping", "skip_stage"}  # The last is left out of the help.
    assert {flag.replace("-", "_") for flag in flags} == keywords


@dataclass(frozen=True)
class Shop:
    name: str


@pytest.mark.parametrize("wrap", [Shop, lambda name: (name, 0), lambda name: NAMES.index(name) - 2**70])
def test_the_users_own_nodes_come_back(shops, wrap):
    graph = nx.relabel_nodes(shops, wrap)
    barred = [wrap(name) for name in NAMES[:40]]
    result = fairtop.design(graph, "kind", **AIM, exclude=barred, max_per_source=1, method="blade")
    nodes = [node for edit in result.edits for node in edit] + [crossing.node for crossing in result.entered]
    assert {id(node) for node in nodes} <= {id(node) for node in graph}
    assert not set(barred) & {edit.source for edit in result.edits}
    assert fairtop.verify(graph, "kind", **AIM, edits=result.edits).after == result.after
    assert fairtop.verify(graph, "kind", result=result, exclude=barred).reached


def test_nodes_that_print_alike_stay_apart():
    scores = fairtop.katz(nx.DiGraph([(1, "1"), ("", "1"), ("1", 2.5)]), alpha=0.5)
    assert dict(scores) == {1: 1.0, "": 1.0, "1": 2.0, 2.5: 2.0}


def test_labels_missing_numeric_and_intersectional(shops):
    with pytest.warns(fairtop.FairtopWarning, match="2 nodes without a label"):
        audit = fairtop.audit(PAIRS, np.array([np.nan, np.nan] + [0.0, 1.0] * 79), k=10, target={1: (0.0, None)})
    assert (audit.to_dict()["population"], audit.reached) == ({"0": 79, "1": 79, "(unlabelled)": 2}, True)
    nx.set_node_attributes(shops, {name: name < "g" for name in NAMES}, "early")
    for options in ({"groups": ["kind", "early"]}, {"group_column": "kind,early"}):
        assert "chain/True" in fairtop.audit(shops, k=10, **options).counts
    with pytest.warns(fairtop.FairtopWarning, match="1 node is in no edge"):
        audit = fairtop.audit([(1, 2), (2, 1)], {1: "a", 2: "b", 3: "a"}, k=1, alpha=0.1)
    assert audit.to_dict()["graph"]["nodes"] == 3


def test_candidates_with_costs_in_every_form(shops):
    rows = [(u, v, 1.0 + len(u) % 3) for u in NAMES[::2] for v in NAMES if u != v]
    forms = [rows, {(u, v): cost for u, v, cost in rows}, pd.DataFrame(rows, columns=["source", "target", "cost"])]
    results = [fairtop.design(shops, "kind", **AIM, method="blade", candidates=form) for form in forms]
    assert results[0].edits == results[1].edits == results[2].edits
    assert (
        results[0].cost
        == results[0].to_frame("polars")["cost"].sum()
        == sum(1 + len(u) % 3 for u, _ in results[0].edits)
    )


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"target": {"nobody": 3}}, fairtop.TargetError, "no group"),
        ({"target": 0.5}, fairtop.TargetError, "mapping"),
        ({"alpha": 5}, fairtop.AlphaError, "rho"),
        ({"k": -1}, fairtop.SettingError, "k must be"),
        ({"method": "katz-mass", "margin": 0.01}, fairtop.SettingError, "cannot honour margin"),
        ({"groups": "colour"}, fairtop.InputError, "neither a node attribute nor a file"),
        ({"groups": ["a", "b"] * 20}, fairtop.InputError, "40 labels for 160 nodes"),
        ({"groups": {1: "a", 2: "b"}}, fairtop.InputError, "only 0 of the labelled nodes"),
        ({"exclude": ["nobody"]}, fairtop.InputError, "unknown node 'nobody'"),
        ({"graph": np.eye(5)}, fairtop.InputError, "scipy.sparse"),
        (
            {"graph": pd.DataFrame({"a": [1, None], "b": [2, 3]})},
            fairtop.InputError,
            "edge 1 has an end that is missing",
        ),
        ({"graph": "no/such.csv"}, FileNotFoundError, "such.csv"),
        ({"graph": LINKS, "groups": SHOPS, "output": LINKS}, fairtop.InputError, "also an input"),
    ],
)
def test_errors_are_specific(shops, options, error, message):
    with pytest.raises(error, match=message):
        fairtop.design(**{"graph": shops, "groups": "kind", **AIM, **options})


def test_notes_are_warnings_at_the_callers_line():
    with pytest.warns(fairtop.FairtopWarning, match="unweighted") as caught:
        fairtop.katz(2 * matrix())
    assert caught[0].filename == __file__
    assert len(fairtop.katz(2 * matrix(), quiet=True)) == 160


def test_results_show_as_tables_and_names_stay_text(shops):
    graph = nx.relabel_nodes(shops, lambda name: f"<b>{name}")
    options = {"groups": "kind", **AIM}
    results = [fairtop.design(graph, **options), fairtop.audit(graph, **options), fairtop.katz(graph)]
    for markup in (result._repr_html_() for result in results):
        assert "&lt;b&gt;" in markup and not any(name in markup for name in graph)
    assert "blade" in fairtop.compare(graph, **options, methods="blade")._repr_html_()
    assert [len(result.to_frame("pyarrow")) for result in results] == [len(results[0].edits), 20, 160]


@pytest.fixture
def ctrl_c():
    """Python's own handler, which a process started in the background of a shell lacks."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_a_notebook_gets_progress_while_other_threads_run_and_ctrl_c_keeps_the_design(big, monkeypatch, ctrl_c):
    import IPython.display

    searching = threading.Event()

    class Handle:
        def update(self, markup):
            if "<progress" in markup.data and "improving" in markup.data:
                searching.set()

    monkeypatch.setattr(IPython, "get_ipython", lambda: type("Shell", (), {"kernel": None}))
    monkeypatch.setattr(IPython.display, "display", lambda *_, **__: Handle())
    threading.Thread(target=lambda: searching.wait(100) and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
    with pytest.raises(fairtop.Interrupted) as caught:
        fairtop.design(big[0], big[2], symmetrize=True, alpha="0.8/rho", target={1: 50}, effort=1000, time_limit=100)
    assert (caught.value.result.reached, caught.value.result.to_dict()["stopped"]) == (True, "interrupted")


def test_only_numpy_is_imported():
    code = "import sys, fairtop; fairtop.katz([(2, 1)]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "scipy", "networkx", "polars", "pyarrow", "igraph"} & set(loaded)


def test_the_example_in_the_docstring():
    assert doctest.testmod(fairtop) == (0, 5)


def test_the_command_imports_no_numpy_and_every_name_is_still_there():
    program = "import sys, fairtop.__main__; assert 'numpy' not in sys.modules; from fairtop import *; print(Graph)"
    assert "fairtop._graph.Graph" in subprocess.check_output([sys.executable, "-c", program], text=True)
    assert set(fairtop.__all__) <= set(dir(fairtop)) and not hasattr(fairtop, "Request")
