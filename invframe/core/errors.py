"""The errors that the framework tells apart, and the wording they share."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_warned: dict[str, None] = {}


class InputError(Exception):
    """The user's recipe or file is at fault. The message gives the cause and the cure.

    `key` is the recipe key at fault; the framework fills it in for errors raised by a part.
    """

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.several: list[str] = []
        """The mistakes one by one, if it stands for more than one."""

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class InfeasibleError(InputError):
    """An operator cannot be evaluated at these values. A solver takes it as a rejected trial."""


class MemoryBudgetError(InputError):
    """An operator needs more than `Context.memory`. The run tries again with fewer workers, each of which gets more."""


@contextmanager
def blame(key: str) -> Iterator[None]:
    """Attribute to the recipe `key` any input error that has no key yet, and any array too large for the machine."""
    try:
        yield
    except InputError as error:
        error.key = error.key or key
        raise
    except MemoryError as error:
        raise InputError(f"it needs more memory than there is ({error}); check its sizes and steps", key) from None


def raise_together(errors: Iterable[InputError]) -> None:
    """Raise one error that lists all of `errors`, if there are any."""
    single = (InputError(line, error.key) for error in errors for line in error.several or [error.message])
    lines = list(dict.fromkeys(map(str, single)))
    if len(lines) == 1:
        raise InputError(lines[0])
    if lines:
        together = InputError(f"{len(lines)} mistakes:\n" + "\n".join(f"  - {line}" for line in lines))
        together.several = lines
        raise together


@contextmanager
def noting(errors: list[InputError]) -> Iterator[None]:
    """Add an input error to `errors` instead of raising it."""
    try:
        yield
    except InputError as error:
        errors.append(error)


def nearest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `name`, or nothing if none is near."""
    return "".join(f"Did you mean '{each}'?" for each in difflib.get_close_matches(name, sorted(choices), n=1))


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to `name`, or lists the choices."""
    names = sorted(choices)
    listed = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return nearest(name, names) or listed


def warn(message: str, **details: object) -> None:
    """Show the user a warning, once a run however many gathers and stages repeat it. Its log record gets `details`."""
    if message not in _warned:
        _warned[message] = None
        logging.getLogger("invframe").warning(message, extra=details)


def given_warnings() -> list[str]:
    """Return the warnings of this run so far."""
    return list(_warned)


def forget_warnings() -> None:
    """Let the next run in this process give its warnings afresh."""
    _warned.clear()
