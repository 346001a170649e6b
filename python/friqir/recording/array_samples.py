# SPDX-License-Identifier: GPL-3.0-or-later
"""An array of NumPy or MATLAB as a recording: which array, and which of its axes is what."""

import math
import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..stored_arrays import StoredArray, choice_of, iq_pairs, list_arrays, named_parts
from .captures import Capture
from .datasets import Dataset
from .datatypes import Datatype, to_full_scale
from .metadata import Metadata

_MOST_CHANNELS = 256
_STORED = Datatype("cf32_le")
# Names are compared in lower case and without underscores.
_RATES = re.compile(r"(fs|sr|fsamp|(baseband)?samp(le|ling)?(rate|freq(uency)?))(hz)?")
_CARRIERS = re.compile(r"(fc|(cent(er|re)|carrier)freq(uency)?)(hz)?")


class _Samples(Dataset):
    """Gives an array's samples as interleaved `cf32_le`. Time runs along the longest axis.

    Args:
        arrays: one, or one each for I and Q.
        in_turn: a real vector holds I and Q in turn.
    """

    def __init__(self, arrays: list[StoredArray], in_turn: bool) -> None:
        self._arrays, shape = arrays, arrays[0].shape
        self._axis = shape.index(max(shape)) if shape else 0
        others = [size for axis, size in enumerate(shape) if axis != self._axis and size > 1]
        self._step, self._iq_axis = 1, None
        if len(arrays) == 1 and not arrays[0].is_complex:
            if (iq_axis := _iq_axis(shape)) is not None:
                self._iq_axis = iq_axis
                others.remove(2)
            elif in_turn and not others:
                self._step = 2
            else:
                raise InputError(
                    f"its samples are real ({arrays[0]}), and must be complex or have I and Q as "
                    "two columns. For a vector of I and Q in turn, give any --datatype"
                )
        self.channels = math.prod(others)
        if not shape or len(others) > 1 or self.channels > _MOST_CHANNELS:
            raise InputError(
                f"its array ({arrays[0]}) must be a vector of samples, or a matrix of up to "
                f"{_MOST_CHANNELS} channels"
            )
        self._stride = self.channels * _STORED.sample_size
        self.size = shape[self._axis] // self._step * self._stride
        self.read(0, self._stride)  # so that damage shows on opening

    def read(self, start: int, count: int) -> bytes:
        first, last = (at // self._stride * self._step for at in (start, start + count))
        parts = [array.cut(self._axis, first, last) for array in self._arrays]
        if self._arrays[0].is_complex:
            parts = [parts[0].real, parts[0].imag]
        elif self._iq_axis is not None:
            parts = np.split(parts[0], 2, self._iq_axis)
        elif self._step == 2:
            parts = [parts[0].ravel()[0::2], parts[0].ravel()[1::2]]
        if self._step == 1:
            parts = [np.moveaxis(part, self._axis, 0) for part in parts]
        return to_full_scale(np.stack(parts, axis=-1), self._arrays[0].part).tobytes()


def _iq_axis(shape: tuple[int, ...]) -> int | None:
    """The last axis of length 2, unless time runs along it."""
    pairs = [axis for axis, size in enumerate(shape) if size == 2]
    return pairs[-1] if pairs and max(shape) > 2 else None


def open_array(path: Path, variable: str, in_turn: bool) -> tuple[Metadata, Dataset]:
    """`variable` is a name, two with a comma for I and Q, or empty if the file leaves no doubt."""
    arrays = list_arrays(path)
    variable = variable or _only_signal(path, arrays)
    samples = _Samples(named_parts(path, arrays, variable), in_turn)
    # Smaller values are in some other unit than hertz.
    rate = _stated(arrays, _RATES, variable, 1e3)
    carrier = _stated(arrays, _CARRIERS, variable, 1e5)
    captures = (Capture(0, carrier),)
    return Metadata(_STORED, rate, carrier, captures=captures, channels=samples.channels), samples


def _only_signal(path: Path, arrays: dict[str, StoredArray]) -> str:
    """Scalars and real vectors, such as a time axis, are no rivals of complex samples."""
    long = {name: array for name, array in arrays.items() if array.size > 1} or arrays
    signals = {f"{i},{q}": long[i] for i, q in iq_pairs(long).items()}
    signals |= {
        name: array
        for name, array in long.items()
        if array.is_complex or _iq_axis(array.shape) is not None
    }
    likely = signals or long
    if len(likely) != 1:
        raise choice_of(path, likely)
    return next(iter(likely))


def _stated(
    arrays: dict[str, StoredArray], pattern: re.Pattern[str], beside: str, least: float
) -> float | None:
    """The scalar of such a name, if there is one value. Those in the samples' struct come first."""
    scalars = {
        name: array
        for name, array in arrays.items()
        if array.size == 1 and not array.is_complex
        if pattern.fullmatch(name.rpartition(".")[2].lower().replace("_", ""))
    }
    struct = beside.partition(",")[0].rpartition(".")[0]
    near = [name for name in scalars if name.rpartition(".")[0] == struct]
    values = {float(scalars[name].load().item()) for name in near or scalars}
    return value if len(values) == 1 and least <= (value := values.pop()) <= 1e15 else None
