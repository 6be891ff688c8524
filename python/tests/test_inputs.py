"""Nothing that the user gives is ignored or misread: columns, numbers, two modes, self-loops and graph formats."""

import csv
import gzip
import io
import json
import pickle
import random
import subprocess
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from conftest import COMMAND, run

import fairtop

pytestmark = pytest.mark.filterwarnings("ignore::fairtop.FairtopWarning")

EDGES = [("ana", "bo"), ("cy", "bo"), ("dee", "bo"), ("eli", "bo"), ("ana", "dee"), ("cy", "dee"), ("eli", "dee")]
EDGES += [("bo", "fay"), ("dee", "fay"), ("fay", "ana")]
GROUPS = {"ana": "red", "bo": "blue", "cy": "red", "dee": "blue", "eli": "red", "fay": "blue"}
GOAL = {"k": 2, "target": {"red": (1, None)}, "alpha": 0.1}
STAR = [("hub", "ana"), ("hub", "bo"), ("hub", "cy")]


@pytest.fixture
def write(tmp_path):
    def written(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def weights_of(graph, **options):
    return [fairtop.in_degree(graph, **options)[node] for node in ("ana", "bo", "cy")]


def notes_of(result):
    return " | ".join(result.notes[1:])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["1.200", "950", "3,5"], [1200, 950, 3.5]),
        (["1,200", "950.25", "12,500.75"], [1200, 950.25, 12500.75]),
        (["0,5", "1,125", "2,25"], [0.5, 1.125, 2.25]),
        (["1.200", "1.200.000", "7"], [1200, 1200000, 7]),
        (["1.125", "0.125", "2"], [1.125, 0.125, 2]),
        (["60%", "7,5 %", "0,3"], [0.6, 0.075, 0.3]),
        (["$1.50", "$1,000", "2"], [1.5, 1000, 2]),
        (["1 200,5 €", "3 €", "1'000 €"], [1200.5, 3, 1000]),
        (["1,20,000", "1e3", "+2"], [120000, 1000, 2]),
        (["1,200", "950", "3"], "1200 with a decimal point and 1.2 with a decimal comma.*decimal_mark"),
        (["1.200", "950", "3"], "1.2 with a decimal point and 1200 with a decimal comma"),
        (["0,5", "2.25", "3"], "one decimal mark"),
        (["$1", "€2", "3"], "one currency"),
        (["60%", "7", "3%"], "every percentage"),
        (["12,34,5", "1", "2"], "not a number"),
        (["-1,5", "1", "2"], "negative"),
    ],
)
def test_numbers_are_read_by_the_column_in_files_and_tables(write, values, expected):
    table = pd.DataFrame(STAR, columns=["source", "target"]).assign(weight=values)
    for graph in (table, write(table.to_csv(sep=";", index=False)), write(table.to_csv(index=False), "commas.csv")):
        if isinstance(expected, str):
            with pytest.raises(fairtop.InputError, match=expected):
                weights_of(graph, weight="weight")
        else:
            assert weights_of(graph, weight="weight") == pytest.approx(expected)


def test_the_last_row_of_a_long_file_can_settle_the_decimal_mark(write):
    rows = "".join(f"n{at};ana;1.200\n" for at in range(200_000))
    path = write(f"source;target;weight\n{rows}hub;bo;950\nhub;cy;0,5\n")
    assert weights_of(path, weight="weight") == [240_000_000, 950, 0.5]
    doubtful = write("source;target;weight\nhub;ana;1.250\nhub;bo;2.500\nhub;cy;3.125\n")
    assert weights_of(doubtful, weight="weight", decimal_mark="point") == [1.25, 2.5, 3.125]
    assert weights_of(doubtful, weight="weight", decimal_mark="comma") == [1250, 2500, 3125]


@pytest.mark.parametrize("rows", ["hub,ana,950\nhub,bo,1,200\nhub,cy,3\n", "hub,ana,9,500\nhub,bo,1,200\nhub,cy,3\n"])
def test_a_number_that_a_comma_has_split_is_refused(write, rows):
    with pytest.raises(fairtop.InputError, match="quotes"):
        weights_of(write(f"source,target,weight\n{rows}"), weight="weight")


