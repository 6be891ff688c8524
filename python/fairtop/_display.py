"""Results as tables: for a notebook, and as data frames."""

from __future__ import annotations

import html
import importlib
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from ._errors import SettingError

SHOWN = 20
"""The most rows that a notebook shows of a long table."""


def escaped(value: object) -> str:
    """Text for a notebook, where a dollar sign would otherwise start a formula."""
    return html.escape(str(value)).replace("$", "<span>$</span>")


def markup(headings: Sequence[str], rows: Iterable[Sequence[object]], total: int, most: int = SHOWN) -> str:
    head = "".join(f"<th>{escaped(heading)}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{escaped(cell)}</td>' for cell in row)}</tr>" for row in islice(rows, most))
    more = f"<p>and {total - most} more</p>" if total > most else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{more}"


def frame(headings: Sequence[str], rows: Sequence[Sequence[object]], library: str) -> Any:
    builders = {"pandas": "DataFrame", "polars": "DataFrame", "pyarrow": "table"}
    if library not in builders:
        raise SettingError(f"library must be one of {', '.join(builders)}, not {library!r}")
    columns = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
    return getattr(importlib.import_module(library), builders[library])(columns)
