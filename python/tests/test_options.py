"""What single options do, on problems that are small enough to work out by hand.

Under in-degree, the shop ``old`` has four fans and holds the one seat. It must go to ``near``, which has two, or to
``far``, which has none. A tie goes the target's way.
"""

from math import comb

import pytest
from conftest import EXAMPLE, run, run_json

FANS = [f"fan{at}" for at in range(12)]
LINKS = [(fan, "old") for fan in FANS[:4]] + [(fan, "near") for fan in FANS[4:6]]


@pytest.fixture
def table(tmp_path):
    def write(name, *rows):
        (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return tmp_path / name

    return write


@pytest.fixture
def duel(table):
    edges = table("edges.csv", ("source", "target", "weight"), *((*link, 1) for link in LINKS))
    labels = [*((node, "a") for node in ["old", *FANS]), ("near", "b"), ("far", "b")]
    groups = table("groups.csv", ("node", "group"), *labels)
    return [edges, "--groups", groups, "-k", 1, "--target", "b=1", "--centrality", "in-degree"]


def column(result, name):
    return sorted(edit[name] for edit in result["edits"])


def refusal(problem, edits, *flags):
    return run("verify", *problem, "--edits", edits, *flags, status=2).stderr


@pytest.mark.parametrize(("tolerance", "seats"), [(0.0024, 10), (0.0025, 9), (0.01, 8), (0.0625, 5)])
def test_tolerance_accepts_the_nearest_count_within_it(tolerance, seats):
    result = run_json("design", *EXAMPLE, "--tolerance", tolerance, "--method", "blade")
    assert result["target"]["independent"] == {"min": seats, "max": 20 - seats}
    assert result["after"]["counts"]["independent"] == seats


def test_allow_targets_sends_the_links_to_a_dearer_node(duel, table):
    assert column(run_json("design", *duel), "target") == ["near"] * 2
    allowed = ["--allow-targets", table("targets.csv", ("node",), ("far",))]
    result = run_json("design", *duel, *allowed)
    assert (column(result, "target"), result["lower_bound"]) == (["far"] * 4, 4)
    assert "--allow-targets" in refusal(duel, table("edits.csv", ("source", "target"), ("fan0", "near")), *allowed)


def test_removable_names_the_links_that_may_go_and_their_prices(duel, table):
    def removable(*rows):
        return ["--actions", "remove", "--removable", table("removable.csv", ("source", "target", "cost"), *rows)]

    priced = removable(("fan0", "old", 5), ("fan1", "old", 0.5), ("fan3", "old", 2))
    result = run_json("design", *duel, *priced)
    assert (column(result, "source"), result["cost"], result["optimal"]) == (["fan1", "fan3"], 2.5, True)
    unlisted = table("edits.csv", ("source", "target", "action"), ("fan2", "old", "remove"))
    assert "--removable" in refusal(duel, unlisted, *priced)

    too_few = run_json("design", *duel, *removable(("fan0", "old", 1)), status=1)
    assert (too_few["stopped"], too_few["binding"]) == ("impossible", ["--removable"])


@pytest.mark.parametrize(("weight", "edits"), [(0.25, 8), (0.7, 3), (2, 1)])
def test_new_weight_is_what_each_link_brings(duel, weight, edits):
    result = run_json("design", *duel, "--weight-column", "weight", "--new-weight", weight)
    assert (column(result, "weight"), result["lower_bound"]) == ([weight] * edits, edits)
    assert "needs a graph with weights" in run("design", *duel, "--new-weight", weight, status=2).stderr


def test_a_candidates_own_weight_can_make_the_far_node_the_cheaper(duel, table, tmp_path):
    rows = [*((fan, "near", 0.5) for fan in FANS[6:]), ("fan0", "far", 1), ("fan1", "far", 3), ("fan2", "far", 0.9)]
    problem = [*duel, "--weight-column", "weight"]
    candidates = ["--candidates", table("candidates.csv", ("source", "target", "weight"), *rows)]
    result = run_json("design", *problem, *candidates, "--new-weight", 9, "-o", tmp_path / "edits.csv")
    assert (column(result, "target"), column(result, "weight"), result["optimal"]) == (["far"] * 2, [1, 3], True)
    assert run_json("verify", *problem, *candidates, "--edits", tmp_path / "edits.csv")["after"]["cutoff"] == 4


@pytest.mark.parametrize(("confidence", "edits"), [(0.4, 3), (0.75, 4), (0.9, 5)])
def test_confidence_decides_how_many_links_are_spare(duel, confidence, edits):
    def chance_that_two_happen(links):
        return sum(comb(links, taken) * 0.63**taken * 0.37 ** (links - taken) for taken in range(2, links + 1))

    assert chance_that_two_happen(edits - 1) < confidence < chance_that_two_happen(edits)
    result = run_json("design", *duel, "--acceptance", 0.63, "--confidence", confidence, "--trials", 20_000)
    assert column(result, "target") == ["near"] * edits
    assert result["robustness"]["confidence"] == confidence
    assert result["robustness"]["probability"] == pytest.approx(chance_that_two_happen(edits), abs=0.02)


def test_frontier_hides_the_cheap_node_from_dense(tmp_path):
    run("generate", "planted", "-n", 600, "--decoys", 2, "-o", tmp_path)
    problem = [tmp_path / "edges.txt", "--groups", tmp_path / "groups.txt", "-k", 10, "--target", "1=1"]

    def edits(*flags):
        return len(run_json("design", *problem, "--method", "dense", *flags)["edits"])

    assert edits("--frontier", 1) > edits() == 1
    assert "cannot honour --frontier" in run("design", *problem, "--frontier", 1, status=2).stderr
