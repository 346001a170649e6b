# SPDX-License-Identifier: GPL-3.0-or-later
"""The array types that the kernels take, and conversion to them."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Bits: TypeAlias = NDArray[np.uint8]
Complex: TypeAlias = NDArray[np.complex64]
Floats: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.uint32]


def as_bits(values: ArrayLike) -> Bits:
    return np.ascontiguousarray(values, np.uint8)


def as_complex(values: ArrayLike) -> Complex:
    return np.ascontiguousarray(values, np.complex64)


def as_floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def finite(samples: Complex) -> Complex:
    """The samples, with those zeroed that would turn a whole correlation into NaN."""
    return np.where(np.abs(samples) < 1e12, samples, np.complex64(0))


def mean_power(values: Array) -> float:
    return float(np.mean(np.square(np.abs(values), dtype=np.float64)))


def decibels(power: ArrayLike) -> Array:
    """A power in dB, with silence at -300 so that the result is finite."""
    return 10 * np.log10(np.maximum(power, 1e-30))
