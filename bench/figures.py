"""Makes the picture in the README and the table of small graphs in docs/paper.md anew, in their places."""

import argparse
import os
import re
import shutil
import tempfile
from pathlib import Path

import small_graphs
import tables
from playwright.sync_api import sync_playwright

import fairtop

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 1040
LAST_SECTION = "#crossings"
PADDING = 24
TIME_LIMIT = 10


def picture() -> None:
    """The top of the report on the README's design."""
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if chromium is None:
        raise SystemExit("the picture needs Chromium, on the PATH or named by CHROMIUM")
    shops = ROOT / "examples/shops"
    result = fairtop.design(
        shops / "links.csv", shops / "shops.csv", k=20, target="independent=50%..", plausible=20, quiet=True
    )
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder) / "report.html"
        result.report(report)
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page = browser.new_page(viewport={"width": WIDTH, "height": WIDTH})
        page.goto(report.as_uri())
        bottom = page.locator(LAST_SECTION).evaluate("section => section.getBoundingClientRect().bottom")
        page.set_viewport_size({"width": WIDTH, "height": round(bottom) + PADDING})
        page.screenshot(path=ROOT / "docs/report.png")


def table() -> None:
    """It takes about three minutes. The sentences below it in the page must be checked by hand."""
    new = "".join(tables.lines(small_graphs.HEADINGS, small_graphs.rows(TIME_LIMIT)))
    page = ROOT / "docs/paper.md"
    text, count = re.subn(r"^\| method \| reached \|.*\n(\|.*\n)+", new, page.read_text(), flags=re.MULTILINE)
    if count != 1:
        raise SystemExit(f"{page} has no table of small graphs to replace; the new one is\n{new}")
    page.write_text(text)


def main() -> None:
    figures = {"picture": picture, "table": table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=figures, default=list(figures))
    for name in parser.parse_args().only:
        figures[name]()


if __name__ == "__main__":
    main()
