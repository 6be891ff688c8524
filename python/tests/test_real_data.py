"""Known results on public networks and on the generated large graph.

Each design is confirmed by an independent SciPy checker.
"""

import csv
import runpy
import subprocess
import sys

import pytest
from conftest import DATA, ROOT, needs_data, run, run_json, target_rows

KNOWN = [
    row
    for table in ("expected.tsv", "reference.tsv")
    for row in csv.DictReader((ROOT / "bench/known" / table).read_text().splitlines(), delimiter="\t")
]
FLAGS = {"blogs": "", "retweet": "", "deezer": "--symmetrize", "hopkins": "--symmetrize", "cornell": "--symmetrize"}


def design(folder, flags, status=0):
    (edges,), (groups,) = folder.glob("edges.*"), folder.glob("groups.*")
    result = run_json("design", edges, "--groups", groups, *flags.split(), status=status)
    check = runpy.run_path(str(ROOT / "bench/check_design.py"))["check"]
    check(folder, result, "--symmetrize" in flags, "--undirected" in flags)
    return result


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    subprocess.run([sys.executable, ROOT / "bench/make_large_graph.py", folder], check=True)
    yield folder
    (folder / "edges.txt").unlink()


def on(data, value):
    """The large graph is generated, so it needs no data. One process takes all its tests, and generates it once."""
    return pytest.param(value, marks=pytest.mark.xdist_group("large") if data == "large" else needs_data)


@pytest.mark.parametrize(
    "row", [on(row["data"], row) for row in KNOWN], ids=lambda row: f"{row['data']} {row['flags']}"
)
def test_known_results(row, request):
    result = design(request.getfixturevalue("large") if row["data"] == "large" else DATA / row["data"], row["flags"])
    (group,) = result["target"]
    assert result["before"]["counts"][group] == int(row["before"])
    assert str(result["after"]["counts"][group]) == row["after"] or not row["after"]
    assert len(result["edits"]) <= int(row["edits"])
    assert len(result["edits"]) == int(row["edits"]) or row.get("kind") == "at most"


@needs_data
@target_rows("reach")
def test_hard_requests_are_reached(row):
    assert len(design(DATA / row["data"], f"{row['flags']} --time-limit 45")["edits"]) <= int(row["required"])


@needs_data
@target_rows("bound")
def test_the_bound_under_pagerank_and_at_large_alpha(row):
    result = design(DATA / row["data"], f"{row['flags']} --effort 0")
    assert int(row["required"]) <= result["lower_bound"] <= len(result["edits"])


@needs_data
@target_rows("fewer")
def test_few_edits(row):
    assert len(design(DATA / row["data"], row["flags"])["edits"]) <= int(row["required"])


@needs_data
@target_rows("plausible")
def test_few_plausible_links(row):
    result = design(DATA / row["data"], row["flags"])
    assert len(result["edits"]) <= int(row["required"])
    assert result["plausibility"] == {"new_links": len(result["edits"]), "without_common_neighbour": 0}


@needs_data
@target_rows("seats")
def test_many_seats_for_a_budget(row):
    result = design(DATA / row["data"], row["flags"])
    assert int(row["required"]) <= result["maximize"]["seats"] <= (result["maximize"]["at_most"] or result["k"])


@needs_data
def test_a_design_that_runs_out_of_budget_has_the_seats_of_the_maximum():
    flags = "--symmetrize --centrality pagerank --budget 40 --target 1=50"
    assert design(DATA / "deezer", flags, status=1)["after"]["counts"]["1"] >= 42


@needs_data
def test_weighted_pagerank_with_mutual_links():
    flags = "--undirected --weight-column weight --centrality pagerank --target female=population"
    assert len(design(DATA / "nber", flags)["edits"]) < len(design(DATA / "nber", f"{flags} --method blade")["edits"])


