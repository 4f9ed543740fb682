"""A survey as a sequence of gathers, the unit of work."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from invframe.core.fields import Axis, Field, Space


class Gathers(ABC):
    """Fields that are read one at a time, and may differ in size.

    `axis` holds the number by which the user knows each gather (shot or CDP), and its name is the
    dimension along which results are stacked. An implementation can be pickled, holds no open file
    and may be read from several threads at once.
    """

    axis: Axis

    @abstractmethod
    def read(self, index: int) -> Field:
        """Return the gather at position `index`."""

    def space(self, index: int) -> Space:
        """Return the axes and headers of a gather; override it if they come cheaper than the samples."""
        return self.read(index).space

    def __len__(self) -> int:
        return self.axis.size

    def __iter__(self) -> Iterator[Field]:
        return map(self.read, range(len(self)))


class GatherList(Gathers):
    """Gathers held in memory, numbered from 1 unless `axis` says otherwise."""

    def __init__(self, fields: Sequence[Field], axis: Axis | None = None) -> None:
        self.fields = list(fields)
        self.axis = axis or Axis("gather", np.arange(1, len(fields) + 1))

    def read(self, index: int) -> Field:
        return self.fields[index]
