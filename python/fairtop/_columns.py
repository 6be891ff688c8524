"""Columns of values: as arrays, as names, as numbers and as codes."""

from __future__ import annotations

import os
import sys
from collections.abc import Hashable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError

Path = str | os.PathLike[str]
Array = NDArray[Any]
Indices = NDArray[np.int64]
Reals = NDArray[np.float64]

THOUSANDS_DIGITS = 3
GRAPH_LIBRARIES = ("networkx", "igraph", "rustworkx", "networkit")
TABLE_LIBRARIES = ("pandas", "polars", "pyarrow")
_POLARS_ONLY = ("Int128", "UInt128", "List", "Array", "Struct", "Decimal")
"""Types that NumPy lacks, or would hold in two dimensions."""


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def library_of(value: object) -> str:
    """The package that defines the value's class or one of its bases, found without importing any."""
    known = (*GRAPH_LIBRARIES, *TABLE_LIBRARIES, "scipy", "numpy", "pyspark")
    packages = (base.__module__.partition(".")[0] for base in type(value).__mro__)
    return next((package for package in packages if package in known), "")


def as_array(values: Any) -> Array:
    """A one-dimensional array. Python's own values stay the objects that they are, and nulls stay missing."""
    library = library_of(values)
    if library == "pyarrow":
        if hasattr(values.type, "index_type"):
            values = values.cast(values.type.value_type)
        return (
            np.asarray(values.to_numpy(zero_copy_only=False)) if not values.null_count else _objects(values.to_pylist())
        )
    # With a null among them, integers would turn into floats and lose digits.
    if library == "polars" and (values.null_count() or values.dtype.base_type().__name__ in _POLARS_ONLY):
        return _objects(values.to_list())
    if library == "pandas" and not isinstance(values.dtype, np.dtype) and values.isna().any():
        return np.asarray(values.astype(object))
    if isinstance(values, np.ma.MaskedArray):
        return _objects(values.tolist()) if np.ma.is_masked(values) else np.asarray(values)
    return np.asarray(values) if library in (*TABLE_LIBRARIES, "numpy") else _objects(values)


def _objects(values: Any) -> Array:
    return np.fromiter(values, dtype=object)


def is_missing(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    absent = (None,) if pandas is None else (None, pandas.NA, pandas.NaT)
    return any(value is marker for marker in absent) or (isinstance(value, float | np.floating) and value != value)


def text(value: object) -> str:
    """A node or a label as a name. A missing value is empty, and ``1.0`` is ``1``."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, Decimal):
        digits = f"{value:f}"
        return "" if value.is_nan() else digits.rstrip("0").rstrip(".") if "." in digits else digits
    return "" if is_missing(value) else str(value)


def texts(values: Array) -> list[str]:
    return [value if type(value) is str else text(value) for value in values.tolist()]


def whole_numbers(values: Array) -> Array | None:
    """The values as 32- or 64-bit integers, if that loses nothing."""
    kind = values.dtype.kind
    if kind == "i" and values.dtype.itemsize >= 4 and values.dtype.isnative:
        return values
    if kind in "iu":
        return values.astype(np.int64) if values.size == 0 or int(values.max()) < 2**63 else None
    if kind == "f" and np.all(np.abs(values) < 2.0**53):
        whole = values.astype(np.int64)
        return whole if np.array_equal(whole, values) else None
    return None


def integers_among(values: Array) -> Array:
    whole = whole_numbers(values)
    if whole is not None:
        return whole
    return np.array([n for n in values.tolist() if isinstance(n, int | np.integer) and abs(int(n)) < 2**63], np.int64)


def is_boolean(values: Array) -> bool:
    if values.dtype != object:
        return bool(values.dtype == bool)
    present = [value for value in values if not is_missing(value)]
    return bool(present) and all(isinstance(value, bool | np.bool_) for value in present)


def amounts(values: Any, quantity: str, owner: str, job: _native.Job) -> Reals:
    """A column of numbers, read as in a file. Where the ``quantity`` may be missing, that is NaN.

    An error names the ``owner`` at fault, such as edge 3.
    """
    values = as_array(values)
    if values.dtype.kind in "biuf" or not any(isinstance(value, str) for value in values.tolist()):
        reals = _reals(values)
        # Every quantity admits a range, so the extremes speak for all. NaN is the least where there is one.
        if not len(reals) or (not np.isnan(least := reals.min()) and _admits(job, quantity, least, reals.max())):
            return reals
        spelt = (text(value if np.isnan(real) else real) for real, value in zip(reals.tolist(), values, strict=True))
        _read_numbers(list(map(_exact, spelt)), quantity, owner, job)
        return reals
    return _read_numbers(texts(values), quantity, owner, job)


def _reals(values: Array) -> Reals:
    if values.dtype.kind in "biuf":
        return values.astype(np.float64, copy=False)
    return np.fromiter(map(_number, values.tolist()), np.float64, len(values))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _exact(word: str) -> str:
    """Spelt so that its point cannot be taken for a mark of thousands."""
    return f"{word}0" if len(word.partition(".")[2]) == THOUSANDS_DIGITS and "e" not in word else word


def exact_text(value: object) -> str:
    """A number or a time as text that the native side reads as the same value."""
    if isinstance(value, np.datetime64):
        return "" if np.isnat(value) else str(value)
    return value if isinstance(value, str) else _exact(text(value))


def _admits(job: _native.Job, quantity: str, *numbers: float) -> bool:
    return job.numbers(quantity, [f"{number:.17e}" for number in numbers])[1] is None


def _read_numbers(words: list[str], quantity: str, owner: str, job: _native.Job) -> Reals:
    numbers, fault = job.numbers(quantity, words)
    if fault is not None:
        raise InputError(f"{owner} {fault[0]}: {fault[1]}")
    return numbers


def factorize(values: Array) -> tuple[list[Hashable], Indices]:
    """The distinct values, and each value's position among them."""
    if values.dtype != object:
        distinct, codes = np.unique(values, return_inverse=True)
        # In Python, a time in nanoseconds would become a bare number.
        distinct = distinct.astype("datetime64[us]") if distinct.dtype == "datetime64[ns]" else distinct
        return distinct.tolist(), codes.astype(np.int64, copy=False)
    positions: dict[Hashable, int] = {}
    try:
        found = np.fromiter((positions.setdefault(value, len(positions)) for value in values), np.int64, len(values))
    except TypeError as fault:
        raise InputError(f"nodes and labels must be hashable: {fault}") from None
    return list(positions), found