@pytest.mark.parametrize(
    "marks",
    [
        ("yes", "no"),
        ("Y", "N"),
        (1, 0),
        (1.0, 0.0),
        ("TRUE", "NA"),
        ("x", ""),
        ("ja", "nein"),
        ("✓", "✗"),
        ("consented", "not consented"),
    ],
    ids=str,
)
def test_a_column_of_yes_and_no_in_a_list_is_an_error(write, marks):
    nodes = pd.DataFrame({"node": ["ana", "cy"] * 150 + ["bo"], "consent": [marks[0]] * 300 + [marks[1]]})
    links = nodes.rename(columns={"node": "source"}).assign(target="eli")
    for option, table in (("allow_sources", nodes), ("candidates", links), ("forbid", links), ("keep", links)):
        for given in (table, write(table.to_csv(index=False))):
            with pytest.raises(fairtop.InputError, match='the column "consent" says yes and no'):
                fairtop.design(EDGES, GROUPS, **GOAL, **{option: given})


def test_other_unused_columns_are_named_and_labels_may_be_repeated(write):
    labels = {node: int(group == "red") for node, group in GROUPS.items()}
    people = pd.DataFrame({"node": list(labels), "side": list(labels.values()), "country": ["NO", "DE", "FR"] * 2})
    offers = pd.DataFrame({"source": ["bo", "cy"], "target": "ana", "price": [90, 1], "acceptance_rate": [0.1, 1]})
    for form in (lambda table: table, lambda table: write(table.to_csv(index=False))):
        assert '"country" is not used' in notes_of(fairtop.audit(EDGES, labels, k=2, eligible=form(people)))
        notes = notes_of(fairtop.design(EDGES, GROUPS, **GOAL, candidates=form(offers)))
        assert '"price" is not used; costs need' in notes and '"acceptance_rate" is not used; chances need' in notes
        edits = pd.DataFrame({"source": ["ana"], "target": ["bo"], "operation": ["remove"]})
        with pytest.raises(fairtop.InputError, match='"operation" seems to hold actions'):
            fairtop.verify(EDGES, GROUPS, **GOAL, edits=form(edits), later=True)


def test_candidates_take_their_weights_from_the_column_that_the_edges_do(write):
    edges = pd.DataFrame(EDGES, columns=["source", "target"]).assign(clicks=5)
    offers = write("source,target,clicks\ncy,ana,8\neli,ana,8\n")
    result = fairtop.design(edges, GROUPS, **{**GOAL, "alpha": 0.02}, weight="clicks", candidates=offers)
    assert result.reached and {change.weight for change in result.changes} == {8}


RATINGS = pd.DataFrame({"user_id": [1, 2, 3, 4, 1, 2, 4], "item_id": [1, 1, 1, 1, 2, 2, 3]})
SELLERS = {1: "big", 2: "big", 3: "small"}


@pytest.mark.parametrize("direction", ["directed", "undirected", "symmetrize"])
@pytest.mark.parametrize("actions", ["add", "remove", "rewire"])
def test_two_modes_equal_the_same_graph_with_distinct_ids(write, direction, actions):
    options = {"k": 2, "target": {"small": 1}, "alpha": 0.1, "actions": actions, direction: True, "margin": 1e-6}
    apart = RATINGS.assign(user_id="u" + RATINGS.user_id.astype(str), item_id=RATINGS.item_id.astype(str))
    labels = {str(item): seller for item, seller in SELLERS.items()}
    sellers = write(pd.Series(SELLERS, name="seller").rename_axis("item_id").to_csv(), "sellers.csv")
    for graph, groups in ((RATINGS, SELLERS), (write(RATINGS.to_csv(index=False)), sellers)):
        result = fairtop.design(graph, groups, two_mode=True, **options)
        assert result.reached and result.to_dict()["graph"]["nodes"] == 7
        named = [
            change._replace(
                source=f"u{change.source}",
                target=str(change.target),
                old_target=change.old_target and str(change.old_target),
            )
            for change in result.changes
        ]
        twin = fairtop.verify(apart, labels, **options, eligible=list(labels), edits=named)
        assert twin.reached and twin.after.cutoff == pytest.approx(result.after.cutoff)
        assert fairtop.verify(graph, groups, result=result).reached
        edited = pickle.loads(pickle.dumps(result.apply()))
        assert fairtop.audit(edited, k=2, alpha=0.1).counts["small"] == 1


