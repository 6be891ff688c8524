"""What `auto` promises for any mix of options: an answer, a reason where there is none, and one result for one seed."""

import runpy
from pathlib import Path

import pytest
from conftest import COMMAND, DATA, EXAMPLE, ROOT, needs_data, run, run_json, timeless

import fairtop

MIXES = runpy.run_path(str(ROOT / "bench/mix_options.py"))
SHOPS = EXAMPLE[:-2]
HALF = [*SHOPS, "--target", "independent=10.."]


def unanswered(seed, count, folders):
    return [
        str(mix) for mix in MIXES["runs"](Path(COMMAND), seed, count, folders, "--effort 0.05") if not mix.is_answered
    ]


def test_mixes_of_options_are_answered_on_a_generated_graph(tmp_path):
    run("generate", "bpa", "-n", 2_000, "-m", 3, "--seed", 5, "-o", tmp_path)
    assert unanswered(1, 16, [tmp_path]) == []


def test_mixes_of_options_are_answered_on_other_shapes_of_graph(tmp_path):
    folders = [tmp_path / name for name in ("ratings-1500", "citations-1500", "web-2000-5")]
    for folder in folders:
        runpy.run_path(str(ROOT / "bench/make_shape.py"))["write"](folder)
    assert unanswered(3, 9, folders) == []


@needs_data
def test_mixes_of_options_are_answered_on_real_graphs():
    assert unanswered(2, 12, [DATA / name for name in ("blogs", "retweet", "openflights")]) == []


@pytest.mark.parametrize("flags", ["--actions remove", "--actions rewire --cutoffs 10", "--acceptance 80% --drift 1%"])
def test_one_seed_gives_one_result_on_any_threads(flags):
    arguments = ["design", *HALF, "--centrality", "pagerank", "--effort", 0.2, *flags.split()]
    first, *others = (timeless(run_json(*arguments, "--threads", threads)) for threads in (1, 2, 5))
    assert first["status"] == "reached"
    assert others == [first, first]
    assert first["search"]["first_edits"] >= len(first["edits"])


def test_more_actions_cost_no_more_under_uncertainty():
    def edits(actions):
        return len(run_json("design", *HALF, "--acceptance", "80%", "--effort", 0.1, "--actions", actions)["edits"])

    assert edits("add,rewire") <= min(edits("add"), edits("rewire"))


def test_a_design_passes_the_test_of_verify(tmp_path):
    odds = ["--acceptance", "70%", "--drift", "2%"]
    found = run_json("design", *HALF, *odds, "--effort", 0.1, "-o", tmp_path / "edits.csv")
    assert run_json("verify", *HALF, *odds, "--edits", tmp_path / "edits.csv")["robustness"] == found["robustness"]


@pytest.mark.parametrize(
    ("flags", "binding", "remedy"),
    [
        ("--actions remove --max-lost 0", "--max-lost", "without --max-lost there is a design of"),
        ("--max-per-target 0 --admissible two-hop", "--max-per-target", "without --max-per-target there is a design"),
        ("--actions remove --margin 80%", "--margin", "without --margin there is a design of"),
        ("--acceptance 50% --budget 12", "--budget", "a --budget of"),
        ("--drift 60% --max-per-target 2 --alpha 0.02", "--confidence", "holds as often as --confidence asks"),
    ],
)
def test_a_reason_says_what_stands_in_the_way_and_what_would_help(flags, binding, remedy):
    result = run_json("design", *HALF, *flags.split(), "--effort", 0.1, status=1)
    assert binding in result["binding"]
    assert remedy in result["reason"]


def test_the_closest_design_within_a_budget_is_given():
    result = run_json("design", *HALF, "--actions", "remove", "--budget", 10, status=1)
    assert 0 < len(result["edits"]) <= 10
    assert result["after"]["counts"]["independent"] > result["before"]["counts"]["independent"]


def test_the_time_limit_leaves_the_best_design_and_a_bound(big):
    result = run_json("design", *big, "--target", "1=50..", "--actions", "rewire", "--effort", 1000, "--time-limit", 10)
    assert (result["status"], result["stopped"]) == ("reached", "time-limit")
    assert 1 <= result["lower_bound"] <= len(result["edits"]) <= result["search"]["first_edits"]


def test_each_stage_says_what_it_earned_and_can_be_left_out():
    arguments = ["design", *HALF, "--centrality", "pagerank", "--effort", 0.1]
    result = run_json(*arguments)
    ran = [stage for stage in result["search"]["stages"] if "skipped" not in stage]
    assert [stage["name"] for stage in ran] == list(result["seconds"]["stages"])
    assert (ran[-1]["cost"], ran[-1]["bound"]) == (result["cost"], result["lower_bound"])
    assert next(stage["name"] for stage in ran if stage["work"] > 0 and stage["cost"]) == "greedy"

    shown = run(*arguments, "--verbose", "--skip-stage", "kernel,pool").stderr
    assert "stage kernel         skipped, as asked" in shown and "stage greedy         cost" in shown
    assert "there are blade, greedy" in run(*arguments, "--skip-stage", "none", status=2).stderr


@pytest.mark.parametrize(("flags", "proof"), [("--centrality pagerank", "pool"), ("--alpha 0.5/rho", "dual")])
def test_a_result_names_its_proof_and_is_weaker_without_it(flags, proof):
    arguments = ["design", *SHOPS, "--target", "independent=16..", *flags.split(), "--effort", 0]
    result, without = run_json(*arguments), run_json(*arguments, "--skip-stage", proof)
    assert result["search"]["proved_by"] == proof != without["search"]["proved_by"]
    assert result["lower_bound"] > without["lower_bound"]


def test_under_in_degree_a_mutual_link_serves_two_nodes_that_each_lack_one():
    k = 3000
    edges = [(v, v + 1) for v in range(0, k, 2)] + [(k + v, k + (v + 1) % k) for v in range(k)]
    graph = fairtop.Graph(edges, groups={v: "ba"[v >= k] for v in range(3 * k)}, undirected=True)
    assert len(fairtop.design(graph, k=k, target={"b": k}, centrality="in-degree", quiet=True).edits) == k // 2
