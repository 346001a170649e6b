# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy and .npz files."""

import io
import struct
import warnings
import zipfile
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from .sources import CUT_OFF, FileBytes, InflatedBytes, Source
from .stored import MOST_ARRAYS, TOO_MANY, FlatArray, Plane, StoredArray, number_type

NPY_MAGIC, ZIP_MAGIC = b"\x93NUMPY", b"PK\3\4"

_LONGEST_HEADER = 10_000


def npy_array(source: Source, start: int = 0) -> StoredArray | None:
    """None if it holds something else than numbers, such as a pickle."""
    head = source.read(start, 12)
    is_first_version = head[6] == 1
    length = struct.unpack_from("<H" if is_first_version else "<I", head, 8)[0]
    if not head.startswith(NPY_MAGIC) or length > _LONGEST_HEADER:
        raise InputError("it is no .npy file of numbers")
    length += 2 if is_first_version else 4
    header, npy = io.BytesIO(source.read(start + 8, length)), np.lib.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, is_fortran, dtype = parse(header)
    except Exception:  # a damaged header raises whatever Python's parser of literals does
        raise InputError("it is no .npy file of numbers: its header is damaged") from None
    if not (kind := number_type(dtype)):
        return None
    return FlatArray(shape, *kind, is_fortran, source, lambda: [Plane(start + 8 + length, dtype)])


def npz_arrays(file: FileBytes) -> Iterator[tuple[str, StoredArray]]:
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{CUT_OFF} ({error})") from None
    if len(members) > MOST_ARRAYS:
        raise InputError(TOO_MANY)
    for info in members:
        if info.flag_bits & 1 or info.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise InputError("it must not be encrypted, and its compression deflate or none")
        if info.header_offset < 0:
            raise InputError(CUT_OFF)
        name_and_extra = struct.unpack("<HH", file.read(info.header_offset + 26, 4))
        start = info.header_offset + 30 + sum(name_and_extra)
        if info.compress_type == zipfile.ZIP_DEFLATED:
            array = npy_array(InflatedBytes(file, start, info.compress_size, info.CRC))
        else:
            array = npy_array(file, start)
        if array:
            yield info.filename.removesuffix(".npy"), array
