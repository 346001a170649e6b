# SPDX-License-Identifier: GPL-3.0-or-later
"""Impulse responses from a user's .npy or .mat file."""

from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError


def _load_npy(path: Path) -> Array:
    try:
        return np.lib.format.open_memmap(path, mode="r")  # never unpickles
    except Exception as error:  # a damaged header raises whatever Python's parser does
        raise InputError(f"it is no .npy file of numbers ({error})") from None


def _load_mat(path: Path, variable: str) -> Array:
    from scipy.io import loadmat, matlab

    try:
        with path.open("rb") as file:
            is_hdf5 = matlab.matfile_version(file)[0] == 2
            contents = {} if is_hdf5 else loadmat(file)
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(f"it is no .mat file that can be read ({error})") from None
    if is_hdf5:
        raise InputError("it has MATLAB's format 7.3; save it with -v7")
    arrays = {
        name: value
        for name, value in contents.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc"
    }
    # Scalars saved beside the responses, such as a sample rate, are no rivals.
    likely = [name for name, value in arrays.items() if value.size > 1] or list(arrays)
    name = variable or (likely[0] if len(likely) == 1 else "")
    if name not in arrays:
        known = ", ".join(arrays) or "none"
        raise InputError(f"name one of its numeric variables ({known}) as {path}:NAME")
    return arrays[name]


def load_responses(name: str, longest: int) -> Array:
    """The file's impulse responses as [channel, tap]. `name` may be FILE.mat:VARIABLE."""
    stem, _, variable = name.rpartition(":")
    path, variable = (Path(stem), variable) if stem.lower().endswith(".mat") else (Path(name), "")
    try:
        if not path.is_file():
            raise InputError("there is no such file")
        is_mat = path.suffix.lower() == ".mat"
        return _as_rows(_load_mat(path, variable) if is_mat else _load_npy(path), longest)
    except InputError as error:
        raise InputError(f"cannot use the channels in {path}: {error}") from None


def _as_rows(stored: Array, longest: int) -> Array:
    if stored.dtype.kind not in "iufc" or stored.size == 0:
        raise InputError("it must hold numbers")
    is_vector = sum(size > 1 for size in stored.shape) <= 1  # MATLAB has only rows and columns
    rows = stored.reshape(-1, stored.size if is_vector else stored.shape[-1])
    if rows.shape[1] > longest:
        raise InputError(
            f"its shape {stored.shape} gives {rows.shape[1]} taps, and this waveform allows "
            f"{longest}. The last axis must be an impulse response at the sample rate"
        )
    for index, row in enumerate(rows):
        if not 0 < np.abs(row.astype(complex)).max() < np.inf:
            raise InputError(f"channel {index} is all zeros, or holds NaN or infinity")
    return rows
