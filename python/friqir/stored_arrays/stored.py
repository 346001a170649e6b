# SPDX-License-Identifier: GPL-3.0-or-later
"""An array that stays in its file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .sources import CUT_OFF, FileBytes, Source

MOST_ARRAYS, MOST_AXES, MOST_NESTING = 2**15, 32, 16
TOO_MANY = f"it holds more than {MOST_ARRAYS} arrays, or nests them over {MOST_NESTING} deep"


class StoredArray(ABC):
    """`part` is the type of a value, or of its real part."""

    def __init__(self, shape: tuple[int, ...], part: Any, is_complex: bool) -> None:
        if len(shape) > MOST_AXES or min(shape, default=0) < 0:
            raise InputError(f"{CUT_OFF} (an array's shape is impossible)")
        self.shape, self.size = shape, math.prod(shape)
        self.part, self.is_complex = np.dtype(part), is_complex

    @abstractmethod
    def cut(self, axis: int, start: int, stop: int) -> Array:
        """The values whose index along one axis is in that span."""

    @abstractmethod
    def load(self) -> Array:
        """All values, mapped if the format allows."""

    def __str__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        return f"{' x '.join(map(str, self.shape)) or 1}, {kind}"


class Plane(NamedTuple):
    """Where values lie one after another, and as what type."""

    start: int
    dtype: Any


class FlatArray(StoredArray):
    """One plane of values, or one each of real and imaginary parts.

    `planes` is called at the first read, as finding them may mean inflating much of the file.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        part: Any,
        is_complex: bool,
        is_fortran: bool,
        source: Source,
        planes: Callable[[], list[Plane]],
    ) -> None:
        super().__init__(shape, part, is_complex)
        self._order, self._source, self._find_planes = "F" if is_fortran else "C", source, planes

    @cached_property
    def _planes(self) -> list[Plane]:
        planes = self._find_planes()
        self._source.check(planes[-1].start + self.size * planes[-1].dtype.itemsize)
        return planes

    def cut(self, axis: int, start: int, stop: int) -> Array:
        before, after = self.shape[:axis], self.shape[axis + 1 :]
        outer, inner = map(math.prod, (before, after) if self._order == "C" else (after, before))
        firsts = [(row * self.shape[axis] + start) * inner for row in range(outer)]
        values = np.concatenate([self._values(first, (stop - start) * inner) for first in firsts])
        return values.reshape((*before, stop - start, *after), order=self._order)

    def load(self) -> Array:
        (start, dtype), *others = self._planes
        if isinstance(self._source, FileBytes) and self.size > 2**16 and not others:
            return joined(np.memmap(self._source.path, dtype, "r", start, self.shape, self._order))
        return self._values(0, self.size).reshape(self.shape, order=self._order)

    def _values(self, first: int, count: int) -> Array:
        planes = []
        for start, dtype in self._planes:
            stored = self._source.read(start + first * dtype.itemsize, count * dtype.itemsize)
            planes.append(np.frombuffer(stored, dtype))
        return joined(*planes)


def joined(real: Array, imag: Array | None = None) -> Array:
    """Complex values from two planes, or from one of records with two fields."""
    if real.dtype.names:
        real, imag = (real[name] for name in _real_first(real.dtype.names))
    if imag is None:
        return real
    values = np.empty(real.shape, np.result_type(real, imag, np.complex64))
    with np.errstate(invalid="ignore"):  # a signalling NaN
        values.real, values.imag = real, imag
    return values


def _real_first(names: tuple[str, ...]) -> tuple[str, ...]:
    return names[::-1] if names[0].lower() in ("q", "im", "imag") else names


def number_type(dtype: Any) -> tuple[Any, bool] | None:
    """The `part` and `is_complex` of NumPy's type, or None if it is no type of numbers."""
    if dtype.names:
        first, *others = (dtype[name] for name in dtype.names)
        return (first, True) if others == [first] and first.kind in "iuf" else None
    if dtype.kind == "c":
        return np.dtype(f"f{dtype.itemsize // 2}"), True
    return (dtype, False) if dtype.kind in "iuf" else None
