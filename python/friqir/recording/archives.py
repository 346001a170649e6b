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
from .metadata import MAX_BYTES, Metadata

ARCHIVE_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")

_META = ".sigmf-meta"
_LISTING_BYTES = 2**20
_TAR_HEADER_BYTES = 2**14
_XZ_MEMORY = 2**27  # twice what `xz -9` needs


class _Member(NamedTuple):
    name: str
    dataset: Dataset | None  # None for a link or a device
    text: bytes = b""  # of the first metadata file only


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


def open_archive(path: Path) -> tuple[Metadata, Callable[[str], Dataset | None], str]:
    """The metadata, a way to find a file beside it, and the recording's name in the archive."""
    with path.open("rb") as file:
        head = file.read(4096)
    # The content decides, since a browser may unpack a download and keep its name.
    if head.startswith((b"PK\3\4", b"PK\5\6")):
        members = list(_zip_members(path))
    elif head.startswith(b"\x1f\x8b"):
        members = list(_tar_members(partial(gzip.open, path), CompressedDataset))
    elif head.startswith(b"\xfd7zXZ\0"):
        _check_dictionary(head)
        members = list(_tar_members(partial(lzma.open, path), CompressedDataset))
    elif head[257:262] == b"ustar":
        members = list(_tar_members(partial(path.open, "rb"), Dataset))
    else:
        raise InputError("it is no tar, gzip, xz or zip archive")

    described = [member for member in members if _is_metadata(member.name)]
    if not described:
        raise InputError(f"it holds no {_META} file, or is damaged before it")
    if len(described) > 1:
        shown = ", ".join(repr(member.name[-60:]) for member in described[:3])
        raise InputError(f"it holds {len(described)} recordings ({shown}): unpack it and name one")
    folder, name = posixpath.split(described[0].name)

    def beside(name: str) -> Dataset | None:
        found = [member for member in members if member.name == posixpath.join(folder, name)]
        if len(found) > 1:
            raise InputError(f"it holds {name!r} twice")
        if found and not found[0].dataset:
            raise InputError(f"{name!r} in it is a link or a device, and must be a regular file")
        return found[0].dataset if found else None

    beside(name)
    return Metadata.parse(described[0].text), beside, name.removesuffix(_META)


def _check_dictionary(head: bytes) -> None:
    """lzma.open takes no limit on memory, so the first block's needs are tried out."""
    try:
        lzma.LZMADecompressor(memlimit=_XZ_MEMORY).decompress(head, 1)
    except lzma.LZMAError as error:
        if "limit" not in str(error):
            raise
        raise InputError("its xz dictionary needs 128 MiB or more: unpack it first") from None


def _is_metadata(name: str) -> bool:
    """macOS packs a twin of each file, whose name starts with `._`."""
    return name.endswith(_META) and not posixpath.basename(name).startswith("._")


def _tar_members(opener: Callable[[], Any], kind: type[Dataset]) -> Iterator[_Member]:
    @contextmanager
    def open_member(info: tarfile.TarInfo) -> Iterator[IO[bytes]]:
        with opener() as file, tarfile.TarFile(fileobj=file) as tar:
            yield tar.fileobject(tar, info)

    text = None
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
                if text is None and _is_metadata(name):
                    tar.fileobj = file
                    text = tar.fileobject(tar, info).read(min(info.size, MAX_BYTES + 1))
                    tar.fileobj = rationed
                    member = member._replace(text=text)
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
    text = None
    for info in listing:
        name = posixpath.normpath(info.filename.replace("\\", "/"))
        opener: Opener = partial(open_member, info)
        if info.is_dir() or stat.S_ISLNK(info.external_attr >> 16):
            yield _Member(name, None)
            continue
        member = _Member(name, CompressedDataset(opener, info.file_size))
        with opener() as stream:
            if text is None and _is_metadata(name):
                text = stream.read(MAX_BYTES + 1)
                member = member._replace(text=text)
            elif _read_through(stream) != info.file_size:
                raise zipfile.BadZipFile(f"{name!r} is shorter than stated")
        yield member


def _read_through(file: IO[bytes]) -> int:
    """The checksum of a compressed stream is at its end, and damage must show before any use."""
    return sum(map(len, iter(partial(file.read, CHUNK), b"")))
