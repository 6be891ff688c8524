"""Exceptions and warnings."""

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
