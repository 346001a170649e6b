# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that save arrays."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..array_files import format_of
from ..errors import InputError
from ..files import PathLike, check_writable
from .runtime import BurstBlock, Port


class SavingBlock(BurstBlock):
    """Its file appears when the flowgraph stops. A restart or an unlock adds to it.

    If writing fails, the file keeps the bursts before that, and `error` says why.

    Args:
        name: the file's, which must end in one of `formats`, or `None` for no file.
        opener: makes what has a `save`, as an `ArrayFile` does, from a name.
    """

    def __init__(
        self,
        inputs: Sequence[Port],
        name: PathLike | None,
        formats: Sequence[str],
        opener: Callable[[Path], Any],
        **options: Any,
    ) -> None:
        if name is not None:
            format_of(name, formats)
            check_writable(name)
        super().__init__(inputs, **options)
        self._path, self._open = None if name is None else Path(name).absolute(), opener
        self._file: Any = None
        self._error: str | None = None

    def error(self) -> str | None:
        """Why the file lacks the later bursts, if it does."""
        return self._error

    def stop(self) -> None:
        if self._file is not None:
            with self._noting_failure():
                self._file.save()

    def write(self, add: Callable[[Any], object]) -> None:
        """Calls `add` with the file, unless there is none or it has failed."""
        if self._path is None or self._error:
            return
        with self._noting_failure():
            if self._file is None:
                self._file = self._open(self._path)
            add(self._file)

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            self._error = str(error)
            self.logger.error(self._error)
