# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays that grow by a row at a time, as .npy, .npz, .mat or .csv files."""

import io
import math
import os
import struct
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Array
from .errors import InputError, writing
from .files import Draft, PathLike, csv_bytes, file_name, resize, whole_file, write_at

ARRAY_FORMATS = (".npy", ".npz", ".mat", ".csv")
VERSION = 1

_CHUNK_BYTES = 2**23
_CSV_LINES = 4096  # at a time
_NPY_HEADER_BYTES = 128  # what NumPy pads ours to, for any number of rows
_MAT_MOST_BYTES = 2**31 - 256  # of one variable, less its header
_MAT_MATRIX, _MAT_INT8, _MAT_INT32, _MAT_UINT32, _MAT_COMPLEX = 14, 1, 5, 6, 0x800
_MAT_CLASS_AND_TYPE = {4: (7, 7), 8: (6, 9)}  # of floats, by their size


def format_of(path: PathLike, formats: Sequence[str] = ARRAY_FORMATS, fallback: str = "") -> str:
    """The name's ending. One that is not among `formats` is refused, unless there is a fallback."""
    ending = Path(file_name("a file", path)).suffix.lower()
    if fallback and ending not in formats:
        return fallback
    return checks.choice(f"the ending of {path}", ending, formats)


class _Rows:
    """One array's rows, in a file from its byte `start` on."""

    def __init__(self, file: IO[bytes], start: int, like: Array) -> None:
        self.file, self.dtype, self.shape = file, like.dtype, like.shape[1:]
        self._start, self.row_bytes = start, math.prod(self.shape) * like.itemsize

    def place_of(self, row: int) -> int:
        return self._start + row * self.row_bytes

    def read(self, first: int, count: int) -> Array:
        content = os.pread(self.file.fileno(), count * self.row_bytes, self.place_of(first))
        return np.frombuffer(content, self.dtype).reshape(count, -1)

    def chunks(self, rows: int) -> Iterator[Array]:
        step = max(_CHUNK_BYTES // self.row_bytes, 1)
        return (self.read(first, min(step, rows - first)) for first in range(0, rows, step))

    def transposed_chunks(self, rows: int) -> Iterator[Array]:
        """As [cell, row], for some cells at a time."""
        size, cells = self.dtype.itemsize, math.prod(self.shape)
        step = max(_CHUNK_BYTES // (rows * size), 1)
        if step >= cells:
            yield self.read(0, rows).T
            return
        for first in range(0, cells, step):
            chunk = np.empty((rows, min(step, cells - first)), self.dtype)
            for index, row in enumerate(chunk):
                os.preadv(self.file.fileno(), [row.data], self.place_of(index) + first * size)
            yield chunk.T

    def npy_header(self, rows: int) -> bytes:
        header = io.BytesIO()
        fields = {"descr": self.dtype.str, "fortran_order": False, "shape": (rows, *self.shape)}
        np.lib.format.write_array_header_1_0(header, fields)
        return header.getvalue()


class ArrayFile:
    """Named arrays of floats, real or complex, that grow together. Their rows wait on the disk.

    A .npz or .mat file holds all of them, and the `notes`. A .npy file holds only the first, or a
    table as [row, column]. In a table, a row of each array is one number. A .csv file of other
    arrays has a line for each cell of the first, after its place on the axes that `notes` names.

    The file appears at `save`, and is whole then. With no rows it does not appear.

    Args:
        fallback: the format for an unknown ending, which is otherwise refused.
        expected_rows: if the format cannot hold so many, the first is refused.

    Attributes:
        format: one of `ARRAY_FORMATS`.
        notes: what does not grow, such as axes: arrays, numbers and text.
    """

    def __init__(
        self, path: PathLike, fallback: str = "", expected_rows: int = 0, is_table: bool = False
    ) -> None:
        self._rows, self._files = 0, ExitStack()
        self.format = format_of(path, fallback=fallback)
        self._path, self._expected_rows, self._is_table = path, expected_rows, is_table
        self.notes: dict[str, Any] = {"format_version": VERSION}
        self._arrays: dict[str, _Rows] = {}
        self._draft: Draft | None = None

        # A pipe or a device gets a copy. Other rows wait beside their file, as /tmp may be memory.
        self._target = Path(os.path.realpath(path))
        if self._target.is_dir():
            raise InputError(f"cannot write {path}: it is a directory")
        is_device = Path(path).exists() and not Path(path).is_file()
        self._folder = None if is_device else self._target.parent
        if self._folder:
            Draft(self._target, path).discard()  # refuses a folder that takes no file

    def __del__(self) -> None:
        self.close()

    def __len__(self) -> int:
        return self._rows

    def __enter__(self) -> "ArrayFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def append(self, **row: ArrayLike) -> None:
        """Adds a row to each array. If that fails or is interrupted, none is added."""
        self.extend(**{name: np.asarray(values)[None] for name, values in row.items()})

    def extend(self, **rows: Array) -> None:
        """The same for as many rows as each is long."""
        name, first = next(iter(rows.items()))
        count = self._rows + len(first)
        if self.format == ".npy":
            rows = {name: np.column_stack([*rows.values()]) if self._is_table else first}
        for name, values in rows.items():
            if name not in self._arrays:
                self._arrays[name] = self._room_for(values)
            array = self._arrays[name]
            checks.shaped(name, values, (len(first), *array.shape))
            self._check_size(max(count, self._expected_rows), array)
            if self.format == ".mat":  # whose first axis runs fastest
                values = values.transpose(0, *range(values.ndim - 1, 0, -1))
            content = np.ascontiguousarray(values, array.dtype).reshape(-1).view(np.uint8)
            write_at(array.file, array.place_of(self._rows), content.data, self._path)
        self._rows = count

    def truncate(self, rows: int) -> None:
        """Keeps so many at most."""
        self._rows = min(self._rows, rows)

    def save(self) -> None:
        """More rows may follow, and another `save`."""
        if not self._rows:
            return
        if self._draft:
            (array,) = self._arrays.values()
            resize(array.file, array.place_of(self._rows))
            write_at(array.file, 0, array.npy_header(self._rows))
            self._draft.publish()
            return
        with whole_file(self._path) as file, writing(self._path):
            getattr(self, f"_write_{self.format[1:]}")(file)

    def close(self) -> None:
        """Drops the rows that were not saved."""
        self._files.close()

    def _room_for(self, like: Array) -> _Rows:
        if self.format == ".npy" and self._folder:  # which needs no copy at the end
            self._draft = Draft(self._target, self._path)
            self._files.callback(self._draft.discard)
            return _Rows(self._draft.file, _NPY_HEADER_BYTES, like)
        with writing(self._path):
            file = self._files.enter_context(tempfile.TemporaryFile(dir=self._folder))  # noqa: SIM115
        return _Rows(file, 0, like)

    def _check_size(self, rows: int, array: _Rows) -> None:
        if self.format == ".mat" and rows > (most := _MAT_MOST_BYTES // array.row_bytes):
            raise InputError(
                f"{self._path} cannot hold {rows} rows of this size, only {most}, as an array in "
                "a .mat file ends at 2 GiB: keep fewer ranges, or write .npy or .npz"
            )

    def _write_npy(self, file: IO[bytes], name: str = "") -> None:
        array = self._arrays[name or next(iter(self._arrays))]
        file.write(array.npy_header(self._rows))
        for chunk in array.chunks(self._rows):
            file.write(chunk.tobytes())

    def _write_npz(self, file: IO[bytes]) -> None:
        with zipfile.ZipFile(file, "w") as archive:
            for name in self._arrays | self.notes:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    if name in self._arrays:
                        self._write_npy(member, name)
                    else:
                        np.save(member, self.notes[name], allow_pickle=False)

    def _write_csv(self, file: IO[bytes]) -> None:
        (name, array), *_ = self._arrays.items()
        cells = math.prod(array.shape)
        step = max(_CSV_LINES // cells, 1)
        for first in range(0, self._rows, step):
            count = min(step, self._rows - first)
            columns = {key: one.read(first, count).ravel() for key, one in self._arrays.items()}
            if not self._is_table:
                columns = self._by_cell(name, columns, (count, *array.shape))
            if not first:
                file.write(csv_bytes([columns]))
            for at in range(0, count * cells, _CSV_LINES):
                texts = [_texts(column[at : at + _CSV_LINES]) for column in columns.values()]
                file.write(csv_bytes(zip(*texts, strict=True)))

    def _by_cell(
        self, name: str, rows: dict[str, Array], shape: tuple[int, ...]
    ) -> dict[str, Array]:
        """The axes and the values of an array, as columns. An axis with no values counts from 0."""
        numbered = [f"axis_{number}" for number in range(len(shape))]
        axes = self.notes["axes"].split(",") if "axes" in self.notes else numbered
        known, places = self.notes | rows, np.indices(shape).reshape(len(shape), -1)
        columns = {
            axis: np.asarray(known[axis])[place] if axis in known else place
            for axis, place in zip(axes, places, strict=True)
        }
        values = rows[name]
        if np.iscomplexobj(values):
            return columns | {f"{name}_real": values.real, f"{name}_imag": values.imag}
        return columns | {name: values}

    def _write_mat(self, file: IO[bytes]) -> None:
        """Level 5. SciPy writes only whole arrays, so it gets the notes alone."""
        from scipy.io import savemat

        savemat(file, self.notes, oned_as="column")
        for name, array in self._arrays.items():
            _write_matrix(file, name, array, self._rows)


def _texts(column: Array) -> list[str]:
    """With the digits that its type needs. NaN is left empty."""
    return ["" if text == "nan" else text for text in map(str, column)]


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("=II", kind, len(content)) + content + bytes(-len(content) % 8)


def _write_matrix(file: IO[bytes], name: str, array: _Rows, rows: int) -> None:
    """A .mat file's variable: all real parts and then all imaginary ones, first axis fastest."""
    parts = (np.real, np.imag) if array.dtype.kind == "c" else (np.real,)
    kind, data_type = _MAT_CLASS_AND_TYPE[array.dtype.itemsize // len(parts)]
    size, shape = rows * array.row_bytes // len(parts), (rows, *(array.shape or (1,)))
    head = _element(_MAT_UINT32, struct.pack("=II", kind | _MAT_COMPLEX * (len(parts) - 1), 0))
    head += _element(_MAT_INT32, struct.pack(f"={len(shape)}i", *shape))
    head += _element(_MAT_INT8, name.encode())
    file.write(struct.pack("=II", _MAT_MATRIX, len(head) + len(parts) * (8 + size + -size % 8)))
    file.write(head)
    for part in parts:
        file.write(struct.pack("=II", data_type, size))
        for chunk in array.transposed_chunks(rows):
            file.write(part(chunk).tobytes())
        file.write(bytes(-size % 8))
