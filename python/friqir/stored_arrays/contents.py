# SPDX-License-Identifier: GPL-3.0-or-later
"""Which arrays a file holds, and how a user names one."""

from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from .hdf5_files import HDF5_MAGIC, hdf5_arrays
from .matlab_files import HEADER_BYTES, Named, level_4_arrays, level_5_arrays
from .numpy_files import NPY_MAGIC, ZIP_MAGIC, npy_array, npz_arrays
from .sources import FileBytes
from .stored import StoredArray

SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5")

_MOST_SHOWN = 12
_PARTS = {"i": "q", "I": "Q", "re": "im", "Re": "Im", "real": "imag", "Real": "Imag"}


def split_name(name: str) -> tuple[Path, str]:
    """The file and the variable in FILE:VARIABLE. A file's own name may have a colon."""
    stem, _, variable = name.rpartition(":")
    names_a_file = stem.lower().endswith(SUFFIXES) or Path(stem).is_file()
    return (Path(stem), variable) if names_a_file and not Path(name).exists() else (Path(name), "")


def is_array_file(path: Path, head: bytes) -> bool:
    """By its name, or by its first bytes whatever its name."""
    is_npz = head.startswith(ZIP_MAGIC) and b".npy" in head
    has_magic = head.startswith((NPY_MAGIC, HDF5_MAGIC, b"MATLAB "))
    return has_magic or is_npz or path.suffix.lower() in SUFFIXES


def list_arrays(path: Path) -> dict[str, StoredArray]:
    """The numeric arrays that are not empty, by name. That of a .npy file is named ``""``."""
    named = _named(FileBytes(path))
    return {name: array for name, array in named if array.size}


def _named(file: FileBytes) -> Named:
    head, suffix = file.read(0, min(file.size, HEADER_BYTES)), file.path.suffix.lower()
    if head.startswith(NPY_MAGIC):
        if not (array := npy_array(file)):
            raise InputError(
                "it is no .npy file of numbers. It must hold numbers, not text or Python objects, "
                "which are never unpickled: save an array, or several with numpy.savez"
            )
        yield "", array
    elif head.startswith(ZIP_MAGIC):
        yield from npz_arrays(file)
    elif head.startswith(HDF5_MAGIC) or head[124:] in (b"\0\2IM", b"\2\0MI"):
        yield from hdf5_arrays(file.path, not head.startswith(HDF5_MAGIC))
    elif head[124:] in (b"\0\1IM", b"\1\0MI"):
        yield from level_5_arrays(file)
    elif suffix != ".mat":
        raise InputError(f"it is no {suffix if suffix in SUFFIXES else '.mat'} file")
    elif head and b"\0" not in head:
        raise InputError("it is no .mat file but text, as from Octave or -ascii: save it with -v7")
    else:
        yield from level_4_arrays(file)


def named_parts(path: Path, arrays: Mapping[str, StoredArray], name: str) -> list[StoredArray]:
    """The array of that name, or the real and the imaginary part that I,Q names."""
    names = [name] if name in arrays else name.split(",", 1)
    if not all(one in arrays for one in names):
        raise choice_of(path, arrays)
    parts = [arrays[one] for one in names]
    if len(parts) == 2 and not _are_parts(*parts):
        raise InputError(f"I and Q ({name}) must be real, and of one shape and type")
    return parts


def iq_pairs(arrays: Mapping[str, StoredArray]) -> dict[str, str]:
    """The name of Q for each name of an I."""
    named = ((i, q) for i in arrays for q in _q_names(i) if q in arrays)
    return {i: q for i, q in named if _are_parts(arrays[i], arrays[q])}


def _are_parts(i: StoredArray, q: StoredArray) -> bool:
    return (i.shape, i.part) == (q.shape, q.part) and not (i.is_complex or q.is_complex)


def _q_names(name: str) -> list[str]:
    """What Q would be called if this were I, as in rx_i or I_data."""
    stem, dot, own = name.rpartition(".")
    names = [own.removesuffix(i) + q for i, q in _PARTS.items() if own.endswith(i)]
    names += [q + own.removeprefix(i) for i, q in _PARTS.items() if own.startswith(i)]
    return [stem + dot + one for one in names]


def choice_of(path: Path, arrays: Mapping[str, StoredArray]) -> InputError:
    """Asks for one of these variables."""
    if list(arrays) == [""]:
        return InputError(f"it holds one array, which has no name: give it as {path}")
    if not arrays:
        return InputError("it must hold numbers, in an array that is neither sparse nor an object")
    names = [name if name.isprintable() else repr(name) for name in list(arrays)[:_MOST_SHOWN]]
    listed = ", ".join(names) + ", ..." * (len(arrays) > _MOST_SHOWN)
    sizes = "; ".join(f"{name} is {one}" for name, one in zip(names, arrays.values(), strict=False))
    return InputError(f"name one of its numeric variables ({listed}) as {path}:NAME. {sizes}")
