import functools
import gc
import os
import shutil

import pytest
from hypothesis import settings

from invframe.core.errors import forget_warnings
from invframe.runs import drawing, provenance
from invframe.runs.tracking import stores

# Some of PyLops's operators start numba's threads, and after OpenMP's no later test could fork.
os.environ.setdefault("NUMBA_THREADING_LAYER", "workqueue")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # spares every later collection the libraries' objects


@pytest.fixture(autouse=True)
def fresh_warnings():
    forget_warnings()


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A working folder with an awkward name, and no MLflow store named by the environment."""
    folder = tmp_path / "mes données (100%)"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return folder


@pytest.fixture
def no_figures(monkeypatch):
    """Skip the drawing, which takes far longer than a tiny inversion."""
    monkeypatch.setattr(drawing, "_save", lambda *_: False)
    monkeypatch.setattr(drawing, "can_fork", lambda: False)
    monkeypatch.setattr("invframe.sweeps.page.sweep_figures", lambda _: ())


@pytest.fixture
def steady_code(monkeypatch):
    """Keep the code's version fixed, even if its files are edited while the tests run."""
    monkeypatch.setattr("invframe.runs.provenance._first_seen", {})
    monkeypatch.setattr("invframe.runs.provenance._source_digest", functools.cache(provenance._source_digest))


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    with stores.open_store(stores.store_uri(str(path))):
        return path


@pytest.fixture
def quick_store(monkeypatch, empty_store):
    """Copy each new MLflow store from one that is built once."""
    monkeypatch.setattr(stores, "_create", functools.partial(shutil.copy, empty_store))
