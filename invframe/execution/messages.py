"""Carrying what is logged, concerns included, to another process or a later job."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from invframe.core.concerns import Concern, raise_concern
from invframe.core.errors import warn

Message = tuple[int, str | Concern]
"""A logging level, and what was said."""


class Listener(logging.Handler):
    """Passes on each message that is logged."""

    def __init__(self, receive: Callable[[Message], object]) -> None:
        super().__init__()
        self._receive = receive

    def emit(self, record: logging.LogRecord) -> None:
        self._receive((record.levelno, getattr(record, "concern", None) or record.getMessage()))


@contextmanager
def overheard() -> Iterator[list[Message]]:
    """Provide a list that receives what this thread logs."""
    messages: list[Message] = []
    logger, listener, thread = logging.getLogger("invframe"), Listener(messages.append), threading.get_ident()
    listener.addFilter(lambda record: record.thread == thread)
    logger.addHandler(listener)
    try:
        yield messages
    finally:
        logger.removeHandler(listener)


def repeat(message: Message) -> None:
    """Log a message as if it had arisen here."""
    level, text = message
    if isinstance(text, Concern):
        raise_concern(text)
    elif level >= logging.WARNING:
        warn(text)
    else:
        logging.getLogger("invframe").log(level, text)
