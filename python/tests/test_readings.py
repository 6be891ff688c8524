"""A file gives what the same data gives in Python: the one reading that fits, or an error with the way out."""

import datetime
import io
import json
import re
import tracemalloc
import zipfile
from decimal import Decimal

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from conftest import run, run_json

import fairtop

pytestmark = pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning")
PAIRS = [(3, 1), (4, 1), (2, 5), (5, 1), (6, 2), (1, 2), (6, 1), (4, 2), (2, 3), (5, 6), (3, 5), (1, 4)]
DEGREES = {"1": 4, "2": 3, "3": 1, "4": 1, "5": 2, "6": 1}
GROUPS = {node: "fm"[node < 3] for node in range(1, 7)}
AIM = {"k": 2, "target": {"f": 1}, "centrality": "in-degree"}
GIFTS = pd.DataFrame(PAIRS, columns=["ich", "du"]).assign(wieviel=7)
SOURCES, TARGETS = np.array(PAIRS).T


def degrees(graph, **options):
    return {str(node): score for node, score in fairtop.in_degree(graph, **options).items()}


def wide(values):
    return pa.array(map(Decimal, values.tolist()), pa.decimal256(76, 38))


TABLES = {
    "both ends in the index": GIFTS.groupby(["ich", "du"]).sum(),
    "the source in the index": GIFTS.set_index("ich"),
    "a key in the index": GIFTS.set_axis(pd.Index(np.arange(12) * 3 + 900, name="gift")),
    "the target first": pd.DataFrame({"to_user": TARGETS, "from_user": SOURCES}),
    "a matrix": nx.to_pandas_adjacency(nx.DiGraph(PAIRS)).rename(index=str, columns=str),
    "a pivot with empty cells": GIFTS.astype({"ich": str, "du": str}).pivot(
        index="ich", columns="du", values="wieviel"
    ),
    "wide decimals": pa.table({"source": SOURCES, "target": wide(TARGETS)}),
}


@pytest.mark.parametrize("form", TABLES)
def test_parquet_gives_what_the_table_gives(form, tmp_path):
    pq.write_table(pa.table(TABLES[form]), tmp_path / "table")
    assert degrees(tmp_path / "table") == degrees(TABLES[form]) == DEGREES


@pytest.mark.parametrize("day", [datetime.date, datetime.datetime, lambda *day: pd.Timestamp(*day).as_unit("ns")])
def test_labels_that_are_dates_are_spelt_alike(day, tmp_path):
    people = pd.DataFrame({"node": list(GROUPS), "cohort": [day(2020 + node % 2, 1, 1) for node in GROUPS]})
    people.to_parquet(tmp_path / "people")
    names = [sorted(fairtop.audit(PAIRS, groups, k=2).counts) for groups in (people, tmp_path / "people")]
    assert names[0] == names[1] and [name[:10] for name in names[0]] == ["2020-01-01", "2021-01-01"]


def test_partition_columns_of_parquet_are_columns(tmp_path):
    people = pd.DataFrame({"node": list(GROUPS), "office": list("xyzxyz"), "gender": list(GROUPS.values())})
    people.to_parquet(tmp_path / "people", partition_cols=["gender"], index=False)
    assert fairtop.audit(PAIRS, tmp_path / "people", k=2).to_dict()["population"] == {"f": 4, "m": 2}
    pd.DataFrame({"target": TARGETS, "source": SOURCES}).to_parquet(tmp_path / "links", partition_cols=["source"])
    assert degrees(tmp_path / "links") == DEGREES


class Stream:
    def __init__(self, values):
        self.values = values

    def __arrow_c_stream__(self, requested_schema=None):
        return self.values.__arrow_c_stream__(requested_schema)


class Tensor:
    def __init__(self, values):
        self.values = np.asarray(values)

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __len__(self):
        return len(self.values)


OBJECTS = {
    "an Arrow stream": Stream(pa.table({"source": SOURCES, "target": TARGETS})),
    "a pair of arrays": (SOURCES, TARGETS),
    "a pair of lists": [SOURCES.tolist(), TARGETS.tolist()],
    "a pair of tensors": (Tensor(SOURCES), Tensor(TARGETS)),
    "an edge index": Tensor([SOURCES, TARGETS]),
    "a mapping of columns": {"to_user": TARGETS, "from_user": SOURCES},
    "columns of any name": {"ich": SOURCES.tolist(), "du": TARGETS.tolist()},
    "a column that NumPy lacks": pl.DataFrame({"u": SOURCES, "v": TARGETS, "sum": pl.Series(SOURCES, dtype=pl.Int128)}),
    "the source in the index": TABLES["the source in the index"],
}


@pytest.mark.parametrize("form", OBJECTS)
def test_an_object_is_read_and_can_be_edited(form):
    assert degrees(OBJECTS[form]) == DEGREES
    result = fairtop.design(OBJECTS[form], GROUPS, **AIM)
    assert result.edits and fairtop.audit(result.apply(OBJECTS[form]), GROUPS, **AIM).reached


