"""The sections of a recipe."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ByteSize,
    ConfigDict,
    Discriminator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    Tag,
    ValidationError,
    model_validator,
)
from pydantic_core import InitErrorDetails

from invframe.core.contracts import DataPart, Example, OperatorPart, Report
from invframe.core.errors import suggest
from invframe.core.settings import Reference, Settings, mistake
from invframe.core.withholding import withheld_kinds
from invframe.measures.measure import Difference, Measure
from invframe.objective.norms import L2, Norm
from invframe.objective.priors import Prior
from invframe.objective.terms import MisfitScaling, Scaling
from invframe.solvers.lbfgs import LBFGS
from invframe.solvers.solver import Solver
from invframe.unknowns.constraints import Constraint
from invframe.unknowns.unknown import Unknown

Step = Annotated[
    Annotated[str, Tag("named")] | Annotated[OperatorPart, Tag("inline")],
    Discriminator(lambda step: "named" if isinstance(step, str) else "inline"),
]


class Misfit(Settings):
    """The norm of the residuals between predicted and observed data, both after `through`."""

    predicted: str
    """The node that models the data."""
    observed: str
    """The node that holds the data."""
    through: list[Step] = []
    """Operators that both pass through in turn: names of operators that have no input x, or operators written out."""
    measure: Measure = Difference(use="difference")
    """How the two are compared, which gives the residuals."""
    error: PositiveFloat | Reference | None = None
    """The standard error of each residual, which divides it: a number, or a node on some or all of its axes."""
    norm: Norm = L2(use="l2")
    """The norm."""
    weight: PositiveFloat = 1.0
    """The weight against other misfits."""
    scaling: MisfitScaling | None = None
    """observed: the misfit is 1 for a prediction of zero; the default without `error`. absolute: the norm as it is,
    chi^2 / 2 for l2; the default with `error`. mean: twice the norm over the number of data, chi^2 / N for l2."""


class Regularizer(Settings):
    """The norm of any node: with a `weight` that is set against the misfits, or as a `prior`."""

    of: str | list[str]
    """The node, or several on the same axes, which are stacked along a new first axis `component`."""
    reference: float | str | list[float | str] | None = None
    """A number or a node to subtract first, or one for each of `of`. It is the mean of a prior."""
    through: list[Step] = []
    """Operators to apply next, in turn."""
    prior: Prior | None = None
    """The covariance C of the result m, which makes the term m' C^-1 m / 2. The misfits then need an `error`."""
    norm: Norm = L2(use="l2")
    """The norm."""
    weight: NonNegativeFloat = 1.0
    """The weight, in the sense of `scaling`. It is required unless there is a `prior`."""
    scaling: Scaling = "step"
    """What a weight of 1 means. step: the penalty on a first gradient step equals the misfit that the step gains.
    curvature: the largest Hessian eigenvalues of both are equal. absolute: the norm is added as it is, as a
    prior's always is."""

    @model_validator(mode="before")
    @classmethod
    def _has_weight(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("prior") is not None:
            return {"scaling": "absolute"} | {key: value for key, value in data.items() if value is not None}
        if isinstance(data, dict) and "weight" not in data:
            missing: InitErrorDetails = {
                "type": mistake("this key is required; add it, or a `prior`.", "missing_key"),
                "loc": ("weight",),
                "input": data,
            }
            raise ValidationError.from_exception_data(cls.__name__, [missing])
        return data

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.nodes or (isinstance(self.reference, list) and len(self.reference) != len(self.nodes)):
            raise ValueError("`of` needs at least one node, and a list as `reference` one entry for each.")
        if self.prior and self.scaling != "absolute":
            raise ValueError("a `prior` fixes the size of the term; remove `scaling`.")
        return self

    @property
    def nodes(self) -> list[str]:
        return [self.of] if isinstance(self.of, str) else self.of


class Stage(Settings):
    """One solve, or one for each of a list of settings. Stages run in the order written."""

    unknowns: list[str] | None = None
    """The unknowns to solve for; by default all."""
    terms: list[str] | None = None
    """The misfits and regularizers to add up; by default all that depend on the stage's unknowns."""
    constraints: list[str] | None = None
    """The constraints to hold; by default all."""
    solver: Solver = LBFGS(use="lbfgs")
    """The solver."""
    set: dict[str, Any] = {}
    """Recipe values that hold in this stage only, by dotted key."""
    each: dict[str, Any] = {}
    """Like `set`, with a list for each key: the stage runs once for each position in the lists."""


class Output(Settings):
    """A node to keep beside the unknowns."""

    of: str
    """The node."""
    file: str | None = None
    """A file in the run's folder to write it to, in the format of its suffix; by default it goes into result.nc."""

    @model_validator(mode="after")
    def _stays_in_folder(self) -> Self:
        if self.file is not None and (Path(self.file).name != self.file or self.file.startswith(".")):
            raise ValueError(f"`file` must be a plain file name, not '{self.file}'.")
        return self


class Validation(Settings):
    """What is left out of the inversion and scored. A data part may add a key for a list of the names that it holds."""

    model_config = ConfigDict(extra="allow")

    gathers: list[int] = []
    """Their numbers (shot or CDP), as `invframe inspect` shows them."""
    folds: Annotated[int, Field(ge=2)] | None = None
    """In place of `gathers`: invert all, then this many times more, each time leaving out one share of the gathers.
    The scores are the means over the shares."""
    misfits: list[str] | None = None
    """The misfits to score; by default all."""
    rivals: dict[str, dict[str, Reference]] = {}
    """Further contenders to score, each with nodes that stand in for others, such as {tomogram: {vp: tomogram}}.
    Its name ends the names of its scores."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.folds and self.gathers:
            raise ValueError("`folds` leaves out every gather in turn; set validation.gathers=[] with it.")
        if taken := {"start", "standard_error"} & self.rivals.keys():
            raise ValueError(f"a rival cannot be called '{taken.pop()}'; rename it.")
        return self

    @model_validator(mode="after")
    def _parts_know_the_keys(self) -> Self:
        for key, names in (self.model_extra or {}).items():
            if key not in (kinds := withheld_kinds()):
                raise ValueError(f"unknown key '{key}'. {suggest(key, {*type(self).model_fields, *kinds})}")
            if not isinstance(names, list | None) or not all(isinstance(name, str | int) for name in names or ()):
                raise ValueError(f"`{key}` takes a list of names, as in {key}=[A,B], not {names!r}.")
        return self

    def names(self) -> dict[str, list[str]]:
        """Return the names that are left out under each key that a part adds."""
        return {key: list(map(str, names)) for key, names in (self.model_extra or {}).items() if names}


class Executor(Settings):
    """Where the gathers are evaluated."""

    use: Literal["threads", "dask"] = "threads"
    """Threads in this process, or a dask.distributed cluster."""
    workers: PositiveInt | None = None
    """The number of gathers evaluated at once; by default one for each core."""
    memory: ByteSize | None = None
    """The memory that the run may use on one machine, such as 2GB; by default a safe share of what is free."""
    address: str | None = None
    """For dask, the scheduler to use; by default a cluster is started on this machine."""


class Tracking(Settings):
    """Where runs are recorded."""

    uri: str | None = None
    """The MLflow store; by default MLFLOW_TRACKING_URI, else runs/mlflow.db."""
    experiment: str | None = None
    """The MLflow experiment; by default the recipe's name."""
    enabled: bool = True
    """Whether to record the run in MLflow."""


class Recipe(Settings):
    """An inversion. In every section, an entry set to null is left out."""

    name: str = "recipe"
    """The name of the run's folder and MLflow experiment."""
    input: Path | None = None
    """The folder that `${input}` stands for; by default the recipe's example."""
    example: Example | None = None
    """The synthetic survey to generate when there is no `input`."""
    seed: NonNegativeInt = 0
    """Fixes all random numbers."""
    data: dict[str, DataPart] = {}
    """Files and fixed fields."""
    unknowns: dict[str, Unknown] = {}
    """The fields to solve for."""
    operators: dict[str, OperatorPart] = {}
    """Physics and processing."""
    misfits: dict[str, Misfit] = {}
    """Terms that compare predicted with observed data."""
    regularizers: dict[str, Regularizer] = {}
    """Terms that penalise a node."""
    constraints: dict[str, Constraint] = {}
    """Conditions on the solution."""
    stages: dict[str, Stage] = {}
    """The solves. Without any, the recipe models data and writes them."""
    outputs: dict[str, Output] = {}
    """Further nodes to keep."""
    reports: dict[str, Report] = {}
    """Further scores and figures."""
    reuse: bool = True
    """Whether a solve whose inputs, settings and code are unchanged is loaded from runs/stages, not made again."""
    minimize: str | None = None
    """The metric whose lowest value is the best of a sweep or a search; by default a score on left-out evidence."""
    maximize: str | None = None
    """In place of `minimize`, the metric whose highest value is the best."""
    validation: Validation = Validation()
    """Gathers to leave out and score."""
    executor: Executor = Executor()
    """Where the gathers are evaluated."""
    tracking: Tracking = Tracking()
    """Where the run is recorded."""
