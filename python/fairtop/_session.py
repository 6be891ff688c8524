"""The threads, the progress display and the notes of one call."""

from __future__ import annotations

import html
import json
import os
import sys
import time
import warnings
from types import TracebackType
from typing import Any

from . import _native
from ._errors import FairtopWarning
from ._options import Request

PATIENCE = 0.5
"""Seconds before any progress is shown."""


class Note(str):
    """The words of a note, with its code. ``docs/json.md`` lists the codes."""

    code = "other"

    @staticmethod
    def of(code: str, words: str) -> Note:
        note = Note(words)
        note.code = code
        return note


class Session:
    def __init__(self, request: Request, quiet: bool = False) -> None:
        threads, quiet = request.fields.get("threads"), quiet or bool(request.get("quiet"))
        self._quiet = quiet
        self._display = _Display()
        self._pending: list[Note] = []
        self.runner = _native.Runner(threads or 0, None if quiet else self._display.show)

    def progress(self, stage: str) -> None:
        if not self._quiet:
            self._display.show(stage, 0, 0)

    def note(self, code: str, words: str) -> None:
        self._pending = [*self.notes(), Note.of(code, words)]

    def notes(self) -> list[Note]:
        """All notes so far."""
        self._pending += (Note.of(*note) for note in json.loads(self.runner.take_notes()))
        return list(self._pending)

    def __enter__(self) -> Session:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        self._display.close()
        for note in [] if self._quiet else dict.fromkeys(self.notes()):
            warning = FairtopWarning(str(note))
            warning.code = note.code
            warnings.warn(warning, stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        frame, depth = frame.f_back, depth + 1
    return depth


class _Display:
    """A progress bar in a notebook, or a line on a terminal."""

    def __init__(self) -> None:
        self._next = time.monotonic() + PATIENCE
        self._handle: Any = None
        self._on_terminal = False

    def show(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() < self._next:
            return
        self._next = time.monotonic() + 0.2
        ipython = sys.modules.get("IPython")
        if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
            value = f' value="{done}" max="{total}"' if total else ""
            self._render(f"<progress{value}></progress> {html.escape(stage)}")
        elif sys.stderr is not None and sys.stderr.isatty():
            self._on_terminal = True
            print(f"\r\x1b[K{stage}{f' {done / total:.0%}' if total else ''}", end="", file=sys.stderr, flush=True)

    def _render(self, markup: str) -> None:
        from IPython.display import HTML, display

        if self._handle is None:
            self._handle = display(HTML(markup), display_id=True)
        else:
            self._handle.update(HTML(markup))

    def close(self) -> None:
        if self._handle is not None:
            self._render("")
        if self._on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
