import numpy as np
import pytest

from invframe import Concern, Field, GatherList, Space, raise_concern
from invframe.core.concerns import forget_concerns, raised_concerns
from invframe.execution.executors import start_workers
from invframe.recipe.schema import Executor
from tests.evidence.echoes import judged, result_of
from tests.support import gather_space, random_field

pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


def doubt(graph, common, gather):
    raise_concern(Concern("odd", f"Gather {gather} is odd.", common))
    return 1


def evidence_on(workers, per_gather):
    space = gather_space([0, 10], samples=6)
    data = {
        "observed": GatherList([random_field(space, seed, mean=3) for seed in range(3)]),
        "gain": GatherList([random_field(space, seed + 5, mean=3) for seed in range(3)]),
        "zero": Field(np.zeros(6), Space(space.axes[1:])),
    }
    results = result_of(
        data,
        workers,
        unknowns={"m": {"start": "zero", "per_gather": per_gather}},
        operators={"modelled": {"use": "multiply", "inputs": {"x": "gain", "y": "m"}}},
        misfits={"fit": {"predicted": "modelled", "observed": "observed", "error": 0.1}},
        regularizers={"known": {"of": "m", "prior": {"std": 1, "lengths": {"time": 0.01}}}},
        stages={"only": {"solver": {"iterations": 2}}},
        outputs={"traces": {"of": "modelled"}},
        reports={"doubt": {"use": "uncertainty", "keep": 2}},
    )
    fields = results.driver.plan.recipe.reports["doubt"].examine("doubt", results).fields
    return results, judged(results)[0], {name: field.values for name, field in fields.items()}


def test_worker_processes_give_the_same_evidence_and_send_their_concerns():
    with start_workers(Executor(use="dask", workers=2, memory="4GB")) as workers:
        for per_gather in (False, True):
            (results, concerns, fields), (_, expected, alone) = (
                evidence_on(each, per_gather) for each in (workers, None)
            )
            assert concerns == expected != {}
            assert fields.keys() == {"m_std", "m_samples", "traces_std", "traces_samples"}
            np.testing.assert_equal(fields, alone)
        forget_concerns()
        assert workers.sum(doubt, results.last, "Mend it.", [0, 1]) == 2
        assert raised_concerns() == [Concern("odd", f"Gather {gather} is odd.", "Mend it.") for gather in (0, 1)]
