# SPDX-License-Identifier: GPL-3.0-or-later
"""The array types that the kernels take, and conversion to them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Bits = NDArray[np.uint8]
Complex = NDArray[np.complex64]
Floats = NDArray[np.float32]
Indices = NDArray[np.uint32]


def as_bits(values: ArrayLike) -> Bits:
    return np.ascontiguousarray(values, np.uint8)


def as_complex(values: ArrayLike) -> Complex:
    return np.ascontiguousarray(values, np.complex64)


def as_floats(values: ArrayLike) -> Floats:
    return np.ascontiguousarray(values, np.float32)


def mean_power(values: Array) -> float:
    return float(np.mean(np.square(np.abs(values), dtype=np.float64)))


def decibels(power: ArrayLike) -> Array:
    """A power in dB, with silence at -300 so that the result is finite."""
    return 10 * np.log10(np.maximum(power, 1e-30))
