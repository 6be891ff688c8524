"""Markdown tables."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain


def lines(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    for row in chain([headings, ["---"] * len(headings)], rows):
        yield "| " + " | ".join(map(str, row)) + " |\n"


def table(title: str, headings: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it is there."""
    print(f"\n## {title}\n")
    for line in lines(headings, rows):
        print(line, end="", flush=True)
