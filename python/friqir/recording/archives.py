# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives, read in place.

The `sigmf` library loads a compressed archive into memory, sets no limit on metadata, and takes
one of several recordings without a word. So it is not used here.
"""

import gzip
import lzma
import posixpath
import stat
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..errors import InputError
from .datasets import CHUNK, CompressedDataset, Dataset, Opener
from .metadata import MAX_BYTES, NO_SAMPLES, Metadata, stream_names

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_DATA, _META, _COLLECTION = ".sigmf-data", ".sigmf-meta", ".sigmf-collection"
_LISTING_BYTES = 2**20
_TAR_HEADER_BYTES = 2**14
_XZ_MEMORY = 2**27  # twice what `xz -9` needs


class _Member(NamedTuple):
    name: str
    dataset: Dataset | None  # None for a link or a device
    text: bytes = b""  # of metadata and collections, until all together are too long


class _Rationed:
    """A file that allows only so much reading, as tarfile and zipfile trust a header's sizes."""

    def __init__(self, file: IO[bytes], at_once: int) -> None:
        self.seek, self.tell, self._file = file.seek, file.tell, file
        self._at_once, self._left = at_once, _LISTING_BYTES

    def read(self, count: int = -1) -> bytes:
        allowed = min(self._at_once, self._left)
        stored = self._file.read(count if 0 <= count <= allowed else allowed + 1)
        if len(stored) > allowed:
            raise InputError("its list of files is far too long for a recording's")
        self._left -= len(stored)
        return stored


def archive_streams(path: Path, chosen: str | None = None) -> list[tuple[Metadata, Dataset]]:
    """The recording named `chosen`, or the streams of its collection, or its only recording."""
    members = _members(path)
    if sum(len(member.text) for member in members) > MAX_BYTES:
        raise InputError("its metadata is larger than 16 MiB")
    described = [member.name for member in members if _is_text(member.name, _META)]
    collections = [member for member in members if _is_text(member.name, _COLLECTION)]
    if not described:
        raise InputError(f"it holds no {_META} file, or is damaged before it")
    if chosen is not None:
        names = [_named(chosen, described)]
    elif len(described) == 1:
        names = described
    elif len(collections) == 1:
        names = [_named(name, described) for name in stream_names(collections[0].text)]
    else:
        raise InputError(
            f"it holds {len(described)} recordings ({_listed(described)}): "
            f"name one, as in {path.name}:NAME"
        )
    streams = {name: _stream(members, name) for name in dict.fromkeys(names)}
    return [streams[name] for name in names]


def _listed(described: list[str]) -> str:
    shown = [repr(name.removesuffix(_META)[-60:]) for name in described[:8]]
    return ", ".join(shown + ["..."] * (len(described) > 8))


def _named(name: str, described: list[str]) -> str:
    """The metadata file of that name, which may leave out its folders."""
    wanted = name.removesuffix(_META) + _META
    found = [one for one in described if one == wanted]
    found = found or [one for one in described if one.endswith(f"/{wanted}")]
    if len(found) != 1:
        count = len(found) or "no"
        raise InputError(f"it holds {count} recordings {name!r}, among {_listed(described)}")
    return found[0]


def _stream(members: list[_Member], meta: str) -> tuple[Metadata, Dataset]:
    def find(name: str) -> _Member | None:
        found = [member for member in members if member.name == name]
        if len(found) > 1:
            raise InputError(f"it holds {name!r} twice")
        if found and not found[0].dataset:
            raise InputError(f"{name!r} in it is a link or a device, and must be a regular file")
        return found[0] if found else None

    described = find(meta)
    metadata = Metadata.parse(described.text if described else b"")
    folder, usual = posixpath.split(meta.removesuffix(_META) + _DATA)
    name = metadata.dataset or usual
    # Some releases of the sigmf library rename the dataset as they pack it.
    data = find(posixpath.join(folder, name)) or find(posixpath.join(folder, usual))
    if data is None or data.dataset is None:
        raise InputError(NO_SAMPLES if metadata.metadata_only else f"it does not hold {name!r}")
    return metadata, data.dataset


