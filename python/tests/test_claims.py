"""Designs, bounds and "impossible" against exhaustive search. ``brute_force.py`` runs longer by hand."""

import brute_force
import numpy as np
import pytest
from conftest import COMMAND

import fairtop


@pytest.mark.parametrize(("count", "spreads"), [(100, brute_force.SPREADS), (40, [9])], ids=["usual", "wide-weights"])
def test_no_design_is_wrong_or_missed_and_no_claim_is_false(count, spreads):
    faults = []
    counts = brute_force.run(COMMAND, 1, count, spreads=spreads, say=faults.append)
    assert counts["solvable"] > count * 0.8
    assert (counts["wrong"], counts["false_claim"], counts["missed"]) == (0, 0, 0), faults


def test_the_worked_example_of_the_escape_bound():
    fans = [f"fan {at}" for at in range(6)]
    groups = {**dict.fromkeys([*fans, "h"], "old"), "v": "new"}
    options = {"k": 1, "target": {"new": 1}, "centrality": "pagerank", "alpha": 0.5, "allow_sources": fans}
    result = fairtop.design([(fan, "h") for fan in fans], groups, **options, effort=0, quiet=True)
    assert (sorted(result.edits), result.lower_bound) == ([(fan, "v") for fan in fans], 6)


def test_a_source_without_links_supplies_nothing_to_the_bound():
    groups = {0: "a", 1: "a", 2: "a", 3: "b"}
    options = {"k": 2, "target": {"a": 2}, "centrality": "pagerank", "alpha": 0.35, "actions": "remove"}
    result = fairtop.design([(0, 3), (1, 3)], groups, **options, quiet=True)
    assert (len(result.edits), result.lower_bound) == (2, 2)


def test_a_kernel_that_loses_its_digits_ends_its_search():
    groups = {0: "a", 1: "b", 2: "a", 3: "a"}
    options = {"weight": True, "base": {0: 2.3, 1: 5.8, 2: 0.22, 3: 0.14}, "alpha": 6451000.0, "margin": 0.3}
    result = fairtop.design([(1, 0, 5.3e-08)], groups, k=3, target="a=3..", **options, quiet=True)
    assert result.reached and len(result.edits) <= 3


def test_rho_keeps_its_digits_where_weights_differ_widely():
    edges = [(0, 2, 5.8e-08), (1, 0, 2.2e-09), (2, 0, 1e-09), (2, 1, 1.8e7), (2, 3, 2e8), (3, 0, 5.4e8), (3, 2, 4e-4)]
    rho = max(np.roots([1, 0, -2e8 * 4e-4, -5.8e-8 * 2e8 * 5.4e8]).real)
    assert fairtop.katz(edges, weight=True, alpha="0.5/rho").alpha == pytest.approx(0.5 / rho, rel=1e-9)


def test_katz_keeps_its_digits_where_one_link_multiplies_by_thousands():
    weights = np.zeros((5, 5))
    weights[[1, 1, 2, 3, 3, 3, 4, 4], [3, 4, 3, 1, 2, 4, 0, 1]] = 18e3, 22e7, 16e-4, 25e-4, 43e4, 47e7, 64e6, 1.4
    exact, _ = brute_force.solve(weights[None], [1] * 5, 2.207e-05, False)
    edges = [(int(u), int(v), weights[u, v]) for u, v in zip(*weights.nonzero(), strict=True)]
    scores = fairtop.katz(edges, weight=True, alpha=2.207e-05)
    assert [scores[node] for node in range(5)] == pytest.approx(exact[0], rel=1e-9)


def test_a_tiny_score_does_not_tie_with_0():
    options = {"weight": True, "base": {0: 1, 1: 0, 2: 0}, "alpha": 5e-8}
    assert fairtop.katz([(0, 1, 7e-9), (2, 0, 1)], **options)[1] == pytest.approx(3.5e-16, rel=1e-6, abs=0)
