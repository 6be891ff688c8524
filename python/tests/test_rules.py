"""PageRank, weights, base scores, eligibility and the three actions, from files and from objects."""

import csv
import re
from collections import Counter

import igraph
import networkit as nk
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx as rx
import scipy.io
import scipy.sparse as sp
from conftest import EXAMPLE, LINKS, SHOPS, rows_of, run, run_json

import fairtop

pytestmark = pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning")
NAMES, LABELS = map(list, zip(*rows_of(SHOPS), strict=True))
ROWS = [(NAMES.index(u), NAMES.index(v), 1.0 + at % 3) for at, (u, v) in enumerate(rows_of(LINKS))]
TABLE = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
GROUPS = dict(enumerate(LABELS))
JUDGE = {"k": 20, "target": {"independent": 0.5}}


@pytest.mark.parametrize("seed", range(6))
def test_scores_agree_with_networkx_and_igraph(seed):
    draw = np.random.default_rng(seed)
    graph = nx.gnp_random_graph(60, 0.04, seed=seed, directed=seed % 3 > 0)
    nx.set_edge_attributes(graph, {edge: draw.uniform(0.1, 3) for edge in graph.edges}, "w")
    base = dict(enumerate(draw.choice([0, 0.5, 2], 60).tolist()))
    for weight, scores in [(None, None), ("w", None), ("w", base)]:
        ours = dict(fairtop.pagerank(graph, weight=weight, base=scores, damping=0.8))
        theirs = nx.pagerank(graph, 0.8, scores, weight=weight, tol=1e-17, max_iter=1000, nstart=scores)
        assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-15)
        reset = scores and list(scores.values())
        theirs = igraph.Graph.from_networkx(graph).personalized_pagerank(damping=0.8, reset=reset, weights=weight)
        assert list(ours.values()) == pytest.approx(theirs, rel=1e-9, abs=1e-12)
        ours = fairtop.katz(graph, weight=weight, base=scores, alpha="0.7/rho")
        theirs = nx.katz_centrality(graph, ours.alpha, scores or 1, 1000, 1e-16, normalized=False, weight=weight)
        assert dict(ours) == pytest.approx(theirs, rel=1e-9)


def weighted_networkx(kind=nx.DiGraph):
    graph = kind()
    graph.add_nodes_from(GROUPS)
    graph.add_weighted_edges_from(ROWS)
    return graph


def weighted_rustworkx():
    graph = rx.PyDiGraph()
    graph.extend_from_weighted_edge_list(ROWS)
    return graph


def weighted_networkit():
    graph = nk.Graph(len(NAMES), weighted=True, directed=True)
    for row in ROWS:
        graph.addEdge(*row)
    return graph


FORMS = {
    "networkx": weighted_networkx,
    "multigraph": lambda: weighted_networkx(nx.MultiDiGraph),
    "igraph": lambda: igraph.Graph.DataFrame(TABLE),
    "rustworkx": weighted_rustworkx,
    "networkit": weighted_networkit,
    "matrix": lambda: sp.csr_array((TABLE.weight, (TABLE.source, TABLE.target)), shape=(160, 160)),
    "labelled matrix": lambda: nx.to_pandas_adjacency(weighted_networkx(), nodelist=range(159, -1, -1)),
    "array": lambda: np.array(ROWS),
    "triples": lambda: ROWS,
    "rows with data": lambda: list(weighted_networkx().edges(data=True)),
    "mapping": lambda: {(u, v): weight for u, v, weight in ROWS},
    "pandas": lambda: TABLE,
    "series": lambda: TABLE.set_index(["source", "target"]).weight,
    "polars": lambda: pl.from_pandas(TABLE),
    "arrow": lambda: pa.table(TABLE),
    "converted": lambda: fairtop.Graph(TABLE, weight="weight"),
}


@pytest.fixture(scope="module")
def mixed():
    """A design with all three actions."""
    changes = [fairtop.Change(0, 159, "add", None, 2.5), fairtop.Change(ROWS[0][0], ROWS[0][1], "remove")]
    return [*changes, fairtop.Change(ROWS[40][0], 158, "rewire", ROWS[40][1])]


