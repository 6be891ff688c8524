"""Files as the real libraries write them give the result of the clean ones."""

import gzip
import io
import random
import resource
import zipfile

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pytest
import scipy.io
from conftest import EXAMPLE, LINKS, LOW_EFFORT, SHOPS, run, run_json, timeless

AIM = EXAMPLE[3:]
QUICKLY = [*AIM, "--effort", LOW_EFFORT]


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_graph_formats_from_networkx(write, shops, quick_design, tmp_path):
    write(shops, tmp_path / "graph")
    assert timeless(run_json("design", tmp_path / "graph", "--group-column", "kind", *QUICKLY)) == timeless(
        quick_design
    )
    assert run_json("audit", tmp_path / "graph", "--groups", SHOPS, *AIM, status=1)["before"] == quick_design["before"]
    assert "kind" in run("audit", tmp_path / "graph", "--group-column", "sort", status=2).stderr
    write(shops.to_undirected(), tmp_path / "graph")
    assert run_json("rank", tmp_path / "graph")["graph"]["direction"] == "undirected"
    assert run_json("rank", tmp_path / "graph", "--symmetrize")["top"] == run_json("rank", LINKS, "--symmetrize")["top"]


@pytest.mark.parametrize("format_", ["gml", "graphml"])
def test_graph_formats_from_igraph(format_, shops, quick_design, tmp_path):
    graph = igraph.Graph.TupleList(shops.edges, directed=True)
    graph.write(str(tmp_path / "graph"), format_)
    assert timeless(run_json("design", tmp_path / "graph", "--groups", SHOPS, *QUICKLY)) == timeless(quick_design)


def test_matrix_market_and_edge_lists(shops, tmp_path):
    scores = [node["score"] for node in run_json("rank", LINKS)["top"]]
    scipy.io.mmwrite(tmp_path / "graph.mtx", nx.to_scipy_sparse_array(shops))
    nx.set_edge_attributes(shops, 2.5, "weight")
    nx.write_edgelist(shops, tmp_path / "graph.gz")
    for name in ("graph.mtx", "graph.gz"):
        assert [node["score"] for node in run_json("rank", tmp_path / name)["top"]] == pytest.approx(scores, rel=1e-11)
    assert "unweighted" in run("rank", tmp_path / "graph.gz").stderr
    assert not run("rank", tmp_path / "graph.gz", "--quiet").stderr


WRITERS = {
    "parquet": lambda table, path: table.to_parquet(path),
    "zstd.parquet": lambda table, path: pl.from_pandas(table).write_parquet(path),
    "xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2, startcol=1),
    "indexed.csv": lambda table, path: table.to_csv(path, encoding="utf-16", sep=";"),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_tables_from_pandas_and_polars(kind, expected, tmp_path):
    tables = {"edges": pd.read_csv(LINKS), "groups": pd.read_csv(SHOPS), "edits": pd.DataFrame(expected["edits"])}
    paths = {name: tmp_path / f"{name}.{kind}" for name in tables}
    for name, table in tables.items():
        WRITERS[kind](table, paths[name])
    verified = run_json("verify", paths["edges"], "--groups", paths["groups"], *AIM, "--edits", paths["edits"])
    assert (verified["graph"], verified["after"]) == (expected["graph"], expected["after"])


@pytest.mark.parametrize("kind", ["parquet", "xlsx"])
def test_numbers_in_sheets_are_plain_names_and_damage_is_an_error(kind, tmp_path):
    path = tmp_path / f"edges.{kind}"
    WRITERS[kind](pd.DataFrame({"a": [1.0, 2.0, 3.0], "b": [2, 3, 1]}), path)
    assert [node["node"] for node in run_json("rank", path)["top"]] == ["1", "2", "3"]
    whole = path.read_bytes()
    for cut in random.Random(1).sample(range(8, len(whole) - 1), 10):
        path.write_bytes(whole[:cut])
        assert "truncated or damaged" in run("rank", path, status=2).stderr


def bomb_workbook():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * (100 << 20))
    return packed.getvalue()


HOSTILE = {
    "rows": (lambda: gzip.compress(b"1 2\n" * (1 << 22)) * 200, "expands"),
    "line": (lambda: b"x" * (40 << 20), "longer than the limit"),
    "workbook": (bomb_workbook, "expands"),
    "vertices": (lambda: b"*Vertices 900000000\n", "limit"),
    "entities": (lambda: b'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "cc">]><graphml>&b;</graphml>', "entities"),
    "noise": (lambda: random.Random(1).randbytes(1 << 20), "binary"),
}


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))


@pytest.mark.parametrize("kind", HOSTILE)
def test_hostile_files_are_refused_under_a_memory_cap(kind, tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    make, cause = HOSTILE[kind]
    (tmp_path / "file").write_bytes(make())
    assert cause in run("rank", tmp_path / "file", "--threads", 2, status=2, preexec_fn=cap_memory).stderr


def test_memory_follows_the_nodes_and_not_the_largest_id(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    rows = "134217727 4294967295\n9223372036854775807 1\n"
    assert run_json("rank", "-", "--threads", 2, input=rows, preexec_fn=cap_memory)["graph"]["nodes"] == 4