def _members(path: Path) -> list[_Member]:
    with path.open("rb") as file:
        head = file.read(4096)
    # The content decides, since a browser may unpack a download and keep its name.
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        return list(_zip_members(path))
    if head.startswith(b"\x1f\x8b"):
        return list(_tar_members(partial(gzip.open, path), CompressedDataset))
    if head.startswith(b"\xfd7zXZ\0"):
        _check_dictionary(head)
        return list(_tar_members(partial(lzma.open, path), CompressedDataset))
    if head[257:262] == b"ustar":
        return list(_tar_members(partial(path.open, "rb"), Dataset))
    raise InputError("it is no tar, gzip, xz or zip archive")


def _check_dictionary(head: bytes) -> None:
    """lzma.open takes no limit on memory, so the first block's needs are tried out."""
    try:
        lzma.LZMADecompressor(memlimit=_XZ_MEMORY).decompress(head, 1)
    except lzma.LZMAError as error:
        if "limit" not in str(error):
            raise
        raise InputError("its xz dictionary needs 128 MiB or more: unpack it first") from None


def _is_text(name: str, *endings: str) -> bool:
    """macOS packs a twin of each file, whose name starts with `._`."""
    return name.endswith(endings) and not posixpath.basename(name).startswith("._")


def _tar_members(opener: Callable[[], Any], kind: type[Dataset]) -> Iterator[_Member]:
    @contextmanager
    def open_member(info: tarfile.TarInfo) -> Iterator[IO[bytes]]:
        with opener() as file, tarfile.TarFile(fileobj=file) as tar:
            yield tar.fileobject(tar, info)

    room = MAX_BYTES + 1
    with opener() as file:
        rationed: Any = _Rationed(file, _TAR_HEADER_BYTES)
        tar = tarfile.TarFile(fileobj=rationed)
        for info in tar:
            if info.size < 0 or tar.offset <= info.offset:
                raise tarfile.ReadError("a file has a negative size")
            name = posixpath.normpath(info.name)
            member = _Member(name, None)
            if info.isfile():
                member = _Member(name, kind(partial(open_member, info), info.size))
                if _is_text(name, _META, _COLLECTION):
                    tar.fileobj = file
                    text = tar.fileobject(tar, info).read(min(info.size, room))
                    tar.fileobj = rationed
                    member, room = member._replace(text=text), room - len(text)
            yield member
        if kind is CompressedDataset:
            _read_through(file)


def _zip_members(path: Path) -> Iterator[_Member]:
    @contextmanager
    def open_member(info: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
        if info.flag_bits & 1:
            raise InputError("it is encrypted")
        # zipfile puts no limit on what one piece of the other methods expands to.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError("its compression must be deflate or none")
        with zipfile.ZipFile(path) as archive, archive.open(info) as file:
            yield file

    with path.open("rb") as file:
        rationed: Any = _Rationed(file, _LISTING_BYTES)
        listing = zipfile.ZipFile(rationed).infolist()
    # Forged members can share their bytes, and each would be unpacked.
    if sum(info.compress_size for info in listing) > path.stat().st_size:
        raise zipfile.BadZipFile("its files overlap")
    room = MAX_BYTES + 1
    for info in listing:
        name = posixpath.normpath(info.filename.replace("\\", "/"))
        opener: Opener = partial(open_member, info)
        if info.is_dir() or stat.S_ISLNK(info.external_attr >> 16):
            yield _Member(name, None)
            continue
        member = _Member(name, CompressedDataset(opener, info.file_size))
        with opener() as stream:
            if _is_text(name, _META, _COLLECTION):
                text = stream.read(room)
                member, room = member._replace(text=text), room - len(text)
            elif _read_through(stream) != info.file_size:
                raise zipfile.BadZipFile(f"{name!r} is shorter than stated")
        yield member


def _read_through(file: IO[bytes]) -> int:
    """The checksum of a compressed stream is at its end, and damage must show before any use."""
    return sum(map(len, iter(partial(file.read, CHUNK), b"")))