def test_two_modes_in_other_forms(write):
    expected = {1: 4, 2: 2, 3: 1}
    assert dict(fairtop.in_degree(RATINGS, two_mode=True)) == expected
    matrix = scipy.sparse.csr_array((np.ones(7), (RATINGS.user_id, RATINGS.item_id)))
    assert dict(fairtop.in_degree(matrix, two_mode=True)) == {0: 0, **expected}
    konect = write("% bip unweighted\n" + RATINGS.to_csv(sep=" ", index=False, header=False), "out.ratings")
    assert dict(fairtop.in_degree(konect)) == {str(item): count for item, count in expected.items()}
    women = nx.davis_southern_women_graph()
    assert all(row.node.startswith("E") for row in fairtop.katz(women, two_mode=True).top())
    with pytest.raises(fairtop.InputError, match="one kind"):
        fairtop.katz(nx.cycle_graph(3), two_mode=True)
    for graph in (RATINGS, write(RATINGS.to_csv(index=False))):
        with pytest.warns(fairtop.FairtopWarning, match="give two_mode"):
            fairtop.Graph(graph)
    result = fairtop.design(RATINGS, SELLERS, two_mode=True, k=1, target={"small": 1}, allow_sources=[1, 2, 3])
    assert sorted(result.edits) == [(1, 3), (2, 3), (3, 3)]
    assert len(result.apply(RATINGS)) == 10


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("seed", range(4))
def test_with_self_loops_kept_scores_equal_those_of_networkx(kind, seed):
    draw = random.Random(seed)
    graph = kind()
    graph.add_weighted_edges_from(
        (draw.randrange(12), draw.randrange(12), draw.randint(1, 4)) for _ in range(8 + 15 * seed)
    )
    graph.add_edge(20, 20, weight=30)
    for weight in (None, "weight"):
        expected = nx.pagerank(graph, weight=weight, tol=1e-14, max_iter=2000)
        assert dict(fairtop.pagerank(graph, weight=weight, self_loops="keep")) == pytest.approx(expected, rel=1e-9)
        matrix = nx.to_numpy_array(graph, weight=weight)
        alpha = 0.8 / np.abs(np.linalg.eigvals(matrix)).max()
        katz = np.linalg.solve(np.eye(len(matrix)) - alpha * matrix.T, np.ones(len(matrix)))
        assert np.asarray(fairtop.katz(graph, weight=weight, self_loops="keep", alpha="0.8/rho")) == pytest.approx(katz)


def test_dropped_rows_are_told_of_and_no_edit_is_a_self_loop(write):
    rows = [*EDGES, ("bo", "bo"), ("ana", "bo")]
    errors = run("rank", write("\n".join(map(",".join, rows)))).stderr
    assert "self-loops are dropped (1)" in errors and "repeat an edge are dropped (1)" in errors
    with pytest.warns(fairtop.FairtopWarning, match="self_loops"):
        fairtop.Graph(rows)
    with pytest.raises(fairtop.EditError, match="self-loop"):
        fairtop.verify(
            rows, GROUPS, **GOAL, self_loops="keep", actions="remove", edits=[fairtop.Change("bo", "bo", "remove")]
        )


def gexf(edges, graph='defaultedgetype="directed"', keys=""):
    nodes = "".join(f'<node id="{node}"/>' for node in ("hub", "ana", "bo", "cy"))
    return f"<gexf><graph {graph}>{keys}<nodes>{nodes}</nodes><edges>{edges}</edges></graph></gexf>"


