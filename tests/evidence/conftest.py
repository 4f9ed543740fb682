import pytest

from invframe.core import registry
from tests.evidence.echoes import EchoPart


@pytest.fixture(autouse=True)
def _echo(monkeypatch):
    registry.kinds()
    monkeypatch.setitem(registry._parts["operator"], "echo", EchoPart)
    monkeypatch.setitem(registry._names, EchoPart, "echo")