def test_edits_keep_keys_and_views():
    graph = nx.MultiDiGraph([(*pair, "follows", {}) for pair in PAIRS])
    moved = fairtop.design(graph, GROUPS, **AIM, actions="rewire").apply(graph)
    assert {key for *_, key in moved.edges(keys=True)} == {"follows"} and set(moved.edges()) != set(PAIRS)
    views = pa.table({"u": SOURCES, "v": TARGETS}).cast(pa.schema({"u": pa.string(), "v": pa.string()}))
    views = views.cast(pa.schema({"u": pa.string_view(), "v": pa.string_view()}))
    assert fairtop.design(views, GROUPS, **AIM).apply(views).schema == views.schema


def test_labels_and_base_scores_in_further_forms():
    labels = np.array([["none"], *([label] for label in GROUPS.values())])
    for groups in (labels, Tensor(labels[:, 0]), Stream(pa.table({"node": range(7), "group": labels[:, 0]}))):
        assert fairtop.audit(PAIRS, groups, k=2).counts["m"] == 2
    nodes = pd.DataFrame({"node": [1, 2], "group": [0, 1], "base": [5, 7]})
    for base in (nodes, [(1, 5), (2, 7)]):
        assert degrees(PAIRS, base=base) == {**DEGREES, "1": 9, "2": 10}
    with pytest.raises(fairtop.InputError, match="clearly the base scores"):
        degrees(PAIRS, base=nodes.rename(columns={"base": "age"}))
    assert degrees({"a": ["b"], "b": [], "c": []}) == {"a": 0, "b": 1, "c": 0}


class Broken:
    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("call detach() first")


@pytest.mark.parametrize(
    ("graph", "way_out"),
    [
        ({"ich": list("abcd"), "du": list("wxyz")}, 'format="edges" or format="adjacency-list"'),
        ((SOURCES[:3], TARGETS[:3]), r"list\(zip\(\*arrays\)\)"),
        ((SOURCES, TARGETS[1:]), "differ in length"),
        (Broken(), "RuntimeError: call detach"),
        (pd.DataFrame({"source": list("abc"), "target": ["b", "\\N", "a"]}), "missing value"),
        (pd.crosstab(GIFTS.ich, GIFTS.du.map("club {}".format)), "two_mode"),
        (pd.DataFrame({"paper": [1, 1, 2], "author": list("aba")}), "members author by paper"),
    ],
)
def test_a_doubt_is_an_input_error_with_the_way_out(graph, way_out):
    with pytest.raises(fairtop.InputError, match=way_out):
        fairtop.Graph(graph)


def test_the_groups_choose_the_ends_and_apply_follows():
    calls = pd.DataFrame(
        {"from_phone": np.arange(12) * 7 % 13 + 50, "to_phone": 50, "from_desk": SOURCES, "to_desk": TARGETS}
    )
    with pytest.raises(fairtop.InputError, match="several ways"):
        fairtop.Graph(calls)
    result = fairtop.design(calls, GROUPS, **AIM)
    assert result.apply(calls)[["from_desk", "to_desk"]].to_numpy()[12:].tolist() == [list(e) for e in result.edits]


@pytest.mark.filterwarnings("ignore:The boolean vertex attribute")
def test_two_modes_in_every_file(tmp_path):
    graph = nx.Graph()
    graph.add_nodes_from(["chess", "choir", "rowing"], bipartite=1)
    graph.add_nodes_from(["a", "b", "c", "d"], bipartite=0)
    graph.add_edges_from([("chess", "a"), ("chess", "b"), ("chess", "c"), ("choir", "c"), ("choir", "d")])
    table = nx.to_pandas_adjacency(graph).iloc[3:, :3].astype(int)
    sides = igraph.Graph.Bipartite([1] * 3 + [0] * 4, nx.convert_node_labels_to_integers(graph).edges)
    writers = [nx.write_gml, nx.write_graphml, nx.write_gexf]
    writers += [lambda _, path: table.to_csv(path), lambda _, path: table.to_parquet(path)]
    writers += [lambda _, path: sides.write_graphml(str(path)), lambda _, path: sides.write_gml(str(path))]
    writers += [lambda _, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))]
    writers += [lambda _, path: scipy.io.mmwrite(path.open("wb", buffering=0), scipy.sparse.coo_array(table))]
    for write in writers:
        write(graph, tmp_path / "graph")
        assert [row.score for row in fairtop.in_degree(tmp_path / "graph", two_mode=True).top()] == [3, 2, 0]
    assert degrees(table, two_mode=True) == {"chess": 3, "choir": 2, "rowing": 0}
    assert degrees(Tensor(table), two_mode=True, format="matrix") == {"0": 3, "1": 2, "2": 0}
    result = fairtop.design(table, {"chess": "m", "choir": "m", "rowing": "f"}, **AIM, two_mode=True)
    assert result.apply(table)["rowing"].sum() == len(result.edits) > 0


def test_nan_is_no_edge():
    matrix = np.array([[np.nan, 1, 0], [np.nan, np.nan, 2], [0, 1, np.nan]])
    for form in (matrix, scipy.sparse.csr_array(matrix), np.ma.masked_invalid(matrix), matrix.tolist()):
        assert degrees(form, format="matrix") == {"0": 0, "1": 2, "2": 1}