def test_graph_formats_replace_no_value_in_silence(write):
    keys = '<attributes class="edge"><attribute id="weight" title="Weight"/></attributes>'
    value = '<attvalue for="weight" value="{}"/>'.format
    edge = '<edge source="hub" target="{}"><attvalues>{}</attvalues></edge>'.format
    partial = write(
        gexf(edge("ana", value(2)) + edge("bo", value(7)) + edge("cy", ""), 'defaultedgetype="Directed"', keys)
    )
    with pytest.warns(fairtop.FairtopWarning, match="1 edges state no weight"):
        assert weights_of(partial, weight="weight") == [2, 7, 1]
    pajek = '*Vertices 4\n1 "hub"\n2 "ana"\n3 "bo"\n4 "cy"\n*Arcs\n1 2 2,5\n1 3 7\n1 4 {}\n'.format
    assert weights_of(write(pajek(1)), weight="anything") == [2.5, 7, 1]
    matrix = ";hub;ana;bo;cy\nhub;0;2,5;7;1\nana;0;0;0;0\nbo;0;0;0;0\ncy;0;0;{};0\n".format
    assert weights_of(write(matrix(0)), weight="calls") == [2.5, 7, 1]
    nodes = "node [ id 0 ] node [ id 1 ] node [ id 2 ]"
    gml = ("graph [ {} " + nodes + " edge [ source 0 target 1 {} ] edge [ source 0 target 2 ] ]").format
    assert [
        fairtop.Graph(write(gml(*words))).number_of_edges for words in (("directed false", ""), ("", "directed 1"))
    ] == [4, 3]
    with pytest.warns(fairtop.FairtopWarning, match="states no direction"):
        fairtop.Graph(write(gexf(edge("ana", ""), "")))
    for text, fault in [
        (gexf(edge("ana", value(2) + value(3)), keys=keys), "two values"),
        (gexf(edge("ana", ""), 'defaultedgetype="oneway"'), "neither directed nor undirected"),
        (gml("directed maybe", ""), "neither directed nor undirected"),
        (pajek("NA"), "not a number"),
        (matrix("NA"), "not a number"),
    ]:
        with pytest.raises(fairtop.InputError, match=fault):
            fairtop.Graph(write(text), weight="weight")


def test_weights_in_every_form():
    table = pd.DataFrame(STAR, columns=["source", "target"], index=[7, 5, 6])
    by_pair = dict(reversed(list(zip(STAR, [1, 2, 3], strict=True))))
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((*pair, Decimal(by_pair[pair])) for pair in STAR)
    forms = [
        (table, pd.Series([3, 1, 2], index=[6, 7, 5])),
        (table, pd.DataFrame({"scaled": [3, 1, 2]}, index=[6, 7, 5])),
        (table, np.array([[1], [2], [3]])),
        (table, by_pair),
        (pl.from_pandas(table), by_pair),
        (table.assign(calls=[1, 2, 3]), True),
        (graph, pd.Series(by_pair)),
        (graph, lambda source, target, data: data["weight"]),
        (graph.edges, "weight"),
        (nx.to_dict_of_dicts(graph), "weight"),
        (nx.Graph(STAR), {pair[::-1]: weight for pair, weight in by_pair.items()}),
    ]
    for data, weight in forms:
        assert weights_of(data, weight=weight) == [1, 2, 3], weight
    for data, options, fault in [
        (table, {"weight": pd.Series([1, 2, 3])}, "index"),
        (table, {"weight": [1, 2, 3], "count_repeats": True}, "count_repeats"),
        (table, {"weight": {("hub", "ana"): 1}}, "no value for the edge"),
        (table.assign(timestamp=1_700_000_000), {"weight": True}, "no column that is clearly"),
        (fairtop.Graph(graph, weight="weight"), {"weight": "clicks"}, "where it is made"),
    ]:
        with pytest.raises(fairtop.FairtopError, match=fault):
            weights_of(data, **options)
    for options, note in [
        ({}, "unweighted"),
        ({"directed": False}, "undirected=True"),
        ({"header": True}, "does nothing"),
    ]:
        with pytest.warns(fairtop.FairtopWarning, match=note):
            fairtop.Graph(graph, **options)


