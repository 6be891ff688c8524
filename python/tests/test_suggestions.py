"""Links that people would accept, and the most seats for a budget."""

import json
import pickle
import random
import re
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from conftest import EXAMPLE, LINKS, LOW_EFFORT, SHOPS, rows_of, run, run_json

import fairtop

QUICK = {"effort": LOW_EFFORT, "quiet": True}
SHOPS_FOR_A_BUDGET = {"k": 20, "maximize": "independent", **QUICK}


def admits(graph, link, **options):
    try:
        return fairtop.verify(graph, k=1, target={0: (0, None)}, edits=[link], quiet=True, **options).reached
    except fairtop.EditError:
        return False


def test_the_lists_are_those_of_networkx():
    club = nx.karate_club_graph()
    graph = fairtop.Graph(club, dict.fromkeys(club, 0), symmetrize=True, quiet=True)
    for source in range(0, 34, 3):
        scores = {
            v: score
            for _, v, score in nx.adamic_adar_index(club, [(source, v) for v in nx.non_neighbors(club, source)])
        }
        rivals = {v: sum(other >= score * (1 - 1e-9) for other in scores.values()) for v, score in scores.items()}
        listed = {v for v in scores if scores[v] > 0 and rivals[v] <= 4}
        assert {v for v in scores if admits(graph, (source, v), plausible=4)} == listed


def test_every_design_says_how_plausible_it_is(shops, quick_design):
    common = [set(nx.common_neighbors(shops.to_undirected(), e["source"], e["target"])) for e in quick_design["edits"]]
    assert [edit["common_neighbours"] for edit in quick_design["edits"]] == list(map(len, common))
    strangers = sum(not nodes for nodes in common)
    assert strangers and quick_design["plausibility"] == {
        "new_links": len(common),
        "without_common_neighbour": strangers,
    }
    text = run("design", *EXAMPLE, "--effort", LOW_EFFORT).stdout
    assert re.search(
        f"{strangers} of {len(common)} new links joins? nodes with no common neighbour; see --plausible", text
    )


def test_a_result_remembers_its_lists_and_names_the_users_own_nodes():
    club = nx.karate_club_graph()
    result = fairtop.design(club, "club", k=8, target={"Officer": (5, None)}, plausible=5, **QUICK)
    assert result.reached and all(
        via and set(via) <= set(club[u]) & set(club[v]) for (u, v), via in zip(result.edits, result.via, strict=True)
    )
    with pytest.raises(fairtop.EditError, match="plausible"):
        fairtop.verify(
            club, "club", result={**result.to_dict(), "edits": [{"source": "16", "target": "26"}]}, quiet=True
        )


def test_lists_that_are_too_many_are_chosen_and_bound_nothing():
    """Through the hub all 40,000 nodes have a common neighbour, so all lists would take 1.6 billion steps."""
    rng = np.random.default_rng(0)
    fans = np.arange(100, 40_000)
    edges = np.concatenate(
        [np.column_stack([fans, 0 * fans]), np.column_stack([fans, rng.integers(1, 100, len(fans))])]
    )
    edges = np.concatenate([edges, np.column_stack([fans, rng.permutation(fans)])])
    options = {"groups": np.arange(40_000) % 2, "k": 10, "centrality": "in-degree", "quiet": True}
    seats = fairtop.audit(edges, **options).counts["1"]
    free, limited = (
        fairtop.design(edges, target={1: (seats + 2, None)}, plausible=most, **options) for most in (None, 5)
    )
    assert limited.reached and "suggestions-partial" in limited.note_codes
    assert limited.lower_bound == free.lower_bound <= len(limited.edits)
    assert fairtop.verify(edges, options["groups"], result=limited, quiet=True).reached


def test_each_is_asked_once_while_one_gains_many():
    graph = nx.star_graph(range(100, 106))
    graph.add_nodes_from(range(8))
    options = {"k": 1, "target": {"new": 1}, "centrality": "in-degree", **QUICK}
    groups = {node: "new" if node == 3 else "old" for node in graph}
    assert not fairtop.design(graph, groups, max_per_source=1, **options).reached
    result = fairtop.design(graph, groups, max_asked=1, **options)
    assert result.reached and len(result.edits) == 5 and max(Counter(u for u, _ in result.edits).values()) == 1
    with pytest.raises(fairtop.EditError, match="max_asked"):
        fairtop.verify(
            graph, groups, result={**result.to_dict(), "edits": [{"source": "3", "target": v} for v in "12"]}
        )


