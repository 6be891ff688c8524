"""Real Spark, with two executor processes on the loopback address.

``FAIRTOP_SPARK=connect`` runs the same tests through a Connect server. ``scripts/test --all-spark`` runs them on
every kind.
"""

import json
import os
import pickle
import random
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, EXAMPLE, LINKS, SHOPS, needs_data, run, run_json, timeless

import fairtop
from fairtop._spark import blocks, cluster, core, jobs, lists, nodes, rdd_dataset, scan

IS_CONNECT = os.environ.get("FAIRTOP_SPARK") == "connect"
pytestmark = [
    pytest.mark.skipif(not shutil.which("java") and not os.environ.get("CI"), reason="Java is not on the PATH"),
    pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning"),
    pytest.mark.xdist_group("spark"),
]
classic_only = pytest.mark.skipif(IS_CONNECT, reason="it looks into the Spark context")
everywhere = pytest.mark.every_spark
MASTER = "local-cluster[2,1,1024]"
LOOPBACK = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
QUICK_START = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}
"""These JVMs do little work, and would spend most of their time on optimising it."""
SETTINGS = {"spark.ui.enabled": False, "spark.sql.shuffle.partitions": 2, "spark.ui.showConsoleProgress": False}
SERVER_SECONDS = 1500
AIM = {"k": 20, "target": {"independent": 0.5}}
PEOPLE = pd.read_csv(SHOPS).assign(prior=lambda people: np.arange(len(people)) % 3)
EDGES = pd.read_csv(LINKS).assign(weight=lambda edges: np.arange(len(edges)) % 4)
EDGES = pd.concat([EDGES, EDGES[:7], EDGES[:3].assign(target=EDGES.source[:3])], ignore_index=True)


def classic_session():
    from pyspark.sql import SparkSession

    previous = signal.getsignal(signal.SIGINT)
    session = SparkSession.builder.master(MASTER).config(map=SETTINGS).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()
    signal.signal(signal.SIGINT, previous)


def connect_session():
    """``FAIRTOP_CONNECT_SERVER`` names the ``spark-submit`` of another Spark than the client's."""
    from pyspark.sql import SparkSession

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    binding = {"spark.connect.grpc.binding.address": "127.0.0.1", "spark.connect.grpc.binding.port": port}
    submit = Path(os.environ.get("FAIRTOP_CONNECT_SERVER", Path(sys.executable).with_name("spark-submit")))
    command = ["timeout", str(SERVER_SECONDS), submit, "--master", MASTER]
    command += [f"--conf={name}={str(value).lower()}" for name, value in {**SETTINGS, **binding}.items()]
    command += ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
    own = {**os.environ, "PYSPARK_DRIVER_PYTHON": str(submit.with_name("python"))}
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=own, stdout=quiet, stderr=quiet, start_new_session=True) as server:
        try:
            session = SparkSession.builder.remote(f"sc://127.0.0.1:{port}").getOrCreate()
            yield session
            session.stop()
        finally:
            os.killpg(server.pid, signal.SIGTERM)


@pytest.fixture(scope="module")
def session():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {**LOOPBACK, **QUICK_START}.items():
            patch.setenv(name, value)
        yield from connect_session() if IS_CONNECT else classic_session()


@pytest.fixture
def spark(session):
    """A session in which every graph stays distributed. A test leaves nothing cached in it."""
    session.conf.set(cluster.LOCAL_EDGES, "0")
    yield session
    assert not session.catalog.listTables()
    assert IS_CONNECT or not session.sparkContext._jsc.getPersistentRDDs()


@pytest.fixture
def small_cores(monkeypatch):
    """No graph is its own core."""
    monkeypatch.setattr(core, "MOST_WHOLE", 0)


def remote(spark, *tables):
    return [spark.createDataFrame(table.astype(object).values.tolist(), list(table.columns)) for table in tables]


def scores_of(frame):
    return dict(map(tuple, frame.collect()))


def frame_of(data):
    return pd.DataFrame(map(tuple, data.collect()), columns=data.columns)


def without(mapping, *keys):
    return {key: value for key, value in mapping.items() if key not in keys}


def with_approximate_floats(row):
    return {name: pytest.approx(value, rel=1e-9) if isinstance(value, float) else value for name, value in row.items()}


