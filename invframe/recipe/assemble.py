"""Turning a recipe's sections into nodes and terms, and checking that every name leads somewhere."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from invframe.core.contracts import OperatorPart
from invframe.core.errors import InputError, blame, noting, suggest
from invframe.core.settings import Settings
from invframe.core.withholding import Withholding
from invframe.graph.wiring import Node, Wiring
from invframe.io.writing import check_suffix
from invframe.measures.comparison import Comparison
from invframe.objective.norms import L2
from invframe.objective.priors import Stack, Whitening
from invframe.objective.terms import Term
from invframe.operators.arithmetic import Subtraction
from invframe.operators.constant import Constant
from invframe.recipe.roles import with_roles
from invframe.recipe.schema import Misfit, Recipe, Regularizer, Step
from invframe.unknowns.constraints import Equality

_LONGEST_CHAIN = 200


@dataclass(frozen=True)
class Assembly:
    """The nodes that a recipe needs, all its terms, and the keys of the nodes that nothing uses."""

    wiring: Wiring
    terms: Mapping[str, Term]
    unused: tuple[str, ...]

    def missing_files(self) -> list[InputError]:
        """Return an error for each file that a node names in vain."""
        return [error for node in self.wiring.nodes.values() for error in _missing_files(node)]


def assemble(recipe: Recipe, broken: Collection[str] = ()) -> tuple[Assembly, list[InputError]]:
    """Wire a recipe up, and return its wrong names and cycles too; with any, the assembly only serves to find more.

    `broken` names the entries that were left out for mistakes of their own.
    """
    builder = _Builder(recipe, broken)
    terms: dict[str, Term] = {}
    for name, term in builder.terms():
        if terms.setdefault(name, term) is not term:
            builder.errors.append(InputError(f"this name is taken by {terms[name].key}; rename one.", term.key))
    roots = [*recipe.unknowns, *(term.node for term in terms.values()), *builder.other_roots()]
    if not recipe.stages and not recipe.outputs:
        roots += [name for name in recipe.operators if name in builder.nodes]
    stand_ins = {name: Node("", Constant()) for name in builder.absent}
    wiring = Wiring(stand_ins | builder.nodes, {name: Subtraction() for name in builder.applied} | builder.templates)
    with noting(builder.errors):
        _check_chains(wiring)
    needed = wiring.upstream(roots, references=True)
    unused = [node.key for name, node in builder.nodes.items() if name not in needed and "." not in name]
    unused += [f"operators.{name}" for name in builder.templates if name not in builder.applied]
    nodes = {name: node for name, node in builder.nodes.items() if name in needed}
    others = {f"reports.{name}": part for name, part in recipe.reports.items()}
    nodes = with_roles(nodes, others | {f"operators.{name}": part for name, part in builder.templates.items()})
    return Assembly(Wiring(nodes, builder.templates), terms, tuple(unused)), builder.errors


def _check_chains(wiring: Wiring) -> None:
    """Refuse a cycle, and a chain of nodes so long that evaluating it would exhaust the stack."""
    lengths: dict[str, int] = {}
    for name in wiring.order():
        lengths[name] = 1 + max((lengths[each] for each in wiring.needs(name)), default=0)
        if lengths[name] > _LONGEST_CHAIN:
            message = f"it ends a chain of more than {_LONGEST_CHAIN} nodes, which is the limit; merge some of them."
            raise InputError(message, wiring.nodes[name].key)


def _check_output(name: str, file: str | None, files: list[str]) -> None:
    """Refuse an output that could not be written once all is solved. `files` are all those of the run."""
    if file is not None and files.count(file.lower()) > 1:
        raise InputError(f"something else is written to {file} too; give it another `file`.")
    if (file is None or check_suffix(Path(file)) == ".nc") and ("/" in name or name in ("", ".")):
        raise InputError(f"NetCDF cannot hold a variable of this name; rename it, as in {name.replace('/', '_')}.")


def _missing_files(node: Node) -> Iterator[InputError]:
    for path in node.part.files():
        if not path.exists():
            beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, beside[:40]) if beside else "Check `input` and the path."
            yield InputError(f"there is no file {path}. {hint}", node.key)


class _Builder:
    """Collects nodes and mistakes."""

    def __init__(self, recipe: Recipe, broken: Collection[str]) -> None:
        self.recipe, self.broken = recipe, broken
        self.absent: set[str] = set()
        self.errors: list[InputError] = []
        self.nodes: dict[str, Node] = {}
        self.templates = {name: part for name, part in recipe.operators.items() if _is_template(part)}
        self.applied: set[str] = set()
        keys: dict[str, str] = {}
        for section in ("data", "unknowns", "operators"):
            for name, part in getattr(recipe, section).items():
                key = f"{section}.{name}"
                if keys.setdefault(name, key) != key:
                    self.errors.append(InputError(f"this name is taken by {keys[name]}; rename one.", key))
                elif section == "unknowns" and "/" in name:
                    self.errors.append(InputError("result.nc cannot hold a name with a slash; rename it.", key))
                elif name not in self.templates:
                    self.nodes[name] = Node(key, part)
        self._withhold()
        self._named = set(self.nodes)
        for node in self.nodes.values():
            self._check(node.key, node.part)

    def _withhold(self) -> None:
        """Hand the names that `validation` lists to the parts that hold them."""
        for kind, names in self.recipe.validation.names().items():
            held = False
            for name, node in self.nodes.items():
                if isinstance(part := node.part, Withholding) and part.leaves_out == kind:
                    held, left_out = True, [*part.left_out, *names]
                    self.nodes[name] = Node(node.key, part.model_copy(update={"left_out": left_out}))
            if not held and not self.broken:
                self.errors.append(
                    InputError(f"this recipe has no {kind} to leave out; remove it.", f"validation.{kind}")
                )

    def _require(self, key: str, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.nodes:
                self.absent.add(name)
            if name in self.templates:
                self.errors.append(InputError(f"'{name}' has no input x, so only `through` can use it; give one.", key))
            elif name not in self.nodes and name.partition(".")[0] not in self.broken:
                self.errors.append(InputError(f"there is no node '{name}'. {suggest(name, self._named)}", key))

    def _template(self, key: str, name: str) -> OperatorPart | None:
        if name not in self.templates and name not in self.broken:
            hint = "Remove its input x." if name in self.recipe.operators else suggest(name, self.templates)
            self.errors.append(InputError(f"there is no operator '{name}' that awaits an input x. {hint}", key))
        self.applied.add(name)
        return self.templates.get(name)

    def _check(self, key: str, part: Settings) -> None:
        self._require(key, part.references())
        if not isinstance(part, OperatorPart):
            return
        ports = (*part.ports, *part.optional_ports)
        for port, source in part.inputs.items():
            self._require(f"{key}.inputs.{port}", [source])
            if port not in ports:
                message = f"'{part.use}' has no such input. {suggest(port, ports)}"
                self.errors.append(InputError(message, f"{key}.inputs.{port}"))
        if missing := [port for port in part.ports if port not in part.inputs]:
            self.errors.append(InputError(f"'{part.use}' also needs {', '.join(missing)}; add it.", f"{key}.inputs"))
        for name in part.templates():
            if template := self._template(key, name):
                self._require(f"operators.{name}", template.references())

    def _add(self, name: str, key: str, part: OperatorPart, **inputs: str) -> str:
        """Add a node that a term needs. Its sources have been checked already."""
        self.nodes[name] = Node(key, part.model_copy(update={"inputs": {**part.inputs, **inputs}}))
        return name

    def _steps(self, key: str, through: list[Step], *, fitted: bool) -> Iterator[tuple[str, str, OperatorPart]]:
        """Yield a label, the recipe key and the operator of each step of `through` that is sound."""
        for index, step in enumerate(through):
            part = self._template(f"{key}.through", step) if isinstance(step, str) else step
            if part is not None:
                where = f"operators.{step}" if isinstance(step, str) else f"{key}.through.{index}"
                supplied = {"x", "target"} if fitted else {"x"}
                some = dict.fromkeys(supplied.intersection(part.ports) | {"x"}, next(iter(self.nodes), ""))
                self._check(where, part.model_copy(update={"inputs": some | part.inputs}))
                yield f"{index + 1}.{step if isinstance(step, str) else part.use}", where, part

    def _subtract(self, name: str, key: str, node: str, reference: float | str | None) -> str:
        if isinstance(reference, str):
            return self._add(name, key, Subtraction(y_factor=-1.0), x=node, y=reference)
        return self._add(name, key, Subtraction(constant=-reference), x=node) if reference else node

    def _misfit(self, name: str, misfit: Misfit) -> Term:
        key, predicted, observed = f"misfits.{name}", misfit.predicted, misfit.observed
        self._require(f"{key}.predicted", [predicted])
        self._require(f"{key}.observed", [observed])
        for label, where, part in self._steps(key, misfit.through, fitted=True):
            if "target" in part.ports and "target" not in part.inputs:
                predicted = self._add(f"{name}.predicted.{label}", where, part, x=predicted, target=observed)
            else:
                predicted = self._add(f"{name}.predicted.{label}", where, part, x=predicted)
                observed = self._add(f"{name}.observed.{label}", where, part, x=observed)
        self._add(f"{name}.predicted", key, Subtraction(), x=predicted)  # names for outputs and reports to use
        self._add(f"{name}.observed", key, Subtraction(), x=observed)
        inputs = {"predicted": predicted, "observed": observed}
        comparison = Comparison(use=misfit.measure.use, inputs=inputs, measure=misfit.measure, error=misfit.error)
        self._require(key, comparison.references())
        residual = self._add(f"{name}.residual", key, comparison)
        scaling = misfit.scaling or ("observed" if misfit.error is None else "absolute")
        return Term(key, "misfit", residual, misfit.norm, misfit.weight, scaling, None, predicted, observed, comparison)

    def _regularizer(self, name: str, regularizer: Regularizer) -> Term:
        key, nodes, reference = f"regularizers.{name}", regularizer.nodes, regularizer.reference
        references = reference if isinstance(reference, list) else [reference] * len(nodes)
        self._require(f"{key}.of", nodes)
        self._require(f"{key}.reference", [each for each in references if isinstance(each, str)])
        if isinstance(regularizer.of, str):
            node = self._subtract(f"{name}.difference", key, regularizer.of, references[0])
        else:
            differences = {
                f"x{index}": self._subtract(f"{name}.difference.{index}", key, each, references[index])
                for index, each in enumerate(nodes)
            }
            node = self._add(f"{name}.difference", key, Stack(), **differences)
        for label, where, part in self._steps(key, regularizer.through, fitted=False):
            node = self._add(f"{name}.{label}", where, part, x=node)
        if regularizer.prior:
            self._require(f"{key}.prior", regularizer.prior.references())
            node = self._add(f"{name}.whitened", f"{key}.prior", Whitening(prior=regularizer.prior), x=node)
        return Term(key, "regularizer", node, regularizer.norm, regularizer.weight, regularizer.scaling)

    def terms(self) -> Iterator[tuple[str, Term]]:
        """Yield the misfits, regularizers and equalities. An equality weighs nothing until a solver enforces it."""
        yield from ((name, self._misfit(name, misfit)) for name, misfit in self.recipe.misfits.items())
        yield from ((name, self._regularizer(name, each)) for name, each in self.recipe.regularizers.items())
        for name, constraint in self.recipe.constraints.items():
            if isinstance(constraint, Equality):
                key = f"constraints.{name}"
                self._require(f"{key}.of", [constraint.of])
                node = self._subtract(f"{name}.violation", key, constraint.of, constraint.target)
                yield name, Term(key, "equality", node, L2(use="l2"), 0.0)

    def other_roots(self) -> Iterator[str]:
        """Yield the nodes that constraints, preconditioners, outputs, reports and rivals name."""
        for section in ("unknowns", "constraints", "reports", "stages"):
            for name, part in getattr(self.recipe, section).items():
                self._require(f"{section}.{name}", part.references())
                yield from part.references()
        for name, constraint in self.recipe.constraints.items():
            for subject in () if isinstance(constraint, Equality) else constraint.subjects():
                if subject not in self.recipe.unknowns and subject not in self.broken:
                    message = f"there is no unknown '{subject}'. {suggest(subject, self.recipe.unknowns)}"
                    self.errors.append(InputError(message, f"constraints.{name}"))
        for name, stand_ins in self.recipe.validation.rivals.items():
            self._require(f"validation.rivals.{name}", [*stand_ins, *stand_ins.values()])
            yield from map(str, stand_ins.values())
        files = ["result.nc", *(each.file.lower() for each in self.recipe.outputs.values() if each.file)]
        for name, output in self.recipe.outputs.items():
            self._require(f"outputs.{name}.of", [output.of])
            if name in self.recipe.unknowns and output.file is None:
                self.errors.append(InputError("this name is taken by an unknown; rename it.", f"outputs.{name}"))
            with noting(self.errors), blame(f"outputs.{name}"):
                _check_output(name, output.file, files)
            yield output.of


def _is_template(part: OperatorPart) -> bool:
    return "x" in part.ports and "x" not in part.inputs
