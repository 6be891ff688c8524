"""Exceptions and warnings."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class FairtopError(ValueError):
    """A request that cannot be carried out. The message names the cause and the way out."""


class InputError(FairtopError):
    """A graph, its groups or a list of nodes or edges cannot be read as given."""


class AlphaError(FairtopError):
    """Alpha is malformed, or is not below 1/rho."""


class TargetError(FairtopError):
    """The target is malformed, or no top k can meet it."""


class SettingError(FairtopError):
    """An option is out of range, or the method cannot honour it."""


class EditError(FairtopError):
    """An edit exists already, repeats, names an unknown node or is not admissible."""


class InternalError(RuntimeError):
    """fairtop has contradicted itself, as by a lower bound above a verified design. Please report it."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. ``result`` holds the best verified design so far."""

    def __init__(self, result: Any) -> None:
        super().__init__("the search was interrupted; this exception's .result holds the best design so far")
        self.result = result

    def __reduce__(self) -> tuple[Any, ...]:
        return Interrupted, (self.result,)


class FairtopWarning(UserWarning):
    """A note: something was guessed, rounded or left out. ``code`` says what it is about."""

    code: str = "other"


@contextmanager
def as_input_errors(failure: str) -> Iterator[None]:
    """Turns what another library raises on the user's data into an `InputError`, which starts with ``failure``.

    A plain `TypeError` stays, since it says that a value is of no kind that is read.
    """
    try:
        yield
    except BaseException as error:
        is_own = isinstance(error, FairtopError | InternalError | MemoryError | Warning) or type(error) is TypeError
        is_system = isinstance(error, OSError) and error.errno is not None
        # A library that is written in Rust raises this outside the class `Exception`.
        is_panic = type(error).__name__ == "PanicException"
        if is_own or is_system or not (isinstance(error, Exception) or is_panic):
            raise
        raise InputError(f"{failure}: {type(error).__name__}: {error}") from error
