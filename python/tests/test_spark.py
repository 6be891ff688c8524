"""Real Spark, with two executor processes on the loopback address."""

import json
import os
import shutil
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, EXAMPLE, LINKS, SHOPS, needs_data, run, run_json, timeless

import fairtop
from fairtop._spark import blocks, core, jobs

pytestmark = [
    pytest.mark.skipif(not shutil.which("java") and not os.environ.get("CI"), reason="Java is not on the PATH"),
    pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning"),
]
MASTER = "local-cluster[2,1,1024]"
LOOPBACK = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
AIM = {"k": 20, "target": {"independent": 0.5}}
PEOPLE = pd.read_csv(SHOPS).assign(prior=lambda people: np.arange(len(people)) % 3)
EDGES = pd.read_csv(LINKS).assign(weight=lambda edges: np.arange(len(edges)) % 4)
EDGES = pd.concat([EDGES, EDGES[:7], EDGES[:3].assign(target=EDGES.source[:3])], ignore_index=True)


@pytest.fixture(scope="module")
def spark():
    from pyspark.sql import SparkSession

    with pytest.MonkeyPatch.context() as patch:
        for name, value in LOOPBACK.items():
            patch.setenv(name, value)
        settings = {"spark.ui.enabled": False, "spark.sql.shuffle.partitions": 2, "spark.ui.showConsoleProgress": False}
        previous = signal.getsignal(signal.SIGINT)
        session = SparkSession.builder.master(MASTER).config(map=settings).getOrCreate()
        session.sparkContext.setLogLevel("OFF")
        yield session
        session.stop()
        signal.signal(signal.SIGINT, previous)


@pytest.fixture(autouse=True)
def nothing_stays_cached(request):
    yield
    if "spark" in request.fixturenames:
        assert not request.getfixturevalue("spark").sparkContext._jsc.getPersistentRDDs()


def remote(spark, *tables):
    return [spark.createDataFrame(table) for table in tables]


def scores_of(frame):
    return dict(frame.toPandas().itertuples(index=False))


def assert_verifies_locally(result, edges, people, options):
    """All that the result says is what the local engine says of the same edits."""
    for search in ("method", "effort"):
        options.pop(search, None)
    ours = result.to_dict()
    local = fairtop.verify(edges, people, **options, edits=result.changes).to_dict()
    for key in ("status", "graph", "population", "edits", "cost", "entered", "left", "losses", "lower_bound"):
        assert ours.get(key) == local.get(key), key
    for when in ("before", "after"):
        assert ours[when]["counts"] == local[when]["counts"]
        assert ours[when]["cutoff"] == pytest.approx(local[when]["cutoff"], rel=1e-9)
    assert ours["stability"] == pytest.approx(local["stability"], rel=1e-6)


@pytest.mark.parametrize(
    ("rank", "options"),
    [
        (fairtop.katz, {"alpha": "0.5/rho", "undirected": True}),
        (fairtop.pagerank, {"weight": "weight", "base": "prior"}),
    ],
)
def test_scores_equal_the_local_ones(spark, rank, options):
    expected = dict(rank(EDGES, PEOPLE, group_column="group", **options))
    found = scores_of(rank(*remote(spark, EDGES, PEOPLE), group_column="group", **options))
    assert found == pytest.approx(expected, rel=1e-9)


