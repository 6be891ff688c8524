"""Notebook objects that invite a silent misread, and what `apply` and `pickle` must keep."""

import copy
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx as rx

import fairtop

pytestmark = pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning")
EDGES = [(0, 1), (2, 1), (3, 1), (0, 3), (2, 3), (0, 2), (4, 1), (1, 5)]
GROUPS = {0: "f", 1: "m", 2: "f", 3: "m", 4: "f", 5: "m"}
AIM = {"k": 2, "target": {"f": 1}, "alpha": 0.1}
TABLE = pd.DataFrame(EDGES, columns=["source", "target"])
PEOPLE = pd.DataFrame({"member_no": [5, 4, 3, 2, 1, 0], "gender": list("mfmfmf")})
MATRIX = nx.to_pandas_adjacency(nx.DiGraph(EDGES))


class PageViewGraph(nx.DiGraph):
    pass


def named_scores(graph, **options):
    return {str(node): score for node, score in fairtop.katz(graph, alpha=0.1, **options).items()}


SAME_GRAPH = {
    "a subclass": (PageViewGraph(EDGES), {}),
    "a view of edges": (nx.DiGraph(EDGES).edges, {}),
    "a view with data": (nx.MultiDiGraph(EDGES).edges(keys=True, data=True), {}),
    "a keyed view": (nx.MultiDiGraph(EDGES).edges, {}),
    "igraph's edges": (igraph.Graph(EDGES, directed=True).es, {}),
    "a mapping of lists": (nx.to_dict_of_lists(nx.DiGraph(EDGES)), {}),
    "a mapping of columns": (TABLE.to_dict("list"), {}),
    "records": (TABLE.to_dict("records"), {}),
    "a structured array": (TABLE[["target", "source"]].to_records(index=False), {}),
    "reversed pairs": ([(v, u) for u, v in EDGES], {"source_column": 2, "target_column": 1}),
    "a time first": (TABLE.set_axis(["viewer", "creator"], axis=1).assign(at=pd.Timestamp(0)).iloc[:, [2, 0, 1]], {}),
    "ends in the index": (TABLE.groupby(["source", "target"]).size(), {}),
    "a lazy frame": (pl.from_pandas(TABLE).lazy(), {}),
    "text in pandas": (TABLE.astype(str), {}),
    "categories": (TABLE.astype(str).astype("category"), {}),
    "text in Polars": (pl.from_pandas(TABLE).cast(pl.String).cast(pl.Categorical), {}),
    "text in chunks": (pa.concat_tables(pa.table(TABLE.astype(str)[at : at + 3]) for at in (0, 3, 6)), {}),
    "polars in pieces": (pl.concat([pl.from_pandas(TABLE[:3]), pl.from_pandas(TABLE[3:])], rechunk=False), {}),
    "polars text in pieces": (
        pl.concat([pl.from_pandas(part.astype(str)) for part in (TABLE[:3], TABLE[3:])], rechunk=False),
        {},
    ),
    "arrow in pieces": (pa.concat_tables([pa.table(TABLE).slice(0, 3), pa.table(TABLE).slice(3)]), {}),
    "a labelled matrix": (MATRIX[MATRIX.columns[::-1]], {}),
    "a matrix with a column of labels": (pl.from_pandas(MATRIX.rename(columns=str).reset_index()), {}),
    "a dense matrix": (MATRIX.sort_index().sort_index(axis=1).to_numpy(), {"format": "matrix"}),
}


@pytest.mark.parametrize("form", SAME_GRAPH)
def test_every_form_gives_the_same_graph(form):
    graph, options = SAME_GRAPH[form]
    assert named_scores(graph, **options) == named_scores(EDGES)


@pytest.mark.parametrize(
    ("graph", "way_out"),
    [
        (np.array([[0, 1, 1], [0, 0, 1], [0, 0, 0]]), 'format="matrix"'),
        ([[0, 1, 1], [0, 0, 1], [0, 0, 0]], 'format="matrix"'),
        (pd.DataFrame(np.eye(5)), 'format="matrix"'),
        (np.array([[0, 1, 2], [3, 3, 3]]), "transpose"),
        (pd.DataFrame({"source": [1, 2], "target": ["2", "1"]}), "one type"),
        (pl.DataFrame({"source": ["a", None], "target": ["b", "a"]}), "edge 1 has an end that is missing"),
        (pl.DataFrame({"source": ["a"], "target": [["b", "c"]]}), "explode"),
        (nx.DiGraph(EDGES).adj, "the graph itself"),
    ],
)
def test_what_could_be_two_things_is_refused(graph, way_out):
    with pytest.raises(fairtop.InputError, match=way_out):
        fairtop.Graph(graph)


def test_the_view_of_an_undirected_graph_is_undirected():
    graph = fairtop.Graph(nx.les_miserables_graph().edges)
    assert (graph.number_of_nodes, graph.number_of_edges, graph.direction) == (77, 508, "undirected")


SAME_GROUPS = {
    "a table": PEOPLE,
    "sorted": PEOPLE.sort_values("gender"),
    "with a repeated row": pd.concat([PEOPLE, PEOPLE[:2]]),
    "by its index": PEOPLE.set_index("member_no").assign(name=list("abcdef")),
    "by row numbers": pd.DataFrame({"gender": GROUPS.values()}).sort_values("gender"),
    "pairs": list(GROUPS.items()),
    "text ids": {str(node): label for node, label in GROUPS.items()},
    "lazy": pl.from_pandas(PEOPLE).lazy(),
}