@pytest.mark.parametrize("direction", [{}, {"undirected": True}, {"symmetrize": True}], ids=str)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_has_weights_and_apply_makes_every_kind_of_edit(form, direction, mixed):
    graph = fairtop.Graph(TABLE, weight="weight", **direction) if form == "converted" else FORMS[form]()
    options = {**JUDGE, "weight": True, "centrality": "pagerank", "actions": "add,remove,rewire", **direction}
    result = fairtop.verify(graph, GROUPS, **options, edits=mixed)
    expected = fairtop.verify(TABLE, GROUPS, **options, edits=mixed)
    assert (result.changes, result.before, result.after) == (expected.changes, expected.before, expected.after)
    again = {} if "symmetrize" in direction else direction
    after = fairtop.pagerank(result.apply(graph), weight=True, **again)
    assert dict(after) == pytest.approx(dict(fairtop.pagerank(expected.apply())), rel=1e-10)
    assert after.top(20)[-1].score == pytest.approx(result.after.cutoff, rel=1e-10)


WRITERS = {
    "gml": lambda path: nx.write_gml(weighted_networkx(), path),
    "graphml": lambda path: nx.write_graphml(weighted_networkx(), path),
    "gexf": lambda path: nx.write_gexf(weighted_networkx(), path),
    "net": lambda path: nx.write_pajek(weighted_networkx(), path),
    "txt": lambda path: nx.write_edgelist(weighted_networkx(), path),
    "mtx": lambda path: scipy.io.mmwrite(path, FORMS["matrix"]()),
    "csv": lambda path: pd.concat([TABLE.assign(weight=TABLE.weight / 2)] * 2).to_csv(path),
    "parquet": TABLE.to_parquet,
    "xlsx": lambda path: TABLE.to_excel(path, index=False),
    "matrix.csv": lambda path: FORMS["labelled matrix"]().to_csv(path),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_every_format_has_weights(kind, tmp_path):
    WRITERS[kind](tmp_path / f"graph.{kind}")
    found = run_json("rank", tmp_path / f"graph.{kind}", "--weight-column", "weight", "--centrality", "pagerank")
    expected = [row.score for row in fairtop.pagerank(TABLE, weight="weight").top()]
    assert [row["score"] for row in found["top"]] == pytest.approx(expected, rel=1e-11)
    assert (found["graph"]["weighted"], found["centrality"]["alpha"]) == (True, 0.85)


@pytest.mark.parametrize(
    ("weight", "cause"), [("-1", "negative"), ("", "missing"), ("inf", "infinite"), ("x", "not a number")]
)
def test_a_bad_weight_is_an_error_with_its_place(weight, cause):
    rows = f"source,target,w\na,b,1\nb,c,{weight}\n"
    assert re.search(
        f"line 3: the weight .*{cause}", run("rank", "-", "--weight-column", "w", input=rows, status=2).stderr
    )
    with pytest.raises(fairtop.InputError, match="edge 1: the weight"):
        fairtop.katz([("a", "b", 1), ("b", "c", weight or None)], weight=True)


def test_repeats_zeros_and_both_directions():
    rows = "a,b\na,b\nb,a\nb,c\n"
    counted = run_json("rank", "-", "--count-repeats", "--no-header", "--undirected", "--alpha", 0.1, input=rows)
    expected = fairtop.katz([("a", "b", 3), ("b", "c", 1), ("a", "c", 0)], weight=True, undirected=True, alpha=0.1)
    assert {row["node"]: row["score"] for row in counted["top"]} == dict(expected)
    assert any("both directions" in note for note in counted["notes"])
    assert "--weight-column" in run("rank", "-", input="1 2 5\n2 1 6\n").stderr


def test_base_scores_from_a_column_an_attribute_or_a_mapping(tmp_path):
    people = pd.DataFrame({"node": range(160), "kind": LABELS, "prior": np.arange(160) % 4})
    people.to_csv(tmp_path / "people.csv", index=False)
    graph = weighted_networkx()
    nx.set_node_attributes(graph, people.prior.to_dict(), "prior")
    expected = dict(fairtop.pagerank(TABLE, base=people.prior.to_dict()))
    assert expected != dict(fairtop.pagerank(TABLE))
    assert dict(fairtop.pagerank(graph, base="prior")) == expected
    assert dict(fairtop.pagerank(TABLE, people, base_column="prior")) == expected
    assert dict(fairtop.pagerank(TABLE, tmp_path / "people.csv", base_column="prior")) == expected


@pytest.mark.parametrize("rule", ["katz", "pagerank"])
def test_users_follow_creators(rule):
    draw = np.random.default_rng(1)
    creators = {f"c{at}": "woman" if at % 2 else "man" for at in range(40)}
    fame = np.array([1 / (3 + at) * (0.3 if at % 2 else 1) for at in range(40)])
    follows = [(f"u{user}", c) for user in range(300) for c in draw.choice(list(creators), 4, p=fame / fame.sum())]
    options = {"k": 10, "target": "population", "eligible": list(creators), "centrality": rule}
    result = fairtop.design(follows, creators, **options, admissible="bipartite", max_per_source=1)
    assert (result.reached, result.after.counts) == (True, {"man": 5, "woman": 5})
    assert result.edits and all(source[0] == "u" and target in creators for source, target in result.edits)
    assert result.to_dict()["population"] == {"man": 20, "woman": 20}


def test_the_edits_file_and_the_text_show_every_action(tmp_path):
    flags = [*EXAMPLE, "--actions", "add,remove,rewire", "--max-lost", 2]
    edits, claim = tmp_path / "edits.csv", tmp_path / "result.json"
    text = run("design", *flags, "-o", edits).stdout
    claim.write_text(run("design", *flags, "--json").stdout)
    rows = list(csv.DictReader(edits.read_text().splitlines()))
    assert list(rows[0]) == ["source", "target", "action", "old_target"]
    losers = Counter(row["old_target"] or row["target"] for row in rows if row["action"] != "add")
    assert 0 < max(losers.values()) <= 2
    assert re.search(r"lose links +\S+ \([12] of \d+\)", text)
    assert {loss["node"]: loss["links"] for loss in run_json("verify", *flags, "--edits", edits)["losses"]} == losers
    run("verify", *EXAMPLE, "--result", claim)
    assert "--actions" in run("verify", *EXAMPLE, "--edits", edits, status=2).stderr

    (source, target), (other, guarded) = rows_of(LINKS)[0], rows_of(LINKS)[500]
    (tmp_path / "protect").write_text(guarded)
    unlinked = next(node for node, _ in rows_of(SHOPS) if node != source and (source, node) not in rows_of(LINKS))
    faults = {
        f"{source},{source},remove,": "is a self-loop",
        f"{source},{unlinked},remove,": "is not in the graph",
        f"{source},{target},remove,": "edited twice",
        f"{other},{guarded},remove,": "--protect",
        f"{source},{target},rewire,": "needs its old_target",
        f"{source},{target},swap,": "no action",
    }
    for row, cause in faults.items():
        edits.write_text(f"source,target,action,old_target\n{source},{target},remove,\n{row}\n")
        refused = run("verify", *flags, "--edits", edits, "--protect", tmp_path / "protect", status=2)
        assert re.search(f"line 3: .*{cause}", refused.stderr)


def test_compare_sets_designs_beside_the_reweightings():
    results = run_json("compare", *EXAMPLE, "--centrality", "pagerank")["results"]
    assert {"auto", "blade", "pagerank-mass", "fairwalk", "lfpr-n"} <= {result["method"] for result in results}
    assert all(result["before"]["counts"] == results[0]["before"]["counts"] for result in results)


def test_files_of_the_first_release_verify_as_they_did():
    stored = LINKS.parents[2] / "python/tests/stored"
    for given in (["--edits", stored / "edits.csv"], ["--result", stored / "result.json"]):
        result = run_json("verify", *EXAMPLE, *given)
        assert (result["after"]["counts"]["independent"], result["edits"][0].keys() & {"action", "weight"}) == (
            10,
            set(),
        )
