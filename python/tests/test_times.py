"""A log that is cut by its times gives the graph of the same log cut by hand, in every form."""

import datetime as dt
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from conftest import run, run_json

import fairtop

ROWS = [
    ("old", "ann", dt.datetime(2017, 12, 31, 23, 59, 59)),
    ("ann", "bo", dt.datetime(2018, 1, 1)),
    ("cy", "bo", dt.datetime(2018, 3, 31, 23, 59, 59)),
    ("di", "cy", dt.datetime(2018, 2, 28, 12)),
    ("late", "bo", dt.datetime(2018, 4, 1)),
]
LOG = pd.DataFrame(ROWS, columns=["source", "target", "when"])
DAYS = LOG.assign(when=LOG["when"].dt.date)
FIRST_QUARTER = {"ann": 0, "bo": 2, "cy": 1, "di": 0}
GROUPS = {"ann": "a", "bo": "a", "cy": "b", "di": "a"}


def written(write):
    def form(folder):
        write(folder / "log")
        return folder / "log"

    return form


def digraph(log):
    return nx.from_pandas_edgelist(log, edge_attr="when", create_using=nx.DiGraph)


FORMS = {
    "csv": written(lambda path: LOG.to_csv(path, index=False)),
    "csv, time first": written(lambda path: DAYS[["when", "source", "target"]].to_csv(path, index=False)),
    "offsets": written(
        lambda path: LOG.assign(when=LOG["when"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")).to_csv(path)
    ),
    "parquet": written(LOG.to_parquet),
    "parquet dates": written(DAYS.to_parquet),
    "parquet int96": written(lambda path: LOG.to_parquet(path, use_deprecated_int96_timestamps=True)),
    "graphml": written(lambda path: nx.write_graphml(digraph(LOG.astype(str)), path)),
    "pandas": lambda _: LOG,
    "pandas zoned": lambda _: LOG.assign(when=LOG["when"].dt.tz_localize("UTC").dt.tz_convert("America/Lima")),
    "pandas dates": lambda _: DAYS,
    "polars": lambda _: pl.from_pandas(LOG),
    "polars dates": lambda _: pl.from_pandas(DAYS),
    "rows": lambda _: ROWS,
    "networkx": lambda _: digraph(LOG),
    "networkx view": lambda _: digraph(LOG).edges,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_span_includes_both_its_ends(form, tmp_path):
    log = FORMS[form](tmp_path)
    has_own_nodes = form in ("graphml", "networkx")
    for since, until in [
        ("2018", "2018-03"),
        ("2018-01-01", dt.date(2018, 3, 31)),
        ("2018-01-01T00:00Z", "2018-03-31T23:59:59"),
    ]:
        scores = fairtop.in_degree(log, time_column="when", since=since, until=until, quiet=True)
        assert dict(scores) == FIRST_QUARTER | ({"old": 0, "late": 0} if has_own_nodes else {})


@pytest.mark.parametrize("form", FORMS)
def test_only_active_nodes_get_new_links(form, tmp_path):
    graph = fairtop.Graph(FORMS[form](tmp_path), GROUPS, time_column="when", until="2018-03", quiet=True)
    options = {"k": 1, "target": "b=1", "centrality": "in-degree", "quiet": True}
    result = fairtop.design(pickle.loads(pickle.dumps(graph)), active_since="2018-03", **options)
    assert result.edits == [("bo", "cy")] and result.to_dict()["request"]["until"] == "2018-03"
    with pytest.raises(fairtop.EditError, match="active_since"):
        fairtop.verify(graph, edits=[("ann", "cy")], active_since="2018-02", **options)


def test_numbers_without_a_header_and_two_kinds_of_node(tmp_path):
    rows = [(1, 1, -2.5), (2, 1, 0), (2, 3, 7), (4, 5, 7.5)]
    (tmp_path / "log").write_text("".join("{} {} {}\n".format(*row) for row in rows))
    for log in (tmp_path / "log", np.array(rows), rows):
        scores = fairtop.in_degree(log, two_mode=True, time_column=3, since=-2.5, until=7, quiet=True)
        assert {int(best.node): best.score for best in scores.top(2)} == {1: 2, 3: 1} and 5 not in scores


@pytest.mark.parametrize(
    ("cell", "flags", "fault"),
    [
        ("31/03/2018", "", 'line 3: the time "31/03/2018" is not a number, or an ISO 8601 date'),
        ("2018-02-30", "", "line 3: the time"),
        ("2018-03-01T10:00[Europe/Paris]", "", "line 3: the time"),
        ("", "", "line 3: the row has no time"),
        ("1520000000", "", 'line 3: the time "1520000000" is not like the first ones'),
        ("2018-03-01", "--since 1520000000", "--since 1520000000 cannot be compared with the times"),
        ("2018-03-01", "--since yesterday", '--since "yesterday" is not a number'),
        ("2018-03-01", "--since 2019 --until 2018", "--since is after --until"),
        (
            "2018-03-01",
            "--since 2019",
            'no row is within --since: the times in "when" run from 2018-01-01 to 2018-03-01',
        ),
    ],
)
def test_a_time_that_cannot_be_read_is_refused_with_its_place(cell, flags, fault):
    log = f"source,target,when\na,b,2018-01-01\nb,c,{cell}\n"
    assert fault in run("rank", "-", "--time-column", "when", *flags.split(), input=log, status=2).stderr


def test_times_that_are_not_there_are_refused():
    with pytest.raises(fairtop.InputError, match="edge 1: the row has no time"):
        fairtop.katz(LOG.assign(when=LOG["when"].mask(LOG.index == 1)), time_column="when")
    with pytest.raises(fairtop.InputError, match="a matrix has no time_column"):
        fairtop.katz(sp.eye_array(3, k=1), time_column="when")
    with pytest.raises(fairtop.SettingError, match="until needs a time_column"):
        fairtop.katz(LOG, until=2018)
    with pytest.raises(fairtop.SettingError, match="since is not what this"):
        fairtop.katz(fairtop.Graph(LOG, time_column="when", quiet=True), since=2018)


def test_a_bound_on_another_scale_gets_a_note():
    ranking = run_json("rank", "-", "--time-column", 3, "--since", 2018, input="1 2 1400000000\n2 3 1600000000\n")
    assert ranking["note_codes"] == ["read", "time-idle"] and ranking["graph"]["edges"] == 2


def test_a_later_check_sees_the_rows_after_the_span():
    log = pd.concat([LOG, pd.DataFrame([("ann", "cy", dt.datetime(2019, 1, 1))], columns=LOG.columns)])
    options = {"k": 1, "target": "b=1", "centrality": "in-degree", "allow_sources": ["ann"], "quiet": True}
    result = fairtop.design(log, GROUPS, time_column="when", since=2018, until="2018-03", **options)
    assert fairtop.verify(log, GROUPS, result=result, quiet=True).to_dict()["graph"] == result.to_dict()["graph"]
    assert fairtop.verify(log, GROUPS, result=result, later=True, quiet=True).adoption["adopted"] == 1