@needs_data
@pytest.mark.parametrize(
    ("name", "overlap", "tau"), [("blogs", 0.98, 0.997), ("retweet", 0.84, 0.962), ("deezer", 0.76, 0.961)]
)
def test_stability(name, overlap, tau):
    stability = design(DATA / name, f"--method blade --target 1=50 {FLAGS[name]}")["stability"]
    assert (stability["overlap"], round(stability["kendall_tau"], 3)) == (overlap, tau)


@needs_data
@pytest.mark.parametrize(
    ("name", "most", "edits"), [("retweet", 1, 207), ("retweet", 3, 202), ("deezer", 1, 254), ("deezer", 3, 235)]
)
def test_load_limits(name, most, edits):
    flags = f"--target 1=50 --max-per-source {most} {FLAGS[name]}"
    assert len(design(DATA / name, f"{flags} --method blade")["edits"]) == edits
    auto = design(DATA / name, f"{flags} --effort 0.2")
    assert auto["lower_bound"] <= len(auto["edits"]) < edits


@needs_data
@pytest.mark.parametrize(
    ("name", "share", "plain", "seats"),
    [
        ("blogs", 50, 48, [46, 50, 49]),
        ("blogs", 52, 48, [47, 56, 54, 50]),
        ("retweet", 50, 48, [54, 38, 35]),
        ("retweet", 61, 48, [57, 74, 70, 48]),
        ("deezer", 50, 34, [36, 45, 43]),
        ("deezer", 44, 34, [30, 34, 35, 34]),
    ],
)
def test_pagerank_baselines(name, share, plain, seats):
    methods = ",".join(["fairwalk", "lfpr-n", "lfpr-u", "fairgd"][: len(seats)])
    files = [DATA / name / "edges.txt", "--groups", DATA / name / "groups.txt"]
    results = run_json("compare", *files, "--target", f"1={share}%", "--methods", methods)["results"]
    assert [(row["before"]["counts"]["1"], row["after"]["counts"]["1"]) for row in results] == [
        (plain, n) for n in seats
    ]


@pytest.mark.parametrize("name", [on(name, name) for name in (*FLAGS, "large")])
def test_the_bound_at_the_default_alpha(name, request):
    folder = request.getfixturevalue("large") if name == "large" else DATA / name
    result = design(folder, f"--target 1=50 {FLAGS.get(name, '')}")
    assert 0.9 * len(result["edits"]) <= result["lower_bound"] <= len(result["edits"])


@needs_data
@pytest.mark.parametrize(
    ("name", "alpha", "most"),
    [("blogs", 0.9, 107), ("retweet", 0.5, 34), ("retweet", 0.9, 22), ("deezer", 0.9, 82)],
)
def test_auto_at_a_large_alpha(name, alpha, most):
    result = design(DATA / name, f"--target 1=50 --alpha {alpha}/rho {FLAGS[name]}")
    assert result["lower_bound"] <= len(result["edits"]) <= most


@needs_data
def test_files_as_published():
    def arguments(edges, groups):
        return DATA / "as-published" / edges, "--groups", DATA / "as-published" / groups

    blade = ["--method", "blade", "--target", "1=50"]
    assert (
        len(run_json("design", *arguments("deezer_edges.csv", "deezer_target.csv"), "--symmetrize", *blade)["edits"])
        == 191
    )
    assert (
        len(run_json("design", *arguments("retweet_out_graph.txt", "retweet_out_community.txt"), *blade)["edits"])
        == 190
    )
    blogs = run_json("audit", DATA / "as-published/polblogs.gml", "--group-column", "value")
    assert [blogs["graph"][key] for key in ("nodes", "edges", "duplicates", "self_loops")] == [1490, 19022, 65, 3]
    assert blogs["before"]["counts"]["1"] == 48
    musae = [*arguments("musae_DE_edges.csv", "musae_DE_target.csv"), "--group-column", "partner"]
    assert run_json("audit", *musae, "--node-column", "new_id")["population"] == {"False": 8901, "True": 597}
    assert "--node-column" in run("audit", *musae, status=2).stderr
