"""The gradient by Devito for the first-order systems, written for speed as with_devito.py is.

Velocities and stresses are updated in place. A snapshot holds what each differentiated coefficient multiplies.
"""

import itertools

import numpy as np
import with_devito
from devito import Buffer, Eq, Operator, TimeFunction
from devito.types import Symbol
from workloads import FIRST_DIFFERENCES, SPACING, Scheme, Workload


def _mean(values: np.ndarray, axes: tuple[int, ...], shift: int = -1) -> np.ndarray:
    """Return the mean of each node and the next along `axes`, or with a shift of 1 the adjoint of that."""
    for axis in axes:
        following = np.clip(np.arange(values.shape[axis]) - shift, 0, values.shape[axis] - 1)
        values = (values + values.take(following, axis)) / 2
    return values


class Gradient(with_devito.Gradient):
    """An explosion recorded as pressure, in a fluid of variable density or in a solid."""

    def __init__(self, workload: Workload, scheme: Scheme, shots: list[int], threads: int) -> None:
        self.solid, self.axes = workload.physics == "elastic", range(len(workload.shape))
        self.planes = list(itertools.combinations(self.axes, 2)) if self.solid else []
        super().__init__(workload, scheme, shots, threads)
        self.source.data[:, 0] = scheme.step * (np.cumsum(workload.wavelet()) - workload.wavelet())

    def _layout(self) -> tuple[list[TimeFunction], list[str], list[str]]:
        options = {"grid": self.grid, "time_order": 1, "space_order": self.workload.order // 2, "save": Buffer(1)}
        self.velocities = [TimeFunction(name=f"v{axis}", **options) for axis in self.axes]
        self.normal = [TimeFunction(name=f"s{axis}", **options) for axis in (self.axes if self.solid else [0])]
        self.shear = {plane: TimeFunction(name="s{}{}".format(*plane), **options) for plane in self.planes}
        shears = ["mu{}{}".format(*plane) for plane in self.planes]
        buoyancies = [] if self.solid else [f"b{axis}" for axis in self.axes]
        kept = [stress.name for stress in self.normal] + shears + buoyancies
        return (
            [*self.velocities, *self.normal, *self.shear.values()],
            kept,
            ["bulk", *["mu"] * self.solid, *shears, *buoyancies],
        )

    def _moduli(self) -> tuple[np.ndarray, np.ndarray]:
        model = self.model
        rigidity = model["density"] * model.get("vs", 0) ** 2
        return model["density"] * model["vp"] ** 2 - (2 - 2 / len(self.axes)) * rigidity, rigidity

    def _coefficients(self) -> dict[str, np.ndarray]:
        scale, density, (bulk, rigidity) = self.scheme.step / SPACING, self.model["density"], self._moduli()
        arrays = {"bulk": bulk} | {f"b{axis}": 1 / _mean(density, (axis,)) for axis in self.axes}
        if self.solid:
            arrays |= {"mu": 2 * rigidity} | {"mu{}{}".format(*p): 1 / _mean(1 / rigidity, p) for p in self.planes}
        return {name: scale * values for name, values in arrays.items()} | {"volume": 1 / density}

    def _difference(self, field, axis: int, ahead: bool):
        """Return the first difference, in cells, half a cell ahead of the nodes or behind them."""
        x, weights = self.grid.dimensions[axis], FIRST_DIFFERENCES[self.workload.order]
        pairs = (
            (field.subs(x, x + (k + ahead) * x.spacing), field.subs(x, x + (ahead - 1 - k) * x.spacing))
            for k in range(len(weights))
        )
        return sum(weight * (later - earlier) for weight, (later, earlier) in zip(weights, pairs, strict=True))

    def _diagonal(self, at) -> list:
        return [self._difference(at(velocity), axis, False) for axis, velocity in enumerate(self.velocities)]

    def _strain_rates(self, at, diagonal: list) -> list:
        """Return the trace, all but the last of the deviator's diagonal, and the shears."""
        v = [at(velocity) for velocity in self.velocities]
        deviator = [each - sum(diagonal) / len(diagonal) for each in diagonal[:-1]] if self.solid else []
        shears = [self._difference(v[i], j, True) + self._difference(v[j], i, True) for i, j in self.planes]
        return [sum(diagonal), *deviator, *shears]

    def _forces(self, at) -> list:
        forces = [self._difference(at(self.normal[axis * self.solid]), axis, True) for axis in self.axes]
        for (i, j), stress in self.shear.items():
            forces[i] += self._difference(at(stress), j, False)
            forces[j] += self._difference(at(stress), i, False)
        return forces

    def _stress_step(self, at, new) -> list:
        # Scalars, so that each difference is computed once.
        diagonal = [Symbol(f"e{axis}", dtype=np.float32) for axis in self.axes]
        first = [Eq(name, each) for name, each in zip(diagonal, self._diagonal(at), strict=True)]
        c, (trace, *rest) = self.coefficients, self._strain_rates(at, diagonal)
        deviator, shears = rest[: len(self.normal) - 1], rest[len(self.normal) - 1 :]
        increments = [c["bulk"] * trace + c.get("mu", 0) * each for each in [*deviator, -sum(deviator)]]
        increments += [c["mu{}{}".format(*plane)] * each for plane, each in zip(self.planes, shears, strict=True)]
        stresses = zip([*self.normal, *self.shear.values()], increments, strict=True)
        return first + [Eq(new(stress), self.decay * (stress + increment)) for stress, increment in stresses]

    def _velocity_step(self, at, new) -> list:
        pairs = enumerate(zip(self.velocities, self._forces(at), strict=True))
        return [Eq(new(v), self.decay * (v + self.coefficients[f"b{axis}"] * force)) for axis, (v, force) in pairs]

    def _operators(self, snapshots: list[TimeFunction]) -> tuple[Operator, Operator]:
        c, inside, count = self.coefficients, {"subdomain": self.inside}, len(self.normal)

        def now(field):
            return field

        def later(field):
            return field.forward

        def earlier(field):
            return field.backward

        strains = self._strain_rates(now, self._diagonal(now))
        keep = [Eq(kept, each, **inside) for kept, each in zip(snapshots, strains + self._forces(later), strict=False)]
        volume = -c["bulk"] * c["volume"] * self.source / SPACING ** (self.grid.dim - 1)
        forward = self._stress_step(now, later) + keep[: len(strains)]
        forward += self.source.inject(tuple(map(later, self.normal)), (volume,) * count)
        forward += self._velocity_step(later, later) + keep[len(strains) :]
        forward += self.traces.interpolate(-sum(map(later, self.normal)) / count)

        normal, others = (
            [stress.backward for stress in self.normal],
            self.shear.values() if self.solid else self.velocities,
        )
        products = [sum(normal) / count * snapshots[0]]
        if self.solid:
            products.append(
                sum((stress - normal[-1]) * kept for stress, kept in zip(normal[:-1], snapshots[1:], strict=False))
            )
        products += [field.backward * kept for field, kept in zip(others, snapshots[count:], strict=True)]
        adjoint = self._velocity_step(now, earlier) + self._stress_step(earlier, earlier)
        adjoint += self.traces.inject(tuple(normal), (-c["bulk"] * self.traces,) * count)
        adjoint += [Eq(total, total + product, **inside) for total, product in zip(self.sums, products, strict=True)]
        options = {"subs": self.grid.spacing_map, "opt": "advanced"}
        return Operator(forward, name="forward", **options), Operator(adjoint, name="adjoint", **options)

    def _chained(self) -> dict[str, np.ndarray]:
        model, (bulk, rigidity) = self.model, self._moduli()
        by_bulk, *sums = (self.scheme.stride * np.asarray(total.data, float) for total in self.sums)
        density = model["density"]
        gradient = {"vp": 2 * density * model["vp"] * by_bulk / bulk}
        if not self.solid:
            parts = (_mean(total / _mean(density, (axis,)), (axis,), 1) for axis, total in enumerate(sums))
            return gradient | {"density": by_bulk / density + sum(parts)}
        parts = (_mean(total / _mean(1 / rigidity, p), p, 1) for p, total in zip(self.planes, sums[1:], strict=True))
        by_rigidity = sums[0] + sum(parts) / rigidity - (2 - 2 / len(self.axes)) * rigidity * by_bulk / bulk
        return gradient | {"vs": 2 * by_rigidity / model["vs"]}