def test_base_scores_in_every_form(write):
    graph = nx.DiGraph(STAR)
    graph.nodes["bo"]["prior"] = 5
    groups = write("node;group;prior\nhub;a;\nana;a;NA\nbo;b;5,0\n")
    series = pd.Series({"cy": np.nan, "bo": 5})
    for options in [
        {"base": "prior"},
        {"base": "prior", "groups": groups},
        {"base": series},
        {"base": series.to_frame("prior")},
    ]:
        assert weights_of(graph, **options) == [1, 6, 1], options
    assert weights_of(graph, base=2) == weights_of(graph, base=2.0) == [3, 3, 3]


def test_apply_keeps_the_weights_of_what_it_adds():
    goal = {**GOAL, "alpha": 0.02, "new_weight": 8}
    table = pd.DataFrame(EDGES, columns=["Source", "Target"]).assign(calls=5)
    graph = nx.from_pandas_edgelist(table, "Source", "Target", "calls", create_using=nx.DiGraph)
    forms = [table, table.to_records(index=False), table.assign(Type="Undirected"), nx.to_dict_of_dicts(graph)]
    forms.append(table.assign(Type=["Undirected"] + ["Directed"] * 9))
    for data, weight in [*((form, "calls") for form in forms), (table, True)]:
        result = fairtop.design(data, GROUPS, weight=weight, **goal)
        edited = result.apply(data)
        assert result.edits and type(edited) is type(data)
        assert fairtop.audit(edited, GROUPS, weight=weight, k=2, alpha=0.02).before.cutoff == pytest.approx(
            result.after.cutoff
        )
    result = fairtop.design(graph, GROUPS, weight=np.full(10, 5), **goal)
    assert result.apply(graph).edges[result.edits[0]] == {"weight": 8}
    with pytest.raises(fairtop.EditError, match="no place for the weights"):
        fairtop.design(graph, GROUPS, count_repeats=True, **goal).apply(graph)


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
@pytest.mark.parametrize("ids", [[2**63 + 1, 2**64 - 1, 5], [2**70, -1, 5], ["a", 7, (1, 2)]], ids=str)
def test_to_frame_holds_every_id(library, ids):
    frame = fairtop.in_degree(nx.DiGraph([(ids[2], ids[0]), (ids[2], ids[1])])).to_frame(library)
    column = frame["node"].to_pylist() if library == "pyarrow" else frame["node"].to_list()
    assert sorted(map(str, column)) == sorted(map(str, ids))


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"drift": 0.01, "trials": 10**12}, "limit of 10000000"),
        ({"drift": 0.01, "trials": 20}, "at least 7"),
        ({"cutoffs": [1] * 501}, "limit is 500"),
        ({"effort": 1e9}, "limit of 10000"),
        ({"centrality": "pagerank", "alpha": 0.999999999}, "within 1e-9 of 1"),
    ],
)
def test_limits_are_refused_at_once(options, fault):
    with pytest.raises(fairtop.FairtopError, match=fault):
        fairtop.design(EDGES, GROUPS, **{**GOAL, **options})


def test_a_sweep_has_a_limit():
    with pytest.raises(fairtop.SettingError, match="limit is 10000"):
        fairtop.sweep(EDGES, GROUPS, **GOAL, vary={"k": [2] * 101, "width": [1] * 100})


def test_a_title_may_stand_above_a_list_of_nodes(write):
    result = fairtop.audit(EDGES, GROUPS, k=2, eligible=write("Creators in March\n\nitem_id\nana\ncy\nfay\n"))
    assert result.to_dict()["graph"]["eligible"] == 3 and "skipped as a title" in notes_of(result)