def test_the_daily_file_tells_kept_edits_from_new_ones(tmp_path):
    first, second, today = (tmp_path / name for name in ("first.csv", "second.csv", "today.csv"))
    quick = ["--effort", LOW_EFFORT, "--details"]
    run("design", *EXAMPLE, *quick, "-o", first)
    assert first.read_text().startswith("source,target,status,common_neighbours,via\n")
    sent = rows_of(first)
    today.write_text(LINKS.read_text() + ",".join(sent[0][:2]) + "\n")
    first.write_text(first.read_text() + f"gone,{sent[0][1]},new,0,\n{sent[0][0]},lost,new,0,\n")

    later = run_json("verify", today, *EXAMPLE[1:], "--edits", first, "--later")
    fates = [(edit["source"], edit["target"], edit["status"]) for edit in later["adoption"]["edits"]]
    pending = [(*row[:2], "pending") for row in sent[1:]]
    assert fates == [
        (*sent[0][:2], "adopted"),
        *pending,
        ("gone", sent[0][1], "obsolete"),
        (sent[0][0], "lost", "obsolete"),
    ]
    assert "column-unused" not in later["note_codes"]
    in_python = fairtop.verify(
        today, SHOPS, k=20, target="independent=50%", edits=[fate[:2] for fate in fates], later=True, quiet=True
    )
    assert in_python.earlier_edits == later["adoption"]["edits"]
    assert in_python.adoption == {"adopted": 1, "pending": len(pending), "obsolete": 2}

    run("design", today, *EXAMPLE[1:-1], "independent=12..", *quick, "--keep", first, "-o", second)
    statuses = [row[2] for row in rows_of(second)]
    assert statuses[: len(pending)] == ["kept"] * len(pending) and set(statuses[len(pending) :]) == {"new"}


def test_details_in_python_are_those_of_the_file(shops, tmp_path):
    result = fairtop.design(shops, "kind", k=20, target="independent=8..", plausible=20, details=True, **QUICK)
    pickle.loads(pickle.dumps(result)).to_csv(tmp_path / "edits.csv")
    assert (tmp_path / "edits.csv").read_text().replace('"', "") == result.to_frame().to_csv(index=False)


@pytest.mark.parametrize("seed", range(6))
def test_more_budget_never_gives_fewer_seats(seed):
    rng = random.Random(seed)
    graph = nx.powerlaw_cluster_graph(120, 3, 0.4, seed=seed)
    options = {
        "centrality": rng.choice(["katz", "pagerank", "in-degree"]),
        "actions": rng.choice(["add", "add", "add,rewire", "remove"]),
        "symmetrize": rng.random() < 0.5,
        "plausible": rng.choice([None, 15]),
    }
    budgets = [0, 2, 5, 6, 7, 12, 25]
    groups = {node: int(node > 8 and node % 2) for node in graph}
    study = fairtop.sweep(graph, groups, k=12, maximize=1, vary={"budget": budgets}, **options, **QUICK)
    seats = [result.maximize["seats"] for result in study]
    assert seats == sorted(seats) and seats[0] < seats[-1] and list(study.to_frame()["seats"]) == seats
    for budget, result in zip(budgets, study, strict=True):
        assert result.reached and result.cost <= budget == result.to_dict()["request"]["budget"]
        assert result.after.counts["1"] == result.maximize["seats"] <= result.maximize["at_most"]


def test_a_missed_target_comes_as_close_as_the_maximum(shops):
    most = fairtop.design(shops, "kind", budget=5, **SHOPS_FOR_A_BUDGET)
    short = fairtop.design(shops, "kind", k=20, target={"independent": 16}, budget=5, **QUICK)
    assert not short.reached and short.after.counts == most.after.counts != most.before.counts


def test_few_acceptances_give_the_most_seats_on_average(shops):
    unlikely = {"budget": 40, "acceptance": 0.2, **SHOPS_FOR_A_BUDGET}
    result = fairtop.design(shops, "kind", **unlikely)
    assert result.reached and result.maximize["seats"] == result.robustness["seats"]["independent"]["mean"]
    assert "on average" in repr(result) and result.maximize["at_most"] is None
    del unlikely["effort"]
    hopeful = fairtop.design(shops, "kind", budget=40, **SHOPS_FOR_A_BUDGET)
    assert result.maximize["seats"] > fairtop.verify(shops, "kind", edits=hopeful.edits, **unlikely).maximize["seats"]
    assert fairtop.verify(shops, "kind", result=result, quiet=True).maximize == result.maximize


def test_a_sweep_of_rules_and_lists_records_each_request(tmp_path):
    vary = ["--vary", "centrality=katz,in-degree", "--vary", "plausible=10,40", "--effort", LOW_EFFORT]
    study = run_json("sweep", *EXAMPLE[:-2], "--maximize", "independent", "--budget", 8, *vary)
    asked = [(result["request"]["centrality"], result["request"]["plausible"]) for result in study["results"]]
    assert asked == [("katz", 10), ("katz", 40), ("in-degree", 10), ("in-degree", 40)]
    (tmp_path / "last.json").write_text(json.dumps(study["results"][-1]))
    again = run_json("verify", *EXAMPLE[:3], "--result", tmp_path / "last.json")
    assert (
        again["maximize"]["seats"] == study["results"][-1]["maximize"]["seats"]
        and "request-differs" not in again["note_codes"]
    )


def test_a_maximum_needs_a_budget_and_a_known_group():
    assert "--maximize needs a --budget" in run("design", *EXAMPLE[:-2], "--maximize", "chain", status=2).stderr
    assert '"independent"' in run("design", *EXAMPLE[:-2], "--maximize", "indie", "--budget", 3, status=2).stderr
