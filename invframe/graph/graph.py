"""The graph of one stage: its data, the unknowns' starting values, and the operators built for them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from invframe.core.context import Context, FixedContext, Value
from invframe.core.contracts import DataPart, OperatorPart
from invframe.core.errors import InputError, blame, suggest
from invframe.core.fields import Axis, Field, Space
from invframe.core.gathers import Gathers
from invframe.core.operator import Operator
from invframe.core.tiles import Tiles
from invframe.graph.wiring import Wiring
from invframe.unknowns.constraints import Constraint, limits_of
from invframe.unknowns.unknown import Unknown

Slot = tuple[str, int | None]
"""An unknown's name, and the position of its gather if it has a value for each."""

Values = Mapping[Slot, Field]

# Gathers keep their operators and constant values between evaluations up to this many bytes in all.
KEPT_BYTES = 128 * 2**20


class Graph:
    """Nodes, with the `values` that earlier stages gave the unknowns and the unknowns now `moving`.

    Nodes that depend on gathers form the data side, which lives in a context for each gather; the rest,
    the model side, lives in the context `shared`. `loaded` carries data from one graph to the next.
    """

    def __init__(
        self,
        wiring: Wiring,
        values: Values,
        moving: Collection[str] = (),
        constraints: Mapping[str, Constraint] | None = None,
        *,
        seed: int = 0,
        memory: int = 2**31,
        threads: int = 1,
        loaded: dict[str, Field | Gathers] | None = None,
        left_out: Collection[int] = (),
    ) -> None:
        self.wiring, self.values, self.constraints = wiring, values, constraints or {}
        self.seed, self.memory, self.threads, self.left_out = seed, memory, threads, tuple(left_out)
        self.varying = wiring.downstream(moving)
        self.data: dict[str, Field | Gathers] = {}
        self.gathered: set[str] = set()
        self.gather_axis: Axis | None = None
        self._forget_contexts()
        for name in wiring.order():
            self._place(name, {} if loaded is None else loaded)
        feeding = {source for name in self.varying for source in wiring.nodes[name].inputs.values()}
        self.constants = {name for name in feeding & self.gathered - self.varying if wiring.nodes[name].inputs}
        """The operators of the data side that feed a varying node but do not vary, such as processed observations."""

    def _place(self, name: str, loaded: dict[str, Field | Gathers]) -> None:
        """Load a node if it is data, and decide on which side of the graph it lies."""
        node = self.wiring.nodes[name]
        if not isinstance(node.part, DataPart):
            own_copies = isinstance(node.part, Unknown) and node.part.per_gather
            if own_copies or self.gathered.intersection(self.wiring.needs(name)):
                self.gathered.add(name)
            return
        sources = [self.wiring.nodes[each].part for each in sorted(self.wiring.upstream([name], references=True))]
        only_read = all(type(part).__module__.startswith("invframe.io.") for part in sources)  # so nothing is random
        identity = repr(
            [name, None if only_read else self.seed, self.left_out, [part.fingerprint() for part in sources]]
        )
        if identity not in loaded or any(isinstance(part, Unknown) for part in sources):
            with blame(node.key):
                loaded[identity] = node.part.load(self.shared)
        data = self.data[name] = loaded[identity]
        if isinstance(data, Gathers):
            self.gathered.add(name)
            self.gather_axis = self.gather_axis or data.axis
            if not np.array_equal(data.axis.values, self.gather_axis.values):
                raise InputError("its gathers are not numbered like those of the other data; select the same", node.key)

    def _forget_contexts(self) -> None:
        self.shared = GatherContext(self, None)
        self._kept: dict[int, GatherContext] = {}
        self._held: dict[int, GatherContext] = {}
        self._kept_sizes: dict[int, int] = {}
        self._kept_bytes = 0
        self._kept_constants: dict[int, dict[str, Field]] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "shared" and not key.startswith("_")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget_contexts()

    @property
    def gather_count(self) -> int:
        return self.gather_axis.size if self.gather_axis else 0

    @property
    def tiles(self) -> Tiles | None:
        """The data whose tiles are the gathers, if they are that."""
        return next((data for data in self.data.values() if isinstance(data, Tiles)), None)

    def context(self, gather: int | None) -> GatherContext:
        """Return the context of a gather, or the shared one."""
        if gather is None:
            return self.shared
        kept = self._held.get(gather) or self._kept.get(gather)
        return kept or GatherContext(self, gather, self._kept_constants.get(gather))

    @contextmanager
    def holding(self, gather: int) -> Iterator[None]:
        """Keep a gather's context meanwhile, however large it is."""
        self._held[gather] = self.context(gather)
        try:
            yield
        finally:
            self._held.pop(gather, None)

    def keep(self, context: GatherContext) -> None:
        """Save a gather's context for the next evaluation while there is room, which for tiles there never is.

        The `constants` of all gathers come first: they are small, and may have taken a simulation to make.
        """
        if context.gather is None or self.tiles:
            return
        size, constants = context.size(), context.known(self.constants)
        reserved = sum(field.values.nbytes for field in constants.values())
        with self._lock:
            if constants and (len(self._kept_constants) + 1) * reserved <= KEPT_BYTES:
                self._kept_constants[context.gather] = constants
            self._kept.pop(context.gather, None)
            self._kept_bytes -= self._kept_sizes.pop(context.gather, 0)
            if self._kept_bytes + size <= KEPT_BYTES - reserved * self.gather_count:
                self._kept[context.gather], self._kept_sizes[context.gather] = context, size
                self._kept_bytes += size