def test_limits_costs_and_all_actions_on_a_small_core(spark, monkeypatch):
    monkeypatch.setattr(core, "FIRST_SIZE", 20)
    names = PEOPLE.iloc[:, 0].tolist()
    listed = pd.DataFrame([(u, v, 1 + len(u) % 3) for u in names[::2] for v in names if u != v])
    listed.columns = ["source", "target", "cost"]
    options = {
        **AIM,
        "group_column": "group",
        "weight": "weight",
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
    del options["effort"]
    assert (
        fairtop.verify(edges, people, **options, candidates=candidates, edits=result.changes).after.counts
        == result.after.counts
    )
    edited = result.apply(edges).toPandas()
    local = fairtop.verify(EDGES, PEOPLE, **options, candidates=listed, edits=result.changes).apply(EDGES)
    assert dict(fairtop.katz(edited, weight="weight")) == pytest.approx(dict(fairtop.katz(local, weight="weight")))


def generated(big):
    read = {"sep": " ", "header": None}
    return pd.read_csv(big[0], names=["src", "dst"], **read), pd.read_csv(big[2], names=["id", "group"], **read)


def test_a_first_core_that_is_too_small_is_widened(spark, big, monkeypatch):
    sizes = []
    monkeypatch.setattr(core, "FIRST_SIZE", 100)
    monkeypatch.setattr(jobs, "Core", lambda *given, **more: sizes.append(found := core.Core(*given, **more)) or found)
    options = {"k": 10, "target": {1: 4}, "symmetrize": True, "max_per_source": 1, "method": "blade"}
    result = fairtop.design(*remote(spark, *generated(big)), **options)
    assert result.reached and len(result.edits) > len(sizes[1].members)
    assert len(sizes[-1].members) < 20_000
    assert_verifies_locally(result, *generated(big), options)


def test_pagerank_survives_the_loss_of_an_executor(spark, big, monkeypatch):
    sweep, killed = blocks.Blocks.sweep, []

    def sweep_and_lose_an_executor(self, vector):
        if self.sweeps == 5:
            killed.append(executors(spark)[0])
            os.kill(killed[0], signal.SIGKILL)
        return sweep(self, vector)

    monkeypatch.setattr(blocks.Blocks, "sweep", sweep_and_lose_an_executor)
    options = {"k": 30, "target": {1: 15}, "undirected": True, "centrality": "pagerank", "method": "blade"}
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
    monkeypatch.setattr(blocks, "BLOCK_ROWS", 1000)
    monkeypatch.setattr(jobs, "System", type("Spy", (), {"of": lambda n, of=jobs.System.of: built.append(n) or of(n)}))
    star = pd.DataFrame({"source": np.arange(1, 6000) + 10**17, "target": 7})
    assert scores_of(fairtop.katz(*remote(spark, star), k=1)) == {7: 6000}
    assert max(tally.arcs for tally in built[0].edges.tallies) < 1200


def test_bad_input_and_what_cannot_be_honoured_are_refused(spark):
    edges, people = remote(spark, EDGES, PEOPLE.iloc[:, :2])
    for options, name in [({"drift": 0.01}, "drift"), ({"method": "opt"}, "method opt"), ({"keep": []}, "keep")]:
        with pytest.raises(fairtop.SettingError, match=f"{name} cannot be honoured on Spark"):
            fairtop.design(edges, people, **AIM, **options)
    with pytest.raises(fairtop.InputError, match="end that is missing"):
        fairtop.katz(spark.createDataFrame([("a", "b"), ("b", None)], ["source", "target"]))
    with pytest.raises(fairtop.InputError, match="a weight is -1"):
        fairtop.katz(spark.createDataFrame([(1, 2, -1)], ["source", "target", "w"]), weight="w")
    stuck = fairtop.design(edges, people, **AIM, max_per_target=0)
    assert (stuck.reached, stuck.lower_bound, "impossible" in json.dumps(stuck.to_dict())) == (False, None, False)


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
    [
        ("retweet", {}),
        ("retweet", {"alpha": "0.5/rho"}),
        ("deezer", {"symmetrize": True, "centrality": "pagerank"}),
    ],
)
def test_real_graphs(spark, name, options):
    files = DATA / name / "edges.txt", DATA / name / "groups.txt"
    options = {"target": "1=50", **options}
    result = fairtop.design(*files, spark=MASTER, **options)
    assert result.reached
    assert len(result.edits) <= 1.01 * len(fairtop.design(*files, **options, method="blade").edits)
    assert_verifies_locally(result, *files, options)


def test_the_command_takes_a_master(expected, tmp_path):
    pd.read_csv(LINKS).to_parquet(tmp_path / "links.parquet")
    options = {"env": {**os.environ, **LOOPBACK, "PYSPARK_SUBMIT_ARGS": "--conf spark.ui.enabled=false pyspark-shell"}}
    for name in ("PYSPARK_GATEWAY_PORT", "PYSPARK_GATEWAY_SECRET"):
        options["env"].pop(name, None)
    flags = ["--spark", "local[2]", "-o", tmp_path / "edits.csv"]
    result = run_json("design", tmp_path / "links.parquet", *EXAMPLE[1:], *flags, **options)
    assert len(result["edits"]) <= len(expected["edits"])
    assert timeless(result)["graph"] == expected["graph"]
    run("verify", *EXAMPLE, "--edits", tmp_path / "edits.csv")
