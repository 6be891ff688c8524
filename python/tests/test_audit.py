"""Whether a gap is more than chance, and why: the statistics against SciPy, and the causes against a fresh solve."""

import pickle
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from conftest import DATA, EXAMPLE, LINKS, LOW_EFFORT, SHOPS, needs_data, run, run_json
from scipy.stats import hypergeom

import fairtop

AIM = {"k": 20, "target": "independent=50%", "quiet": True}


def audit_of(sizes, seats, **options):
    """The audit of a ranking in which groups of these sizes hold these seats."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    scores = np.zeros(len(groups))
    for start, count in zip(np.cumsum([0, *sizes]), seats, strict=False):
        scores[start : start + count] = 1
    nodes = pd.RangeIndex(len(groups), name="node")
    return fairtop.audit(
        groups=pd.Series(groups, nodes), scores=pd.Series(scores, nodes), k=sum(seats), quiet=True, **options
    )


def two_sided(chances, seats):
    return min(1, 2 * min(chances[: seats + 1].sum(), chances[seats:].sum()))


def drawn_cases():
    draw = random.Random(31)
    for _ in range(25):
        sizes = [draw.randint(1, 300) for _ in range(draw.randint(2, 4))]
        yield sizes, [draw.randint(at == 0, min(size, 40)) for at, size in enumerate(sizes)]


FAR_TAILS = [([5000, 5000], [500, 0]), ([1_500_000, 500_000], [4500, 500]), ([3, 2_000_000], [3, 97])]


@pytest.mark.parametrize(("sizes", "seats"), [*drawn_cases(), *FAR_TAILS], ids=str)
def test_chance_is_hypergeometric(sizes, seats):
    found = audit_of(sizes, seats).chance
    best_rate = max(np.divide(seats, sizes))
    for group, (size, count) in enumerate(zip(sizes, seats, strict=True)):
        law, own = hypergeom(sum(sizes), size, sum(seats)), found[str(group)]
        assert (own["low"], own["high"]) == tuple(law.ppf([0.025, 0.975]))
        assert own["expected"] == pytest.approx(law.mean())
        assert own["p_value"] == pytest.approx(min(1, 2 * min(law.cdf(count), law.sf(count - 1))), rel=1e-6, abs=0)
        assert own["impact_ratio"] == pytest.approx(count / size / best_rate)


def test_a_finding_survives_holms_correction_and_two_groups_are_one_test():
    two = audit_of([500, 500], [39, 61])
    assert 0.025 < two.chance["0"]["p_value"] < 0.05 and two.chance["0"]["finding"]
    assert "fewer than chance" in repr(two)

    five = audit_of([200] * 5, [11, 22, 22, 22, 23])
    assert 0.01 < five.chance["0"]["p_value"] < 0.05
    assert not any(group["finding"] for group in five.chance.values()) and "within chance" in repr(five)

    # Only the step down lets the second gap through: it is tested at 5% / 3, not at 5% / 4.
    steps = audit_of([250] * 4, [4, 36, 30, 30]).chance
    assert 0.05 / 4 < steps["1"]["p_value"] < 0.05 / 3
    assert [group["finding"] for group in steps.values()] == [True, True, False, False]


def cohorts(seed, values):
    draw = np.random.default_rng(seed)
    cohort = draw.integers(values, size=600)
    group = np.where(draw.random(600) < 0.1 + 0.6 * cohort / values, "new", "old")
    score = draw.random(600) + 1 - cohort / values
    return pd.DataFrame({"node": np.arange(600), "group": group, "cohort": 1990 + cohort, "score": score})


@pytest.mark.parametrize(("seed", "values"), [(1, 2), (2, 7), (3, 20), (4, 50)])
def test_a_control_deals_the_labels_within_its_strata(seed, values, tmp_path):
    people = cohorts(seed, values)
    people.to_csv(tmp_path / "people.csv", index=False)
    options = {"k": 60, "group_column": "group", "control_column": "cohort", "target": "new=expected", "quiet": True}
    audit = fairtop.audit(groups=people, scores=people[["node", "score"]], **options)

    tenths = np.quantile(people.cohort, np.arange(1, 10) / 10, method="lower")
    strata = np.searchsorted(tenths, people.cohort) if values > 20 else people.cohort
    people["seated"], people["new"] = people.score.rank(ascending=False) <= 60, people.group == "new"
    chances = np.ones(1)
    for _, part in people.groupby(strata):
        law = hypergeom(len(part), part.new.sum(), part.seated.sum())
        chances = np.convolve(chances, law.pmf(np.arange(part.seated.sum() + 1)))
    found, mean = audit.chance["new"]["controlled"], chances @ np.arange(61)
    assert found["expected"] == pytest.approx(mean) and mean < audit.chance["new"]["expected"]
    assert [found["low"], found["high"]] == np.searchsorted(chances.cumsum(), [0.025, 0.975]).tolist()
    assert found["p_value"] == pytest.approx(two_sided(chances, audit.counts["new"]))
    assert audit.to_dict()["target"]["new"] == {"min": round(mean), "max": round(mean)}
    assert ("control" in audit.note_codes) == (values > 20)

    flags = ["-k", 60, "--group-column", "group", "--control-column", "cohort"]
    assert run_json("audit", "--scores", tmp_path / "people.csv", *flags)["chance"] == audit.chance


def test_an_expected_target_is_designed_for_and_remembered(shops):
    nx.set_node_attributes(shops, {node: shops.in_degree(node) > 6 for node in shops}, "large")
    options = {"k": 20, "control_column": "large", "effort": LOW_EFFORT, "quiet": True}
    result = fairtop.design(shops, "kind", target="independent=expected..", **options)
    least = result.to_dict()["target"]["independent"]["min"]
    assert least == np.ceil(result.chance["independent"]["controlled"]["expected"]) < 10
    assert result.reached and result.after.counts["independent"] >= least
    assert fairtop.verify(shops, "kind", result=result, quiet=True).to_dict()["target"] == result.to_dict()["target"]


def test_why_describes_the_links_into_each_group(shops):
    audit = fairtop.audit(shops, "kind", k=20, why=True, quiet=True)
    kinds, scores = dict(shops.nodes(data="kind")), fairtop.katz(shops)
    for group, why in audit.why.items():
        size = list(kinds.values()).count(group)
        sources = [source for source, target in shops.edges if kinds[target] == group]
        assert why["mean_in_degree"] == pytest.approx(len(sources) / size)
        assert why["mean_source_score"] == pytest.approx(np.mean([scores[source] for source in sources]))
        assert why["own_share"] == pytest.approx(np.mean([kinds[source] == group for source in sources]))
        assert why["own_share_by_chance"] == pytest.approx((size - 1) / (len(shops) - 1))
        for rule, seats in why["seats"].items():
            assert seats == fairtop.audit(shops, "kind", k=20, centrality=rule, quiet=True).counts[group]
    assert "Group independent has fewer links than the others" in run("audit", *EXAMPLE[:5], "--why").stdout


@pytest.mark.parametrize("form", [dict, pd.Series, lambda scores: pd.DataFrame(scores.items(), columns=["id", "x"])])
def test_any_ranking_can_be_audited(shops, form):
    scores = {node: score - 0.01 for node, score in nx.betweenness_centrality(shops).items()}
    top = sorted(scores, key=scores.get, reverse=True)[:20]
    for graph, groups in ((shops, "kind"), (None, dict(shops.nodes(data="kind")))):
        audit = fairtop.audit(graph, groups, scores=form(scores), k=20, quiet=True)
        assert [(row.node, row.score) for row in audit.top] == [(node, scores[node]) for node in top]
        assert audit.counts["chain"] == sum(shops.nodes[node]["kind"] == "chain" for node in top)


def test_the_scores_that_rank_writes_give_the_same_audit(tmp_path):
    run("rank", LINKS, "-o", tmp_path / "scores.csv")
    given = run_json("audit", "--scores", tmp_path / "scores.csv", *EXAMPLE[1:5])
    solved = run_json("audit", *EXAMPLE[:5])
    assert (given["chance"], given["before"]["counts"]) == (solved["chance"], solved["before"]["counts"])
    assert given["centrality"]["name"] == "scores"


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        ("node,score\nshop-001,1\nshop-001,2", "line 3"),
        ("node,score\nshop-001,1\nshop-002,high", "line 3"),
        ("node,rank\nshop-001,1\nshop-002,2", "ranks but no scores"),
        ("node,a,b\nshop-001,1.5,2.5\nshop-002,3.5,1.5", "--score-column"),
        ("node,score\n" + "\n".join(f"other{at},{at}" for at in range(30)), "look like"),
    ],
)
def test_doubtful_scores_are_refused(rows, error, tmp_path):
    (tmp_path / "scores.csv").write_text(rows.replace("shop-001", "a").replace("shop-002", "b") + "\n")
    (tmp_path / "groups.csv").write_text("node,group\na,x\nb,y\n")
    flags = ["--scores", tmp_path / "scores.csv", "--groups", tmp_path / "groups.csv", "-k", 1]
    assert error in run("audit", *flags, status=2).stderr


def test_nodes_without_a_score_rank_last_and_are_noted():
    audit = fairtop.audit(groups={1: "a", 2: "b", 3: "b"}, scores={1: -5.0, 2: float("nan")}, k=1, quiet=True)
    assert [row.node for row in audit.top] == [1] and "scores-missing" in audit.note_codes


@pytest.mark.parametrize("rule", ["katz", "pagerank", "in-degree"])
@pytest.mark.parametrize("is_mutual", [False, True])
def test_the_causes_add_up_to_the_change_of_a_fresh_solve(shops, rule, is_mutual):
    graph = shops.to_undirected() if is_mutual else shops
    draw = random.Random(rule)
    nx.set_edge_attributes(graph, {edge: draw.uniform(0.5, 2) for edge in graph.edges}, "weight")
    ranking = {"centrality": rule, "weight": "weight"}
    result = fairtop.design(graph, "kind", **AIM, **ranking, actions="add,remove,rewire", effort=0)
    solve = getattr(fairtop, rule.replace("-", "_"))
    alpha = {} if result.alpha is None else {"alpha": result.alpha}
    before, after = (solve(own, weight="weight", **alpha) for own in (graph, result.apply(graph)))
    ranks = [{row.node: row.rank for row in scores.top(len(graph))} for scores in (before, after)]
    for crossing in [*result.entered, *result.left]:
        node = crossing.node
        assert (crossing.score_before, crossing.score_after) == pytest.approx((before[node], after[node]), rel=1e-9)
        found = fairtop.explain(graph, "kind", node=node, result=result, quiet=True)
        assert (found.before["score"], found.after["score"]) == pytest.approx((before[node], after[node]), rel=1e-9)
        assert (found.before["rank"], found.after["rank"]) == (ranks[0][node], ranks[1][node])
        change = sum(cause["change"] for cause in found.causes)
        assert change == pytest.approx(after[node] - before[node], abs=1e-9 * before[node])
        assert {source["node"] for source in found.sources} <= set(nx.all_neighbors(graph, node))


def test_a_node_that_loses_because_its_sources_got_new_links_is_told_so():
    graph = nx.DiGraph([("fan1", "old"), ("fan2", "old"), ("fan3", "new"), ("old", "far"), ("new", "far")])
    groups = {node: "b" if node == "new" else "a" for node in graph}
    options = {"k": 2, "centrality": "pagerank", "edits": [("fan1", "new"), ("fan2", "new")], "quiet": True}
    result = fairtop.verify(graph, groups, target="b=1", **options)
    assert [(node.node, node.cause) for node in result.entered + result.left] == [
        ("new", "gained-links"),
        ("old", "diluted"),
    ]
    found = fairtop.explain(graph, node="old", **options)
    assert {(cause["kind"], cause["source"]) for cause in found.causes if cause["source"]} == {
        ("dilution", "fan1"),
        ("dilution", "fan2"),
    }
    assert sum(source["contribution"] for source in found.sources) < found.before["score"]
    assert list(found.to_frame().change) == [cause["change"] for cause in found.causes]
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_explain_takes_the_users_own_nodes_and_refuses_strangers():
    graph = nx.DiGraph([(1, (2, "b")), (3, (2, "b"))])
    found = fairtop.explain(graph, node=(2, "b"), k=1)
    assert (found.node, [source["node"] for source in found.sources]) == ((2, "b"), [1, 3])
    assert "is not in the graph" in run("explain", LINKS, "--node", "nobody", status=2).stderr


def test_names_stand_beside_ids(expected, tmp_path):
    people = pd.read_csv(SHOPS)
    people["name"] = "The " + people.node.str.upper()
    people.to_csv(tmp_path / "named.csv", index=False)
    flags = [LINKS, "--groups", tmp_path / "named.csv", "--name-column", "name", "-k", 20]
    node = expected["entered"][0]["node"]
    assert f"The {node.upper()}" in run("design", *flags, *EXAMPLE[-2:]).stdout
    found = run_json("explain", *flags, "--node", f"The {node.upper()}")
    assert (found["node"], found["names"][node]) == (node, f"The {node.upper()}")
    audit = fairtop.audit(pd.read_csv(LINKS), people, name_column="name", k=20, quiet=True)
    assert audit.to_dict()["names"] == run_json("audit", *flags)["names"]


def test_compare_holds_the_users_own_edits_against_the_bound(expected):
    edits = [(edit["source"], edit["target"]) for edit in expected["edits"]]
    given, blade = fairtop.compare(LINKS, SHOPS, **AIM, edits=edits, methods="blade")
    assert (given.method, given.edits, given.reached, blade.method) == ("given", edits, True, "blade")
    assert 1 < given.lower_bound <= expected["lower_bound"]
    assert not fairtop.compare(LINKS, SHOPS, **AIM, edits=edits[:2], methods="blade")[0].reached


def test_the_data_of_each_figure_is_a_table(shops):
    result = fairtop.design(shops, "kind", **AIM, effort=LOW_EFFORT)
    tables = {name: pd.DataFrame(columns) for name, columns in result.figures.items()}
    assert set(tables) == {"seats", "shares", "crossings", "links", "progress", "load"}
    assert list(zip(tables["links"].source, tables["links"].target, strict=True)) == result.edits
    at_k = tables["shares"].query("group == 'independent' and length == 20").iloc[0]
    assert tuple(at_k[["before", "after", "chance_low", "chance_high"]]) == (0.25, 0.5, 0.3, 0.7)
    assert "<svg" in result._repr_html_() and "<script" not in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).figures == result.figures


@pytest.mark.parametrize("weight", [0.25, 1, 4])
def test_generate_gives_the_commands_graph_with_any_homophily(weight, tmp_path):
    edges, groups = fairtop.generate("bpa", 3000, minority=0.5, homophily=weight, seed=3)
    run("generate", "bpa", "-n", 3000, "--minority", 0.5, "--homophily", weight, "--seed", 3, "-o", tmp_path)
    assert np.array_equal(edges, np.loadtxt(tmp_path / "edges.txt", int))
    # Between groups of one size, the share of links within a group is the h of Karimi et al.
    assert np.mean(groups[edges[:, 0]] == groups[edges[:, 1]]) == pytest.approx(1 / (1 + weight), abs=0.04)
    with pytest.raises(fairtop.SettingError):
        fairtop.generate("bpa", 100, homophily=-1)


@needs_data
def test_a_cohort_explains_part_of_the_gap_among_economists():
    edges, people = (pd.read_csv(DATA / "nber" / name) for name in ("edges.csv", "groups.csv"))
    people["first"] = people.node.map(edges.melt("time", ["source", "target"]).groupby("value").time.min()) // 5
    ranking = {"undirected": True, "weight": "weight", "centrality": "pagerank", "quiet": True}
    women = fairtop.audit(edges, people, group_column="group", control_column="first", **ranking).chance["female"]
    assert (round(women["expected"]), women["low"], women["high"], women["finding"]) == (26, 18, 35, True)
    assert round(women["controlled"]["expected"]) == 15
