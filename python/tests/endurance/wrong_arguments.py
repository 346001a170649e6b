# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which one good call can be made wrong."""

import inspect
import math
from types import SimpleNamespace

import numpy as np
from gnuradio.friqir import _kernels

INTEGERS = [0, 1, 2, 3, 7, -1, 255, 2**31 - 1, 2**32 - 1, 2**40, 2**62, 2**63, 2**64 - 1, 2**64]
REALS = [0.0, -1.0, 0.5, 1e-300, 1e10, 3e38, -1e300, 1e300, math.inf, -math.inf, math.nan]


def copied(arguments):
    return [one.copy() if isinstance(one, np.ndarray) else one for one in arguments]


def _wrong_arrays(good):
    yield "of another type", good.real.astype(np.float16)
    yield "of the other byte order", good.astype(good.dtype.newbyteorder())
    yield "backwards", good[..., ::-1]
    yield "with a stride of 0", np.broadcast_to(np.zeros(1, good.dtype), good.shape)
    yield "with no axis", np.ones((), good.dtype)
    yield "with another axis", good[None].copy()
    yield "flat", good.ravel().copy()
    yield "transposed", good.T.copy()
    yield "read-only", np.frombuffer(good.tobytes(), good.dtype).reshape(good.shape)
    shifted = np.frombuffer(bytearray(1) + good.tobytes(), good.dtype, offset=1)
    yield "unaligned", shifted.reshape(good.shape)
    for axis, size in enumerate(good.shape):
        for other in {0, 1, size - 1, size + 1, 2 * size} - {size, -1}:
            shape = (*good.shape[:axis], other, *good.shape[axis + 1 :])
            yield f"of shape {shape}", np.resize(good, shape)
    whole = good.dtype.kind in "iu"
    limits = np.iinfo(good.dtype) if whole else None
    for value in [0, 100, limits.min, limits.max // 2, limits.max] if whole else REALS:
        yield f"full of {value}", np.full(good.shape, value, good.dtype)
        changed = good.copy()
        changed.reshape(-1)[-1:] = value
        yield f"ending in {value}", changed


def _attributes(value):
    names = [name for name in dir(value) if name[0] != "_"]
    return {name: getattr(value, name) for name in names if not callable(getattr(value, name))}


def wrong_values(good, depth=0):
    """Pairs of a description and what might be passed in place of a good argument."""
    yield from ((repr(value), value) for value in (None, "text", (), [1.5], int))
    if inspect.isfunction(good) or inspect.ismethod(good):
        for text, value in _wrong_arrays(np.ones(64, np.float32)):
            yield f"returning an array {text}", lambda *_, value=value: value
    if isinstance(good, np.ndarray):
        yield from _wrong_arrays(good)
    elif isinstance(good, int | float | complex | np.number):
        nearby = [good - 1, good + 1, 2 * good] if isinstance(good, int | np.integer) else REALS
        yield from ((repr(value), value) for value in [*INTEGERS, *nearby])
    elif isinstance(good, list | tuple) and good and depth < 2 and not _attributes(good):
        yield "many times over", good * 50
        for text, value in wrong_values(good[0], depth + 1):
            yield f"[{text}, ...]", type(good)([value, *good[1:]])
    elif not inspect.isclass(good) and type(good).__module__ != _kernels.__name__ and depth < 2:
        fields = _attributes(good)
        for name, field in fields.items():
            for text, value in wrong_values(field, depth + 1):
                yield f".{name} {text}", SimpleNamespace(**{**fields, name: value})


def wrong_calls(arguments, keywords):
    for index, good in enumerate(arguments):
        for text, value in wrong_values(good):
            changed = [*copied(arguments[:index]), value, *copied(arguments[index + 1 :])]
            yield f"argument {index} {text}", changed, keywords
    for name, good in keywords.items():
        for text, value in wrong_values(good):
            yield f"{name} {text}", copied(arguments), {**keywords, name: value}
    # Arrays that agree with each other get past the checks that compare them.
    arrays = [one for one in arguments if isinstance(one, np.ndarray)]
    for size in sorted({size for array in arrays for size in array.shape}):
        for other in {0, 1, 2, size + 1} - {size}:
            resized = [
                np.resize(one, [other if n == size else n for n in one.shape])
                if isinstance(one, np.ndarray)
                else one
                for one in arguments
            ]
            yield f"axes of {size} as {other}", resized, keywords