def assert_verifies_locally(result, edges, people, options):
    """All that the result says is what the local engine says of the same edits."""
    options = {name: value for name, value in options.items() if name not in ("method", "effort")}
    ours = result.to_dict()
    local = fairtop.verify(edges, people, **options, edits=result.changes).to_dict()
    if "plausibility" not in ours:
        local["edits"] = [without(edit, "common_neighbours", "via") for edit in local["edits"]]
    assert ours.get("plausibility") in (None, local["plausibility"])
    for key in ("status", "graph", "population", "edits", "cost", "chance", "losses", "lower_bound"):
        assert ours.get(key) == local.get(key), key
    for key in ("entered", "left"):
        assert ours[key] == [with_approximate_floats(crossing) for crossing in local[key]], key
    for when in ("before", "after"):
        assert ours[when]["counts"] == local[when]["counts"]
        assert ours[when]["cutoff"] == pytest.approx(local[when]["cutoff"], rel=1e-9)
    assert ours["stability"] == pytest.approx(local["stability"], rel=1e-6)


@everywhere
def test_a_small_graph_gets_every_option_and_the_bound(spark, monkeypatch):
    monkeypatch.setattr(cluster, "MOST_RESULT_BYTES", 20_000)
    spark.conf.unset(cluster.LOCAL_EDGES)
    options = {**AIM, "group_column": "group", "weight": "weight", "acceptance": 0.9, "effort": 0.1}
    barred = PEOPLE[["node"]][:5]
    edges, people, exclude = remote(spark, EDGES, PEOPLE, barred)
    result = fairtop.design(edges.selectExpr("*", "array(1) as tags"), people, **options, exclude=exclude)
    assert timeless(result.to_dict()) == timeless(fairtop.design(EDGES, PEOPLE, **options, exclude=barred).to_dict())
    assert result.lower_bound and cluster.LOCAL_EDGES in " ".join(result.notes)
    assert result.apply().count() == len(EDGES) + len(result.edits)
    assert scores_of(fairtop.katz(edges)) == pytest.approx(dict(fairtop.katz(EDGES)))
    assert pickle.loads(pickle.dumps(result)).edits == result.edits


@everywhere
def test_scores_equal_the_local_ones_with_vectors_in_pieces(spark, monkeypatch):
    monkeypatch.setattr(cluster, "PIECE_NODES", 30)
    monkeypatch.setattr(cluster, "PIECES_IN_JOB", 3)
    monkeypatch.setattr(cluster, "MOST_RESULT_BYTES", 1200)
    monkeypatch.setattr(cluster, "CONNECT_JOB_NODES", 90)
    options = {"group_column": "group", "weight": "weight", "base": "prior", "alpha": 0.02, "undirected": True}
    found = scores_of(fairtop.pagerank(*remote(spark, EDGES, PEOPLE), **options))
    assert found == pytest.approx(dict(fairtop.pagerank(EDGES, PEOPLE, **options)), rel=1e-9)


def test_alpha_is_fixed_as_locally(spark):
    ring = pd.DataFrame({"source": [0, 1, 2, 2], "target": [1, 2, 0, 2]})
    for options in ({}, {"alpha": "0.1/rho", "self_loops": "keep"}):
        found = fairtop.audit(*remote(spark, ring), {0: "a", 1: "b"}, k=1, **options)
        local = fairtop.audit(ring, {0: "a", 1: "b"}, k=1, **options)
        assert (found.alpha, set(found.notes[1:])) == (pytest.approx(local.alpha), set(local.notes[1:]))


@everywhere
def test_limits_costs_and_all_actions_on_a_small_core(spark, monkeypatch, small_cores):
    monkeypatch.setattr(core, "FIRST_SIZE", 20)
    monkeypatch.setattr(lists, "MOST_LINKS_ON_DRIVER", 100)
    names = PEOPLE.iloc[:, 0].tolist()
    listed = pd.DataFrame([(u, v, 1 + len(u) % 3) for u in names[::2] for v in names if u != v])
    listed.columns = ["source", "target", "cost"]
    options = {
        **AIM,
        "group_column": "group",
        "weight": "weight",
        "alpha": 0.01,
        "cutoffs": [10],
        "margin": "0.1%",
        "actions": "add,remove,rewire",
        "admissible": "two-hop",
        "max_per_source": 3,
        "exclude": names[:5],
        "effort": 0.1,
    }
    edges, people, candidates = remote(spark, EDGES, PEOPLE, listed)
    result = fairtop.design(edges, people, **options, candidates=candidates)
    assert result.reached and result.losses
    assert_verifies_locally(result, EDGES, PEOPLE, {**options, "candidates": listed})
    edited = fairtop.audit(frame_of(result.apply(edges)), PEOPLE, k=20, weight="weight", alpha=0.01)
    assert edited.before.cutoff == pytest.approx(result.after.cutoff)


