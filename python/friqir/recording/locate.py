# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a recording's files from any of its names."""

import os
import stat
from pathlib import Path

from ..errors import InputError
from ..files import PathLike
from .archives import ARCHIVE_SUFFIXES, open_archive
from .datasets import Dataset
from .datatypes import RAW_SUFFIXES, Datatype
from .metadata import MAX_BYTES, Metadata

_DATA, _META = ".sigmf-data", ".sigmf-meta"
_NO_SAMPLES = "it describes samples that it does not come with (core:metadata_only)"

Found = tuple[tuple[Path, ...], Metadata, Dataset]


def sigmf_stem(name: PathLike) -> str:
    """NAME, from that or the name of either of its files."""
    stem = str(name).removesuffix(_DATA).removesuffix(_META)
    if stem.rpartition(os.sep)[2] in ("", ".", ".."):
        raise InputError(f"a recording's name is {stem!r}, and must end in a file's name")
    return stem


def sigmf_paths(name: PathLike) -> tuple[Path, Path]:
    """The data and the metadata file of NAME."""
    stem = sigmf_stem(name)
    return Path(stem + _DATA), Path(stem + _META)


def locate(path: Path) -> Found:
    data, meta = sigmf_paths(path)
    if path in (data, meta) or (meta.exists() and not path.is_file()):
        return _pair(meta, Metadata.parse(metadata_text(meta)))
    if not path.is_file():
        archives = [name for end in ARCHIVE_SUFFIXES if (name := Path(f"{path}{end}")).exists()]
        if len(archives) > 1:
            raise InputError(f"it could mean {' or '.join(map(str, archives))}: name one")
        path = archives[0] if archives else path
    dataset = _file(path)
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return _archive(path)

    for beside in meta, path.with_suffix(_META):
        text = metadata_text(beside) if beside.is_file() else b""
        # Broken metadata that names no dataset is no reason to refuse a raw file.
        if b"core:dataset" in text.lower().replace(b"\0", b""):  # in UTF-16 too
            metadata = Metadata.parse(text)
            if metadata.dataset == path.name:
                return _pair(beside, metadata)
    raw_type = RAW_SUFFIXES.get(path.suffix.lower())
    if raw_type is None:
        known = ", ".join([_META, _DATA, *ARCHIVE_SUFFIXES, *RAW_SUFFIXES])
        raise InputError(f"its name must tell the sample format, by ending in one of {known}")
    return (path,), Metadata(Datatype(raw_type)), dataset


def _file(path: Path) -> Dataset:
    if not stat.S_ISREG(path.stat().st_mode):  # opening a pipe would wait for ever
        raise InputError(f"{path.name} must be a regular file")
    place = path.absolute()  # the working directory may change
    with path.open("rb") as file:
        return Dataset(lambda: place.open("rb"), file.seek(0, os.SEEK_END))


def metadata_text(meta: Path) -> bytes:
    dataset = _file(meta)
    return dataset.read(0, min(dataset.size, MAX_BYTES + 1))


def _pair(meta: Path, metadata: Metadata) -> Found:
    data = meta.with_name(metadata.dataset) if metadata.dataset else sigmf_paths(meta)[0]
    if metadata.metadata_only and not data.exists():
        raise InputError(_NO_SAMPLES)
    return (data, meta), metadata, _file(data)


def _archive(path: Path) -> Found:
    metadata, beside, stem = open_archive(path.absolute())
    name = metadata.dataset or stem + _DATA
    # Some releases of the sigmf library rename the dataset as they pack it.
    dataset = beside(name) or beside(stem + _DATA)
    if dataset is None:
        raise InputError(_NO_SAMPLES if metadata.metadata_only else f"it does not hold {name!r}")
    return (path,), metadata, dataset
