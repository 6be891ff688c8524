"""A native result, and what stands in for it once it has been pickled."""

from __future__ import annotations

from dataclasses import dataclass

from . import _native


@dataclass(frozen=True)
class Rendered:
    """Everything that a native document can give."""

    _summary: str
    _table: tuple[list[str], list[list[str]]]
    _page: str
    _csv: str
    _figures: str = ""
    _figure_data: str = "{}"
    """A result that an earlier release has pickled has no figures."""

    @staticmethod
    def of(document: _native.Document | Rendered, call: str) -> Rendered:
        return Rendered(
            document.summary(),
            document.table(),
            document.page(call),
            document.csv(),
            document.figures(),
            document.figure_data(),
        )

    def summary(self) -> str:
        return self._summary

    def table(self) -> tuple[list[str], list[list[str]]]:
        return self._table

    def page(self, _: str) -> str:
        return self._page

    def csv(self) -> str:
        return self._csv

    def figures(self) -> str:
        return self._figures

    def figure_data(self) -> str:
        return self._figure_data