def as_text(table, draw):
    """The table as some program in some country would write it."""
    delimiter, has_commas = draw.choice([(",", False), ("\t", False), (";", False), (";", True), (",", True)])

    def spelt(value):
        if not isinstance(value, float):
            return value
        text = f"{value:,.2f}" if groups_thousands else repr(value)
        return text.translate(str.maketrans(",.", ".,")) if has_commas else text

    groups_thousands, text = draw.random() < 0.5, io.StringIO()
    quoting, line_end = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), draw.choice(["\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerow(map(draw.choice([str, str.upper, str.title]), table.columns))
    writer.writerows([spelt(value) for value in row] for row in table.astype(object).fillna("").itertuples(index=False))
    data = (
        text.getvalue().removesuffix(draw.choice(["", line_end])).encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    )
    return gzip.compress(data) if draw.random() < 0.2 else data


def save(table, path, draw):
    table = table.sample(frac=1, random_state=draw.randrange(99))
    ways = [
        lambda: path.write_bytes(as_text(table, draw)),
        lambda: path.write_bytes(as_text(table, draw)),
        lambda: table.to_csv(path),
        lambda: pd.read_csv(io.StringIO(table.to_csv(index=False))).to_csv(path, index=False, na_rep="NA"),
        lambda: pl.from_pandas(table).write_csv(path),
        lambda: pl.from_pandas(table).write_parquet(path),
        lambda: table.to_excel(path.with_suffix(".xlsx"), index=False) or path.with_suffix(".xlsx").rename(path),
    ]
    draw.choice(ways)()
    return path


@pytest.mark.parametrize("seed", range(25))
def test_however_the_files_are_saved_the_result_is_the_same(seed, tmp_path):
    draw = random.Random(seed)
    nodes = [100 + 7 * at if seed % 2 else f"né {at}" for at in range(14)]
    pairs = draw.sample([(u, v) for u in nodes for v in nodes if u != v], 90)

    def links(chosen, *columns):
        amounts = {column: [draw.choice([0.25, 1.5, 950.0, 1200.0]) for _ in chosen[1:]] + [2.5] for column in columns}
        return pd.DataFrame(chosen, columns=["source", "target"]).assign(**amounts)

    moved, new = pairs[0], next(pair for pair in pairs[50:85] if pair[0] != pairs[0][0])
    free = next(node for node in nodes if node != moved[0] and (moved[0], node) not in pairs[:50])
    kept = [(moved[0], free, "rewire", moved[1]), (*new, "add", None)]
    tables = {
        "edges": links(pairs[:50], "weight"),
        "groups": pd.DataFrame({"node": nodes, "group": ["a", "b"] * 7, "prior": [1.5, 1200.0] * 7}),
        "candidates": links(pairs[50:85], "cost", "weight"),
        "removable": links(pairs[:30], "cost"),
        "forbid": links(pairs[85:]),
        "eligible": pd.DataFrame({"node": nodes[:12]}),
        "protect": pd.DataFrame({"node": nodes[-2:]}),
        "keep": pd.DataFrame(kept, columns=["source", "target", "action", "old_target"], dtype=object),
    }

    def design(paths):
        flags = [word for name, path in paths.items() for word in ([path] if name == "edges" else [f"--{name}", path])]
        options = "-k 4 --target a=2.. --centrality pagerank --weight-column weight --base-column prior --effort 0.05"
        done = subprocess.run(
            [COMMAND, "design", *flags, *options.split(), "--actions", "add,remove,rewire", "--json"],
            capture_output=True,
        )
        assert done.returncode < 2, done.stderr
        result = json.loads(done.stdout)
        return {key: result[key] for key in ("graph", "request", "before", "adoption", "status")}

    clean = {name: tmp_path / f"clean-{name}" for name in tables}
    for name, table in tables.items():
        table.to_csv(clean[name], index=False)
    assert design({name: save(table, tmp_path / name, draw) for name, table in tables.items()}) == design(clean)
