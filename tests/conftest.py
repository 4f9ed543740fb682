import pytest
from hypothesis import settings

from invframe.core.errors import forget_warnings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def fresh_warnings():
    forget_warnings()
