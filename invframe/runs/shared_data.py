"""Data that one job of a sweep has loaded, kept for the next."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from invframe.execution.messages import Message, overheard, repeat


class SharedData(dict[str, Any]):
    """Takes the place of a driver's `loaded`. A job that is handed a node hears again what loading it warned of."""

    def __init__(self) -> None:
        super().__init__()
        self._checksums: Mapping[str, str] = {}
        self._said: dict[str, list[Message]] = {}
        self._heard: list[Message] = []
        self._used: set[object] = set()

    @contextmanager
    def serving(self, checksums: Mapping[str, str]) -> Iterator[None]:
        """Serve a job whose files have these checksums, and then keep only what it used."""
        if checksums != self._checksums:
            self.clear()
        self._checksums, self._used = checksums, set()
        with overheard() as self._heard:
            yield
        for identity in self.keys() - self._used:
            del self[identity], self._said[identity]

    def __contains__(self, identity: object) -> bool:
        known = super().__contains__(identity)
        if known and identity not in self._used:
            for message in self._said[str(identity)]:
                repeat(message)
            self._used.add(identity)
        self._heard.clear()
        return known

    def __setitem__(self, identity: str, data: Any) -> None:
        super().__setitem__(identity, data)
        self._said[identity] = list(self._heard)
        self._used.add(identity)
