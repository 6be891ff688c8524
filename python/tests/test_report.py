"""The HTML pages, in Chromium."""

import json
import os
import random
import shutil
from collections import Counter

import networkx as nx
import pytest
from conftest import EXAMPLE, LOW_EFFORT, pairs_of, run, run_json
from playwright.sync_api import sync_playwright

import fairtop

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser):
    """Opens a page. It must ask for nothing, report nothing, and fit a phone."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_(path):
        page.set_viewport_size({"width": 360, "height": 740})
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert "NaN" not in page.content().split("<script>")[0]
        page.set_viewport_size({"width": 1100, "height": 800})
        return page

    yield open_
    page.close()
    assert trouble == []


def column(page, number):
    return [
        text.strip()
        for text in page.locator(f"#edits tbody tr:not([hidden]) td:nth-child({number})").all_text_contents()
    ]


def test_a_design_has_every_section_and_its_controls_work(visit, expected, tmp_path):
    headline = run("design", *EXAMPLE, "--report", tmp_path / "page.html").stdout.splitlines()[0]
    page = visit(tmp_path / "page.html")
    assert page.inner_text("h1") == headline
    for section in (
        "summary",
        "seats",
        "chance",
        "shares",
        "crossings",
        "links",
        "progress",
        "load",
        "edits",
        "settings",
    ):
        assert page.locator(f"#{section}").is_visible()
    assert "--target independent=50%" in page.inner_text("#settings pre")
    assert "proved minimum" in page.inner_text("#progress")

    sources = [edit["source"] for edit in expected["edits"]]
    assert column(page, 2) == sources[:25]
    page.get_by_role("button", name="Source").click()
    assert column(page, 2) == sorted(sources)[:25]
    page.get_by_role("button", name="Source").click()
    assert column(page, 2) == sorted(sources, reverse=True)[:25]
    page.fill("input", sources[0].upper())
    assert len(column(page, 2)) == sum(
        sources[0] in (edit["source"], edit["target"], *edit["via"]) for edit in expected["edits"]
    )
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "status", "figures"),
    [
        (["audit"], 1, 2),
        (["design", "--budget", 0], 1, 2),
        (["design", "--method", "fairwalk"], 0, 3),
        (["compare"], 0, 4),
        (["sweep", "--vary", "k=10,20,30", "--vary", "width=1,2", "--effort", 0], 0, 8),
    ],
)
def test_the_other_pages(visit, tmp_path, arguments, status, figures):
    run(arguments[0], *EXAMPLE, *arguments[1:], "--report", tmp_path / "page.html", status=status)
    assert visit(tmp_path / "page.html").locator("figure").count() == figures


def test_losses_cutoffs_and_trials_have_their_sections(visit, tmp_path):
    options = ["--actions", "add,rewire", "--cutoffs", 10, "--acceptance", "80%", "--report", tmp_path / "page.html"]
    result = run_json("design", *EXAMPLE[:-1], "independent=50%..", *options, "--effort", LOW_EFFORT)
    page = visit(tmp_path / "page.html")
    assert result["losses"][0]["node"] in page.inner_text("#losses")
    assert f"held in {result['robustness']['held']} of 1000" in page.inner_text("#trials")
    assert page.locator("#cutoffs tbody tr").count() == 1


def test_the_page_names_the_rule_and_the_growth(visit, tmp_path):
    options = ["--centrality", "in-degree", "--growth", "5%", "--report", tmp_path / "page.html"]
    run("design", *EXAMPLE[:-1], "independent=50%..", *options, "--effort", LOW_EFFORT)
    page = visit(tmp_path / "page.html")
    assert "in-degree" in page.inner_text("body") and "alpha" not in page.inner_text("body")
    assert "5%" in page.inner_text("#trials")


def test_a_negative_reduction_has_a_bar(visit, tmp_path):
    results = run_json("compare", *EXAMPLE[:-1], "independent=6", "--report", tmp_path / "page.html")["results"]
    worst = min(results, key=lambda result: result["reduction"])
    assert worst["reduction"] < 0
    figure = visit(tmp_path / "page.html").locator("figure", has_text="Unfairness removed")
    assert figure.locator(f"span[title^='{worst['method']}'] + .track i").first.bounding_box()["width"] > 1


def test_a_node_has_one_count_of_mutual_links(visit, tmp_path):
    result = run_json("design", *EXAMPLE, "--undirected", "--method", "blade", "--report", tmp_path / "page.html")
    loads = Counter(end for pair in pairs_of(result) for end in pair)
    rungs = visit(tmp_path / "page.html").locator("#links li:has(small)").all()
    assert rungs
    assert all(loads[rung.get_attribute("title").split()[0]] == int(rung.locator("b").inner_text()) for rung in rungs)


def crowded(path):
    """18 groups, long and hostile names, k = 1000 and over 15,000 edits."""
    draw = random.Random(1)
    graph = nx.barabasi_albert_graph(6000, 30, seed=1)
    groups = [f"</script><b>group {at} of a rather long name" for at in range(18)]
    labels = {node: groups[draw.randrange(18 if node > 700 else 3)] for node in graph}
    nx.set_node_attributes(graph, labels, "kind")
    graph = nx.relabel_nodes(graph, lambda node: f'</script><b>"&amp;{"long" * 15}-{node}')
    result = fairtop.design(graph, "kind", k=1000, target="population", symmetrize=True, method="blade", quiet=True)
    result.report(path)
    return result


def test_a_crowded_page_stays_whole_and_names_stay_text(visit, tmp_path):
    result = crowded(tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert len(result.edits) > 15_000
    assert (page.locator("script").count(), page.locator("h1 b, td.group b, .name b, .listing b").count()) == (1, 0)
    assert page.locator("#shares figure").count() == 18
    assert column(page, 2)[0] == result.edits[0].source
    page.locator("#edits").get_by_role("button", name="Show more").click()
    assert page.inner_text("#edits output") == f"Showing 200 of {len(result.edits)}"
    page.locator("#edits th button").first.dblclick()
    assert column(page, 1)[0] == str(len(result.edits))


def test_a_page_for_those_who_send_the_suggestions(visit, tmp_path):
    maximum = [*EXAMPLE[:-2], "--plausible", 20, "--maximize", "independent", "--effort", LOW_EFFORT]
    result = run_json("design", *maximum, "--budget", 9, "--report", tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert f"from 5 to {result['maximize']['seats']} of the top 20" in page.inner_text("h1")
    assert column(page, 7) == ["; ".join(edit["via"]) for edit in result["edits"]]

    run("sweep", *maximum, "--vary", "budget=2,4,16", "--report", tmp_path / "sweep.html")
    curve, seats = visit(tmp_path / "sweep.html").locator(".plot").all()[:2]
    assert curve.locator("polygon").count() == 1 and "proved minimum" in curve.inner_text()
    first, second, third = (float(dot.get_attribute("cx").rstrip("%")) for dot in seats.locator("circle").all())
    assert (third - second) / (second - first) == pytest.approx((16 - 4) / (4 - 2))


def test_the_page_speaks_to_those_who_decide(visit, tmp_path):
    title = "Shops <b>& fairness"
    options = ["--undirected", "--centrality", "pagerank", "--effort", LOW_EFFORT, "--title", title]
    result = run_json("design", *EXAMPLE, *options, "--report", tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.inner_text("h1") == page.title() == title
    summary = page.inner_text("#summary")
    assert f"{result['graph']['edges'] // 2:,} mutual links" in summary and "chance" in summary
    assert "It is the smallest that was found." in summary
    before_specialists = page.inner_text("main").split("For specialists")[0]
    assert [word for word in ("--", "Spearman", "alpha", "directed edges") if word in before_specialists] == []
    listed = page.locator("#crossings tbody td:first-child").all_text_contents()
    assert listed == [node["node"] for node in result["entered"] + result["left"]]
    assert page.locator("#shares polygon").count() == 2


def test_a_design_that_fails_only_its_trials_says_so(tmp_path):
    run("design", *EXAMPLE, "--effort", LOW_EFFORT, "-o", tmp_path / "edits.csv")
    headline = run("verify", *EXAMPLE, "--edits", tmp_path / "edits.csv", "--acceptance", "50%", status=1).stdout
    assert headline.startswith("The target does not hold reliably") and "held in only" in headline.splitlines()[0]


def test_the_pages_of_why_and_of_one_node(visit, expected, tmp_path):
    run("audit", *EXAMPLE[:5], "--why", "--report", tmp_path / "why.html")
    assert visit(tmp_path / "why.html").locator("#why tbody tr").count() == 2
    (tmp_path / "result.json").write_text(json.dumps(expected))
    node = expected["entered"][0]["node"]
    run("explain", *EXAMPLE[:3], "--node", node, "--result", tmp_path / "result.json", "--report", tmp_path / "n.html")
    page = visit(tmp_path / "n.html")
    assert node in page.inner_text("h1") and "one of its own links" in page.inner_text("#causes")


def test_a_notebooks_figures_leave_its_other_styles_alone(visit, shops, tmp_path):
    figures = fairtop.audit(shops, "kind", k=20)._repr_html_()
    (tmp_path / "notebook.html").write_text(f"<!doctype html><meta charset=utf-8><h2 id=own>Mine</h2>{figures}")
    page = visit(tmp_path / "notebook.html")
    assert page.locator("#shares svg").first.bounding_box()["height"] > 100
    assert page.evaluate("getComputedStyle(own).fontSize") == "24px"