PAPERS = pd.DataFrame({"title": list("wxyz"), "team": [[1, 2, 3], [2, 1], [4], [3, 5, 6]], "year": [1, 2, 3, 4]})
SHEETS = {
    "a native list": (PAPERS, {"members": "team"}),
    "a list in text": (PAPERS.assign(team=["1; 2; 3", "2|1", "4", "[3, 5, 6]"]), {"members": "team"}),
    "a column each": (
        PAPERS.drop(columns="team").assign(a=[1, 2, 4, 3], b=[2, 1, None, 5], c=[3, None, None, 6]),
        {"members": "a,b,c"},
    ),
    "a row each": (PAPERS.explode("team").astype({"team": int}), {"members": "team", "by": "title"}),
}


@pytest.mark.parametrize("layout", SHEETS)
def test_members_in_tables_and_in_files(layout, tmp_path):
    table, options = SHEETS[layout]
    table = table.reset_index(drop=True)
    table.to_parquet(tmp_path / "papers.parquet")
    table.to_excel(tmp_path / "papers.xlsx", index=False)
    table.to_json(tmp_path / "papers.jsonl", orient="records", lines=True)
    for data in (table, pl.from_pandas(table), table.to_dict("list"), *tmp_path.iterdir()):
        assert degrees(data, **options, count_repeats=True) == {"1": 3, "2": 3, "3": 4, "4": 0, "5": 2, "6": 2}, data
        assert degrees(data, **options, max_members=2) == {"1": 1, "2": 1, "4": 0}
        assert degrees(data, **options, time_column="year", since=3) == {"3": 2, "4": 0, "5": 2, "6": 2}
        groups = (
            {str(node): "fm"[node < 4] for node in GROUPS}
            if layout == "a list in text" or hasattr(data, "name")
            else {node: "fm"[node < 4] for node in GROUPS}
        )
        result = fairtop.design(data, groups, **options, **{**AIM, "k": 1}, time_column="year", active_since=2)
        assert result.reached and result.to_dict()["graph"]["direction"] == "undirected"
        assert (
            fairtop.verify(data, groups, result=result).reached
            and fairtop.audit(result.apply(), **{**AIM, "k": 1}).reached
        )
    with pytest.raises(fairtop.EditError, match="table of members"):
        fairtop.design(table, GROUPS, **options, **AIM).apply(table)


def test_one_workbook_holds_the_edges_and_the_groups(tmp_path):
    people = pd.Series(GROUPS, name="geschlecht").rename_axis("wer").reset_index()
    for names in (("Tabelle1", "Tabelle2"), ("People", "Links")):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            people.to_excel(book, sheet_name=names[0], index=False)
            GIFTS.to_excel(book, sheet_name=names[1], index=False)
        assert run_json("audit", tmp_path / "book.xlsx", "-k", 2)["population"] == {"f": 4, "m": 2}
        assert fairtop.audit(tmp_path / "book.xlsx", k=2).counts == {"f": 0, "m": 2}
    GIFTS.to_excel(tmp_path / "book.xlsx", index=False)
    assert "the groups are missing" in run("audit", tmp_path / "book.xlsx", status=2).stderr


def test_a_formula_that_was_never_calculated_is_refused(tmp_path):
    written = io.BytesIO()
    GIFTS.assign(wieviel="=1+1").to_excel(written, index=False)
    with zipfile.ZipFile(written) as book, zipfile.ZipFile(tmp_path / "book.xlsx", "w") as placeholders:
        for name in book.namelist():
            placeholders.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", book.read(name)))
    assert b"<v>0</v>" in zipfile.ZipFile(tmp_path / "book.xlsx").read("xl/worksheets/sheet1.xml")
    with pytest.raises(fairtop.InputError, match="formula without its value"):
        degrees(tmp_path / "book.xlsx", weight="wieviel")


def test_nodes_in_no_edge_are_counted_and_noted_where_they_move_a_share(tmp_path):
    result = fairtop.audit(PAIRS, {**GROUPS, 7: "m", 8: "m", 9: "m"}, k=2, report=tmp_path / "page.html")
    assert result.to_dict()["graph"]["isolated"] == 3
    assert '3 nodes are in no edge: group "m" is 56% of all nodes, and 33% of those with edges' in str(result.notes)
    assert "Some nodes have no link at all" in (tmp_path / "page.html").read_text()
    for options in (
        {"groups": {**GROUPS, 7: "m", 8: "f", 9: "f"}},
        {"groups": {**GROUPS, 7: "m"}, "eligible": GROUPS.keys()},
    ):
        assert "isolated" not in fairtop.audit(PAIRS, **options, k=2).to_dict()["note_codes"]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_choosing_the_reading_makes_no_object_for_each_row(frame):
    rows = 400_000
    ends = np.random.default_rng(1).integers(10**6, 10**6 + 500, (2, rows))
    table = frame({"source": ends[0], "target": ends[1]})
    fairtop.Graph(table[:1000], quiet=True)
    tracemalloc.start()
    fairtop.Graph(table, quiet=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # A Python integer and its place in a list take 40 bytes.
    assert peak < 30 * rows