@pytest.mark.parametrize("seed", [pytest.param(0, marks=everywhere), *range(1, 6)])
def test_random_problems_get_the_same_answers_both_ways(spark, seed):
    draw = random.Random(seed)
    name = [int, lambda node: f"n{node}", lambda node: node - 2**62][seed % 3]
    rows = [(name(draw.randrange(30)), name(draw.randrange(40)), draw.randint(1, 3)) for _ in range(80)]
    edges = pd.DataFrame(rows, columns=["source", "target", "weight"])
    people = pd.DataFrame({"node": map(name, range(45)), "group": [draw.choice("aab") for _ in range(45)]})
    rule = [{"centrality": "in-degree"}, {"centrality": "pagerank", "alpha": 0.2}, {"alpha": 0.01}][seed // 2]
    options = {
        **rule,
        "k": 6,
        "target": {"b": (4, None)},
        "two_mode": seed in (0, 4),
        "self_loops": ["keep", "drop"][seed // 3],
        "actions": draw.choice(["add", "add,remove", "rewire"]),
        draw.choice(["directed", "undirected", "symmetrize"]): True,
        **draw.choice([{}, {"weight": "weight"}, {"count_repeats": True}]),
    }
    result = fairtop.design(*remote(spark, edges, people), **options)
    assert result.reached and len(result.edits) == len(fairtop.design(edges, people, **options).edits)
    assert_verifies_locally(result, edges, people, options)


@pytest.mark.parametrize("name", [int, lambda node: f"n{node}"], ids=["integers", "text"])
def test_ties_are_settled_as_locally(spark, name):
    edges = pd.DataFrame([(name(node), name(node + 1)) for node in range(300)], columns=["source", "target"])
    people = {name(node): "ab"[node % 2] for node in range(301)}
    options = {"k": 5, "centrality": "in-degree"}
    assert fairtop.audit(*remote(spark, edges), people, **options).top == fairtop.audit(edges, people, **options).top


@everywhere
def test_the_daily_loop(spark):
    options = {**AIM, "centrality": "in-degree", "max_per_source": 1}
    design = fairtop.design(EDGES[["source", "target"]], SHOPS, **options)
    adopted = pd.DataFrame(design.edits[:3], columns=["source", "target"])
    today = pd.concat([EDGES[["source", "target"]], adopted]).replace(design.edits[-1].source, "renamed")
    people = pd.read_csv(SHOPS).replace(design.edits[-1].source, "renamed")
    for task, given in ((fairtop.verify, {"result": design, "later": True}), (fairtop.design, {"keep": design})):
        found, local = task(*remote(spark, today, people), **given), task(today, people, **given)
        assert found.adoption == local.adoption and found.adoption["adopted"] == 3 and found.adoption["obsolete"]
        assert (found.after.counts, len(found.edits)) == (local.after.counts, len(local.edits))
        assert found.to_dict()["request"] == local.to_dict()["request"]
        assert design.edits[-1].source in " ".join(found.notes)


def test_a_list_of_edits_says_that_the_default_alpha_has_moved(spark, small_cores):
    adopted = [(1, 2), (1, 3)]
    # Node 200 gives as many links as any did before, and ranks too low for a core.
    rows = [*adopted, (1, 4), (1, 5), (200, 2), (200, 3), (200, 4), *((node, node + 1) for node in range(6, 99))]
    edges = pd.DataFrame(rows, columns=["source", "target"])
    people = {node: "ab"[node % 2] for node in [*range(1, 100), 200]}
    options = {"k": 2, "target": {"b": (1, None)}}
    for task, given in ((fairtop.verify, {"edits": adopted, "later": True}), (fairtop.design, {"keep": adopted})):
        for graph in (edges, *remote(spark, edges)):
            notes = " ".join(task(graph, people, **options, **given).notes)
            assert notes.count("the default alpha is 1/4 on this graph, but 1/3 without") == 1


@everywhere
def test_text_files_are_read_as_locally(spark, tmp_path):
    edges, groups = tmp_path / "edges.csv", tmp_path / "groups.csv"
    rows = 'Links in May\nfrom;to;weight;note\nbob;René;1.200;"met in May\nthanks; again"\ncy ;René;2,5;\ndee;bob;1;x\n'
    edges.write_bytes(rows.encode("cp1252"))
    groups.write_text("René,red\nbob,blue\ncy,green\ndee,NA\n", encoding="utf-8")
    options = {"k": 4, "weight": "weight", "centrality": "in-degree"}
    assert fairtop.audit(edges, groups, spark=MASTER, **options).top == fairtop.audit(edges, groups, **options).top


@classic_only
@pytest.mark.parametrize("has_large_types", [False, True])
def test_columns_are_read_under_the_sessions_settings(spark, has_large_types):
    settings = {rdd_dataset.LARGE_TYPES: has_large_types, "spark.sql.session.timeZone": "Asia/Tokyo"}
    for name, value in settings.items():
        spark.conf.set(name, str(value))
    try:
        edges = spark.range(3).selectExpr("string(id) as source", "date_format(timestamp_seconds(0), 'HH') as target")
        assert scores_of(fairtop.in_degree(edges)) == {"0": 0, "1": 0, "2": 0, "09": 3}
    finally:
        for name in settings:
            spark.conf.unset(name)


@everywhere
def test_ids_of_a_rare_type_are_spelt_as_locally(spark):
    edges = spark.range(1, 4).selectExpr("cast(id as decimal(9, 2)) as source", "cast(0.5 as decimal(9, 1)) as target")
    assert scores_of(fairtop.in_degree(edges)) == {"1": 0, "2": 0, "3": 0, "0.5": 3}


def test_ids_stay_distinct_and_a_changing_table_is_one_graph(spark):
    from pyspark.sql import functions as sql

    digests = [bytes([0x80 + at]) * 16 for at in range(4)]
    edges = spark.createDataFrame([(node, digests[0]) for node in digests[1:]], "source binary, target binary")
    assert {bytes(row.node): row.score for row in fairtop.in_degree(edges).collect()} == dict(
        zip(digests, [3, 0, 0, 0], strict=True)
    )
    with pytest.raises(fairtop.InputError, match="'004'"):
        fairtop.in_degree(spark.createDataFrame([(4, 0)], "source long, target long"), eligible=["0", "004"])
    is_kept = sql.udf(lambda: random.random() < 0.5, "boolean").asNondeterministic()
    scores = scores_of(
        fairtop.in_degree(spark.range(200).selectExpr("id + 1 as source", "0L as target").where(is_kept()))
    )
    assert scores[0] == len(scores) - 1


@everywhere
def test_apply_loses_nothing(spark):
    big, columns = 5_000_000_000, "source int, target bigint, w int, _source string"
    edges = spark.createDataFrame([(1, big, 1, "web"), (2, big, 2, "app"), (3, 7, 1, "web")], columns)
    edits = [fairtop.Change(big, 7, weight=0.5), fairtop.Change(2, 7, "rewire", big), fairtop.Change(1, big, "remove")]
    options = {"k": 1, "target": {"b": 1}, "centrality": "in-degree", "weight": "w", "actions": "add,remove,rewire"}
    dated = edges.selectExpr("*", "timestamp'0001-01-01 00:00:00+14:00' as since")
    result = fairtop.verify(dated, {1: "a", 7: "b", big: "a"}, **options, edits=edits)
    assert sorted(map(tuple, result.apply(edges).collect())) == [
        (2, 7, 2, "app"),
        (3, 7, 1, "web"),
        (big, 7, 0.5, None),
    ]


def test_listed_candidates_are_searched_wherever_they_rank(spark, small_cores):
    edges = spark.createDataFrame([(10, 0), (11, 0), (12, 0)], "source long, target long")
    people = spark.range(50_000).selectExpr("id as node", "if(id = 0, 'a', 'b') as group", "if(id = 1, 0, 1) as prior")
    options = {"k": 1, "target": {"b": 1}, "centrality": "in-degree", "base": "prior", "group_column": "group"}
    result = fairtop.design(edges, people, **options, candidates=[(source, 1) for source in range(20, 30)])
    assert result.reached and len(result.edits) == 4


@everywhere
def test_a_header_of_numbers_takes_no_edge_with_it(spark, tmp_path):
    edges, listed = tmp_path / "edges.csv", tmp_path / "eligible.csv"
    edges.write_text("0,1\n0,1\n2,1\nid,0\n0,1\n")
    listed.write_text("id\n1\nid\n")
    options = {"count_repeats": True, "header": True, "eligible": listed}
    assert scores_of(fairtop.in_degree(edges, spark=MASTER, **options)) == {"1": 3, "id": 0}
    assert {best.node: best.score for best in fairtop.in_degree(edges, **options).top()} == {"1": 3, "id": 0}


@pytest.mark.parametrize("rule", ["in-degree", "pagerank"])
def test_removing_a_very_heavy_link_leaves_the_digits_of_the_others(spark, rule):
    rows = [(1, 0, 1e15), (2, 0, 0.3), (3, 4, 0.31), (1, 4, 0.001), (1, 5, 0.002)]
    edges = pd.DataFrame(rows, columns=["source", "target", "weight"])
    people = {node: "ab"[node == 4] for node in range(6)}
    options = {"k": 2, "target": {"b": 1}, "centrality": rule, "weight": "weight", "actions": "remove"}
    edits = [fairtop.Change(1, 0, "remove")]
    result = fairtop.verify(spark.createDataFrame(rows, list(edges.columns)), people, **options, edits=edits)
    assert_verifies_locally(result, edges, people, options)


def test_ids_with_a_collation_are_text_like_any_other(spark):
    ends = "collate(col1, 'UTF8_LCASE') as source, collate(col2, 'UTF8_LCASE') as target"
    edges = spark.sql(f"select {ends} from values ('ann', 'bo'), ('Ann', 'bo'), ('cy', 'Bo')")
    expected = {"ann": 0, "Ann": 0, "cy": 0, "bo": 2, "Bo": 1}
    assert scores_of(fairtop.in_degree(edges)) == expected
    spark.conf.unset(cluster.LOCAL_EDGES)
    assert scores_of(fairtop.in_degree(edges)) == expected


@classic_only
def test_rows_come_once_though_a_task_is_run_again_in_another_order(spark, monkeypatch):
    def shuffled(batches):
        yield from (batch.take(np.random.default_rng().permutation(len(batch))) for batch in batches)

    def stream_and_lose_the_executors(self):
        for partition in range(self.rdd.getNumPartitions()):
            yield from self.rdd.context.runJob(self.rdd, list, [partition])
            if partition == 0:
                killed.extend(executors(spark))
                for pid in killed:
                    os.kill(pid, signal.SIGKILL)

    killed = []
    monkeypatch.setattr(rdd_dataset.RddDataset, "stream", stream_and_lose_the_executors)
    monkeypatch.setattr(cluster, "MOST_RESULT_BYTES", 12_000_000)
    spark.conf.unset(cluster.LOCAL_EDGES)
    edges = spark.range(600_000, numPartitions=1).selectExpr("id + 1 as source", "0L as target")
    edges = edges.mapInArrow(lambda batches: shuffled(sorted(batches, key=lambda _: random.random())), edges.schema)
    assert scores_of(fairtop.in_degree(edges, k=1)) == {0: 600_000}
    assert killed


def test_many_names_come_in_several_jobs(spark, monkeypatch):
    sizes, results = [], cluster.Cluster.results
    monkeypatch.setattr(nodes, "FEW_NAMES", 10)
    monkeypatch.setattr(cluster, "MOST_RESULT_BYTES", 20_000)
    monkeypatch.setattr(cluster.Cluster, "results", lambda *given: sizes.append(given[2:]) or results(*given))
    edges = spark.range(1000).selectExpr("md5(string(id)) as source", "'hub' as target")
    assert len(scores_of(fairtop.in_degree(edges))) == 1001
    assert sizes[-1][0] > 1000 * 32


@everywhere
def test_the_default_route_needs_no_settings_and_no_cache(spark, monkeypatch):
    def refuse(*_, **__):
        raise RuntimeError("not available on this cluster")

    edges, people = remote(spark, EDGES, PEOPLE.iloc[:, :2])
    monkeypatch.setattr(cluster, "MOST_RESULT_BYTES", 5_000)
    with monkeypatch.context() as managed:
        managed.setattr(type(spark.conf), "get", get_only_sql_settings(type(spark.conf).get, refuse))
        managed.setattr(cluster.Cluster, "persist", refuse)
        assert fairtop.audit(edges, people, k=20).counts == fairtop.audit(EDGES, SHOPS, k=20).counts


def get_only_sql_settings(get, refuse):
    """PySpark itself reads settings of SQL."""
    return lambda self, name, *more: (get if name.startswith("spark.sql") else refuse)(self, name, *more)


def generated(big):
    read = {"sep": " ", "header": None}
    return pd.read_csv(big[0], names=["src", "dst"], **read), pd.read_csv(big[2], names=["id", "group"], **read)


def test_a_first_core_that_is_too_small_is_widened(spark, big, monkeypatch, small_cores):
    sizes = []
    monkeypatch.setattr(core, "FIRST_SIZE", 100)
    monkeypatch.setattr(jobs, "Core", lambda *given, **more: sizes.append(found := core.Core(*given, **more)) or found)
    options = {"k": 10, "target": {1: 4}, "symmetrize": True, "max_per_source": 1, "method": "blade"}
    result = fairtop.design(*remote(spark, *generated(big)), **options)
    assert result.reached and len(result.edits) > len(sizes[1].members)
    assert len(sizes[-1].members) < 20_000
    assert_verifies_locally(result, *generated(big), options)


@classic_only
def test_pagerank_survives_the_loss_of_an_executor(spark, big, monkeypatch, small_cores):
    sweep, killed = blocks.Blocks.sweep, []

    def sweep_and_lose_an_executor(self, vector, **options):
        if self.sweeps == 5:
            killed.append(executors(spark)[0])
            os.kill(killed[0], signal.SIGKILL)
        return sweep(self, vector, **options)

    monkeypatch.setattr(blocks.Blocks, "sweep", sweep_and_lose_an_executor)
    options = {
        "k": 30,
        "target": {1: 15},
        "undirected": True,
        "centrality": "pagerank",
        "alpha": 0.3,
        "method": "blade",
    }
    result = fairtop.design(*remote(spark, *generated(big)), **options)
    assert killed and result.reached
    assert len(result.edits) <= 1.01 * len(fairtop.design(*generated(big), **options).edits) + 1
    assert_verifies_locally(result, *generated(big), options)


def executors(spark):
    """The executor processes that this session's own driver started."""
    driver = spark._jvm.ProcessHandle.current().pid()
    children = (
        int(pid) for path in Path(f"/proc/{driver}/task").glob("*/children") for pid in path.read_text().split()
    )
    return [pid for pid in children if b"CoarseGrainedExecutorBackend" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def test_a_hub_is_dealt_over_the_blocks(spark, monkeypatch):
    built = []
    monkeypatch.setattr(scan, "BLOCK_ROWS", 1000)
    monkeypatch.setattr(jobs, "System", type("Spy", (), {"of": lambda n, of=jobs.System.of: built.append(n) or of(n)}))
    star = pd.DataFrame({"source": np.arange(1, 6000) + 10**17, "target": 7})
    assert scores_of(fairtop.katz(*remote(spark, star), k=1)) == {7: 6000}
    assert max(tally.arcs for tally in built[0].edges.tallies) < 1300


@everywhere
def test_bad_input_and_what_cannot_be_honoured_are_refused(spark):
    edges, people = remote(spark, EDGES, PEOPLE.iloc[:, :2])
    for options, name in [({"drift": 0.01}, "drift"), ({"method": "opt"}, "method opt")]:
        with pytest.raises(fairtop.SettingError, match=f"{name} cannot be honoured on Spark"):
            fairtop.design(edges, people, **AIM, **options)
    with pytest.raises(fairtop.InputError, match="end that is missing"):
        fairtop.katz(spark.createDataFrame([("a", "b"), ("b", None)], ["source", "target"]))
    with pytest.raises(fairtop.InputError, match='the weight "-1" is negative'):
        fairtop.katz(spark.createDataFrame([(1, 2, -1)], ["source", "target", "w"]), weight="w")
    stuck = fairtop.design(edges, people, **AIM, centrality="in-degree", max_per_target=0)
    assert (stuck.reached, stuck.lower_bound, "impossible" in json.dumps(stuck.to_dict())) == (False, None, False)


def test_readings_are_doubted_and_refused_as_locally(spark, tmp_path):
    friends = spark.createDataFrame([("a", "b"), ("b", "c"), ("c", "a"), ("a", "c")], ["user", "friend"])
    people = spark.createDataFrame([(node, "x" if node < "c" else "y") for node in "abcd"], ["node", "group"])
    audit = fairtop.audit(friends, people, k=2, centrality="in-degree").to_dict()
    notes = " ".join(audit["notes"])
    assert (audit["graph"]["isolated"], "1 node is in no edge" in notes, "friend" in notes) == (1, True, True)
    with pytest.raises(fairtop.InputError, match="NULL usually means a missing value"):
        fairtop.in_degree(spark.createDataFrame([("a", "NULL"), ("b", "NULL")], ["source", "target"]))
    with pytest.raises(fairtop.SettingError, match="members cannot be honoured on Spark"):
        fairtop.in_degree(spark.createDataFrame([("a; b",)], ["authors"]), members="authors")
    (tmp_path / "_delta_log").mkdir()
    (tmp_path / "_delta_log/0.json").write_text("{}")
    EDGES.to_parquet(tmp_path / "part-0.parquet")
    with pytest.raises(fairtop.InputError, match="Delta"):
        fairtop.audit(friends, str(tmp_path), k=2)


def test_two_versions_of_numpy_are_named_as_the_cause(spark):
    with pytest.raises(fairtop.SettingError, match="same major version of NumPy"), cluster.Cluster(spark, None):
        raise ModuleNotFoundError("No module named 'numpy._core.numeric'")


@classic_only
def test_the_callers_job_group_and_settings_stay_theirs(spark):
    context, settings = spark.sparkContext, spark.sql("set").collect()
    context.setJobGroup("nightly", "the caller's work")
    fairtop.in_degree(spark.createDataFrame([(1, 0), (2, 0)], "source long, target long"))
    assert len(context.statusTracker().getJobIdsForGroup("nightly")) > 3
    assert context.getLocalProperty("spark.job.description") == "the caller's work"
    assert (list(context.getJobTags()), spark.sql("set").collect()) == ([], settings)


@classic_only
def test_ctrl_c_cancels_the_jobs(spark):
    slow = spark.range(10**12).selectExpr("id % 1000 as source", "id % 777 as target")
    tracker = spark.sparkContext.statusTracker()

    def interrupt():
        while not tracker.getActiveJobsIds() or time.monotonic() < start + 5:
            time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGINT)

    start = time.monotonic()
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        fairtop.katz(slow)
    assert spark.range(5).count() == 5


@needs_data
@pytest.mark.parametrize(
    ("name", "options"),
    [("retweet", {"actions": "remove"}), ("deezer", {"symmetrize": True, "centrality": "pagerank"})],
)
def test_real_graphs(spark, name, options):
    files = DATA / name / "edges.txt", DATA / name / "groups.txt"
    options = {"target": "1=50", **options}
    result = fairtop.design(*files, spark=MASTER, **options)
    assert result.reached and len(result.edits) <= 1.05 * len(fairtop.design(*files, **options).edits)
    assert_verifies_locally(result, *files, options)


@classic_only
def test_the_command_takes_a_master(expected, tmp_path):
    pd.read_csv(LINKS).to_parquet(tmp_path / "links.parquet")
    arguments = f"--conf spark.ui.enabled=false --conf {cluster.LOCAL_EDGES}=0 pyspark-shell"
    options = {"env": {**os.environ, **LOOPBACK, **QUICK_START, "PYSPARK_SUBMIT_ARGS": arguments}}
    for name in ("PYSPARK_GATEWAY_PORT", "PYSPARK_GATEWAY_SECRET"):
        options["env"].pop(name, None)
    flags = ["--spark", "local[2]", "-o", tmp_path / "edits.csv"]
    result = run_json("design", tmp_path / "links.parquet", *EXAMPLE[1:], *flags, **options)
    assert len(result["edits"]) <= len(expected["edits"])
    assert timeless(result)["graph"] == expected["graph"]
    run("verify", *EXAMPLE, "--edits", tmp_path / "edits.csv")
