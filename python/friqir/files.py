# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files: those that appear whole or not at all, and those that grow in place."""

import csv
import io
import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from . import checks
from .errors import InputError, writing

PathLike = str | os.PathLike[str]

_FORMULA = re.compile(r"\s*(?![+-](\d+\.?\d*(e[+-]?\d+)?|inf)\Z)[=+@-]")  # numbers are none


class _Output(io.FileIO):
    """Fails under the name that the user knows. Several are open at once, so no caller can tell."""

    def __init__(self, place: Path | int, mode: str, name: PathLike) -> None:
        super().__init__(place, mode)
        self.name = name

    def write(self, content: Any, /) -> int:
        with writing(self.name):
            return super().write(content)

    def close(self) -> None:
        with writing(self.name):
            super().close()


def scratch_file() -> IO[bytes]:
    """To write and read back. It goes when it is closed."""
    name = f"a temporary file in {tempfile.gettempdir()}"
    with writing(name), tempfile.TemporaryFile() as file:
        return io.BufferedRandom(_Output(os.dup(file.fileno()), "r+", name))


@contextmanager
def whole_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file to write, which takes the place of `path` only if the block ends normally."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a directory")
    if target.exists() and not target.is_file():
        # A pipe or a device such as /dev/null must be written to, never replaced.
        with scratch_file() as buffer, _opened(target, "w", path) as device:
            yield buffer
            buffer.seek(0)
            shutil.copyfileobj(buffer, device)
        return

    target = Path(os.path.realpath(target))
    draft = _hidden_beside(target)
    try:
        with _opened(draft, "x", path) as file:
            yield file
        with writing(path):
            draft.replace(target)
    finally:
        with suppress(OSError):  # it has become the target, or could not be made
            draft.unlink()


def _hidden_beside(target: Path) -> Path:
    return target.with_name(f".friqir-{secrets.token_hex(6)}.part")


class Draft:
    """A hidden `file` that stays open when it takes the place of `target`."""

    def __init__(self, target: Path, name: PathLike | None = None) -> None:
        self._target, self._place = target, _hidden_beside(target)
        self.file = _opened(self._place, "x", name or target)

    def publish(self) -> None:
        with writing(self.file.name):
            if not is_at(self.file, self._target):
                self._place.replace(self._target)

    def discard(self) -> None:
        with suppress(OSError):
            self._place.unlink()
        self.file.close()


def open_to_change(path: Path) -> IO[bytes]:
    return _opened(path, "r+", path)


def is_at(file: IO[bytes], path: Path) -> bool:
    """Whether an open file still has that name."""
    return path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())


def resize(file: IO[bytes], size: int) -> None:
    with writing(file.name):
        os.ftruncate(file.fileno(), size)


def write_at(
    file: IO[bytes], place: int, content: bytes | memoryview, name: PathLike | None = None
) -> None:
    """Past the file's buffer, which after a failure would hold bytes that it cannot get rid of."""
    rest = memoryview(content).cast("B") if len(content) else memoryview(b"")
    while rest:
        with writing(name or file.name):
            count = os.pwrite(file.fileno(), rest, place)
        rest, place = rest[count:], place + count


def _opened(place: Path, mode: str, name: PathLike) -> IO[bytes]:
    try:
        return io.BufferedWriter(_Output(place, mode, name))
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}") from None


@contextmanager
def whole_addition(path: PathLike) -> Iterator[IO[bytes]]:
    """A file to write at its end, which is cut back again unless the block ends normally."""
    size = Path(path).stat().st_size
    try:
        with io.BufferedWriter(_Output(Path(path), "r+", path)) as file:
            file.seek(size)
            yield file
    except BaseException:
        os.truncate(path, size)
        raise


def check_writable(path: PathLike) -> None:
    """Refuses what cannot become a regular file, and touches nothing."""
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is read-only")


def file_name(name: str, value: object) -> str:
    """Checks a parameter, as the functions of `checks` do."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text or "\0" in text:
        raise checks.refusal(name, value, "a file's name")
    return text


def output_folder(path: PathLike) -> Path:
    """The folder, made if it is missing."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write in the folder {path!r}")
    return Path(path)


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_no_formula, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _no_formula(cell: object) -> object:
    """A spreadsheet would evaluate some text, unless an apostrophe goes before it."""
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\r\n", "\n").replace("\r", "\n")  # csv would not quote a lone return
    return f"'{text}" if _FORMULA.match(text) else text


def write_csv(path: PathLike, rows: Sequence[Mapping[str, object]]) -> None:
    """All rows have the same keys, in the same order."""
    with whole_file(path) as file:
        file.write(csv_bytes([rows[0].keys(), *(row.values() for row in rows)]))
