"""Results as tables: for a notebook, and as data frames."""

from __future__ import annotations

import datetime
import decimal
import html
import importlib
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ._columns import text
from ._errors import SettingError

_COLUMN_TYPES = ((int, float, np.number), str, bytes, datetime.date, decimal.Decimal)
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
    columns: dict[str, Any] = {heading: [row[at] for row in rows] for at, heading in enumerate(headings)}
    if library != "pandas":
        columns = {heading: _typed(values, library) for heading, values in columns.items()}
    else:
        columns = {heading: _exact(values) for heading, values in columns.items()}
    return getattr(importlib.import_module(library), builders[library])(columns)


def _exact(values: list[Any]) -> Any:
    """Beside a gap, pandas would turn integers into floats, which lose the digits of long ids."""
    has_gaps = any(value is None for value in values)
    is_long = any(isinstance(value, int) and abs(value) >= 2**53 for value in values)
    return importlib.import_module("pandas").array(values, dtype=object) if has_gaps and is_long else values


def _typed(values: list[Any], library: str) -> Any:
    """A column that Polars or Arrow can hold. Ids that have no one type there become text."""
    present = [value for value in values if value is not None]
    module = importlib.import_module(library)
    if all(isinstance(value, int) for value in present) and not all(-(2**63) <= value < 2**63 for value in present):
        if all(0 <= value < 2**64 for value in present):
            is_polars = library == "polars"
            return module.Series(values, dtype=module.UInt64) if is_polars else module.array(values, module.uint64())
    elif any(all(isinstance(value, kind) for value in present) for kind in _COLUMN_TYPES):
        return values
    return [None if value is None else text(value) for value in values]