class GatherContext(Context):
    """The nodes as one gather sees them at the start of the stage. Each is built once, when first asked for."""

    def __init__(self, graph: Graph, gather: int | None, known: Mapping[str, Field] | None = None) -> None:
        self.graph, self.gather, self.memory, self.threads = graph, gather, graph.memory, graph.threads
        self._fields = dict(known or {})
        self._operators: dict[str, Operator] = {}
        self._computed: dict[Hashable, Any] = {}
        self._lock = threading.RLock()

    def size(self) -> int:
        """Estimate the bytes held, taking each operator to hold an array the size of its output, and some more."""
        held = sum(field.values.nbytes for field in self._fields.values())
        return held + sum(8 * operator.output.size + 2**16 for operator in self._operators.values())

    def known(self, names: Collection[str]) -> dict[str, Field]:
        """Return those of the nodes that have been evaluated."""
        return {name: self._fields[name] for name in names if name in self._fields}

    def _home(self, name: str) -> GatherContext:
        """Return the context in which a node lives."""
        if name not in self.graph.gathered:
            return self.graph.shared
        if self.gather is None:
            raise InputError(f"'{name}' has a value for each gather, but one value for all of them is needed here")
        return self

    def operator(self, name: str) -> Operator:
        """Return the built operator of a node."""
        home = self._home(name)
        with home._lock:
            if name not in home._operators:
                node = self.graph.wiring.nodes[name]
                assert isinstance(node.part, OperatorPart)
                with blame(node.key):
                    node.part.check_units({port: home.unit(source) for port, source in node.inputs.items()})
                    home._operators[name] = node.part.build(home)
            return home._operators[name]

    def differentiable(self, name: str, ports: Collection[str]) -> tuple[Operator, dict[str, Field]]:
        node, home = self.graph.wiring.nodes[name], self._home(name)
        if not isinstance(node.part, OperatorPart):
            raise InputError(f"'{name}' is not an operator, so it has no derivative; name one under `operators`")
        if absent := [port for port in ports if port not in node.inputs]:
            raise InputError(f"'{name}' has no input '{absent[0]}'. {suggest(absent[0], node.inputs)}")
        inputs = {port: home.field(source) for port, source in node.inputs.items()}
        fields = {node.inputs[port]: inputs[port] for port in ports}
        limits = {source: (float(field.values.min()), float(field.values.max())) for source, field in fields.items()}
        with blame(node.key):
            node.part.check_units({port: home.unit(source) for port, source in node.inputs.items()})
            return node.part.build(FixedContext(fields, limits, memory=self.memory, parent=home)), inputs

    def space(self, name: str) -> Space:
        if name in self._fields:
            return self._fields[name].space
        if isinstance(self.graph.wiring.nodes[name].part, OperatorPart):
            return self.operator(name).output
        home, data = self._home(name), self.graph.data.get(name)
        if isinstance(data, Gathers) and home.gather is not None:
            with blame(self.graph.wiring.nodes[name].key):
                return data.space(home.gather)
        return self.field(name).space

    def unit(self, name: str) -> str:
        """Return the unit of a node, or nothing if an operator on the way to it has only passed a label along."""
        node, unit = self.graph.wiring.nodes[name], self.space(name).unit
        if not isinstance(node.part, OperatorPart):
            return unit
        sources = [node.inputs[port] for port in sorted(node.inputs)]
        if node.part.tracks_unit:
            return unit if self.unit(sources[0]) else ""
        return "" if any(self.space(source).unit == unit for source in sources) else unit

    def field(self, name: str) -> Field:
        home = self._home(name)
        with home._lock:
            if name not in home._fields:
                with blame(self.graph.wiring.nodes[name].key):
                    field = home._evaluate(name)
                    if not np.isfinite(field.values).all():
                        raise InputError("some of its values are not finite; check the inputs and parameters")
                home._fields[name] = Field(np.asarray(field.values, float), field.space)
            return home._fields[name]

    def _evaluate(self, name: str) -> Field:
        node = self.graph.wiring.nodes[name]
        if isinstance(node.part, Unknown):
            initial, moved = node.part.initial(self), self.graph.values.get((name, self.gather))
            if moved is None:
                return initial
            tiles = self.graph.tiles
            if tiles and self.gather is not None and tiles.is_core(moved.space, self.gather):
                return tiles.completed(initial, self.gather, lambda tile: self.graph.values.get((name, tile)))
            return moved.sampled_on(initial.space)
        if isinstance(node.part, DataPart):
            data = self.graph.data[name]
            return data.read(self.gather or 0) if isinstance(data, Gathers) else data
        operator = self.operator(name)
        inputs = {port: self.field(source).values for port, source in node.inputs.items()}
        return Field(operator.apply(inputs), operator.output)

    def gathers(self, name: str) -> Gathers:
        data = self.graph.data.get(name)
        if not isinstance(data, Gathers):
            raise InputError(f"'{name}' must be a node under `data` that holds gathers, such as `use: traces`")
        return data

    def left_out(self) -> Collection[int]:
        return self.graph.left_out

    def survey(self) -> Gathers | None:
        return next((data for data in self.graph.data.values() if isinstance(data, Gathers)), None)

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        shared = self.graph.shared
        with shared._lock:
            if key not in shared._computed:
                shared._computed[key] = compute()
            return shared._computed[key]

    def varies(self, name: str) -> bool:
        return name in self.graph.varying

    def bounds(self, name: str) -> tuple[float, float]:
        if not self.varies(name):
            values = self.field(name).values
            return float(values.min()), float(values.max())
        lower, upper = limits_of(name, self.graph.constraints, self._home(name))
        return float(lower.min()), float(upper.max())

    def template(self, name: str) -> OperatorPart:
        return self.graph.wiring.templates[name]

    def generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(
            [self.graph.seed, 0 if self.gather is None else self.gather + 1, *purpose.encode()]
        )
