# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening a recording by any of its names."""

import os
from pathlib import Path

from ..arrays import Complex
from ..errors import InputError
from ..files import PathLike
from .datatypes import RAW_SUFFIXES, Datatype
from .metadata import Metadata

_DATA, _META = ".sigmf-data", ".sigmf-meta"


def sigmf_paths(name: PathLike) -> tuple[Path, Path]:
    """The data and the metadata file of NAME, which may itself name either."""
    stem = str(name).removesuffix(_DATA).removesuffix(_META)
    if stem.rpartition(os.sep)[2] in ("", ".", ".."):
        raise InputError(f"a recording's name is {stem!r}, and must end in a file's name")
    return Path(stem + _DATA), Path(stem + _META)


class Recording:
    """A SigMF recording or a raw file. Slices are read from disk when asked for.

    Attributes:
        metadata: what the recording says of itself. For a raw file, only its datatype.
        paths: the files that it consists of.
    """

    def __init__(self, name: PathLike) -> None:
        self.name = str(name)
        try:
            self.paths, self.metadata = _locate(Path(name))
            if self.paths[0].exists() and not self.paths[0].is_file():
                raise InputError("it must be a regular file")
            with self.paths[0].open("rb") as file:
                self._length = file.seek(0, 2) // self.metadata.datatype.sample_size
        except OSError as error:
            raise InputError(f"cannot read {error.filename or name}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"cannot use {name}: {error}") from None

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Complex:
        start, stop, step = span.indices(self._length)
        if step != 1:
            raise InputError(f"a slice of a recording has step {step}, and must have step 1")
        datatype = self.metadata.datatype
        with self.paths[0].open("rb") as file:
            file.seek(start * datatype.sample_size)
            return datatype.decode(file.read(max(stop - start, 0) * datatype.sample_size))


def _locate(path: Path) -> tuple[tuple[Path, ...], Metadata]:
    data, meta = sigmf_paths(path)
    raw_type = RAW_SUFFIXES.get(path.suffix.lower())
    if path in (data, meta) or (meta.exists() and not path.is_file()):
        return (data, meta), Metadata.load(meta)
    path.stat()
    if raw_type is None:
        known = ", ".join([_META, _DATA, *RAW_SUFFIXES])
        raise InputError(f"its name must tell the sample format, by ending in one of {known}")
    return (path,), Metadata(Datatype(raw_type))
