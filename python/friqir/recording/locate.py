# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a recording's files from any of its names."""

import os
import stat
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..files import PathLike
from ..stored_arrays import SUFFIXES, is_array_file, split_name
from .archives import ARCHIVE_SUFFIXES, archive_streams
from .array_samples import open_array
from .datasets import Dataset
from .datatypes import Datatype, named_type
from .file_meta import file_meta_metadata, is_file_meta
from .likely_type import excerpt, foreign_format, likelier_type
from .metadata import MAX_BYTES, NO_SAMPLES, Metadata, stream_names
from .wav import is_wav, wav_metadata

_DATA, _META, _COLLECTION = ".sigmf-data", ".sigmf-meta", ".sigmf-collection"
HEAD_BYTES = 2**12


class Found(NamedTuple):
    """`typed_by` is what gave the samples' type, as a message would name it."""

    paths: tuple[Path, ...]
    metadata: Metadata
    dataset: Dataset
    typed_by: str = "its metadata"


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


def locate(name: str, datatype: Datatype | None = None) -> list[Found]:
    """The streams of FILE or FILE:PART. `datatype` is for a file that states none."""
    path, part = split_name(name)
    data, meta = sigmf_paths(path)
    if datatype and path == data and not meta.exists():
        return [_raw(path, _file(path), datatype)]
    if path in (data, meta) or (meta.exists() and not path.is_file()):
        if part:
            raise InputError(f"it is one recording, with no part {part!r}")
        return [_described(meta)]
    if not path.is_file():
        ends = *ARCHIVE_SUFFIXES, _COLLECTION
        meant = [one for end in ends if (one := Path(f"{path}{end}")).exists()]
        if len(meant) > 1:
            raise InputError(f"it could mean {' or '.join(map(str, meant))}: name one")
        path = meant[0] if meant else path
    dataset = _file(path)
    if path.suffix == _COLLECTION:
        names = [one for one in stream_names(metadata_text(path)) if part in ("", one)]
        if not names:
            raise InputError(f"it has no stream {part!r}")
        streams = [_described(sigmf_paths(path.with_name(one))[1]) for one in names]
        return [one._replace(paths=(path, *one.paths)) for one in streams]
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return [Found((path,), *one) for one in archive_streams(path.absolute(), part or None)]
    if part:
        return [Found((path,), *open_array(path, part, bool(datatype)), "its array")]
    return [_named_by_metadata(path) or _without_sigmf(path, dataset, datatype)]


def _described(meta: Path) -> Found:
    return _pair(meta, Metadata.parse(metadata_text(meta)))


def _named_by_metadata(path: Path) -> Found | None:
    for beside in sigmf_paths(path)[1], path.with_suffix(_META):
        text = metadata_text(beside) if beside.is_file() else b""
        # Broken metadata that names no dataset is no reason to refuse a raw file.
        if b"core:dataset" in text.lower().replace(b"\0", b""):  # in UTF-16 too
            metadata = Metadata.parse(text)
            if metadata.dataset == path.name:
                return _pair(beside, metadata)
    return None


def _without_sigmf(path: Path, dataset: Dataset, datatype: Datatype | None) -> Found:
    """A file's content decides before its name."""
    head, detached = dataset.read(0, HEAD_BYTES), Path(f"{path}.hdr")
    by_header = "--datatype" if datatype else "its File Meta header"
    if is_file_meta(head):
        if path.suffix == ".hdr":
            return _without_sigmf(path.with_suffix(""), _file(path.with_suffix("")), datatype)
        return Found((path,), file_meta_metadata(dataset, True, datatype), dataset, by_header)
    if is_wav(head):
        return Found((path,), wav_metadata(dataset), dataset, "its WAV header")
    if is_array_file(path, head):
        return Found((path,), *open_array(path, "", bool(datatype)), "its array")
    if detached.is_file() and is_file_meta((headers := _file(detached)).read(0, HEAD_BYTES)):
        metadata = file_meta_metadata(headers, False, datatype)
        return Found((path, detached), metadata, dataset, by_header)
    return _raw(path, dataset, datatype)


def _raw(path: Path, dataset: Dataset, datatype: Datatype | None) -> Found:
    foreign = foreign_format(dataset.read(0, HEAD_BYTES))
    # The name of a.cf32.gz tells what is in it once it is unpacked.
    if taken := datatype or named_type(path.suffix if foreign else path.name):
        return Found((path,), Metadata(taken), dataset, "--datatype" if datatype else "its name")
    known = ", ".join([_META, ".sigmf", ".cf32", ".sc16", ".cs8", ".cu8", ".wav", *SUFFIXES[:3]])
    problem = f"its name must tell the sample format, as {known} do, or else --datatype"
    if foreign:
        problem += f". It looks like {foreign}"
    elif likely := likelier_type(excerpt(dataset, 0, dataset.size), None):
        problem += f". It looks like {likely}: if so, give --datatype {likely.name}"
    raise InputError(problem)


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
        raise InputError(NO_SAMPLES)
    return Found((data, meta), metadata, _file(data))
