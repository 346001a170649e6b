# SPDX-License-Identifier: GPL-3.0-or-later
"""Impulse responses from a user's NumPy or MATLAB file."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..stored_arrays import StoredArray, choice_of, iq_pairs, list_arrays, named_parts, split_name
from .tap_axis import tap_axis

_LAYOUTS = {"rows": -1, "columns": 0}
_MOST_VALUES = 2**26
_INDEX = re.compile(r"\{\d+\}|\(\d+\)")


def load_responses(name: str, longest: int) -> Array:
    """The impulse responses, as [channel, tap], of FILE[:VARIABLE][:rows|:columns]."""
    stem, _, layout = name.rpartition(":")
    axis = _LAYOUTS.get(layout)
    path, variable = split_name(name if axis is None else stem)
    try:
        if not path.is_file():
            raise InputError("there is no such file")
        arrays = list_arrays(path)
        if axis is not None and not variable and layout in arrays:
            variable, axis = layout, None
        members = [_as_rows(one, longest, axis) for one in _load(path, arrays, variable)]
        return _checked(_stacked(members))
    except (InputError, OSError) as error:
        raise InputError(f"cannot use the channels in {path}: {error}") from None


def _load(path: Path, arrays: dict[str, StoredArray], variable: str) -> list[Array]:
    """One array, or all those of a cell array or of one field of a struct array."""
    groups = defaultdict(list)
    for name, array in arrays.items():
        groups[_INDEX.sub("", name)].append(array)
    variable = variable or _only_candidate(path, arrays, groups)
    is_group = variable in groups
    chosen = groups[variable] if is_group else named_parts(path, arrays, variable)
    if len(chosen) * max(array.size for array in chosen) > _MOST_VALUES:
        raise InputError(f"it has more than {_MOST_VALUES} taps in all")
    values = [array.load() for array in chosen]
    return values if is_group or len(values) == 1 else [values[0] + 1j * values[1]]


def _only_candidate(
    path: Path, arrays: dict[str, StoredArray], groups: dict[str, list[StoredArray]]
) -> str:
    """Scalars, such as a sample rate, and an evenly spaced axis of delays are no rivals."""
    likely = {name: group[0] for name, group in groups.items() if max(a.size for a in group) > 1}
    for i, q in iq_pairs(likely).items():
        likely.pop(q, None)
        if i in likely:
            likely[f"{i},{q}"] = likely.pop(i)
    if len(likely) > 1:
        likely = {name: array for name, array in likely.items() if not _is_axis(array)} or likely
    if len(likely or arrays) != 1:
        raise choice_of(path, likely or arrays)
    return next(iter(likely or arrays))


def _is_axis(array: StoredArray) -> bool:
    if array.is_complex or array.size not in array.shape or not 2 < array.size < 2**20:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(array.load().ravel().astype(float))
        return steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)


def _as_rows(stored: Array, longest: int, axis: int | None) -> Array:
    if stored.size in stored.shape or not stored.shape:  # MATLAB has only rows and columns
        stored = stored.reshape(1, -1) if axis is None else np.atleast_2d(stored)
        axis = -1 if axis is None else axis
    axis = tap_axis(stored, longest) if axis is None else axis
    if stored.shape[axis] > longest:
        raise InputError(
            f"its shape {stored.shape} gives {stored.shape[axis]} taps, and this waveform allows "
            f"{longest}. It must hold impulse responses at the sample rate, not frequency "
            "responses. If they run along its first axis, add :columns to its name"
        )
    return np.moveaxis(stored, axis, -1).reshape(-1, stored.shape[axis])


def _stacked(members: list[Array]) -> Array:
    if len(members) == 1:
        return members[0]
    taps = max(rows.shape[1] for rows in members)
    return np.concatenate([np.pad(rows, [(0, 0), (0, taps - rows.shape[1])]) for rows in members])


def _checked(rows: Array) -> Array:
    step = max(2**16 // rows.shape[1], 1)
    for first in range(0, len(rows), step):
        with np.errstate(all="ignore"):
            peaks = np.abs(rows[first : first + step].astype(complex)).max(axis=1)
        if len(unusable := np.flatnonzero(~((peaks > 0) & (peaks < np.inf)))):
            index = first + unusable[0]
            raise InputError(f"channel {index} is all zeros, or holds NaN or infinity")
    return rows