@pytest.mark.parametrize("edges", [TABLE, TABLE.astype(str), TABLE.astype(str).astype(object)], ids=range(3))
@pytest.mark.parametrize("form", SAME_GROUPS)
def test_every_form_gives_the_same_labels(form, edges):
    audit = fairtop.audit(edges, SAME_GROUPS[form], k=6)
    assert {int(row.node): row.group for row in audit.top} == GROUPS


def test_only_a_null_is_unlabelled():
    labels = pa.array(["NA", "EU", None, "EU", None, "NA"]).dictionary_encode()
    population = fairtop.audit(EDGES, pa.table({"node": range(6), "group": labels}), k=2).to_dict()["population"]
    assert population == {"EU": 2, "NA": 2, "(unlabelled)": 2}


def test_attributes_stay_with_their_nodes():
    graph = nx.DiGraph(EDGES)
    nx.set_node_attributes(graph, GROUPS, "gender")
    converted = fairtop.Graph(graph)
    graph.remove_node(0)
    graph.add_node(0, gender="f")
    assert {row.node: row.group for row in fairtop.audit(converted, "gender", k=6).top} == GROUPS
    graph = rx.PyDiGraph()
    graph.add_nodes_from([{"gender": label, "region": "north"} for label in GROUPS.values()])
    graph.add_edges_from_no_data(EDGES)
    assert fairtop.audit(graph, ["gender", "region"], k=2).counts == {"f/north": 0, "m/north": 2}


def test_a_mask_is_read_only_where_it_names_its_nodes():
    consent = [False, False, False, True, True, True]
    for mask in (dict(enumerate(consent)), pd.Series(consent).rename_axis("member")):
        assert {edit.source for edit in fairtop.design(EDGES, GROUPS, **AIM, allow_sources=mask).edits} <= {3, 4, 5}
    tables = pd.DataFrame({"node": range(6), "consent": consent}), pd.DataFrame({"consent": consent}).rename_axis("id")
    for mask in (consent, np.array(consent), np.array(consent, int), pd.Series(consent), pl.Series(consent), *tables):
        with pytest.raises(fairtop.InputError, match=r"mask|says yes and no"):
            fairtop.design(EDGES, GROUPS, **AIM, allow_sources=mask)


def test_a_result_says_what_was_read_and_dropped():
    log = pd.DataFrame([*EDGES, (0, 1), (2, 2)], columns=["viewer", "creator"])
    assert fairtop.audit(log, PEOPLE, k=2).notes[0] == (
        'read "viewer" -> "creator"; the groups: nodes from "member_no", labels from "gender"; directed; '
        "self-loops dropped: 1; repeats dropped: 1"
    )
    distrust = nx.DiGraph([("a", "cheat", {"weight": -10}), ("a", "honest", {"weight": 10})])
    with pytest.warns(fairtop.FairtopWarning, match="negative"):
        fairtop.katz(distrust)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table], ids=["pandas", "polars", "arrow"])
def test_apply_keeps_values_and_types(convert):
    shift = 2**63
    table = (TABLE.astype("uint64") + shift).assign(event=2**60 + np.arange(8), kind=pd.Categorical(list("ab") * 4))
    result = fairtop.design(convert(table), {node + shift: label for node, label in GROUPS.items()}, **AIM)
    edited = pa.table(result.apply(convert(table)))
    assert edited.to_pylist()[:8] == pa.table(table).to_pylist()
    assert edited.to_pylist()[8:] == [{**edit._asdict(), "event": None, "kind": None} for edit in result.edits]


def test_apply_keeps_the_index_laziness_and_weights(tmp_path):
    result = fairtop.design(TABLE, GROUPS, **AIM)
    assert result.apply(TABLE.set_axis(list("abcdefgh"))).index[:8].tolist() == list("abcdefgh")
    assert result.apply(pl.from_pandas(TABLE).lazy()).collect().height == 9
    graph = rx.PyDiGraph()
    graph.extend_from_weighted_edge_list([(*edge, 2.0) for edge in EDGES])
    assert list(result.apply(graph).edges()) == [2.0] * 8 + [1.0]
    with pytest.raises(fairtop.InputError, match="not the design's own file"):
        result.apply(tmp_path / "tomorrow.csv")


@pytest.mark.parametrize("clone", [lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy])
def test_results_scores_and_graphs_can_be_pickled(clone, tmp_path):
    graph = nx.relabel_nodes(nx.DiGraph([(*edge, {"w": 2}) for edge in [*EDGES, (1, 1)]]), lambda node: (node, "x"))
    nx.set_node_attributes(graph, {(node, "x"): label for node, label in GROUPS.items()}, "gender")
    converted = clone(fairtop.Graph(graph, weight="w"))
    assert (
        fairtop.audit(converted, "gender", k=2).to_dict()["graph"]
        == fairtop.audit(graph, "gender", k=2, weight="w").to_dict()["graph"]
    )
    result = fairtop.design(graph, "gender", **AIM, weight="w", report=tmp_path / "first.html")
    twin = clone(clone(result))
    twin.report(tmp_path / "second.html")
    assert (tmp_path / "first.html").read_text() == (tmp_path / "second.html").read_text()
    assert (twin.edits, twin.to_dict(), repr(twin)) == (result.edits, result.to_dict(), repr(result))
    assert fairtop.audit(twin.apply(), **AIM).reached
    assert nx.utils.graphs_equal(twin.apply(graph), result.apply(graph))
    assert dict(clone(fairtop.pagerank(graph))) == dict(fairtop.pagerank(graph))
    assert [part.edits for part in clone(fairtop.compare(graph, "gender", **AIM, methods="blade"))] != [[]]
