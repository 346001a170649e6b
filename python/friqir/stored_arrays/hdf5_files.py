# SPDX-License-Identifier: GPL-3.0-or-later
"""HDF5 files, which MATLAB's -v7.3 writes too. They need h5py."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from ..arrays import Array
from ..errors import InputError
from .matlab_files import Named, member_name
from .sources import CUT_OFF
from .stored import MOST_ARRAYS, MOST_NESTING, TOO_MANY, StoredArray, joined, number_type

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"

# MATLAB stores text, logicals, objects and an empty array's shape as integers.
_NO_NUMBERS = {"MATLAB_int_decode", "MATLAB_object_decode", "MATLAB_empty"}
_NO_H5PY = (
    "it has MATLAB's format 7.3, or is another HDF5 file, and needs h5py: install that "
    "(python3-h5py, or pip's extra `hdf5`), or save it with -v7"
)


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{CUT_OFF} ({error})") from None


class _Hdf5Array(StoredArray):
    """MATLAB stores the axes in reverse."""

    def __init__(self, dataset: Any, part: Any, is_complex: bool, is_matlab: bool) -> None:
        self._dataset, self._step = dataset, -1 if is_matlab else 1
        super().__init__(dataset.shape[:: self._step], part, is_complex)

    def cut(self, axis: int, start: int, stop: int) -> Array:
        index = [slice(None)] * len(self.shape)
        index[axis] = slice(start, stop)
        return self._read(tuple(index[:: self._step]))

    def load(self) -> Array:
        return self._read(...)

    def _read(self, index: Any) -> Array:
        with _refusing():
            values = joined(self._dataset[index])
        return values.T if self._step < 0 else values


def hdf5_arrays(path: Path, is_matlab: bool) -> Named:
    try:
        import h5py
    except ImportError:
        raise InputError(_NO_H5PY) from None
    counter = count()

    def members(group: Any) -> Iterator[tuple[str, Any]]:
        """Links are not followed, as they can lead to other files."""
        for key in group:
            if not key.startswith("#") and isinstance(group.get(key, getlink=True), h5py.HardLink):
                yield key, group[key]

    def arrays(node: Any, name: str, depth: int) -> Named:
        if next(counter) > MOST_ARRAYS or depth > MOST_NESTING:
            raise InputError(TOO_MANY)
        if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
            for key, member in members(node):
                yield from arrays(member, f"{name}.{key}" if name else key, depth + 1)
        elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return
        elif h5py.check_dtype(ref=node.dtype) is h5py.Reference:
            if node.size > MOST_ARRAYS:
                raise InputError(TOO_MANY)
            # A cell array, or one field of all structs of an array.
            is_cell = "MATLAB_class" in node.attrs
            outer, _, field = (name, "", None) if is_cell else name.rpartition(".")
            for index, reference in enumerate(node[...].flat):
                inner = member_name(outer, index, node.size, field)
                yield from arrays(file[reference], inner, depth + 1)
        elif node.shape is None or _NO_NUMBERS & {*node.attrs}:
            return
        elif kind := number_type(node.dtype):
            yield name, _Hdf5Array(node, *kind, is_matlab)

    with _refusing():
        file = h5py.File(path, "r")
        yield from arrays(file, "", 0)
