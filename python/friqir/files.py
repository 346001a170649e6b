# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files that appear whole or not at all."""

import csv
import io
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from . import checks
from .errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def whole_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file to write, which takes the place of `path` only if the block ends normally."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a directory")
    if target.exists() and not target.is_file():
        # A pipe or a device such as /dev/null must be written to, never replaced.
        with tempfile.TemporaryFile() as buffer, target.open("wb") as device:
            yield buffer
            buffer.seek(0)
            shutil.copyfileobj(buffer, device)
        return

    target = Path(os.path.realpath(target))
    draft = target.with_name(f".friqir-{secrets.token_hex(6)}.part")
    try:
        file = draft.open("xb")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def whole_addition(path: PathLike) -> Iterator[IO[bytes]]:
    """A file to write at its end, which is cut back again unless the block ends normally."""
    size = Path(path).stat().st_size
    try:
        with Path(path).open("r+b") as file:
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


def write_csv(path: PathLike, rows: Sequence[Mapping[str, object]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    with whole_file(path) as file:
        file.write(text.getvalue().encode())
